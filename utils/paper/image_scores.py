"""The "post-CNN" scores, image by image (sections 2.6 and 3.1)."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..geometry import Array, Rule, match

COLUMNS = [
    *("recall", "recall_small", "recall_excused", "precision", "new_share"),
    *("lon_error", "lat_error", "radius_error"),
]
# The paper's code scores only these craters, in images that have enough of them.
_TRUE_RADII_PX = (3, 50)
_EDGE_RADII = 0.8
_MIN_CRATERS = 3
SMALL_PX = (5, 15)


def clear_of_edges(circles: Array, size_px: int) -> Array:
    room_px = np.minimum(circles[:, :2], size_px - circles[:, :2]).min(axis=1)
    return circles[room_px >= _EDGE_RADII * circles[:, 2]]


def scored_circles(truth: Array, size_px: int) -> Array:
    """Return the known circles that count; none if the image has too few."""
    sized = (truth[:, 2] >= _TRUE_RADII_PX[0]) & (truth[:, 2] <= _TRUE_RADII_PX[1])
    counted = clear_of_edges(truth[sized], size_px)
    return counted if len(counted) >= _MIN_CRATERS else counted[:0]


def score_images(pairs: Iterable[tuple[Array, Array]], size_px: int, rule: Rule) -> pd.DataFrame:
    """Score (found, true) circles. An image with no match counts; the paper's code skips it."""
    counted = ((found, scored_circles(truth, size_px)) for found, truth in pairs)
    rows = (_score_image(found[:, :3], truth, rule) for found, truth in counted if len(truth))
    return pd.DataFrame(np.fromiter(rows, (float, len(COLUMNS))), columns=COLUMNS)


def _score_image(found: Array, truth: Array, rule: Rule) -> list[float]:
    in_found, in_truth = match(found, truth, rule)
    matches, new = len(in_found), len(found) - len(in_found)
    small = truth[:, 2] < SMALL_PX[1]
    missed_px = np.delete(truth[:, 2], in_truth)
    # For its recall under 15 px, the paper's code excuses the misses of all other sizes.
    blamed = ((missed_px >= SMALL_PX[0]) & (missed_px <= SMALL_PX[1])).sum()
    errors = np.abs(found[in_found] - truth[in_truth]) / truth[in_truth, 2:]
    return [
        matches / len(truth),
        small[in_truth].sum() / small.sum() if small.any() else np.nan,
        matches / max(matches + blamed, 1),
        matches / len(found) if len(found) else np.nan,
        new / (new + len(truth)),
        *(errors.mean(axis=0) if matches else [np.nan] * 3),
    ]
