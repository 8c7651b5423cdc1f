"""The one catalogue reader. A catalogue is a DataFrame with `lon`, `lat` and `diameter_km`."""

import codecs
import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from .._errors import InputError
from ..geometry._sphere import wrap_longitude

COLUMNS = ["lon", "lat", "diameter_km"]

# Headers in lower case, without punctuation.
_HEADERS = {
    "lon": ("lon", "long", "lone", "longitude", "loncircimg", "longitudecircleimage"),
    "lat": ("lat", "latitude", "latcircimg", "latitudecircleimage"),
    "diameter_km": ("diameterkm", "diamkm", "diamcircimg", "diamcircleimage"),
    "confidence": ("confidence",),
    "depth_m": ("depthm",),
}
_LIMITS = {"lon": (-360, 360), "lat": (-90, 90), "diameter_km": (1e-6, 20_000)}
_MAX_TITLE_LINES = 20


def empty_catalogue() -> pd.DataFrame:
    return pd.DataFrame(columns=COLUMNS, dtype=float)


def read_catalogues(paths: Iterable[Path]) -> pd.DataFrame:
    """Join catalogues end to end, as the paper joins Head's and Povilaitis's."""
    tables = [read_catalogue(path)[COLUMNS] for path in paths]
    return pd.concat(tables, ignore_index=True) if tables else empty_catalogue()


def read_catalogue(path: Path) -> pd.DataFrame:
    """Read a CSV file, or the paper's `.npy`. A row that cannot be read is an error."""
    if not path.is_file():
        raise InputError(f"There is no catalogue at {path}: check the path (see docs/data.md).")
    table = _read_npy(path) if path.suffix.lower() == ".npy" else _read_csv(path)
    if table.empty:
        raise InputError(f"{path} holds no craters: give a catalogue with at least one row.")
    for name, (low, high) in _LIMITS.items():
        wrong = table[name][~table[name].between(low, high)]
        if len(wrong):
            value = "missing" if np.isnan(wrong.iloc[0]) else f"{wrong.iloc[0]:g}"
            raise InputError(
                f"{path}, row {wrong.index[0]}: {name} is {value}; "
                f"give a number from {low:g} to {high:g}, or remove the row."
            )
    return table.assign(lon=wrap_longitude(table["lon"])).reset_index(drop=True)


def _read_npy(path: Path) -> pd.DataFrame:
    try:
        rows = np.load(path, allow_pickle=False) * [1.0, 1.0, 2.0]
        return pd.DataFrame(rows, columns=COLUMNS, index=range(1, len(rows) + 1))
    except (ValueError, TypeError, EOFError):
        raise InputError(
            f"{path} is not an array of craters: give rows of longitude, latitude and radius in km."
        ) from None


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    # Only ASCII headers and numbers are used, so a legacy code page does no harm.
    return content.decode("utf-8-sig", errors="replace")


def _find_columns(header: list[str]) -> dict[str, list[int]]:
    names = [re.sub("[^a-z0-9]", "", cell.lower()) for cell in header]
    return {
        column: [index for index, name in enumerate(names) if name in known]
        for column, known in _HEADERS.items()
        if set(names) & set(known)
    }


def _find_header(text: str, path: Path) -> tuple[int, str]:
    """Return how many lines precede the header, and the separator."""
    for number, line in enumerate(text[:20_000].split("\n")[:_MAX_TITLE_LINES]):
        for separator in ",;\t|":
            if set(COLUMNS) <= set(_find_columns(line.split(separator))):
                return number, separator
    cause = "has no header that rimfinder knows" if text.strip() else "is empty"
    raise InputError(f"{path} {cause}: give a CSV file with the columns lon, lat and diameter_km.")


def _read_csv(path: Path) -> pd.DataFrame:
    text = re.sub("\r+\n?", "\n", _decode(path.read_bytes()))
    skipped, separator = _find_header(text, path)
    reader = csv.reader(
        io.StringIO(text.split("\n", skipped)[-1]), delimiter=separator, strict=True
    )
    rows = {}
    try:
        header = next(reader)
        columns = _find_columns(header)
        for row in reader:
            if "".join(row[len(header) :]).strip():
                raise csv.Error("it has more cells than the header")
            if "".join(row).strip() and not row[0].startswith("#"):
                row += [""] * len(header)
                rows[skipped + reader.line_num] = [row[found[0]] for found in columns.values()]
    except csv.Error as error:
        where = f"{path}, row {skipped + reader.line_num}"
        raise InputError(f"{where}: {error}; mend its separators and quotes.") from None
    for name, found in columns.items():
        if len(found) > 1:
            raise InputError(
                f"{path}: both {header[found[0]]!r} and {header[found[1]]!r} could be {name}; "
                "rename one."
            )
    cells = pd.DataFrame(list(rows.values()), index=list(rows), columns=list(columns), dtype=str)
    return pd.DataFrame({name: _numbers(cells[name], path, separator) for name in cells})


def _numbers(cells: pd.Series, path: Path, separator: str) -> pd.Series:
    text = cells.str.strip().str.replace("\N{MINUS SIGN}", "-")
    if separator != ",":
        text = text.str.replace(",", ".")
    numbers = pd.to_numeric(text, errors="coerce").astype(float)
    wrong = cells[numbers.isna() & (text != "")]
    if len(wrong) and cells.name in COLUMNS:
        raise InputError(
            f"{path}, row {wrong.index[0]}: {cells.name} is {wrong.iloc[0][:40]!r}; "
            "give a plain number, or remove the row."
        )
    return numbers
