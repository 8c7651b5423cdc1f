"""The projection of a survey's tiles, in which a circle stays one however far off centre."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ..compiled import compiled
from .arctan import columns_of, point_to_degrees
from .outline import polygons_of
from .sphere import Array, unit_vectors
from .views import View


@dataclass(frozen=True)
class Stereographic(View):
    """`km_per_px` holds at the centre. Pixels shrink away from it, by 15% at 45°."""

    def to_pixels(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Array, Array]:
        right, down, up = np.moveaxis(unit_vectors(lon, lat) @ self._axes.T, -1, 0)
        scale = 2 * self._radius_px / (1 + up)
        return self.centre_x_px + scale * right, self.centre_y_px + scale * down

    def _on_sphere(self, x_px: ArrayLike, y_px: ArrayLike) -> tuple[Array, Array, Array]:
        right = (np.asarray(x_px) - self.centre_x_px) / self._radius_px
        down = (np.asarray(y_px) - self.centre_y_px) / self._radius_px
        shrink = 1 / (1 + (right**2 + down**2) / 4)
        return shrink * right, shrink * down, 2 * shrink - 1

    def _fill_ground(self, right: Array, down: Array, lon: Array, lat: Array) -> None:
        _grid_to_ground(right, down, self._axes, lon, lat)

    def outline(self, outline: shapely.Geometry) -> shapely.Geometry:
        """Turn an outline in degrees into pixels, whole at the antimeridian and the poles."""
        step = min(np.sqrt(0.1 / self._radius_px), 0.05)  # edges then sag by 0.01 px
        flat = shapely.transform(
            outline.segmentize(np.degrees(step)), lambda points: np.c_[self.to_pixels(*points.T)]
        )
        west, _, east, _ = outline.bounds
        if east - west < 360:
            return polygons_of(shapely.make_valid(flat))
        # The edge along a pole is one point. Its rounding errors would take seconds to untangle.
        flat = shapely.transform(flat, lambda points: points.round(5))
        flat = polygons_of(shapely.make_valid(flat))
        with np.errstate(all="ignore"):  # GEOS divides by the seam's width, to no harm
            return flat.buffer(0.05, join_style="mitre").buffer(-0.05, join_style="mitre")

    def craters_to_circles(self, lon: Array, lat: Array, diameter_km: Array) -> Array:
        x, y = self.to_pixels(lon, lat)
        offset = (x - self.centre_x_px + 1j * (y - self.centre_y_px)) / (2 * self._radius_px)
        half, reach = np.arctan(np.abs(offset)), diameter_km / 4 / self.radius_km
        near, far = self._radius_px * np.tan([half - reach, half + reach])
        centre = (near + far) * np.exp(1j * np.angle(offset))
        return np.c_[self.centre_x_px + centre.real, self.centre_y_px + centre.imag, far - near]

    def circles_to_craters(self, circles: Array) -> Array:
        """A crater's centre lies midway on the ground between its nearest and farthest rim."""
        x, y, radius_px = circles.T
        offset, scale_px = x - self.centre_x_px + 1j * (y - self.centre_y_px), 2 * self._radius_px
        near, far = (np.arctan((np.abs(offset) + side * radius_px) / scale_px) for side in (-1, 1))
        centre = scale_px * np.tan((near + far) / 2) * np.exp(1j * np.angle(offset))
        lon, lat = self.to_ground(self.centre_x_px + centre.real, self.centre_y_px + centre.imag)
        return np.c_[lon, lat, 2 * self.radius_km * (far - near)]


@compiled(error_model="numpy", fastmath={"contract"})
def _grid_to_ground(right: Array, down: Array, axes: Array, lon: Array, lat: Array) -> None:
    to_x, to_y, to_z = columns_of(axes)
    for i in range(len(down)):
        row = down[i]
        for j in range(len(right)):
            shrink = 1 / (1 + (right[j] * right[j] + row * row) / 4)
            point = shrink * right[j], shrink * row, 2 * shrink - 1
            lon[i, j], lat[i, j] = point_to_degrees(point, to_x, to_y, to_z)
