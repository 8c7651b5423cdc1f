"""A raster's brightness: which bands hold it, and which pixels are only a border."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from rasterio.io import DatasetReader
from rasterio.windows import Window
from scipy.ndimage import binary_dilation, binary_propagation

from ..errors import InputError
from ..geometry import Array
from ..terrain.band import Band, Padding, Patch
from ..terrain.gaps import with_gaps

_OVERVIEW_PX = 2048
_LEAST_BORDER_SHARE = 0.001  # of the pixels
_LEAST_BORDER_PX = 32
_LEAST_EDGE_SHARE = 0.05  # of the picture's edge, that a border lies along
_FRINGE_PX = 2  # resampling and compression blend a border into the picture


@dataclass(frozen=True)
class ColourBand(Band):
    """The mean of the first three bands."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _as, (ColourBand, _as(Band, self))  # a plain band knows how to reopen its file

    def _read(self, window: Window, **options: Any) -> Array:
        red, green, blue = (Band(self.raster, k)._read(window, **options) for k in (1, 2, 3))
        return (red.astype(np.float32) + green + blue) / 3


def _as(kind: type[Band], band: Band) -> Band:
    return kind(*(getattr(band, field.name) for field in fields(Band)))


def brightness_band(raster: DatasetReader, number: int | None) -> Band:
    count = sum(kind.name != "alpha" for kind in raster.colorinterp)
    if number and number > raster.count:
        raise InputError(f"{raster.name} has {raster.count} band(s): give a lower --band.")
    if number or count == 1:
        return Band(raster, number or 1)
    if count == 3:
        return ColourBand(raster)
    raise InputError(f"{raster.name} has {count} bands: choose the one to survey with --band N.")


def without_borders(
    band: Band, stated: Sequence[float], nodata: float | str | None
) -> tuple[Band, list[Patch]]:
    """As `with_gaps`, which would take the black shadow in a crater for a hole in a DEM."""
    band, patches = with_gaps(band, stated, nodata)
    if nodata != "auto":
        return band, patches
    certain = tuple(padding for padding in band.paddings if padding.cells is None)
    band = replace(band, paddings=certain)
    band = replace(band, paddings=(*certain, *_borders(band)))
    return band, list(band.patches())


def _borders(band: Band) -> Iterator[Padding]:
    """A border is pure black or pure white, and reaches in from the edge. A seam crosses."""
    values = np.concatenate([patch.values[np.isfinite(patch.values)] for patch in band.patches()])
    for value in sorted({values.min(), values.max()}) if values.size else []:
        if np.sum(values == value) < max(_LEAST_BORDER_SHARE * values.size, _LEAST_BORDER_PX):
            continue
        same = band.overview(_OVERVIEW_PX) == value
        edge = np.ones_like(same)
        edge[1:-1, 1:-1] = False
        border = binary_propagation(same & edge, np.ones((3, 3)), mask=same)
        is_seam = border.any(axis=0).all() or border.any(axis=1).all()
        if is_seam or same[edge].mean() >= _LEAST_EDGE_SHARE:
            yield Padding(float(value), binary_dilation(border, np.ones((3, 3))), _FRINGE_PX)
