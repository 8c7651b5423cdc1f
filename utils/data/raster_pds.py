"""What GDAL gets wrong, in silence, of a PDS3 image: its kind of numbers, and its place."""

import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
from affine import Affine
from rasterio.io import DatasetReader, MemoryFile

from ..errors import InputError
from ..geometry import Array, wrap_longitude
from .raster_files import files_behind, mosaic_sources, open_raster
from .raster_labels import Label, read_label

# A SAMPLE_TYPE names a byte order, or a machine that had one, and then a kind of number.
_SAMPLE_TYPE = (
    r"(?:(LSB|PC|VAX|4BYTE)|MSB|SUN|MAC|IEEE)?_?(UNSIGNED|SIGNED)?_?(INTEGER|REAL|FLOAT)?"
)
_PLACING = ("MAP_SCALE", "SAMPLE_PROJECTION_OFFSET", "LINE_PROJECTION_OFFSET")


def sample_type(raster: DatasetReader) -> np.dtype | None:
    """Return the type that GDAL's numbers must be viewed as, if it has taken them for another."""
    label = read_label(raster) if raster.driver == "PDS" else Label()
    if "SAMPLE_TYPE" not in label or "JP2" in label.get("ENCODING_TYPE", ""):
        return None
    name, given = label["SAMPLE_TYPE"], np.dtype(raster.dtypes[0])
    match = re.fullmatch(_SAMPLE_TYPE, name.replace(" ", "_"))
    is_float = name.endswith(("REAL", "FLOAT"))
    if not match or (is_float and (match[1] == "VAX" or given.itemsize < 4)):
        raise InputError(
            f"{raster.name} holds {8 * given.itemsize}-bit numbers of the type {name}, which "
            "cannot be read: convert them to integers or IEEE floats, or correct the label."
        )
    if given.itemsize == 1:  # labels call a picture's bytes integers too
        return None
    kind = "f" if is_float else "u" if match[2] == "UNSIGNED" else "i"
    meant = np.dtype(f"{kind}{given.itemsize}")
    if _gdal_reads_little_endian(name) != bool(match[1]):
        meant = meant.newbyteorder()
    return None if meant == given else meant


def _gdal_reads_little_endian(name: str) -> bool:
    """Ask GDAL with an image of one pixel, so that its later versions are read rightly too."""
    label = (
        "PDS_VERSION_ID = PDS3\n^IMAGE = 513 <BYTES>\nOBJECT = IMAGE\nLINES = 1\nLINE_SAMPLES = 1\n"
        f'SAMPLE_BITS = 16\nSAMPLE_TYPE = "{name}"\nEND_OBJECT = IMAGE\nEND\n'
    )
    with (
        warnings.catch_warnings(action="ignore"),
        MemoryFile(label.encode().ljust(512) + b"\1\0") as file,
        file.open(driver="PDS") as image,
    ):
        return bool(image.read(1).item() == 1)


def is_misplaced(raster: DatasetReader, label: Label) -> bool:
    """GDAL takes a scale or an offset that is absent, or "N/A", for a number of its own."""
    if raster.driver != "PDS":
        return False
    if not label.keys() & _PLACING:  # then a file beside it may have placed it
        return bool(raster.transform.is_identity)
    return not label.number("MAP_SCALE") or any(label.number(name) is None for name in _PLACING)


def may_be_misplaced_copy(raster: DatasetReader) -> bool:
    """A copy keeps the label's TARGET_NAME. For offsets of "N/A", GDAL has put 0."""
    grid = raster.transform
    is_copy = raster.driver not in ("PDS", "VRT") and "TARGET_NAME" in raster.tags()
    return is_copy and bool(np.allclose(grid @ (0.5, 0.5), 0, atol=1e-6 * abs(grid.a)))


def stated_grid(
    raster: DatasetReader, label: Label, parameters: dict[str, Any], m_per_px: float | None
) -> Affine | None:
    """Return pixels to the map's metres, if what is left of the label settles that."""
    sample, line = label.number("SAMPLE_PROJECTION_OFFSET"), label.number("LINE_PROJECTION_OFFSET")
    if m_per_px and sample is not None and line is not None:
        return Affine.scale(m_per_px, -m_per_px) @ Affine.translation(-sample - 0.5, -line - 0.5)

    # Centre the grid on the stated edges, if it fits them.
    box, is_cap = _box_of_edges(label, parameters), _is_polar_cap(label, parameters)
    if box is None or (is_cap and not m_per_px):
        return None
    shape_px = np.array([raster.width, raster.height])
    m_per_px = m_per_px or _pixel_that_fits(box[1] - box[0], shape_px)
    spans_px = (box[1] - box[0]) / m_per_px
    if is_cap:  # its stated latitude is that of the sides, or the corners
        fits = 0.98 * shape_px.min() < spans_px[0] < 1.02 * np.hypot(*shape_px)
    else:
        fits = np.abs(spans_px - shape_px).max() < 2
    if not fits:
        return None
    to_middle = Affine.translation(*box.mean(axis=0)) @ Affine.scale(m_per_px, -m_per_px)
    return to_middle @ Affine.translation(*(-shape_px / 2))


def _box_of_edges(label: Label, parameters: dict[str, Any]) -> Array | None:
    """Return the lowest and the highest x and y of the ground that the label states."""
    if not label.edges:
        return None
    west, east, south, north = label.edges
    width_deg, meridian = (east - west) % 360 or 360, parameters.get("lon_0", 0)
    west = meridian + wrap_longitude(west - meridian)
    lon, lat = np.meshgrid(np.linspace(west, west + width_deg, 361), np.linspace(south, north, 181))
    # Only a grid of degrees runs on past the far meridian.
    over = {"over": True} if parameters["proj"] == "eqc" else {}
    points = np.array(pyproj.Proj(parameters | over)(lon, lat))
    box = np.array([points.min(axis=(1, 2)), points.max(axis=(1, 2))])
    return box if np.isfinite(box).all() else None


def _is_polar_cap(label: Label, parameters: dict[str, Any]) -> bool:
    if not label.edges or abs(parameters.get("lat_0", 0)) != 90:
        return False
    west, east, _, _ = label.edges
    return (east - west) % 360 == 0


def _pixel_that_fits(spans_m: Array, shape_px: Array) -> float:
    """The edges are the outer pixels' borders, unless only their centres make the pixels square."""
    by_borders, by_centres = spans_m / shape_px, spans_m / np.maximum(shape_px - 1, 1)
    return float((by_centres if 2 * np.ptp(by_centres) < np.ptp(by_borders) else by_borders)[1])


def check_sources(raster: DatasetReader) -> None:
    """A mosaic repeats GDAL's reading of its sources, and that cannot be mended afterwards."""
    # A raw band is the user's own account of the bytes.
    if raster.driver != "VRT" or b"VRTRawRasterBand" in Path(raster.name).read_bytes():
        return
    for path in files_behind(raster):
        if path.suffix.lower() not in (".lbl", ".img"):
            continue
        try:
            source = open_raster(path)
        except InputError:  # the bare numbers behind a label of another name
            continue
        with source:
            misplaced = is_misplaced(source, read_label(source))
            if sample_type(source) or (misplaced and _follows_gdal(raster, source)):
                raise InputError(
                    f"{raster.name} is made from {path.name}, whose label GDAL misreads: give "
                    "that file itself."
                )


def _follows_gdal(mosaic: DatasetReader, source: DatasetReader) -> bool:
    """Say whether a mosaic leaves a file where GDAL put it, though cropped or joined to others."""
    parts = mosaic_sources(mosaic)
    if not parts:  # it is warped from GDAL's place
        return True
    for part in parts:
        with suppress(InputError), open_raster(part.path) as inner:
            to_mosaic = part.to_mosaic or part.place @ ~Affine.scale(inner.width, inner.height)
            by_own_place = ~mosaic.transform @ inner.transform
            corners = np.array([[0, inner.width], [0, inner.height]])
            if not np.allclose(to_mosaic @ tuple(corners), by_own_place @ tuple(corners), atol=1):
                continue  # the user has placed it anew
            if Path(inner.name).samefile(source.name):
                return True
            if inner.driver == "VRT" and _follows_gdal(inner, source):
                return True
    return False
