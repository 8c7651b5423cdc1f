"""The duplicate filter: many detections of each crater to one row (section 2.5)."""

import pandas as pd

from ..catalogue import as_circles
from ..geometry import Rule
from ..geometry.duplicates import keep_best, keep_earliest


def merge_duplicates(detections: pd.DataFrame, radius_km: float, rule: Rule) -> pd.DataFrame:
    """Keep the most confident of each group of duplicates, whatever the order of the rows.

    Two craters are duplicates if (distance / smaller radius)² < `rule.max_offset2` and
    difference in radius / smaller radius < `rule.max_ratio`. Distances are chords in 3-D.
    """
    best = keep_best(as_circles(detections, radius_km), detections["confidence"].to_numpy(), rule)
    ordered = detections.iloc[best].sort_values(["diameter_km", "lon", "lat"], ascending=False)
    return ordered.reset_index(drop=True)


def keep_first_seen(detections: pd.DataFrame, radius_km: float, rule: Rule) -> pd.DataFrame:
    """Keep the craters that no earlier image has given, as the paper's code does.

    The index of `detections` is the number of each one's image. The rows stay in their order.
    """
    is_kept = keep_earliest(as_circles(detections, radius_km), detections.index.to_numpy(), rule)
    return detections[is_kept].reset_index(drop=True)
