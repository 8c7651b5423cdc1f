"""Outlines on a sphere, held as polygons in degrees from -180 to 180.

A ring that crosses itself, or holds nothing, raises ValueError.
"""

from collections.abc import Iterable

import numpy as np
import pyproj
import shapely
from numpy.typing import ArrayLike
from shapely.affinity import translate

from .crs import central_meridian_deg, has_seam, to_degrees
from .sphere import Array, Region, lon_lat, unit_vectors, wrap_longitude

_STEP_DEG = 0.05  # on the ground
_TURN_DEG = 0.2  # of longitude, which matters near a pole
_NEAR_POLE_DEG = 89.9


def outline_of(rings: Iterable[tuple[Array, bool]]) -> shapely.Geometry:
    """Join rings of longitudes and latitudes, each marked as a hole or not.

    Vertices are joined by great circles. A ring may cross the antimeridian or hold a pole.
    """
    outline = shapely.Polygon()
    parts = [(_inside_great_circles(vertices), hole) for vertices, hole in rings]
    for part, hole in sorted(parts, key=lambda pair: -pair[0].area):  # an island may lie in a hole
        outline = outline - part if hole else outline | part
    return outline


def _inside_great_circles(vertices: Array) -> shapely.Geometry:
    """A box that spans every longitude, or runs from pole to pole, is taken as it is drawn."""
    closed = np.r_[vertices, vertices[:1]]
    lon_steps, lat_steps = np.abs(np.diff(closed, axis=0)).T
    whole_turns = (lon_steps > 359.999).sum()  # a ring that only crosses the seam has one at most
    if lat_steps.max() > 179.999 or (whole_turns == 2 and np.sort(lon_steps)[-3] < 0.001):
        return _inside(closed)
    return _inside(_along_great_circles(vertices))


def outline_on_map(polygon: shapely.Polygon, crs: pyproj.CRS | None) -> shapely.Geometry:
    """Return the ground of a polygon whose edges are straight on its own map."""
    shell, *holes = (_inside(_ring_in_degrees(ring, crs)) for ring in shapely.get_rings(polygon))
    return shell - shapely.union_all(holes) if holes else shell


def _ring_in_degrees(ring: shapely.LinearRing, crs: pyproj.CRS | None) -> Array:
    """Return points that may be joined by straight lines, with longitudes that run on past ±180."""
    vertices = _vertices(ring, crs)
    if crs is None or not crs.is_projected:
        return _as_drawn(vertices)
    # An edge that is straight on the map bends on the ground, the more the longer it is.
    chords = np.linalg.norm(np.diff(unit_vectors(*vertices.T), axis=0), axis=1)
    way_deg = max(np.degrees(chords.sum()), np.ptp(vertices[:, 0]))
    pieces = np.clip(way_deg / _STEP_DEG, 200, 2000)
    vertices = _vertices(ring.segmentize(ring.length / pieces or 1), crs)
    # On a map with a seam longitudes do not jump, but they may on any other.
    jumps = np.abs(np.diff(vertices[:, 0])) > 180
    at_pole = np.abs(vertices[:, 1]) > _NEAR_POLE_DEG
    if has_seam(crs) and not (jumps & ~at_pole[1:] & ~at_pole[:-1]).any():
        return vertices
    return _along_great_circles(vertices)


def _vertices(ring: shapely.LinearRing, crs: pyproj.CRS | None) -> Array:
    x, y = shapely.get_coordinates(ring).T
    lon, lat = to_degrees(crs, x, y) if crs else (x, y)
    if (
        crs and crs.is_projected and has_seam(crs)
    ):  # where the pole is a point, it has any longitude
        meridian = central_meridian_deg(crs)
        on_map = np.clip(lon, meridian - 180, meridian + 180)
        lon = np.where(np.abs(lat) > _NEAR_POLE_DEG, on_map, lon)
    if not ((np.abs(lon) <= 900) & (np.abs(lat) <= 90.001)).all():
        raise ValueError("it is not in degrees, nor on the body in a known CRS")
    return np.c_[lon, lat]


def outline_of_regions(regions: Iterable[Region]) -> shapely.Geometry:
    boxes = [
        shapely.box(max(west, -180), region.south, min(east, 180), region.north)
        for region in regions
        for turn in (-720, -360, 0, 360)
        if (west := region.west + turn) < 180 and (east := region.east + turn) > -180
    ]
    return shapely.union_all(boxes)


def in_outline(outline: shapely.Geometry, lon: ArrayLike, lat: ArrayLike) -> Array:
    return shapely.intersects_xy(outline, wrap_longitude(lon), np.asarray(lat))


def outline_area_km2(outline: shapely.Geometry, radius_km: float) -> float:
    def equal_area(points: Array) -> Array:
        return np.c_[np.radians(points[:, 0]), np.sin(np.radians(points[:, 1]))]

    return radius_km**2 * shapely.transform(outline.segmentize(_STEP_DEG), equal_area).area


def region_around(outline: shapely.Geometry) -> Region:
    """Return the narrowest box that holds an outline."""
    spans = shapely.bounds(shapely.get_parts(outline))
    spans = spans[np.argsort(spans[:, 0])]
    wests, easts = spans[:, 0], np.maximum.accumulate(spans[:, 2])
    gaps = wests - np.r_[easts[-1] - 360, easts[:-1]]
    west, (_, south, _, north) = float(wests[gaps.argmax()]), outline.bounds
    return Region(west, west + 360 - float(gaps.max()), south, north)


def polygons_of(shape: shapely.Geometry) -> shapely.MultiPolygon:
    """Leave out the lines and points that cutting can leave."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    parts = parts[shapely.area(parts) > 0]
    return shapely.multipolygons(parts) if len(parts) else shapely.MultiPolygon()


def _along_great_circles(vertices: Array) -> Array:
    starts = unit_vectors(*vertices.T)
    steps = np.roll(starts, -1, axis=0) - starts
    turns_deg = np.abs(wrap_longitude(np.roll(vertices[:, 0], -1) - vertices[:, 0]))
    lengths_deg = np.degrees(np.linalg.norm(steps, axis=1))
    counts = np.maximum(lengths_deg / _STEP_DEG, turns_deg / _TURN_DEG).astype(int) + 1
    places = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)  # in each edge
    shares = (places / np.repeat(counts, counts))[:, None]
    points = np.repeat(starts, counts, axis=0) + shares * np.repeat(steps, counts, axis=0)
    lon, lat = lon_lat(*np.r_[points, starts[:1]].T)
    return np.c_[np.unwrap(lon, period=360), lat]


def _as_drawn(vertices: Array) -> Array:
    """An edge from 170 to -170 crosses the antimeridian. One from -100 to 100 does not."""
    steps = np.diff(vertices[:, 0])
    jumps = np.abs(steps) > 180
    if shapely.Polygon(vertices).is_valid:
        jumps = (np.abs(steps) > 270) & (np.abs(steps) < 359.999)
    jumps &= np.minimum(np.abs(vertices[1:, 1]), np.abs(vertices[:-1, 1])) < 90
    turns = np.r_[0, np.cumsum(np.where(jumps, np.rint(steps / 360), 0))]
    return np.c_[vertices[:, 0] - 360 * turns, vertices[:, 1]]


def _inside(points: Array) -> shapely.Geometry:
    """Return what a ring holds. Its longitudes run on past ±180."""
    if abs(points[-1, 0] - points[0, 0]) > 180:  # it has gone round a pole, so close it over that
        pole = np.copysign(90, points[:, 1].mean())
        nearest = (points[:, 1] * pole).argmax()  # from there, the way to the pole is clear
        turn = points[-1] - points[0]  # two of them overlap, where one would leave a slit
        points = np.r_[points[nearest:], points[1:] + turn, points[1 : nearest + 1] + 2 * turn]
        points = np.r_[points, [[points[-1, 0], pole], [points[0, 0], pole]]]
    drawn = shapely.Polygon(points)
    whole = polygons_of(shapely.make_valid(drawn))
    # A slip of the pen is mended, but there is no telling what a figure of eight means.
    if whole.area <= 1e-9 * drawn.length**2 or abs(whole.area - drawn.area) > 0.005 * whole.area:
        raise ValueError("it crosses itself, or holds no ground")
    if (np.abs(whole.bounds) <= [180, 90, 180, 90]).all():
        return whole
    globe = shapely.box(-180, -90, 180, 90)
    turned = [polygons_of(translate(whole, 360 * turns) & globe) for turns in range(-3, 4)]
    return shapely.union_all(turned)


def perimeter_km(rings: Iterable[tuple[Array, bool]], radius_km: float) -> float:
    """Return the way round rings of longitudes and latitudes, holes too, along great circles."""
    sphere = pyproj.Geod(a=radius_km, f=0)
    return sum(sphere.polygon_area_perimeter(*ring.T)[1] for ring, _ in rings)


def ring_area_km2(ring: Array, radius_km: float) -> float:
    """Return the area on the smaller side of a ring of longitudes and latitudes."""
    return abs(pyproj.Geod(a=radius_km, f=0).polygon_area_perimeter(*ring.T)[0])
