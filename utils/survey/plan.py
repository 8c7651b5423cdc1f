"""Which ground a survey covers, at which scales, and for which sizes of crater."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ..data.dem import Dem
from ..data.dem_detail import Part, measure_parts, part_numbers
from ..data.photograph import Photograph
from ..errors import InputError
from ..geometry import Array, Region
from ..geometry.outline import outline_of_regions, polygons_of, region_around
from ..network.model_folder import Architecture
from .sun import Sun
from .tiles import Layout, Tile, tiles

# Beyond this share of the body's radius, a rim curves too far away from the viewer.
_LARGEST_BODY_RADII = 0.8
_FIRST_LOOK_STEPS = np.array([1.5, 4.5])  # these show craters of 9 to 190 px
_FIRST_LOOK_REACH_PX = 350  # a small unit has too few craters of its own


class _Sight(NamedTuple):
    """What one kind of network sees well."""

    least_diameter_px: float  # of the DEM
    # A detection's weight rises from 0 to 1 between two radii, in pixels of its tile, and falls.
    rising_px: tuple[float, float]
    rising_at_finest_px: tuple[float, float]  # where no other scale sees them better
    falling_px: tuple[float, float]
    core_px: int
    margin_px: int
    smallest_at_finest_px: float = 8  # the diameter of the smallest listed crater at that scale
    least_diameter_blurs: float = 1.9  # where blur sets the limit; smaller circles are mostly false


# A crater of 5 px may be measured a little small.
_LOCAL = _Sight(4.5, (4, 6), (2.3, 3.1), (16, 20), 960, 32)
# A network that stretches each image's contrast needs the size of image that it learned on.
_WHOLE_IMAGE = _Sight(8, (4.5, 6), (4.5, 6), (14, 20), 128, 64, smallest_at_finest_px=16)
# People label no smaller crater in a photograph.
_PHOTOGRAPH = _LOCAL._replace(least_diameter_px=6, least_diameter_blurs=1)


def _sight_of(dem: Dem, architecture: Architecture) -> _Sight:
    if dem.is_photograph:
        return _PHOTOGRAPH
    return _LOCAL if architecture.is_local else _WHOLE_IMAGE


def _largest_km(dem: Dem) -> float:
    tallest_deg = max(box.height_deg for box in dem.islands or [dem.extent])
    return dem.radius_km * min(2 * float(np.radians(tallest_deg)), _LARGEST_BODY_RADII)


def _turn_deg(step: float) -> float:
    """Turning each scale lets the network's directional errors cancel, for free."""
    return 90 * float(np.floor(step))


@dataclass(frozen=True)
class Plan:
    dem: Dem
    architecture: Architecture
    regions: list[Region]
    min_diameter_km: float
    max_diameter_km: float
    outline: shapely.Geometry | None = (
        None  # within `regions`; craters well clear of it are dropped
    )
    min_is_stated: bool = False
    parts: Sequence[Part] = ()  # `with_detail` fills it in
    sun: Sun | None = None  # for a network that is shown where it stands

    @property
    def boxes(self) -> list[Region]:
        """The least that holds the wanted ground."""
        if self.outline is None:
            return self.regions
        around = region_around(self.outline)
        return [box for region in self.regions for box in region.overlaps(around)]

    @property
    def _sight(self) -> _Sight:
        return _sight_of(self.dem, self.architecture)

    @cached_property
    def _steps(self) -> Array:
        """Scales are the DEM's pixel times √2 to the power of a step."""
        sight, px_km = self._sight, self.dem.km_per_px
        # A finer scale than the smallest craters need would show only more of the DEM's blur.
        smallest_km = min([self.min_diameter_km, *self._shown_from_km]) if self.parts else px_km
        finest = max(2 * np.log2(smallest_km / sight.smallest_at_finest_px / px_km), -1)
        steps = np.r_[finest, np.ceil(finest) + 1 : 64]
        radius_px = np.array([[self.min_diameter_km], [self.max_diameter_km]]) / 2
        smallest_px, largest_px = radius_px / self._km_per_px(steps)
        least_px, most_px = self._sight.rising_at_finest_px[0], self._sight.falling_px[1]
        return steps[(smallest_px < most_px) & (largest_px > least_px)]

    def _km_per_px(self, steps: Array) -> Array:
        return self.dem.km_per_px * 2 ** (steps / 2)

    @property
    def scales(self) -> int:
        return len(self._steps)

    def cached_in(self, folder: Path) -> "Plan":
        """Return the plan with its DEM cached, as far out as the coarsest tiles look."""
        reach_km = 128 * self._km_per_px(self._steps[-1])
        seen = [region.padded(np.degrees(reach_km / self.dem.radius_km)) for region in self.boxes]
        return replace(self, dem=self.dem.cached_in(folder, seen, self.boxes))

    def with_detail(self, parts: Sequence[Part] | None = None) -> "Plan":
        """Leave out the sizes that the DEM cannot show, unless they were asked for."""
        if isinstance(self.dem, Photograph):
            blur_km, noise_km = np.multiply(
                self.dem.km_per_px, [self.dem.blur_px, self.dem.noise_px]
            )
            parts = [Part(None, 1, true_km=max(blur_km, noise_km), blur_km=blur_km)]
        plan = replace(self, parts=parts or measure_parts(self.dem, self.boxes))
        if min(plan._shown_from_km) >= self.max_diameter_km:  # then only such sizes were asked for
            return replace(plan, min_is_stated=True)
        return replace(plan, min_diameter_km=min(plan.listed_from_km))

    @property
    def _shown_from_km(self) -> list[float]:
        """For each part, the network's own limit and the blur's, added as errors are."""
        px_km, sight = self.dem.km_per_px, self._sight
        blurs_km = np.sqrt([part.blur_km**2 - px_km**2 for part in self.parts])
        limits_km = np.hypot(sight.least_diameter_px * px_km, sight.least_diameter_blurs * blurs_km)
        return [float(km) for km in limits_km]

    @property
    def listed_from_km(self) -> list[float]:
        """The smallest diameter in the catalogue, for each part."""
        if self.min_is_stated:
            return [self.min_diameter_km] * len(self.parts)
        return self._shown_from_km

    @property
    def smallest_seen_km(self) -> float:
        return self._sight.least_diameter_px * self.dem.km_per_px

    @property
    def largest_shown_km(self) -> float:
        return _largest_km(self.dem)

    def trust(self, diameter_km: Array, scale: Array | int) -> Array:
        """Return how far to trust a scale for each diameter: from 0 to 1."""
        radius_px = diameter_km / 2 / self._km_per_px(self._steps)[scale]
        finest, other = (
            np.interp(np.log(radius_px), np.log([*rising, *self._sight.falling_px]), [0, 1, 1, 0])
            for rising in (self._sight.rising_at_finest_px, self._sight.rising_px)
        )
        return np.where(scale == 0, finest, other)

    def for_each(self, craters: pd.DataFrame, by_part: Sequence[float]) -> Array:
        """Return for each crater the value of the part that it lies in."""
        numbers = part_numbers(self.parts, craters.lon.to_numpy(), craters.lat.to_numpy())
        return np.array(by_part)[numbers]

    def wants(self, craters: pd.DataFrame, slack: float = 1) -> pd.Series:
        least_km = self.for_each(craters, self.listed_from_km)
        return craters.diameter_km.between(least_km / slack, self.max_diameter_km * slack)

    def tiles(self) -> list[tuple[int, Tile]]:
        """Return each tile with the number of its scale."""
        return self._tiles(self.outline or outline_of_regions(self.regions), self._steps)

    def tiles_of_first_look(self) -> list[tuple[int, Tile]]:
        """Return those that show a photograph's sun, whatever sizes are sought."""
        reach_deg = np.degrees(_FIRST_LOOK_REACH_PX * self.dem.km_per_px / self.dem.radius_km)
        ground = outline_of_regions([box.padded(reach_deg) for box in self.boxes])
        return self._tiles(ground, _FIRST_LOOK_STEPS)

    def _tiles(self, ground: shapely.Geometry, steps: Array) -> list[tuple[int, Tile]]:
        sight = self._sight
        layout = Layout(sight.core_px, sight.margin_px, self.architecture.size_multiple_px)
        return [
            (scale, tile)
            for scale, step in enumerate(steps)
            for tile in tiles(
                ground, self.dem, float(self._km_per_px(step)), _turn_deg(step), layout
            )
        ]


def plan_survey(
    dem: Dem,
    architecture: Architecture,
    region: Region | None = None,
    min_diameter_km: float | None = None,
    max_diameter_km: float | None = None,
    outline: shapely.Geometry | None = None,
) -> Plan:
    """Narrow a request to what the DEM can answer."""
    if architecture.raster_count > 1:
        raise InputError(
            "This network needs more rasters beside the DEM, and a survey reads only one: use it "
            "in stage 3, on images with the same more_rasters."
        )
    if architecture.only_size_px:
        raise InputError(
            f"This network takes only images of {architecture.only_size_px} px, and a survey's "
            "tiles have many sizes: use it in stage 3 on such images, or train one whose layers "
            "fix no size."
        )
    regions = region.overlaps(dem.extent) if region else [dem.extent]
    if not regions:
        raise InputError(
            f"The region ({region}) lies outside {dem.path}, which covers {dem.extent}: "
            "give --region as W E S N inside it."
        )
    if dem.islands:  # the empty ground between them costs nothing
        regions = [box for whole in regions for one in dem.islands for box in whole.overlaps(one)]
        if not regions:
            raise InputError(f"{dem.path} has no data in {region}: choose another region.")
    if outline and not (outline := polygons_of(outline & outline_of_regions(regions))).area:
        raise InputError(f"No unit lies in {regions[0]}, the ground at hand: check --area.")
    resolved_km = _sight_of(dem, architecture).least_diameter_px * dem.km_per_px
    fitting_km = _largest_km(dem)
    low_km = max(min_diameter_km or 0, resolved_km)
    high_km = min(max_diameter_km or np.inf, fitting_km)
    if low_km >= high_km:
        raise InputError(
            f"{dem.path} can show craters of {resolved_km:.3g} to {fitting_km:.4g} km only: "
            "ask for diameters in that range, or use another DEM."
        )
    return Plan(dem, architecture, regions, low_km, high_km, outline, bool(min_diameter_km))
