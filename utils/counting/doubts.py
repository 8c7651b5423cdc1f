"""What the reader of a unit's age must know: that its craters are few, crowded or not random."""

from dataclasses import replace

import numpy as np

from .ages import Method
from .clusters import without_clusters
from .production import Production
from .ranges import EQUILIBRIUM
from .results import Result
from .source import Source

_CLUSTERED_SHARE = 0.1  # chance marks about 1% of the craters


def with_doubts(result: Result, source: Source, production: Production | None) -> Result:
    # The count's remarks give the cause, but a table is often read without them.
    if source.record.get("completeness_doubt"):
        result = result.noted("Warning: the count is doubtful.")
    if not result.methods:
        return result
    surface = result.methods[0]
    count, sizes = surface.count, surface.sizes
    if not surface.number:
        result = result.noted(f"It has no crater of {sizes}, which can give only an upper limit.")
    # A photograph hides shallow craters, so its counts level off well below equilibrium.
    crowded_per_km2 = EQUILIBRIUM / (5 if source.is_photograph else 2) / sizes.low_km**2
    if surface.number >= max(10, crowded_per_km2 * count.area_km2):
        result = result.noted("Its craters are crowded, so its age may be a lower limit.")
    if count.with_clusters:
        result = result.noted(
            f"{np.count_nonzero(count.with_clusters.craters.cluster)} craters in chains or "
            f"clusters are left out, with {1 - count.area_km2 / count.with_clusters.area_km2:.1%} "
            "of its ground."
        )
    elif clustered := _many_clustered(surface):
        result = result.noted(
            f"Its craters are not random: {clustered} of the {surface.number} that date it lie in "
            "chains or clusters, which --without-clusters leaves out."
        )
    if production and result.ages and surface.number:
        return _with_other_age(result, production)
    return result


def _many_clustered(method: Method) -> int:
    """Return how many of its craters lie in chains or clusters, if enough do to matter."""
    in_range = method.sizes.hold(method.craters.diameter_km)
    clustered = int(np.count_nonzero(method.craters.cluster[in_range]))
    return clustered if clustered >= max(3, _CLUSTERED_SHARE * method.number) else 0


def _with_other_age(result: Result, production: Production) -> Result:
    """Say what the same diameters give if the chains and clusters are treated the other way."""
    surface, count = result.methods[0], result.methods[0].count
    if not _many_clustered(replace(surface, count=count.with_clusters or count)):
        return result
    other = replace(surface, count=count.with_clusters or without_clusters(count) or count)
    if other.count is count or not other.number:
        return result
    ratio = (other.number / other.count.area_km2) / (surface.number / count.area_km2)
    other_ga = production.age_ga(ratio * 10 ** result.ages[0].log_n1)
    own, other_way = ("without", "with") if count.with_clusters else ("with", "without")
    return result.noted(
        f"It dates to {result.ages[0].ga:#.3g} Ga {own} them, and to {other_ga:#.3g} Ga "
        f"{other_way} them."
    )
