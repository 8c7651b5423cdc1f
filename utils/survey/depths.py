"""Craters' depths and rim heights, and the slope of the ground that they lie on."""

import numpy as np

from ..geometry import Array

_RIM = 0.8, 1.2  # in radii, as are these
_ON_CIRCLE = 0.9, 1.1
_SURROUNDINGS = 1.8, 2.0


def depths_and_slopes(heights: Array, azimuths_rad: Array, radii: Array, radius_m: Array) -> Array:
    """Return rows of `depth_m`, `rim_height_m` and `slope_deg`; NaN where gaps hide too much.

    `heights` are profiles from `Dem.profiles`, out to two radii.
    """

    def between(profiles: Array, limits: tuple[float, float]) -> Array:
        return profiles[..., (radii >= limits[0]) & (radii <= limits[1])]

    # On a slope, the highest and lowest points would measure the slope. So level each crater.
    _, rim_tilt = _fit_planes(between(heights, _ON_CIRCLE).mean(axis=2), azimuths_rad)
    rise = rim_tilt[:, :1] * np.sin(azimuths_rad) + rim_tilt[:, 1:] * np.cos(azimuths_rad)
    levelled = heights - rise[..., None].astype(np.float32) * radii.astype(np.float32)
    rim_m, _ = _fit_planes(between(levelled, _RIM).max(axis=2), azimuths_rad)

    floor = levelled[..., radii < _RIM[0]]
    floor_m = np.fmin.reduce(floor, axis=(1, 2))
    floor_m[np.isfinite(floor).mean(axis=(1, 2)) < 0.8] = np.nan

    ground_m, ground_tilt = _fit_planes(between(heights, _SURROUNDINGS).mean(axis=2), azimuths_rad)
    run_m = between(radii, _SURROUNDINGS).mean() * radius_m
    slope_deg = np.degrees(np.arctan(np.hypot(*ground_tilt.T) / run_m))
    return np.c_[rim_m - floor_m, rim_m - ground_m, slope_deg]


def _fit_planes(rings: Array, azimuths_rad: Array) -> tuple[Array, Array]:
    """Fit a plane to each ring of heights, unless over half of the ring is missing.

    Return its height at the centre, and how far it rises from there to the ring's east and north.
    """
    terms = np.c_[np.ones(len(azimuths_rad)), np.sin(azimuths_rad), np.cos(azimuths_rad)]
    seen = np.isfinite(rings)
    enough = seen.mean(axis=1) >= 0.5
    # Not by matrix products, whose rounding would depend on the other craters in the batch.
    normal = np.einsum("ka,aij->kij", seen[enough], terms[:, :, None] * terms[:, None, :])
    target = np.einsum("ka,ai->ki", np.nan_to_num(rings[enough]), terms)
    planes = np.full((len(rings), 3), np.nan)
    planes[enough] = np.linalg.solve(normal, target[..., None])[..., 0]
    return planes[:, 0], planes[:, 1:]
