"""Reading the outlines that craters are counted in: named units of a GIS file, or an `.scc`."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import pyproj
import shapely

from ..errors import InputError
from ..geometry import EARTH_KM, body_name, check_body, same_body
from ..geometry.crs import crs_radius_km, is_earth, is_planetographic, planetographic_warning
from ..geometry.outline import in_outline, outline_on_map, polygons_of
from ..notes import number_of
from .craterstats_reading import craterstats_outline, craterstats_radius_km
from .gis_craters import partner_of
from .gis_layers import Layer, opened, unit_layer

# Fields in lower case, without punctuation, in order of preference. Symbols come first, as two
# units of different ages often share a name. A shapefile cuts a field's name to ten letters.
_NAME_FIELDS = (
    r"mapunit|(map|geo)?unit(sym|code|abb).*|geo(l|logic)?unit",
    r"(first)?unit",
    r"(map)?symbol",
    r"name",
    r"unitname",
    r"areaname",
    r"label",
)
_TEXT_ENDINGS = (".scc", ".diam")


@dataclass(frozen=True)
class Unit:
    name: str
    outline: shapely.Geometry  # in degrees; empty if none of its polygons could be read
    faults: tuple[str, ...] = ()  # one for each polygon that could not be read
    ranges: str = ""  # the diameters to date it from, as the map gives them


def units_crs(path: Path, layer_name: str | None = None) -> pyproj.CRS | None:
    if not path.exists():
        raise InputError(f"There is no file of outlines at {path}: check --area.")
    if path.suffix.lower() in _TEXT_ENDINGS:
        return None
    with opened(path) as layers:
        return unit_layer(layers, path, layer_name).read(most=1).crs


def units_radius_km(path: Path, layer_name: str | None = None) -> float | None:
    """Return the radius of the body that a file of outlines says it is of."""
    crs = units_crs(path, layer_name)
    if path.suffix.lower() in _TEXT_ENDINGS:
        return craterstats_radius_km(path)
    return crs_radius_km(crs)


def read_units(
    path: Path,
    radius_km: float,
    name_field: str | None = None,
    layer_name: str | None = None,
    range_field: str | None = None,
) -> tuple[list[Unit], list[str]]:
    """Return a map's units, and sentences that say how it was read.

    Features of one name make one unit. A map is refused only if it has no usable polygon.
    """
    if stated_km := units_radius_km(path, layer_name):
        check_body(path, stated_km, radius_km, "give outlines on the craters' body")
    if path.suffix.lower() in _TEXT_ENDINGS:
        if range_field:
            raise InputError(f"{path} has no fields: leave out --range-field, or give a GIS file.")
        if not (outline := craterstats_outline(path)):
            raise InputError(f"{path} has no unit_boundary: give a file with an outline.")
        return [Unit(path.stem, outline)], []
    path = partner_of(path, "crater", "area") or path
    with opened(path) as layers:
        layer = unit_layer(layers, path, layer_name).read()
    remarks = _check_crs(layer.crs, path, radius_km)
    if len(layers) > 1 and not layer_name:
        remarks.append(
            f"The units are read from the layer {layer.name}, one of {len(layers)} in "
            f"{path.name}. --layer chooses another."
        )
    field = _name_field(layer, path, name_field)
    names = _names(layer, path, field)
    units = _units(layer, names, path)
    if range_field:
        units = _with_ranges(units, names, _texts(layer, _field(layer, path, range_field)))
    if field and not name_field:
        remarks.append(
            f"The units are named by the field {field}, which gives "
            f"{number_of(len(units), 'unit')}. --name-field chooses another."
        )
    return units, remarks


def outline_beside(path: Path) -> shapely.Geometry | None:
    """Return the polygons of NAME_AREA.shp, which counters' tools keep beside NAME_CRATER.shp."""
    if not (beside := partner_of(path, "crater", "area")):
        return None
    with opened(beside) as layers:
        layer = layers[0].read()
    return _units(layer, [beside.stem] * len(layer), beside)[0].outline if len(layer) else None


def _check_crs(crs: pyproj.CRS | None, path: Path, radius_km: float) -> list[str]:
    if is_planetographic(crs):
        return [planetographic_warning(path.name)]
    if not crs or not is_earth(crs) or same_body(radius_km, EARTH_KM):
        return []
    if crs.is_projected:
        raise InputError(f"{path} is a map of the Earth: save it in the body's own CRS.")
    if path.suffix.lower() in (".geojson", ".json"):  # those say so by default
        return []
    return [f"{path.name} has the Earth's CRS: its degrees are taken for {body_name(radius_km)}."]


def _texts(layer: Layer, field: str) -> list[str]:
    values = layer.values[layer.header.index(field)]
    return ["" if pd.isna(value) else str(value).strip() for value in values]


def _field(layer: Layer, path: Path, asked: str) -> str:
    named = [field for field in layer.header if field.lower() == asked.lower()]
    if not named:
        raise InputError(f"{path} has no field {asked}: choose one of {', '.join(layer.header)}.")
    return named[0]


def _with_ranges(units: list[Unit], names: list[str], texts: list[str]) -> list[Unit]:
    """Any feature of a unit may give its range. Those that disagree are all kept, to be refused."""
    given: dict[str, set[str]] = defaultdict(set)
    for name, text in zip(names, texts, strict=True):
        given[name].add(text)
    return [replace(unit, ranges=" or ".join(sorted(given[unit.name] - {""}))) for unit in units]


def _name_field(layer: Layer, path: Path, asked: str | None) -> str | None:
    if asked:
        return _field(layer, path, asked)
    filled = [field for field in layer.header if any(_texts(layer, field))]
    known = [
        field
        for pattern in _NAME_FIELDS
        for field in filled
        if re.fullmatch(pattern, re.sub(r"[\W_]", "", field.lower()))
    ]
    if len(known) > 1 and known[0].lower() == "symbol":
        # A bare "symbol" may be a drawing style, which several units share.
        return max(known[:2], key=lambda field: len(set(_texts(layer, field))))
    worded = [field for field in filled if layer.values[layer.header.index(field)].dtype == object]
    return next(iter(known + worded), None)


def _names(layer: Layer, path: Path, field: str | None) -> list[str]:
    given = _texts(layer, field) if field else [""] * len(layer)
    # The polygons of a counter's _AREA file are one count, unless they have names.
    stem, counters = re.subn("(?i)(?<=.)_area$", "", path.stem)
    alone = counters or len(layer) == 1
    return [name or (stem if alone else f"{stem} {row}") for row, name in enumerate(given, 1)]


def _units(layer: Layer, names: list[str], path: Path) -> list[Unit]:
    if layer.shapes is None or all(stored is None for stored in layer.shapes):
        raise InputError(f"{path} holds no polygons: draw at least one unit.")
    outlines: dict[str, list[shapely.Geometry]] = defaultdict(list)
    faults: dict[str, list[str]] = defaultdict(list)
    for name, stored in zip(names, layer.shapes, strict=True):
        parts = outlines[name]  # so that a unit with no sound polygon is listed too
        if stored is None:  # what a GIS leaves of a deleted feature, or GDAL of a damaged one
            faults[name].append("its shape is missing or damaged")
            continue
        shape = shapely.from_wkb(stored, on_invalid="ignore")
        for polygon in list(shapely.get_parts(shapely.get_parts(shape))) or [None]:
            try:
                parts.append(_outline(polygon, layer.crs))
            except ValueError as cause:
                faults[name].append(str(cause))
    if not any(outlines.values()):
        name, causes = next(iter(faults.items()))
        lost = path.suffix.lower() == ".shp" and not layer.crs
        remedy = "restore its .prj, or mend it" if lost else "mend it"
        raise InputError(
            f"{path}: the outline of {name!r} is broken, as {causes[0]}: {remedy} in your GIS."
        )
    return [
        Unit(name, polygons_of(shapely.union_all(parts)), tuple(faults[name]))
        for name, parts in outlines.items()
    ]


def _outline(polygon: shapely.Geometry | None, crs: pyproj.CRS | None) -> shapely.Geometry:
    if not isinstance(polygon, shapely.Polygon) or polygon.is_empty:
        raise ValueError("it is not a closed polygon")
    outline = outline_on_map(polygon, crs)
    if not outline.area:
        raise ValueError("its hole covers it")
    return outline


def inside(craters: pd.DataFrame, outline: shapely.Geometry | None) -> pd.DataFrame:
    """Return the craters that are centred in an outline; with none, all."""
    return craters[in_outline(outline, craters.lon, craters.lat)] if outline else craters
