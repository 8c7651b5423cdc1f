"""Open a photograph so that a survey can read it as it reads a DEM."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from affine import Affine
from rasterio.io import DatasetReader
from rasterio.windows import Window
from scipy.ndimage import binary_dilation, binary_propagation

from ..errors import InputError
from ..geometry import Array, Region, body_name
from ..notes import note
from ..provenance import code_digest, code_of
from ..runs.files import fingerprint
from .catalogue_placeless import NO_BODY_KM, check_flat
from .dem import Dem
from .dem_opening import check_reached, identity_of
from .photograph_quality import in_shadow, shadow_level, true_pixel_px
from .raster_band import Band, Padding, Patch
from .raster_files import check_whole, gdal_options, open_raster
from .raster_footprint import regions_of
from .raster_gaps import describe_gaps, with_gaps
from .raster_georeference import Georeference
from .raster_labels import read_label
from .raster_pds import check_sources
from .raster_placing import read_georeference
from .raster_pyramid import Pyramid


@dataclass(frozen=True)
class Photograph(Dem):
    """Its values are brightness. Ground in deep shadow is sampled, but does not count as data."""

    shadow_level: float = -np.inf
    true_px: float = 1  # the pixel of a sharp picture with as much detail, in this one's pixels

    is_photograph = True

    def _shows_ground(self, block: Array) -> Array:
        return np.isfinite(block) & ~in_shadow(block, self.shadow_level)


@contextmanager
def open_photograph(
    path: Path,
    *,
    bounds: Region | None = None,
    radius_km: float | None = None,
    metres_per_px: float | None = None,
    nodata: float | str | None = "auto",
    band: int | None = None,
) -> Iterator[Photograph]:
    """Open anything that GDAL reads. With `metres_per_px` it is taken to have no place."""
    with gdal_options(), open_raster(path) as raster:
        check_whole(raster)
        check_sources(raster)
        label = read_label(raster)
        if metres_per_px:
            place = _nominal_place(raster.width, raster.height, metres_per_px, radius_km)
        elif not bounds and raster.transform.is_identity:
            raise InputError(
                f"{path} has no georeference: give its scale with --metres-per-px, or its edges in "
                "degrees with --bounds W E S N and its body with --body."
            )
        else:
            place = read_georeference(raster, label, bounds, radius_km)
        brightness, patches = without_borders(brightness_band(raster, band), label.no_data, nodata)
        check_reached(patches, place, path)
        values = np.concatenate([patch.values[np.isfinite(patch.values)] for patch in patches])
        if not values.size or not np.ptp(values):
            raise InputError(f"{path} is blank: check the file, --band and --nodata.")
        datum = float(np.median(values))
        windows = [patch.values - datum for patch in patches]
        dark = shadow_level(windows)
        # The edge of a wide shadow would pass for blur.
        windows = [np.where(in_shadow(window, dark), np.nan, window) for window in windows]
        identity = identity_of(brightness, place, None, moved=label.runs_west)
        assert place.extent
        photograph = Photograph(
            path=path,
            extent=place.extent,
            km_per_px=place.km_per_px(),
            in_metres=False,
            level_step=float(np.ptp(values)) / 255,
            fingerprint=fingerprint(note=f"{identity} {band} {code_digest(code_of(Photograph))}"),
            _scale=1,
            _georeference=place,
            _pyramid=Pyramid(brightness, place.width_px, datum),
            crs=raster.crs.to_wkt() if raster.crs and not (bounds or metres_per_px) else None,
            islands=() if metres_per_px else regions_of(brightness.footprint, place),
            shadow_level=dark,
            true_px=true_pixel_px(windows),
        )
        where = "no place" if metres_per_px else f"{body_name(place.radius_km)}, {place.extent}"
        note(f"{path.name}: a photograph, {where}, {1000 * photograph.km_per_px:.4g} m/px")
        if masked := describe_gaps(brightness, patches):
            note(masked)
        del patches, values, windows  # they would be held for as long as the photograph is open
        yield photograph


def _nominal_place(
    width_px: int, height_px: int, metres_per_px: float, radius_km: float | None
) -> Georeference:
    """Put the middle of the picture's left edge at 0° E, 0° N."""
    radius_km = radius_km or NO_BODY_KM
    check_flat(max(width_px, height_px) * metres_per_px / 1000, radius_km)
    deg_per_px = float(np.degrees(metres_per_px / 1000 / radius_km))
    to_map = Affine(deg_per_px, 0, 0, 0, -deg_per_px, deg_per_px * height_px / 2)
    return Georeference(to_map, None, width_px, height_px, radius_km)


# A raster's brightness: which bands hold it, and which pixels are only a border.

_OVERVIEW_PX = 2048
_LEAST_BORDER_SHARE = 0.001  # of the pixels
_LEAST_BORDER_PX = 32
_LEAST_EDGE_SHARE = 0.05  # of the picture's edge, that a border lies along
_FRINGE_PX = 2  # resampling and compression blend a border into the picture


@dataclass(frozen=True)
class ColourBand(Band):
    """The mean of the first three bands."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _as, (ColourBand, _as(Band, self))  # a plain band knows how to reopen its file

    def _read(self, window: Window, **options: Any) -> Array:
        red, green, blue = (Band(self.raster, k)._read(window, **options) for k in (1, 2, 3))
        return (red.astype(np.float32) + green + blue) / 3


def _as(kind: type[Band], band: Band) -> Band:
    return kind(*(getattr(band, field.name) for field in fields(Band)))


def brightness_band(raster: DatasetReader, number: int | None) -> Band:
    count = sum(kind.name != "alpha" for kind in raster.colorinterp)
    if number and number > raster.count:
        raise InputError(f"{raster.name} has {raster.count} band(s): give a lower --band.")
    if number or count == 1:
        return Band(raster, number or 1)
    if count == 3:
        return ColourBand(raster)
    raise InputError(f"{raster.name} has {count} bands: choose the one to survey with --band N.")


def without_borders(
    band: Band, stated: Sequence[float], nodata: float | str | None
) -> tuple[Band, list[Patch]]:
    """As `with_gaps`, which would take the black shadow in a crater for a hole in a DEM."""
    band, patches = with_gaps(band, stated, nodata)
    if nodata != "auto":
        return band, patches
    certain = tuple(padding for padding in band.paddings if padding.cells is None)
    band = replace(band, paddings=certain)
    band = replace(band, paddings=(*certain, *_borders(band)))
    return band, list(band.patches())


def _borders(band: Band) -> Iterator[Padding]:
    """A border is pure black or pure white, and reaches in from the edge. A seam crosses."""
    values = np.concatenate([patch.values[np.isfinite(patch.values)] for patch in band.patches()])
    for value in sorted({values.min(), values.max()}) if values.size else []:
        if np.sum(values == value) < max(_LEAST_BORDER_SHARE * values.size, _LEAST_BORDER_PX):
            continue
        same = band.overview(_OVERVIEW_PX) == value
        edge = np.ones_like(same)
        edge[1:-1, 1:-1] = False
        border = binary_propagation(same & edge, np.ones((3, 3)), mask=same)
        is_seam = border.any(axis=0).all() or border.any(axis=1).all()
        if is_seam or same[edge].mean() >= _LEAST_EDGE_SHARE:
            yield Padding(float(value), binary_dilation(border, np.ones((3, 3))), _FRINGE_PX)
