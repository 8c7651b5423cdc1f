"""Both kinds of score as DeepMoon, the authors' code, gives them. It departs from section 2.6.

Our own scores follow that section, and are in image_scores.py and scores.py.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..data.catalogue import as_circles
from ..geometry import Array, Rule, wrap_longitude
from ..geometry.matching import possible_pairs
from .image_scores import COLUMNS, SMALL_PX, scored_circles
from .scores import PAPER_RULE, Score

_KNOWN_KM = (0.5, 96)  # it leaves out craters of other diameters
_FOUND_UNDER_KM = 100
_HEAD_ABOVE_KM = 20  # it lists Povilaitis's craters before Head's


def match_in_order(found: Array, truth: Array, rule: Rule) -> tuple[Array, Array, Array]:
    """Return the pairs' indices in `found` and in `truth`, and the known circles that are left.

    Each detection in turn takes the first known circle that fits, however poorly. Any others that
    fit it are used up too, and count as missed.
    """
    in_found, in_truth, _ = possible_pairs(found, truth, rule)
    partner_of: dict[int, int] = {}
    is_left = np.ones(len(truth), bool)
    for detection, known in sorted(zip(in_found, in_truth, strict=True)):
        if is_left[known]:
            partner_of.setdefault(detection, known)
            is_left[known] = False
    return np.array([*partner_of], int), np.array([*partner_of.values()], int), truth[is_left]


def deepmoon_image_scores(
    pairs: Iterable[tuple[Array, Array]], size_px: int, rule: Rule
) -> pd.DataFrame:
    """Score (found, true) circles. An image with no match is skipped, which flatters the recall."""
    rows = []
    for circles, every_known in pairs:
        found, truth = circles[:, :3], scored_circles(every_known, size_px)
        in_found, in_truth, left = match_in_order(found, truth, rule)
        if not len(in_found):
            continue
        matches, new = len(in_found), len(found) - len(in_found)
        excused = ((left[:, 2] < SMALL_PX[0]) | (left[:, 2] > SMALL_PX[1])).sum()
        ours, theirs = found[in_found], truth[in_truth]
        mean_radius_px = (ours[:, 2:] + theirs[:, 2:]) / 2
        lon_error, lat_error, radius_error = (np.abs(ours - theirs) / mean_radius_px).mean(axis=0)
        rows.append(
            {
                "recall": matches / len(truth),
                "recall_excused": matches / (len(truth) - excused),
                "precision": matches / len(found),
                "new_share": new / (new + len(truth)),
                "lon_error": lon_error,
                "lat_error": lat_error,
                "radius_error": radius_error,
            }
        )
    return pd.DataFrame(rows, columns=COLUMNS, dtype=float)


def deepmoon_score(found: pd.DataFrame, truth: pd.DataFrame, radius_km: float) -> Score:
    """The result depends on the order of the rows of `found`."""
    found = found[found.diameter_km < _FOUND_UNDER_KM]
    truth = truth[truth.diameter_km.between(*_KNOWN_KM, inclusive="neither")]
    truth = truth.sort_values("diameter_km", key=lambda km: km > _HEAD_ABOVE_KM, kind="stable")
    circles = as_circles(found, radius_km), as_circles(truth, radius_km)
    in_found, in_truth, _ = match_in_order(*circles, PAPER_RULE)
    ours, theirs = found.iloc[in_found].reset_index(), truth.iloc[in_truth].reset_index()

    # Errors are shares of the mean of both radii, and that in longitude lacks cos(latitude).
    mean_diameter_km = (ours.diameter_km + theirs.diameter_km) / 2
    mean_radius_deg = np.degrees(mean_diameter_km / 2 / radius_km)
    errors = {
        "lon_error": wrap_longitude(ours.lon - theirs.lon) / mean_radius_deg,
        "lat_error": (ours.lat - theirs.lat) / mean_radius_deg,
        "radius_error": (ours.diameter_km - theirs.diameter_km) / mean_diameter_km,
    }
    matches, new = len(ours), len(found) - len(ours)
    precision = matches / max(len(found), 1)
    return Score(
        recall=matches / max(len(truth), 1),
        precision=precision,
        precision_all=precision,
        new_share=new / max(new + len(truth), 1),
        errors=pd.DataFrame(errors).abs(),
    )
