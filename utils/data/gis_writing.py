"""Our GIS files: rim polygons in the body's own CRS."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio.errors
import pyogrio.raw
import shapely

from ..geometry import Array, equal_area_radius, wrap_longitude
from ..geometry.outline import polygons_of
from ..runs.files import atomic, format_header
from ..runs.parts import batches
from .catalogue import rims
from .gis_layers import GDAL_ERRORS, gdal_path, without_locks

_CRATERS_AT_ONCE = 20_000  # their polygons take far more memory than their rows
_STRAY_PX = 0.1
_IAU_SPHERES = {1737.4: "Moon", 2440.53: "Mercury", 3396.19: "Mars"}  # by radius in km
_VERSION = {"VERSION": "1.2"}  # of GeoPackage; a QGIS that is a few years old warns of later ones
_STYLE = """<qgis version="3.22" styleCategories="Symbology">
<renderer-v2 type="singleSymbol"><symbols><symbol type="fill" name="0"><layer class="SimpleFill">
<prop k="style" v="no"/><prop k="outline_color" v="{colour}"/><prop k="outline_style" v="{line}"/>
</layer></symbol></symbols></renderer-v2></qgis>
"""


def _crs(radius_km: float) -> str:
    """Return a sphere's WKT, with the IAU's names if it has them.

    QGIS knows it by those names. GDAL would shorten its code to one that QGIS 3.22 rejects.
    """
    name = datum = f"Sphere of {radius_km:g} km"
    if body := _IAU_SPHERES.get(round(radius_km, 3)):
        datum = f"{body} (2015) - Sphere"
        name = f"{datum} / Ocentric"
    return (
        f'GEOGCS["{name}",DATUM["{datum}",SPHEROID["{datum}",{1000 * radius_km:.3f},0]],'
        'PRIMEM["Reference Meridian",0],UNIT["degree",0.0174532925199433],'
        'AXIS["Latitude",NORTH],AXIS["Longitude",EAST]]'
    )


def write_style(layer: Path, colour: str, line: str = "solid") -> None:
    """QGIS reads this beside a layer. Without it, filled polygons would hide the terrain."""
    layer.with_suffix(".qml").write_text(_STYLE.format(colour=colour, line=line), encoding="utf-8")


def _polygons(craters: pd.DataFrame, record: Mapping[str, Any]) -> Array:
    """Give each rim as few vertices and digits as keep it true to a tenth of a DEM pixel."""
    radius_km, km_per_px = record["radius_km"], record.get("km_per_px", 1e-9)
    rim_km = craters.diameter_km.to_numpy(float) / 2
    # A polygon of n sides, with a circle's area, strays from it by (π / n)² / 3 of its radius.
    needed = np.pi * np.sqrt(rim_km / km_per_px / (3 * _STRAY_PX))
    near_pole = np.radians(90 - craters.lat.abs().to_numpy(float)) < 20 * rim_km / radius_km
    sides = np.where(near_pole, 48, np.clip(4 * np.ceil(needed / 4), 12, 48))
    decimals = np.ceil(-np.log10(np.degrees(np.minimum(rim_km / 100, km_per_px / 20) / radius_km)))
    kinds, polygons = np.c_[sides, decimals.clip(max=9)].astype(int), np.empty(len(craters), object)
    for kind in np.unique(kinds, axis=0):
        alike = (kinds == kind).all(axis=1)
        polygons[alike] = _rim_polygons(craters[alike], radius_km, *kind)
    return polygons


def _rim_polygons(craters: pd.DataFrame, radius_km: float, sides: int, decimals: int) -> Array:
    """Longitudes run on past ±180, so a rim on the antimeridian stays one polygon."""
    lon, lat = rims(craters, radius_km / equal_area_radius(sides), sides)
    polygons = shapely.polygons(np.stack([lon, lat], axis=-1).round(decimals))
    turns_deg = wrap_longitude(np.diff(lon)).sum(axis=1)
    for index in np.flatnonzero(np.abs(turns_deg) > 180):
        # In degrees, a rim around a pole is a band that spans every longitude.
        order = np.argsort(lon[index, :-1])
        x, y = lon[index, order], lat[index, order]
        pole = np.copysign(90, y[0])
        band = np.c_[[*x, x[0] + 360, x[0] + 360, x[0]], [*y, y[0], pole, pole]]
        polygons[index] = shapely.Polygon(band.round(decimals))
    return polygons


@contextmanager
def _new_geopackage(path: Path) -> Iterator[Path]:
    """Yield the path to write it by."""
    with atomic(path) as scratch, gdal_path(scratch) as plain, without_locks():
        try:
            yield plain
        except GDAL_ERRORS as error:
            raise OSError(f"Could not write {path}") from error


def to_geopackage(craters: pd.DataFrame, path: Path, record: Mapping[str, Any]) -> None:
    about = {**format_header("catalogue"), **record}
    with _new_geopackage(path) as plain:
        for part in batches(len(craters), _CRATERS_AT_ONCE) or [range(0)]:
            some = craters.iloc[part]
            pyogrio.raw.write(
                plain,
                shapely.to_wkb(_polygons(some, record)),
                [some[name].to_numpy() for name in some],
                list(some),
                layer="craters",
                driver="GPKG",
                geometry_type="Polygon",
                crs=_crs(record["radius_km"]),
                dataset_options=_VERSION,
                layer_metadata={"rimfinder": json.dumps(about)},
                append=part.start > 0,
            )


def units_to_geopackage(
    table: pd.DataFrame, outlines: Sequence[shapely.Geometry], radius_km: float, path: Path
) -> None:
    """Write a row of `table` with each outline, which is in degrees."""
    with _new_geopackage(path) as plain:
        pyogrio.raw.write(
            plain,
            shapely.to_wkb([None if one.is_empty else polygons_of(one) for one in outlines]),
            [table[name].to_numpy() for name in table],
            list(table),
            layer="units",
            driver="GPKG",
            geometry_type="MultiPolygon",
            crs=_crs(radius_km),
            dataset_options=_VERSION,
        )
    write_style(path, "yellow")


def to_geojson(craters: pd.DataFrame, path: Path, record: Mapping[str, Any]) -> None:
    """GDAL's own writer drops a CRS that has no code, and readers then assume the Earth."""
    crs = {"type": "name", "properties": {"name": _crs(record["radius_km"])}}
    about = {**format_header("catalogue"), **record}
    head = json.dumps({"type": "FeatureCollection", "crs": crs, "rimfinder": about})
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8") as file:
        file.write(f'{head[:-1]}, "features": [')
        for part in batches(len(craters), _CRATERS_AT_ONCE):
            some = craters.iloc[part]
            properties = some.to_json(orient="records", lines=True).split()
            shapes = shapely.to_geojson(_polygons(some, record))
            for number, values, shape in zip(part, properties, shapes, strict=True):
                feature = f'{{"type":"Feature","properties":{values},"geometry":{shape}}}'
                file.write(f"{',' if number else ''}\n{feature}")
        file.write("\n]}\n")
