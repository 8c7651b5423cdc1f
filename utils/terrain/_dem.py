"""The one DEM reader."""

import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader

from .._errors import InputError
from ..geometry._sphere import Array, Region
from ._georeference import Georeference, read_georeference
from ._interpolation import interpolate
from ._pyramid import Pyramid

_METRES_IN = {
    "": 1,
    "m": 1,
    "meter": 1,
    "metre": 1,
    "km": 1000,
    "kilometer": 1000,
    "kilometre": 1000,
}


@dataclass(frozen=True)
class Dem:
    """An open elevation map. Make one with `open_dem`."""

    path: Path
    extent: Region
    km_per_px: float
    in_metres: bool  # False if the vertical scale is unknown
    _scale: float
    _georeference: Georeference
    _pyramid: Pyramid

    @property
    def radius_km(self) -> float:
        return self._georeference.radius_km

    def sample(self, lon: Array, lat: Array) -> Array:
        """Return heights on a 2-D grid of points, smoothed to its spacing; NaN for no data.

        Heights are above an arbitrary level: only their differences have a meaning.
        """
        place = self._georeference
        column, row = place.to_pixels(lon, lat)
        inside = (column >= 0) & (column <= place.width_px) & (row >= 0) & (row <= place.height_px)
        heights = np.full(lon.shape, np.nan, np.float32)
        if not inside.any():
            return heights
        level = _halvings(column, inside), _halvings(row, inside)
        column, row = column[inside] / 2 ** level[0] - 0.5, row[inside] / 2 ** level[1] - 0.5
        width = self._pyramid.shape(level)[1]
        if place.wraps and np.ptp(column) > width / 2:
            across_seam = np.where(column < width / 2, column + width, column)
            column = min(column, across_seam, key=np.ptp)
        rows, columns = _span(row), _span(column)
        window = self._pyramid.window(level, rows, columns, wraps=place.wraps)
        heights[inside] = interpolate(window, row - rows.start, column - columns.start)
        return heights * np.float32(self._scale)

    def area_with_data_km2(self, region: Region) -> float:
        """Return the area of `region` less its gaps, from a million points."""
        lon, lat = (axis[1::2, 1::2] for axis in region.grid(2001))
        known = np.isfinite(self.sample(lon, lat))
        share = np.average(known, weights=np.cos(np.radians(lat)))
        return float(share * region.area_km2(self.radius_km))


def _span(positions_px: Array) -> range:
    return range(int(positions_px.min()) - 3, int(positions_px.max()) + 4)


def _halvings(position_px: Array, inside: Array) -> int:
    """Choose the level on which neighbouring points lie 0.8 to 1.6 px apart."""
    here = position_px[:-1:4, :-1:4]
    with np.errstate(invalid="ignore"):
        steps = np.hypot(position_px[1::4, :-1:4] - here, position_px[:-1:4, 1::4] - here)
    known = np.isfinite(steps)
    used = known & inside[:-1:4, :-1:4]
    steps = steps[used if used.any() else known]
    return int(np.log2(max(np.median(steps) / 0.8, 1))) if steps.size else 0


@contextmanager
def open_dem(
    path: Path, *, bounds: Region | None = None, radius_km: float | None = None
) -> Iterator[Dem]:
    """Open anything that GDAL reads. `bounds` and `radius_km` override the file's own."""
    if not path.is_file():
        raise InputError(f"There is no DEM at {path}: check the path (see docs/data.md).")
    with rasterio.Env(GDAL_CACHEMAX=64), _open_raster(path) as raster:
        _check_grey(raster)
        place = read_georeference(raster, bounds, radius_km)
        metres_per_unit = _metres_per_unit(raster)
        with closing(Pyramid(raster, place.width_px)) as pyramid:
            yield Dem(
                path,
                place.extent(),
                place.km_per_px(),
                metres_per_unit is not None,
                metres_per_unit or raster.scales[0],
                place,
                pyramid,
            )


def _open_raster(path: Path) -> DatasetReader:
    try:
        with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            raster = rasterio.open(path)
        if raster.count:
            return raster
    except RasterioError:
        pass
    raise InputError(f"{path} is not a raster that GDAL can read: give a DEM, such as a GeoTIFF.")


def _check_grey(raster: DatasetReader) -> None:
    coloured = raster.colorinterp[0].name == "palette"
    if raster.count >= 3:
        bands = raster.read([1, 2, 3], out_shape=(3, 64, 64)).astype(float)
        coloured = np.ptp(bands, axis=0).mean() > 0.02 * np.ptp(bands)  # JPEG tints greys a little
    if coloured:
        raise InputError(
            f"{raster.name} is a colour picture: give a DEM, with one band of heights."
        )


def _metres_per_unit(raster: DatasetReader) -> float | None:
    unit, scale = (raster.units[0] or "").lower().removesuffix("s"), raster.scales[0]
    picture = raster.dtypes[0] == "uint8" or raster.driver in ("PNG", "JPEG")
    if unit not in _METRES_IN or (picture and not unit and scale == 1):
        return None
    return scale * _METRES_IN[unit]
