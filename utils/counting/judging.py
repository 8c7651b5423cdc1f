"""Each unit's range of ages, and its one age if that can be believed."""

from collections.abc import Sequence
from dataclasses import replace

from .ages import OLDEST_GA, Age, Method, Span, methods_for
from .choosing import choose_ranges, fits_an_isochron, may_be_far_off
from .dating import Craterstats
from .histories import Weighed, weigh
from .production import Production
from .results import Result

_MISFIT = "It has no single age, as its craters fit no one isochron."
_MOVED_FAR = "It has no single age, as that depends too much on the choice of diameters."
_TOO_OLD = "{} would be older than the body, so none is given."


def with_ages(
    results: Sequence[Result], number_error: float, craterstats: Craterstats
) -> list[Result]:
    """`number_error` is the detector's, as a standard deviation of the number's logarithm."""
    chosen = [
        _chosen(result, number_error, craterstats.production) if result.methods else result
        for result in results
    ]
    to_date = [[] if result.is_withheld else result.methods for result in chosen]
    ages = iter(craterstats.date([method for methods in to_date for method in methods]))
    return [
        _dated(result, [next(ages) for _ in methods]) if methods else result
        for result, methods in zip(chosen, to_date, strict=True)
    ]


def _chosen(result: Result, number_error: float, production: Production) -> Result:
    """Add the ranges of ages, and narrow the diameters unless the user gave them."""

    def span_of(weighed: Weighed) -> Span:
        low_ga, high_ga = production.age_ga(weighed.n1_range(number_error))
        return Span.around(low_ga if weighed.number else 0, min(high_ga, OLDEST_GA))

    widest, methods = result.methods[0], result.methods
    sample = widest.sample
    weighed = weigh(sample, widest.sizes, production)
    one_crater_n1 = 1 / sample.expected(weighed.edges_km, production).sum()
    datable_from_ga = float(production.age_ga(one_crater_n1))
    result = replace(
        result, spans=[span_of(weighed)], widest=widest, datable_from_ga=datable_from_ga
    )

    def fit(methods: Sequence[Method]) -> bool:
        return all(fits_an_isochron(sample, method.sizes, production) for method in methods)

    if result.unit.ranges:
        result = result if fit(methods) else result.noted("Warning: its range fits no isochron.")
    elif result.spans[0].low_ga >= OLDEST_GA:
        return replace(result, spans=()).withheld(_TOO_OLD.format("Its age"))
    else:
        narrowed = methods_for(widest.count, choose_ranges(sample, weighed, production))
        methods = narrowed if narrowed and fit(narrowed) else [widest]
        if not fit(methods) or may_be_far_off(sample, methods[0].sizes, weighed, production):
            return result.withheld(_MOVED_FAR if fit([widest]) else _MISFIT)
    beneath = [span_of(weigh(sample, method.sizes, production)) for method in methods[1:]]
    return replace(result, methods=methods, spans=[*result.spans, *beneath])


def _dated(result: Result, ages: Sequence[Age | None]) -> Result:
    found = [age for age in ages if age]
    if len(found) < len(ages):
        return result.noted("Craterstats could not date it: run its command to see why.")
    if max(age.ga if result.fits else age.under_ga for age in found) > OLDEST_GA:
        if not (result.unit.ranges and result.fits):
            return result.withheld(_TOO_OLD.format("Its age" if result.fits else "That limit"))
        result = result.noted("Warning: its range dates it as older than the body.")
    spans = [span.holding(age) for span, age in zip(result.spans, found, strict=True)]
    if len(spans) == 2:
        from_km = result.methods[1].sizes.low_km
        result = result.noted(f"Its craters from {from_km:g} km date older ground, of {spans[1]}.")
    return replace(result, ages=found, spans=spans)
