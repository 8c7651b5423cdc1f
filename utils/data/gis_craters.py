"""Reading GIS files: their layers, and craters as points or rims."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely

from ..errors import InputError
from ..geometry import Array, lon_lat, unit_vectors
from ..geometry.crs import (
    central_meridian_deg,
    crs_radius_km,
    is_earth,
    is_planetographic,
    planetographic_warning,
    runs_west,
    to_degrees,
)
from ..notes import note, number_of
from .catalogue import COLUMNS, OPTIONAL_COLUMNS
from .catalogue_columns import SIZES, candidates, choose_columns, direction_column, with_direction
from .gis_layers import Layer, crater_layer, opened

_COUNTERS_FIELDS = {"diam_km", "x_coord", "y_coord", "tag"}  # of CraterTools and OpenCraterTool
_OUR_FIELDS = [*COLUMNS, "confidence", "depth_m"]
_LEAST_ROUNDNESS = 0.85  # an ellipse twice as long as wide has 0.84


def _read_layer(path: Path, most: int | None = None) -> Layer:
    with opened(path) as layers:
        return crater_layer(layers, path).read(most)


def gis_radius_km(path: Path) -> float | None:
    return crs_radius_km(_read_layer(path, most=1).crs)


def read_gis(path: Path, named: dict[str, str]) -> pd.DataFrame:
    """Read a layer's attributes. Its shapes give the position and the size if they do not."""
    layer = _read_layer(path)
    crs, header, values, shapes = layer.crs, layer.header, layer.values, layer.shapes
    if not (count := len(layer)):
        return pd.DataFrame()
    found, guessed = candidates(header, named, guess=False), candidates(header, named)["lon"]
    if is_planetographic(crs):
        note(planetographic_warning(path.name))
    # Such a layer's fields may count either way, and x_coord may be in the map's metres.
    doubtful = crs and (runs_west(crs) or (crs.is_geographic and central_meridian_deg(crs)))
    placed = found["lon_west"] or "lon" in named or (found["lon"] and not doubtful)
    sized = any(found[size] or size in named for size in SIZES)
    if shapes is not None and not (placed and sized):
        circles = _circles(shapely.from_wkb(shapes, on_invalid="ignore"), crs)
        placed_or_deleted = np.isfinite(circles[:, 0]) | pd.isna(shapes)
        trusted = crs_radius_km(crs) and (found["lon"] or placed_or_deleted.all())
        if not placed and (trusted or not guessed):
            if crs and is_earth(crs) and crs.is_projected:
                note(f"{path} has a projected Earth CRS, so check its craters' positions.")
            header, values = [*header, "shape x", "shape y"], [*values, *circles.T[:2]]
            named = named | {"lon": "shape x", "lat": "shape y"}
        if not sized and (radius_km := crs_radius_km(crs)) and np.isfinite(circles[:, 2]).any():
            for row in np.flatnonzero(circles[:, 3] < _LEAST_ROUNDNESS):
                raise InputError(
                    f"{path}, row {row + 1} has no size, and is not round like a rim: give the "
                    "file of craters, or name the sizes with --columns diameter_km=NAME."
                )
            header, values = [*header, "diameter_km"], [*values, 2 * radius_km * circles[:, 2]]
    columns = choose_columns(header, named, path)
    cells = pd.DataFrame({name: values[k] for name, k in columns.items()}, range(1, count + 1))
    position = direction_column(header, [column[0] for column in values])
    if position is not None and named.get("lon") != "shape x":
        cells = with_direction(cells.assign(lon_direction=values[position]), (), named, path)
    if shapes is not None and "lon" in cells and header[:5] == _OUR_FIELDS and not named:
        cells = _as_edited(cells, shapes, crs)
    if not {name.lower() for name in layer.header} >= _COUNTERS_FIELDS:
        return cells.dropna(how="all")  # what a GIS leaves of a deleted crater
    if shapes is not None and not named.keys() & SIZES:
        cells = _as_resized(cells, shapes, crs)
    return _with_marks(cells.dropna(how="all"), layer)


def _note_as_drawn(edited: Array) -> None:
    note(f"Read as drawn, and not by their fields: {number_of(edited.sum(), 'crater')}.")


def _as_resized(cells: pd.DataFrame, shapes: Array, crs: pyproj.CRS | None) -> pd.DataFrame:
    """A rim that was drawn or resized with the GIS's own tools has no diameter, or a stale one."""
    if not (radius_km := crs_radius_km(crs)):
        return cells
    _, _, radius_rad, roundness = _circles(shapely.from_wkb(shapes, on_invalid="ignore"), crs).T
    drawn_km = 2 * radius_km * radius_rad
    stated_km = pd.to_numeric(cells.diameter_km, errors="coerce").to_numpy(float)
    unstated = ~(stated_km > 0) & (roundness > _LEAST_ROUNDNESS)
    # An oval rim may be a circle on the map, whose stated diameter was corrected for that.
    resized = (np.abs(drawn_km - stated_km) > 0.05 * stated_km) & (roundness > 0.99)
    if not (edited := unstated | resized).any():
        return cells
    _note_as_drawn(edited)
    return cells.assign(diameter_km=cells.diameter_km.mask(edited, drawn_km))


def _with_marks(cells: pd.DataFrame, layer: Layer) -> pd.DataFrame:
    """Add the column `marked`, if the counter gave any crater a tag other than "standard"."""
    position = [name.lower() for name in layer.header].index("tag")
    tags = pd.Series(layer.values[position], range(1, len(layer) + 1))[cells.index]
    marked = ~tags.fillna("").astype(str).str.strip().str.lower().isin(["", "standard"])
    return cells.assign(marked=marked) if marked.any() else cells


def _as_edited(cells: pd.DataFrame, shapes: Array, crs: pyproj.CRS | None) -> pd.DataFrame:
    """A GIS does not update our fields when a rim is drawn, moved or resized: trust the rim."""
    if not (radius_km := crs_radius_km(crs)) or not set(COLUMNS) <= set(cells):
        return cells
    drawn = _circles(shapely.from_wkb(shapes, on_invalid="ignore"), crs)[:, :3]
    drawn[:, 2] *= 2 * radius_km
    names = [*COLUMNS, "major_km", "minor_km"]
    stated = cells.reindex(columns=names).apply(pd.to_numeric, errors="coerce").to_numpy(float)
    lon, lat, diameter_km, major_km, minor_km = stated.T
    rim_km = np.where(major_km * minor_km > 0, np.sqrt(np.abs(major_km * minor_km)), diameter_km)
    moved_km = radius_km * np.linalg.norm(
        unit_vectors(lon, lat) - unit_vectors(*drawn.T[:2]), axis=1
    )
    same = np.maximum(moved_km, np.abs(drawn[:, 2] - rim_km)) < 0.02 * rim_km
    edited = np.isfinite(drawn).all(axis=1) & ~same
    if edited.any():
        _note_as_drawn(edited)
        cells = cells.astype(dict.fromkeys(COLUMNS, float))
        cells.loc[edited, COLUMNS] = drawn[edited]
        cells.loc[edited, cells.columns.intersection(OPTIONAL_COLUMNS)] = np.nan
    return cells


def _degrees(line: shapely.Geometry, crs: pyproj.CRS | None) -> Array:
    x, y = shapely.get_coordinates(line).T
    return np.c_[to_degrees(crs, x, y) if crs else (x, y)]


def _circles(shapes: Array, crs: pyproj.CRS | None) -> Array:
    """Return each shape's lon and lat and, of a rim, its radius in radians and its roundness."""
    circles = np.full((len(shapes), 4), np.nan)
    parts, owners = shapely.get_parts(shapes, return_index=True)
    kinds = shapely.get_type_id(parts)
    points = (kinds == 0) & ~shapely.is_empty(parts) & (np.bincount(owners)[owners] == 1)
    circles[owners[points], :2] = _degrees(parts[points], crs)
    rims = np.where(kinds == 3, shapely.get_exterior_ring(parts), parts)
    closed = shapely.is_closed(rims)
    rims, owners = rims[closed], owners[closed]
    vertices, rim = _degrees(rims, crs), shapely.get_coordinates(rims, return_index=True)[1]
    if np.abs(vertices[:, 1]).max(initial=0) > 90.001:  # not degrees, so a later check refuses it
        circles[owners, :2] = shapely.get_coordinates(shapely.centroid(rims))
        return circles
    # By Stokes's theorem, a rim's vector area points at its centre, at a pole or a seam too.
    at, same = unit_vectors(*vertices.T), rim[1:] == rim[:-1]
    starts, edges, rim = at[:-1][same], np.diff(at, axis=0)[same], rim[1:][same]
    areas, sides = np.zeros((2, len(rims), 3))
    np.add.at(areas, rim, np.cross(starts - starts[np.searchsorted(rim, rim)], edges) / 2)
    np.add.at(sides, rim, starts)
    total = np.zeros((len(shapes), 3))
    np.add.at(total, owners, areas * np.sign((areas * sides).sum(axis=1, keepdims=True)))
    drawn = np.unique(owners)
    area = np.linalg.norm(total[drawn], axis=1)
    length = np.bincount(owners[rim], np.linalg.norm(edges, axis=1), len(shapes))[drawn]
    whole = np.bincount(owners)[drawn] == 1  # the cuts of one in parts add to its length
    roundness = np.where(whole, 4 * np.pi * area / np.maximum(length, 1e-300) ** 2, 1)
    circles[drawn] = np.c_[*lon_lat(*total[drawn].T), np.arcsin(np.sqrt(area / np.pi)), roundness]
    return circles


def partner_of(path: Path, word: str, other: str) -> Path | None:
    """Counters' tools keep NAME_CRATER.shp and NAME_AREA.shp side by side."""
    start, found, end = path.name.lower().rpartition(word)
    if not (found and end.endswith(".shp") and path.is_file()):
        return None
    return next((f for f in path.parent.iterdir() if f.name.lower() == start + other + end), None)


def gis_record(path: Path) -> dict[str, Any]:
    """Return the record that our own GeoPackage or GeoJSON holds, which outlives a new name."""
    try:
        if path.suffix.lower() == ".gpkg":
            with opened(path) as layers:
                layer = crater_layer(layers, path)
                about = pyogrio.read_info(layer.dataset, layer.name)["layer_metadata"]
            return json.loads((about or {}).get("rimfinder", "{}"))
        with path.open(encoding="utf-8", errors="replace") as file:
            _, found, rest = file.read(2**22).partition('"rimfinder": ')
        return dict(json.JSONDecoder().raw_decode(rest)[0]) if found else {}
    except (ValueError, TypeError):
        return {}
