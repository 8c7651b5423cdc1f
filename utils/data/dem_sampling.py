"""Heights between pixel centres, and the points along rays at which profiles take them."""

import numpy as np
from numba import uint64

from ..compiled import compiled
from ..geometry import Array
from ..geometry.arctan import arctan2_deg

Weights = tuple[float, float, float, float]


@compiled(inline="always")
def _catmull_rom(t: float) -> Weights:
    u = 1 - t
    return (
        -0.5 * t * u * u,
        1 + t * t * (1.5 * t - 2.5),
        1 + u * u * (1.5 * u - 2.5),
        -0.5 * u * t * t,
    )


@compiled(inline="always")
def _along_row(window: Array, i: int, j: int, w: Weights) -> float:
    y, x = uint64(i), uint64(j - 1)  # unsigned indices skip the test for negative ones
    near = w[0] * window[y, x] + w[1] * window[y, x + uint64(1)]
    return near + (w[2] * window[y, x + uint64(2)] + w[3] * window[y, x + uint64(3)])


@compiled()
def _beside_gap(window: Array, i: int, j: int, down: float, across: float) -> float:
    """Bilinear over the known neighbours, so that gaps neither grow nor leave a cliff."""
    if np.isnan(window[i + int(down >= 0.5), j + int(across >= 0.5)]):
        return np.nan
    total = weights = 0.0
    for di in range(2):
        for dj in range(2):
            if not np.isnan(window[i + di, j + dj]):
                weight = (down if di else 1 - down) * (across if dj else 1 - across)
                total += weight * window[i + di, j + dj]
                weights += weight
    return total / weights


@compiled()
def to_level(
    columns: Array, rows: Array, width: float, height: float, across: int, down: int, wrap: int
) -> tuple[int, int, int, int]:
    """Turn positions on a raster, in place, into indices of a level; NaN if off the raster.

    `wrap` is the level's width if it closes on itself, else 0: points then lie across the
    seam if that keeps them closer together. Return their top, bottom, left and right.
    """
    top = left = seam_left = 1e15
    bottom = right = seam_right = -1.0
    x_scale, y_scale = 0.5**across, 0.5**down
    for k in range(len(rows)):
        if 0 <= columns[k] <= width and 0 <= rows[k] <= height:
            x = columns[k] = columns[k] * x_scale - 0.5
            y = rows[k] = rows[k] * y_scale - 0.5
            top, bottom, left, right = min(top, y), max(bottom, y), min(left, x), max(right, x)
            x += wrap if x < wrap / 2 else 0
            seam_left, seam_right = min(seam_left, x), max(seam_right, x)
        else:
            rows[k] = np.nan
    if right - left > max(wrap / 2, seam_right - seam_left):
        for k in range(len(columns)):
            columns[k] += wrap if columns[k] < wrap / 2 else 0
        left, right = seam_left, seam_right
    return int(top), int(bottom), int(left), int(right)


@compiled(fastmath={"contract"})
def interpolate(
    window: Array, top: int, left: int, rows: Array, columns: Array, out: Array
) -> None:
    """Sample `window` bicubically, which keeps slopes smooth. Points lie 2 px inside it.

    SciPy's splines would spread one NaN over the whole window.
    """
    for k in range(len(rows)):
        if np.isnan(rows[k]):
            out[k] = np.nan
            continue
        y, x = rows[k] - top, columns[k] - left
        i, j = int(y), int(x)
        down, across = y - i, x - j
        v, w = _catmull_rom(down), _catmull_rom(across)
        value = v[0] * _along_row(window, i - 1, j, w) + v[1] * _along_row(window, i, j, w)
        value += v[2] * _along_row(window, i + 1, j, w) + v[3] * _along_row(window, i + 2, j, w)
        out[k] = _beside_gap(window, i, j, down, across) if np.isnan(value) else value


def rays(lon: Array, lat: Array, azimuths_rad: Array, angles_rad: Array) -> tuple[Array, Array]:
    """Return longitudes and latitudes, by centre, azimuth and distance.

    `angles_rad` has a row of distances for each centre.
    """
    # Every centre has the same rays, so they are laid end to end, which makes one long loop.
    east, north = (
        np.repeat(share(azimuths_rad), angles_rad.shape[1]) for share in (np.sin, np.cos)
    )
    lons, lats = np.empty((2, len(lon), len(east)))
    _to_degrees(np.array([lon, lat]), east, north, np.ascontiguousarray(angles_rad), lons, lats)
    shape = len(lon), len(azimuths_rad), angles_rad.shape[1]
    return lons.reshape(shape), lats.reshape(shape)


@compiled(error_model="numpy", fastmath={"contract"})
def _to_degrees(
    centres: Array, east: Array, north: Array, angles_rad: Array, lons: Array, lats: Array
) -> None:
    steps = angles_rad.shape[1]
    outward, up = np.empty(len(east)), np.empty(len(east))
    for k in range(len(angles_rad)):
        outward[:steps], up[:steps] = np.sin(angles_rad[k]), np.cos(angles_rad[k])
        for j in range(steps, len(east)):
            outward[j], up[j] = outward[j - steps], up[j - steps]
        lon, lat_rad = centres[0, k], np.radians(centres[1, k])
        sin, cos = np.sin(lat_rad), np.cos(lat_rad)
        for j in range(len(east)):
            x, y = cos * up[j] - sin * (outward[j] * north[j]), outward[j] * east[j]
            z = sin * up[j] + cos * (outward[j] * north[j])
            lons[k, j] = lon + arctan2_deg(y, x)
            lats[k, j] = arctan2_deg(z, np.sqrt(x * x + y * y))
