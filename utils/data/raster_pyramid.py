"""A raster at every power-of-two reduction, cached on disk block by block as it is needed."""

import math
import shutil
import uuid
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..compiled import compiled
from ..errors import InputError
from ..geometry import Array
from ..notes import progress
from ..runs.parts import batches
from .raster_band import Band
from .raster_files import PICTURE_ENDINGS, in_strips

_BLOCK_PX = 512
_STRIP_ROWS = 16  # read at once from a file in strips, which may be very wide

# How many times the columns and the rows are halved. They differ towards the poles,
# where a grid of degrees is much finer along a parallel than along a meridian.
Level = tuple[int, int]


class Pyramid:
    """Values are the file's own less `datum`, as float32, with NaN for no data.

    Each block is a file of bare values in `folder`, which processes may share. The system's
    file cache keeps them at hand, so memory does not grow with the raster. With no
    `folder`, every window is read from the raster afresh.
    """

    def __init__(self, band: Band, width_px: int, datum: float, folder: Path | None = None) -> None:
        self.band, self._width_px, self._datum, self._folder = band, width_px, datum, folder
        self._raster, self._in_strips = band.raster, in_strips(band.raster)
        self._dtype = band.stored(range(1), range(1)).dtype

    def __reduce__(self) -> tuple[Any, ...]:
        return Pyramid, (self.band, self._width_px, self._datum, self._folder)

    def cached_in(self, folder: Path) -> "Pyramid":
        folder = folder.absolute() / f"less {self._datum!r}"
        return Pyramid(self.band, self._width_px, self._datum, folder)

    def shape(self, level: Level) -> tuple[int, int]:
        across, down = level
        return math.ceil(self._raster.height / 2**down), math.ceil(self._width_px / 2**across)

    def window(
        self, level: Level, rows: range, columns: range, *, wraps: bool = False, keep: bool = True
    ) -> Array:
        """Return a window of one level. It may reach past the raster's edges.

        Without `keep`, blocks that the raster can give at no extra cost are not cached.
        """
        height, width = self.shape(level)
        cached = self._folder and (keep or level != (0, 0) or self._in_strips)
        read, step_px = (self._recall, _BLOCK_PX) if cached else (self._make, max(height, width))
        window = np.full((len(rows), len(columns)), np.nan, np.float32)
        for rows_in, rows_out in _pieces(rows, height, step_px, wraps=False):
            for columns_in, columns_out in _pieces(columns, width, step_px, wraps=wraps):
                if not self._may_have_data(level, rows_in, columns_in):
                    continue
                values = read(level, rows_in, columns_in)
                if level == (0, 0):
                    values = self.band.less(values, self._datum)
                window[rows_out, columns_out] = values
        return window

    def _may_have_data(self, level: Level, rows: range, columns: range) -> bool:
        across, down = level
        return self.band.may_have_data(
            range(rows.start << down, rows.stop << down),
            range(columns.start << across, columns.stop << across),
        )

    def known(self, rows: Array, columns: Array, usable: Callable[[Array], Array]) -> Array:
        """Say which of the raster's own pixels are `usable`, which judges a block at a time."""
        known = np.zeros(len(rows), bool)
        by_block = pd.Series(rows).groupby([rows // _BLOCK_PX, columns // _BLOCK_PX]).indices
        for place, points in progress(sorted(by_block.items()), "area", "block"):
            spans = self._block((0, 0), *map(int, place))
            if not self.band.may_have_data(*spans):
                continue
            block = self.window((0, 0), *spans)
            known[points] = usable(block)[rows[points] % _BLOCK_PX, columns[points] % _BLOCK_PX]
        return known

    def copy_strips(self, rows: range) -> None:
        """Cut a file in strips into blocks. It decodes whole rows, so each is read only once."""
        runs = self._runs_to_copy(rows)
        at_once = max(_STRIP_ROWS, self.band.reach_px)
        for row, run in progress(runs, "caching the DEM", "band"):
            down, first = self._block((0, 0), row, run[0])
            across = range(first.start, self._block((0, 0), row, run[-1])[1].stop)
            strips = (down[part.start : part.stop] for part in batches(len(down), at_once))
            _save(
                [self._path((0, 0), row, column) for column in run],
                (self.band.stored(strip, across) for strip in strips),
            )

    def _runs_to_copy(self, rows: range) -> list[tuple[int, list[int]]]:
        """Return each row of blocks with the columns of neighbours that are not all cached yet."""
        if not (self._in_strips and self._folder):
            return []
        top = 0 if self._raster.driver in PICTURE_ENDINGS else max(rows.start, 0)
        bottom = min(rows.stop, self._raster.height)
        columns = range(math.ceil(self._width_px / _BLOCK_PX))
        runs = []
        for row in range(top // _BLOCK_PX, math.ceil(bottom / _BLOCK_PX)):
            if not self.band.may_have_data(self._block((0, 0), row, 0)[0], range(self._width_px)):
                continue
            wanted = [c for c in columns if self.band.may_have_data(*self._block((0, 0), row, c))]
            for run in np.split(wanted, np.flatnonzero(np.diff(wanted) > 1) + 1):
                if not all(self._has((0, 0), row, column) for column in run):
                    runs.append((row, run.tolist()))
        return runs

    def check_room(self, strips: Iterable[range], whole_px: float, reduced_px: float) -> None:
        """Refuse to begin what the disk cannot hold.

        `strips` are the rows for `copy_strips`. `whole_px` pixels will be kept as they are, and
        `reduced_px` at each reduction.
        """
        assert self._folder
        item_bytes = self._dtype.itemsize
        if self._in_strips:
            missing = {
                (row, column)
                for rows in strips
                for row, run in self._runs_to_copy(rows)
                for column in run
            }
            blocks = (self._block((0, 0), *place) for place in missing)
            whole_bytes = item_bytes * sum(len(rows) * len(columns) for rows, columns in blocks)
        else:
            whole_bytes = item_bytes * round(whole_px) - self._cached_bytes("0-0")
        # The reductions have a quarter as many pixels, a sixteenth, and so on: a third in all.
        reduced_bytes = 4 * reduced_px / 3 - self._cached_bytes("[1-9]*")
        needed_bytes = max(whole_bytes, 0) + max(reduced_bytes, 0)
        existing = next(folder for folder in self._folder.parents if folder.exists())
        if needed_bytes > (free_bytes := shutil.disk_usage(existing).free):
            raise InputError(
                f"The cache of {Path(self._raster.name).name} needs at least "
                f"{needed_bytes / 1e9:.3g} GB, and {self._folder.parents[1]} has "
                f"{free_bytes / 1e9:.3g} GB free: make room, choose another disk with --dem-cache, "
                "or work on a smaller region."
            )

    def _cached_bytes(self, levels: str) -> int:
        assert self._folder
        # A block's name has no dot. Another run may be about to rename a file that has one.
        files = self._folder.glob(f"{levels}/*/*")
        return sum(file.stat().st_size for file in files if not file.suffix)

    def _block(self, level: Level, row: int, column: int) -> tuple[range, range]:
        rows, columns = (
            range(size)[at * _BLOCK_PX : (at + 1) * _BLOCK_PX]
            for at, size in zip((row, column), self.shape(level), strict=True)
        )
        return rows, columns

    def _path(self, level: Level, row: int, column: int) -> Path:
        assert self._folder
        return self._folder / f"{level[0]}-{level[1]}/{row}/{column}"

    def _type(self, level: Level) -> np.dtype:
        return self._dtype if level == (0, 0) else np.dtype(np.float32)

    def _has(self, level: Level, row: int, column: int) -> bool:
        rows, columns = self._block(level, row, column)
        try:
            size = self._path(level, row, column).stat().st_size
        except FileNotFoundError:
            return False
        return size == len(rows) * len(columns) * self._type(level).itemsize  # not cut short

    def _recall(self, level: Level, rows: range, columns: range) -> Array:
        """Return part of one block, making the block if this is its first use."""
        (row, top), (column, left) = divmod(rows.start, _BLOCK_PX), divmod(columns.start, _BLOCK_PX)
        block, path = self._block(level, row, column), self._path(level, row, column)
        if not self._has(level, row, column):
            if level == (0, 0) and self._in_strips:
                self.copy_strips(rows)
            else:
                _save([path], [self._make(level, *block)])
        values = np.empty((len(rows), len(block[1])), self._type(level))
        with path.open("rb") as file:
            file.seek(top * values[0].nbytes)
            file.readinto(values.data)
        return values[:, left : left + len(columns)]

    def _make(self, level: Level, rows: range, columns: range) -> Array:
        if level == (0, 0):
            return self.band.stored(rows, columns)
        across, down = int(level[0] >= level[1]), int(level[1] >= level[0])
        finer = self.window(
            (level[0] - across, level[1] - down),
            range(rows.start << down, rows.stop << down),
            range(columns.start << across, columns.stop << across),
            keep=False,
        )
        if across:
            finer = _mean_of_known(finer[:, 0::2], finer[:, 1::2])
        return _mean_of_known(finer[0::2], finer[1::2]) if down else finer


def _save(paths: list[Path], strips: Iterable[Array]) -> None:
    """Write a row of blocks from strips that cross them all. Other processes may do the same."""
    paths[0].parent.mkdir(parents=True, exist_ok=True)
    scratches = [path.with_suffix(f".{uuid.uuid4().hex}") for path in paths]
    try:
        for strip in strips:
            for number, scratch in enumerate(scratches):
                with scratch.open("ab") as file:
                    file.write(strip[:, number * _BLOCK_PX : (number + 1) * _BLOCK_PX].tobytes())
        for scratch, path in zip(scratches, paths, strict=True):
            scratch.replace(path)
    finally:
        for scratch in scratches:
            scratch.unlink(missing_ok=True)


@compiled()
def _mean_of_known(a: Array, b: Array) -> Array:
    mean = np.empty(a.shape, np.float32)
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            p, q = a[i, j], b[i, j]
            mean[i, j] = q if np.isnan(p) else p if np.isnan(q) else (p + q) / 2
    return mean


def _pieces(span: range, size: int, step_px: int, *, wraps: bool) -> list[tuple[range, slice]]:
    """Cut `span` at every `step_px` of the raster: (part of the raster, slice of the span)."""
    pieces = []
    position, stop = (
        (span.start, span.stop) if wraps else (max(span.start, 0), min(span.stop, size))
    )
    while position < stop:
        first, start = position % size, position - span.start
        length = min(step_px - first % step_px, size - first, stop - position)
        pieces.append((range(first, first + length), slice(start, start + length)))
        position += length
    return pieces
