"""Open a raster file, make sure that it is whole, and find the files that its values come from."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import rasterio
from affine import Affine
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader
from rasterio.windows import Window

from ..errors import InputError
from ..notes import note, number_of

MAX_PIXELS = 10**12  # about 90 times the paper's DEM
_GDAL_OPTIONS = {
    "GDAL_CACHEMAX": 64 * 2**20,
    "GDAL_VRT_ENABLE_PYTHON": "NO",  # a VRT may carry code
    "GDAL_ERROR_ON_LIBJPEG_WARNING": True,  # or a damaged JPEG reads as grey
    "GDAL_NETCDF_IGNORE_XY_AXIS_NAME_CHECKS": "YES",  # or unitless axes lose their order
    "CPL_LOG_ERRORS": "OFF",
}
# These decode only from the top down, and end with a marker.
PICTURE_ENDINGS = {"PNG": b"IEND", "JPEG": b"\xff\xd9"}


@contextmanager
def gdal_options() -> Iterator[None]:
    with rasterio.Env(**_GDAL_OPTIONS):
        yield


@gdal_options()
def open_raster(path: Path) -> DatasetReader:
    if not path.is_file():
        raise InputError(f"There is no file at {path}: check the path, or run download_data.py.")
    own_label = path.suffix.lower() not in (".img", ".dat", ".raw")
    labels = (
        [] if own_label else [path.with_suffix(end) for end in (".lbl", ".LBL", ".xml", ".XML")]
    )
    # A camera may store a JPEG on its side, with a tag by which viewers turn it.
    upright = {"APPLY_ORIENTATION": "YES"} if path.suffix.lower() in (".jpg", ".jpeg") else {}
    for candidate in [*filter(Path.is_file, labels), path]:
        with (
            suppress(RasterioError),
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
        ):
            raster = rasterio.open(candidate, **upright)
            if raster.count and "complex" not in raster.dtypes[0]:
                return raster
            if raster.subdatasets:
                raise InputError(
                    f"{path} holds several grids: save the heights alone, as in gdal_translate "
                    f"'{raster.subdatasets[0]}' dem.tif."
                )
    if path.suffix.lower() in (".img", ".lbl", ".xml"):
        raise InputError(
            f"{path} cannot be read: keep the whole .img and its .lbl or .xml side by side."
        )
    raise InputError(
        f"{path} is truncated, or not a raster: give a whole one, such as a GeoTIFF, or the "
        "separate label that describes it."
    )


def open_described(path: Path) -> DatasetReader:
    """Open a file through the label or the VRT beside it, if that says more of the same pixels."""
    raster = open_raster(path)
    endings = [".lbl", "_jp2.lbl", ".xml"] + [".vrt", f"{path.suffix}.vrt"] * (not raster.crs)
    for ending in (*endings, *map(str.upper, endings)):
        with suppress(InputError):
            other = open_raster(path.with_name(path.stem + ending))
            reads_it = any(path.resolve() == Path(name).resolve() for name in other.files)
            if reads_it and other.crs and other.shape == raster.shape and other.name != raster.name:
                note(f"{path.name} is read as {Path(other.name).name} describes it.")
                raster.close()
                return other
            other.close()
    return raster


@gdal_options()
def read_window(raster: DatasetReader, *, masked: bool = True, **options: object) -> Any:
    try:
        return raster.read(masked=masked, **options)
    except RasterioError:
        raise _damaged(raster) from None


def in_strips(raster: DatasetReader) -> bool:
    """Say whether reading a pixel decodes its whole row. A mosaic is like its first file."""
    if raster.driver == "VRT" and raster.files[1:]:
        with suppress(InputError), open_raster(Path(raster.files[1])) as first:
            return in_strips(first)
    return bool(raster.block_shapes[0][1] >= raster.width)


def _damaged(raster: DatasetReader) -> InputError:
    return InputError(
        f"{raster.name} is truncated or damaged, or names a missing file: "
        "download or copy it again."
    )


def check_whole(raster: DatasetReader) -> None:
    """Refuse now what would otherwise fail hours into a run."""
    if raster.width * raster.height > MAX_PIXELS:
        raise InputError(
            f"{raster.name} has {raster.width:,} × {raster.height:,} pixels, over the limit of "
            f"{MAX_PIXELS:.0e}: cut it into parts."
        )
    if ending := PICTURE_ENDINGS.get(raster.driver):
        with Path(raster.name).open("rb") as file:
            file.seek(max(file.seek(0, 2) - 1024, 0))
            if ending not in file.read():
                raise _damaged(raster)
    elif all(Path(name).exists() for name in raster.files):
        read_window(raster, indexes=1, window=Window(raster.width - 1, raster.height - 1, 1, 1))
    else:
        raise _damaged(raster)


def check_band(raster: DatasetReader, number: int | None) -> None:
    if number and number > raster.count:
        raise InputError(
            f"{raster.name} has {number_of(raster.count, 'band')}: give a lower --band."
        )


def choose_band(raster: DatasetReader, number: int | None, *, assume_heights: bool) -> int:
    """Return the band of heights. Only the user can choose among several that differ."""
    check_band(raster, number)
    if number or assume_heights:
        return number or 1
    kinds = [kind.name for kind in raster.colorinterp]
    numbers = [k for k, kind in enumerate(kinds, 1) if kind != "alpha"]
    if kinds[0] == "palette":
        values = np.unique(read_window(raster, indexes=1, out_shape=(64, 64)).compressed())
        bands = np.array([raster.colormap(1)[value][:3] for value in values]).T
    elif len(numbers) > 1:
        bands = read_window(raster, indexes=numbers, out_shape=(len(numbers), 64, 64))
        bands = np.nan_to_num(bands.astype(float).filled(0))
    else:
        return 1
    tint = 0.02 if raster.dtypes[0].startswith("uint") else 0  # JPEG tints a little
    if not bands.size or np.ptp(bands, axis=0).mean() <= tint * np.ptp(bands):
        return 1
    if kinds[0] in ("palette", "red") or (len(numbers) == 3 and raster.dtypes[0] == "uint8"):
        raise InputError(
            f"{raster.name} is a colour picture, not heights: give the DEM that it was made "
            "from, survey a photograph with find_craters.py --photograph, or add --assume-heights "
            "to read its first band as heights."
        )
    raise InputError(
        f"{raster.name} has {raster.count} bands: choose the one of heights with --band N, or, if "
        "it is a point cloud, make a DEM of it first."
    )


# A GIS adds statistics and overviews beside a file, which change no height.
_IDLE_ENDINGS = (".aux.xml", ".ovr")


class Source(NamedTuple):
    """One file of a mosaic."""

    path: Path
    band: int | None  # None for a mask
    place: Affine  # from a unit square to its rectangle in the mosaic's pixels
    to_mosaic: Affine | None  # from its own pixels to the mosaic's, if that is stated


def mosaic_sources(raster: rasterio.DatasetReader, band: int = 1) -> list[Source]:
    """Return the sources of a VRT's band; none, unless each says where it lies."""
    if raster.driver != "VRT":
        return []
    try:
        layout = ElementTree.parse(raster.name).findall("VRTRasterBand")[band - 1]
    except (ElementTree.ParseError, IndexError):  # GDAL accepts more than Python does
        return []
    sources = []
    for entry in (entry for entry in layout if entry.tag.endswith("Source")):
        place, taken = _rectangle(entry.find("DstRect")), _rectangle(entry.find("SrcRect"))
        if place is None:
            return []
        path, number = Path(entry.findtext("SourceFilename", "")), entry.findtext("SourceBand", "1")
        if entry.find("SourceFilename[@relativeToVRT='1']") is not None:
            path = Path(raster.name).parent / path
        to_mosaic = place @ ~taken if taken else None
        sources.append(Source(path, int(number) if number.isdigit() else None, place, to_mosaic))
    return sources


def _rectangle(stated: ElementTree.Element | None) -> Affine | None:
    if stated is None:
        return None
    x, y, width, height = (float(stated.get(k, 0)) for k in ("xOff", "yOff", "xSize", "ySize"))
    return Affine(width, 0, x, 0, height, y) if width and height else None


def files_behind(raster: rasterio.DatasetReader) -> list[Path]:
    """GDAL lists only a mosaic's own parts. Each may be a mosaic, or a label, with more files."""
    names = list(dict.fromkeys(raster.files))
    seen = set(names)
    for name in names:  # it grows
        if name == raster.name:
            continue
        with (
            suppress(rasterio.RasterioIOError),  # not every part is a raster
            warnings.catch_warnings(action="ignore"),  # or has a place of its own
            rasterio.open(name) as part,
        ):
            names += [more for more in part.files if more not in seen]
            seen.update(part.files)
    return [_on_disk(name) for name in names if not name.endswith(_IDLE_ENDINGS)]


def _on_disk(name: str) -> Path:
    """Of a file in an archive, such as /vsizip/a.zip/b.tif, return the archive."""
    if not name.startswith("/vsi"):
        return Path(name)
    inside = Path(name.split("/", 2)[2])
    return next((path for path in (inside, *inside.parents) if path.is_file()), Path(name))
