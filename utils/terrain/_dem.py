"""The one DEM reader."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio

from .._errors import InputError
from ..geometry._sphere import Array, Region, travel
from ..storage._files import fingerprint
from . import _raster
from ._georeference import Georeference, read_georeference
from ._interpolation import interpolate
from ._pyramid import Pyramid
from ._shading import PATCH_PX, looks_shaded


@dataclass(frozen=True)
class Dem:
    """An open elevation map. Make one with `open_dem`."""

    path: Path
    extent: Region
    km_per_px: float
    in_metres: bool  # False if the vertical scale is unknown
    fingerprint: str  # changes with the files, and with how they are read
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
        """Return the area of `region` less its gaps, however narrow, from a million points."""
        # A golden-ratio lattice is even, and falls into step with no pattern of stripes.
        count, place = 10**6, self._georeference
        low, high = np.sin(np.radians([region.south, region.north]))
        lat = np.degrees(np.arcsin(low + (high - low) * (np.arange(count) + 0.5) / count))
        lon = region.west + region.width_deg * ((np.arange(count) + 0.5) * (5**0.5 - 1) / 2 % 1)
        column, row = place.to_pixels(lon, lat)
        inside = (column >= 0) & (column < place.width_px) & (row >= 0) & (row < place.height_px)
        known = self._pyramid.known(row[inside].astype(int), column[inside].astype(int))
        return float(known.sum() / count * region.area_km2(self.radius_km))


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
    path: Path,
    *,
    bounds: Region | None = None,
    radius_km: float | None = None,
    metres_per_unit: float | None = None,
    assume_heights: bool = False,
) -> Iterator[Dem]:
    """Open anything that GDAL reads. The options override what the file says."""
    with rasterio.Env(**_raster.GDAL_OPTIONS), _raster.open_raster(path) as raster:
        _raster.check_whole(raster)
        if not assume_heights:
            _raster.check_grey(raster)
        place = read_georeference(raster, bounds, radius_km)
        km_per_px, values = place.km_per_px(), _raster.scattered_values(raster)
        across_km = km_per_px * max(raster.shape)
        scale = metres_per_unit or _raster.read_metres_per_unit(raster, values, across_km)
        # A GIS adds statistics and overviews beside a file, which change no height.
        files = [Path(name) for name in raster.files if not name.endswith((".aux.xml", ".ovr"))]
        reading = [place.to_map, place.radius_km, raster.crs, scale, raster.nodata]
        identity = fingerprint(*files, note=" ".join(map(str, reading)), dated=True)
        # Heights stored as radii would lose their last digits in float32.
        datum = float(np.median(values)) if values.size else 0
        with closing(Pyramid(raster, place.width_px, datum)) as pyramid:
            in_metres, scale = scale is not None, scale or raster.scales[0]
            dem = Dem(path, place.extent(), km_per_px, in_metres, identity, scale, place, pyramid)
            if not assume_heights and looks_shaded(_central_patch(dem), in_metres=in_metres):
                raise InputError(
                    f"{path} looks like a shaded relief, not heights: give the DEM that it was "
                    "made from, or add --assume-heights if it does hold heights."
                )
            yield dem


def _central_patch(dem: Dem) -> Array:
    place = dem._georeference
    lon, lat = place.to_ground(np.array(place.width_px / 2), np.array(place.height_px / 2))
    down, across = np.mgrid[:PATCH_PX, :PATCH_PX] - PATCH_PX / 2
    angle = np.hypot(down, across) * dem.km_per_px / dem.radius_km
    return dem.sample(*travel(lon, lat, np.arctan2(across, -down), angle))
