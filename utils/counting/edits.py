"""What corrections by hand do to a count (docs/map.md).

An edit names a place and a size, and never a row, so it also fits another survey of that ground.
It takes the catalogue's craters that it is about out of the count, and may put one of its own in.
pages/page/edits.js applies edits by the same rule.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from ..data.catalogue import COLUMNS
from ..data.gis_units import Unit
from ..geometry import Array, travel, unit_vectors
from ..geometry.outline import in_outline, outline_area_km2, polygons_of
from ..notes import number_of
from .edits_file import Circle, Edit, read_edits_file
from .source import Source
from .tally import Count, Uncounted, count_in

# Two circles are one crater if their centres and their diameters differ by at most these shares
# of the smaller diameter.
_SAME_CENTRE, _SAME_DIAMETER = 0.25, 0.3
_DONE = {"reject": "rejected", "accept": "accepted", "add": "added", "move": "moved or resized"}


class Correction(NamedTuple):
    """An edit of one crater, in the light of a catalogue."""

    number: int  # its place among the edits
    action: str
    row: int | None  # of the crater that it names, if the catalogue has that
    drawn: Circle | None
    taken: list[int]  # the rows that it takes out
    places: Array  # longitudes and latitudes of its craters' centres and rims


@dataclass(frozen=True)
class Edits:
    """With no arguments, there are none."""

    edits: Sequence[Edit] = ()
    standing: Sequence[Correction] = ()  # those that no other one overrules
    taken: Sequence[int] = ()
    left_out: shapely.Geometry = field(default_factory=shapely.Polygon)

    def applied_to(self, source: Source) -> Source:
        """An edit's own crater gets the row -1 for the first edit, -2 for the second, etc."""
        if not self.edits:
            return source
        listed = np.delete(source.craters, list(self.taken))
        own = [_as_record(one.drawn, -1 - one.number, source) for one in self.standing if one.drawn]
        return replace(source, craters=np.concatenate([listed, *own]).view(np.recarray))

    def count_in(self, unit: Unit, source: Source, *, count_marked: bool) -> Count | Uncounted:
        """Count what is left of a unit. `source` is the one that `applied_to` returned."""
        lost_km2, rest = 0.0, unit
        if unit.outline.intersects(self.left_out):
            lost_km2 = outline_area_km2(unit.outline & self.left_out, source.radius_km)
            rest = replace(unit, outline=polygons_of(unit.outline - self.left_out))
            if rest.outline.is_empty:
                return Uncounted(unit.name, lost_km2, ("Not counted: it is left out by hand.",))
        count = count_in(rest, source, count_marked=count_marked)
        if not (changes := self.changes_in(unit.outline, source.radius_km)):
            return count
        notes = (*count.notes, f"Corrected by hand: {changes}.")
        return replace(count, drawn_km2=count.drawn_km2 + lost_km2, notes=notes)

    def changes_in(self, outline: shapely.Geometry, radius_km: float) -> str:
        """Say what was done to the craters that touch an outline, and to its ground."""
        numbers = Counter(
            one.action
            for one in self.standing
            if (one.drawn or one.taken) and in_outline(outline, *one.places).any()
        )
        changes = [
            f"{number_of(numbers[action], 'crater')} {done}"
            for action, done in _DONE.items()
            if numbers[action]
        ]
        if outline.intersects(self.left_out):
            lost_km2 = outline_area_km2(outline & self.left_out, radius_km)
            changes.append(f"{float(f'{lost_km2:.3g}'):,.10g} km² of ground left out")
        return ", ".join(changes)

    def remarks(self, units: Sequence[Unit], radius_km: float) -> list[str]:
        if not self.edits:
            return []
        changes = self.changes_in(shapely.union_all([unit.outline for unit in units]), radius_km)
        remarks = [] if changes else ["No edit lies in a unit."]
        if changes and len(units) > 1:  # the note of a single unit says it
            remarks.append(f"Corrected by hand: {changes}.")
        unmatched = Counter(one.action for one in self.standing if one.row is None)
        if rejected := unmatched["reject"]:
            remarks.append(
                f"This catalogue lacks {number_of(rejected, 'rejected crater')}, at least with the "
                "same place and size. Check at the marks on the map that none is still counted."
            )
        if kept := unmatched["accept"] + unmatched["move"]:
            remarks.append(
                f"This catalogue lacks {number_of(kept, 'accepted or moved crater')}, which the "
                "edits add. Check on the map that none counts twice, under another size."
            )
        if overruled := sum(not edit.ground for edit in self.edits) - len(self.standing):
            remarks.append(
                f"Other edits of the same craters overrule {number_of(overruled, 'edit')}. The "
                "page's list of edits marks which."
            )
        return remarks


def read_edits(path: Path, source: Source) -> Edits:
    edits = read_edits_file(path, source.record, source.radius_km)
    corrections = [
        _correction(number, edit, source) for number, edit in enumerate(edits) if not edit.ground
    ]
    taken = sorted({row for one in corrections for row in one.taken})
    left_out = shapely.union_all([shapely.Polygon(), *(edit.ground for edit in edits)])
    return Edits(edits, _standing(corrections, source.radius_km), taken, left_out)


def _correction(number: int, edit: Edit, source: Source) -> Correction:
    taken = _rows_like(edit.named, source)[:1] if edit.named else []
    row, drawn = taken[0] if taken else None, edit.drawn
    if edit.action == "accept" and row is not None:
        drawn = Circle(*(source.craters[name][row] for name in COLUMNS))
    elif drawn:
        taken = taken + _rows_like(drawn, source)
    places = []
    for lon, lat, diameter_km in filter(None, (edit.named, drawn)):
        rim = travel(lon, lat, np.radians(np.arange(0, 360, 5)), diameter_km / 2 / source.radius_km)
        places.append(np.c_[[lon, lat], rim])
    return Correction(number, edit.action, row, drawn, taken, np.hstack(places))


def _standing(corrections: Sequence[Correction], radius_km: float) -> list[Correction]:
    """Of the edits of one crater, the last that keeps it stands, or else the last of all."""
    ranked = sorted(corrections, key=lambda one: one.action != "reject")
    rows = np.array([one.row for one in ranked], float)  # None becomes NaN, which equals nothing
    circles = np.array([one.drawn or [np.nan] * 3 for one in ranked])
    standing = []
    for place, one in enumerate(ranked):
        is_same = rows[place + 1 :] == rows[place]
        if one.drawn:
            lon, lat, sizes_km = circles[place + 1 :].T
            is_same |= np.isfinite(_unlikeness(one.drawn, lon, lat, sizes_km, radius_km))
        if not is_same.any():
            standing.append(one)
    return standing


def _rows_like(circle: Circle, source: Source) -> list[int]:
    """Return the craters that may be this one, with the most alike first."""
    near = source.near(circle.lon, circle.lat, circle.diameter_km)
    unlikeness = _unlikeness(circle, near.lon, near.lat, near.diameter_km, source.radius_km)
    order = np.argsort(unlikeness, kind="stable")
    return near.row[order[: np.isfinite(unlikeness).sum()]].tolist()


def _unlikeness(circle: Circle, lon: Array, lat: Array, sizes_km: Array, radius_km: float) -> Array:
    """It is infinite for each crater that cannot be this one."""
    offsets = unit_vectors(lon, lat) - unit_vectors(circle.lon, circle.lat)
    smaller_km = np.minimum(sizes_km, circle.diameter_km)
    apart = radius_km * np.linalg.norm(offsets, axis=1) / smaller_km
    unlike = np.abs(sizes_km - circle.diameter_km) / smaller_km
    return np.where((apart <= _SAME_CENTRE) & (unlike <= _SAME_DIAMETER), apart + unlike, np.inf)


def _as_record(circle: Circle, row: int, source: Source) -> np.recarray:
    crater = np.zeros(1, source.craters.dtype).view(np.recarray)
    crater.lon, crater.lat, crater.diameter_km = circle
    crater.confidence, crater.fraction, crater.row = np.nan, 1, row
    # It belongs to the catalogue that covers its size.
    size_km = np.array(circle.diameter_km)
    crater.catalogue = np.argmax([limit.sizes.hold(size_km) for limit in source.limits])
    return crater
