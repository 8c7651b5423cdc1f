"""An open DEM: heights at points on the ground."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np
import shapely

from ..geometry import Array, Region, row_medians, travel
from ..geometry.outline import in_outline, outline_of_regions
from ..provenance import code_digest, code_of
from .dem_sampling import interpolate, rays, to_level
from .raster_georeference import Georeference
from .raster_pyramid import Level, Pyramid

_CELL_PX = 256


@dataclass(frozen=True)
class Dem:
    """An open elevation map. Make one with `open_dem`."""

    path: Path
    extent: Region
    km_per_px: float
    in_metres: bool  # False if the vertical scale is unknown
    level_step: float  # between the heights that it can hold, in the units of `sample`
    fingerprint: str  # changes with the files, and with how they are read
    _scale: float
    _georeference: Georeference
    _pyramid: Pyramid
    crs: str | None = None  # the file's own, as WKT, unless an option overrode it
    repairs: tuple[str, ...] = ()  # the flaws that are removed as it is read
    islands: tuple[Region, ...] = ()  # of a sparse file: separate boxes that hold all its data

    is_photograph: ClassVar[bool] = False

    @property
    def radius_km(self) -> float:
        return self._georeference.radius_km

    def level_for(self, lon: Array, lat: Array) -> Level:
        """Return the smoothing that `sample` chooses for a grid."""
        return _level(*self._georeference.to_pixels(lon, lat), self._georeference)

    def sample(self, lon: Array, lat: Array, level: Level | None = None) -> Array:
        """Return heights on a 2-D grid of points, smoothed to its spacing; NaN for no data.

        Heights are above an arbitrary level: only their differences have a meaning.
        """
        column, row = self._georeference.to_pixels(lon, lat)
        return self._sample(column, row, level or _level(column, row, self._georeference))

    def nearest(self, lon: Array, lat: Array) -> Array:
        """Return the height of the raster's own pixel under each point, with no smoothing."""
        column, row = self._georeference.to_pixels(lon, lat)
        return self._sample(np.floor(column) + 0.5, np.floor(row) + 0.5, (0, 0))

    def profiles(self, craters: Array, azimuths_rad: Array, radii: Array) -> Array:
        """Return heights by crater, azimuth and distance from the centre, in crater radii.

        `craters` has rows of lon, lat and diameter_km. Each gets what `sample` would give it alone.
        """
        lon, lat, diameter_km = craters.T
        angles_rad = radii * diameter_km[:, None] / 2 / self.radius_km
        column, row = self._georeference.to_pixels(*rays(lon, lat, azimuths_rad, angles_rad))
        levels = _levels(column, row, self._georeference)
        # Neighbours on one level share a window of the raster.
        cells = np.floor(np.c_[column[:, 0, 0], row[:, 0, 0]] / (_CELL_PX * 2**levels))
        groups = defaultdict(list)
        for number, key in enumerate(np.c_[levels, cells].tolist()):
            groups[tuple(key)].append(number)
        heights = np.empty(column.shape, np.float32)
        for group in groups.values():
            across, down = levels[group[0]].tolist()
            heights[group] = self._sample(column[group], row[group], (across, down))
        return heights

    def _sample(self, column: Array, row: Array, level: Level) -> Array:
        """`column` and `row` are overwritten."""
        place = self._georeference
        edges_px = float(place.width_px), float(place.height_px)
        width = self._pyramid.shape(level)[1]
        heights = np.empty(column.shape, np.float32)
        column, row = column.ravel(), row.ravel()
        top, bottom, left, right = to_level(column, row, *edges_px, *level, width * place.wraps)
        if top > bottom:  # no point is on the raster
            return np.full_like(heights, np.nan)
        rows, columns = range(top - 3, bottom + 4), range(left - 3, right + 4)
        window = self._pyramid.window(level, rows, columns, wraps=place.wraps)
        interpolate(window, rows.start, columns.start, row, column, heights.ravel())
        heights *= np.float32(self._scale)
        return heights

    def cached_in(
        self, folder: Path, regions: Sequence[Region], surveyed: Sequence[Region] = ()
    ) -> "Dem":
        """Return the same DEM, reading each part of its file only once, ever.

        A file in strips is copied now, where it shows `regions`. The rest waits until needed.
        A survey will need every pixel of `surveyed`, and reduced copies of all `regions`.
        """
        reading = code_digest(code_of(Pyramid))[:8]  # tiles that other code made are not used
        pyramid = self._pyramid.cached_in(folder / f"dem-{self.fingerprint}-{reading}")
        strips = []
        for region in regions:
            _, row = self._georeference.to_pixels(*region.grid(65))
            if (row := row[np.isfinite(row)]).size:
                strips.append(range(int(row.min()), int(row.max()) + 1))
        reduced_px = self._pixels_in(regions) if surveyed else 0
        pyramid.check_room(strips, self._pixels_in(surveyed), reduced_px)
        for rows in strips:
            pyramid.copy_strips(rows)
        return replace(self, _pyramid=pyramid)

    def _pixels_in(self, regions: Sequence[Region]) -> float:
        """Estimate how many of the pixels that may hold data lie in any of the regions."""
        place = self._georeference
        held = self._pyramid.band.footprint or shapely.box(0, 0, place.width_px, place.height_px)
        along, outline, count = (np.arange(64) + 0.5) / 64, outline_of_regions(regions), 0.0
        for part in shapely.get_parts(held):
            left, top, right, bottom = part.bounds
            column, row = np.meshgrid(left + along * (right - left), top + along * (bottom - top))
            with np.errstate(invalid="ignore"):  # off the map, a projection gives infinities
                wanted = in_outline(outline, *place.to_ground(column, row))
            wanted &= shapely.intersects_xy(part, column, row)
            count += wanted.mean() * part.envelope.area
        return count

    def has_data(self, lon: Array, lat: Array) -> Array:
        """Say which of a list of points lie on a pixel that holds a height."""
        column, row = self._georeference.to_pixels(lon, lat)
        known = self._georeference.holds(column, row)
        rows, columns = row[known].astype(int), column[known].astype(int)
        known[known] = self._pyramid.known(rows, columns, self._shows_ground)
        return known

    def _shows_ground(self, block: Array) -> Array:
        return np.isfinite(block)

    def area_with_data_km2(self, region: Region) -> float:
        """Return the area of `region` less its gaps, however narrow, from a million points."""
        return float(self.has_data(*region.lattice(10**6)).mean() * region.area_km2(self.radius_km))

    def places(self, *, rows: int, columns: int) -> Array:
        """Return rows of longitude and latitude, spread over the raster and clear of its edges."""
        place = self._georeference
        if (band := self._pyramid.band).footprint:
            row, column = (
                np.transpose(band.spread(_CELL_PX, _CELL_PX, rows * columns)) + _CELL_PX / 2
            )
        else:
            column, row = np.meshgrid(
                np.linspace(0, place.width_px, columns + 2)[1:-1],
                np.linspace(0, place.height_px, rows + 2)[1:-1],
            )
        points = np.stack(place.to_ground(column, row), axis=-1).reshape(-1, 2)
        return points[np.isfinite(points).all(axis=1)]

    def window_at(self, lon: float, lat: float, side_px: int, halvings: int) -> tuple[Array, Array]:
        """Return a square of the raster's own pixels, averaged until they are about one step wide.

        A step is `km_per_px`, doubled for each halving. The second result is a matrix: it turns
        steps to the east and north into the square's columns and rows.
        """
        place = self._georeference
        east_west_north_south = np.radians([90, 270, 0, 180])
        ends = travel(lon, lat, east_west_north_south, self.km_per_px / self.radius_km)
        centre = np.ravel(place.to_pixels(np.array([lon]), np.array([lat])))
        steps = np.array(place.to_pixels(*ends)) - centre[:, None]
        # One of two opposite steps may cross the map's seam.
        lengths = np.nan_to_num(np.hypot(*steps), nan=np.inf)
        to_raster = np.where(lengths[::2] < lengths[1::2], steps[:, ::2], -steps[:, 1::2])
        to_raster *= 2**halvings
        pixels_in_a_step = np.hypot(*to_raster.T)
        if not (pixels_in_a_step < max(place.width_px, place.height_px)).all():
            return np.full((side_px, side_px), np.nan), np.eye(2)
        level = np.log2(np.maximum(1.2 * pixels_in_a_step, 1)).astype(int)
        left, top = (centre / 2**level - side_px / 2).astype(int).tolist()
        spans = range(top, top + side_px), range(left, left + side_px)
        window = self._pyramid.window(tuple(level.tolist()), *spans, wraps=place.wraps)
        return window * np.float32(self._scale), to_raster / 2 ** level[:, None]


def _level(column: Array, row: Array, place: Georeference) -> Level:
    across, down = _levels(column[None], row[None], place)[0].tolist()
    return across, down


def _levels(column: Array, row: Array, place: Georeference) -> Array:
    """Choose for each of a stack of grids the level on which its points lie 0.8 to 1.6 px apart."""
    x, y = column[:, :-1:4, :-1:4], row[:, :-1:4, :-1:4]
    inside = (x >= 0) & (x <= place.width_px) & (y >= 0) & (y <= place.height_px)
    with np.errstate(invalid="ignore"):
        a, b = column[:, 1::4, :-1:4] - x, column[:, :-1:4, 1::4] - x
        c, d = row[:, 1::4, :-1:4] - y, row[:, :-1:4, 1::4] - y
        across2, down2 = a * a + b * b, c * c + d * d
        if place.is_sheared:  # most of a step across then comes of changing rows: keep it sharp
            share = (a * d - b * c) ** 2 / (across2 * down2)
            across2, down2 = share * across2, share * down2
    return np.c_[_halvings(across2, inside), _halvings(down2, inside)]


def _halvings(steps2: Array, inside: Array) -> Array:
    """Go by each grid's median step: of those on the raster, if there are any."""
    if not steps2.size:
        return np.zeros(len(steps2), int)
    steps2, inside = steps2.reshape(len(steps2), -1), inside.reshape(len(steps2), -1)
    known = np.isfinite(steps2)
    used = np.where((known & inside).any(axis=1, keepdims=True), known & inside, known)
    median = np.where(used.any(axis=1), row_medians(np.sqrt(steps2), used), 0)
    return np.log2(np.maximum(median / 0.8, 1)).astype(int)
