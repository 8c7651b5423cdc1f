"""A catalogue's craters, and the ground that it covers, in the pixels of a picture."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ..data.catalogue_reading import read_catalogue, stated_outline, stated_radius_km
from ..data.catalogue_text import read_named
from ..data.gis_units import read_units
from ..data.photograph import open_picture_file, place_of
from ..data.photograph_annotations import read_pixel_table
from ..data.raster_georeference import Georeference
from ..errors import InputError
from ..geometry import Region
from ..geometry.outline import outline_of_regions
from ..notes import note
from ..runs.model_settings import Labels
from ..runs.settings import body_radius_km

# What may follow a picture's name in that of its catalogue.
_CATALOGUES = ("_crater.shp", ".scc", ".diam", ".gpkg", ".geojson", ".shp", ".csv", ".xlsx")


class Labelled(NamedTuple):
    table: pd.DataFrame  # `PIXEL_COLUMNS` and `sure`
    place: Georeference | None = None  # if a catalogue gave them
    ground: shapely.Geometry | None = None  # that it covers, in pixels


def catalogue_beside(picture: Path, files: list[Path]) -> Path | None:
    named = {str(path).lower(): path for path in files if path.name.startswith(picture.stem)}
    names = [f"{picture.with_suffix('')}{ending}".lower() for ending in _CATALOGUES]
    return next((named[name] for name in names if name in named), None)


def from_catalogue(picture: Path, catalogue: Path, settings: Labels) -> Labelled:
    """A count's folder stands for the craters and the ground of all its units."""
    paths = sorted(catalogue.glob("units/*_CRATER.shp")) or [catalogue]
    if (catalogue / "counts.csv").exists() and not (catalogue / "edits.json").exists():
        note(
            f"Warning: {catalogue} was not corrected on the map. Unless you have checked its "
            "craters, a fit to them makes the ranges of ages too narrow."
        )
    if catalogue.is_file() and _is_in_pixels(catalogue):
        table = read_pixel_table(catalogue, picture.name)
        return Labelled(table[table.image == picture.name])
    with open_picture_file(picture) as raster:
        bounds = Region.parse(settings.bounds, "bounds") if settings.bounds else None
        radius_km = body_radius_km(settings) or (None if raster.crs else stated_radius_km(paths[0]))
        place = place_of(raster, bounds, radius_km, settings.metres_per_px)
    tables = [read_catalogue(path, settings.columns, place.radius_km) for path in paths]
    craters = pd.concat(tables).round(6).drop_duplicates(["lon", "lat"])  # units may share some
    outline = stated_outline(paths)
    if settings.area:
        outline = shapely.union_all(
            [one.outline for one in read_units(settings.area, place.radius_km)[0]]
        )
    ground = shapely.box(0, 0, place.width_px, place.height_px)
    if outline:
        ground &= _in_pixels(outline, place)
    else:
        note(f"{catalogue.name} is taken to cover all of {picture.name}. --area gives less.")
    x_px, y_px = place.to_pixels(craters.lon.to_numpy(), craters.lat.to_numpy())
    table = pd.DataFrame({"x_px": x_px, "y_px": y_px})
    table["diameter_px"] = craters.diameter_km.to_numpy() / place.km_per_px()
    table["sure"] = craters.reindex(columns=["marked"]).marked.to_numpy() != 1
    table = table[shapely.intersects_xy(ground, x_px, y_px)]
    if table.empty:
        raise InputError(f"No crater of {catalogue} lies on {picture}: give its own catalogue.")
    return Labelled(table, place, ground)


def _is_in_pixels(catalogue: Path) -> bool:
    with suppress(InputError):  # the reader of catalogues will say what is wrong
        return catalogue.suffix.lower() == ".csv" and "x_px" in read_named(catalogue, ["x_px"])
    return False


def _in_pixels(outline: shapely.Geometry, place: Georeference) -> shapely.Geometry:
    assert place.extent
    near = (outline & outline_of_regions([place.extent])).segmentize(place.extent.height_deg / 50)
    moved = shapely.transform(near, lambda points: np.c_[place.to_pixels(*points.T.copy())])
    return shapely.make_valid(moved)
