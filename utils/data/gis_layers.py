"""The layers of a GIS file, folder or zip archive, and the choice of one among them."""

import re
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import pyogrio
import pyogrio.errors
import pyogrio.raw
import pyproj
import shapely

from ..errors import InputError
from ..geometry import Array

GDAL_ERRORS = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError)

_ADDRESS_MARKS = "[!;]"
_IN_ARCHIVES = (".shp", ".gpkg", ".geojson", ".gdb")
# A published map also has polygons for its lettering, its frame and its sources.
_FURNITURE_NAMES = (
    r"anno|label|text(?!ur)|legend|neatline|boundar(?!ies)|border|extent|footprint|index"
)
_FURNITURE_FIELDS = {"textstring", "annotationclassid", "fontname"}
_UNIT_NAMES = r"unit|geol"


@dataclass(frozen=True)
class Layer:
    name: str
    crs: pyproj.CRS | None
    header: list[str]
    values: list[Array]
    shapes: Array | None

    def __len__(self) -> int:
        return len(self.shapes if self.shapes is not None else next(iter(self.values), ()))


@dataclass(frozen=True)
class Listed:
    """A layer that has not been read yet."""

    dataset: str  # as GDAL names it
    name: str
    kind: str | None  # of its shapes; None for a plain table

    def read(self, most: int | None = None) -> Layer:
        about, _, shapes, values = pyogrio.raw.read(
            self.dataset, self.name, max_features=most, force_2d=True
        )
        crs = pyproj.CRS(about["crs"]) if about["crs"] else None
        return Layer(self.name, crs, list(about["fields"]), list(values), shapes)


@contextmanager
def without_locks() -> Iterator[None]:
    """SQLite's own file access needs locks, which some shared file systems lack."""
    name = "SQLITE_USE_OGR_VFS"
    before = pyogrio.get_gdal_config_option(name)
    pyogrio.set_gdal_config_options({name: True})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({name: before})


@contextmanager
def gdal_path(path: Path) -> Iterator[Path]:
    """Yield a path by which pyogrio can read or write `path`, and the files that go with it.

    It takes every path for an address, and so drops what comes before a ! or after a ;.
    """
    if not re.search(_ADDRESS_MARKS, str(path)):
        yield path
        return
    stem = re.sub(_ADDRESS_MARKS, "_", path.stem)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for part in path.absolute().parent.iterdir():
            if part.name.startswith(f"{path.stem}."):
                (folder / part.name.replace(path.stem, stem, 1)).symlink_to(part)
        yield folder / f"{stem}{path.suffix}"
        for part in folder.iterdir():
            if not part.is_symlink():  # so it has been written
                shutil.move(part, path.with_name(part.name.replace(stem, path.stem, 1)))


@contextmanager
def opened(path: Path) -> Iterator[list[Listed]]:
    """Yield a file's layers. Any failure to read them becomes one line."""
    try:
        with gdal_path(path) as plain, without_locks(), warnings.catch_warnings(action="ignore"):
            yield [
                Listed(dataset, name, kind)
                for dataset in _datasets(plain)
                for name, kind in pyogrio.list_layers(dataset)
                if name != "layer_styles"  # which QGIS adds
            ]
    except (*GDAL_ERRORS, zipfile.BadZipFile):
        raise InputError(
            f"{path} is truncated, or not a GIS file: export it again, with all its parts."
        ) from None


def _datasets(path: Path) -> list[str]:
    """GDAL looks only at the top of an archive, and maps usually lie in its folders."""
    if path.suffix.lower() != ".zip":
        return [str(path)]
    with zipfile.ZipFile(path) as archive:
        members = [PurePosixPath(name) for name in archive.namelist()]
    found = {
        part
        for member in members
        for part in (member, member.parent)  # a geodatabase is a folder
        if part.suffix.lower() in _IN_ARCHIVES and "__MACOSX" not in part.parts
    }
    return [f"/vsizip/{{{path}}}/{part}" for part in sorted(found)] or [str(path)]


def _names(layers: list[Listed]) -> str:
    return ", ".join(layer.name for layer in layers)


def crater_layer(layers: list[Listed], path: Path) -> Listed:
    named = [layer for layer in layers if layer.name == "craters"]
    named = named or [layer for layer in layers if "crater" in layer.name.lower()]
    if len(named or layers) != 1:
        raise InputError(
            f"{path} has several layers ({_names(layers)}): call the one to read `craters`."
        )
    return (named or layers)[0]


def unit_layer(layers: list[Listed], path: Path, asked: str | None) -> Listed:
    """Return the layer that was asked for, or else the only one that can hold a map's units."""
    if asked:
        named = [layer for layer in layers if layer.name.lower() == asked.lower()]
        if not named:
            raise InputError(f"{path} has no layer {asked}: give --layer one of {_names(layers)}.")
        if len(named) > 1:
            raise InputError(f"{path} has several layers called {asked}: unpack it, and give one.")
        return named[0]
    if len(layers) == 1:
        return layers[0]
    polygons = [layer for layer in layers if _holds_polygons(layer)]
    if not polygons:
        raise InputError(f"{path} has no layer of polygons among {_names(layers)}: draw a unit.")
    likely = [layer for layer in polygons if not _is_furniture(layer)]
    if len(likely) == 1:
        return likely[0]
    named = [layer for layer in likely if layer.name.lower() == "units"]
    if named:
        return named[0]
    # A name alone can mislead, but the units also cover about as much ground as any layer.
    named = [layer for layer in likely if re.search(_UNIT_NAMES, layer.name.lower())]
    if len(named) == 1 and _drawn_area(named[0]) >= 0.5 * max(map(_drawn_area, likely)):
        return named[0]
    raise InputError(
        f"{path} has several layers that could hold the units: give --layer one of "
        f"{_names(polygons)}."
    )


def _holds_polygons(layer: Listed) -> bool:
    if layer.kind is None or re.search("Point|Line", layer.kind):
        return False
    return _drawn_area(layer, most=50) > 0


def _is_furniture(layer: Listed) -> bool:
    fields = {name.lower() for name in layer.read(most=1).header}
    return bool(re.search(_FURNITURE_NAMES, layer.name.lower()) or fields & _FURNITURE_FIELDS)


def _drawn_area(layer: Listed, most: int | None = None) -> float:
    shapes = shapely.from_wkb(layer.read(most).shapes, on_invalid="ignore")
    return float(shapely.area(shapes[~shapely.is_missing(shapes)]).sum())
