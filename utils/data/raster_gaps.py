"""Find the gaps that a file does not declare: padding, and the holes in a mosaic.

Padding is level and ends in a cliff. A real plain at the same height ends in a shore.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import ndimage

from ..geometry import Array
from .raster_band import Band, Padding, Patch
from .raster_files import mosaic_sources
from .raster_footprint import footprint_of, footprint_of_sources
from .raster_labels import Label

_Band = TypeVar("_Band", bound=Band)
_OVERVIEW_PX = 2048
_SPARSE_GAPS = 0.7  # as a share of the pixels
_USUAL_FILLS = (
    -32768,
    -32767,
    32767,
    65535,
    -9999,
    9999,
    -99999,
    -999999,
    -(2**31),
    2**31 - 1,
    2**32 - 1,
)
_LEAST_PX = 32  # of a level area that can be padding
_CLIFF = 8  # the height gained in 3 px from its edge, over that gained in the next pixel


def with_stated_gaps(
    band: _Band, label: Label, nodata: float | str | None
) -> tuple[_Band, list[Patch]]:
    """Mask what the file, its label and the setting `nodata` name. Return patches too."""
    named = [*label.no_data(band.dtype), *([nodata] if isinstance(nodata, int | float) else [])]
    band = replace(band, paddings=tuple(map(Padding, dict.fromkeys(named))))
    if nodata not in ("off", None):
        band = replace(band, tiles=_tiles_with_holes(band), valid=label.valid_range(band.dtype))
    if band.tiles or band.raster.nodatavals[band.number - 1] is not None:
        band = replace(band, footprint=footprint_of_sources(band))
    return _sampled(band)


def with_gaps(band: Band, label: Label, nodata: float | str | None) -> tuple[Band, list[Patch]]:
    """As `with_stated_gaps`, but also mask what can only be padding in a DEM."""
    band, patches = with_stated_gaps(band, label, nodata)
    if nodata != "auto":
        return band, patches
    guessed = {
        padding.value: padding for padding in (*_stray_fills(patches), *_guess(band, patches))
    }
    band = replace(band, paddings=(*band.paddings, *guessed.values()), lowest_is_gap=True)
    return _sampled(band) if guessed else (band, patches)


def _sampled(band: _Band) -> tuple[_Band, list[Patch]]:
    """Return the band and patches of it. If those are nearly empty, look for where its data are."""
    patches = list(band.patches())
    is_sparse = np.mean([np.isnan(patch.values).mean() for patch in patches]) > _SPARSE_GAPS
    if is_sparse and not band.footprint and (footprint := footprint_of(band)):
        band = replace(band, footprint=footprint)
        patches = list(band.patches())
    return band, patches


def describe_gaps(band: Band, patches: Sequence[Patch]) -> str:
    """Say what is masked beyond what GDAL masks; nothing if there is none."""
    causes = [f"the value {padding.value:g}" for padding in band.paddings]
    causes += ["values outside the label's valid range"] * bool(band.valid)
    causes += ["the holes in the mosaic"] * bool(band.tiles)
    if not causes:
        return ""
    bare = Band(band.raster, band.number)
    if band.footprint:  # its patches show only where the data are
        pairs = [(band.overview(64), bare.overview(64))]
    else:
        pairs = [(a.values, b.values) for a, b in zip(patches, bare.patches(), strict=True)]
    shares = [np.isnan(masked).mean() - np.isnan(whole).mean() for masked, whole in pairs]
    if not any(shares):
        return ""
    return (
        f"Masked as no data, and left out of the area: {' and '.join(causes)}, about "
        f"{np.mean(shares):.0%} of the pixels. --nodata names another value, or is off."
    )


def _tiles_with_holes(band: Band) -> tuple[tuple[int, int, int, int], ...]:
    """GDAL fills what no tile covers with 0, unless the mosaic has a no-data value."""
    raster = band.raster
    if raster.nodatavals[band.number - 1] is not None:
        return ()
    if not (places := [source.place for source in mosaic_sources(raster, band.number)]):
        return ()
    tiles = np.rint([[p.f, p.f + p.e, p.c, p.c + p.a] for p in places]).astype(int)
    # Every hole has a corner on the lines that the tiles' edges and the raster's draw.
    y, x = (
        np.unique(np.clip([0, *tiles[:, k : k + 2].flat], 0, raster.shape[k // 2] - 1))
        for k in (0, 2)
    )
    covered = np.zeros((len(y), len(x)), bool)
    for top, bottom, left, right in tiles:
        covered[np.ix_((y >= top) & (y < bottom), (x >= left) & (x < right))] = True
    return () if covered.all() else tuple(map(tuple, tiles.tolist()))


def _stray_fills(patches: Sequence[Patch]) -> Iterator[Padding]:
    """A usual fill that lies far from every other value is one, however it is scattered."""
    values = np.concatenate([patch.values[np.isfinite(patch.values)] for patch in patches])
    low, high = values.min(initial=0), values.max(initial=0)
    usual = np.isin(values, [fill for fill in _USUAL_FILLS if low <= fill <= high])
    for value in np.unique(values[usual]).tolist():
        if value == -32768 or _is_apart(value, values[~usual]):
            yield Padding(value)


def _is_apart(value: float, others: Array) -> bool:
    low, high = (others.min(), others.max()) if others.size else (0, 0)
    return bool(high > low and abs(value - (low + high) / 2) > high - low)


class _Areas(NamedTuple):
    """The pixels of one value, sorted by how the area that they lie in ends."""

    cliffed: Array
    shored: Array
    blended: bool


def _guess(band: Band, patches: Sequence[Patch]) -> Iterator[Padding]:
    overview = None
    for value in _level_values(band, patches):
        shown = [patch.values for patch in patches if (patch.values == value).sum() >= _LEAST_PX]
        close = [_areas(values, value) for values in shown]
        if not any(a.cliffed.any() or not a.shored.any() for a in close):
            continue
        others = np.concatenate(
            [p.values[np.isfinite(p.values) & (p.values != value)][::5] for p in patches]
        )
        apart = _is_apart(value, others)
        if not (apart and any(a.cliffed.any() for a in close)):
            overview = band.overview(_OVERVIEW_PX) if overview is None else overview
            close.append(_areas(overview, value))
        cliffs = [a for a in close if a.cliffed.any()]
        fringe_px = 2 if 2 * sum(a.blended for a in cliffs) >= len(cliffs) else 0
        if apart and cliffs:
            yield Padding(value, None, fringe_px)
        elif (cells := _padded_cells(band, value, close)).any():
            yield Padding(value, cells, fringe_px)


def _padded_cells(band: Band, value: float, areas: Sequence[_Areas]) -> Array:
    """Say where on the overview, the last of `areas`, a value that could be a height is padding."""
    cliffed, shored, _ = areas[-1]
    usual = value in (0, 255) if band.dtype.itemsize == 1 else value == 0
    if not usual and cliffed.mean() < 0.01:  # such as the level floor of a steep crater
        return np.zeros_like(cliffed)
    if cliffed.shape == band.raster.shape:
        return cliffed
    cells = ndimage.binary_dilation(cliffed, np.ones((5, 5)))
    if usual and sum(a.cliffed.any() for a in areas[:-1]) > 2:  # a border that the overview misses
        cells[[0, -1]] = cells[:, [0, -1]] = True
    return cells & ~shored


def _level_pixels(values: Array) -> Array:
    here = values[1:, 1:]
    return here[(here == values[:-1, 1:]) & (here == values[1:, :-1])]


def _level_values(band: Band, patches: Sequence[Patch]) -> list[float]:
    """Return the commonest values among pixels that equal their neighbours."""
    level = []
    for *_, values in patches:
        level.append(_level_pixels(values))
        for edge in (values[0], values[-1], values[:, 0], values[:, -1]):  # a border 1 px wide
            level.append(edge if (edge == edge[0]).all() else edge[:0])
    found, counts = np.unique(np.concatenate(level), return_counts=True)
    common = found[np.argsort(-counts)][: (counts >= _LEAST_PX).sum()].tolist()
    if band.dtype.itemsize == 1:  # its terraces are level too, and its padding black or white
        return [value for value in common if value in (0, 255)]
    extreme = [min(common), max(common), 0.0] if common else []
    return [value for value in dict.fromkeys(common[:3] + extreme) if value in common]


def _areas(values: Array, value: float) -> _Areas:
    same = values == value
    numbers, count = ndimage.label(same)
    rises, walks = np.pad(np.where(same, np.nan, values - value), 4, constant_values=np.nan), []
    height, width = same.shape
    for down, across in ((0, 1), (0, -1), (1, 0), (-1, 0)):  # walk 4 px from each area's edge
        steps = [rises[4 + k * down :, 4 + k * across :][:height, :width] for k in range(1, 5)]
        y, x = np.nonzero(same & np.isfinite(steps[0]))
        walks.append(np.c_[numbers[y, x], *(step[y, x] for step in steps)])
    walk = np.concatenate(walks)
    area, first, _, third, fourth = walk[np.isfinite(walk).all(axis=1)].T
    if not len(area):
        return _Areas(same & False, same & False, False)
    inland = np.abs(fourth - third)
    changes = np.abs(np.diff(values))
    least = np.min(changes[changes > 0], initial=np.abs(first).min())  # the step between levels
    levels, counts = np.unique(_level_pixels(np.where(same, np.nan, values)), return_counts=True)
    if counts[counts >= _LEAST_PX].sum() > 0.05 * values.size:  # terraces, perhaps with ramps
        least = max(least, np.median(np.diff(np.sort([*levels[counts >= _LEAST_PX], value]))))
    cliff = np.abs(third) > _CLIFF * np.maximum(inland, max(np.median(inland), least))
    votes, cliffs = (np.bincount(area.astype(int), weights, count + 1) for weights in (None, cliff))
    sizes = np.bincount(numbers.ravel())
    cliffed = 2 * cliffs > votes
    # Ground may pass through the padding's height, so a few cliffs suffice on the border.
    rim = np.unique(np.r_[numbers[0], numbers[-1], numbers[:, 0], numbers[:, -1]])
    cliffed[rim] |= (6 * cliffs > votes)[rim] & (sizes[rim] > 0.02 * same.size)
    cliffed &= ((sizes >= _LEAST_PX) & cliffed).any() and not among_bowls(same)
    ramp = np.abs(third - first) > np.maximum(np.abs(third) / 8, _CLIFF * inland)
    blended = 4 * np.sum(ramp & cliff) > cliff.sum()
    return _Areas(cliffed[numbers], ((votes > 0) & ~cliffed)[numbers], bool(blended))


def among_bowls(level: Array) -> bool:
    """Say whether a level area surrounds round islands, as a made-up plain does its craters."""
    numbers, count = ndimage.label(~level)
    if not count:
        return False
    sides = np.array([[s.stop - s.start for s in box] for box in ndimage.find_objects(numbers)])
    filled = np.bincount(numbers.ravel())[1:] / sides.prod(axis=1)
    small = (sides < 0.8 * np.array(level.shape)).all(axis=1) & (sides.min(axis=1) >= 3)
    return bool(2 * np.sum(small & (np.abs(filled - 0.77) < 0.15)) >= count)
