"""A view of the ground from above: the orthographic projection, and its inverse."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..compiled import compiled
from .arctan import columns_of, point_to_degrees
from .sphere import Array, Region, lon_lat, unit_vectors


class Raster(Protocol):
    """A DEM or a photograph. `level` is its smoothing, which by default suits the points."""

    def sample(self, lon: Array, lat: Array, level: tuple[int, int] | None = None) -> Array: ...


@dataclass(frozen=True)
class View:
    """An image's geometry. x runs right and y down; the first pixel's centre is (0.5, 0.5)."""

    lon: float  # the point straight below the viewer
    lat: float
    centre_x_px: float  # where that point lies in the image
    centre_y_px: float
    km_per_px: float
    width_px: int
    height_px: int
    radius_km: float
    rotation_deg: float = 0.0  # of north, clockwise from up
    clip: Region | None = None  # terrain outside it is padding

    @cached_property
    def _axes(self) -> Array:
        """Rows: the image's right, its down, and the direction to the viewer."""
        east, north = unit_vectors(self.lon + 90, 0), unit_vectors(self.lon, self.lat + 90)
        cos, sin = np.cos(np.radians(self.rotation_deg)), np.sin(np.radians(self.rotation_deg))
        up = unit_vectors(self.lon, self.lat)
        return np.array([cos * east + sin * north, sin * east - cos * north, up])

    @property
    def _radius_px(self) -> float:
        return self.radius_km / self.km_per_px

    def to_pixels(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Array, Array]:
        """Return x and y; NaN on the far side."""
        right, down, up = np.moveaxis(unit_vectors(lon, lat) @ self._axes.T, -1, 0)
        scale = np.where(up > 0, self._radius_px, np.nan)
        return self.centre_x_px + scale * right, self.centre_y_px + scale * down

    def to_ground(self, x_px: ArrayLike, y_px: ArrayLike) -> tuple[Array, Array]:
        """Return longitude and latitude; NaN beyond the limb."""
        right, down, up = self._on_sphere(x_px, y_px)
        return lon_lat(*(a * right + b * down + c * up for a, b, c in self._axes.T))

    def _on_sphere(self, x_px: ArrayLike, y_px: ArrayLike) -> tuple[Array, Array, Array]:
        right = (np.asarray(x_px) - self.centre_x_px) / self._radius_px
        down = (np.asarray(y_px) - self.centre_y_px) / self._radius_px
        with np.errstate(invalid="ignore"):
            return right, down, np.sqrt(1 - right**2 - down**2)

    def _rim_scale_px(self, x_px: Array, y_px: Array) -> Array:
        """Off centre a rim projects to an ellipse; its radius is the mean of the half axes."""
        return self._radius_px * (1 + self._on_sphere(x_px, y_px)[2]) / 2

    def craters_to_circles(self, lon: Array, lat: Array, diameter_km: Array) -> Array:
        """Return rows of x, y and radius in pixels."""
        x, y = self.to_pixels(lon, lat)
        return np.c_[x, y, self._rim_scale_px(x, y) * np.sin(diameter_km / 2 / self.radius_km)]

    def circles_to_craters(self, circles: Array) -> Array:
        """Return rows of longitude, latitude and diameter in km: the exact inverse."""
        x, y, radius_px = circles.T
        with np.errstate(invalid="ignore"):
            angle = np.arcsin(radius_px / self._rim_scale_px(x, y))
        return np.c_[*self.to_ground(x, y), 2 * self.radius_km * angle]

    def project(self, raster: Raster, level: tuple[int, int] | None = None) -> Array:
        """Return the terrain as the view sees it, with NaN for padding and gaps."""
        right = (np.arange(self.width_px) + 0.5 - self.centre_x_px) / self._radius_px
        down = (np.arange(self.height_px) + 0.5 - self.centre_y_px) / self._radius_px
        lon, lat = np.empty((2, self.height_px, self.width_px))
        self._fill_ground(right, down, lon, lat)
        heights = raster.sample(lon, lat, level)  # smoothed, which downsamples it to our pixels
        if self.clip:
            heights[~self.clip.contains(lon, lat)] = np.nan
        return heights

    def _fill_ground(self, right: Array, down: Array, lon: Array, lat: Array) -> None:
        _grid_to_ground(right, down, self._axes, lon, lat)


@compiled(error_model="numpy", fastmath={"contract"})
def _grid_to_ground(right: Array, down: Array, axes: Array, lon: Array, lat: Array) -> None:
    """`to_ground` for a whole image, whose columns and rows are given in radii of the body."""
    to_x, to_y, to_z = columns_of(axes)
    for i in range(len(down)):
        row = down[i]
        for j in range(len(right)):
            point = right[j], row, np.sqrt(1 - right[j] * right[j] - row * row)
            lon[i, j], lat[i, j] = point_to_degrees(point, to_x, to_y, to_z)


def view_around(lon: float, lat: float, km_per_px: float, size_px: int, radius_km: float) -> View:
    """Return a square image centred on a point, north up."""
    return View(lon, lat, size_px / 2, size_px / 2, km_per_px, size_px, size_px, radius_km)


def view_of_region(region: Region, longer_side_px: int, radius_km: float) -> View:
    """Frame a region from above its centre, or a ring of latitudes from above its pole."""
    lon, lat = region.centre
    if region.width_deg >= 360 and region.north * region.south > 0:
        lat = float(np.copysign(90, lat))
    x, y = view_around(lon, lat, 1, 0, radius_km).to_pixels(*region.grid(181))
    left, top = np.nanmin(x), np.nanmin(y)
    sides_km = np.array([np.nanmax(x) - left, np.nanmax(y) - top])
    km_per_px = float(sides_km.max()) / longer_side_px
    width, height = np.maximum(np.rint(sides_km / km_per_px), 2).astype(int).tolist()
    centre_px = -left / km_per_px, -top / km_per_px
    return View(lon, lat, *centre_px, km_per_px, width, height, radius_km, clip=region)


def shows(view: View, regions: Iterable[Region]) -> Array:
    """Say which pixels lie in any of the regions, to the nearest block of 4 by 4."""
    x, y = np.meshgrid(np.arange(2, view.width_px, 4), np.arange(2, view.height_px, 4))
    lon, lat = view.to_ground(x, y)
    blocks = np.any([region.contains(lon, lat) for region in regions], axis=0)
    return blocks.repeat(4, axis=0).repeat(4, axis=1)
