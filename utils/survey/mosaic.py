"""Patches of a DEM with craters planted in them, side by side in one raster."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from ..data.dem import Dem
from ..data.dem_synthetic import fresh_depth_m, plant, write_lunar_raster
from ..geometry import BODY_RADII_KM, Array, Region, is_moon, share_known
from ..geometry.stereographic import Stereographic
from .measuring import measure

# A true pixel is that of a sharp DEM with as much detail as the one at hand.
SIZES_TRUE_PX = np.array([3, 3.8, 4.8, 6, 7.6, 10, 14, 20, 32])
FRESH_DEPTH_SHARES = {"fresh": 1, "worn": 0.5, "faint": 0.2, "ghost": 0.12}
_WEAR = {"fresh": 0.1, "worn": 0.5, "faint": 0.9, "ghost": 1}
_DIFFUSION_RADII = {"worn": 0.12, "faint": 0.2, "ghost": 0.3}
_SMALL_KM = 3  # smaller craters wear by diffusion; larger ones fill up, and keep a rim
_BLUR_TRUE_PX = 0.45
_PATCH_TRUE_PX = 192
_GAP_PX = 16
_COLUMNS = 8
_TRIES = 60  # to find room for one crater
_DEG_PER_PX = 0.001  # the network knows no scale, so the mosaic can be small enough to be flat

DepthOf = Callable[[float], float]


def fresh_depth(dem: Dem, craters: pd.DataFrame, true_km: float) -> DepthOf | None:
    """Return the lunar law of depths. Elsewhere it is scaled to the deepest craters found."""
    if dem.in_metres and is_moon(dem.radius_km):
        return fresh_depth_m
    clear = craters[craters.diameter_km.between(10 * true_km, 60 * true_km)]
    clear = measure(dem, clear.nlargest(300, "confidence"))
    ratios = (clear.depth_m / clear.diameter_km.map(fresh_depth_m)).dropna()
    if len(ratios) < 10:
        return fresh_depth_m if dem.in_metres else None
    scale = ratios.quantile(0.9)
    if dem.in_metres:
        scale = np.clip(scale, 0.3, 1)
    return lambda diameter_km: scale * fresh_depth_m(diameter_km)


def write_mosaic(
    path: Path, dem: Dem, places: tuple[Array, Array], true_km: float, depth_of: DepthOf
) -> tuple[pd.DataFrame, float]:
    """Return the planted craters as they lie in the mosaic, and its km for each real one."""
    km_per_px = max(dem.km_per_px, true_km / 2)  # finer pixels would add nothing
    side_px = round(_PATCH_TRUE_PX * true_km / km_per_px)
    pitch_px = side_px + _GAP_PX
    lons, lats = places
    rows = int(np.ceil(len(lons) / _COLUMNS))
    mosaic = np.full((rows * pitch_px, _COLUMNS * pitch_px), np.nan, dtype=np.float32)
    blur_px = _BLUR_TRUE_PX * true_km / km_per_px
    middle_px = side_px / 2
    rng = np.random.default_rng(0)
    craters = []
    for number, (lon, lat) in enumerate(zip(lons, lats, strict=True)):
        view = Stereographic(
            lon, lat, middle_px, middle_px, km_per_px, side_px, side_px, dem.radius_km
        )
        heights = view.project(dem)
        row, column = divmod(number, _COLUMNS)
        top, left = row * pitch_px, column * pitch_px
        for true_px, wear, circle in _sites(rng, np.isfinite(heights), true_km / km_per_px):
            diameter_km = true_px * true_km
            depth = FRESH_DEPTH_SHARES[wear] * depth_of(diameter_km)
            if wear == "ghost" or (diameter_km < _SMALL_KM and wear != "fresh"):
                _plant_diffused(rng, heights, circle, wear, depth, blur_px)
            else:
                plant(rng, heights, circle, depth=depth, wear=_WEAR[wear], blur_px=blur_px)
            x, y, radius_px = circle
            craters.append((true_px, wear, left + x, top + y, 2 * radius_px))
        levels = np.rint(heights / dem.level_step)
        mosaic[top : top + side_px, left : left + side_px] = levels * dem.level_step
    height_deg, width_deg = _DEG_PER_PX * np.array(mosaic.shape)
    write_lunar_raster(path, Region(0, width_deg, 0, height_deg), mosaic)
    table = pd.DataFrame(craters, columns=["true_px", "wear", "x", "y", "diameter_px"])
    mosaic_km_per_px = np.radians(_DEG_PER_PX) * BODY_RADII_KM["moon"]
    planted = table[["true_px", "wear"]].assign(
        lon=_DEG_PER_PX * table.x,
        lat=height_deg - _DEG_PER_PX * table.y,
        diameter_km=mosaic_km_per_px * table.diameter_px,
    )
    return planted, mosaic_km_per_px / km_per_px


def _plant_diffused(
    rng: np.random.Generator, heights: Array, circle: Array, wear: str, depth: float, blur_px: float
) -> None:
    """Plant an old crater, which has lost its rim and lies under later relief.

    The network learned from planted craters that erase that relief, and finds those too easily.
    """
    relief = np.zeros_like(heights)
    blur_px = np.hypot(blur_px, _DIFFUSION_RADII[wear] * circle[2])
    plant(rng, relief, circle, depth=depth, wear=_WEAR[wear], blur_px=blur_px)
    heights += relief


def _sites(
    rng: np.random.Generator, known: Array, px_per_true: float
) -> list[tuple[float, str, Array]]:
    """Place each size and wear on known ground and clear of the others, the largest first."""
    sites = []
    taken = np.empty((0, 3))
    for true_px in SIZES_TRUE_PX[::-1]:
        radius_px = true_px * px_per_true / 2
        copies = 2 if true_px < 10 else 1  # the small ones decide the limit
        for wear in list(_WEAR) * copies:
            centres = rng.uniform(0, len(known), (_TRIES, 2))
            tries = np.c_[centres, np.full(_TRIES, radius_px)]
            apart_px = np.linalg.norm(centres[:, None] - taken[:, :2], axis=-1)
            needed_px = 1.3 * (radius_px + taken[:, 2]) + 2 * px_per_true
            free = (apart_px > needed_px).all(axis=1)
            for reach in (0.3, 1, 1.5):
                free &= share_known(known, tries, reach) == 1
            if free.any():
                circle = tries[free][0]
                sites.append((float(true_px), wear, circle))
                taken = np.vstack([taken, circle])
    return sites
