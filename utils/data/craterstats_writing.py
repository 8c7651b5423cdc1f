"""Write the `.diam` and `.scc` files that Craterstats turns into ages."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..geometry import Array, Region, wrap_longitude
from ..geometry.outline import perimeter_km, ring_area_km2
from ..runs.files import write_text
from .catalogue import COLUMNS
from .craterstats_reading import OUR_FIRST_WORDS

Craters: TypeAlias = pd.DataFrame | Mapping[str, Array]


def to_diam(craters: pd.DataFrame, path: Path, record: Mapping[str, Any]) -> None:
    area = f"area = {_fixed(record['area_km2'])}"
    write_text(path, "\n".join([*_comments(record), area, *_craters(craters, "diameter"), ""]))


def to_scc(
    craters: pd.DataFrame,
    path: Path,
    record: Mapping[str, Any],
    rings: Sequence[tuple[Array, bool]] = (),
) -> None:
    """Write a survey's craters, each counted whole, in `rings` or the boxes of its regions."""
    rings = rings or [(np.array(_outline(Region(*edges))), False) for edges in record["regions"]]
    text = scc_text(
        craters,
        rings,
        radius_km=record["radius_km"],
        area_km2=record["area_km2"],
        comments=_comments(record),
    )
    write_text(path, text)


def scc_text(
    craters: Craters,
    rings: Sequence[tuple[Array, bool]],
    *,
    radius_km: float,
    area_km2: float,
    comments: Sequence[str],
    name: str = "survey",
    way_round_km: float | None = None,
) -> str:
    """`rings` are longitudes and latitudes, each marked as a hole of the one before or not.

    The perimeter is that of the rings, unless `way_round_km` states it.
    """
    lines = [
        *comments,
        *(f"{axis}_axis_radius = {radius_km} <km>" for axis in "abc"),
        *_boundary(rings, name, radius_km),
        f"Total_area = {_fixed(area_km2)} <km^2>",
        f"Total_perimeter = {_fixed(way_round_km or perimeter_km(rings, radius_km))} <km>",
        *_craters(craters, "diam"),
    ]
    return "\n".join([*lines, ""])


def _boundary(rings: Sequence[tuple[Array, bool]], name: str, radius_km: float) -> list[str]:
    """OpenCraterTool starts a polygon at each `# Area_name`, and splits the rows at tabs."""
    if not rings:
        return []
    name = " ".join(re.sub(r"[={};]", " ", name).split())
    lines, vertex = ["unit_boundary = {vertex,sub_area,tag,lon,lat"], 0
    for number, (ring, hole) in enumerate(rings, 1):
        if not hole:
            lines.append(f"# Area_name {number} = {name}")
            lines.append(f"# Area_size {number} = {_fixed(ring_area_km2(ring, radius_km))} <km^2>")
        tag = "int" if hole else "ext"
        for lon, lat in ring.tolist():
            vertex += 1
            lines.append(f"{vertex}\t{number}\t{tag}\t{lon:.9f}\t{lat:.9f}")
    return [*lines, "}"]


def _fixed(value: float) -> str:
    """Craterstats misreads an exponent in an area or a perimeter."""
    return np.format_float_positional(value, precision=8, fractional=False, trim="0")


def _comments(record: Mapping[str, Any]) -> list[str]:
    return [
        f"{OUR_FIRST_WORDS}. Diameters in km; the area, less any gaps, in km^2.",
        *completeness_comments(
            record["trusted_diameter_km"], record["settings"].get("max_diameter_km")
        ),
        f"# Settings: {json.dumps(record['settings'])}",  # JSON keeps any file name on one line
    ]


def _craters(craters: Craters, size: str) -> list[str]:
    """OpenCraterTool skips any row that does not have these five columns."""
    lon, lat, diameter_km = (np.asarray(craters[name]).tolist() for name in COLUMNS)
    fractions = np.asarray(craters["fraction"]) if "fraction" in craters else np.ones(len(lon))
    rows = (
        f"{km:.8g}\t{share:.8g}\t{x:.7f}\t{y:.7f}\t1"
        for km, share, x, y in zip(diameter_km, fractions, lon, lat, strict=True)
    )
    return [f"crater = {{{size},fraction,lon,lat,topo_scale_factor", *rows, "}"]


def _outline(region: Region) -> list[tuple[float, float]]:
    """Craterstats joins vertices by great circles, so a parallel needs many."""
    # It cannot read a boundary that touches a pole or closes round one, so leave a slit.
    east = min(region.east, region.west + 359.999)
    south, north = max(region.south, -89.999), min(region.north, 89.999)
    lons = np.linspace(region.west, east, int(region.width_deg * 2) + 2)
    sides = np.linspace(south, north, 5)[1:-1]
    points = [
        *((lon, south) for lon in lons),
        *((east, lat) for lat in sides),
        *((lon, north) for lon in lons[::-1]),
        *((region.west, lat) for lat in sides[::-1]),
    ]
    return [(float(wrap_longitude(lon)), lat) for lon, lat in points]


def completeness_comments(low_km: float, high_km: float | None) -> list[str]:
    lines = [f"# Incomplete below {low_km:.6g} km."]
    if high_km and np.isfinite(high_km):
        lines.append(f"# Incomplete above {high_km:.6g} km.")
    return lines
