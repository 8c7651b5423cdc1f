"""The dips that any plain shows once its heights are rounded to the DEM's levels."""

import numpy as np
import pandas as pd

from ..data.dem import Dem
from ..geometry import Array
from .measuring import in_batches

# These were chosen on made-up plains and on the validation third of Mars. Depths are in levels.
_LEAST_DEPTH = 2.5  # less is only a closed contour or two
_SURE_DEPTH, _SURE_CONFIDENCE = 6, 0.25
_WORN_CONFIDENCE = 0.04
_MOST_RISE = 0.05  # of the depth, beyond the rim
_AZIMUTHS = np.linspace(0, 2 * np.pi, 48, endpoint=False)
_RADII = np.array([0, 1, 1.5])


def is_hollow(dem: Dem, craters: pd.DataFrame) -> Array:
    """Say which are too shallow to be told from a dip. `depth_m` is in the DEM's own units."""
    depth = craters.depth_m.to_numpy() / dem.level_step
    hollow = depth < _LEAST_DEPTH
    shallow, confidence = depth < _SURE_DEPTH, craters.confidence.to_numpy()
    if "confidence_complete" in craters:
        # A model of worn craters has learned to tell most dips from them. Only the faintest, with
        # no rim that can be traced, are left in doubt.
        untraced = craters.major_km.isna().to_numpy()
        return hollow | (shallow & untraced & (confidence < _WORN_CONFIDENCE))
    doubted = ~hollow & shallow & (confidence < _SURE_CONFIDENCE)
    rows = craters[["lon", "lat", "diameter_km"]].to_numpy()[doubted]
    places = np.flatnonzero(doubted)
    for batch in in_batches(dem, rows):
        hollow[places[batch]] = _are_rimless(dem, rows[batch])
    return hollow


def _are_rimless(dem: Dem, craters: Array) -> Array:
    """The ground goes on rising around a dip, but levels off or falls around a crater."""
    heights = dem.profiles(craters, _AZIMUTHS, _RADII)
    whole = np.isfinite(heights).all(axis=2, keepdims=True)
    floor, rim, beyond = np.where(whole, heights, 0).sum(axis=1, dtype=float).T
    return beyond - rim > _MOST_RISE * (rim - floor)
