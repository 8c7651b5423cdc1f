"""The one catalogue type: a DataFrame with `lon`, `lat` and `diameter_km`, and maybe more."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..geometry import Array, Region, travel, unit_vectors

COLUMNS = ["lon", "lat", "diameter_km"]
ELLIPSE_COLUMNS = ["major_km", "minor_km", "azimuth_deg"]
HEIGHT_COLUMNS = ["depth_m", "rim_height_m", "slope_deg"]  # these need a vertical scale
_LATER_COLUMNS = [*ELLIPSE_COLUMNS, "confidence_complete", "rim_height_m", "slope_deg"]
_LATER_COLUMNS += ["trusted_diameter_km"]
OPTIONAL_COLUMNS = ["confidence", "depth_m", *_LATER_COLUMNS]


def in_release_order(craters: pd.DataFrame) -> pd.DataFrame:
    """Put last the columns that releases added, so programs can still read by position."""
    first = [name for name in craters if name not in _LATER_COLUMNS]
    later = [name for name in _LATER_COLUMNS if name in craters]
    return craters[first + later]


def within(craters: pd.DataFrame, regions: Iterable[Region]) -> pd.DataFrame:
    """Return the craters that are centred in any of the regions."""
    hits = [region.contains(craters.lon, craters.lat) for region in regions]
    return craters[np.any(hits, axis=0)]


def as_circles(craters: pd.DataFrame, radius_km: float) -> Array:
    """Return rows of x, y, z and radius in km, which know no antimeridian and no pole."""
    lon, lat, diameter_km = craters[COLUMNS].to_numpy(float).T
    return np.c_[radius_km * unit_vectors(lon, lat), diameter_km / 2]


def rims(craters: pd.DataFrame, radius_km: float, points: int = 48) -> tuple[Array, Array]:
    """Return a closed anticlockwise row of longitudes, and one of latitudes, for each crater.

    A rim is its ellipse if it has one, and else its circle.
    """
    lon, lat, diameter_km = craters[COLUMNS].to_numpy(float).T[:, :, None]
    ellipses = craters.reindex(columns=ELLIPSE_COLUMNS).to_numpy(float).T[:, :, None]
    circles = [diameter_km, diameter_km, 0 * diameter_km]
    major_km, minor_km, azimuth_deg = np.where(np.isfinite(ellipses).all(axis=0), ellipses, circles)
    turn = -2 * np.pi * (np.arange(points + 1) % points) / points
    along_km, across_km = major_km / 2 * np.cos(turn), minor_km / 2 * np.sin(turn)
    azimuth_rad = np.radians(azimuth_deg) + np.arctan2(across_km, along_km)
    return travel(lon, lat, azimuth_rad, np.hypot(along_km, across_km) / radius_km)
