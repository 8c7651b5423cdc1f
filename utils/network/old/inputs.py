"""The inputs that released models name."""

STRETCHED = "heights from 0.1 to 1"
SIGNATURES = {
    STRETCHED: [0.62657, 0.21895, 0.49616],
    "slopes over the local mean slope, or the level step": [
        0.13093, 0.03128, 0.02642, 0.95264, 0.87124, 0.86464, 0.35704, 0.21241,
        -1.74511, -2.00646, -0.25182, 1.0, 2.0, 8.0,
    ],
    "slopes over the local mean slope": [
        0.13282, 0.03221, 0.02666, 0.95264, 0.87771, 0.87131, 0.36102, 0.21241,
        -1.75701, -2.01866, -0.25495, 1.0, 2.0, 8.0,
    ],
}  # fmt: skip
