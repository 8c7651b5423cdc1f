"""How Craterstats should date a unit: by which method, from which craters, in which chronology."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..geometry.outline import in_outline
from ..notes import number_of
from .histories import Sample
from .limits import Sizes
from .ranges import read_ranges, rounded
from .source import Source
from .tally import Count

OLDEST_GA = 4.5  # no surface is older


class Body(NamedTuple):
    name: str  # as Craterstats spells it
    radii_km: tuple[tuple[float, float], ...]  # spans that hold the radii its maps use
    chronology: str  # an abbreviation that Craterstats accepts
    sizes: Sizes  # for which its production functions are defined


# Every body for which Craterstats 3.6 has a chronology.
BODIES = (
    Body("Moon", ((1720, 1755),), "MoonNeukum83", Sizes(0.01, 300)),
    Body("Mars", ((3362, 3430),), "MarsNeukumIvanov", Sizes(0.015, 300)),
    Body("Mercury", ((2420, 2464),), "MercuryNeukum2001", Sizes(0.01, 100)),
    Body("Vesta", ((254, 256), (258, 290)), "VestaRev4", Sizes(0.03, 500)),  # Enceladus: 256.6
    Body("Ceres", ((445, 490),), "CeresHiesinger", Sizes(0.0066, 300)),
    Body("Lutetia", ((48, 53), (60, 62.5)), "LutetiaSchmedemann", Sizes(0.01, 500)),
    Body("Ida", ((15.6, 15.8), (26.7, 26.9)), "IdaSchmedemann", Sizes(0.01, 500)),
    Body("Phobos", ((11, 11.4), (13, 13.5)), "PhobosCaseA", Sizes(0.01, 10)),
    Body("Gaspra", ((6.05, 6.15), (9.05, 9.15)), "GaspraSchmedemann", Sizes(0.01, 500)),
)


def body_of(radius_km: float) -> Body | None:
    for body in BODIES:
        if any(low <= radius_km <= high for low, high in body.radii_km):
            return body
    return None


def radius_in_chronology(chronology: str) -> float:
    """Return the radius of the body that a chronology's name starts with."""
    for body in BODIES:
        if chronology.lower().startswith(body.name.lower()):
            return sum(body.radii_km[0]) / 2
    raise InputError("The picture's body is not known: name it with --body or --radius-km.")


def datable_sizes(radius_km: float) -> Sizes:
    body = body_of(radius_km)
    return body.sizes if body else Sizes(0.001, 1000)


class Age(NamedTuple):
    ga: float
    minus_ga: float  # one standard deviation of the count alone
    plus_ga: float
    log_n1: float  # Craterstats's a0, which sets the height of the isochron

    def __str__(self) -> str:
        return f"{self.ga:#.3g} Ga (+{self.plus_ga:#.2g}, -{self.minus_ga:#.2g})"

    @property
    def under_ga(self) -> float:
        """With no crater, Craterstats's median tells a unit's size, and only this its age."""
        return float(f"{self.ga + self.plus_ga:.3g}")


class Span(NamedTuple):
    """The ages between which a surface's own lies, with a chance of 95%."""

    low_ga: float
    high_ga: float

    @classmethod
    def around(cls, low_ga: float, high_ga: float) -> "Span":
        return cls(rounded(low_ga, up=False), rounded(high_ga, up=True))

    def holding(self, age: Age) -> "Span":
        return self.around(
            min(self.low_ga, age.ga - age.minus_ga), max(self.high_ga, age.ga + age.plus_ga)
        )

    def __str__(self) -> str:
        high = f"{self.high_ga:#.3g} Ga"
        return f"{self.low_ga:#.3g} to {high}" if self.low_ga else f"under {high}"


@dataclass(frozen=True)
class Method:
    count: Count
    kind: str  # Craterstats's name for it
    sizes: Sizes

    @cached_property
    def craters(self) -> np.recarray:
        """Those that can date the unit, of every size."""
        craters = self.count.craters
        if self.count.is_centred:
            inside = in_outline(self.count.ground.outline, craters.lon, craters.lat)
            craters = craters[inside].view(np.recarray)
            craters.fraction = 1
        return craters

    @property
    def number(self) -> int:
        return int(self.sizes.hold(self.craters.diameter_km).sum())

    def __str__(self) -> str:
        low_km, high_km = self.sizes
        return f"{number_of(self.number, 'crater')} between {low_km:g} and {high_km:g} km"

    @property
    def sample(self) -> Sample:
        craters, count = self.craters, self.count
        if self.kind == "b-poisson":
            whole = np.ones(len(craters))
            return Sample(craters.diameter_km, whole, count.area_km2, count.perimeter_km)
        return Sample(craters.diameter_km, craters.fraction, count.area_km2)

    @property
    def options(self) -> str:
        """Without snap=0, Craterstats widens the range to sizes that are not complete."""
        low, high = (np.format_float_positional(km, trim="-") for km in self.sizes)
        return f"type={self.kind},range=[{low},{high}],snap=0"


def command(methods: Sequence[Method], name: str, chronology: str) -> str:
    """Return the command that dates a unit, from the count's folder."""
    source = f"units/centred/{name}.scc" if methods[0].count.is_centred else f"units/{name}.scc"
    fits = " ".join(f'-p "{method.options}"' for method in methods)
    return f"craterstats -cs {chronology} -p source={source} {fits}"


def choose_methods(count: Count, source: Source, asked: str) -> tuple[list[Method], list[str]]:
    """Return a method for each range that is `asked`, or else for the widest, and any notes."""
    if count.complete is None:
        return [], []
    if not source.threshold.is_founded:
        return [], ["It has no age, as its model was never tuned: give --min-confidence."]
    try:
        ranges = read_ranges(asked) if asked else [source.likely_sizes]
    except ValueError:
        return [], [
            f"It has no age, as its range {asked!r} cannot be read. Write one range in km, or two "
            "that do not overlap, such as 1-3; 8-50."
        ]
    usable = count.complete.within(datable_sizes(source.radius_km))
    if not (methods := methods_for(count, [sizes.within(usable) for sizes in ranges])):
        which = f"its range {asked!r} has no sizes that are" if asked else "no range of sizes is"
        return [], [f"It has no age: {which} complete, narrower than the unit and in a chronology."]
    if asked and ranges[0].low_km < usable.low_km:
        return methods, [f"Its range is cut at {usable.low_km:.3g} km, where it is complete."]
    return methods, []


def methods_for(count: Count, ranges: Sequence[Sizes]) -> list[Method]:
    """Return a method for each range, or none if one of them is too narrow."""
    methods = [_method(count, sizes, is_surface=sizes != ranges[-1]) for sizes in ranges]
    return [method for method in methods if method] if all(methods) else []


def _method(count: Count, sizes: Sizes, *, is_surface: bool) -> Method | None:
    """A Poisson age from the craters centred in a unit holds for any outline, and needs no crater
    beyond it. Craterstats's buffered method would assume a convex unit with craters all round.
    """
    if count.is_centred:
        # Larger craters could hold the whole unit, and those are not counted.
        kind, largest_km = "poisson", 0.97 * count.ground.width_km
    elif count.finished and count.finished.is_buffered:
        kind, largest_km = "b-poisson", 20 * sizes.low_km  # its integral fails on a wider range
    elif (count.craters.fraction == 1).all():
        kind, largest_km = "poisson", np.inf
    else:  # only a fit takes account of fractions, and a cumulative one adds the ground beneath
        kind, largest_km = "d-fit" if is_surface else "c-fit", np.inf
    low_km, high_km = sizes.within(Sizes(0, largest_km))
    if not 0 < 1.1 * low_km < high_km:
        return None
    return Method(count, kind, Sizes(rounded(low_km, up=True), rounded(high_km, up=False)))
