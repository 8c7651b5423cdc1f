"""The catalogues that download_data.py fetches, with the ground and sizes that each covers."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..geometry import Region
from ..geometry.outline import outline_of_regions
from .limits import Limit, Sizes

_WORN = (
    "{} lists worn craters too. Chronologies are calibrated on counts that leave most of those "
    "out, so ages from it may be too old."
)


class Published(NamedTuple):
    body: str
    craters: int
    sum_of_diameters_km: float
    limit: Limit
    caveat: str = ""


def _covers(low_km: float, *boxes: tuple[int, int, int, int], high_km: float = np.inf) -> Limit:
    """Each box is W E S N. With none, the catalogue covers the whole body."""
    ground = outline_of_regions(Region(*edges) for edges in boxes) if boxes else None
    return Limit(Sizes(low_km, high_km), is_stated=True, sought=ground, is_published=True)


_PUBLISHED = {
    "Head": Published("moon", 5185, 254_075.1, _covers(20)),
    "Povilaitis": Published(
        "moon", 19_335, 179_477.1, _covers(5, (-180, 180, -60, 60), high_km=20)
    ),
    "Wang and Wu, for evaluation": Published(
        "moon",
        50_609,
        288_340.4,
        _covers(
            2.5,
            *((-60, 0, -60, 60), (0, 60, 0, 60), (60, 90, 0, 30)),
            *((60, 120, 30, 60), (120, 180, -60, -30)),
        ),
        _WORN.format("Wang and Wu's catalogue"),
    ),
    "Wang and Wu, for training": Published(
        "moon",
        70_926,
        351_492.6,
        _covers(
            2,
            *((-180, -60, 30, 60), (-90, -60, 0, 30), (-180, -150, -30, 0)),
            *((-120, -60, -30, 0), (-180, -60, -60, -30)),
        ),
        _WORN.format("Wang and Wu's catalogue"),
    ),
    "Wang and Wu, at the south pole": Published(
        "moon",
        4966,
        13_132.1,
        _covers(1, (-180, 180, -90, -83)),
        _WORN.format("Wang and Wu's catalogue"),
    ),
    "Robbins": Published(
        "moon",
        3322,
        144_295.2,
        _covers(20, (-180, 60, -60, 60)),
        _WORN.format("Robbins's catalogue"),
    ),
    "Robbins's ellipses": Published(
        "moon",
        10_434,
        98_567.1,
        _covers(np.inf, (-180, 60, -60, 60)),
        "Robbins's ellipses are a selection of his craters, which is complete at no size.",
    ),
    "Robbins and Hynek": Published(
        "mars",
        25_834,
        416_660.1,
        _covers(5, (-180, 180, -30, 30)),
        "Robbins and Hynek's catalogue lists buried craters too, so ages from it may be too old.",
    ),
    "Lagain": Published(
        "mars",
        37_683,
        619_979.2,
        _covers(5, (-180, 60, -60, 60), (60, 180, -30, 30)),
        "Every row of Lagain's catalogue is counted, with those labelled ghost, secondary or "
        "false. For an age, keep only its valid rows, and state its limits with --complete-from "
        "and --complete-region.",
    ),
    "Fassett": Published(
        "mercury",
        6040,
        295_862.3,
        _covers(20),
        "Fassett's catalogue is uneven: it is thin at every latitude from 0 to 40° E, so "
        "densities there may be too low.",
    ),
}


def published_as(craters: pd.DataFrame) -> Published | None:
    """Know a catalogue by its craters, so that it may be renamed, sorted or saved again."""
    sum_km = craters.diameter_km.sum()
    for known in _PUBLISHED.values():
        if len(craters) == known.craters and abs(sum_km / known.sum_of_diameters_km - 1) < 1e-3:
            return known
    return None
