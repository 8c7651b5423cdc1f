"""How much detail a DEM really holds, and its parts that differ in it (docs/survey.md)."""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np
import shapely
from scipy.fft import fftfreq, rfft2, rfftfreq

from ..geometry import Array, Region, travel, wrap_longitude
from ..geometry.outline import in_outline, outline_area_km2, outline_of_regions
from ..notes import progress
from .dem import Dem

# How much detail a DEM really holds, from the spectra of a few windows.
#
# On real ground, short waves are weaker than long ones, but only so much. A wave that is weaker
# still has been blurred away. The shortest wave that a grid can hold is two pixels long, so the
# DEM's true pixel is about half of the longest wave that it has lost.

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


_MOST_CELLS = 4000
_POINTS_IN_A_CELL = 8
_MOST_POINTS = 400_000
_ALIKE_RATIO = 1.8  # the ground alone makes the measure vary this much
_LARGEST_SPECK_CELLS = 4.5  # one landform can mislead so many cells together
_SHARP_PX = 2  # no finer detail changes what is trusted
_MOST_NOISE_PX = 10  # a smooth plain is weaker than its noise at any period
# Doubt must not stop craters from being sought, nor let them be trusted.
_UNKNOWN_PX = 1, np.inf
# A cell and its eight neighbours.
_AZIMUTHS_RAD = np.radians([0, 0, 45, 90, 135, 180, 225, 270, 315])
_DISTANCES = np.array([0, *[1, 2**0.5] * 4])


class Part(NamedTuple):
    """Each length is the pixel of a sharp, clean DEM with as much detail."""

    outline: shapely.Geometry | None  # the first part has none: it is all the other ground
    share: float  # of the ground that was measured
    blur_km: float  # it holds nothing finer
    true_km: float  # nor shows anything finer through its noise; infinite if that is unknown


def measure_parts(dem: Dem, boxes: Sequence[Region]) -> list[Part]:
    """Return the parts of the ground in `boxes`, the largest first."""
    gauge = _Gauge(dem)
    lon, lat, _ = _points_with_data(dem, boxes, gauge.side_deg)
    if not len(lon):
        return [Part(None, 1, dem.km_per_px, np.inf)]
    # The margin shows whether a corner of the boxes belongs to a larger part.
    padded = [box.padded(2 * gauge.side_deg) for box in boxes]
    padded_lon, padded_lat, side_deg = _points_with_data(dem, padded, gauge.side_deg)
    cells = np.unique(_cells_at(np.r_[lon, padded_lon], np.r_[lat, padded_lat], side_deg), axis=0)
    cells = cells[np.lexsort(cells.T)]  # row by row, as most files are stored
    pixels = gauge.pixels_at(_centres(cells), side_deg)
    sample = gauge.pixels_at(dem.places(rows=3, columns=12), gauge.side_deg)

    parts = []
    for members, typical_px in _alike(pixels, _median(sample[np.isfinite(sample[:, 1])])):
        outline = outline_of_regions(Region(*edges) for edges in cells[members]).simplify(0)
        share = float(in_outline(outline, lon, lat).mean())
        parts.append(Part(outline, share, *(typical_px * dem.km_per_px).tolist()))
    largest, *others = sorted(parts, key=lambda part: -part.share)
    others = [_without_specks(part, side_deg, lon, lat) for part in others]
    others = [part for part in others if part.share]
    return [largest._replace(outline=None, share=1 - sum(part.share for part in others)), *others]


def _alike(pixels: Array, typical_px: Array) -> Iterator[tuple[Array, Array]]:
    """Yield groups of the cells, each with the values that stand for it.

    Cells that are like most of the file take the file's values, whatever region was asked for.
    """
    true_px, rest = np.maximum(pixels[:, 1], _SHARP_PX), np.ones(len(pixels), bool)
    while rest.any():
        middle_px = max(typical_px[1], _SHARP_PX)
        near = (true_px >= middle_px / _ALIKE_RATIO) & (true_px <= middle_px * _ALIKE_RATIO)
        if (rest & near).any():
            yield rest & near, typical_px
        rest &= ~near
        typical_px = _median(pixels[rest])


def _without_specks(part: Part, side_deg: float, lon: Array, lat: Array) -> Part:
    patches = shapely.get_parts(part.outline)
    areas_deg2 = np.array([outline_area_km2(patch, np.degrees(1)) for patch in patches])
    outline = shapely.union_all(patches[areas_deg2 > _LARGEST_SPECK_CELLS * side_deg**2])
    return part._replace(outline=outline, share=float(in_outline(outline, lon, lat).mean()))


def part_numbers(parts: Sequence[Part], lon: Array, lat: Array) -> Array:
    """Return the place in `parts` of the part that holds each point."""
    numbers = np.zeros(len(lon), int)
    for number, part in enumerate(parts[1:], start=1):
        shapely.prepare(part.outline)
        numbers[in_outline(part.outline, lon, lat)] = number
    return numbers


class _Gauge:
    """Measures a window at the centre of each cell of a grid, and each only once."""

    def __init__(self, dem: Dem) -> None:
        self._window = cache(partial(measure_window, dem))
        self.side_deg = float(np.degrees(WINDOW_PX / 2 * dem.km_per_px / dem.radius_km))

    def pixels_at(self, places: Array, side_deg: float) -> Array:
        """Return rows of the blur and the true pixel, for rows of longitude and latitude."""
        in_turn = progress(places, "detail", "place")
        return np.reshape([self._pixels(lon, lat, side_deg) for lon, lat in in_turn], (-1, 2))

    def _pixels(
        self, lon: float, lat: float, side_deg: float, halvings: int = 0
    ) -> tuple[float, float]:
        side_deg = max(side_deg, 2**halvings * self.side_deg)
        around = travel(lon, lat, _AZIMUTHS_RAD, _DISTANCES * np.radians(side_deg))
        centres = _centres(_cells_at(*around, side_deg)).tolist()
        windows = [window for centre in centres if (window := self._window(*centre, halvings))]
        if not windows:
            return _UNKNOWN_PX
        blur_px, noise_px = 2**halvings * np.array(blur_and_noise_px(windows))
        if max(blur_px, noise_px) > 2**halvings * LARGEST_SURE_PX:
            farther_px = self._pixels(lon, lat, side_deg, halvings + 2)
            if farther_px == _UNKNOWN_PX and blur_px > 2**halvings * LARGEST_MEASURED_PX:
                return _UNKNOWN_PX
            blur_px = max(blur_px, farther_px[0])
        return max(blur_px, 1), max(blur_px, min(noise_px, _MOST_NOISE_PX), 1)


def _median(pixels: Array) -> Array:
    """Return values that some row has, even between two kinds of ground."""
    return np.sort(pixels, axis=0)[len(pixels) // 2] if len(pixels) else np.array(_UNKNOWN_PX)


def _points_with_data(
    dem: Dem, boxes: Sequence[Region], least_side_deg: float
) -> tuple[Array, Array, float]:
    """Return evenly spread points, and a side at which cells are few enough and each get some."""
    areas_deg2 = [box.area_km2(np.degrees(1)) for box in boxes]
    wanted = _POINTS_IN_A_CELL * sum(areas_deg2) / least_side_deg**2
    point_deg2 = sum(areas_deg2) / np.clip(wanted, 2000, _MOST_POINTS)
    lattices = [
        box.lattice(1 + int(area_deg2 / point_deg2))
        for box, area_deg2 in zip(boxes, areas_deg2, strict=True)
    ]
    lon, lat = np.concatenate(lattices, axis=1)
    has_data = dem.has_data(lon, lat)
    cell_deg2 = point_deg2 * max(has_data.sum() / _MOST_CELLS, _POINTS_IN_A_CELL)
    widening = max(round(np.sqrt(cell_deg2) / least_side_deg, 1), 1)
    return lon[has_data], lat[has_data], widening * least_side_deg


def _cells_at(lon: Array, lat: Array, side_deg: float) -> Array:
    """Return rows of W E S N: the cell of each point, in a grid of about equal areas."""
    height_deg = 90 / np.ceil(90 / side_deg)
    row = np.floor(np.minimum(lat, 90 - height_deg / 2) / height_deg)
    width_deg = 360 / np.ceil(360 / height_deg * np.cos(np.radians((row + 0.5) * height_deg)))
    column = np.floor((wrap_longitude(lon) + 180) / width_deg)
    west, east = column * width_deg - 180, (column + 1) * width_deg - 180
    return np.c_[west, east, row * height_deg, (row + 1) * height_deg].round(9)


def _centres(cells: Array) -> Array:
    return cells.reshape(-1, 2, 2).mean(axis=2)
