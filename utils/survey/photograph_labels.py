"""Labelled pictures: folders of them, or one picture with a catalogue of its craters."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from rasterio.features import geometry_mask
from rasterio.transform import Affine

from ..data.catalogue_reading import read_catalogue, stated_outline, stated_radius_km
from ..data.catalogue_text import read_named
from ..data.gis_units import read_units
from ..data.photograph import open_picture_file, place_of, read_pixels, with_square_pixels
from ..data.photograph_annotations import PIXEL_COLUMNS, read_annotations, read_pixel_table
from ..data.raster_georeference import Georeference
from ..errors import InputError
from ..geometry import Array, Region
from ..geometry.outline import outline_of_regions
from ..notes import note
from ..runs.files import fingerprint
from ..runs.model_settings import Labels
from ..runs.settings import body_radius_km
from .photograph_light import dark_sides, walls_in

_PICTURES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".jp2", ".img", ".cub", ".pgm", ".bmp")
# What may follow a picture's name in that of its catalogue.
_CATALOGUES = ("_crater.shp", ".scc", ".diam", ".gpkg", ".geojson", ".shp", ".csv", ".xlsx")
# People stop labelling at some size, and miss many just above it. This share lies below that size.
_INCOMPLETE_SHARE = 0.1
_STRAY_SHARE = 0.1  # of a picture's labels; a cropped picture may keep a few from beyond its edge
_SUN_REACH_PX = 300
_MARGIN_PX = 64  # around the ground that a catalogue covers


@dataclass(frozen=True)
class Picture:
    brightness: Array  # NaN where there is no data
    circles: Array  # rows of x, y and radius, in pixels
    sure: Array  # a crater that is not sure may be found or not
    least_radius_px: float  # smaller craters may be real although they are not labelled
    covered: Array | None = None  # the pixels on which people sought craters; by default all

    @cached_property
    def labelled_brightness(self) -> Array:
        if self.covered is None:
            return self.brightness
        return np.where(self.covered, self.brightness, np.nan)

    @cached_property
    def sides(self) -> Array:
        """The `dark_sides` of the sure craters."""
        return dark_sides(walls_in(self.brightness, self.circles[self.sure]))

    def without_margin(self, margin_px: float) -> "Picture":
        """Return it with labels whose diameters are so much smaller."""
        circles = self.circles.copy()
        circles[:, 2] = np.maximum(circles[:, 2] - margin_px / 2, 1)
        least_radius_px = max(self.least_radius_px - margin_px / 2, 1)
        return replace(self, circles=circles, least_radius_px=least_radius_px)

    def sun_rad_at(self, place: complex) -> float:
        """Return the sun's azimuth by the craters' shading. The nearest have the most say."""
        x, y, _ = self.circles[self.sure].T
        weights = 1 / (_SUN_REACH_PX**2 + np.abs(x + 1j * y - place) ** 2)
        return float(np.angle(self.sides @ weights))


@dataclass(frozen=True)
class LabelledFolder:
    path: Path
    pictures: dict[Path, Picture]  # by file
    labels: pd.DataFrame  # as they were read, in the pixels of those files

    @property
    def fingerprint(self) -> str:
        covered = [np.isfinite(one.labelled_brightness).sum() for one in self.pictures.values()]
        return fingerprint(*self.pictures, note=f"{self.labels.to_csv()} {covered}")

    @property
    def settings(self) -> dict[str, Any]:
        """What a model's record says of it."""
        name, craters = "/".join(self.path.parts[-2:]), int(self.labels.sure.sum())
        return {"folder": name, "pictures": len(self.pictures), "sure_craters": craters}


class _Labelled(NamedTuple):
    table: pd.DataFrame  # `PIXEL_COLUMNS` and `sure`
    place: Georeference | None = None  # if a catalogue gave them
    ground: shapely.Geometry | None = None  # that it covers, in pixels


def read_folder(source: Path, settings: Labels | None = None) -> LabelledFolder:
    """`source` is a folder, or one picture."""
    settings = settings or Labels()
    if not source.exists():
        raise InputError(
            f"There is no {source}: check the path, or run download_data.py photographs."
        )
    folder = source if source.is_dir() else source.parent
    files = sorted(folder.glob("**/*" if source.is_dir() else "*"))
    files = [path for path in files if not path.name.startswith(".")]  # as macOS leaves them
    pictures = [path for path in files if path.suffix.lower() in _PICTURES]
    wanted = pictures if source.is_dir() else [source]
    if source.is_file() and settings.catalogue:
        labelled = {source: _from_catalogue(source, settings.catalogue, settings)}
    else:
        tables = _annotations_in(folder, pictures, files)
        tables = {path: one for path, one in tables.items() if source.is_dir() or path == source}
        labelled = {path: _Labelled(table) for path, table in tables.items()}
        for picture in (path for path in wanted if path not in tables):
            if catalogue := _catalogue_beside(picture, files):
                labelled[picture] = _from_catalogue(picture, catalogue, settings)
    if settings.area and not all(one.place for one in labelled.values()):
        raise InputError(
            f"The labels of {source} are in pixels, so they have no --area: leave it out."
        )
    if not any(one.table.sure.any() for one in labelled.values()):
        raise InputError(
            f"{source} has no labelled crater: it needs pictures with a craters.csv, with the "
            "files of YOLO, COCO or LabelMe, or each with a catalogue of its own name."
        )
    if unlabelled := set(wanted) - set(labelled):
        note(f"{len(unlabelled):,} picture(s) in {source} have no labels, and are not used.")
    if empty := sum(one.table.empty for one in labelled.values()):
        note(
            f"{empty:,} of the {len(labelled):,} pictures in {source} have empty labels, and are "
            "taken to have no craters. If their labels were lost, remove those pictures."
        )
    return _assembled(source, folder, labelled, settings)


def _assembled(
    source: Path, folder: Path, labelled: dict[Path, _Labelled], settings: Labels
) -> LabelledFolder:
    tables = [
        one.table.assign(image=path.relative_to(folder).as_posix())
        for path, one in labelled.items()
    ]
    labels = pd.concat(tables).astype({"sure": int})[["image", *PIXEL_COLUMNS, "sure"]]
    usual_px = labels.diameter_px[labels.sure == 1].quantile(_INCOMPLETE_SHARE)
    least_radius_px = float(settings.complete_from_px or usual_px) / 2
    pictures = {path: _picture(path, one, least_radius_px) for path, one in labelled.items()}
    sides = [one.sides for one in pictures.values()]
    if sum(abs(np.sum(some**2)) for some in sides) < 0.2 * sum(map(len, sides)):
        note(
            f"Warning: no sun shades the labelled craters of {source} from one side, so the labels "
            "may miss them. Look at them with --check."
        )
    return LabelledFolder(source, pictures, labels)


def _annotations_in(
    folder: Path, pictures: list[Path], files: list[Path]
) -> dict[Path, pd.DataFrame]:
    def size_of(path: Path) -> Array:
        with open_picture_file(path) as raster:
            return np.array([raster.width, raster.height])

    records = [path for path in files if path.suffix.lower() == ".json"]
    return read_annotations(folder, pictures, records, size_of)


def _catalogue_beside(picture: Path, files: list[Path]) -> Path | None:
    named = {str(path).lower(): path for path in files if path.name.startswith(picture.stem)}
    names = [f"{picture.with_suffix('')}{ending}".lower() for ending in _CATALOGUES]
    return next((named[name] for name in names if name in named), None)


def _from_catalogue(picture: Path, catalogue: Path, settings: Labels) -> _Labelled:
    """A count's folder stands for the craters and the ground of all its units."""
    paths = sorted(catalogue.glob("units/*_CRATER.shp")) or [catalogue]
    if (catalogue / "counts.csv").exists() and not (catalogue / "edits.json").exists():
        note(
            f"Warning: {catalogue} was not corrected on the map. Unless you have checked its "
            "craters, a fit to them makes the ranges of ages too narrow."
        )
    if catalogue.is_file() and _is_in_pixels(catalogue):
        table = read_pixel_table(catalogue, picture.name)
        return _Labelled(table[table.image == picture.name])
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
    return _Labelled(table, place, ground)


def _is_in_pixels(catalogue: Path) -> bool:
    with suppress(InputError):  # the reader of catalogues will say what is wrong
        return catalogue.suffix.lower() == ".csv" and "x_px" in read_named(catalogue, ["x_px"])
    return False


def _in_pixels(outline: shapely.Geometry, place: Georeference) -> shapely.Geometry:
    assert place.extent
    near = (outline & outline_of_regions([place.extent])).segmentize(place.extent.height_deg / 50)
    moved = shapely.transform(near, lambda points: np.c_[place.to_pixels(*points.T.copy())])
    return shapely.make_valid(moved)


def _picture(path: Path, labelled: _Labelled, least_radius_px: float) -> Picture:
    """Of a picture on a map, only the ground that is covered is read."""
    table, place, ground = labelled
    circles, sure = table[PIXEL_COLUMNS].to_numpy(float) * [1, 1, 0.5], table.sure.to_numpy(bool)
    with open_picture_file(path) as raster:
        size_px = np.array([raster.width, raster.height])
        window = (ground or shapely.box(0, 0, *size_px)).buffer(_MARGIN_PX)
        left, top, right, bottom = np.clip(window.bounds, 0, np.tile(size_px, 2)).astype(int)
        brightness = read_pixels(raster, range(top, bottom), range(left, right))
    beyond_px = np.abs(circles[:, :2] - size_px / 2) - size_px / 2
    if (beyond_px > circles[:, 2:]).any(axis=1).sum() > _STRAY_SHARE * len(circles):
        raise InputError(
            f"Many labels of {path} lie outside its {size_px[0]} × {size_px[1]} pixels: give "
            "positions in the pixels of this file, from its upper left corner."
        )
    if not place:
        return Picture(brightness, circles, sure, least_radius_px)
    brightness = with_square_pixels(brightness, place)
    height, width = brightness.shape
    to_file = Affine.translation(left, top) @ Affine.scale(
        (right - left) / width, (bottom - top) / height
    )
    circles[:, :2] = np.transpose(~to_file @ tuple(circles[:, :2].T))
    covered = geometry_mask([ground], brightness.shape, to_file, invert=True)
    return Picture(brightness, circles, sure, least_radius_px, covered)
