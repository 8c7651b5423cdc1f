"""`edits.json`, which a page's map saves and loads (docs/formats.md)."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..data.catalogue_placeless import from_pixels, is_placeless
from ..errors import InputError
from ..geometry import body_name, same_body, wrap_longitude
from ..geometry.outline import outline_of
from ..notes import note
from ..runs.files import atomic, check_format, fingerprint, format_header

_REMEDY = "mend it, or save the edits again from the page"


class Circle(NamedTuple):
    lon: float
    lat: float
    diameter_km: float


class Edit(NamedTuple):
    written: Mapping[str, Any]  # as the file has it
    named: Circle | None = None  # the catalogue's crater that it is about
    drawn: Circle | None = None  # the crater that must be counted
    ground: shapely.Geometry | None = None

    @property
    def action(self) -> str:
        return self.written["action"]


def edits_header(record: Mapping[str, Any], radius_km: float) -> dict[str, Any]:
    """Return the start of a file of edits to a catalogue, with what a page needs to check one."""
    if not is_placeless(record):
        return {"header": format_header("edits") | {"radius_km": radius_km}}
    known = _fingerprints_of_picture(record)
    picture = {"picture": record["settings"]["dem"], "picture_fingerprint": known[0]}
    return {"header": format_header("edits") | picture, "fingerprints": known}


def _fingerprints_of_picture(record: Mapping[str, Any]) -> list[str]:
    """Earlier surveys recorded only the second, which also changes with the scale and the code."""
    return list(filter(None, [record.get("picture_fingerprint"), record["source_files"][0]]))


def read_edits_file(path: Path, record: Mapping[str, Any], radius_km: float) -> list[Edit]:
    """`record` is that of the catalogue which the edits must be of."""
    held = _read(path)
    _check_subject(held, record, radius_km, path)
    edits: list[Edit] = []
    for number, written in enumerate(held["edits"], 1):
        if written in held["edits"][: number - 1]:  # as it may be where two files were joined
            continue
        try:
            edits.append(_edit(written, record, radius_km))
        except ValueError as error:
            raise InputError(f"{path}, edit {number}: {error}: {_REMEDY}.") from None
    return edits


def copy_edits(path: Path, folder: Path) -> None:
    """Give a count its own copy. That is a person's work, so not even --overwrite deletes one."""
    copy, content = folder / "edits.json", path.read_bytes()
    if copy.is_file() and copy.read_bytes() != content:
        kept = folder / "kept" / f"edits_{fingerprint(copy)}.json"
        kept.parent.mkdir(exist_ok=True)
        copy.replace(kept)
        note(f"{copy} held other corrections, which are now in {kept}.")
    with atomic(copy) as scratch:
        scratch.write_bytes(content)


def _read(path: Path) -> dict[str, Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise InputError(f"{path} gives one key twice: to join files, load each on the page.")
        return dict(pairs)

    if not path.is_file():
        raise InputError(f"There is no file of edits at {path}: a browser saves it in Downloads.")
    try:
        held = json.loads(path.read_bytes(), object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: it is not JSON: {_REMEDY}.") from None
    except UnicodeDecodeError:
        held = None
    match held:
        case {"format_version": int() | float(), "edits": list()}:
            check_format(held, "edits", path)
            return held
    raise InputError(f"{path} holds no edits: give a file that a page's map saved.")


def _check_subject(
    held: Mapping[str, Any], record: Mapping[str, Any], radius_km: float, path: Path
) -> None:
    remedy = "give the edits of this catalogue"
    picture = record["settings"]["dem"] if is_placeless(record) else None
    if picture and "picture_fingerprint" in held:
        if held["picture_fingerprint"] not in _fingerprints_of_picture(record):
            raise InputError(
                f"{path} was made on another picture than this {picture}: {remedy}. If the picture "
                "is the same, delete the line picture_fingerprint from the file."
            )
    elif held.get("picture") != picture:
        raise InputError(
            f"{path} is of {held.get('picture') or 'a map'}, but the catalogue is of "
            f"{picture or 'a map'}: {remedy}."
        )
    elif picture:
        note(f"Warning: {path} knows its picture only by name. Check that it is this {picture}.")
    elif not _is_number(held.get("radius_km")):
        raise InputError(f"{path} does not give its body's radius_km as a number: {_REMEDY}.")
    elif not same_body(radius_km, held["radius_km"]):
        raise InputError(
            f"{path} has a radius_km of {held['radius_km']}, but the craters are on "
            f"{body_name(radius_km)}: {remedy}."
        )


def _edit(written: Any, record: Mapping[str, Any], radius_km: float) -> Edit:
    match written:
        case {"action": "reject"}:
            return Edit(written, named=_circle(written, record, radius_km))
        case {"action": "accept"}:
            circle = _circle(written, record, radius_km)
            return Edit(written, circle, circle)
        case {"action": "add"}:
            return Edit(written, drawn=_circle(written, record, radius_km))
        case {"action": "move", "to": dict(to)}:
            named, drawn = (_circle(one, record, radius_km) for one in (written, to))
            return Edit(written, named, drawn)
        case {"action": "move"}:
            raise ValueError('it lacks "to", the crater as it should be')
        case {"action": "leave out", "corners": [_, _, _, *_] as corners}:
            places = np.array([_place(corner, record) for corner in corners])
            return Edit(written, ground=outline_of([(places, False)]))
        case {"action": "leave out"}:
            raise ValueError("it has fewer than three corners")
    raise ValueError("its action is not reject, accept, add, move or leave out")


def _circle(written: Mapping[str, Any], record: Mapping[str, Any], radius_km: float) -> Circle:
    names, km_per_unit = ["lon", "lat", "diameter_km"], 1
    if is_placeless(record):
        names = ["x_px", "y_px", "diameter_px"]
        km_per_unit = record["settings"]["metres_per_px"] / 1000
    for name in names:
        if not _is_number(written.get(name)):
            raise ValueError(f"it has no number for {name}")
    x, y, size = (written[name] for name in names)
    if not 0 < size * km_per_unit < np.pi * radius_km:
        raise ValueError(f"{size} is not a crater's diameter")
    return Circle(*_place([x, y], record), size * km_per_unit)


def _place(pair: Any, record: Mapping[str, Any]) -> tuple[float, float]:
    match pair:
        case [x, y] if _is_number(x) and _is_number(y):
            lon, lat = from_pixels(x, y, record) if is_placeless(record) else (x, y)
            if abs(lon) <= 360 and abs(lat) <= 90:
                return float(wrap_longitude(lon)), lat
    raise ValueError(f"{json.dumps(pair)} is not a place")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e15
