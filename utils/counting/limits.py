"""Where, and at which sizes, a catalogue is complete."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.special import softmax

from ..geometry import Array
from ..geometry.outline import outline_area_km2, polygons_of

_LEAST_SHARE = 0.99  # of a unit's area, that must be covered for a size to count as complete
_BIN_RATIO = 2**0.5


class Sizes(NamedTuple):
    """A range of diameters."""

    low_km: float
    high_km: float

    def within(self, other: "Sizes") -> "Sizes":
        return Sizes(max(self.low_km, other.low_km), min(self.high_km, other.high_km))

    def hold(self, diameter_km: Array) -> Array:
        return (diameter_km >= self.low_km) & (diameter_km < self.high_km)

    def __str__(self) -> str:
        if np.isinf(self.high_km):
            return f"{self.low_km:.3g} km and more"
        return f"{self.low_km:.3g} to {self.high_km:.4g} km"


ANY_SIZE = Sizes(0, np.inf)


@dataclass(frozen=True)
class Limit:
    """What one catalogue covers. A shape of None stands for the whole body."""

    sizes: Sizes
    is_stated: bool  # False if the sizes are only those that its craters happen to have
    sought: shapely.Geometry | None = None  # it lacks the craters that are centred beyond this
    outline: shapely.Geometry | None = None  # it lacks the craters that do not touch this
    is_published: bool = False
    listed_from_km: float = 0  # a survey left out the smaller craters

    @property
    def ground(self) -> shapely.Geometry | None:
        if self.sought is None or self.outline is None:
            return self.outline if self.sought is None else self.sought
        return polygons_of(self.sought & self.outline)


def likely_complete(diameters_km: Array) -> Sizes:
    """Estimate the complete sizes of a catalogue that does not state them.

    Craters grow more common towards small sizes, so where their numbers fall, some were missed.
    """
    if not len(diameters_km):
        return ANY_SIZE
    smallest_km, largest_km = float(diameters_km.min()), float(diameters_km.max())
    numbers = np.bincount((np.log(diameters_km / smallest_km) / np.log(_BIN_RATIO)).astype(int))
    # Bins that are nearly as full as the fullest have their say, so that no one crater decides.
    chances = softmax(4 * np.sqrt(numbers))
    fullest, most = chances @ np.arange(len(numbers)), numbers.max()
    fall_sigmas = (most - numbers[0]) / np.sqrt(most + numbers[0])
    # After a clear fall, the fullest bin has begun to lose craters too. A slight one is chance.
    first = np.interp(fall_sigmas, [0.5, 3], [0, fullest + 1])
    low_km = smallest_km * _BIN_RATIO**first
    # The largest crater of a whole population stands almost alone.
    cut_short = (diameters_km > largest_km / _BIN_RATIO).sum() >= 30
    return Sizes(low_km, 1.001 * largest_km if cut_short else np.inf)


class Coverage:
    """What several catalogues cover between them."""

    def __init__(self, limits: Sequence[Limit]) -> None:
        self.ground = _joined([limit.ground for limit in limits])
        edges_km = sorted({km for limit in limits for km in limit.sizes})
        self._bands = []
        for low_km, high_km in pairwise(edges_km):
            grounds = [limit.ground for limit in limits if limit.sizes.hold(np.array(low_km))]
            self._bands.append((Sizes(low_km, high_km), _joined(grounds)))
        self.sizes = Sizes(edges_km[0], edges_km[-1])  # that are complete somewhere

    def sizes_in(self, outline: shapely.Geometry) -> Sizes | None:
        """Return the unbroken range of sizes that is complete all over an outline."""
        found = None
        for sizes, ground in reversed(self._bands):
            if _covers(ground, outline):
                found = Sizes(sizes.low_km, found.high_km if found else sizes.high_km)
            elif found:
                break
        return found


def _joined(grounds: Sequence[shapely.Geometry | None]) -> shapely.Geometry | None:
    if any(ground is None for ground in grounds):
        return None
    joined = shapely.union_all([shapely.Polygon(), *grounds])
    shapely.prepare(joined)
    return joined


def _covers(ground: shapely.Geometry | None, outline: shapely.Geometry) -> bool:
    if ground is None or ground.covers(outline):
        return True
    shared = polygons_of(ground & outline)
    return outline_area_km2(shared, 1) >= _LEAST_SHARE * outline_area_km2(outline, 1)
