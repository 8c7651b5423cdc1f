"""Trace craters' rims in the DEM, and fit an ellipse to each (docs/survey.md)."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..geometry import Array, row_medians

RIM_RADII = np.linspace(0.4, 1.6, 31).round(2)
AZIMUTHS = np.linspace(0, 2 * np.pi, 64, endpoint=False)
# A rim's radius is a sum of these: a circle, a shift of its centre, and a stretch.
_HARMONICS = np.c_[
    np.ones(len(AZIMUTHS)),
    np.cos(AZIMUTHS),
    np.sin(AZIMUTHS),
    np.cos(2 * AZIMUTHS),
    np.sin(2 * AZIMUTHS),
]
_PRODUCTS = _HARMONICS[:, :, None] * _HARMONICS[:, None, :]
# These were chosen on the validation third. All are in radii.
_NEAR_CIRCLE = np.exp(-0.5 * ((RIM_RADII - 1) / 0.14) ** 2)
_OUTLIER = 0.1
_MOST_SCATTER = 0.107
_POWERS = np.c_[np.ones(len(RIM_RADII)), RIM_RADII, RIM_RADII**2]
_MOMENTS = (_NEAR_CIRCLE[:, None] * _POWERS)[1:-1]  # a profile's two ends have no convexity


def rim_ellipses(heights: Array, diameter_km: Array) -> Array:
    """Return rows of the whole axes in km and the major one's azimuth; NaN if a rim is unclear.

    `heights` are profiles from `Dem.profiles`, at `AZIMUTHS` and `RIM_RADII`.
    """
    # The rim is where a profile is most convex. That holds on a slope, and for a worn one too.
    smooth = gaussian_filter1d(heights, 1, mode="nearest", output=float)
    convexity = np.minimum(np.diff(smooth, 2), 0)
    moments = np.nan_to_num(convexity**2 @ _MOMENTS)  # a profile with a gap has no vote
    traced = (moments[..., 0] > 0).sum(axis=1) >= 0.8 * len(AZIMUTHS)
    fit, scatter = _fit_harmonics(moments[traced])
    mean, _, _, stretch_cos, stretch_sin = fit.T
    stretch = np.hypot(stretch_cos, stretch_sin)
    azimuth_deg = np.degrees(np.arctan2(stretch_sin, stretch_cos)) / 2
    major_km = (mean + stretch) * diameter_km[traced]
    minor_km = (mean - stretch) * diameter_km[traced]
    fitted = np.c_[major_km, minor_km, np.round(azimuth_deg, 1) % 180]
    fitted[scatter > _MOST_SCATTER] = np.nan
    ellipses = np.full((len(heights), 3), np.nan)
    ellipses[traced] = fitted
    return ellipses


def _fit_harmonics(moments: Array) -> tuple[Array, Array]:
    """Return each rim's `_HARMONICS`, and how far the votes scatter about them, in radii.

    `moments` holds, by crater and azimuth, the sums of the votes times 1, radius and radius².
    """
    seen = moments[..., 0] > 0
    strength = np.where(seen, moments[..., 0], np.inf)
    crest = moments[..., 1] / strength
    crest_squared = moments[..., 2] / strength
    relative_strength = strength / row_medians(strength, seen)[:, None]
    trust = seen * np.minimum(np.sqrt(relative_strength), 1.5) ** 0.5
    weights = trust
    for _ in range(3):  # a younger crater on the rim must not drag the fit
        # Not by matrix products, whose rounding would depend on the other craters in the batch.
        normal = np.einsum("ka,aij->kij", weights, _PRODUCTS)
        target = np.einsum("ka,ai->ki", weights * crest, _HARMONICS)
        fit = np.linalg.solve(normal, target[..., None])[..., 0]
        rim = np.einsum("ki,ai->ka", fit, _HARMONICS)
        weights = trust / (1 + ((crest - rim) / _OUTLIER) ** 2)
    squared_misses = seen * (crest_squared - 2 * crest * rim + rim**2)
    variance = squared_misses.sum(axis=1) / seen.sum(axis=1)
    return fit, np.sqrt(np.abs(variance))
