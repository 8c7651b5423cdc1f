"""Heights and photographs as greys from 0 (black) to 1."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import expit

from ..geometry import Array

if TYPE_CHECKING:  # stage 3 reads no raster, so it needs no GDAL
    from ..data.dem import Dem


def shaded_relief(heights: Array) -> Array:
    """Light the terrain from the upper left, with a contrast that suits any vertical scale."""
    return _lighting([heights])(heights)


def grey_scale(dem: "Dem", samples: Sequence[Array]) -> Callable[[Array], Array]:
    """Return a way to show views of a DEM or a photograph, with the contrast that suits these."""
    if not dem.is_photograph:
        return _lighting(samples)
    values = _some_known(samples)
    black, white = np.quantile(values, [0.002, 0.998]) if values.size else (0, 1)
    return lambda view: np.clip((view - np.float32(black)) / np.float32(white - black or 1), 0, 1)


def _lighting(samples: Sequence[Array]) -> Callable[[Array], Array]:
    slopes = _some_known([_facing(heights) for heights in samples])
    typical = float(np.abs(slopes).mean()) if slopes.size else 0
    return lambda heights: expit(_facing(heights) / (2 * typical or 1))


def _facing(heights: Array) -> Array:
    down, across = np.gradient(heights)
    return down + across


def _some_known(views: Sequence[Array]) -> Array:
    values = np.concatenate([view[:: len(view) // 200 + 1].ravel() for view in views])
    return values[np.isfinite(values)]
