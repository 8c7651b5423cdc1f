"""The one catalogue type: a DataFrame with `lon`, `lat` and `diameter_km`, and maybe more."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..geometry import Array, Region, travel, unit_vectors, wrap_longitude
from ..runs.files import atomic, write_record, write_table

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


# Catalogues on disk (docs/formats.md).

# Centimetres on the Moon, which is enough for the finest DEMs.
_DECIMALS = {"lon": 6, "lat": 6, "diameter_km": 5, "confidence": 4, "depth_m": 1}
_DECIMALS |= {"major_km": 4, "minor_km": 4, "azimuth_deg": 1, "confidence_complete": 4}
_DECIMALS |= {"rim_height_m": 1, "slope_deg": 2}


def rounded(craters: pd.DataFrame) -> pd.DataFrame:
    """Return the values that a CSV file would hold, so that both give the same figures."""
    return craters.assign(lon=wrap_longitude(craters["lon"])).round(_DECIMALS)


def no_smaller_than(craters: pd.DataFrame, min_diameter_km: float) -> pd.DataFrame:
    craters = rounded(craters)
    return craters[craters.diameter_km >= min_diameter_km]


def to_csv(craters: pd.DataFrame, path: Path, record: Mapping[str, Any]) -> None:
    """Write a plain CSV file, and beside it a JSON file with its version and `record`."""
    write_record(path.with_suffix(".json"), "catalogue", record)
    write_table(path, craters)


def to_npy(craters: pd.DataFrame, path: Path) -> None:
    """Write the paper's array: rows of longitude, latitude and radius in km."""
    with atomic(path) as scratch:
        np.save(scratch, craters[COLUMNS].to_numpy(float) * [1, 1, 0.5])
