"""A raster at every power-of-two reduction, built block by block as it is needed."""

import tempfile
from functools import lru_cache

import numpy as np
import pandas as pd
from rasterio.enums import MaskFlags
from rasterio.io import DatasetReader
from rasterio.windows import Window
from tqdm import tqdm

from ..geometry._sphere import Array
from ._raster import PICTURE_ENDINGS, read_window

_BLOCK_PX = 512
_BLOCKS_IN_MEMORY = 600  # 1 MB each

# How many times the columns and the rows are halved. They differ towards the poles,
# where a grid of degrees is much finer along a parallel than along a meridian.
Level = tuple[int, int]


class Pyramid:
    """Values are the file's own less `datum`, as float32, with NaN for no data."""

    def __init__(self, raster: DatasetReader, width_px: int, datum: float) -> None:
        self._raster, self._width_px, self._datum = raster, width_px, datum
        # Blocks that were costly to make. The file has no name, so not even a kill leaves it.
        self._store = tempfile.TemporaryFile()  # noqa: SIM115
        self._offsets: dict[tuple[Level, int, int], int] = {}
        self._block = lru_cache(_BLOCKS_IN_MEMORY)(self._load_block)

    def close(self) -> None:
        self._block.cache_clear()
        self._store.close()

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

    def known(self, rows: Array, columns: Array) -> Array:
        """Say which of the raster's own pixels hold data."""
        known = np.zeros(len(rows), bool)
        by_block = pd.Series(rows).groupby([rows // _BLOCK_PX, columns // _BLOCK_PX]).indices
        for place, points in tqdm(sorted(by_block.items()), desc="area", unit="block", delay=5):
            block = self._block((0, 0), *map(int, place))
            known[points] = np.isfinite(
                block[rows[points] % _BLOCK_PX, columns[points] % _BLOCK_PX]
            )
        return known

    def _load_block(self, level: Level, row: int, column: int) -> Array:
        if level == (0, 0):
            return self._read_block(row, column)
        if (level, row, column) not in self._offsets:
            self._keep(level, row, column, self._reduce_block(level, row, column))
        return self._recall(level, row, column)

    def _keep(self, level: Level, row: int, column: int, block: Array) -> None:
        self._offsets[level, row, column] = self._store.seek(0, 2)
        try:
            np.save(self._store, np.ascontiguousarray(block))
        except OSError as error:
            raise OSError(f"Could not write to {tempfile.gettempdir()} ($TMPDIR)") from error

    def _recall(self, level: Level, row: int, column: int) -> Array:
        self._store.seek(self._offsets[level, row, column])
        return np.load(self._store)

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
        raster = self._raster
        if raster.block_shapes[0][1] < raster.width:
            stored = self._read(Window(column * _BLOCK_PX, row * _BLOCK_PX, _BLOCK_PX, _BLOCK_PX))
        else:  # a file in strips decodes whole rows, so do that only once
            for band_row in range(0 if raster.driver in PICTURE_ENDINGS else row, row + 1):
                if ((0, 0), band_row, 0) not in self._offsets:
                    band = self._read(Window(0, band_row * _BLOCK_PX, raster.width, _BLOCK_PX))
                    for number, left in enumerate(range(0, raster.width, _BLOCK_PX)):
                        self._keep((0, 0), band_row, number, band[:, left : left + _BLOCK_PX])
            stored = self._recall((0, 0), row, column)
        with np.errstate(over="ignore", invalid="ignore"):
            block = (stored.astype(float) - self._datum).astype(np.float32)
            # Planetary formats mark gaps with values near the lowest float, declared or not.
            block[np.abs(block) > 1e30] = np.nan
            if raster.colorinterp[0].name != "palette":
                block[stored == raster.nodata] = np.nan
        return block

    def _read(self, window: Window) -> Array:
        """Return values in the file's own type, unless a mask says more than its no-data value."""
        values = read_window(self._raster, indexes=1, window=window)
        if self._raster.colorinterp[0].name == "palette":  # its greys may be in any order
            palette = self._raster.colormap(1)
            greys = np.array([palette[index][0] for index in range(len(palette))], np.float32)
            return np.where(np.ma.getmaskarray(values), np.nan, greys[values.data])
        if self._raster.mask_flag_enums[0] in ([MaskFlags.all_valid], [MaskFlags.nodata]):
            return values.data
        return np.ma.filled(values.astype(np.result_type(values, np.float32)), np.nan)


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
