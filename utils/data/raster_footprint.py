"""Where a sparse raster has data, as its layout tells it without its empty pixels being read."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from affine import Affine
from rasterio.features import shapes
from rasterio.io import DatasetReader
from shapely.affinity import affine_transform

from ..errors import InputError
from ..geometry import Region
from ..geometry.outline import outline_of_regions, polygons_of, region_around
from .raster_band import Band
from .raster_files import Source, mosaic_sources, open_raster
from .raster_georeference import Georeference

_MOST_SHARE = 0.5  # a larger footprint would save little
_MOST_BLANK_SIZE = 4  # times the smallest block's: blank ones on an edge compress less well


def footprint_of(band: Band) -> shapely.Geometry | None:
    """Return an outline of columns and rows that holds all the data; None if that is not sparse."""
    raster = band.raster
    if raster.driver == "GTiff" and Path(raster.name).is_file():
        return _if_sparse([_of_blocks(band)], raster)
    return _if_sparse([_within(source) for source in mosaic_sources(raster, band.number)], raster)


def footprint_of_sources(band: Band) -> shapely.Geometry | None:
    """As `footprint_of`, but only by where a mosaic's files lie, so it opens none of them."""
    sources = mosaic_sources(band.raster, band.number)
    return _if_sparse([_part(source) for source in sources], band.raster)


def _if_sparse(parts: list[shapely.Geometry], raster: DatasetReader) -> shapely.Geometry | None:
    whole = shapely.box(0, 0, raster.width, raster.height)
    footprint = polygons_of(shapely.union_all(parts) & whole)
    return footprint if 0 < footprint.area < _MOST_SHARE * whole.area else None


def _part(source: Source) -> shapely.Geometry:
    return _moved(shapely.box(0, 0, 1, 1), source.place)


def _within(source: Source) -> shapely.Geometry:
    """Return a source's part of a mosaic, narrowed to its file's own footprint."""
    with suppress(InputError), open_raster(source.path) as raster:
        if source.band and source.to_mosaic and (inner := footprint_of(Band(raster, source.band))):
            return _part(source) & _moved(inner, source.to_mosaic)
    return _part(source)


def _moved(shape: shapely.Geometry, transform: Affine) -> shapely.Geometry:
    return affine_transform(shape, transform.to_shapely())


def _of_blocks(band: Band) -> shapely.Geometry:
    """A TIFF leaves a blank block out, or stores it in the same few bytes as other blank ones."""
    raster = band.raster
    block_height, block_width = raster.block_shapes[band.number - 1]

    def stored(item: str, row: int, column: int) -> int:
        return int(raster.get_tag_item(f"BLOCK_{item}_{column}_{row}", "TIFF", band.number) or 0)

    rows, columns = range(0, raster.height, block_height), range(0, raster.width, block_width)
    sizes = np.array(
        [[stored("SIZE", y, x) for x in range(len(columns))] for y in range(len(rows))]
    )
    filled, blanks = np.ones(sizes.shape, bool), set()
    with Path(raster.name).open("rb") as file:
        for y, x in np.argwhere(sizes <= _MOST_BLANK_SIZE * sizes.min()).tolist():
            file.seek(stored("OFFSET", y, x))
            content = file.read(sizes[y, x])
            if content not in blanks:
                down = range(rows[y], min(rows[y] + block_height, raster.height))
                across = range(columns[x], min(columns[x] + block_width, raster.width))
                if np.isfinite(band.less(band.stored(down, across), 0)).any():
                    continue
                blanks.add(content)
            filled[y, x] = False
    to_pixels = Affine.scale(block_width, block_height)
    outlines = shapes(filled.astype(np.uint8), filled, transform=to_pixels)
    return shapely.union_all([shapely.geometry.shape(outline) for outline, _ in outlines])


def regions_of(footprint: shapely.Geometry | None, place: Georeference) -> tuple[Region, ...]:
    """Return boxes of degrees that hold a footprint's parts, and do not overlap."""
    regions: list[Region] = []
    for left, top, right, bottom in shapely.bounds(shapely.get_parts(footprint)).tolist():
        to_map = place.to_map @ Affine.translation(left, top)
        part = replace(place, to_map=to_map, width_px=right - left, height_px=bottom - top)
        if not (region := part.extent):  # it lies off the body
            continue
        while met := [other for other in regions if other.overlaps(region)]:
            regions = [other for other in regions if other not in met]
            region = region_around(outline_of_regions([region, *met]))
        regions.append(region)
    return tuple(regions)
