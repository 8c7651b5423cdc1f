"""The three flaws that are removed from a DEM: stripes, ripples and spikes."""

import warnings
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import (
    gaussian_filter,
    gaussian_filter1d,
    laplace,
    maximum_filter,
    uniform_filter,
)

from ..compiled import compiled
from ..geometry import Array

# An offset for each column or row, as a detector's lines or a spacecraft's tracks leave.

_LEAST_LENGTH_PX = 64  # over less, terrain itself can line up
_SMOOTH_PX = 10  # slower changes are taken for terrain
_UNEVEN_SPREAD = 0.2  # a skipped column doubles the spread, which gives a third


def has_stripes(patches: Sequence[Array], level_step: float) -> bool:
    """Say whether most columns are offset from their neighbours all along their length.

    One ridge or scarp along a column is not enough, as most columns must show it.
    """
    verdicts = []
    for heights in patches:
        bends = np.diff(heights, 2, axis=1)
        bends = bends[:, np.isfinite(bends).sum(axis=0) >= _LEAST_LENGTH_PX]
        if bends.shape[1] < 32:
            continue
        shared = _median_of_columns(bends)
        roughness = np.nanmedian(np.abs(bends - shared))
        # Offsets differ at random between neighbours, while terrain and ripples bend smoothly.
        jumpiness = np.median(np.abs(np.diff(shared)))
        verdicts.append(jumpiness > max(roughness, np.median(np.abs(shared)), 1.5 * level_step))
    return bool(verdicts) and bool(np.mean(verdicts) > 0.5)


def has_uneven_columns(patches: Sequence[Array], level_step: float) -> bool:
    """Say whether the columns are unevenly spaced, as resampling by nearest neighbour leaves them.

    On a slope that looks like stripes or a ripple. But an offset moves all the steps to the next
    column alike, whereas a repeated or skipped column makes them vary less, or more.
    """
    verdicts = []
    for heights in patches:
        steps = np.diff(heights, axis=1)
        steps = steps[:, np.isfinite(steps).sum(axis=0) >= _LEAST_LENGTH_PX]
        if steps.shape[1] < 32:
            continue
        spreads = np.nanmean(np.abs(steps - _median_of_columns(steps)), axis=0)
        changes = np.abs(np.diff(spreads)) / (spreads[1:] + spreads[:-1] + level_step)
        verdicts.append(np.mean(changes > _UNEVEN_SPREAD) > 0.15)
    return bool(verdicts) and bool(np.mean(verdicts) > 0.5)


def column_offsets(blocks: Iterable[Array]) -> Array:
    """Return each column's offset, from blocks of rows that lie side by side and share an edge."""
    steps = np.concatenate([_median_of_columns(np.diff(block, axis=1)) for block in blocks])
    profile = np.r_[0, np.cumsum(np.nan_to_num(steps))]
    reach = 4 * _SMOOTH_PX
    extended = np.pad(profile, reach, mode="reflect", reflect_type="odd")  # keeps a slope whole
    offsets = profile - gaussian_filter1d(extended, _SMOOTH_PX)[reach:-reach]
    most = 6 * np.median(np.abs(offsets))  # what stands out further is a ridge
    return np.clip(offsets, -most, most)


def _median_of_columns(values: Array) -> Array:
    if np.isfinite(values).all():
        return np.median(values, axis=0)
    with warnings.catch_warnings(action="ignore"):  # that a column is empty
        return np.nanmedian(values, axis=0)


# A wave of one length and direction across a DEM, as a trembling camera leaves.

_SIDE_PX = 128
_LENGTHS_PX = (2.5, 20)
_LEAST_CONTRAST = 40  # of a peak in the spectrum, against the waves that are much like it
_LEAST_SHARE = 0.04  # of the terrain's curvature; a weaker ripple does no harm
_MOST_RIPPLES = 3  # more peaks than this are the texture of the terrain itself
_WINDOW_PX = 65  # over which a ripple's height and phase are taken to be steady
RIPPLE_REACH_PX = _WINDOW_PX + 2 * 20


class Ripple(NamedTuple):
    down: float  # cycles for each pixel
    across: float

    @property
    def length_px(self) -> float:
        return float(1 / np.hypot(self.down, self.across))


def find_ripples(patches: Sequence[Array]) -> list[Ripple]:
    """Return the waves that stand out in the spectra of most of the patches."""
    squares = [patch[:_SIDE_PX, :_SIDE_PX] for patch in patches]
    whole = [x for x in squares if x.shape == (_SIDE_PX,) * 2 and np.isfinite(x).mean() > 0.7]
    if not whole:
        return []
    power = np.median([_curvature_spectrum(square) for square in whole], axis=0)
    if not power.any():
        return []
    frequencies = np.fft.fftshift(np.fft.fftfreq(_SIDE_PX))
    ripples = []
    is_peak = power == maximum_filter(power, 5, mode="wrap")
    shares = 2 * 25 * uniform_filter(power, 5, mode="wrap") / power.sum()  # with its mirror image
    for row, column in np.argwhere(is_peak & (shares > _LEAST_SHARE / 4)):
        around = np.roll(power, (6 - row, 6 - column), axis=(0, 1))[:13, :13]
        core = around[4:9, 4:9]
        shifts = np.arange(-2, 3) / _SIDE_PX
        ripple = Ripple(
            down=float(frequencies[row] + np.average(shifts, weights=core.sum(axis=1))),
            across=float(frequencies[column] + np.average(shifts, weights=core.sum(axis=0))),
        )
        is_mirror_image = (frequencies[row], frequencies[column]) <= (0, 0)
        stands_out = power[row, column] > _LEAST_CONTRAST * np.median(around)
        if (
            stands_out
            and not is_mirror_image
            and _LENGTHS_PX[0] < ripple.length_px < _LENGTHS_PX[1]
        ):
            ripples.append((ripple, shares[row, column]))
    if len(ripples) > _MOST_RIPPLES:
        return []
    return [ripple for ripple, share in ripples if share > _LEAST_SHARE]


def _curvature_spectrum(heights: Array) -> Array:
    curvature = np.nan_to_num(laplace(heights))
    taper = np.hanning(_SIDE_PX)
    return np.abs(np.fft.fftshift(np.fft.fft2(curvature * np.outer(taper, taper)))) ** 2


def without_ripple(heights: Array, ripple: Ripple) -> Array:
    """Subtract the wave, with the height and the phase that it has around each pixel."""
    known = np.isfinite(heights).astype(np.float32)
    filled = np.nan_to_num(heights).astype(np.float32)
    # The landscape is far higher than the ripple, and would leak into its estimate.
    sigma_px = ripple.length_px / 2
    weight = np.maximum(gaussian_filter(known, sigma_px), 1e-6)
    detail = known * (filled - gaussian_filter(filled, sigma_px) / weight)
    rows, columns = np.ogrid[: heights.shape[0], : heights.shape[1]]
    phase = 2 * np.pi * (ripple.down * rows + ripple.across * columns)
    coverage = np.maximum(_local_mean(known), 1e-6)
    for wave in (np.cos(phase, dtype=np.float32), np.sin(phase, dtype=np.float32)):
        heights = heights - 2 * wave * _local_mean(detail * wave) / coverage
    return heights


def _local_mean(values: Array) -> Array:
    once = uniform_filter(values, _WINDOW_PX, mode="constant")
    return uniform_filter(once, _WINDOW_PX, mode="constant")


# Single pixels far above or below the ground, as false matches leave in a stereo DEM.

SPIKE_REACH_PX = 4  # of the two passes together


def without_spikes(heights: Array, least_height: float) -> Array:
    """Replace each spike by the ground around it. A second pass takes the lesser of a pair."""
    return _despiked(_despiked(heights, least_height), least_height)


@compiled()
def _despiked(heights: Array, least_height: float) -> Array:
    result = heights.copy()
    directions = ((0, 1), (1, 0), (1, 1), (1, -1))
    near = np.empty(4)  # the mean of the two neighbours along each direction
    far = np.empty(4)  # and of the two pixels beyond those
    for y in range(2, heights.shape[0] - 2):
        for x in range(2, heights.shape[1] - 2):
            height = heights[y, x]
            if not abs(height - (heights[y, x - 1] + heights[y, x + 1]) / 2) > least_height:
                continue
            for k, (dy, dx) in enumerate(directions):
                near[k] = (heights[y + dy, x + dx] + heights[y - dy, x - dx]) / 2
                far[k] = (heights[y + 2 * dy, x + 2 * dx] + heights[y - 2 * dy, x - 2 * dx]) / 2
            if not np.isfinite(near.sum() + far.sum()):
                continue
            # A ridge is level along one direction, so it stands out by nothing there.
            standing_out = max(height - near.max(), near.min() - height)
            # A real peak or pit has flanks that go on beyond its nearest neighbours.
            flanks = abs(np.median(near - far))
            unevenness = near.max() - near.min()  # large where ridges cross
            if standing_out > max(least_height, 3 * flanks, unevenness):
                result[y, x] = np.median(near)
    return result
