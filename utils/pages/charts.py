"""The projections of the pages' map, which page/chart.js has too."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.affinity import translate

from ..data.raster_pyramid import Level
from ..geometry import Array, lon_lat, unit_vectors, wrap_longitude
from ..geometry.outline import polygons_of, region_around
from ..geometry.stereographic import Stereographic
from ..geometry.views import Raster, View

_WIDEST_DEG = 70  # farther from its middle, a stereographic map is too stretched
_MARGIN = 0.03  # a share of the longer side


@dataclass(frozen=True)
class Degrees(View):
    """A grid of degrees. `lat` is 0, and `km_per_px` holds on the equator."""

    @property
    def _px_per_deg(self) -> float:
        return float(np.radians(self._radius_px))

    def to_pixels(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Array, Array]:
        x = self.centre_x_px + self._px_per_deg * wrap_longitude(np.asarray(lon) - self.lon)
        return x, self.centre_y_px - self._px_per_deg * np.asarray(lat)

    def to_ground(self, x_px: ArrayLike, y_px: ArrayLike) -> tuple[Array, Array]:
        lon = self.lon + (np.asarray(x_px) - self.centre_x_px) / self._px_per_deg
        return lon, np.clip((self.centre_y_px - np.asarray(y_px)) / self._px_per_deg, -90, 90)

    def project(self, raster: Raster, level: Level | None = None) -> Array:
        lon, lat = self.to_ground(np.arange(self.width_px) + 0.5, np.arange(self.height_px) + 0.5)
        return raster.sample(*np.meshgrid(lon, lat), level)

    def outline(self, outline: shapely.Geometry) -> shapely.Geometry:
        """Turn an outline in degrees into pixels. It is cut at the back of the body."""
        turned = [translate(outline, turn - self.lon) for turn in (-360, 0, 360)]
        whole = shapely.union_all(shapely.set_precision(turned, 1e-10))
        scale, centre = [self._px_per_deg, -self._px_per_deg], [self.centre_x_px, self.centre_y_px]
        shown = polygons_of(whole & shapely.box(-180, -90, 180, 90))
        return shapely.transform(shown, lambda points: points * scale + centre)


Chart = Degrees | Stereographic


def chart_of(ground: shapely.Geometry, km_per_px: float, radius_km: float) -> Chart:
    """Frame some ground on a stereographic map, or on a grid of degrees if it is too wide."""
    edge = shapely.get_coordinates(ground.segmentize(0.5))
    points = unit_vectors(*edge.T)
    lon, lat = map(float, lon_lat(*(points.max(axis=0) + points.min(axis=0) + 1e-12)))
    if (points @ unit_vectors(lon, lat)).min() < np.cos(np.radians(_WIDEST_DEG)):
        return grid_of(ground, km_per_px, radius_km)
    if abs(lat) > 89.99:  # polar maps have 0° E straight up or down
        lon = 0
    x, y = Stereographic(lon, lat, 0, 0, km_per_px, 0, 0, radius_km).to_pixels(*edge.T)
    margin = _MARGIN * max(np.ptp(x), np.ptp(y))
    width, height = (int(np.ptp(values) + 2 * margin) + 1 for values in (x, y))
    centre_px = float(margin - x.min()), float(margin - y.min())
    return Stereographic(lon, lat, *centre_px, km_per_px, width, height, radius_km)


def grid_of(ground: shapely.Geometry, km_per_px: float, radius_km: float) -> Degrees:
    """For a picture with no place, this has the picture's own pixels."""
    region, px_per_deg = region_around(ground), float(np.radians(radius_km / km_per_px))
    width, height = px_per_deg * region.width_deg, px_per_deg * region.height_deg
    centre_px = width / 2, px_per_deg * region.north
    sides_px = max(round(width), 1), max(round(height), 1)
    return Degrees(region.centre[0], 0, *centre_px, km_per_px, *sides_px, radius_km)


def window_of(
    chart: Chart, left: float, top: float, step: float, width_px: int, height_px: int
) -> Chart:
    """Return a part of a chart, in whose pixels `left`, `top` and the new pixels' `step` are."""
    return replace(
        chart,
        centre_x_px=(chart.centre_x_px - left) / step,
        centre_y_px=(chart.centre_y_px - top) / step,
        km_per_px=chart.km_per_px * step,
        width_px=width_px,
        height_px=height_px,
    )


def rings_on(chart: Chart, ground: shapely.Geometry) -> list[Any]:
    """Return the pixels of each edge of some ground, holes too."""
    rings = shapely.get_rings(shapely.get_parts(chart.outline(ground).simplify(0.05)))
    return [shapely.get_coordinates(ring).round(2).tolist() for ring in rings]
