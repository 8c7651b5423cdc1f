"""Corrections by hand, as a page's map saves them (docs/formats.md).

An edit names a place and a size, and never a row, so it also fits another survey of that ground.
pages/page/edits.js applies edits by the same rule.
"""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..data.catalogue_placeless import from_pixels, is_placeless
from ..data.gis_units import Unit
from ..errors import InputError
from ..geometry import Array, body_name, same_body, travel, unit_vectors, wrap_longitude
from ..geometry.outline import in_outline, outline_area_km2, outline_of, polygons_of
from ..runs.files import check_format
from .source import Source
from .tally import Count, Uncounted, count_in

# Two circles are one crater if their centres and their diameters differ by at most these shares
# of the smaller diameter.
_SAME_CENTRE, _SAME_DIAMETER = 0.25, 0.3
_DONE = {"reject": "rejected", "accept": "accepted", "add": "added", "move": "moved or resized"}
_REMEDY = "mend it, or save the edits again from the page"


class Circle(NamedTuple):
    lon: float
    lat: float
    diameter_km: float


class Edit(NamedTuple):
    action: str
    named: Circle | None = None  # the catalogue's crater that it is about
    drawn: Circle | None = None  # the crater that must be counted
    ground: shapely.Geometry | None = None
    places: Array = np.empty((2, 0))  # longitudes and latitudes of its craters' centres and rims


@dataclass(frozen=True)
class Edits:
    """With no arguments, there are none."""

    written: Sequence[Mapping[str, Any]] = ()  # as the file has them
    edits: Sequence[Edit] = ()
    taken: Mapping[int, int] = field(default_factory=dict)  # an edit's number, by catalogue row
    left_out: shapely.Geometry = field(default_factory=shapely.Polygon)

    def applied_to(self, source: Source) -> Source:
        """A crater that was drawn gets the row -1 for the first edit, -2 for the second, etc."""
        if not self.edits:
            return source
        craters, is_kept = source.craters.copy(), np.ones(len(source.craters), bool)
        for row, number in self.taken.items():
            if self.edits[number].action == "accept":
                craters.confidence[row], craters.marked[row] = np.nan, False
            else:
                is_kept[row] = False
        drawn = [
            _as_record(edit.drawn, -1 - number, source)
            for number, edit in enumerate(self.edits)
            if edit.drawn and not (edit.action == "accept" and number in self._found)
        ]
        return replace(source, craters=np.concatenate([craters[is_kept], *drawn]).view(np.recarray))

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
        numbers: Counter[str] = Counter()
        for number, edit in enumerate(self.edits):
            if edit.action != "reject" or number in self._found:
                numbers[edit.action] += bool(in_outline(outline, *edit.places).any())
        changes = [
            f"{numbers[action]:,} crater{'s' * (numbers[action] > 1)} {done}"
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
        remarks = [f"Corrected by hand: {changes}." if changes else "No edit lies in a unit."]
        unmatched = Counter(
            edit.action for number, edit in enumerate(self.edits) if number not in self._found
        )
        if rejected := unmatched["reject"]:
            remarks.append(
                f"{rejected:,} rejected crater(s) are not in this catalogue, at least with the "
                "place and size that they had. The map marks them: check that they are gone."
            )
        if kept := unmatched["accept"] + unmatched["move"]:
            remarks.append(
                f"{kept:,} accepted or moved crater(s) are not in this catalogue, and count as the "
                "edits give them. Check on the map that none counts twice, under another size."
            )
        return remarks

    @cached_property
    def _found(self) -> set[int]:
        """The numbers of the edits that have a crater in the catalogue."""
        return set(self.taken.values())


def read_edits(path: Path, source: Source) -> Edits:
    record = _read(path)
    _check_ground(record, source, path)
    edits, distinct = [], []
    for number, written in enumerate(record["edits"], 1):
        if written in distinct:  # as it may be where two files were joined
            continue
        distinct.append(written)
        try:
            edits.append(_with_places(_edit(written, source), source.radius_km))
        except KeyError as error:
            raise InputError(f"{path}, edit {number}: it lacks {error}: {_REMEDY}.") from None
        except (ValueError, TypeError, OverflowError) as error:
            raise InputError(f"{path}, edit {number}: {error}: {_REMEDY}.") from None
    left_out = shapely.union_all([shapely.Polygon(), *(edit.ground for edit in edits)])
    return Edits(distinct, edits, _taken(edits, source), left_out)


def _read(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"There is no file of edits at {path}: a browser saves it in Downloads.")
    try:
        record = dict(json.loads(path.read_bytes(), parse_constant=str))
        check_format(record, "edits", path)
        return record | {"edits": [dict(edit) for edit in record["edits"]]}
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: it is not JSON: {_REMEDY}.") from None
    except (ValueError, TypeError, KeyError):
        raise InputError(f"{path} holds no edits: give a file that a page's map saved.") from None


def _check_ground(record: Mapping[str, Any], source: Source, path: Path) -> None:
    picture = source.record["settings"]["dem"] if is_placeless(source.record) else None
    if record.get("picture") != picture:
        raise InputError(
            f"{path} is of {record.get('picture') or 'a map'}, but the catalogue is of "
            f"{picture or 'a map'}: give the edits of this catalogue."
        )
    radius_km: Any = record.get("radius_km")
    if not (picture or (_is_number(radius_km) and same_body(source.radius_km, radius_km))):
        raise InputError(
            f"{path} has a radius_km of {radius_km}, but the craters are on "
            f"{body_name(source.radius_km)}: give the edits of this catalogue."
        )


def _edit(written: Mapping[str, Any], source: Source) -> Edit:
    match action := written["action"]:
        case "reject":
            return Edit(action, named=_circle(written, source))
        case "accept":
            return Edit(action, named=_circle(written, source), drawn=_circle(written, source))
        case "add":
            return Edit(action, drawn=_circle(written, source))
        case "move":
            return Edit(action, _circle(written, source), _circle(written["to"], source))
        case "leave out":
            corners = np.array([_place(corner, source) for corner in written["corners"]])
            if len(corners) < 3:
                raise ValueError("it has fewer than three corners")
            return Edit(action, ground=outline_of([(corners, False)]))
    raise ValueError(f"its action is {action!r}, and not {', '.join(_DONE)} or leave out")


def _with_places(edit: Edit, radius_km: float) -> Edit:
    places = [edit.places]
    for lon, lat, diameter_km in filter(None, (edit.named, edit.drawn)):
        rim = travel(lon, lat, np.radians(np.arange(0, 360, 5)), diameter_km / 2 / radius_km)
        places.append(np.c_[[lon, lat], rim])
    return edit._replace(places=np.hstack(places))


def _circle(written: Mapping[str, Any], source: Source) -> Circle:
    if is_placeless(source.record):
        x, y, size = written["x_px"], written["y_px"], written["diameter_px"]
        km_per_unit = source.record["settings"]["metres_per_px"] / 1000
    else:
        x, y, size, km_per_unit = written["lon"], written["lat"], written["diameter_km"], 1
    if not (_is_number(size) and 0 < size * km_per_unit < np.pi * source.radius_km):
        raise ValueError(f"{size!r} is not a crater's diameter")
    return Circle(*_place([x, y], source), size * km_per_unit)


def _place(pair: Sequence[Any], source: Source) -> tuple[float, float]:
    if len(pair) == 2 and all(map(_is_number, pair)):
        lon, lat = pair
        if is_placeless(source.record):
            lon, lat = from_pixels(pair[0], pair[1], source.record)
        if abs(lon) <= 360 and abs(lat) <= 90:
            return float(wrap_longitude(lon)), lat
    raise ValueError(f"{pair} is not a place")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _taken(edits: Sequence[Edit], source: Source) -> dict[int, int]:
    """A crater answers to one edit. One that was drawn replaces a detection of the same crater."""
    named = [(number, edit.named) for number, edit in enumerate(edits)]
    drawn = [(number, edit.drawn) for number, edit in enumerate(edits) if edit.action != "accept"]
    taken: dict[int, int] = {}
    for number, circle in (*named, *drawn):
        free = [row for row in _rows_like(circle, source) if row not in taken] if circle else []
        if free:
            taken[free[0]] = number
    return taken


def _rows_like(circle: Circle, source: Source) -> list[int]:
    """Return the craters that may be this one, with the most alike first."""
    near = source.near(circle.lon, circle.lat, circle.diameter_km)
    offsets = unit_vectors(near.lon, near.lat) - unit_vectors(circle.lon, circle.lat)
    smaller_km = np.minimum(near.diameter_km, circle.diameter_km)
    apart = source.radius_km * np.linalg.norm(offsets, axis=1) / smaller_km
    unlike = np.abs(near.diameter_km - circle.diameter_km) / smaller_km
    is_same = (apart <= _SAME_CENTRE) & (unlike <= _SAME_DIAMETER)
    return near.row[is_same][np.argsort((apart + unlike)[is_same], kind="stable")].tolist()


def _as_record(circle: Circle, row: int, source: Source) -> np.recarray:
    crater = np.zeros(1, source.craters.dtype).view(np.recarray)
    crater.lon, crater.lat, crater.diameter_km = circle
    crater.confidence, crater.fraction, crater.row = np.nan, 1, row
    # It belongs to the catalogue that covers its size.
    size_km = np.array(circle.diameter_km)
    crater.catalogue = np.argmax([limit.sizes.hold(size_km) for limit in source.limits])
    return crater
