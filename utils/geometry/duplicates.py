"""Group the circles that the paper's rule calls duplicates (sections 2.4 and 2.5)."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..compiled import compiled
from .matching import Rule, differences
from .sphere import Array


@compiled()
def _claim(circles: Array, along: Array, turns: Array, offset2: float, ratio: float) -> Array:
    """`circles` are sorted `along` one axis, so each looks only at a short run of the others."""
    leaders = np.full(len(circles), -1)
    last = circles.shape[1] - 1
    for best in turns:
        if leaders[best] >= 0:
            continue
        radius = circles[best, last]
        reach = 1.000001 * np.sqrt(offset2) * radius
        first = np.searchsorted(along, along[best] - reach)
        for other in range(first, np.searchsorted(along, along[best] + reach)):
            distance2 = 0.0
            for axis in range(last):
                distance2 += (circles[other, axis] - circles[best, axis]) ** 2
            if distance2 < reach * reach and leaders[other] < 0:
                apart2, unlike = differences(distance2, radius, circles[other, last])
                if apart2 < offset2 and unlike < ratio:
                    leaders[other] = best
        leaders[best] = best
    return leaders


def groupings(circles: Array, scores: Array, rules: Iterable[Rule]) -> Iterator[Array]:
    """Yield `group_under_best` for each rule, sorting only once."""
    circles = np.asarray(circles, float)
    widest = np.ptp(circles[:, :-1], axis=0).argmax() if len(circles) else 0
    order = np.argsort(circles[:, widest])
    ordered, place = np.ascontiguousarray(circles[order]), np.empty_like(order)
    place[order] = np.arange(len(order))
    along, turns = ordered[:, widest].copy(), place[best_first(circles, scores)]
    for rule in rules:
        yield order[_claim(ordered, along, turns, *map(float, rule))[place]]


def best_first(circles: Array, scores: Array) -> Array:
    """Sort by score. Position breaks ties, and is slow to sort by, so only ties get that."""
    order = np.argsort(-scores)
    same = np.diff(scores[order]) == 0
    tied = np.flatnonzero(np.r_[same, False] | np.r_[False, same])
    rows = order[tied]
    order[tied] = rows[np.lexsort((*circles[rows].T, -scores[rows]))]
    return order


def group_under_best(circles: Array, scores: Array, rule: Rule) -> Array:
    """Return, for each circle, the index of the best-scoring duplicate that claims it.

    Circles claim in order of score, ties broken by position, so the order of the
    rows does not matter. A circle that nothing claims is its own leader.
    """
    return next(groupings(circles, scores, [rule]))


def leaders_of(groups: Array) -> Array:
    return np.flatnonzero(groups == np.arange(len(groups)))


def keep_best(circles: Array, scores: Array, rule: Rule) -> Array:
    """Return the indices of the circles that no better duplicate claims."""
    return leaders_of(group_under_best(circles, scores, rule))
