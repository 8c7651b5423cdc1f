"""The terrain under a page's map: tiles of JPEG, from an overview down to the raster's pixels."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.ndimage import map_coordinates

from ..data.dem import Dem
from ..geometry import Array
from ..geometry.stereographic import Stereographic
from .charts import Chart, Degrees, chart_of, window_of
from .html import NO_DATA_GREY, grey_jpeg, greys_of_jpeg
from .shading import grey_scale

_TILE_PX = 512
_MOST_TILES = 400  # of one level: 10,000 by 10,000 pixels
_OVERVIEW_TILES = 4  # a level that is at most so many tiles long also shows the ground around
_TILES_FOR_CONTRAST = 12


class Tile(NamedTuple):
    step: int  # the chart's pixels in one of its own
    left: int  # in the chart's pixels
    top: int
    picture: str = ""


@dataclass(frozen=True)
class Backdrop:
    chart: Chart
    tiles: Sequence[Tile] = ()  # the coarsest first
    name: str = ""  # of the raster
    source: str = ""  # its fingerprint
    is_placeless: bool = False

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"is_grid": isinstance(self.chart, Degrees), "tile_px": _TILE_PX}

    def around(self, ground: shapely.Geometry) -> "Backdrop":
        """Drop the tiles that show only other ground."""
        return replace(self, tiles=_wanted(self.tiles, self.chart, self.chart.outline(ground)))

    def view_of(self, ground: shapely.Geometry, side_px: int) -> Chart:
        """Frame some ground. A map that has terrain is not turned, as its light would turn too."""
        chart = self.chart
        if not (self.is_placeless or (self.tiles and isinstance(chart, Stereographic))):
            chart = chart_of(ground, chart.km_per_px, chart.radius_km)
        corners = np.reshape(chart.outline(ground).bounds, (2, 2))
        sides = corners[1] - corners[0]
        margin = 0 if self.is_placeless else 0.1 * sides.max()
        sides = np.maximum(sides + margin, sides.max() / 2)
        left, top = corners.mean(axis=0) - sides / 2
        step = max(sides.max() / side_px, min(0.5, sides.max() / 100))  # finer would add no detail
        width_px, height_px = np.ceil(sides / step).astype(int)
        return window_of(chart, left, top, step, width_px, height_px)

    def greys_in(self, view: Chart) -> Array:
        """Return the terrain as another chart shows it, from 0 to 1. With none, it is NaN."""
        greys = np.full((view.height_px, view.width_px), np.nan, np.float32)
        if not self.tiles:
            return greys
        rows, columns = np.indices(greys.shape) + 0.5
        x, y = self.chart.to_pixels(*view.to_ground(columns, rows))
        least_step = min(0.7 * view.km_per_px / self.chart.km_per_px, self.tiles[0].step)
        seen = shapely.box(x.min(), y.min(), x.max(), y.max())
        for step, left, top, picture in reversed(_wanted(self.tiles, self.chart, seen)):
            if step < least_step:
                continue
            tile = greys_of_jpeg(picture)
            bottom, right = np.add([top, left], step * np.array(tile.shape))
            here = np.isnan(greys) & (x >= left) & (x < right) & (y >= top) & (y < bottom)
            places = np.array([y[here] - top, x[here] - left]) / step - 0.5
            greys[here] = map_coordinates(tile, places, order=1, mode="nearest")
        return np.nan_to_num(greys, nan=NO_DATA_GREY / 255)


def backdrop_of(dem: Dem, chart: Chart, ground: shapely.Geometry) -> Backdrop:
    """Halve the pixels until they are the chart's own, or until the tiles would be too many."""
    shape, longest_px = chart.outline(ground), max(chart.width_px, chart.height_px)
    step = 2 ** max(math.ceil(math.log2(longest_px / _TILE_PX)), 0)
    level, tiles = [Tile(step, 0, 0)], []
    while 0 < len(level) <= _MOST_TILES:
        level = _drawn(dem, chart, level)
        tiles += level
        level = _wanted([part for tile in level for part in _quarters(tile, chart)], chart, shape)
    return Backdrop(chart, tiles, dem.path.name, dem.fingerprint)


def read_backdrop(page: Path) -> Backdrop | None:
    """Return the terrain that one of our pages holds, if it holds any that we can read."""
    text = page.read_text(encoding="utf-8", errors="replace")
    if not (found := re.search('<script id="backdrop" type="application/json">(.*)<', text)):
        return None
    try:
        held = json.loads(found[1])
        chart = (Degrees if held.pop("is_grid") else Stereographic)(**held.pop("chart"))
        tiles = [Tile(*tile) for tile in held.pop("tiles")]
        return Backdrop(chart, tiles, **held) if held.pop("tile_px") == _TILE_PX else None
    except (ValueError, TypeError, KeyError):
        return None


def _quarters(tile: Tile, chart: Chart) -> list[Tile]:
    if tile.step == 1:
        return []
    half_px = tile.step * _TILE_PX // 2
    return [
        Tile(tile.step // 2, left, top)
        for top in (tile.top, tile.top + half_px)
        for left in (tile.left, tile.left + half_px)
        if left < chart.width_px and top < chart.height_px
    ]


def _wanted(tiles: Sequence[Tile], chart: Chart, shape: shapely.Geometry) -> list[Tile]:
    shapely.prepare(shape)
    wanted = []
    for tile in tiles:
        side_px = tile.step * _TILE_PX
        is_overview = _OVERVIEW_TILES * side_px >= max(chart.width_px, chart.height_px)
        square = shapely.box(tile.left, tile.top, tile.left + side_px, tile.top + side_px)
        if is_overview or shape.dwithin(square, side_px / 4):
            wanted.append(tile)
    return wanted


def _drawn(dem: Dem, chart: Chart, tiles: Sequence[Tile]) -> list[Tile]:
    """Draw the tiles of one level with one contrast, and leave out the empty ones."""
    places = np.linspace(0, len(tiles) - 1, _TILES_FOR_CONTRAST).round().astype(int)
    samples = {tiles[place]: _values(dem, chart, tiles[place]) for place in set(places)}
    to_greys, drawn = grey_scale(dem, list(samples.values())), []
    for tile in tiles:
        values = samples[tile] if tile in samples else _values(dem, chart, tile)
        if np.isfinite(values).any():
            drawn.append(tile._replace(picture=grey_jpeg(to_greys(values)[1:-1, 1:-1])))
    return drawn


def _values(dem: Dem, chart: Chart, tile: Tile) -> Array:
    """It has one more pixel all round, so that slopes agree where tiles meet."""
    step, left, top, _ = tile
    width_px = min(math.ceil((chart.width_px - left) / step), _TILE_PX) + 2
    height_px = min(math.ceil((chart.height_px - top) / step), _TILE_PX) + 2
    return window_of(chart, left - step, top - step, step, width_px, height_px).project(dem)
