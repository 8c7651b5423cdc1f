"""Terrain that is not a crater, for a network to learn to pass over."""

import numpy as np
from scipy.ndimage import gaussian_filter

from ..geometry import Array


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def mean_step(heights: Array) -> float:
    """Return the mean difference between neighbouring pixels; 0 if none is known."""
    steps = np.abs(np.diff(heights))
    return float(np.nanmean(steps)) if np.isfinite(steps).any() else 0


def random_relief(rng: np.random.Generator, size_px: int, smooth_px: float, power: float) -> Array:
    """Return a random surface whose mean step is 1, with a spectrum of frequency ** -power."""
    side = 2 * size_px if smooth_px > size_px / 16 else size_px  # room for its longest waves
    frequency = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side)) + 0.5 / side
    spectrum = frequency**-power * np.exp(-2 * (np.pi * smooth_px * frequency) ** 2)
    noise = rng.standard_normal((*spectrum.shape, 2)).view(complex)[..., 0]
    relief = np.fft.irfft2(spectrum * noise)[:size_px, :size_px]
    return relief / mean_step(relief)


def crater_free_plain(rng: np.random.Generator, size_px: int) -> Array:
    """Return rolling or rough ground in level steps. More often than not, it is terraced."""
    power = rng.uniform(0, 2.3) * (rng.random() < 0.7)
    relief = random_relief(rng, size_px, log_uniform(rng, 0.7 if power > 1 else 1.5, 16), power)
    if rng.random() < 0.4:
        return relief * log_uniform(rng, 1, 100)
    relief = relief * log_uniform(rng, 0.01, 0.7) + rng.random()
    relief += rng.standard_normal(relief.shape) * rng.uniform(0, 0.4) * (rng.random() < 0.3)
    terraces = gaussian_filter(np.rint(relief), rng.uniform(0.2, 1))
    return terraces * (30 if rng.random() < 0.3 else 1)  # resampling can hide a DEM's step


def add_landforms(rng: np.random.Generator, heights: Array) -> Array:
    """Add hills, mesas, volcanoes, valleys and scarps."""
    size_px, step = len(heights), mean_step(heights)
    y, x = np.ogrid[:size_px, :size_px]
    warp_x = random_relief(rng, size_px, rng.uniform(2, 7), 1)
    warp_y = random_relief(rng, size_px, rng.uniform(2, 7), 1)
    warp_x, warp_y = warp_x - warp_x.mean(), warp_y - warp_y.mean()
    for _ in range(rng.integers(1, 5)):
        half_px, bend = log_uniform(rng, 3, 30), rng.uniform(0, 0.3)
        centre_x, centre_y = rng.uniform(0, size_px, 2)
        right = (x + bend * warp_x - centre_x) / half_px
        down = (y + bend * warp_y - centre_y) / half_px
        angle = rng.uniform(0, 2 * np.pi)
        along = right * np.cos(angle) - down * np.sin(angle)
        across = right * np.sin(angle) + down * np.cos(angle)
        across *= rng.uniform(1, 1.5)  # so that it is not quite round
        radii = np.hypot(along, across)
        match rng.integers(5):
            case 0:  # a hill, or a mesa
                form = np.exp(-(np.minimum(radii, 9) ** rng.uniform(1.5, 7)))
            case 1:  # a volcano, whose caldera stays far above the plain
                form = np.maximum(1 - radii / 2.2, 0) * 2.2
                form -= (0.5 - 0.5 * np.tanh((radii - rng.uniform(0.25, 0.5)) * 9)) * (form - 1.5)
            case 2:  # a winding valley, or a ridge
                middle = rng.uniform(0, 1.5) * np.sin(along * rng.uniform(0.3, 1.5))
                form = rng.choice([-0.6, -0.6, 0.4]) * np.exp(-((2 * (across - middle)) ** 4))
            case 3:  # a trough with rounded ends
                beyond = np.maximum(np.abs(along) - rng.uniform(1.2, 4), 0)
                form = -0.6 * np.exp(-((2 * np.hypot(beyond, across)) ** 3))
            case _:  # a scalloped scarp
                form = 0.3 * np.tanh(4 * (across - np.abs(np.sin(along))))
        heights = heights + form * half_px * step * log_uniform(rng, 1, 5)
    return heights
