"""Made-up lunar surfaces of known age, in Neukum's chronology of 1983."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import shapely

from utils.counting.histories import Sample
from utils.counting.production import Production
from utils.geometry import Array, Region

from .common import MOON_KM

# log10 of N(D) / N(1), as a polynomial in log10 of D in km.
_POLYNOMIAL = np.polynomial.Polynomial(
    [
        *(0, -3.6269, 0.43662, 0.79347, 0.086468, -0.26485),
        *(-0.066382, 0.037923, 0.010596, -0.0022496, -0.00051797, 0.0000397),
    ]
)
_SIZES_KM = np.geomspace(0.01, 300, 500)
_AGES_GA = np.geomspace(1e-6, 5, 2000)


def n1_per_km2(age_ga: float) -> float:
    return float(5.44e-14 * np.expm1(6.93 * age_ga) + 8.38e-4 * age_ga)


PRODUCTION = Production(
    _SIZES_KM,
    _POLYNOMIAL(np.log10(_SIZES_KM)),
    _AGES_GA,
    np.log10([n1_per_km2(age_ga) for age_ga in _AGES_GA]),
)


KINDS = ("plain", "rolled over", "eroded", "resurfaced")


def random_sample(
    kind: str, craters: int, low_km: float, rng: np.random.Generator
) -> tuple[Sample, float]:
    """Return about so many craters of a surface, and its age of 0.2 to 3.5 Ga."""
    age_ga = float(np.exp(rng.uniform(np.log(0.2), np.log(3.5))))
    edges_km = np.geomspace(low_km, 300, 2000)
    sizes_km = np.sqrt(edges_km[:-1] * edges_km[1:])
    per_km2 = -np.diff(PRODUCTION.above(edges_km)) * n1_per_km2(age_ga)
    per_km2 *= _random_shape(kind, age_ga, rng)(sizes_km / low_km)
    area_km2 = craters / per_km2.sum()
    diameters_km = np.repeat(sizes_km, rng.poisson(per_km2 * area_km2))
    return Sample(diameters_km, np.ones(len(diameters_km)), area_km2), age_ga


def _random_shape(kind: str, age_ga: float, rng: np.random.Generator) -> Callable[[Array], Array]:
    """Return the craters that show over those of the surface, by size over the smallest size.

    None has the very form of a history that dates it. Half change abruptly, and half gently.
    """
    is_abrupt = rng.random() < 0.5
    if kind == "plain":
        return np.ones_like
    if kind == "resurfaced":
        older = n1_per_km2(rng.uniform(3.7, 4)) / n1_per_km2(age_ga) - 1
        shows_from, sharpness = rng.uniform(3, 6), 80 if is_abrupt else 12
        return lambda size: 1 + older / (1 + (shows_from / size) ** sharpness)
    if kind == "rolled over":
        reach, slope = rng.uniform(1.5, 2.5), rng.uniform(1.5, 3)
    else:
        reach, slope = rng.uniform(3, 6), rng.uniform(1, 2.5)
    if is_abrupt:
        return lambda size: np.minimum(size / reach, 1) ** slope
    return lambda size: 1 - np.exp(-((1.25 * size / reach) ** slope))


def laid_out(sample: Sample, west: float, seed: int) -> tuple[pd.DataFrame, shapely.Polygon]:
    """Return a sample's craters, at random places in a box of its area on the equator."""
    side_rad = np.sqrt(sample.area_km2) / MOON_KM
    north = np.degrees(np.arcsin(side_rad / 2))
    region = Region(west, west + np.degrees(side_rad), -north, north)
    places = _places(region, len(sample.diameters_km), np.random.default_rng(seed))
    return _table(places, sample.diameters_km), shapely.box(west, -north, region.east, north)


class Square:
    """A unit on the equator, which holds about `craters` from `low_km` up at an age."""

    def __init__(self, lon: float, age_ga: float, low_km: float, craters: int) -> None:
        self.age_ga, self.low_km, self._rng = age_ga, low_km, np.random.default_rng(int(lon + 180))
        area_km2 = craters / n1_per_km2(age_ga) / PRODUCTION.above(low_km)
        half_deg = float(np.degrees(np.sqrt(area_km2) / 2 / MOON_KM))
        self.region = Region(lon - half_deg, lon + half_deg, -half_deg, half_deg)
        self.outline = shapely.box(lon - half_deg, -half_deg, lon + half_deg, half_deg)

    def primaries(self, n1: float | None = None, low_km: float | None = None) -> pd.DataFrame:
        """Return random craters: those of the unit's age, unless another N(1) is given."""
        sizes_km = np.geomspace(low_km or self.low_km, 300, 500)
        above = PRODUCTION.above(sizes_km)
        expected = (n1 or n1_per_km2(self.age_ga)) * above[0] * self.region.area_km2(MOON_KM)
        rarity = self._rng.uniform(above[-1], above[0], self._rng.poisson(expected))
        return _table(
            _places(self.region, len(rarity), self._rng), np.interp(-rarity, -above, sizes_km)
        )

    def rolled_over(self) -> pd.DataFrame:
        """Craters under twice the smallest size are missed, the more often the smaller they are."""
        craters = self.primaries()
        is_seen = self._rng.random(len(craters)) < (craters.diameter_km / self.low_km / 2) ** 2
        return craters[is_seen]

    def in_equilibrium(self) -> pd.DataFrame:
        """Only as many craters of each size are left as Trask's equilibrium allows."""
        craters = self.primaries().sort_values("diameter_km", ascending=False)
        most = 0.079 * self.region.area_km2(MOON_KM) / craters.diameter_km**2
        kept: list[int] = []
        for row, allowed in enumerate(most):
            if len(kept) < allowed:
                kept.append(row)
        return craters.iloc[kept]

    def resurfaced(self, beneath_ga: float) -> pd.DataFrame:
        """The craters of older ground still show, from four times the smallest size."""
        older = self.primaries(n1_per_km2(beneath_ga) - n1_per_km2(self.age_ga), 4 * self.low_km)
        return pd.concat([self.primaries(), older])

    def secondaries(self, number: int) -> pd.DataFrame:
        """Return at least `number` craters, in chains of 5 to 12 and in clusters of 6 to 24."""
        rng = self._rng
        groups: list[pd.DataFrame] = []
        while sum(map(len, groups)) < number:
            size_km = self.low_km * rng.uniform(1.1, 1.8)
            if len(groups) % 2:
                members = rng.integers(6, 25)
                offsets = rng.normal(0, np.sqrt(members) * rng.uniform(0.4, 0.8), (members, 2))
            else:
                members, turn = rng.integers(5, 13), rng.uniform(0, np.pi)
                along = rng.uniform(0.8, 1.8, members).cumsum()
                offsets = np.outer(along - along.mean(), [np.cos(turn), np.sin(turn)])
                offsets += rng.normal(0, 0.25, offsets.shape)
            places = _places(self.region, 1, rng) + np.degrees(offsets * size_km / MOON_KM)
            sizes_km = np.maximum(size_km * rng.lognormal(0, 0.2, members), self.low_km)
            groups.append(_table(places, sizes_km))
        return pd.concat(groups)


def _places(region: Region, count: int, rng: np.random.Generator) -> Array:
    west, east, south, north = region.edges
    sines = rng.uniform(np.sin(np.radians(south)), np.sin(np.radians(north)), count)
    return np.c_[rng.uniform(west, east, count), np.degrees(np.arcsin(sines))]


def _table(places: Array, sizes_km: Array) -> pd.DataFrame:
    return pd.DataFrame(np.c_[places, sizes_km], columns=["lon", "lat", "diameter_km"])
