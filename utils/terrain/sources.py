"""The files that a raster's values come from."""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import rasterio
from affine import Affine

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
