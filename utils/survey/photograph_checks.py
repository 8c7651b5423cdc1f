"""What a survey checks in a photograph: shadows, and whether the sun shows relief."""

import numpy as np
import pandas as pd

from ..data.catalogue import COLUMNS, rims
from ..data.dem import Dem
from ..geometry import Array
from .measuring import in_batches
from .photograph_light import WALL_AZIMUTHS_RAD, WALL_RADII, dark_sides

_LEAST_LIT_RIM = 0.25
_JUDGED_CRATERS = 300  # the most confident ones
_LEAST_CRATERS = 5
_LEAST_AGREEMENT = 0.3  # NAC images under a low sun reach 0.9, and WAC tiles 0.4 to 0.7


def is_lit(photograph: Dem, craters: pd.DataFrame) -> Array:
    """Say which craters lie on the ground that is counted. A crater's own shadow is no bar."""
    lon, lat = rims(craters, photograph.radius_km, 12)
    lit = photograph.has_data(lon.ravel(), lat.ravel()).reshape(lon.shape)
    return lit.mean(axis=1) >= _LEAST_LIT_RIM


def shading_of(photograph: Dem, craters: pd.DataFrame) -> Array:
    """Return the `dark_sides` of craters, with azimuths from north."""
    rows, sides = craters[COLUMNS].to_numpy(float), np.zeros(len(craters), complex)
    for batch in in_batches(photograph, rows):
        sides[batch] = dark_sides(photograph.profiles(rows[batch], WALL_AZIMUTHS_RAD, WALL_RADII))
    return sides


def doubt_about_light(photograph: Dem, craters: pd.DataFrame) -> str | None:
    """A low sun darkens the same wall of every crater. Return a warning if these show none."""
    judged = craters.nlargest(_JUDGED_CRATERS, "confidence")
    if len(judged) < _LEAST_CRATERS:
        return (
            "Warning: the count is doubtful. So few craters were found that the sun may be too "
            "high to show relief."
        )
    # Squaring makes opposite suns alike, as a mosaic joins mornings and afternoons.
    if abs(np.mean(shading_of(photograph, judged) ** 2)) < _LEAST_AGREEMENT:
        return (
            "Warning: the count is doubtful, as the craters are not shaded from one side. The sun "
            "may be too high to show relief, which hides most craters, or this is a mosaic of "
            "many suns, or no photograph."
        )
    return None
