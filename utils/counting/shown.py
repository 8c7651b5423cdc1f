"""What the page and the figures both show of ages."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ..geometry import Array
from .ages import Age, Method, Span
from .ground import Ground
from .production import Production
from .results import Result

_MOST_SHADES = 6


class Surface(NamedTuple):
    """A unit's own surface, or the ground beneath it. An isochron has diameters and densities."""

    method: Method
    span: Span
    age: Age | None  # None if it has no single age
    isochron: Array | None
    bounds: list[Array]  # the isochrons of the ends of its range
    rows: list[tuple[str, str]]  # its ages in words, each with the craters behind it


class Shade(NamedTuple):
    colour: str
    label: str
    high_ga: float


def surfaces_of(result: Result, production: Production) -> list[Surface]:
    surfaces = []
    for place, span in enumerate(result.spans):
        name, method = ("Model age", "Ground beneath")[place], result.methods[place]
        age = result.ages[place] if result.ages and method.number else None
        isochron = _isochron(method, age.log_n1, production) if age else None
        ends_ga = [ga for ga in span if ga]
        log_n1s = np.interp(np.log(ends_ga), np.log(production.ages_ga), production.log_n1s)
        bounds = [_isochron(method, log_n1, production) for log_n1 in log_n1s]
        rows = [(name, f"{span} (95% range)"), ("From", str(method if place else result.widest))]
        if age:
            rows += [("Single age", str(age)), ("From", str(method))]
        surfaces.append(Surface(method, span, age, isochron, bounds, rows))
    return surfaces


def _isochron(method: Method, log_n1: float, production: Production) -> Array:
    """A cumulative plot also has the older craters above the range, and lacks those not listed."""
    count, sizes_km = method.count, np.geomspace(*method.sizes, 20)
    listed_to_km = count.complete.high_km if count.complete else np.inf
    unlisted = production.above(listed_to_km) if np.isfinite(listed_to_km) else 0
    per_km2 = 10**log_n1 * (production.above(sizes_km) - unlisted)
    older_per_km2 = count.number(sizes_km[-1]) / count.area_km2 - per_km2[-1]
    per_km2 += max(older_per_km2, 0)
    return np.c_[sizes_km, per_km2][per_km2 > 0]


def shades_of(ages_ga: Sequence[float]) -> list[Shade]:
    """Each colour has about as many ages, since those crowd together near 4 Ga."""
    from matplotlib import colormaps, colors

    distinct, shades = np.unique(ages_ga), []
    number = min(_MOST_SHADES, len(distinct))
    for place, group in enumerate(np.array_split(distinct, number) if number else []):
        colour = colors.to_hex(colormaps["viridis_r"](place / max(number - 1, 1)))
        youngest, oldest = f"{group[0]:#.3g}", f"{group[-1]:#.3g}"
        label = f"{youngest} Ga" if youngest == oldest else f"{youngest} to {oldest} Ga"
        shades.append(Shade(colour, label, float(group[-1])))
    return shades


def middle_of(ground: Ground) -> tuple[Array, Array]:
    """Return a place for a label, in the largest part of some ground."""
    parts = shapely.get_parts(ground.shape)
    x, y = shapely.get_coordinates(parts[shapely.area(parts).argmax()].point_on_surface())[0]
    return ground.plane.to_ground(x, y)
