"""Turn published crater lists into the tables behind the project's figures.

Each function reads the downloaded files in `sources`, and writes into the folder `data`.
Rows are kept only where we use them: within ±60°, and in some catalogues west of the test third.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio.raw

from ..runs.files import write_table
from .gis_layers import gdal_path

_DECIMALS = 4
_LAST_LAT = 60
_VALIDATION_THIRD_WEST, _TEST_THIRD_WEST = -60, 60

# The colours with which Lagain's reviewers flagged craters. Blue, for "uncertain", is no verdict.
_VERDICTS = {
    "0, 255, 0, 1": "valid",
    "25, 0, 0, 1": "valid",  # with layered ejecta
    "255, 0, 255, 1": "secondary",
    "255, 255, 255, 1": "ghost",
    "255, 0, 0, 1": "false",
}


def _west_of_test_third(craters: pd.DataFrame) -> pd.DataFrame:
    return craters[(craters.lon < _TEST_THIRD_WEST) & (craters.lat.abs() <= _LAST_LAT)]


def _read_dbase(path: Path) -> pd.DataFrame:
    with gdal_path(path) as plain:
        about, _, _, columns = pyogrio.raw.read(plain)
    return pd.DataFrame(dict(zip(about["fields"], columns, strict=True)))


def wang_wu(sources: Path, data: Path) -> None:
    """Write three parts of Wang and Wu's catalogue, from its tiles of 30°."""
    tiles = pd.concat([_read_dbase(path) for path in sorted(sources.glob("*.dbf"))])
    tiles = tiles.drop_duplicates("ID")
    craters = pd.DataFrame(
        {
            "lon": tiles.Longitude,
            "lat": tiles.Latitude,
            "diameter_km": tiles.Diameter_m / 1000,
            "depth_m": tiles.Depth_m,
        }
    ).sort_values(["lon", "lat"])
    write_table(data / "WangWuSouthPole.csv", craters[craters.lat < -83].round(_DECIMALS))

    craters = craters[craters.lat.abs() <= _LAST_LAT]
    training = craters[(craters.lon <= _VALIDATION_THIRD_WEST) & (craters.diameter_km >= 2)]
    write_table(data / "WangWuTraining.csv", training.round(_DECIMALS))

    held_out = craters[craters.lon > _VALIDATION_THIRD_WEST]
    held_out = held_out.rename(columns={"diameter_km": "diam_km"})
    # To the metre. Python's rounding and NumPy's differ at halves, and our figures used Python's.
    held_out["diam_km"] = [round(diameter, 3) for diameter in held_out.diam_km.tolist()]
    write_table(data / "WangWuCraters.csv", held_out[held_out.diam_km >= 2.5].round(_DECIMALS))


def _features(sources: Path, *folders: str) -> Iterator[dict[str, Any]]:
    for folder in folders:
        for path in sorted((sources / folder).glob("*json")):
            yield from json.loads(path.read_text(encoding="utf-8"))["features"]


def lagain(sources: Path, data: Path) -> None:
    """Write Robbins and Hynek's craters on Mars, each with the verdict of Lagain's review."""
    verdicts = defaultdict(set)
    for feature in _features(sources, "North_reviewed", "South_reviewed"):
        fields = feature["properties"]
        if verdict := _VERDICTS.get(fields.get("flagColor")):
            verdicts[fields.get("CRATER_ID")].add(verdict)

    rows = {}  # by ID, as a crater on the edge of two files is in both
    for feature in _features(sources, "North", "South"):
        fields = feature["properties"]
        lon, lat = feature["geometry"]["coordinates"]
        given = list(verdicts[fields["CRATER_ID"]])
        label = given[0] if len(given) == 1 else "uncertain"
        rows[fields["CRATER_ID"]] = (lon, lat, 2 * fields["radius"] / 1000, label)

    craters = pd.DataFrame(list(rows.values()), columns=["lon", "lat", "diameter_km", "label"])
    last_lat = np.where(craters.lon < _TEST_THIRD_WEST, _LAST_LAT, 30)
    wanted = (craters.diameter_km >= 5) & (craters.lat.abs() <= last_lat)
    write_table(data / "LagainMarsCraters.csv", craters[wanted].round(_DECIMALS))


def robbins_mars(sources: Path, data: Path) -> None:
    columns = ["LATITUDE_CIRCLE_IMAGE", "LONGITUDE_CIRCLE_IMAGE", "DIAM_CIRCLE_IMAGE"]
    tiles = [pd.read_csv(path, usecols=columns) for path in sorted(sources.glob("*.csv"))]
    craters = pd.concat(tiles).drop_duplicates()
    write_table(data / "RobbinsMarsCraters.csv", craters[craters.DIAM_CIRCLE_IMAGE >= 5])


def robbins_moon(sources: Path, data: Path) -> None:
    listed = pd.read_csv(sources / "lunar_craters_ge20km.csv")
    lon = (listed.lon + 180) % 360 - 180
    craters = pd.DataFrame({"lon": lon, "lat": listed.lat, "diameter_km": listed.diam})
    write_table(data / "RobbinsMoonCraters.csv", _west_of_test_third(craters).round(_DECIMALS))


def robbins_ellipses(sources: Path, data: Path) -> None:
    # The file's header has the units wrong. The angle is in radians, anticlockwise from east.
    columns = ["id", "x", "y", "z", "major_km", "minor_km", "angle"]
    listed = pd.read_csv(sources / "robbins_navigation_dataset.txt", skiprows=1, names=columns)
    craters = pd.DataFrame(
        {
            "lon": np.degrees(np.arctan2(listed.y, listed.x)),
            "lat": np.degrees(np.arctan2(listed.z, np.hypot(listed.x, listed.y))),
            "diameter_km": np.sqrt(listed.major_km * listed.minor_km),
            "major_km": listed.major_km,
            "minor_km": listed.minor_km,
            "azimuth_deg": (90 - np.degrees(listed.angle)) % 180,
        }
    )
    write_table(data / "RobbinsMoonEllipses.csv", _west_of_test_third(craters).round(_DECIMALS))
