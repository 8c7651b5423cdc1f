"""An outline on a map of its own, where it has no seam and craters are circles."""

from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
import shapely

from ..data.catalogue import COLUMNS
from ..geometry import Array, equal_area_radius, lon_lat, unit_vectors
from ..geometry.outline import (
    in_outline,
    outline_area_km2,
    perimeter_km,
    polygons_of,
    ring_area_km2,
)
from ..geometry.stereographic import Stereographic

_KM_PER_PX = 0.001  # the map is in metres
_HELD_SHARE = 0.95  # a unit that was drawn along a crater's rim strays a little beyond it
_TURNS = np.linspace(0, 2 * np.pi, 96, endpoint=False)
_CIRCLE = np.c_[np.cos(_TURNS), np.sin(_TURNS)] * equal_area_radius(len(_TURNS))

Craters: TypeAlias = pd.DataFrame | np.recarray


class Ground:
    def __init__(self, outline: shapely.Geometry, radius_km: float) -> None:
        self.outline, self.radius_km = polygons_of(outline), radius_km
        self.area_km2 = outline_area_km2(self.outline, radius_km)
        if self.area_km2 > 0.999 * 4 * np.pi * radius_km**2:  # a map must leave out some point
            self.outline = polygons_of(self.outline - shapely.box(-180, -90, 180, -89.9))
        self.plane = Stereographic(*_centre(self.outline), 0, 0, _KM_PER_PX, 0, 0, radius_km)
        shape = self.plane.outline(self.outline)
        self.shape = polygons_of(shape.simplify(1e-5 * np.sqrt(self.area_km2) / _KM_PER_PX))
        shapely.prepare([self.shape, self.outline])

    @cached_property
    def rings(self) -> list[tuple[Array, bool]]:
        """Longitudes and latitudes, each marked as a hole of the outer ring before it or not."""
        rings = []
        for polygon in self.shape.geoms:
            for number, ring in enumerate(shapely.get_rings(polygon)):
                # Short edges are great circles, as Craterstats takes them to be.
                points = shapely.get_coordinates(ring.segmentize(ring.length / 200))[:-1]
                vertices = np.c_[self.plane.to_ground(*points.T)]
                rings.append((np.r_[vertices, vertices[:1]], number > 0))
        return rings

    @cached_property
    def perimeter_km(self) -> float:
        return perimeter_km(self.rings, self.radius_km)

    @property
    def width_km(self) -> float:
        """The diameter of a circle with its area."""
        return 2 * float(np.sqrt(self.area_km2 / np.pi))

    @property
    def reach_km(self) -> float:
        """No part of it lies farther than this from the middle of its map."""
        farthest_km = np.hypot(*shapely.get_coordinates(self.shape).T).max() * _KM_PER_PX
        return 2 * self.radius_km * float(np.arctan(farthest_km / (2 * self.radius_km)))

    @property
    def shares_of_parts(self) -> Array:
        """The share of its area that each polygon of `shape` has."""
        parts = shapely.get_parts(self.shape)
        if len(parts) == 1:
            return np.ones(1)
        areas = np.array([ring_area_km2(ring, self.radius_km) for ring, _ in self.rings])
        holes = np.array([hole for _, hole in self.rings])
        areas = np.bincount(np.cumsum(~holes) - 1, np.where(holes, -areas, areas))
        return areas / areas.sum()

    def circles(self, craters: Craters) -> Array:
        """Return rows of x, y and radius on the map."""
        columns = (np.asarray(craters[name], float) for name in COLUMNS)
        with np.errstate(all="ignore"):
            return self.plane.craters_to_circles(*columns)

    def fractions(self, craters: Craters) -> Array:
        """Return the share of each crater's area that lies inside."""
        x, y, radius = self.circles(craters).T
        left, top, right, bottom = self.shape.bounds
        fractions = in_outline(self.outline, craters["lon"], craters["lat"]).astype(float)
        beyond = np.maximum.reduce([left - x, x - right, top - y, y - bottom])
        # A crater over the point that the map leaves out has no circle, and counts by its centre.
        near = np.flatnonzero((beyond < radius) & (radius > 0))
        centres, edge = shapely.points(x[near], y[near]), self.shape.boundary
        shapely.prepare(edge)
        cut = near[shapely.dwithin(edge, centres, radius[near])]
        discs = _discs(x[cut], y[cut], radius[cut])
        fractions[cut] = shapely.area(discs & self.shape) / shapely.area(discs)
        return np.minimum(fractions, 1)

    def is_held_by(self, craters: Craters) -> Array:
        """Say which craters hold the whole of every part that they touch."""
        x, y, radius = self.circles(craters).T
        parts = shapely.get_parts(self.shape)
        areas, held = shapely.area(parts), np.zeros(len(x), bool)
        for k in np.flatnonzero((radius > 0) & (np.pi * radius**2 > _HELD_SHARE * areas.min())):
            disc = _discs(x[[k]], y[[k]], radius[[k]])[0]
            touched = shapely.intersects(disc, parts)
            whole = areas[touched].sum()
            if 0 < _HELD_SHARE * whole < disc.area:
                held[k] = shapely.area(parts[touched] & disc).sum() > _HELD_SHARE * whole
        return held


def _discs(x: Array, y: Array, radius: Array) -> Array:
    return shapely.polygons(np.c_[x, y][:, None] + radius[:, None, None] * _CIRCLE)


def _centre(outline: shapely.Geometry) -> tuple[float, float]:
    """Return the middle, or else the point opposite the ground that is farthest outside."""
    lon, lat = shapely.get_coordinates(outline.segmentize(1)).T
    edge = unit_vectors(lon, lat)[:: len(lon) // 2000 + 1]
    middle = edge.mean(axis=0) + 1e-12
    if (edge @ middle).min() > 0 and not in_outline(outline, *lon_lat(*-middle)):
        return _rounded(*lon_lat(*middle))
    grid = unit_vectors(*np.mgrid[-177.5:180:5, -90:91:5].reshape(2, -1))
    holes = shapely.get_parts(shapely.box(-180, -90, 180, 90) - outline)
    in_holes = unit_vectors(*shapely.get_coordinates(shapely.point_on_surface(holes)).T)
    choices = np.r_[grid, in_holes]
    nearness = (choices @ edge.T).max(axis=1) + 9 * in_outline(outline, *lon_lat(*choices.T))
    return _rounded(*lon_lat(*-choices[nearness.argmin()]))


def _rounded(lon: Array, lat: Array) -> tuple[float, float]:
    return round(float(lon), 6), round(float(lat), 6)
