"""How much detail a DEM really holds, from the spectra of a few windows (docs/counting.md).

On real ground, short waves are weaker than long ones, but only so much. A wave that is weaker
still has been blurred away. The shortest wave that a grid can hold is two pixels long, so the
DEM's true pixel is about half of the longest wave that it has lost.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.fft import fftfreq, rfft2, rfftfreq

from ..geometry import Array
from .dem import Dem

WINDOW_PX = 128
_LEAST_KNOWN_SHARE = 0.12  # of a window, whose middle counts most
_PERIODS_PX = 2 * 2 ** ((np.arange(8) + 0.5) / 2)  # the middles of bands, half an octave wide
_DIRECTIONS = 4
_STEEPEST_EXPONENT = 4.3  # of power against period, on real ground
_LOST_SHARE = 0.55  # of the power that such ground would have
_SURE_SHARES = 1 - _PERIODS_PX / 45  # of each band's power; a window holds few of the longest waves
_LOST_PERIOD_TRUE_PX = 1.8  # measured on sharp DEMs that were enlarged
_CLIFF_LEVELS = 2.5  # a lower step may be the edge of a terrace, where heights were rounded
_LEAST_CLIFFS = 20
LARGEST_SURE_PX = 6  # a coarser true pixel is better measured in windows that reach farther
LARGEST_MEASURED_PX = 9  # and one beyond this can be measured only so

_TAPER = np.outer(np.hanning(WINDOW_PX - 2), np.hanning(WINDOW_PX - 2)).astype(np.float32)
_ACROSS, _DOWN = np.meshgrid(rfftfreq(WINDOW_PX), fftfreq(WINDOW_PX))  # cycles for each pixel
_CURVATURE_GAIN = 4 * np.sin(np.pi * _ACROSS) ** 2 + 4 * np.sin(np.pi * _DOWN) ** 2
_TINY = 1e-30


class Window(NamedTuple):
    power: Array  # at each of `_PERIODS_PX`, over that at the first
    block_px: float


def measure_window(dem: Dem, lon: float, lat: float, halvings: int) -> Window | None:
    """Measure around a point, after so many `halvings` of resolution, if there is enough data."""
    heights, to_window = dem.window_at(lon, lat, WINDOW_PX, halvings)
    if (np.isfinite(heights[1:-1, 1:-1]) * _TAPER).sum() < _LEAST_KNOWN_SHARE * _TAPER.sum():
        return None
    power = _spectrum(heights, to_window) + _TINY
    return Window(power / power[0], _block_px(heights / dem.level_step, to_window))


def blur_and_noise_px(windows: Sequence[Window]) -> tuple[float, float]:
    """Return the true pixel that the blur alone leaves, and the one that noise leaves, or 0."""
    # One window may be misled by a large landform.
    power = np.median([window.power for window in windows], axis=0)
    block_px = float(np.median([window.block_px for window in windows]))
    blurred_px = _lost_period_px(power, noise=0)
    # Noise is as strong in every band, so the first holds all of it, and hides the ground there.
    noisy_px = _lost_period_px(power - power[0], noise=power[0])
    noisy_px = noisy_px if noisy_px > _PERIODS_PX[1] else 0
    return max(blurred_px / _LOST_PERIOD_TRUE_PX, block_px), noisy_px / _LOST_PERIOD_TRUE_PX


def _lost_period_px(power: Array, noise: float) -> float:
    """Return the period below which waves are too weak to be ground, or 0 if none is."""
    steepest = _PERIODS_PX**_STEEPEST_EXPONENT
    # Each band implies a least power for all the shorter ones.
    implied = np.maximum.accumulate((_SURE_SHARES * power / steepest)[::-1])[::-1] * steepest
    least = np.maximum(_LOST_SHARE * implied, max(noise, _TINY))
    margins = np.log(np.maximum(power / least, 1e-3))
    lost = np.flatnonzero(margins < 0)
    if not len(lost):
        return 0
    pair = slice(lost[-1], lost[-1] + 2)
    return float(np.exp(np.interp(0, margins[pair], np.log(_PERIODS_PX[pair]))))


def _spectrum(heights: Array, to_window: Array) -> Array:
    """Return the power at each of `_PERIODS_PX`, in the direction in which it is weakest.

    Dunes, graben and stripes each add power in one direction, and so are passed over.
    """
    # Curvature is about as strong at every period, so gaps in it leak little between the bands.
    curvature = np.diff(heights, 2, axis=0)[:, 1:-1] + np.diff(heights, 2, axis=1)[1:-1]
    curvature[np.isnan(curvature)] = 0
    waves = rfft2(curvature * _TAPER, (WINDOW_PX, WINDOW_PX))
    (across2, skew), (_, down2) = (to_window @ to_window.T).round(1).tolist()
    sectors, weights = _sectors(across2, skew, down2)
    power = np.bincount(sectors, weights * np.abs(waves).ravel() ** 2)
    return power[: len(_PERIODS_PX) * _DIRECTIONS].reshape(-1, _DIRECTIONS).min(axis=1)


@lru_cache(maxsize=64)
def _sectors(across2: float, skew: float, down2: float) -> tuple[Array, Array]:
    """Number each wave by its band and direction, and weigh it for that sector's mean.

    The arguments give the pixels' shape on the ground. Waves in no band get the last number.
    """
    frequency2 = across2 * _ACROSS**2 + 2 * skew * _ACROSS * _DOWN + down2 * _DOWN**2
    band = np.floor(np.log2(0.25 / np.maximum(frequency2, _TINY)))
    angle_rad = np.arctan2(np.sqrt(down2) * _DOWN, np.sqrt(across2) * _ACROSS)
    direction = np.rint(angle_rad / np.pi * _DIRECTIONS) % _DIRECTIONS
    used = (band >= 0) & (band < len(_PERIODS_PX))
    sectors = np.where(used, band * _DIRECTIONS + direction, len(_PERIODS_PX) * _DIRECTIONS)
    sectors = sectors.astype(int).ravel()
    gain = np.maximum(_CURVATURE_GAIN, _TINY).ravel()
    return sectors, 1 / gain**2 / np.bincount(sectors)[sectors]


def _block_px(levels: Array, to_window: Array) -> float:
    """Return the side of the blocks that enlarging by nearest neighbour leaves, or 0.

    Their edges have a sharp spectrum. But on real ground a cliff is seldom followed by a flat.
    """
    sides_px = [0.0]
    for lines, pixels in zip((levels, levels.T), np.hypot(*to_window.T), strict=True):
        steps = np.abs(np.diff(lines[::4])).ravel()
        changes = np.flatnonzero(steps > 0)
        runs_px = np.diff(changes)[steps[changes[:-1]] > _CLIFF_LEVELS]
        if len(runs_px) >= _LEAST_CLIFFS and (run_px := np.median(runs_px)) > 1:
            sides_px.append(run_px / pixels)
    return max(sides_px)
