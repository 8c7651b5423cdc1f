"""A photograph's brightness: which bands hold it, and which pixels show no ground."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from rasterio.io import DatasetReader
from rasterio.windows import Window
from scipy import ndimage

from ..errors import InputError
from ..geometry import Array
from .dem_flaws import without_spikes
from .raster_band import Band, Padding, Patch, as_plain
from .raster_files import check_band
from .raster_gaps import among_bowls, with_stated_gaps
from .raster_labels import read_label

_OVERVIEW_PX = 2048
_LEAST_BORDER_SHARE = 0.001  # of the pixels
_LEAST_BORDER_PX = 32
_LEAST_EDGE_SHARE = 0.05  # of the picture's edge, that a border lies along
_FRINGE_PX = 2  # resampling and compression blend a border into the picture
_FLAT_PX = 21  # real ground never fills a square of this side with one value
_FLAT_SHAPES_PX = [(_FLAT_PX, _FLAT_PX), (7, 63), (63, 7)]
_WILD_RANGES = 5  # no ground lies so many times the usual range of brightness beyond that range
_SPIKE_RANGES, _SPIKE_STEPS = 0.4, 10  # a lone pixel that stands out by both is a fault
_LEAST_SPIKE_SHARE = 5e-5  # real ground has a few glints too
_RIPPLE_RANGES = 0.05  # by which a JPEG ripples beside text
_INK_RANGES, _LEAST_INK_SHARE = 0.3, 0.02
_SPARSE_SHARE = 0.1


@dataclass(frozen=True)
class Tones:
    """What the ground of a sample looks like."""

    darkest: float
    brightest: float
    usual: tuple[float, float]  # without the darkest and the brightest hundredth
    spike_height: float | None  # by which a faulty pixel stands out, if the sample has such
    is_never_flat: bool


@dataclass(frozen=True)
class PhotographBand(Band):
    is_colour: bool = False  # then it is the mean of the first three bands
    tones: Tones | None = None  # without them it is not cleaned

    def __reduce__(self) -> tuple[Any, ...]:
        return _photograph_band, (as_plain(self), self.is_colour, self.tones)

    @property
    def reach_px(self) -> int:
        return 3 * _FLAT_PX

    def _read(self, window: Window, **options: Any) -> Array:
        if not self.is_colour:
            return super()._read(window, **options)
        red, green, blue = (Band(self.raster, k)._read(window, **options) for k in (1, 2, 3))
        return (red.astype(np.float32) + green + blue) / 3

    def stored(self, rows: range, columns: range) -> Array:
        if not self.tones:
            return super().stored(rows, columns)
        down, across = self.around(rows, columns, self.reach_px)
        border_greys = [padding.value for padding in self.paddings]
        values = _cleaned(self.less(super().stored(down, across), 0), self.tones, border_greys)
        top, left = rows.start - down.start, columns.start - across.start
        return values[top : top + len(rows), left : left + len(columns)]


def _photograph_band(band: Band, is_colour: bool, tones: Tones | None = None) -> PhotographBand:
    return PhotographBand(**vars(band), is_colour=is_colour, tones=tones)


def read_brightness(
    raster: DatasetReader, number: int | None = None, nodata: float | str | None = "auto"
) -> tuple[PhotographBand, list[Patch]]:
    """Return the band that surveys and training both read, and patches of it."""
    count = sum(kind.name != "alpha" for kind in raster.colorinterp)
    check_band(raster, number)
    if not number and count not in (1, 3):
        raise InputError(f"{raster.name} has {count} bands: choose one of them with --band N.")
    whole = PhotographBand(raster, number or 1, is_colour=count == 3 and not number)
    band, patches = with_stated_gaps(whole, read_label(raster), nodata)
    if nodata == "auto" and (borders := tuple(_borders(band, patches))):
        band = replace(band, paddings=band.paddings + borders)
        patches = list(band.patches())
    if np.mean([np.isfinite(patch.values).mean() for patch in patches]) < _SPARSE_SHARE:
        patches = _patches_with_data(band)
    values = known_values(patches)
    if not values.size or not np.ptp(values):
        raise InputError(f"{raster.name} is blank: check the file, --band and --nodata.")
    if nodata != "auto":
        return band, patches
    band = replace(band, tones=_tones(patches))
    return band, [band.patch_at(top, left, values.shape) for top, left, values in patches]


def known_values(patches: Sequence[Patch]) -> Array:
    return np.concatenate([[], *(patch.values[np.isfinite(patch.values)] for patch in patches)])


def _patches_with_data(band: Band) -> list[Patch]:
    """Evenly spread patches can all miss a narrow strip."""
    has_data = np.isfinite(band.overview(_OVERVIEW_PX))
    places = np.argwhere(has_data) * np.divide(band.raster.shape, has_data.shape)
    chosen = places[:: len(places) // 32 + 1].astype(int).tolist()
    return [band.patch_at(max(row - 128, 0), max(column - 128, 0)) for row, column in chosen]


def _borders(band: Band, patches: Sequence[Patch]) -> Iterator[Padding]:
    """A border has one value, and reaches in from the edge. A seam crosses the picture."""
    values = known_values(patches)
    candidates = {values.min(), values.max()} if values.size else set()
    for patch in (patches[0], patches[-1]):
        edges = *patch.values[[0, -1]], *patch.values.T[[0, -1]]
        candidates |= {edge[0] for edge in edges if (edge == edge[0]).all()}
    least_px = max(_LEAST_BORDER_SHARE * values.size, _LEAST_BORDER_PX)
    common = [value for value in sorted(candidates) if np.sum(values == value) >= least_px]
    if not common:
        return
    overview = band.overview(_OVERVIEW_PX)
    for value in common:
        same = overview == value
        edge = np.ones_like(same)
        edge[1:-1, 1:-1] = False
        if values.min() < value < values.max():  # the ground has this grey too, but not in rows
            same = _in_lines(same)
        border = ndimage.binary_propagation(same & edge, np.ones((3, 3)), mask=same)
        is_seam = border.any(axis=0).all() or border.any(axis=1).all()
        is_wide = is_seam or border[edge].mean() >= _LEAST_EDGE_SHARE
        if is_wide and not among_bowls(border):
            cells = ndimage.binary_dilation(border, np.ones((3, 3)))
            is_dead_line = not ndimage.grey_opening(border, 3).any()
            yield Padding(float(value), cells, 0 if is_dead_line else _FRINGE_PX)


def _in_lines(same: Array) -> Array:
    across, down = (ndimage.grey_opening(same, size) for size in ((1, _FLAT_PX), (_FLAT_PX, 1)))
    return across | down


def _tones(patches: Sequence[Patch]) -> Tones:
    windows = [patch.values for patch in patches if np.isfinite(np.diff(patch.values)).any()]
    values = known_values(patches)
    # However many pixels are wild, they have few different values.
    values = values[~_is_wild(values, *np.quantile(np.unique(values), [0.1, 0.9]))]
    low, high = np.quantile(values, [0.01, 0.99]).tolist()
    if high == low:
        low, high = float(values.min()), float(values.max())
    values = values[~_is_wild(values, low, high)]
    return Tones(
        darkest=float(values.min()),
        brightest=float(values.max()),
        usual=(low, high),
        spike_height=_spike_height(windows, low, high),
        is_never_flat=_is_never_flat(windows),
    )


def _is_wild(values: Array, low: float, high: float) -> Array:
    return np.abs(values - np.clip(values, low, high)) > _WILD_RANGES * (high - low)


def _spike_height(windows: Sequence[Array], low: float, high: float) -> float | None:
    steps = [np.nanmean(np.abs(np.diff(np.clip(window, low, high)))) for window in windows]
    height = max(_SPIKE_RANGES * (high - low), _SPIKE_STEPS * float(np.mean(steps or 0)))
    shares = [np.mean(np.abs(without_spikes(one, height) - one) > 0) for one in windows]
    return height if np.mean(shares or 0) >= _LEAST_SPIKE_SHARE else None


def _is_never_flat(windows: Sequence[Array]) -> bool:
    """Ground may be flat in a picture of very few greys, or in a made-up one with no noise."""
    flats = [is_flat(window) for window in windows]
    edged = [flat for flat in flats if flat.any() and not flat.all()]
    ground = [np.where(flat, np.nan, one) for one, flat in zip(windows, flats, strict=True)]
    steps = np.concatenate([[], *(np.abs(np.diff(one)).ravel() for one in ground)])
    has_few_greys = (steps == 0).sum() > (steps > 0).sum()
    return not has_few_greys and 2 * sum(map(among_bowls, edged)) <= len(edged)


def _cleaned(values: Array, tones: Tones, border_greys: Sequence[float]) -> Array:
    """Mend lone faults, which would cost the craters around them, and mask flat padding."""
    values[_is_wild(values, *tones.usual)] = np.nan
    for extreme in (values == tones.darkest, values == tones.brightest):
        if extreme.sum() >= _FLAT_PX:  # a detector's dead or hot line
            values[_in_lines(extreme & ~ndimage.grey_opening(extreme, 3))] = np.nan
    values = _with_narrow_gaps_filled(values)
    if tones.spike_height:
        values = without_spikes(values, tones.spike_height)
    if tones.is_never_flat:
        # A black shadow and a glaring wall are flat too, but they show where a crater is.
        padding = is_flat(values) & (values > tones.darkest) & (values < tones.brightest)
        for grey in {*np.unique(values[padding]), *border_greys}:
            if tones.darkest < grey < tones.brightest:
                padding |= _text_on(grey, values, padding, float(np.ptp(tones.usual)))
        if padding.any():
            panels = ndimage.grey_closing(padding, 2 * _FLAT_PX - 1)
            values[ndimage.maximum_filter(panels, 2 * _FRINGE_PX + 1)] = np.nan
    return values


def _text_on(grey: float, values: Array, padding: Array, usual_range: float) -> Array:
    """Around text, most pixels have about the grey of its panel, and the others are far from it."""
    apart = np.abs(np.nan_to_num(values - grey)) / usual_range
    is_text = ndimage.uniform_filter(1.0 * (apart < _RIPPLE_RANGES), _FLAT_PX) > 0.5
    is_text &= ndimage.uniform_filter(1.0 * (apart > _INK_RANGES), _FLAT_PX) > _LEAST_INK_SHARE
    is_text = ndimage.grey_opening(is_text, _FLAT_PX, mode="constant")  # a panel's edge is no text
    return ndimage.binary_propagation(is_text & (padding | np.isnan(values)), mask=is_text)


def is_flat(values: Array) -> Array:
    """Say which pixels lie in a wide square of one value, or in a long band."""
    is_same = np.zeros(values.shape, bool)
    is_same[1:, 1:] = (values[1:, 1:] == values[:-1, 1:]) & (values[1:, 1:] == values[1:, :-1])
    if not ndimage.minimum_filter(is_same, np.min(_FLAT_SHAPES_PX)).any():  # quickly, on ground
        return np.zeros_like(is_same)
    return np.any([ndimage.grey_opening(is_same, shape) for shape in _FLAT_SHAPES_PX], axis=0)


def _with_narrow_gaps_filled(values: Array) -> Array:
    """A gap of up to two pixels in width takes the mean of the pixels around it."""
    gaps = np.isnan(values)
    if not gaps.any():
        return values
    narrow = gaps & ~ndimage.grey_opening(gaps, 3)
    return np.where(narrow, local_means(values), values)


def local_means(values: Array) -> Array:
    """Return the mean of the known pixels in each square of 3 by 3; NaN if it has none."""
    known = np.isfinite(values)
    sums = ndimage.uniform_filter(np.where(known, values, 0), 3)
    shares = ndimage.uniform_filter(known.astype(np.float32), 3)
    return sums / np.where(shares > 0.01, shares, np.nan)
