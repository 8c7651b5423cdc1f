"""A raster at every power-of-two reduction, built block by block as it is needed."""

import tempfile
from functools import lru_cache
from pathlib import Path

import numpy as np
from rasterio.errors import RasterioError
from rasterio.io import DatasetReader
from rasterio.windows import Window

from .._errors import InputError
from ..geometry._sphere import Array

_BLOCK_PX = 512
_BLOCKS_IN_MEMORY = 600  # 1 MB each

# How many times the columns and the rows are halved. They differ towards the poles,
# where a grid of degrees is much finer along a parallel than along a meridian.
Level = tuple[int, int]


class Pyramid:
    """Values are the file's own, as float32, with NaN for no data."""

    def __init__(self, raster: DatasetReader, width_px: int) -> None:
        self._raster = raster
        self._width_px = width_px
        self._scratch = tempfile.TemporaryDirectory(prefix="rimfinder-")
        self._block = lru_cache(_BLOCKS_IN_MEMORY)(self._load_block)

    def close(self) -> None:
        self._block.cache_clear()
        self._scratch.cleanup()

    def shape(self, level: Level) -> tuple[int, int]:
        return -(-self._raster.height >> level[1]), -(-self._width_px >> level[0])

    def window(self, level: Level, rows: range, columns: range, *, wraps: bool = False) -> Array:
        """Return a window of one level. It may reach past the raster's edges."""
        height, width = self.shape(level)
        window = np.full((len(rows), len(columns)), np.nan, np.float32)
        for block_row, rows_in, rows_out in _pieces(rows, height, wraps=False):
            for block_column, columns_in, columns_out in _pieces(columns, width, wraps=wraps):
                block = self._block(level, block_row, block_column)
                window[rows_out, columns_out] = block[rows_in, columns_in]
        return window

    def _load_block(self, level: Level, row: int, column: int) -> Array:
        path = self._path(level, row, column)
        if level == (0, 0):
            return self._read_block(row, column)
        if not path.exists():
            np.save(path, self._reduce_block(level, row, column))
        return np.load(path)

    def _path(self, level: Level, row: int, column: int) -> Path:
        return Path(self._scratch.name, f"{level[0]}-{level[1]}-{row}-{column}.npy")

    def _reduce_block(self, level: Level, row: int, column: int) -> Array:
        across, down = int(level[0] >= level[1]), int(level[1] >= level[0])
        height, width = self.shape(level)
        top, left = row * _BLOCK_PX, column * _BLOCK_PX
        finer = self.window(
            (level[0] - across, level[1] - down),
            range(top << down, min(top + _BLOCK_PX, height) << down),
            range(left << across, min(left + _BLOCK_PX, width) << across),
        )
        if across:
            finer = _mean_of_known(finer[:, 0::2], finer[:, 1::2])
        return _mean_of_known(finer[0::2], finer[1::2]) if down else finer

    def _read_block(self, row: int, column: int) -> Array:
        raster, path = self._raster, self._path((0, 0), row, column)
        top = row * _BLOCK_PX
        if raster.block_shapes[0][1] < raster.width:
            stored = self._read(Window(column * _BLOCK_PX, top, _BLOCK_PX, _BLOCK_PX))
        else:
            if not path.exists():  # a file in strips decodes whole rows, so do that only once
                band = self._read(Window(0, top, raster.width, _BLOCK_PX))
                for number, left in enumerate(range(0, raster.width, _BLOCK_PX)):
                    np.save(self._path((0, 0), row, number), band[:, left : left + _BLOCK_PX])
            stored = np.load(path)
        with np.errstate(over="ignore"):
            block = stored.astype(np.float32)
        # Planetary formats mark gaps with values near the lowest float, declared or not.
        block[(stored == raster.nodata) | (np.abs(block) > 1e30)] = np.nan
        return block

    def _read(self, window: Window) -> Array:
        try:
            return self._raster.read(1, window=window)
        except RasterioError:
            raise InputError(
                f"{self._raster.name} is truncated or damaged: download or copy it again."
            ) from None


def _mean_of_known(a: Array, b: Array) -> Array:
    return (np.fmin(a, b) + np.fmax(a, b)) / 2  # both ignore a NaN


def _pieces(span: range, size: int, *, wraps: bool) -> list[tuple[int, slice, slice]]:
    """Cut `span` at block edges: (block, slice of the block, slice of the span)."""
    pieces = []
    position, stop = (
        (span.start, span.stop) if wraps else (max(span.start, 0), min(span.stop, size))
    )
    while position < stop:
        block, offset = divmod(position % size, _BLOCK_PX)
        length = min(_BLOCK_PX - offset, size - position % size, stop - position)
        start = position - span.start
        pieces.append((block, slice(offset, offset + length), slice(start, start + length)))
        position += length
    return pieces
