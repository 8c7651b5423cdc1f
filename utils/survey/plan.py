"""Which ground a survey covers, at which scales, and for which sizes of crater."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ..errors import InputError
from ..geometry import Array, Region, outline_of_regions, polygons_of, region_around
from ..network import Architecture
from ..notes import note
from ..photographs.opening import Photograph
from ..terrain import Dem, measure_sharpness
from .tiles import Layout, Tile, tiles

# Beyond this share of the body's radius, a rim curves too far away from the viewer.
_LARGEST_BODY_RADII = 0.8
# A lesser blur saves little, and on a small DEM its measure scatters too much to act on.
_OVERSAMPLED_PX = 7


class _Sight(NamedTuple):
    """What one kind of network sees well (docs/survey.md)."""

    least_diameter_px: float  # of the DEM
    lean_from_px: float  # if no smaller crater is wanted, the costly steps -1 and 1 are left out
    # A detection's weight rises from 0 to 1 between two radii, in pixels of its tile, and falls.
    rising_px: tuple[float, float]
    rising_at_finest_px: tuple[float, float]  # where no other scale sees them better
    falling_px: tuple[float, float]
    core_px: int
    margin_px: int
    finest_step: int = -1


# A crater of 5 px may be measured a little small.
_LOCAL = _Sight(4.5, 10, (4, 6), (2.3, 3.1), (16, 20), 960, 32)
# A network that stretches each image's contrast needs the size of image that it learned on.
_WHOLE_IMAGE = _Sight(8, np.inf, (4.5, 6), (4.5, 6), (14, 20), 128, 64)
# People label no smaller crater in a photograph, so it is never enlarged.
_PHOTOGRAPH = _LOCAL._replace(least_diameter_px=6, lean_from_px=np.inf, finest_step=0)


def _sight_of(dem: Dem, architecture: Architecture) -> _Sight:
    if dem.is_photograph:
        return _PHOTOGRAPH
    return _LOCAL if architecture.kind.is_local else _WHOLE_IMAGE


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
    finest_km_per_px: float = 0  # finer scales would show nothing but the DEM's blur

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
        full = self.min_diameter_km < 0.999 * self._sight.lean_from_px * self.dem.km_per_px
        steps = np.arange(self._sight.finest_step, 64) if full else np.r_[0, 2:64]
        steps = steps[self._km_per_px(steps) >= self.finest_km_per_px]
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
        """Return the plan with its DEM cached, as far out as the coarsest tiles look.

        The DEM's sharpness can then be measured, so the plan also loses the scales beyond it.
        """
        reach_km = 128 * self._km_per_px(self._steps[-1])
        seen = [region.padded(np.degrees(reach_km / self.dem.radius_km)) for region in self.boxes]
        return replace(self, dem=self.dem.cached_in(folder, seen, self.boxes))._without_blur()

    def _without_blur(self) -> "Plan":
        """Do not look for detail that an oversampled DEM does not hold."""
        dem = self.dem
        blur_px = dem.true_px if isinstance(dem, Photograph) else measure_sharpness(dem).blur_px
        if blur_px < _OVERSAMPLED_PX:
            return self
        blur_km = blur_px * self.dem.km_per_px
        if self.min_diameter_km < blur_km:
            if self.min_is_stated or self.max_diameter_km <= blur_km:
                return self
            note(
                f"{self.dem.path.name} is oversampled: its detail ends at {blur_km:.3g} km, so no "
                f"smaller crater is sought. --min-diameter {self.min_diameter_km:.3g} seeks them."
            )
        # The finest scale is at most √2 coarser than this, so it still sees a crater of `blur_km`.
        finest_km = blur_km / (3 * self._sight.rising_at_finest_px[0])
        least_km = max(self.min_diameter_km, blur_km)
        return replace(self, min_diameter_km=least_km, finest_km_per_px=finest_km)

    def trust(self, diameter_km: Array, scale: Array | int) -> Array:
        """Return how far to trust a scale for each diameter: from 0 to 1."""
        radius_px = diameter_km / 2 / self._km_per_px(self._steps)[scale]
        finest, other = (
            np.interp(np.log(radius_px), np.log([*rising, *self._sight.falling_px]), [0, 1, 1, 0])
            for rising in (self._sight.rising_at_finest_px, self._sight.rising_px)
        )
        return np.where(scale == 0, finest, other)

    def wants(self, diameter_km: pd.Series, slack: float = 1) -> pd.Series:
        return diameter_km.between(self.min_diameter_km / slack, self.max_diameter_km * slack)

    def tiles(self) -> list[tuple[int, Tile]]:
        """Return each tile with the number of its scale."""
        ground, sight = self.outline or outline_of_regions(self.regions), self._sight
        layout = Layout(sight.core_px, sight.margin_px, self.architecture.size_multiple_px)
        return [
            (scale, tile)
            for scale, step in enumerate(self._steps)
            # Turning each scale lets the network's directional errors cancel, for free.
            for tile in tiles(ground, self.dem, float(self._km_per_px(step)), 90.0 * step, layout)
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
    if dem.parts:  # the empty ground between them costs nothing
        regions = [box for whole in regions for part in dem.parts for box in whole.overlaps(part)]
        if not regions:
            raise InputError(f"{dem.path} has no data in {region}: choose another region.")
    if outline and not (outline := polygons_of(outline & outline_of_regions(regions))).area:
        raise InputError(f"No unit lies in {regions[0]}, the ground at hand: check --area.")
    resolved_km = _sight_of(dem, architecture).least_diameter_px * dem.km_per_px
    tallest_deg = max(part.height_deg for part in dem.parts or [dem.extent])
    fitting_km = dem.radius_km * min(float(np.radians(tallest_deg)) * 2, _LARGEST_BODY_RADII)
    low_km = max(min_diameter_km or 0, resolved_km)
    high_km = min(max_diameter_km or np.inf, fitting_km)
    if low_km >= high_km:
        raise InputError(
            f"{dem.path} can show craters of {resolved_km:.3g} to {fitting_km:.4g} km only: "
            "ask for diameters in that range, or use another DEM."
        )
    return Plan(dem, architecture, regions, low_km, high_km, outline, bool(min_diameter_km))
