"""The paper's test for two circles being the same crater (equations 3 and 6).

A circle is a row: its centre, then its radius, in one unit. The centre has two
coordinates in an image and three on a body, so one routine serves both.
"""

from itertools import chain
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


def match(found: Array, truth: Array, rule: Rule) -> tuple[Array, Array]:
    """Pair circles one to one, closest pairs first. Return indices in `found` and in `truth`."""
    near = cKDTree(found[:, :-1]).query_ball_point(
        truth[:, :-1], np.sqrt(rule.max_offset2) * truth[:, -1]
    )
    in_found = np.fromiter(chain.from_iterable(near), int)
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
