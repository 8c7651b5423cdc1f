"""The duplicate filter: many detections of each crater to one row (section 2.5).

A circle is a row of x, y, z and radius, in km. So distances are chords, which differ little from
the paper's flat degrees, and hold at the poles too.
"""

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ..data.catalogue import as_circles
from ..geometry import Array, Rule
from ..geometry.duplicates import best_first


def duplicates_of(row: int, circles: Array, places: cKDTree, rule: Rule) -> Array:
    """Return the rows of the circles that are the same crater as one of them (equation 6)."""
    *centre, radius_km = circles[row]
    nearby = np.array(places.query_ball_point(centre, np.sqrt(rule.max_offset2) * radius_km))
    positions, radii_km = circles[nearby, :3], circles[nearby, 3]
    smaller_km = np.minimum(radius_km, radii_km)
    is_near = ((positions - centre) ** 2).sum(axis=1) / smaller_km**2 < rule.max_offset2
    is_alike = np.abs(radii_km - radius_km) / smaller_km < rule.max_ratio
    return nearby[is_near & is_alike & (nearby != row)]


def merge_duplicates(detections: pd.DataFrame, body_radius_km: float, rule: Rule) -> pd.DataFrame:
    """Keep the most confident of each group of duplicates, whatever the order of the rows."""
    circles = as_circles(detections, body_radius_km)
    places, is_kept = cKDTree(circles[:, :3]), np.ones(len(circles), bool)
    for row in best_first(circles, detections.confidence.to_numpy()):
        if is_kept[row]:
            is_kept[duplicates_of(row, circles, places, rule)] = False
    largest_first = detections[is_kept].sort_values(["diameter_km", "lon", "lat"], ascending=False)
    return largest_first.reset_index(drop=True)


def keep_first_seen(detections: pd.DataFrame, body_radius_km: float, rule: Rule) -> pd.DataFrame:
    """Keep the craters that no earlier image has given, as the paper's code does.

    The index of `detections` is the number of each one's image. The rows stay in their order.
    """
    circles, image_numbers = as_circles(detections, body_radius_km), detections.index.to_numpy()
    places, is_kept = cKDTree(circles[:, :3]), np.ones(len(circles), bool)
    for row in range(len(circles)):
        if is_kept[row]:
            same = duplicates_of(row, circles, places, rule)
            is_kept[same[image_numbers[same] > image_numbers[row]]] = False
    return detections[is_kept].reset_index(drop=True)
