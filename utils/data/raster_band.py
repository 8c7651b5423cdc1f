"""The one band of a raster that holds heights, read by window, with its gaps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from rasterio.enums import MaskFlags
from rasterio.io import DatasetReader
from rasterio.windows import Window
from scipy.ndimage import binary_dilation

from ..geometry import Array
from .raster_files import in_strips, open_raster, read_window
from .raster_labels import read_label
from .raster_pds import sample_type

_PATCH_PX = 192, 384  # wider than high, as a grid of degrees is towards the poles


class Padding(NamedTuple):
    """A value that fills the raster where it has no data, though the file does not say so."""

    value: float
    cells: Array | None = None  # if it is also a real height: a coarse map of where it pads
    fringe_px: int = 0  # where resampling has blended it into the terrain


class Patch(NamedTuple):
    top: int
    left: int
    values: Array  # NaN for gaps


@dataclass(frozen=True)
class Band:
    raster: DatasetReader
    number: int = 1
    paddings: tuple[Padding, ...] = ()
    tiles: tuple[tuple[int, int, int, int], ...] = ()  # a mosaic's: top, bottom, left, right
    lowest_is_gap: bool = False  # -32768 is no height, even where no sample has seen it
    footprint: shapely.Geometry | None = None  # of a sparse raster: there are no data beyond it
    valid: tuple[float, float] | None = None  # the lowest and highest value that a label allows

    def __reduce__(self) -> tuple[Any, ...]:
        rest = [getattr(self, field.name) for field in fields(Band)[1:]]
        return _reopen, (Path(self.raster.name).absolute(), *rest)

    @property
    def reach_px(self) -> int:
        """How far beyond a window its repairs must read."""
        return 0

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(self._sample_type or self.raster.dtypes[self.number - 1]).newbyteorder("=")

    @cached_property
    def _sample_type(self) -> np.dtype | None:
        return sample_type(self.raster)

    @cached_property
    def _nodata(self) -> float | None:
        if self.dtype == self.raster.dtypes[self.number - 1]:
            return None if self._palette else self.raster.nodatavals[self.number - 1]
        # GDAL's is a float, where these are integers. A label may give the bits of a negative one.
        missing = read_label(self.raster).number("MISSING_CONSTANT", "MISSING")
        return None if missing is None else np.array(int(missing)).astype(self.dtype).item()

    @property
    def scale(self) -> float:
        return float(self.raster.scales[self.number - 1])

    @property
    def _palette(self) -> bool:
        return bool(self.raster.colorinterp[self.number - 1].name == "palette")

    def may_have_data(self, rows: range, columns: range) -> bool:
        if not self.footprint:
            return True
        shapely.prepare(self.footprint)
        # Between the pixels' middles, so that a window which only touches it does not count.
        window = shapely.box(columns[0] + 0.4, rows[0] + 0.4, columns[-1] + 0.6, rows[-1] + 0.6)
        return bool(self.footprint.intersects(window))

    def spread(self, height_px: int, width_px: int, most: int) -> list[tuple[int, int]]:
        """Return the tops and lefts of windows that sample a sparse raster's footprint."""
        corners = [
            (rows.start, columns.start)
            for left, top, right, bottom in shapely.bounds(shapely.get_parts(self.footprint))
            for rows in _spans(range(int(top), int(bottom)), height_px, most)
            for columns in _spans(range(int(left), int(right)), width_px, most)
            if self.may_have_data(rows, columns)
        ]
        chosen = np.linspace(0, len(corners) - 1, min(most, len(corners))).astype(int)
        return [corners[number] for number in chosen]

    def stored(self, rows: range, columns: range) -> Array:
        """Return values in the file's own type if its no-data value is all that marks gaps."""
        if not (self.paddings or self.tiles or self.valid):
            return self._read(Window(columns.start, rows.start, len(columns), len(rows)))
        halo = max((padding.fringe_px for padding in self.paddings), default=0)
        y, x = map(np.array, self.around(rows, columns, halo))
        values = self._masked(self._read(Window(x[0], y[0], len(x), len(y))), y, x)
        return values[rows.start - y[0] :, columns.start - x[0] :][: len(rows), : len(columns)]

    def around(self, rows: range, columns: range, reach_px: int) -> tuple[range, range]:
        """Return a wider window, as far as the raster goes."""
        height, width = self.raster.shape
        down = range(max(rows.start - reach_px, 0), min(rows.stop + reach_px, height))
        return down, range(max(columns.start - reach_px, 0), min(columns.stop + reach_px, width))

    def less(self, stored: Array, datum: float, dtype: type = np.float32) -> Array:
        """Return what `stored` gave, less `datum` and with NaN for every gap."""
        with np.errstate(over="ignore", invalid="ignore"):
            heights: Array = np.empty(stored.shape, dtype)
            np.subtract(stored, datum, out=heights, dtype=float)
            if stored.dtype.kind == "f":
                # Planetary formats mark gaps with values near the lowest float, declared or not.
                heights[np.abs(heights) > 1e30] = np.nan
            if self._nodata is not None:
                heights[stored == self._nodata] = np.nan
            if self.lowest_is_gap and stored.dtype.kind != "u" and stored.itemsize > 1:
                heights[stored == -32768] = np.nan
        return heights

    def overview(self, side_px: int) -> Array:
        """Return single pixels from all over the raster, in a grid of at most this side."""
        shape = tuple(min(size, side_px) for size in self.raster.shape)
        y, x = (
            ((np.arange(count) + 0.5) * size / count).astype(int)
            for count, size in zip(shape, self.raster.shape, strict=True)
        )
        whole = Window(0, 0, self.raster.width, self.raster.height)
        return self.less(
            self._masked(self._read(whole, out_shape=shape), y, x, fringes=False), 0, float
        )

    def patches(self) -> Iterator[Patch]:
        """Yield windows from edge to edge: all of a small raster, and a sample of a large one."""
        (height, width), most_rows = self.raster.shape, 8 if self.raster.width < 10**5 else 3
        if self.footprint:
            yield from (self.patch_at(*corner) for corner in self.spread(*_PATCH_PX, most=64))
            return
        down = _spans(range(height), _PATCH_PX[0], most_rows)
        across = _spans(range(width), _PATCH_PX[1], 8)
        for rows in down:
            strip = self.stored(rows, range(width)) if in_strips(self.raster) else None
            for columns in across:
                values = self.stored(rows, columns) if strip is None else strip[:, columns]
                yield Patch(rows.start, columns.start, self.less(values, 0, float))

    def patch_at(self, top: int, left: int, shape: tuple[int, ...] = _PATCH_PX) -> Patch:
        window = self.around(range(top, top + shape[0]), range(left, left + shape[1]), 0)
        return Patch(top, left, self.less(self.stored(*window), 0, float))

    def _read(self, window: Window, **options: Any) -> Array:
        flags = self.raster.mask_flag_enums[self.number - 1]
        plain = flags in ([MaskFlags.all_valid], [MaskFlags.nodata]) and not self._palette
        values = read_window(
            self.raster, masked=not plain, indexes=self.number, window=window, **options
        )
        if self._sample_type:
            values = values.view(self._sample_type).astype(self.dtype)
        if self._palette:  # its greys may be in any order
            colours = self.raster.colormap(self.number)
            greys = np.array([colours[index][0] for index in range(len(colours))], np.float32)
            return np.where(np.ma.getmaskarray(values), np.nan, greys[values.data])
        return values if plain else values.astype(np.result_type(values, np.float32)).filled(np.nan)

    def _masked(self, values: Array, y: Array, x: Array, *, fringes: bool = True) -> Array:
        gaps = np.full(values.shape, bool(self.tiles))
        for top, bottom, left, right in self.tiles:
            gaps[
                slice(*np.searchsorted(y, [top, bottom])), slice(*np.searchsorted(x, [left, right]))
            ] = False
        if self.valid:
            gaps |= (values < self.valid[0]) | (values > self.valid[1])
        for value, cells, fringe_px in self.paddings:
            with np.errstate(over="ignore"):
                padded = values == value
            if cells is not None:
                (down, across), (height, width) = cells.shape, self.raster.shape
                padded &= cells[np.ix_(y * down // height, x * across // width)]
            gaps |= (
                binary_dilation(padded, np.ones((3, 3)), fringe_px)
                if fringe_px and fringes
                else padded
            )
        return np.where(gaps, np.nan, values.astype(np.result_type(values, np.float32)))


def _spans(whole: range, length: int, most: int) -> list[range]:
    length = max(min(length, len(whole)), 1)
    count = min(math.ceil(len(whole) / length), most)
    starts = np.linspace(whole.start, whole.stop - length, count).astype(int).tolist()
    return [range(start, start + length) for start in starts]


def as_plain(band: Band) -> Band:
    return Band(*(getattr(band, field.name) for field in fields(Band)))


def _reopen(path: Path, *rest: Any) -> Band:
    return Band(open_raster(path), *rest)
