"""The paper's "post-CNN" scores, image by image (sections 2.6 and 3.1)."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..geometry._circles import Rule, match
from ..geometry._sphere import Array

_COLUMNS = [
    *("recall", "recall_small", "precision", "new_share"),
    *("lon_error", "lat_error", "radius_error"),
]
# The paper's code scores only these craters, in images that have enough of them.
_TRUE_RADII_PX = (3, 50)
_EDGE_RADII = 0.8
_MIN_CRATERS = 3
_SMALL_PX = 15


def score_images(pairs: Iterable[tuple[Array, Array]], size_px: int, rule: Rule) -> pd.DataFrame:
    """Score (found, true) circles. An image with no match counts; the paper's code skips it."""
    rows = []
    for found, truth in pairs:
        room_px = np.minimum(truth[:, :2], size_px - truth[:, :2]).min(axis=1)
        sized = (truth[:, 2] >= _TRUE_RADII_PX[0]) & (truth[:, 2] <= _TRUE_RADII_PX[1])
        counted = truth[sized & (room_px >= _EDGE_RADII * truth[:, 2])]
        if len(counted) >= _MIN_CRATERS:
            rows.append(_score_image(found[:, :3], counted, rule))
    return pd.DataFrame(rows, columns=_COLUMNS, dtype=float)


def _score_image(found: Array, truth: Array, rule: Rule) -> list[float]:
    in_found, in_truth = match(found, truth, rule)
    matches, new = len(in_found), len(found) - len(in_found)
    small = truth[:, 2] < _SMALL_PX
    errors = np.abs(found[in_found] - truth[in_truth]) / truth[in_truth, 2:]
    return [
        matches / len(truth),
        small[in_truth].sum() / small.sum() if small.any() else np.nan,
        matches / len(found) if len(found) else np.nan,
        new / (new + len(truth)),
        *(errors.mean(axis=0) if matches else [np.nan] * 3),
    ]
