"""Read the `.diam` and `.scc` files of Craterstats, which turns counts into surface ages."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from ..errors import InputError
from ..geometry import EARTH_KM, Array, same_body
from ..geometry.crs import names_planetographic, planetographic_warning
from ..geometry.outline import outline_of
from ..notes import note
from .catalogue_columns import choose_columns
from .catalogue_text import open_text

_BARE_HEADERS = {1: "diam", 2: "diam fraction", 3: "diam lon lat", 4: "diam fraction lon lat"}
_BARE_HEADERS[5] = f"{_BARE_HEADERS[4]} topo_scale_factor"

OUR_FIRST_WORDS = "# Crater count by rimfinder"


@dataclass(frozen=True)
class FinishedCount:
    """What the author of an `.scc` file has settled."""

    area_km2: float | None
    perimeter_km: float | None
    is_buffered: bool  # a `Perimeter` is added only for Craterstats's buffered method
    is_ours: bool
    fractions: Array  # one for each crater


def _text(path: Path) -> str:
    with open_text(path) as file:
        return file.read()


def _table(text: str, name: str) -> tuple[list[str], list[list[str]]] | None:
    """Return the header and the rows of `name = {...}`."""
    text = re.sub(r"(?m)[#;].*$", "", text)
    if not (table := re.search(rf"(?im)^\s*{name}\s*=\s*\{{\s*(.*)\n([^}}]*)\}}", text)):
        return None
    rows = [line.split() for line in table[2].splitlines() if line.strip()]
    return re.findall(r"[^,\s]+", table[1].lower()), rows


def _bare_table(text: str) -> tuple[list[str], list[list[str]]] | None:
    """Read the older layout: an area, then rows of numbers. A line may name their columns."""
    lines = re.findall(r"(?m)^[ \t]*([-+.\d][^#;\n]*)", text)
    rows = [(line.replace(",", " ") if "." in line else line).split() for line in lines]
    if re.search(r"(?m)^[^#;\n]*\{", text) or not rows or len(rows[0]) not in _BARE_HEADERS:
        return None
    # CircleCraters names more columns than it writes, so only a header that fits counts.
    headers = [
        words
        for line in re.findall(r"(?m)^(?!.*=)[#; \t]*([a-z].*)", text.lower())
        if len(words := re.findall(r"[^,\s]+", re.sub(r"\s+([(<\[])", r"\1", line)))
        == len(rows[0])
        > 2
        and any(word.startswith(("diam", "lon", "lat")) for word in words)
    ]
    return headers[-1] if headers else _BARE_HEADERS[len(rows[0])].split(), rows


def _crater_table(text: str, path: Path) -> tuple[list[str], list[list[str]]]:
    if table := _table(text, "crater") or _bare_table(text):
        return table
    if not (unclosed := _table(f"{text}\n}}", "crater")):
        raise InputError(f"{path} has no whole `crater = {{...}}` table: give a Craterstats file.")
    # OpenCraterTool ends a .diam file with a whole row, and never writes the brace.
    header, rows = unclosed
    whole = "topo_scale_factor" in header and all(len(row) == len(header) for row in rows)
    if path.suffix.lower() == ".diam" and whole and not text.startswith(OUR_FIRST_WORDS):
        return unclosed
    raise InputError(
        f"{path} has no closing brace after its craters, so it may be cut short: if it is whole, "
        "add a last line that holds only }."
    )


def read_craterstats(path: Path, named: dict[str, str]) -> pd.DataFrame:
    text = _text(path)
    table = _crater_table(text, path)
    if names_planetographic(" ".join(re.findall(r"(?im)^coordinate_system_name.*", text))):
        note(planetographic_warning(path.name))
    header, rows = [re.sub("^diam(eter)?$", "diameter_km", name) for name in table[0]], table[1]
    if set(header) <= {"diameter_km", "fraction", "reference_area", "topo_scale_factor"}:
        raise InputError(
            f"{path} holds sizes only, with no positions: give the count's .scc file or its "
            "_CRATER shapefile."
        )
    columns = choose_columns(header, named, path)
    for number, row in enumerate(rows, 1):
        if not max(columns.values()) < len(row) <= len(header):
            raise InputError(f"{path}, row {number} does not fit {', '.join(table[0])}: mend it.")
    cells = [[row[position] for position in columns.values()] for row in rows]
    return pd.DataFrame(cells, range(1, len(rows) + 1), list(columns), dtype=str)


def craterstats_radius_km(path: Path) -> float | None:
    found = re.search(
        r"(?im)^\s*a[-_ ]axis[-_ ]radius\s*=\s*(\d+\.?\d*(?:e[-+]?\d+)?)\s*(<m>)?", _text(path)
    )
    radius_km = float(found[1]) if found else 0
    if found and (found[2] or radius_km > 20_000):
        radius_km /= 1000
    return radius_km if radius_km and not same_body(radius_km, EARTH_KM) else None


def stated_complete_km(path: Path) -> tuple[float, float] | None:
    """Return the diameters between which one of our own files says that it is complete."""
    stated = dict(re.findall(r"(?m)^# Incomplete (below|above) (\d[\d.e+-]*) km", _text(path)))
    if "below" not in stated:
        return None
    return float(stated["below"]), float(stated.get("above", "inf"))


def read_finished(path: Path) -> FinishedCount:
    text = _text(path)
    header, rows = _crater_table(text, path)
    fractions = np.ones(len(rows))
    if "fraction" in header:
        column = header.index("fraction")
        cells = pd.Series([row[column].replace(",", ".") if row[column:] else "" for row in rows])
        fractions = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    if len(bad := np.flatnonzero(~(fractions >= 0))):
        raise InputError(f"{path}, row {bad[0] + 1} has no usable fraction: give one from 0 to 1.")
    typed_km = _stated(text, "Perimeter")
    return FinishedCount(
        area_km2=_stated(text, "Total_area"),
        perimeter_km=_stated(text, "Total_perimeter") or typed_km,  # as Craterstats prefers
        is_buffered=typed_km is not None,
        is_ours=text.startswith(OUR_FIRST_WORDS),
        fractions=fractions,
    )


def _stated(text: str, name: str) -> float | None:
    found = re.search(rf"(?im)^\s*{name}\s*=\s*(\d*\.?\d+(?:e[-+]?\d+)?)", text)
    return float(found[1]) if found else None


def craterstats_outline(path: Path) -> shapely.Geometry | None:
    if not (table := _table(_text(path), "unit_boundary")) or not table[1]:
        return None
    try:
        vertices = pd.DataFrame(table[1], columns=table[0]).astype({"lon": float, "lat": float})
        if not (vertices.lat.abs() <= 90).all():
            raise ValueError
        rings = vertices.groupby(["sub_area", "tag"], sort=False)
        return outline_of(
            (ring[["lon", "lat"]].to_numpy(), tag == "int") for (_, tag), ring in rings
        )
    except (ValueError, KeyError):
        raise InputError(f"{path} has a broken unit_boundary: mend it, or remove it.") from None
