"""What a photograph can show: how much detail it holds, and which ground is in deep shadow."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.ndimage import maximum_filter, minimum_filter
from skimage.transform import downscale_local_mean

from ..geometry import Array
from .photograph_band import local_means

# How much detail a photograph really holds.
#
# Take the second difference of the brightness between pixels that are some lag apart. In a sharp
# picture it grows slowly with the lag. Within the width of a blur or an enlargement it grows fast.

_LAGS_PX = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64])
_SMOOTH_EXPONENT = 0.7  # of that growth; sharp NAC and CTX pictures have 0.1 to 0.5
_SHARP_LAG_PX = 1.7  # where a sharp picture's growth falls below that
_SLACKENING, _FAR_LAG_PX = 0.15, 16


def true_pixel_px(windows: Iterable[Array]) -> float:
    """Return the pixel of a sharp picture with as much detail, in this one's pixels: 1 or more."""
    both_ways = [lines for window in windows for lines in (window, window.T)]
    return max(_blur_px(both_ways), _repeats(both_ways), 1)


def _blur_px(windows: list[Array]) -> float:
    sums, counts = np.zeros((2, len(_LAGS_PX)))
    for lines in windows:
        for index, lag in enumerate(_LAGS_PX):
            bends = np.abs(lines[2 * lag :] - 2 * lines[lag:-lag] + lines[: -2 * lag])
            sums[index] += np.nansum(np.sqrt(bends))  # or one shadow's edge outweighs a plain
            counts[index] += np.isfinite(bends).sum()
    lags_px, bends = _LAGS_PX[sums > 0], (sums[sums > 0] / counts[sums > 0]) ** 2
    exponents = np.diff(np.log(bends)) / np.diff(np.log(lags_px))
    middles_px = np.sqrt(lags_px[1:] * lags_px[:-1])
    # Noise slows the growth at the shortest lags, so a blur may show only from a longer one.
    smooth = exponents >= _SMOOTH_EXPONENT
    # Growth that has slackened, and picks up again far off, comes of a seam or of uneven light.
    slack = ~smooth & (exponents < np.maximum.accumulate(exponents) - _SLACKENING)
    smooth &= ~(np.logical_or.accumulate(slack) & (middles_px > _FAR_LAG_PX))
    if not smooth.any():
        return 1
    ends = np.flatnonzero(smooth[:-1] & ~smooth[1:])
    if not len(ends):
        return float(middles_px[-1]) / _SHARP_LAG_PX
    pair = [ends[0] + 1, ends[0]]
    return float(np.interp(_SMOOTH_EXPONENT, exponents[pair], middles_px[pair])) / _SHARP_LAG_PX


def _repeats(windows: list[Array]) -> float:
    """Return how often each line is repeated, as an enlargement without interpolation does."""
    lines = changes = 0
    for window in windows:
        has_detail = np.nansum(np.abs(np.diff(window, axis=1)), axis=1) > 0
        lines += has_detail[1:].sum()
        is_new = np.nansum(np.abs(np.diff(window, axis=0)), axis=1) > 0
        changes += (is_new & has_detail[1:]).sum()
    return float(lines / changes) if changes else 1


# Averaging squares of 2 by 2 pixels leaves a quarter of the power of noise. Clean ground gains
# power at the first such halving, and may lose some at the second.
_NOISE_KEPT = 0.25
_GROUND_KEPT = np.array([1.5, 0.57])
_HALVINGS = np.arange(5)
_MOST_NOISE_SHARES = np.array([0.8, 0.5, 0.5, 0.5, 0.5])  # single pixels matter less to a crater


def noise_pixel_px(windows: Sequence[Array]) -> float:
    """Return how many pixels across must be averaged before the ground outweighs the noise."""
    powers = np.array([_power_of_bends(windows, 2**number) for number in _HALVINGS.tolist()])
    # Resampling smooths noise, which then shows only at the second halving.
    excess = (_GROUND_KEPT * powers[:2] - powers[1:3]) / (_GROUND_KEPT - _NOISE_KEPT)
    noise = np.max(excess / _NOISE_KEPT ** _HALVINGS[:2])
    if not noise > 0:
        return 1
    shares = noise * _NOISE_KEPT**_HALVINGS / (powers + 1e-30)
    margins = np.fmax.accumulate(np.log(_MOST_NOISE_SHARES / shares))
    return float(2 ** np.interp(0, margins, _HALVINGS))


def _power_of_bends(windows: Sequence[Array], factor: int) -> float:
    binned = [downscale_local_mean(window, factor, np.nan) for window in windows]
    bends = [np.diff(one, 2, axis).ravel() for one in binned for axis in (0, 1)]
    known = np.concatenate([one[np.isfinite(one)] for one in bends])
    return float(np.mean(known**2)) if known.size else np.nan


_SHADOW_PX = 9  # a shadow counts if a square of this side fits in it, as a crater could hide there
_DARK_SHARE = 0.06  # of the way from a picture's black to its bright ground
_LEAST_SHARE = 0.005  # every picture has a darkest spot, which need not be a shadow


def shadow_level(windows: Sequence[Array]) -> float:
    """Return the brightness up to which ground may be in deep shadow, from parts of a picture."""
    sample = np.concatenate([local_means(window).ravel() for window in windows])
    sample = sample[np.isfinite(sample)]
    if not sample.size:
        return -np.inf
    black, bright = np.quantile(sample, [0.001, 0.98])
    level = float(black + _DARK_SHARE * (bright - black))
    shadowed_px = sum(in_shadow(window, level).sum() for window in windows)
    return level if shadowed_px >= _LEAST_SHARE * sample.size else -np.inf


def in_shadow(brightness: Array, level: float) -> Array:
    """Say which pixels lie in a wide patch that is no brighter than `level`."""
    dark = (local_means(brightness) <= level) & np.isfinite(brightness)
    return maximum_filter(minimum_filter(dark, _SHADOW_PX), _SHADOW_PX)
