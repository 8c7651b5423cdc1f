"""Where a raster's pixels lie on a body."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyproj
from affine import Affine

from ..compiled import compiled
from ..geometry import Array, Region, unit_vectors, wrap_longitude
from ..geometry.crs import projection_parameters


@dataclass(frozen=True)
class Georeference:
    """Pixel coordinates count from the raster's outer corner."""

    to_map: Affine  # (column, row) to the map's x and y
    projection: pyproj.Proj | None  # degrees to x and y; None if x and y are degrees
    width_px: int
    height_px: int
    radius_km: float

    def to_pixels(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        if not self.projection:
            middle = self.to_map.c + self.to_map.a * self.width_px / 2
            to_pixels = ~self.to_map
            return (
                _to_column(lon, middle, to_pixels.a, to_pixels.c),
                to_pixels.e * lat + to_pixels.f,
            )
        with np.errstate(invalid="ignore"):  # off the map, a projection gives infinities
            lon = self.middle_lon + wrap_longitude(lon - self.middle_lon)
            return _apply(~self.to_map, *self.projection(lon, lat))

    def to_ground(self, column: Array, row: Array) -> tuple[Array, Array]:
        x, y = _apply(self.to_map, column, row)
        return self.projection(x, y, inverse=True) if self.projection else (x, y)

    def holds(self, column: Array, row: Array) -> Array:
        return (column >= 0) & (column < self.width_px) & (row >= 0) & (row < self.height_px)

    @cached_property
    def middle_lon(self) -> float:
        """The raster's own longitudes lie within 180° of this, however far from its meridian."""
        lon, lat = self._ground_grid(17)
        with np.errstate(invalid="ignore"):
            away = np.where(np.isfinite(lon + lat), np.abs(lat), np.inf)
        assert self.projection
        meridian = float(projection_parameters(self.projection.crs).get("lon_0", 0))
        if self.holds(
            *_apply(~self.to_map, *self.projection(np.full(2, meridian), np.array([-90.0, 90.0])))
        ).any():
            return meridian
        row = np.argmin(away.min(axis=1))  # near a pole, a row may run far off the body
        lons = lon[row, np.isfinite(away[row])]
        return float(lons.min() + lons.max()) / 2 if lons.size else meridian

    @property
    def wraps(self) -> bool:
        """Whether the last column is the first one's neighbour."""
        return not self.projection and abs(self.to_map.a) * (self.width_px + 0.5) > 360

    @cached_property
    def extent(self) -> Region | None:
        """The smallest box that holds the raster; None if it is not on the body."""
        lon, lat = self._ground_grid(count := 257 if self.projection else 2)
        on_body = np.isfinite(lon) & np.isfinite(lat)
        if self.projection:  # a pixel is on the body if its ground maps back to it
            column, row = self.to_pixels(lon, lat)
            along = np.linspace(0, 1, count)
            with np.errstate(invalid="ignore"):
                on_body = (
                    np.hypot(column - along * self.width_px, row - along[:, None] * self.height_px)
                    < 2
                )
        if on_body.sum() < 4:
            return None
        lon, lat = lon[on_body], np.clip(lat[on_body], -90, 90)
        south, north = float(lat.min()), float(lat.max())
        if not self.projection:
            west = float(lon.min())
            return Region(west, west + 360 if self.wraps else float(lon.max()), south, north)
        column, row = self.to_pixels(np.zeros(2), np.array([-90.0, 90.0]))
        poles = (column >= 0) & (column <= self.width_px) & (row >= 0) & (row <= self.height_px)
        lon = np.sort(wrap_longitude(lon))
        gaps = np.diff(lon, append=lon[0] + 360)
        if poles.any() or gaps.max() < 5:
            return Region(-180, 180, -90 if poles[0] else south, 90 if poles[1] else north)
        west = float(lon[(gaps.argmax() + 1) % len(lon)])
        return Region(west, west + 360 - float(gaps.max()), south, north)

    def km_per_px(self) -> float:
        """Return the longer side on the ground of a typical pixel."""
        return float(np.nanmedian(self._lengths().max(axis=0)) * self.radius_km)

    def pixel_km(self) -> Array:
        """Return the width and the height on the ground of a typical pixel."""
        return np.nanmedian(self._lengths(), axis=(1, 2)) * self.radius_km

    def _lengths(self) -> Array:
        across, down, shear_px = self._sides()
        return np.linalg.norm([across, down - shear_px[..., None] * across], axis=-1)

    @cached_property
    def is_sheared(self) -> bool:
        """Whether rows slide past each other, as far from a sinusoidal map's meridian."""
        return bool(self.projection and np.nanmedian(np.abs(self._sides()[2])))

    def _sides(self) -> tuple[Array, Array, Array]:
        """Return steps across and down, and by how many whole pixels the second is sheared."""
        here = unit_vectors(*self._ground_grid(9, inset=True))
        across, down = (
            unit_vectors(*self._ground_grid(9, step, inset=True)) - here
            for step in ((1, 0), (0, 1))
        )
        return across, down, np.rint((across * down).sum(axis=-1) / (across * across).sum(axis=-1))

    def _ground_grid(
        self, count: int, step_px: tuple[int, int] = (0, 0), *, inset: bool = False
    ) -> tuple[Array, Array]:
        along = np.linspace(0.1, 0.9, count) if inset else np.linspace(0, 1, count)
        column, row = np.meshgrid(along * self.width_px, along * self.height_px)
        return self.to_ground(column + step_px[0], row + step_px[1])


@compiled()
def _to_column(lon: Array, middle: float, px_per_deg: float, offset_px: float) -> Array:
    """Take longitudes within 180° of the raster's middle, in one pass over memory."""
    return px_per_deg * (lon - 360 * np.floor((lon - middle + 180) / 360)) + offset_px


def _apply(affine: Affine, x: Array, y: Array) -> tuple[Array, Array]:
    return affine.a * x + affine.b * y + affine.c, affine.d * x + affine.e * y + affine.f
