"""Crops other than the paper's: squares of ground, more small ones, and partly labelled ones."""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.random import Generator

from ..geometry import Array, Region
from ..geometry.views import Raster
from ..paper.crops import place_crop
from ..paper.projection import View, view_of_box
from ..settings import DemImageSettings, regions_from_edges
from ..terrain import Level
from ..views import shows, view_around


@dataclass(frozen=True)
class _PartlyLabelled(View):
    """The ground outside some boxes is padding."""

    labelled: tuple[Region, ...] = ()

    def project(self, raster: Raster, level: Level | None = None) -> Array:
        return np.where(
            shows(self, self.labelled), super().project(raster, level), np.float32("nan")
        )


def random_view(
    rng: Generator, region: Region, radius_km: float, settings: DemImageSettings
) -> View:
    side_km = _random_side_km(
        rng, settings.min_crop_km, settings.max_crop_km, settings.small_crop_bias
    )
    if settings.crop == "box":
        box = place_crop(rng, region, float(np.degrees(side_km / radius_km)))
        view = view_of_box(box, settings.image_px, radius_km)
    else:
        view = _random_square(rng, region, side_km, settings.image_px, radius_km)
    if labelled := regions_from_edges(settings.labelled_regions):
        geometry = {field.name: getattr(view, field.name) for field in fields(view)}
        return _PartlyLabelled(**geometry, labelled=tuple(labelled))
    return view


def _random_side_km(rng: Generator, low_km: float, high_km: float, bias: float) -> float:
    """Draw a length with density side ** -bias in log(side): log-uniform if `bias` is 0."""
    if bias == 0:
        return float(np.exp(rng.uniform(np.log(low_km), np.log(high_km))))
    return float(rng.uniform(high_km**-bias, low_km**-bias) ** (-1 / bias))


def _random_square(
    rng: Generator, region: Region, side_km: float, size_px: int, radius_km: float
) -> View:
    """A square of ground at any angle. What it holds outside `region` is padding."""
    lon = rng.uniform(region.west, region.east)
    lat = np.degrees(np.arcsin(rng.uniform(*np.sin(np.radians([region.south, region.north])))))
    view = view_around(lon, float(lat), side_km / size_px, size_px, radius_km)
    return replace(view, rotation_deg=rng.uniform(0, 360), clip=region)
