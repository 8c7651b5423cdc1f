"""Whether a table says that its longitudes run west, in a column or in a remark."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from ..errors import InputError
from ..geometry import names_planetographic, planetographic_warning
from ..notes import note

_DIRECTION = r"lon(g|gitude)?s?[\W_]*(dir(ection)?|convention|sense|system)"
_DIRECTION_HEADERS = rf"(?i)coord\w*[\W_]*sy|{_DIRECTION}|positive[\W_]*lon"
# As in "+West", "PositiveWest", "west-positive" and "lon_dir = W".
_SAYS_WEST = (
    r"(?i)\+w(est)?\b|positive[ _-]?(to the )?west|west(ward)?[ _-]?positive"
    rf"|{_DIRECTION}[\W_]+w(est)?\b"
)
# As in "west longitudes" and "lon: 0-360 W", but not "west of" or "westernmost".
_MAY_SAY_WEST = r"(?i)(?<![a-z])(w|west|westwards?)(?![a-z]| of)"
_NAME_IT = "give --columns lon_west=NAME if they run west, or lon=NAME if they run east"


def direction_column(header: Sequence[str], first_row: Sequence[object]) -> int | None:
    """Return the position of a column that says which way longitudes run."""
    # A column that starts by saying east may go on to say west.
    as_west = [re.sub("(?i)east", "west", str(cell)) for cell in first_row]
    saying = [k for k, cell in enumerate(as_west) if re.search(_SAYS_WEST, cell)]
    named = [k for k, name in enumerate(header) if re.search(_DIRECTION_HEADERS, name)]
    return next(iter(saying + named), None)


def with_direction(
    cells: pd.DataFrame, remarks: Iterable[str], named: dict[str, str], path: Path
) -> pd.DataFrame:
    """Rename `lon` as `lon_west` if the file says so. A column `lon_direction` is used up."""
    by_column = "lon_direction" in cells and _column_says_west(cells.pop("lon_direction"), path)
    if "lon" not in cells or not (by_column or _remarks_say_west(remarks, named, path)):
        return cells
    note(f"{path.name} says that its longitudes run west. Results are in degrees east.")
    return cells.rename(columns={"lon": "lon_west"})


def _column_says_west(column: pd.Series, path: Path) -> bool:
    words = column.fillna("").astype(str).str.strip().drop_duplicates()
    words = words[words != ""]
    if any(map(names_planetographic, words)):
        note(planetographic_warning(path.name))
    west = words.str.contains(r"(?i)west|\bw\b")
    if west.any() and not west.all():
        raise InputError(
            f"{path} says that longitudes run west in row {west.idxmax()}, but not in row "
            f"{west.idxmin()}: split it into a file of lon and a file of lon_west."
        )
    return bool(west.any())


def _remarks_say_west(remarks: Iterable[str], named: dict[str, str], path: Path) -> bool:
    """Only a set phrase is obeyed. Other words may mean the opposite, so the user must decide."""
    doubtful = []
    for remark in remarks:
        says_west = re.search(_SAYS_WEST, remark)
        names_east = re.search(r"(?i)(?<!l)east", remark)
        if says_west and not names_east and not re.search(r"(?i)\b(not|convert\w*)\b", remark):
            return True
        # Edges and conventions such as "east positive, west negative" name both sides.
        hints = re.search(r"(?i)(?<![a-z])lon", remark) and re.search(_MAY_SAY_WEST, remark)
        if says_west or (hints and not names_east):
            doubtful.append(remark.strip())
    if doubtful and "lon" not in named:
        raise InputError(f"{path} says {doubtful[0][:80]!r} of its longitudes: {_NAME_IT}.")
    return False
