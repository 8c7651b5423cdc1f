"""CSV files and spreadsheets, however they were typed and saved."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Sequence
from itertools import chain, islice, product
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd
import pyogrio
import pyogrio.raw

from ..errors import InputError
from .catalogue import OPTIONAL_COLUMNS
from .catalogue_columns import (
    candidates,
    choose_columns,
    direction_column,
    simple_name,
    with_direction,
    with_units,
)
from .gis_layers import GDAL_ERRORS, gdal_path

# Cells as people type them, to numbers: decimal commas, degree signs and hemisphere letters.

_LETTERS = {"lon": "EW", "lon_west": "WE", "lat": "NS"}  # of the positive and the negative side


def to_numbers(cells: pd.DataFrame, path: Path) -> pd.DataFrame:
    for side, name in (("east_west", "lon"), ("north_south", "lat")):
        letters = cells.pop(side).fillna("").astype(str).str.strip() if side in cells else None
        if letters is not None and name in cells and letters.str.fullmatch("(?i)[EWNS]?").all():
            text = cells[name].astype(str).str.strip()
            cells[name] = text + letters.where(text.str.match(r"\d"), "")  # a sign says it already
    texts = [cells[name] for name in cells if not pd.api.types.is_numeric_dtype(cells[name])]
    points = any(text.str.contains(".", regex=False).any() for text in texts)
    return pd.DataFrame({name: _column(cells[name], path, points=points) for name in cells})


def _column(cells: pd.Series, path: Path, *, points: bool) -> pd.Series:
    """`points` says whether any number in the file has a decimal point."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells.astype(float)
    text = cells.fillna("").str.strip().str.replace("\N{MINUS SIGN}", "-")
    sign: Any = 1
    if letters := _LETTERS.get(str(cells.name)):
        text, sign = _without_letters(text, letters)
    commas = text.str.contains(",", regex=False)
    # Beside decimal points, or always before three digits, either mark may be for thousands.
    thousands = points or (
        cells.name not in _LETTERS and text[commas].str.fullmatch(r"[1-9]\d{0,2},\d{3}").all()
    )
    numbers = pd.to_numeric(text if thousands else text.str.replace(",", "."), errors="coerce")
    optional = cells.name in OPTIONAL_COLUMNS
    for row, cell in cells[numbers.isna() & (text != "") & (commas | (not optional))].items():
        raise InputError(
            f"{path}, row {row}: {cells.name} is {cell[:40]!r}; give a plain number with a "
            "decimal point, or remove the row."
        )
    return sign * numbers.astype(float)


def _without_letters(text: pd.Series, letters: str) -> tuple[pd.Series, Any]:
    """Turn 40.5° S into 40.5 and -1. With a sign as well, or the wrong letter, it is left."""
    if not text.str.contains(f"(?i)[{letters}°º]").any():
        return text, 1
    letter, number = f"[{letters}]", r"\d+(?:[.,]\d*)?"
    pattern = rf"(?i)^(?:({letter})\s*({number})\s*[°º]?|({number})\s*[°º]?\s*({letter}))$"
    parts = text.str.extract(pattern)
    parts = parts.where(parts.notna(), "")  # the letter stands before the number, or after it
    side = (parts[0] + parts[3]).str.upper()
    bare = (parts[1] + parts[2]).where(side != "", text.str.replace(r"\s*[°º]$", "", regex=True))
    return bare, np.where(side == letters[1], -1, 1)


# CSV files, however they were saved.

_SEPARATORS = ",;\t| "
_HEAD_CHARACTERS = 50_000  # the header must lie within these
_BLANKS = " \t\xa0\x1a"
_SUMMARY = re.compile(
    r"\s*((grand |sub-?)?totals?|sum|mean|average|median|min(imum)?|max(imum)?|std|st\.? ?dev)\W*",
    re.IGNORECASE,
)


def open_text(path: Path) -> TextIO:
    with path.open("rb") as file:
        start = file.read(4)
    # Only ASCII headers and numbers are used, so a legacy code page does no harm.
    encoding = "utf-8-sig"
    if start in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        encoding = "utf-32"
    elif start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        encoding = "utf-16"
    elif start[1::2] == b"\0\0" or start[0::2] == b"\0\0":
        encoding = "utf-16-be" if start[0] == 0 else "utf-16-le"
    return path.open(encoding=encoding, errors="replace")


def _find_header(
    file: TextIO, recognised: Callable[[list[str]], int], path: Path
) -> tuple[list[str], str]:
    """Go to the line with the most `recognised` cells. Return those above, and its separator."""
    head = file.read(_HEAD_CHARACTERS)
    if "\0" in head:
        raise InputError(f"{path} is not a text file: save the catalogue as CSV.")
    if not head.strip():
        raise InputError(f"{path} is empty: give a catalogue with a header and some craters.")
    lines = head.split("\n")[:200]

    def merit(choice: tuple[int, str]) -> tuple[int, bool, bool, bool]:
        line, separator = lines[choice[0]], choice[1]
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        return (
            min(recognised(cells), 3),
            separator != " ",
            len(cells) >= 3,
            not line.startswith("#"),
        )

    skipped, separator = max(product(range(len(lines)), _SEPARATORS), key=merit)
    file.seek(0)
    return list(islice(file, skipped)), separator


def read_named(path: Path, names: Sequence[str]) -> pd.DataFrame:
    """Return whichever of these columns a table has, as text, indexed by their line."""
    wanted = {simple_name(name): name for name in names}

    def recognised(cells: list[str]) -> int:
        return sum(simple_name(cell) in wanted for cell in cells)

    with open_text(path) as file:
        above, separator = _find_header(file, recognised, path)
        reader = csv.reader(file, delimiter=separator, skipinitialspace=True, strict=True)
        rows = {}
        try:
            header = [simple_name(cell) for cell in next(reader)]
            for row in reader:
                if "".join(row).strip(_BLANKS):
                    _check_row(row, header)
                    rows[len(above) + reader.line_num] = row
        except csv.Error as error:
            raise _malformed(path, len(above) + reader.line_num, error) from None
    places = {name: header.index(cell) for cell, name in wanted.items() if cell in header}
    cells = {name: [row[k].strip() for row in rows.values()] for name, k in places.items()}
    return pd.DataFrame(cells, index=list(rows), dtype=str)


def _check_row(row: list[str], header: list[str]) -> None:
    if "".join(row[len(header) :]).strip():
        raise csv.Error("it has more cells than the header")
    if "".join(header[len(row) :]).strip():
        raise csv.Error("it has fewer cells than the header, and may be cut short")


def _malformed(path: Path, line: int, error: csv.Error) -> InputError:
    return InputError(f"{path}, row {line}: {error}; mend its separators and quotes.")


def _has_number(row: list[str], position: int) -> bool:
    """Tell a row whose first cell is `#12` or `#N/A` from a comment."""
    return position < len(row) and bool(
        re.fullmatch(r"\s*[-+]?[\d.,]+\s*°?\s*[NS]?\s*|#[A-Z].*", row[position])
    )


def read_delimited(path: Path, named: dict[str, str], *, others: bool = False) -> pd.DataFrame:
    """Return the chosen columns, and maybe the `others`, as text, indexed by their line."""
    with open_text(path) as file:
        return read_rows(file, path, named, others=others)


def read_rows(file: TextIO, path: Path, named: dict[str, str], *, others: bool) -> pd.DataFrame:
    def recognised(cells: list[str]) -> int:
        return sum(map(bool, candidates(cells, named).values()))

    remarks, separator = _find_header(file, recognised, path)
    skipped = len(remarks)
    reader = csv.reader(file, delimiter=separator, skipinitialspace=True, strict=True)
    rows, numbers = [], []
    try:
        header = next(reader)
        header = header[1:] if header[:1] == ["#"] and separator == " " else header
        filled = (row for row in reader if "".join(row).strip())
        first = [*islice(filled, 1)]
        if first and (joined := with_units(header, first[0], named)):
            header, first = joined, [*islice(filled, 1)]
        columns = choose_columns(header, named, path)
        sample = first[0][: len(header)] if first and not first[0][0].startswith("#") else []
        direction = direction_column(header, sample)
        for position, cell in enumerate(header if others else ()):
            if position not in columns.values() and cell.strip():
                columns.setdefault(cell.strip(), position)
        if direction is not None:
            columns["lon_direction"] = direction
        for row in chain(first, reader):
            if row and row[0].startswith("#") and not _has_number(row, columns["lat"]):
                remarks.append(separator.join(row))
                continue
            if not "".join(row).strip(_BLANKS):
                continue
            _check_row(row, header)
            if _SUMMARY.fullmatch(row[0]):
                raise InputError(
                    f"{path}, row {skipped + reader.line_num} is {row[0].strip()!r}, which sums up "
                    "the table and is no crater: remove the row."
                )
            rows.append([row[position] for position in columns.values()])
            numbers.append(skipped + reader.line_num)
    except csv.Error as error:
        raise _malformed(path, skipped + reader.line_num, error) from None
    cells = pd.DataFrame(rows, index=numbers, columns=list(columns), dtype=str)
    cells = with_direction(cells, remarks, named, path)
    if "lon_west" in cells and direction is not None:  # it would be false of what we write
        return cells.drop(columns=header[direction].strip(), errors="ignore")
    return cells


# Spreadsheets, read as the CSV file that their sheet of craters would make.


def read_workbook(path: Path, named: dict[str, str], *, others: bool = False) -> pd.DataFrame:
    try:
        with gdal_path(path) as plain:
            sheets = {name: _as_text(plain, name) for name in pyogrio.list_layers(plain)[:, 0]}
    except GDAL_ERRORS:
        raise InputError(
            f"{path} is truncated, or not a workbook: save it again, or as CSV."
        ) from None
    if not sheets:
        raise InputError(f"{path} is empty: give a catalogue.")
    tables = {}
    refusals = {}
    for name, text in sheets.items():
        try:
            tables[name] = read_rows(io.StringIO(text), path, named, others=others)
        except InputError as error:
            refusals[name] = error
    if not tables:
        fullest = max(sheets, key=lambda name: len(sheets[name]))
        raise refusals[fullest]
    for name, table in tables.items():
        if name.lower() == "craters" or len(tables) == 1:
            return table
    raise InputError(
        f"{path} has craters in {' and '.join(tables)}: call the sheet to read `craters`."
    )


def _as_text(path: Path, sheet: str) -> str:
    about, _, _, columns = pyogrio.raw.read(path, sheet, FIELD_TYPES="STRING")
    # GDAL takes the first row for a header if it looks like one, and else numbers the fields.
    header = [re.sub(r"^Field\d+$", "", name) for name in about["fields"]]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    if any(header):
        writer.writerow(header)
    writer.writerows(zip(*columns, strict=True))
    return text.getvalue()
