"""Views that together cover the ground.

The sphere is divided into charts, each with its own projection and pixel grid, and the DEM's part
of each chart into cells. Neither depends on the ground that is asked for, so nor do the craters.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import shapely

from ..data.dem import Dem
from ..geometry import Array, Region
from ..geometry.outline import outline_of_regions
from ..geometry.stereographic import Stereographic

# The edges of bands in degrees, and the number of charts in each band.
_MANY_CHARTS = (
    (-90, -76, -60, -40, -20, 0, 20, 40, 60, 76, 90),
    (1, 9, 15, 18, 18, 18, 18, 15, 9, 1),
)
_FEW_CHARTS = (-90, -40, 40, 90), (1, 4, 1)
_LEAST_RADIUS_FOR_MANY_PX = 1450  # of the body; the many charts are then 500 px wide
# Two views place a centre slightly differently, so both keep what is this near their border.
_SLACK_PX = 3
_MOST_CELL_PX = 520_000  # in area, which sets the network's memory
_RIM_PX = 20  # the largest radius that a scale answers for
_SIGHT_PX = 60  # terrain farther than this from a crater barely moves the network

Window = tuple[int, int, int, int]  # left, top, right and bottom, on a chart's grid


class Layout(NamedTuple):
    core_px: int  # the widest cell
    margin_px: int  # of context around a cell
    multiple_px: int  # of every tile's edges, so that pooling groups the same pixels


@dataclass(frozen=True)
class Tile:
    view: Stereographic
    chart: Region
    cell: Window

    def heights(self, dem: Dem) -> Array:
        """The smoothing suits the whole cell, however little of it the view shows."""
        view = self.view
        left, top, right, bottom = self.cell
        x = _probes(left, right) + view.centre_x_px
        y = _probes(top, bottom) + view.centre_y_px
        lattice = view.to_ground(*np.meshgrid(x, y))
        return view.project(dem, dem.level_for(*lattice))

    def owns(self, circles: Array) -> Array:
        """Say which circles are centred in the part of the tile that it answers for."""
        left, top, right, bottom = self.cell
        x = circles[:, 0] - self.view.centre_x_px
        y = circles[:, 1] - self.view.centre_y_px
        inward_px = np.minimum.reduce([x - left, y - top, right - x, bottom - y])
        lon, lat = self.view.to_ground(circles[:, 0], circles[:, 1])
        return (inward_px >= -_SLACK_PX) & self.chart.contains(lon, lat)


def _probes(first_px: int, last_px: int) -> Array:
    """Return nine runs of four neighbouring pixels, as `Dem.level_for` reads every fourth step."""
    starts = np.linspace(first_px, last_px, 9)
    return (starts[:, None] + np.arange(4)).ravel()


def tiles(
    ground: shapely.Geometry, dem: Dem, km_per_px: float, rotation_deg: float, layout: Layout
) -> Iterator[Tile]:
    """Cover every crater of this scale that touches `ground`, an outline in degrees."""
    deg_per_px = np.degrees(km_per_px / dem.radius_km)
    rim_deg = min(_RIM_PX * deg_per_px, 25)
    extent = outline_of_regions([dem.extent])
    for chart in _charts(dem.radius_km / km_per_px):
        if not chart.overlaps(dem.extent):  # quickly, as a picture lies in few of the charts
            continue
        near = ground & outline_of_regions([chart.padded(rim_deg)])
        held = extent & outline_of_regions([chart])
        if not near.area or not held.area:
            continue
        lon, lat = chart.centre if chart.width_deg < 360 else (0, np.copysign(90, chart.north))
        plane = Stereographic(lon, lat, 0, 0, km_per_px, 0, 0, dem.radius_km, rotation_deg)
        held_px = plane.outline(held)
        if held_px.area < 1:  # a sliver, which lies within the slack of the next chart
            continue
        near_px = plane.outline(near).buffer(_RIM_PX, quad_segs=4)
        owner = chart.padded(min(_SLACK_PX * deg_per_px, 25))
        shapely.prepare(near_px)
        for cell in _cells(held_px, layout):
            if not near_px.intersects(shapely.box(*cell)):  # quickly, as most of a mosaic's may not
                continue
            mine = held_px & shapely.box(*cell)
            wanted = mine & near_px
            if not wanted.area:
                continue
            whole = _window(mine, layout.margin_px, layout.multiple_px)
            needed = _window(wanted, max(_SIGHT_PX, layout.margin_px), layout.multiple_px)
            left, top = max(whole[0], needed[0]), max(whole[1], needed[1])
            right, bottom = min(whole[2], needed[2]), min(whole[3], needed[3])
            view = replace(plane, centre_x_px=-left, centre_y_px=-top)
            yield Tile(replace(view, width_px=right - left, height_px=bottom - top), owner, cell)


def _charts(body_radius_px: float) -> Iterator[Region]:
    edges, counts = _MANY_CHARTS if body_radius_px > _LEAST_RADIUS_FOR_MANY_PX else _FEW_CHARTS
    for (south, north), count in zip(pairwise(edges), counts, strict=True):
        for west, east in pairwise(np.linspace(-180, 180, count + 1).tolist()):
            yield Region(west, east, south, north)


def _window(shape: shapely.Geometry, margin_px: int, multiple_px: int) -> Window:
    """Return the bounds with a margin. It may fall short by a quarter, to end on a multiple."""
    low, high = np.reshape(shape.bounds, (2, 2))
    left, top = np.floor((low - 0.75 * margin_px) / multiple_px).astype(int) * multiple_px
    right, bottom = np.ceil((high + 0.75 * margin_px) / multiple_px).astype(int) * multiple_px
    return int(left), int(top), int(right), int(bottom)


def _cells(shape: shapely.Geometry, layout: Layout) -> Iterator[Window]:
    """Divide the bounds evenly, at multiples."""
    left, top, right, bottom = _window(shape, 0, layout.multiple_px)
    width_px = right - left
    columns = int(np.ceil(width_px / layout.core_px))
    tallest_px = min(layout.core_px, _MOST_CELL_PX * columns // width_px)
    rows = int(np.ceil((bottom - top) / tallest_px))
    down = _spans(top, bottom, rows, layout.multiple_px)
    across = _spans(left, right, columns, layout.multiple_px)
    for (top_px, bottom_px), (left_px, right_px) in product(down, across):
        yield left_px, top_px, right_px, bottom_px


def _spans(first_px: int, last_px: int, count: int, multiple_px: int) -> Iterator[tuple[int, int]]:
    edges_px = np.linspace(first_px, last_px, count + 1)
    rounded_px = np.rint(edges_px / multiple_px).astype(int) * multiple_px
    return pairwise(rounded_px.tolist())
