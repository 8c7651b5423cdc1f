"""Craters that the DEM's noise, or its edge, could have made.

Noise yields many faint sightings and few clear ones, while on real ground about half are clear.
So the network's own scores say, place by place and size by size, how far to believe it.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..data.catalogue import COLUMNS, rims
from ..geometry import Array, unit_vectors
from .plan import Plan
from .trust import assumed_diameters_km

# Scores are `confidence_complete`. All these were chosen on validation data.
_FAINT_SCORE, _CLEAR_SCORE, _SURE_SCORE = 0.1, 0.7, 0.85
_NEIGHBOURS = 80
_SLACK = 1.1  # by which a traced rim may yet enlarge a sighting
_USUAL_CLEAR_SHARE = 0.3  # it stands in for neighbours that a small DEM lacks
_NOISY_CLEAR_SHARE = 0.2
_LARGEST_AT_EDGE_PX = 15  # stereo matching fails over about this width
_EDGE_PX = 6
_LEAST_KNOWN_SHARE = 0.9


def is_doubtful(craters: pd.DataFrame, candidates: pd.DataFrame, plan: Plan, cut: float) -> Array:
    """Say which craters to leave out. `candidates` are all, and `cut` is the usual least score."""
    score, diameter_km = craters.confidence_complete.to_numpy(), craters.diameter_km.to_numpy()
    clear_share = _clear_shares(craters, candidates, plan)
    least_score = np.interp(clear_share, [0, _NOISY_CLEAR_SHARE], [_SURE_SCORE, cut])
    # At the smallest sizes, noise earns high scores too.
    is_small = diameter_km < plan.for_each(craters, assumed_diameters_km(plan))
    doubtful = (clear_share < _NOISY_CLEAR_SHARE) & (is_small | (score < least_score))

    checked = (score < _SURE_SCORE) & (diameter_km < _LARGEST_AT_EDGE_PX * plan.dem.km_per_px)
    doubtful[checked] |= _is_at_edge(craters[checked], plan)
    return doubtful


def _clear_shares(craters: pd.DataFrame, candidates: pd.DataFrame, plan: Plan) -> Array:
    """Return the share of clear ones among the nearest sightings that are not much smaller."""
    # The sizes that the user asks for must not change how noisy the ground seems.
    shown_km = plan.for_each(candidates, replace(plan, min_is_stated=False).listed_from_km)
    is_shown = candidates.diameter_km >= shown_km / _SLACK
    sightings = candidates[is_shown & (candidates.confidence_complete >= _FAINT_SCORE)]
    km_per_px = plan.dem.km_per_px
    octaves = np.floor(np.log2(craters.diameter_km.to_numpy() / km_per_px))
    shares = np.empty(len(craters))
    for octave in np.unique(octaves):
        alike = sightings[sightings.diameter_km >= 2 ** (octave - 1) * km_per_px]
        some = craters[octaves == octave]
        tree = KDTree(unit_vectors(alike.lon, alike.lat))
        _, nearest = tree.query(unit_vectors(some.lon, some.lat), _NEIGHBOURS)
        # A neighbour that is missing has the number after the last.
        is_clear = np.r_[alike.confidence_complete >= _CLEAR_SCORE, _USUAL_CLEAR_SHARE]
        shares[octaves == octave] = is_clear[nearest].mean(axis=1)
    return shares


def _is_at_edge(craters: pd.DataFrame, plan: Plan) -> Array:
    dem = plan.dem
    widened = craters[COLUMNS].assign(
        diameter_km=craters.diameter_km + 2 * _EDGE_PX * dem.km_per_px
    )
    lon, lat = rims(widened, dem.radius_km, 16)
    known = dem.has_data(lon.ravel(), lat.ravel()).reshape(lon.shape)
    return known.mean(axis=1) < _LEAST_KNOWN_SHARE
