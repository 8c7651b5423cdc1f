"""Each crater's detections at several scales, as one row."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..data.catalogue import COLUMNS, as_circles
from ..geometry import Array, Rule, lon_lat
from ..geometry.duplicates import group_under_best, keep_best

_SAME_DETECTION = Rule(0.25, 0.35)
_SAME_CRATER = Rule(0.36, 0.5)


def merge_by_agreement(
    detections: pd.DataFrame,
    radius_km: float,
    trust: Callable[[Array, Array | int], Array],
    scales: int,
) -> pd.DataFrame:
    """Average each crater over the scales that should have seen it.

    `detections` has a `scale` column, from 0 to below `scales`, and may have a `classic_score`,
    which is averaged as `confidence` is. `trust` maps diameters and scales to weights. A scale
    that missed a crater counts as a score of 0.
    """
    scale, confidence = detections["scale"].to_numpy(int), detections["confidence"].to_numpy()
    circles = as_circles(detections, radius_km)
    weight = confidence * (trust(2 * circles[:, 3], scale) + 1e-3)
    leaders, group = np.unique(
        group_under_best(circles, weight, _SAME_DETECTION), return_inverse=True
    )
    for number in range(scales):  # overlapping tiles of one scale are one witness, not two
        mine = scale == number
        weight[mine] /= np.bincount(group[mine])[group[mine]]
    x, y, z, crater_radius_km = (
        np.bincount(group, weight * column) / np.bincount(group, weight) for column in circles.T
    )
    craters = pd.DataFrame(np.c_[*lon_lat(x, y, z), 2 * crater_radius_km], columns=COLUMNS)
    shares = [trust(2 * crater_radius_km, number) for number in range(scales)]
    for name in detections.columns.intersection(["confidence", "classic_score"]):
        scores = detections[name].to_numpy()
        support = np.zeros(len(leaders))
        for number, share in enumerate(shares):
            mine = scale == number
            best = np.zeros(len(leaders))
            np.maximum.at(best, group[mine], scores[mine])
            support += best * share
        craters[name] = support / np.maximum(sum(shares), 1)
    craters = best_of_each(craters, radius_km)
    return craters.sort_values(["diameter_km", "lon", "lat"], ascending=False, ignore_index=True)


def best_of_each(craters: pd.DataFrame, radius_km: float) -> pd.DataFrame:
    circles, confidence = as_circles(craters, radius_km), craters["confidence"].to_numpy()
    return craters.iloc[keep_best(circles, confidence, _SAME_CRATER)]
