"""Random changes that keep the network from learning its images by heart (section 2.7)."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..geometry import Array


class Example(NamedTuple):
    """A training image with its labels."""

    heights: Array  # NaN is padding. Any more rasters lie along a third axis.
    rings: Array  # rows, columns and channels
    circles: Array  # each row starts with a known crater's x, y and radius, in pixels


def augment(rng: Generator, example: Example, max_shift_px: int) -> Example:
    """Flip, rotate and shift an image and its labels alike."""
    heights, rings, circles = example
    x, y, *rest = circles.T
    size_px = len(heights)
    # Two flips and a transposition make every flip and every rotation by a right angle.
    if rng.random() < 0.5:
        heights, rings, x = np.fliplr(heights), np.fliplr(rings), size_px - x
    if rng.random() < 0.5:
        heights, rings, y = np.flipud(heights), np.flipud(rings), size_px - y
    if rng.random() < 0.5:
        heights, rings, x, y = heights.swapaxes(0, 1), rings.swapaxes(0, 1), y, x
    # Each shift runs from -max_shift_px to +max_shift_px.
    down_px, right_px = max_shift_px - rng.integers(0, 2 * max_shift_px + 1, 2)
    return Example(
        _shifted(heights, down_px, right_px, padding=np.nan),
        _shifted(rings, down_px, right_px, padding=0),
        np.column_stack([x + right_px, y + down_px, *rest]),
    )


def _shifted(picture: Array, down_px: int, right_px: int, padding: float) -> Array:
    shifted = np.roll(picture, (down_px, right_px), axis=(0, 1))
    shifted[_wrapped(down_px)] = padding
    shifted[:, _wrapped(right_px)] = padding
    return shifted


def _wrapped(shift_px: int) -> slice:
    """Return the rows or columns that a roll brings in from the opposite edge."""
    return slice(0, shift_px) if shift_px >= 0 else slice(shift_px, None)
