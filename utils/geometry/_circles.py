"""The paper's test for two circles being the same crater (equations 3 and 6).

A circle is a row: its centre, then its radius, in one unit. The centre has two
coordinates in an image and three on a body, so one routine serves both.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ._sphere import Array


class Rule(NamedTuple):
    """Upper bounds, both relative to the smaller radius."""

    max_offset2: float  # squared distance between the centres
    max_ratio: float  # difference between the radii


def _differences(a: Array, b: Array) -> tuple[Array, Array]:
    smaller = np.minimum(a[..., -1], b[..., -1])
    offset2 = ((a[..., :-1] - b[..., :-1]) ** 2).sum(axis=-1) / smaller**2
    return offset2, np.abs(a[..., -1] - b[..., -1]) / smaller


def group_under_best(circles: Array, scores: Array, rule: Rule) -> Array:
    """Return, for each circle, the index of the best-scoring duplicate that claims it.

    Circles claim in order of score, ties broken by position, so the order of the
    rows does not matter. A circle that nothing claims is its own leader.
    """
    leaders = np.full(len(circles), -1)
    tree = cKDTree(circles[:, :-1], balanced_tree=False)
    reach = np.sqrt(rule.max_offset2) * circles[:, -1]
    for best in np.lexsort((*circles.T, -scores)).tolist():
        if leaders[best] < 0:
            near = np.array(tree.query_ball_point(circles[best, :-1], reach[best]))
            near = near[leaders[near] < 0]
            offset2, ratio = _differences(circles[near], circles[best])
            leaders[near[(offset2 < rule.max_offset2) & (ratio < rule.max_ratio)]] = best
    return leaders


def keep_best(circles: Array, scores: Array, rule: Rule) -> Array:
    """Return the indices of the circles that no better duplicate claims."""
    return np.unique(group_under_best(circles, scores, rule))


def match(found: Array, truth: Array, rule: Rule) -> tuple[Array, Array]:
    """Pair circles one to one, closest pairs first. Return indices in `found` and in `truth`."""
    near = cKDTree(found[:, :-1]).query_ball_point(
        truth[:, :-1], np.sqrt(rule.max_offset2) * truth[:, -1]
    )
    in_found = np.array([index for indices in near for index in indices], dtype=int)
    in_truth = np.repeat(np.arange(len(truth)), [len(indices) for indices in near])
    offset2, ratio = _differences(found[in_found], truth[in_truth])
    allowed = np.flatnonzero((offset2 < rule.max_offset2) & (ratio < rule.max_ratio))
    found_free, truth_free = np.ones(len(found), bool), np.ones(len(truth), bool)
    chosen = []
    for pair in allowed[np.argsort((offset2 + ratio**2)[allowed], kind="stable")]:
        if found_free[in_found[pair]] and truth_free[in_truth[pair]]:
            found_free[in_found[pair]] = truth_free[in_truth[pair]] = False
            chosen.append(pair)
    return in_found[chosen], in_truth[chosen]
