"""CSV files, however they were saved."""

import codecs
import csv
import re
from collections.abc import Callable, Sequence
from itertools import chain, islice, product
from pathlib import Path
from typing import TextIO

import pandas as pd

from ..errors import InputError
from .columns import candidates, choose_columns, simple_name, with_units
from .directions import direction_column, with_direction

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
