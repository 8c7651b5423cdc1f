"""A picture with a scale but no place. It is surveyed and counted as if it lay on the equator."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError

_COLUMNS = ["x_px", "y_px", "diameter_km", "confidence"]
NO_BODY_KM = 5000  # a radius that no chronology is tied to
_MOST_RADII = 0.5  # a flat picture that is longer differs from the sphere by over 1% in area


def check_flat(side_km: float, radius_km: float) -> None:
    if side_km > _MOST_RADII * radius_km:
        raise InputError(
            f"The picture is {side_km:,.0f} km long, too much of its body to be taken as flat: "
            "check --metres-per-px, or survey it with --bounds instead."
        )


def is_placeless(record: Mapping[str, Any]) -> bool:
    """Say whether a catalogue is of such a picture, from its record."""
    return bool(record.get("settings", {}).get("metres_per_px"))


def in_pixels(craters: pd.DataFrame, record: Mapping[str, Any]) -> pd.DataFrame:
    """Replace the nominal `lon` and `lat` by `x_px`, `y_px` and `diameter_px`."""
    km_per_px, deg_per_px, north = _grid(record)
    pixels = pd.DataFrame(
        {
            "x_px": craters.lon / deg_per_px,
            "y_px": (north - craters.lat) / deg_per_px,
            "diameter_px": craters.diameter_km / km_per_px,
        }
    )
    return pixels.round(2).join(craters.drop(columns=["lon", "lat"]))


def on_body(record: Mapping[str, Any], radius_km: float) -> dict[str, Any]:
    """Return the record as if the picture had been surveyed on a body of this radius."""
    stretch = record["radius_km"] / radius_km

    def moved(edges: list[float]) -> list[float]:
        return [stretch * edge for edge in edges]

    west, east, south, north = edges = moved(record["regions"][0])
    check_flat(np.radians(max(east - west, north - south)) * radius_km, radius_km)
    gaps = [grid | {"region": moved(grid["region"])} for grid in record["gaps"]]
    return {**record, "radius_km": radius_km, "regions": [edges], "gaps": gaps}


def read_in_degrees(path: Path, record: Mapping[str, Any]) -> pd.DataFrame:
    """Read a table that `in_pixels` made, and add the nominal `lon` and `lat`."""
    try:
        craters = pd.read_csv(path, usecols=_COLUMNS, dtype=float)
        is_sound = np.isfinite(craters).all(axis=None) and (craters.diameter_km > 0).all()
    except ValueError:
        is_sound = False
    if not is_sound:
        raise InputError(
            f"{path} is of a picture with no place: give the survey's craters.csv, with numbers "
            f"for {', '.join(_COLUMNS)} in every row."
        )
    lon, lat = from_pixels(craters.x_px, craters.y_px, record)
    return craters.assign(lon=lon, lat=lat)


def from_pixels(x_px: Any, y_px: Any, record: Mapping[str, Any]) -> tuple[Any, Any]:
    """Return the nominal longitude and latitude of a place in the picture, or of many."""
    _, deg_per_px, north = _grid(record)
    return x_px * deg_per_px, north - y_px * deg_per_px


def _grid(record: Mapping[str, Any]) -> tuple[float, float, float]:
    """Return a pixel's side in km and in degrees, and the latitude of the picture's top."""
    km_per_px = record["settings"]["metres_per_px"] / 1000
    _, _, _, north = record["regions"][0]
    return km_per_px, float(np.degrees(km_per_px / record["radius_km"])), north
