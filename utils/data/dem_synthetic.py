"""Made-up craters, which are known exactly: whole DEMs of them, or one planted in real heights."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from rasterio.transform import from_bounds
from scipy.ndimage import gaussian_filter, uniform_filter

from ..geometry import BODY_RADII_KM, Array, Region, unit_vectors
from ..runs.files import atomic

_RADIUS_KM = BODY_RADII_KM["moon"]


def random_craters(
    region: Region, count: int, diameters_km: tuple[float, float], seed: int
) -> pd.DataFrame:
    """Scatter craters evenly, with the number above a diameter falling as its square."""
    rng = np.random.default_rng(seed)
    sines = rng.uniform(np.sin(np.radians(region.south)), np.sin(np.radians(region.north)), count)
    craters = {
        "lon": rng.uniform(region.west, region.east, count),
        "lat": np.degrees(np.arcsin(sines)),
        "diameter_km": rng.uniform(diameters_km[1] ** -2, diameters_km[0] ** -2, count) ** -0.5,
    }
    return pd.DataFrame(craters)


def fresh_depth_m(diameter_km: float) -> float:
    """Fresh lunar craters are a fifth as deep as wide, until they start to collapse."""
    return float(min(200 * diameter_km, 1044 * diameter_km**0.3))


def heights_m(lon: Array, lat: Array, craters: pd.DataFrame) -> Array:
    """Return rolling ground with bowls, raised rims and ejecta. Any grid gives the same land."""
    points = unit_vectors(lon, lat).reshape(-1, 3)
    rng = np.random.default_rng(0)
    heights = np.zeros(len(points))
    for wavelength_km in np.geomspace(2, 300, 60):
        direction = rng.standard_normal(3)
        waves = 2 * np.pi * _RADIUS_KM / wavelength_km * direction / np.linalg.norm(direction)
        heights += 1.5 * wavelength_km**0.8 * np.sin(points @ waves + rng.uniform(0, 7))
    for crater in craters.sort_values("diameter_km", ascending=False).itertuples():
        angle = crater.diameter_km / 2 / _RADIUS_KM
        cosines = points @ unit_vectors(crater.lon, crater.lat)
        near = np.flatnonzero(cosines > np.cos(3 * angle))
        radii = np.arccos(np.minimum(cosines[near], 1)) / angle
        inside = radii < 1
        if inside.any():  # an impact erases most of what was there
            erased = np.clip((1.2 - radii) / 0.4, 0, 0.9)
            heights[near] += erased * (heights[near[inside]].mean() - heights[near])
        ejecta = 0.2 * (np.maximum(radii, 1) ** -3 - 1 / 27) * 27 / 26
        heights[near] += fresh_depth_m(crater.diameter_km) * np.where(
            inside, radii**2.5 - 0.8, ejecta
        )
    return heights.reshape(lon.shape).astype(np.float32)


def write_synthetic_dem(path: Path, region: Region, craters: pd.DataFrame, px_per_deg: int) -> None:
    """Write a GeoTIFF in degrees, on a body the size of the Moon."""
    width, height = round(region.width_deg * px_per_deg), round(region.height_deg * px_per_deg)
    transform = from_bounds(region.west, region.south, region.east, region.north, width, height)
    lon, lat = transform @ np.meshgrid(np.arange(width) + 0.5, np.arange(height) + 0.5)
    write_lunar_raster(path, region, heights_m(lon, lat, craters))


def write_lunar_raster(path: Path, region: Region, heights: Array) -> None:
    height, width = heights.shape
    transform = from_bounds(region.west, region.south, region.east, region.north, width, height)
    with (
        atomic(path) as scratch,
        rasterio.open(
            scratch, "w", "GTiff", width, height, 1, "IAU_2015:30100", transform, "float32"
        ) as raster,
    ):
        raster.write(heights, 1)
        raster.update_tags(TIFFTAG_IMAGEDESCRIPTION="Synthetic terrain, not a real surface")


_REACH_RADII = 2.4  # of the ejecta


def plant(
    rng: np.random.Generator,
    heights: Array,
    circle: Array,
    *,
    depth: float,
    wear: float,
    blur_px: float,
) -> None:
    """Change `heights` in place. `circle` is the rim crest's x, y and mean radius, in pixels.

    `depth` is from rim to floor. `wear` runs from 0, sharp, to 1, rounded and almost rimless.
    `blur_px` is the Gaussian width of the grid's own blur.
    """
    radius_px = circle[2]
    ground, radii = _site(rng, heights, circle, blur_px)
    relief = depth * _profile(rng, radii, wear)
    softening_px = np.hypot(blur_px, 0.14 * wear * radius_px)
    erased = (0.85 - 0.5 * wear) * _erasable_relief(ground, radii, radius_px)
    ground += gaussian_filter(relief, softening_px, mode="nearest") - erased


def plant_worn(
    rng: np.random.Generator,
    heights: Array,
    circle: Array,
    *,
    depth: float,
    age: float,
    blur_px: float,
) -> None:
    """As `plant`, for a small crater that has worn by diffusion, which takes its rim first.

    `age` runs from 0, a fresh bowl, to 1, a rimless dip. Catalogues draw such craters about
    halfway from the wall's most convex point to the faint crest, so that is the radius. `depth` is
    from there to the floor.
    """
    ground, radii = _site(rng, heights, circle, blur_px)
    relief = depth * np.interp(radii, *_diffused_profile(round(age, 1)))
    erased = (0.8 - 0.3 * age) * _erasable_relief(ground, radii, circle[2])
    ground += gaussian_filter(relief, blur_px, mode="nearest") - erased


def _site(
    rng: np.random.Generator, heights: Array, circle: Array, blur_px: float
) -> tuple[Array, Array]:
    """Return a view of the ground that a crater changes, and each pixel's distance in radii."""
    x, y, radius_px = circle
    reach_px = _REACH_RADII * radius_px + 3 * blur_px
    top, bottom = max(int(y - reach_px), 0), min(int(y + reach_px) + 1, heights.shape[0])
    left, right = max(int(x - reach_px), 0), min(int(x + reach_px) + 1, heights.shape[1])
    across = np.arange(left, right) + 0.5 - x
    down = np.arange(top, bottom)[:, None] + 0.5 - y
    radii = np.hypot(across, down) / radius_px / _outline(rng, np.arctan2(down, across))
    return heights[top:bottom, left:right], radii


def _erasable_relief(ground: Array, radii: Array, radius_px: float) -> Array:
    """An impact erases the small relief that was there, although time brings some back."""
    known = np.nan_to_num(ground, nan=float(np.nanmean(ground)))
    detail = known - uniform_filter(known, 2 * int(0.6 * radius_px) + 1, mode="nearest")
    return np.clip((1.25 - radii) / 0.4, 0, 1) * detail


@cache
def _diffused_profile(age: float) -> tuple[Array, Array]:
    """Return distances in radii, and the heights there, of a worn crater one unit deep."""
    px_per_radius = 24
    distances = np.arange(-5 * px_per_radius, 5 * px_per_radius + 1) / px_per_radius
    radii = np.hypot(distances, distances[:, None])
    fresh = np.where(radii < 1, radii**2 - 0.82, 0.18 * np.maximum(radii, 1) ** -3)
    # Linear diffusion is a Gaussian blur, whose width grows with the root of the time.
    worn = gaussian_filter(fresh, px_per_radius * np.sqrt(0.01 + 0.25 * age))
    middle = len(distances) // 2
    distances, profile = distances[middle:], worn[middle, middle:]
    most_convex, crest = 1 + np.diff(profile, 2).argmin(), profile.argmax()
    edge = (most_convex + crest) // 2
    radii = distances / distances[edge]
    # The ejecta fade out within the ground that is changed.
    profile = profile * np.clip((_REACH_RADII - radii) / 0.8, 0, 1)
    return radii, profile / (profile[edge] - profile[0])


def _outline(rng: np.random.Generator, azimuths: Array) -> Array:
    """Real rims are a few per cent oval, and somewhat polygonal."""
    sizes, turns = rng.normal(0, [0.035, 0.015, 0.012, 0.008]), rng.uniform(0, 2 * np.pi, 4)
    return 1 + np.cos(azimuths[..., None] * [2, 3, 4, 6] + turns) @ sizes


def _profile(rng: np.random.Generator, radii: Array, wear: float) -> Array:
    """Return a bowl, or a flat floor with or without a peak, one unit deep."""
    floor = rng.uniform(0.3, 0.7) if rng.random() < 0.3 + 0.3 * wear else 0
    rim = rng.uniform(0.15, 0.35) * (1 - 0.85 * wear)
    wall = np.clip((radii - floor) / (1 - floor), 0, 1) ** (rng.uniform(1.5, 2.4) - floor)
    peak = floor * rng.uniform(0, 0.7) * (rng.random() < 0.4) * np.exp(-((radii / 0.18) ** 2))
    far = _REACH_RADII**-3
    ejecta = np.maximum(np.maximum(radii, 1) ** -3 - far, 0) / (1 - far)
    return rim * ejecta + wall - 1 + peak
