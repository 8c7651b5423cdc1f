"""Random views of a region (paper, section 2.1)."""

from dataclasses import replace

import numpy as np

from ..geometry._sphere import Region
from ._view import View, view_around, view_of_box


def random_side_km(rng: np.random.Generator, low_km: float, high_km: float, bias: float) -> float:
    """Draw a length with density side ** -bias in log(side): log-uniform if `bias` is 0."""
    if bias == 0:
        return float(np.exp(rng.uniform(np.log(low_km), np.log(high_km))))
    return float(rng.uniform(high_km**-bias, low_km**-bias) ** (-1 / bias))


def random_box(
    rng: np.random.Generator, region: Region, side_km: float, size_px: int, radius_km: float
) -> View:
    """The paper's crop: a square of degrees, wholly inside `region`."""
    side_deg = float(np.degrees(side_km / radius_km))
    west = region.west + rng.random() * (region.width_deg - side_deg)
    south = region.south + rng.random() * (region.height_deg - side_deg)
    return view_of_box(Region(west, west + side_deg, south, south + side_deg), size_px, radius_km)


def random_square(
    rng: np.random.Generator, region: Region, side_km: float, size_px: int, radius_km: float
) -> View:
    """A square of ground at any angle. What it holds outside `region` is padding."""
    lon = rng.uniform(region.west, region.east)
    lat = np.degrees(np.arcsin(rng.uniform(*np.sin(np.radians([region.south, region.north])))))
    view = view_around(lon, float(lat), side_km / size_px, size_px, radius_km)
    return replace(view, rotation_deg=rng.uniform(0, 360), clip=region)
