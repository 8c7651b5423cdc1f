"""An offset for each column or row, as a detector's lines or a spacecraft's tracks leave."""

import warnings
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..geometry import Array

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
