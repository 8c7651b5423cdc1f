"""What the DEM says of each crater that was found: its depth, its shape and its ground."""

import numpy as np
import pandas as pd

from ..data.catalogue import COLUMNS, ELLIPSE_COLUMNS, HEIGHT_COLUMNS
from ..data.dem import Dem
from ..geometry import Array
from ..notes import progress
from ..runs.parts import batches
from ..runs.workers import ALONE, Workers, run_jobs
from .shapes import AZIMUTHS, RIM_RADII, rim_ellipses

_CRATERS_AT_ONCE = 100  # few enough to stay in the processor's cache
_CRATERS_IN_A_JOB = 15_000
_PATCH_PX = 256
_FLOOR_RADII = [0, 0.1, 0.2, 0.3]
_RADII = np.r_[_FLOOR_RADII, RIM_RADII, 1.8, 1.9, 2]
_NEAR_RIM = slice(len(_FLOOR_RADII), len(_FLOOR_RADII) + len(RIM_RADII))
MEASURED = [*HEIGHT_COLUMNS, *ELLIPSE_COLUMNS]


def measure(dem: Dem, craters: pd.DataFrame, workers: Workers = ALONE) -> pd.DataFrame:
    """Add the columns `MEASURED`. Heights are in the DEM's own units if it has no scale."""

    def measure_some(some: Array) -> Array:
        measured = np.empty((len(some), len(MEASURED)))
        for batch in in_batches(dem, some):
            measured[batch] = _measure_batch(dem, some[batch])
        return measured

    rows = craters[COLUMNS].to_numpy(float)
    groups = in_batches(dem, rows, _CRATERS_IN_A_JOB)
    jobs = {number: rows[group] for number, group in enumerate(groups)}
    parts = run_jobs(measure_some, jobs, workers)
    results = np.full((len(craters), len(MEASURED)), np.nan)
    for number, some in progress(parts, "depths and rims", "part", total=len(groups)):
        results[groups[number]] = some
    craters = craters.copy()
    craters[MEASURED] = results
    return craters


def in_batches(dem: Dem, craters: Array, size: int = _CRATERS_AT_ONCE) -> list[Array]:
    """Return row numbers. Neighbours go together, as they read the same part of the DEM."""
    patch_deg = np.degrees(_PATCH_PX * dem.km_per_px / dem.radius_km)
    lon, lat = craters[:, 0], craters[:, 1]
    band = np.floor(lat / patch_deg)
    order = np.lexsort((lon, band))  # by band, and eastward within each
    return [order[part.start : part.stop] for part in batches(len(order), size)]


def _measure_batch(dem: Dem, craters: Array) -> Array:
    heights = dem.profiles(craters, AZIMUTHS, _RADII)
    diameter_km = craters[:, 2]
    depths = depths_and_slopes(heights, AZIMUTHS, _RADII, radius_m=500 * diameter_km)
    return np.c_[depths, rim_ellipses(heights[..., _NEAR_RIM], diameter_km)]


# Craters' depths and rim heights, and the slope of the ground that they lie on.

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
