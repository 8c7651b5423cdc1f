"""The one catalogue reader. A row that cannot be read is an error, never left out."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..errors import InputError
from ..geometry import body_name, check_body, wrap_longitude
from ..notes import note
from ..runs.files import check_format, read_record
from .catalogue import COLUMNS, OPTIONAL_COLUMNS, as_circles
from .catalogue_columns import SIZES, parse_names
from .catalogue_text import read_delimited, read_workbook, to_numbers
from .craterstats_reading import craterstats_outline, craterstats_radius_km, read_craterstats
from .gis_craters import gis_radius_km, gis_record, read_gis
from .gis_units import outline_beside

MAX_BYTES = 4 * 10**9  # over ten times Robbins's lunar catalogue
_LIMITS = {"lon": (-360, 360), "lat": (-90, 90), "diameter_km": (1e-6, 20_000)}
_IF_METRES = "if its sizes are in metres, say so with --columns diameter_m=NAME or radius_m=NAME"


def read_catalogues(
    paths: Iterable[Path],
    columns: Sequence[str] = (),
    radius_km: float | None = None,
    option: str = "--columns",
) -> pd.DataFrame:
    """Join catalogues end to end, as the paper joins Head's and Povilaitis's."""
    tables = [read_catalogue(path, columns, radius_km, option)[COLUMNS] for path in paths]
    return pd.concat([pd.DataFrame(columns=COLUMNS, dtype=float), *tables], ignore_index=True)


def read_known(paths: Sequence[Path], columns: Sequence[str], radius_km: float) -> pd.DataFrame:
    """Read the catalogues that a stage learns from or scores against."""
    craters = read_catalogues(paths, columns, radius_km)
    if stated_outline(paths):
        note(f"{paths[0]} was counted inside an outline only: keep the regions inside it too.")
    return craters


def read_catalogue(
    path: Path,
    columns: Sequence[str] = (),
    radius_km: float | None = None,
    option: str = "--columns",
) -> pd.DataFrame:
    """Return `lon`, `lat` and `diameter_km`, and any of `OPTIONAL_COLUMNS`.

    A crater counter's shapefile adds `marked`, which is 1 or 0, if any crater is marked.
    It must suit the body of `radius_km`. `option` is the flag that `columns` came from.
    """
    try:
        craters = _read(path, columns)
        stated_km = stated_radius_km(path)
        if radius_km and stated_km:
            check_body(path, stated_km, radius_km, "give files of one body")
        if radius_km := radius_km or stated_km:
            _check_sizes(craters, radius_km, path)
    except InputError as error:
        raise InputError(str(error).replace("--columns", option)) from None
    return craters


def _check_exists(path: Path) -> None:
    if not (path.is_file() or (path.suffix.lower() == ".gdb" and path.is_dir())):
        raise InputError(f"There is no catalogue at {path}: check the path.")


def stated_radius_km(path: Path) -> float | None:
    """Return the radius of the body that a catalogue says it is of."""
    _check_exists(path)
    reader: Any = _READERS.get(path.suffix.lower())
    ask = {read_craterstats: craterstats_radius_km, read_gis: gis_radius_km}.get(reader)
    return (ask(path) if ask else None) or record_of(path).get("radius_km")


def stated_outline(paths: Sequence[Path]) -> shapely.Geometry | None:
    """Return the ground that these catalogues were counted in, if every one of them says."""
    outlines = [
        craterstats_outline(path)
        if _READERS.get(path.suffix.lower()) is read_craterstats
        else outline_beside(path) or shapely.from_wkt(record_of(path).get("outline"))
        for path in paths
    ]
    return shapely.union_all(outlines) if outlines and all(outlines) else None


def _check_sizes(craters: pd.DataFrame, radius_km: float, path: Path) -> None:
    if craters.empty:
        return
    circles = as_circles(craters, radius_km)
    spread_km = np.linalg.norm(circles[:, :3] - circles[0, :3], axis=1).max()
    too_wide = craters.diameter_km.max() > np.pi * radius_km
    # The most cratered ground is covered about once. Metres taken for km cover it far more.
    cover = len(craters) * np.median(circles[:, 3]) ** 2 / (spread_km**2 or np.inf)
    if too_wide or (len(craters) >= 10 and cover > 200):
        room = body_name(radius_km) if too_wide else f"centres within {spread_km:.3g} km"
        raise InputError(
            f"{path} has craters of up to {craters.diameter_km.max():,.0f} km, too large for "
            f"{room}: {_IF_METRES}."
        )


def _read(path: Path, columns: Sequence[str]) -> pd.DataFrame:
    _check_exists(path)
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_BYTES / 1e9:g} GB: split it by region.")
    reader = _READERS.get(path.suffix.lower(), read_delimited)
    cells = reader(path, parse_names(columns))
    if cells.empty and record_of(path):  # a run of ours that found nothing
        return pd.DataFrame(columns=[*COLUMNS, "confidence"], dtype=float)
    if cells.empty:
        raise InputError(f"{path} holds no craters: give a catalogue with at least one row.")
    table = to_numbers(cells, path)
    if "lon_west" in table:
        table.insert(0, "lon", -table.pop("lon_west"))
    size = next(name for name in SIZES if name in table)
    table.insert(2, "diameter_km", table.pop(size) * SIZES[size])
    for name, (low, high) in _LIMITS.items():
        for row, value in table[name][~table[name].between(low, high)].items():
            raise InputError(
                f"{path}, row {row}: {name} is {'missing' if np.isnan(value) else f'{value:g}'}; "
                f"give a number from {low:g} to {high:g}, or remove the row"
                f"{f'; {_IF_METRES}' * (name == 'diameter_km' and value > high)}."
            )
    return table.assign(lon=wrap_longitude(table["lon"])).reset_index(drop=True)


def read_whole(path: Path, columns: Sequence[str] = ()) -> pd.DataFrame:
    """Return `read_catalogue`'s columns and, as text, any others of a table."""
    craters = read_catalogue(path, columns)
    reader = _READERS.get(path.suffix.lower(), read_delimited)
    if reader not in (read_delimited, read_workbook):
        return craters
    cells = reader(path, parse_names(columns), others=True).reset_index(drop=True)
    others = cells.drop(
        columns=[*COLUMNS, *SIZES, "lon_west", "east_west", "north_south", *OPTIONAL_COLUMNS],
        errors="ignore",
    )
    return craters.join(others)


def record_of(path: Path) -> dict[str, Any]:
    """Return what rimfinder recorded beside or in one of its own catalogues; else nothing."""
    beside = path.with_suffix(".json")
    if beside != path and beside.is_file():
        with beside.open("rb") as file:
            if b'"rimfinder catalogue"' in file.read(100):
                return read_record(beside, "catalogue")
    if (
        path.suffix.lower() in (".gpkg", ".geojson")
        and path.is_file()
        and (held := gis_record(path))
    ):
        check_format(held, "catalogue", path)
        return held
    return {}


def _read_npy(path: Path, named: dict[str, str]) -> pd.DataFrame:
    try:
        rows = np.load(path, allow_pickle=False).astype(float)
        return pd.DataFrame(rows, range(1, len(rows) + 1), ["lon", "lat", "radius_km"])
    except (ValueError, TypeError, EOFError, AttributeError, MemoryError):
        raise InputError(
            f"{path} is not an array of craters: give rows of longitude, latitude and radius in km."
        ) from None


_READERS: dict[str, Any] = {
    ".npy": _read_npy,
    **dict.fromkeys([".diam", ".scc"], read_craterstats),
    **dict.fromkeys([".gpkg", ".geojson", ".json", ".shp", ".gdb", ".zip"], read_gis),
    **dict.fromkeys([".xlsx", ".xlsm", ".ods"], read_workbook),
}
