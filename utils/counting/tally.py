"""The craters of one unit, and their densities."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ..data.craterstats_reading import FinishedCount
from ..data.gis_units import Unit
from ..geometry import Array
from ..geometry.outline import (
    in_outline,
    outline_area_km2,
    outline_of_regions,
    polygons_of,
    region_around,
)
from ..notes import number_of
from .coverage import share_with_data
from .ground import Ground
from .limits import Sizes
from .source import Source

_NEGLIGIBLE = 1e-4  # a share of a unit's area
_NOTED = 0.005  # less is only in the table, as the cells along any ragged edge lose about as much
_LEAST_AREA_KM2 = 1e-8
# N(D) needs craters up to this many times D. Larger ones would add about 1%.
SIZES_NEEDED = 10


@dataclass(frozen=True)
class Count:
    unit: str
    ground: Ground  # the part of the unit that the catalogue covers
    area_km2: float  # of that, less its narrow gaps
    drawn_km2: float  # of the whole unit
    candidates: np.recarray  # marked or not, at any confidence, each with its `fraction`
    min_confidence: float
    count_marked: bool
    complete: Sizes | None  # None if no size is complete, or the unit is too small to tell
    notes: tuple[str, ...]
    finished: FinishedCount | None = None
    with_clusters: "Count | None" = None  # the count that this one was cut from

    @cached_property
    def craters(self) -> np.recarray:
        return self.at(self.min_confidence)

    @property
    def is_centred(self) -> bool:
        """Whether it is dated by the craters that are centred in it, each counted whole."""
        return self.finished is None or (self.finished.is_ours and not self.finished.is_buffered)

    @property
    def perimeter_km(self) -> float:
        return (self.finished and self.finished.perimeter_km) or self.ground.perimeter_km

    @property
    def left_out_km2(self) -> float:
        lost_km2 = self.drawn_km2 - self.area_km2
        return lost_km2 if lost_km2 > _NEGLIGIBLE * self.drawn_km2 else 0

    def counts_at(self, min_confidence: float) -> Array:
        """Say which of the candidates count."""
        faint = self.candidates.confidence < min_confidence
        return ~(faint | (self.candidates.marked & (not self.count_marked)))

    def at(self, min_confidence: float) -> np.recarray:
        return self.candidates[self.counts_at(min_confidence)].view(np.recarray)

    def number(self, least_km: float, min_confidence: float | None = None) -> float:
        craters = self.craters if min_confidence is None else self.at(min_confidence)
        return float(craters.fraction[craters.diameter_km >= least_km].sum())

    def is_complete_from(self, km: float) -> bool:
        sizes = self.complete
        return sizes is not None and sizes.low_km <= km <= sizes.high_km / SIZES_NEEDED

    def row(self, diameters_km: Iterable[float]) -> dict[str, Any]:
        row = {"unit": self.unit, "area_km2": self.area_km2, "craters": self.number(0)}
        row |= {"perimeter_km": self.perimeter_km, "left_out_km2": float(self.left_out_km2)}
        for km in diameters_km:
            number = self.number(km) if self.is_complete_from(km) else np.nan
            row[f"n{km:g}_per_km2"] = number / self.area_km2
            # With none, one crater's density stands for the error, which is not zero.
            row[f"n{km:g}_error_per_km2"] = np.sqrt(np.maximum(number, 1)) / self.area_km2
        return row


@dataclass(frozen=True)
class Uncounted:
    """A unit that gets a row, but no count."""

    unit: str
    drawn_km2: float
    notes: tuple[str, ...]

    def row(self, diameters_km: Iterable[float]) -> dict[str, Any]:
        row = {"unit": self.unit, "area_km2": 0.0, "craters": np.nan}
        row |= {"perimeter_km": np.nan, "left_out_km2": self.drawn_km2}
        for km in diameters_km:
            row[f"n{km:g}_per_km2"] = row[f"n{km:g}_error_per_km2"] = np.nan
        return row


def count_in(unit: Unit, source: Source, *, count_marked: bool) -> Count | Uncounted:
    if unit.outline.is_empty:
        why = f"Not counted: its outline is broken, as {unit.faults[0]}. Mend it in your GIS."
        return Uncounted(unit.name, np.nan, (why,))
    radius_km, limit = source.radius_km, source.coverage.ground
    drawn_km2 = outline_area_km2(unit.outline, radius_km)
    if drawn_km2 < _LEAST_AREA_KM2:
        return Uncounted(unit.name, drawn_km2, ("Not counted: it is a sliver with no area.",))
    is_whole = limit is None or limit.covers(unit.outline)
    covered = unit.outline if is_whole else polygons_of(unit.outline & limit)
    covered_km2 = drawn_km2 if is_whole else outline_area_km2(covered, radius_km)
    area_km2 = covered_km2 and covered_km2 * share_with_data(source.gaps, covered)
    if area_km2 < max(_NEGLIGIBLE * drawn_km2, _LEAST_AREA_KM2):
        place = region_around(unit.outline)
        why = f"Not counted: it lies outside the ground that is covered, at {place}."
        return Uncounted(unit.name, drawn_km2, (why,))
    ground = Ground(covered, radius_km)
    if ground.shape.is_empty:
        return Uncounted(unit.name, drawn_km2, ("Not counted: it is a sliver with no width.",))

    craters = source.near(ground.plane.lon, ground.plane.lat, ground.reach_km)
    craters.fraction = ground.fractions(craters)
    craters = craters[craters.fraction > 0].view(np.recarray)
    older = (ground if is_whole else Ground(unit.outline, radius_km)).is_held_by(craters)
    holders, craters = craters[older].view(np.recarray), craters[~older].view(np.recarray)
    _make_up_for_edges(craters, covered, source)

    confidence, complete = source.threshold.confidence, source.coverage.sizes_in(covered)
    count = Count(
        unit.name, ground, area_km2, drawn_km2, craters, confidence, count_marked, complete, ()
    )
    notes = [*_notes_on_ground(count, unit), *_notes_on_craters(count, holders)]
    if complete and _is_sliver(count, complete.low_km):
        notes.append(
            "It has no density or age: it is a sliver, or too small for the smallest craters "
            f"that the catalogue holds in full ({complete.low_km:.3g} km)."
        )
        return replace(count, complete=None, notes=tuple(notes))
    return replace(count, notes=(*notes, *_notes_on_sizes(count, source)))


def count_finished(unit: Unit, source: Source, finished: FinishedCount) -> Count:
    """A count that is given as its own area keeps its craters, fractions, area and perimeter."""
    ground, craters = Ground(unit.outline, source.radius_km), source.craters.copy()
    craters.fraction = finished.fractions
    area_km2, notes = finished.area_km2 or ground.area_km2, []
    measures = [("area", finished.area_km2, ground.area_km2, "km²")]
    measures += [("perimeter", finished.perimeter_km, ground.perimeter_km, "km")]
    for name, stated, measured, measure in measures:
        if stated and abs(stated / measured - 1) > 0.01:
            notes.append(
                f"Its stated {name} of {stated:,.6g} {measure} is used, though that of its "
                f"outline is {measured:,.6g} {measure}."
            )
    complete = source.coverage.sizes_in(unit.outline)
    count = Count(unit.name, ground, area_km2, area_km2, craters, 0, True, complete, (), finished)
    return replace(count, notes=(*notes, *_notes_on_sizes(count, source)))


def _make_up_for_edges(craters: np.recarray, outline: shapely.Geometry, source: Source) -> None:
    """Craters centred beyond a catalogue's edge are missing, so those within count for more."""
    for number, limit in enumerate(source.limits):
        own = craters.catalogue == number
        if limit.sought is None or not own.any():
            continue
        reach_deg = np.degrees(craters.diameter_km[own].max() / source.radius_km)
        around = outline_of_regions([region_around(outline).padded(reach_deg)])
        if limit.sought.covers(around) or not (near := polygons_of(limit.sought & around)).area:
            continue
        seen = Ground(near, source.radius_km).fractions(craters[own].view(np.recarray))
        craters.fraction[own] /= np.maximum(seen, craters.fraction[own])


def _is_sliver(count: Count, smallest_km: float) -> bool:
    mean_width_km = 2 * count.ground.area_km2 / count.ground.perimeter_km
    return count.ground.width_km < 1.25 * smallest_km or mean_width_km < 0.02 * smallest_km


def _notes_on_ground(count: Count, unit: Unit) -> list[str]:
    notes = []
    if unit.faults:
        notes.append(
            f"{len(unit.faults)} of its polygons could not be read, as {unit.faults[0]}, and the "
            "count is of the rest."
        )
    if (share := count.left_out_km2 / count.drawn_km2) >= _NOTED:
        notes.append(f"{share:.1%} of it is left out, as the catalogue does not cover that ground.")
    return notes


def _notes_on_craters(count: Count, holders: np.recarray) -> list[str]:
    notes = []
    sizes_km = np.sort(holders.diameter_km[~(holders.confidence < count.min_confidence)])
    if len(sizes_km):
        listed = ", ".join(f"{km:.4g}" for km in sizes_km[:5]) + " and more" * (len(sizes_km) > 5)
        notes.append(f"It lies in a crater of {listed} km, older than the unit and not counted.")
    if marked := count.candidates.marked.sum():
        fate = "included" if count.count_marked else "left out; --count-marked counts them"
        notes.append(f"The counter marked {number_of(marked, 'crater')}. Those are {fate}.")
    return notes


def _notes_on_sizes(count: Count, source: Source) -> list[str]:
    sizes, notes = count.complete, []
    if sizes is None:
        return ["It has no density or age: no size of crater is complete over all of it."]
    if sizes.low_km > source.coverage.sizes.low_km:
        cause = "Some of its DEM is coarser" if source.record else "Some of it is less well covered"
        notes.append(f"{cause}, so it is counted from {sizes.low_km:.3g} km.")
    if sizes.high_km < source.coverage.sizes.high_km:
        notes.append(f"Craters of {sizes.high_km:.4g} km and more are not covered here.")
    if source.voids and not count.finished:
        lon, lat = region_around(count.ground.outline).lattice(60)
        inside = in_outline(count.ground.outline, lon, lat)
        points = (lon[inside], lat[inside]) if inside.any() else count.ground.rings[0][0][::20].T
        if lacking := source.voids.sizes_lacking(*points):
            notes.append(
                f"Warning: it lies, at least in part, beyond all of the catalogue's craters of "
                f"{lacking}. If nobody counted those here, its densities and age are too low: "
                "state the catalogue's limits with --complete-region or --complete-from."
            )
    return notes
