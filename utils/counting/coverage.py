"""Where a survey's DEM had data, as its catalogue records it (docs/formats.md)."""

import base64
import zlib
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from rasterio.features import shapes, sieve
from rasterio.transform import from_bounds
from shapely.affinity import translate

from ..data.dem import Dem
from ..geometry import Array, Region, wrap_longitude
from ..geometry.outline import in_outline, polygons_of, region_around

_SIDE_CELLS = 512
_POINTS = 8  # in each cell
_LEAST_GAP_CELLS = 16
_HAIR_DEG = 1e-9  # rounding may leave this between a gap and the edge of its box

Gaps = Sequence[Mapping[str, Any]]


def record_gaps(dem: Dem, region: Region) -> dict[str, Any]:
    """Return a grid over `region`, north first, of the eighths of each cell that have no data."""
    rng, (rows, columns) = np.random.default_rng(0), np.indices((_SIDE_CELLS,) * 2)
    eighths = np.zeros(rows.shape, np.uint8)
    for part in np.split(np.arange(_SIDE_CELLS), 4):
        across, down = rng.random((2, _POINTS, len(part), _SIDE_CELLS))
        lon = region.west + region.width_deg * (columns[part] + across) / _SIDE_CELLS
        lat = region.north - region.height_deg * (rows[part] + down) / _SIDE_CELLS
        eighths[part] = (~dem.has_data(lon.ravel(), lat.ravel())).reshape(lon.shape).sum(axis=0)
    packed = base64.b64encode(zlib.compress(eighths.tobytes(), 9)).decode()
    return {"region": region.edges, "eighths": packed}


def _grids(gaps: Gaps) -> Iterator[tuple[Region, Array]]:
    for grid in gaps:
        yield Region(*grid["region"]), _empty_shares(grid["eighths"])


@lru_cache(maxsize=4)  # every unit of a map asks for the same grids
def _empty_shares(packed: str) -> Array:
    eighths = np.frombuffer(zlib.decompress(base64.b64decode(packed)), np.uint8)
    return eighths.reshape(_SIDE_CELLS, _SIDE_CELLS) / _POINTS


def wide_gaps(gaps: Gaps) -> shapely.Geometry:
    """Return the cells that are mostly empty, but for specks, which `share_with_data` weighs."""
    polygons = [shapely.Polygon()]
    for region, empty in _grids(gaps):
        west, east, south, north = region.edges
        place = from_bounds(west, south, east, north, _SIDE_CELLS, _SIDE_CELLS)
        wide = sieve((empty > 0.5).astype(np.uint8), _LEAST_GAP_CELLS)
        found = [shapely.geometry.shape(s) for s, _ in shapes(wide, wide > 0, transform=place)]
        polygons += [translate(gap, turn) for gap in found for turn in (-360, 0, 360)]
    return shapely.union_all(shapely.make_valid(polygons))


def without_margins(boxes: shapely.Geometry, gaps: Gaps) -> shapely.Geometry:
    """Take off the empty ground at the edges. A polar raster fills only a part of its box."""
    empty = shapely.get_parts(wide_gaps(gaps))
    margins = shapely.union_all(empty[shapely.dwithin(empty, boxes.boundary, _HAIR_DEG)])
    if margins.is_empty:
        return boxes
    return polygons_of(boxes - margins.buffer(_HAIR_DEG, join_style="mitre")) or boxes


def outlines_of_parts(
    parts: Sequence[Mapping[str, Any]], ground: shapely.Geometry
) -> list[shapely.Geometry]:
    """Divide some ground among a mosaic's parts. The first has all that the others leave."""
    others = [polygons_of(shapely.from_wkt(part["outline"]) & ground) for part in parts[1:]]
    return [polygons_of(ground - shapely.union_all(others)), *others]


def share_with_data(gaps: Gaps, outline: shapely.Geometry) -> float:
    """Return the share of an outline's ground that had data."""
    if not gaps:
        return 1
    known = whole = 0.0
    grids = list(_grids(gaps))
    cell_deg2 = min(region.width_deg * region.height_deg for region, _ in grids) / _SIDE_CELLS**2
    for part in shapely.get_parts(outline):
        box = region_around(part)
        count = int(np.clip(4 * box.width_deg * box.height_deg / cell_deg2, 500, 20_000))
        (lon, lat), weight = box.lattice(count), box.area_km2(1) / count
        inside = in_outline(part, lon, lat)
        lon, lat, empty = lon[inside], lat[inside], np.zeros(inside.sum())
        for region, grid in grids:
            here = region.contains(lon, lat)
            across = (wrap_longitude(lon[here] - region.west - 180) + 180) / region.width_deg
            down = (region.north - lat[here]) / region.height_deg
            cells = np.minimum(np.array([down, across]) * _SIDE_CELLS, _SIDE_CELLS - 1).astype(int)
            empty[here] = grid[*cells]
        known, whole = known + weight * (1 - empty).sum(), whole + weight * len(empty)
    return known / whole if whole else 1
