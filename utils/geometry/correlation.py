"""The correlation of a binary picture with a binary template, at every pixel.

It is the normalised cross-correlation of scikit-image's `match_template`, with padded input. As
both are binary, it follows from three counts, and those from running sums.
"""

import numpy as np
from numba import uint64

from ..compiled import compiled
from ..errors import InputError
from .sphere import Array


class Template:
    """Its pixel at (height // 2, width // 2) lies on the pixel that is tried."""

    def __init__(self, pixels: Array) -> None:
        if not np.isin(pixels, (0, 1)).all():
            raise InputError("A template must be binary: make each of its pixels True or False.")
        self.pixels = pixels
        rows, columns = np.nonzero(np.diff(np.pad(pixels.astype(int), [(0, 0), (1, 1)])))
        # Each run of lit pixels: its row, its first column, and the column after its last.
        self.runs = np.c_[rows[::2], columns[::2], columns[1::2]]


class BinaryPicture:
    def __init__(self, lit: Array, largest: Template) -> None:
        self._shape, self._pad_px = lit.shape, max(largest.pixels.shape) // 2 + 1
        padded = np.pad(lit, [(self._pad_px, self._pad_px), (self._pad_px + 1, self._pad_px)])
        self._row_sums = np.cumsum(padded, axis=1, dtype=np.int16)
        self._box_sums = np.pad(np.cumsum(self._row_sums, axis=0, dtype=np.int32), [(1, 0), (0, 0)])

    def matches(self, template: Template, threshold: float) -> Array:
        """Return the columns, the rows and the correlations, wherever these exceed `threshold`."""
        height_px, width_px = template.pixels.shape
        top, left = self._pad_px - height_px // 2, self._pad_px - width_px // 2
        assert min(top, left) > 0, "a template is larger than the largest"
        runs = template.runs + np.array([top, left, left])
        box = top, left, top + height_px, left + width_px
        found = _correlate(self._row_sums, self._box_sums, runs, box, self._shape, threshold)
        return np.reshape(found, (-1, 3)).T


@compiled()
def _correlate(
    row_sums: Array,
    box_sums: Array,
    runs: Array,
    box: tuple[int, int, int, int],
    shape: tuple[int, int],
    threshold: float,
) -> list[tuple[float, float, float]]:
    top, left, bottom, right = box
    area, ring = float((bottom - top) * (right - left)), (runs[:, 2] - runs[:, 1]).sum()
    least = threshold**2 * ring * (1 - ring / area)  # of a match, even with nothing off the ring
    on_ring = np.zeros(shape[1], np.int16)
    found = []
    for y in range(shape[0]):
        if _count_on_ring(row_sums, runs, y, on_ring) <= least:
            continue
        for x in range(shape[1]):
            if on_ring[x] > least:
                lit = box_sums[y + bottom, x + right] - box_sums[y + bottom, x + left]
                lit += box_sums[y + top, x + left] - box_sums[y + top, x + right]
                excess = on_ring[x] * area - lit * ring
                spread = lit * (area - lit) * ring * (area - ring)
                if excess > 0 and excess * excess > threshold**2 * spread:
                    found.append((float(x), float(y), excess / np.sqrt(spread)))
    return found


@compiled(inline="always")
def _count_on_ring(row_sums: Array, runs: Array, y: int, counts: Array) -> int:
    """Count the lit pixels under the template at each pixel of a row. Return the highest count."""
    counts[:] = 0
    for run in range(len(runs)):
        # Unsigned indices let the loop below vectorise.
        row, start, end = uint64(y + runs[run, 0]), uint64(runs[run, 1]), uint64(runs[run, 2])
        for x in range(uint64(len(counts))):
            counts[x] += row_sums[row, end + x] - row_sums[row, start + x]
    most = np.int16(0)
    for x in range(len(counts)):
        most = max(most, counts[x])
    return int(most)
