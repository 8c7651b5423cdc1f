"""Sentences on a whole count, for the terminal and the top of the page."""

from collections.abc import Sequence

import numpy as np

from ..data.catalogue_placeless import NO_BODY_KM, is_placeless
from ..notes import number_of
from ..runs.tool_settings import Counting
from .ages import body_of
from .results import Result
from .source import Source
from .tally import SIZES_NEEDED, Count

_MOST_UNITS_PRINTED = 10
_MOST_AGES_PRINTED = 20  # those of a larger map are only in its table
_YOUNG_GA = 1


def remarks_on(results: Sequence[Result], source: Source, settings: Counting) -> list[str]:
    counts = [result.count for result in results if isinstance(result.count, Count)]
    remarks, least_km = list(source.remarks), source.coverage.sizes.low_km
    threshold = source.threshold
    if levels := threshold.around:
        totals = [
            f"{sum(count.number(least_km, level) for count in counts):,.0f} at {level:g}"
            for level in levels
        ]
        remarks.append(
            f"Counted at {threshold}, {threshold.reason}. The number of craters from "
            f"{least_km:.3g} km up depends on that cut: it is {', '.join(totals)}."
        )
    if settings.convention == "complete":
        remarks.append(
            "This count includes worn craters. Chronologies are calibrated on counts that leave "
            "most of those out, so ages from it may be too old."
        )
    elif source.is_photograph:
        remarks.append(
            "The craters were found in a photograph, whose sun decides how many shallow ones show."
        )
    elif source.record.get("trusted_diameter_km"):
        remarks.append(
            "The count is meant to match those that chronologies are calibrated on, which leave "
            "out most worn craters. It cannot know how many worn craters a unit has."
        )
    if doubt := source.record.get("completeness_doubt"):
        remarks.append(doubt)
    if is_placeless(source.record):
        remarks.append(
            "The picture has no place, so all longitudes and latitudes here are nominal."
        )
    if source.radius_km == NO_BODY_KM:
        remarks.append("Its body is not known. For an age, give --chronology or --body.")
    elif not body_of(source.radius_km):
        remarks.append(
            f"Craterstats has no chronology for a body of radius {source.radius_km:g} km. In each "
            "command, put your own in the place of CHRONOLOGY."
        )
    if np.isfinite(high_km := source.coverage.sizes.high_km):
        remarks.append(
            f"Craters of {high_km:.4g} km and more are not covered, so N(D) is empty above "
            f"{high_km / SIZES_NEEDED:.3g} km."
        )
    if coarse := sum(result.datable_from_ga > _YOUNG_GA for result in results):
        remarks.append(
            f"A young surface could hide: in {number_of(coarse, 'unit')}, the complete sizes are "
            f"too large to date a surface of {_YOUNG_GA} Ga. A unit that is younger than its "
            "datable_from_ga gets the age of the ground beneath, and needs finer pixels."
        )
    if uncounted := len(results) - len(counts):
        remarks.append(f"{number_of(uncounted, 'unit')} could not be counted. The notes say why.")
    return remarks


def what_ranges_include(source: Source) -> str:
    sizes = "the uncertainty in which diameters are complete"
    if not source.number_error:
        return f"the Poisson error and {sizes}"
    return (
        f"the Poisson error, {sizes}, and the detector's error of {source.number_error:.0%} in "
        "the number of craters"
    )


def ages_in_words(results: Sequence[Result]) -> list[str]:
    dated = [result for result in results if result.spans]
    if len(dated) > _MOST_AGES_PRINTED:
        return [
            f"The 95% ranges of {len(dated):,} ages are age_low_ga to age_high_ga in counts.csv"
        ]
    return [
        f"Model age of {one.unit.name!r}: {one.age_in_words}{'; read its notes' * bool(one.notes)}"
        for one in dated
    ]


def unit_notes(results: Sequence[Result]) -> list[str]:
    """Return a line for each unit that has notes, with any warnings foremost."""
    noted = [result for result in results if result.notes]
    noted.sort(key=lambda one: not any(note.startswith(("Warning", "Not")) for note in one.notes))
    return [f"{one.count.unit!r}: {' '.join(one.notes)}" for one in noted]


def first_unit_notes(results: Sequence[Result]) -> list[str]:
    """Return as many as suit a terminal."""
    lines = unit_notes(results)
    first, more = lines[:_MOST_UNITS_PRINTED], len(lines[_MOST_UNITS_PRINTED:])
    return [*first, f"The table has notes on {number_of(more, 'more unit')}."] if more else first
