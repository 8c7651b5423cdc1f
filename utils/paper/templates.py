"""Circles from the network's map of rims, by template matching (section 2.4)."""

import math
from functools import cache

import numpy as np

from ..geometry import Array
from ..geometry.correlation import BinaryPicture, Template
from ..geometry.duplicates import keep_best
from ..runs.stage_settings import Matching

_HALF_WIDTH_PX = 1.4  # of a template's ring, which is then as thick as in the paper's code
_BORDER_PX = 3  # a template's side is 2 (radius + border), as in the paper's code


def circles_from_rings(rim_map: Array, matching: Matching) -> Array:
    """Return rows of x, y, radius and correlation."""
    rim_map = rim_map.reshape(rim_map.shape[:2])  # it has only one channel
    # A pixel is either rim or not.
    rims = rim_map > matching.binary_threshold
    # A ring of each radius is tried at every pixel.
    radii_px = range(matching.min_radius_px, matching.max_radius_px + 1)
    matches = matching_rings(rims, radii_px, matching.match_threshold)
    # Many rings match each crater. The best is kept, by the rule that duplicates.py spells out.
    circles = matches[keep_best(matches[:, :3], matches[:, 3], matching.duplicates)]
    return circles + np.array([0.5, 0.5, 0, 0])  # from a pixel's index to its centre


def matching_rings(rims: Array, radii_px: range, match_threshold: float) -> Array:
    """Return rows of column, row, radius and correlation, for every ring that matches."""
    picture, found = BinaryPicture(rims, ring_template(radii_px[-1])), []
    for radius_px in radii_px:
        # These are the correlations of scikit-image's match_template, found many times as fast.
        columns, rows, correlations = picture.matches(ring_template(radius_px), match_threshold)
        found.append(np.c_[columns, rows, np.full(len(rows), radius_px), correlations])
    matches = np.concatenate(found)
    return matches[np.argsort(matches[:, 1], kind="stable")]  # from the top row down


@cache
def ring_template(radius_px: int) -> Template:
    """Return a binary picture of a ring. It may have any width and any shape."""
    half = radius_px + max(_BORDER_PX, math.ceil(_HALF_WIDTH_PX) + 1)
    y, x = np.ogrid[-half:half, -half:half]
    return Template(np.abs(np.hypot(x, y) - radius_px) <= _HALF_WIDTH_PX)
