"""The paper's test for two circles being the same crater (equations 3 and 6).

A circle is a row: its centre, then its radius, in one unit. The centre has two
coordinates in an image and three on a body, so one routine serves both.
"""

from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable
from scipy.spatial import cKDTree

from .sphere import Array


class Rule(NamedTuple):
    """Upper bounds, both relative to the smaller radius."""

    max_offset2: float  # squared distance between the centres
    max_ratio: float  # difference between the radii


@register_jitable
def differences(distance2: Any, radius: Any, other_radius: Any) -> tuple[Any, Any]:
    """Return what a `Rule` bounds, for arrays, or for numbers in compiled code."""
    smaller = np.minimum(radius, other_radius)
    return distance2 / smaller**2, np.abs(radius - other_radius) / smaller


def possible_pairs(found: Array, truth: Array, rule: Rule) -> tuple[Array, Array, Array]:
    """Return each pair that the rule allows: its indices, and how far it is from a perfect fit."""
    near = cKDTree(found[:, :-1]).query_ball_point(
        truth[:, :-1], np.sqrt(rule.max_offset2) * truth[:, -1]
    )
    in_found = np.fromiter(chain.from_iterable(near), int)
    in_truth = np.repeat(np.arange(len(truth)), [len(indices) for indices in near])
    a, b = found[in_found], truth[in_truth]
    offset2, ratio = differences(((a - b)[:, :-1] ** 2).sum(axis=1), a[:, -1], b[:, -1])
    allowed = (offset2 < rule.max_offset2) & (ratio < rule.max_ratio)
    return in_found[allowed], in_truth[allowed], (offset2 + ratio**2)[allowed]


def match(found: Array, truth: Array, rule: Rule) -> tuple[Array, Array]:
    """Pair circles one to one, closest pairs first. Return indices in `found` and in `truth`."""
    in_found, in_truth, misfit = possible_pairs(found, truth, rule)
    found_free, truth_free = np.ones(len(found), bool), np.ones(len(truth), bool)
    chosen = []
    for pair in np.argsort(misfit, kind="stable"):
        if found_free[in_found[pair]] and truth_free[in_truth[pair]]:
            found_free[in_found[pair]] = truth_free[in_truth[pair]] = False
            chosen.append(pair)
    return in_found[chosen], in_truth[chosen]
