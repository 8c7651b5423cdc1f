"""Find stripes, ripples and spikes in a sample of a DEM, and read it without them.

A DEM whose sample shows none of them is read exactly as it is.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..geometry import Array
from .dem_flaws import (
    RIPPLE_REACH_PX,
    SPIKE_REACH_PX,
    Ripple,
    column_offsets,
    find_ripples,
    has_stripes,
    has_uneven_columns,
    without_ripple,
    without_spikes,
)
from .raster_band import Band, Patch, as_plain

# No real pixel stands above or below all its neighbours by more than this share of its width.
_SPIKE_SLOPE = 0.4
_SPIKE_STEPS = 25  # where the vertical scale is unknown: in mean steps between pixels
_LEAST_SPIKES, _LEAST_SPIKE_SHARE = 5, 1e-5
_MOST_PATCHES = 12  # that are searched for stripes and ripples
_BLOCK_PX = 2048  # lines are measured over at most this length, and so many at a time


@dataclass(frozen=True)
class Flaws:
    """Heights are in the file's own units."""

    spike_height: float | None
    spike_share: float
    column_offsets: Array | None
    row_offsets: Array | None
    ripples: list[Ripple]

    def describe(self, metres_per_unit: float | None) -> list[str]:
        def height(value: float) -> str:
            return (
                f"{value * abs(metres_per_unit):.3g} m" if metres_per_unit else f"{value:.3g} units"
            )

        found = []
        if self.spike_height:
            least, share = height(self.spike_height), f"{100 * self.spike_share:.2g}%"
            found.append(f"spikes of over {least} in about {share} of the pixels")
        for name, offsets in (("columns", self.column_offsets), ("rows", self.row_offsets)):
            if offsets is not None:
                found.append(f"stripes along the {name}, typically of {height(offsets.std())}")
        return found + [f"a ripple {ripple.length_px:.1f} px long" for ripple in self.ripples]


@dataclass(frozen=True)
class RepairedBand(Band):
    flaws: Flaws | None = None
    datum: float = 0  # near the heights, so that float32 keeps their last digits

    def __reduce__(self) -> tuple[Any, ...]:
        return _with_flaws, (as_plain(self), self.flaws, self.datum)

    @property
    def reach_px(self) -> int:
        assert self.flaws
        return SPIKE_REACH_PX + RIPPLE_REACH_PX * len(self.flaws.ripples)

    def stored(self, rows: range, columns: range) -> Array:
        assert self.flaws
        flaws = self.flaws
        down, across = self.around(rows, columns, self.reach_px)
        heights = self.less(super().stored(down, across), self.datum)
        if flaws.column_offsets is not None:
            heights -= flaws.column_offsets[across]
        if flaws.row_offsets is not None:
            heights -= flaws.row_offsets[down, None]
        if flaws.spike_height:
            heights = without_spikes(heights, flaws.spike_height)
        for ripple in flaws.ripples:
            heights = without_ripple(heights, ripple)
        top, left = rows.start - down.start, columns.start - across.start
        return heights[top : top + len(rows), left : left + len(columns)].astype(float) + self.datum


def repaired(
    band: Band, patches: Sequence[Patch], level_step: float, pixel_width: float | None, datum: float
) -> RepairedBand | None:
    """Return the band without its flaws; None if it has none.

    `level_step` and `pixel_width` are in the file's own units of height. The width is None if the
    vertical scale is unknown.
    """
    samples = [(patch.values - datum).astype(np.float32) for patch in patches]
    samples = [heights for heights in samples if np.isfinite(np.diff(heights)).any()]
    if not samples:
        return None
    spike_height, spike_share = _spikes(samples, level_step, pixel_width)
    samples = samples[:: max(len(samples) // _MOST_PATCHES, 1)]
    if spike_height:
        samples = [without_spikes(heights, spike_height) for heights in samples]
    turned = [heights.T for heights in samples]
    if has_uneven_columns(samples, level_step) or has_uneven_columns(turned, level_step):
        samples = []  # stripes and ripples cannot be told from the pattern of its resampling
    columns = rows = None
    if has_stripes(samples, level_step):
        columns = _offsets(band, datum, transposed=False)
        samples = [heights - column_offsets([heights]) for heights in samples]
    if has_stripes([heights.T for heights in samples], level_step):
        rows = _offsets(band, datum, transposed=True)
        samples = [heights - column_offsets([heights.T])[:, None] for heights in samples]
    flaws = Flaws(spike_height, spike_share, columns, rows, find_ripples(samples))
    return _with_flaws(band, flaws, datum) if flaws.describe(None) else None


def _spikes(
    samples: Sequence[Array], level_step: float, pixel_width: float | None
) -> tuple[float | None, float]:
    """Return the least height of a spike, or None if there are too few, and their share."""
    if pixel_width:
        least_height = max(_SPIKE_SLOPE * pixel_width, 3 * level_step)
    else:
        mean_step = np.mean([np.nanmean(np.abs(np.diff(heights))) for heights in samples])
        least_height = _SPIKE_STEPS * max(float(mean_step), level_step)
    count = sum(
        int((np.abs(without_spikes(heights, least_height) - heights) > 0).sum())
        for heights in samples
    )
    share = count / sum(int(np.isfinite(heights).sum()) for heights in samples)
    return least_height if count >= _LEAST_SPIKES and share >= _LEAST_SPIKE_SHARE else None, share


def _offsets(band: Band, datum: float, *, transposed: bool) -> Array | None:
    """In a sparse mosaic most lines are empty. Then none is measured, and none is said to be."""
    offsets = column_offsets(_blocks(band, datum, transposed=transposed))
    return offsets if offsets.any() else None


def _blocks(band: Band, datum: float, *, transposed: bool) -> Iterator[Array]:
    """Yield the raster from side to side, in blocks that share an edge.

    Of a long raster, each block holds only eight stretches, spread over its length.
    """
    length, width = reversed(band.raster.shape) if transposed else band.raster.shape
    stretch_px = min(length, _BLOCK_PX) // 8
    starts = np.linspace(0, length - stretch_px, 8).astype(int).tolist()
    for first in range(0, width - 1, _BLOCK_PX):
        lines = range(first, min(first + _BLOCK_PX + 1, width))
        stretches = [range(start, start + stretch_px) for start in starts]
        if transposed:
            parts = [band.stored(lines, stretch).T for stretch in stretches]
        else:
            parts = [band.stored(stretch, lines) for stretch in stretches]
        yield band.less(np.concatenate(parts), datum)


def _with_flaws(band: Band, flaws: Flaws, datum: float) -> RepairedBand:
    return RepairedBand(**vars(as_plain(band)), flaws=flaws, datum=datum)
