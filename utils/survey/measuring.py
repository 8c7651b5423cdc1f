"""What the DEM says of each crater that was found: its depth, its shape and its ground."""

import numpy as np
import pandas as pd
from tqdm import tqdm

from ..catalogue import COLUMNS, ELLIPSE_COLUMNS, HEIGHT_COLUMNS
from ..geometry import Array
from ..storage import ALONE, Workers, batches, run_jobs
from ..terrain import Dem
from .depths import depths_and_slopes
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
    for number, some in tqdm(parts, "depths and rims", len(groups), unit="part", delay=3):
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
