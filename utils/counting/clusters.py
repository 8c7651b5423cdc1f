"""Chains and clusters: craters of like size that lie too close together to have fallen by chance.

Windows are laid over the craters: discs for clusters, and strips for chains. One that holds far
more craters than the unit's density allows is a group, which then takes in its close neighbours.
"""

from dataclasses import replace

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.special import pdtrc

from ..geometry import Array, unit_vectors
from ..geometry.outline import outline_of, polygons_of
from .ground import Ground
from .tally import Count

_LEAST_MEMBERS = 4
_NEIGHBOURS = 20  # that a window can hold
_CHANCE = 2e-4  # of a window so full, on random ground
_LEAST_CONTRAST = 4  # ground that is merely older than the rest of its unit is no cluster
_LIKE_SIZES = 3  # the largest over the smallest, among craters that are compared
# These lengths are in spacings: the side of a square that holds one crater, on average.
_STRIP_HALF_WIDTHS = (0.03, 0.06, 0.12, 0.24)
_LONGEST_LINK = 0.3


def with_clusters_marked(count: Count) -> Count:
    if count.complete is None:
        return count
    # Craters a little under the complete size still show where a chain runs.
    sought = count.candidates.diameter_km >= 0.7 * count.complete.low_km
    sought &= count.counts_at(count.min_confidence)
    candidates = count.candidates.copy()
    candidates.cluster[sought] = find_clusters(
        candidates[sought].view(np.recarray), count.area_km2, count.ground.radius_km
    )
    return replace(count, candidates=candidates)


def without_clusters(count: Count) -> Count | None:
    """Cut the chains and clusters out of a unit. Return None if it has none, or nothing else."""
    ground, candidates = count.ground, count.candidates
    patches = [
        _ground_of(candidates[candidates.cluster == number].view(np.recarray), ground)
        for number in range(1, candidates.cluster.max(initial=0) + 1)
    ]
    outline = polygons_of(ground.outline - shapely.union_all(patches))
    if not patches or outline.area < 0.01 * ground.outline.area:
        return None
    rest = Ground(outline, ground.radius_km)
    others = candidates[candidates.cluster == 0].view(np.recarray)
    others.fraction *= rest.fractions(others) / np.maximum(ground.fractions(others), 1e-12)
    return replace(
        count,
        ground=rest,
        area_km2=count.area_km2 * rest.area_km2 / ground.area_km2,
        candidates=others[others.fraction > 0].view(np.recarray),
        with_clusters=count,
    )


def _ground_of(craters: np.recarray, ground: Ground) -> shapely.Geometry:
    """Return the smallest convex patch that holds the craters' rims."""
    x, y, radius = ground.circles(craters).T
    hull = shapely.multipolygons(
        shapely.buffer(shapely.points(x, y), radius, quad_segs=4)
    ).convex_hull
    return outline_of([(np.c_[ground.plane.to_ground(*shapely.get_coordinates(hull).T)], False)])


def find_clusters(craters: np.recarray, area_km2: float, radius_km: float) -> Array:
    """Number the chains and clusters from 1. Return each crater's number, which is 0 in none."""
    points_km, sizes_km = radius_km * unit_vectors(craters.lon, craters.lat), craters.diameter_km
    groups: list[Array] = []
    low_km = sizes_km.min(initial=np.inf)
    while (sizes_km >= low_km).sum() >= _LEAST_MEMBERS:
        alike = np.flatnonzero((sizes_km >= low_km) & (sizes_km < _LIKE_SIZES * low_km))
        groups += [alike[group] for group in _groups(points_km[alike], area_km2)]
        low_km *= np.sqrt(_LIKE_SIZES)
    return _numbered(groups, len(craters))


def _groups(points_km: Array, area_km2: float) -> list[Array]:
    """Clusters raise the density that they are judged by, so look again without those found."""
    groups: list[Array] = []
    is_free = np.ones(len(points_km), bool)
    while is_free.sum() >= _LEAST_MEMBERS:
        points = points_km / np.sqrt(area_km2 / is_free.sum())
        tree, free, before = KDTree(points), np.flatnonzero(is_free), len(groups)
        for window in _full_windows(points[free]):
            if is_free[free[window]].all():
                groups.append(_with_neighbours(free[window], tree))
                is_free[groups[-1]] = False
        if len(groups) == before:
            break
    return groups


def _full_windows(points: Array) -> list[Array]:
    """Return the points in each window that is too full for chance, the least likely first."""
    distances, nearest = KDTree(points).query(points, min(_NEIGHBOURS + 1, len(points)))
    distances, nearest = np.maximum(distances[:, 1:], 1e-9), nearest[:, 1:]
    ranks = np.arange(1, nearest.shape[1] + 1)
    found = []

    def keep(chances: Array, numbers: Array, areas: Array, holds: Array) -> None:
        """A window starts at point i and ends at its neighbour j. It `holds` neighbour k or not."""
        is_full = (chances < _CHANCE) & (numbers > _LEAST_CONTRAST * areas)
        for i, j in np.argwhere(is_full & (numbers + 1 >= _LEAST_MEMBERS)):
            found.append((chances[i, j], np.r_[i, nearest[i, j], nearest[i, holds[i, j]]]))

    areas = np.pi * distances**2
    in_disc = distances[:, None, :] < distances[:, :, None]
    keep(pdtrc(ranks - 1, areas), ranks, areas, in_disc)

    offsets = (points[nearest] - points[:, None]).astype(np.float32)
    along = offsets @ offsets.transpose(0, 2, 1) / distances[:, :, None].astype(np.float32)
    across_squared = distances[:, None, :].astype(np.float32) ** 2 - along**2
    for half_width in _STRIP_HALF_WIDTHS:
        in_strip = in_disc & (along > 0) & (across_squared < half_width**2)
        between, areas = in_strip.sum(axis=2), 2 * half_width * distances
        # A strip was tried to each nearer neighbour too, which makes a full one more likely.
        chances = ranks * np.where(between, pdtrc(between - 1, areas), 1)
        keep(chances, between + 1, areas, in_strip)
    return [window for _, window in sorted(found, key=lambda pair: pair[0])]


def _with_neighbours(members: Array, tree: KDTree) -> Array:
    """A window seldom covers the fringe of a cluster, or the bend of a chain."""
    gaps = KDTree(tree.data[members]).query(tree.data[members], 2)[0][:, 1]
    link = min(3 * np.median(gaps), _LONGEST_LINK)
    newest = members
    while len(newest):
        near = np.concatenate(tree.query_ball_point(tree.data[newest], link))
        newest = np.setdiff1d(near, members)
        members = np.r_[members, newest]
    return members


def _numbered(groups: list[Array], count: int) -> Array:
    """Groups that share a crater are one."""
    numbers = np.zeros(count, int)
    if groups:
        members = np.concatenate(groups)
        firsts = np.concatenate([np.full(len(group), group[0]) for group in groups])
        links = coo_array((np.ones(len(members)), (firsts, members)), (count, count))
        labels = connected_components(links, directed=False)[1]
        numbers[members] = 1 + np.unique(labels[members], return_inverse=True)[1]
    return numbers
