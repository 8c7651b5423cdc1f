"""Which of a file's columns hold the position and the size, and which way longitudes run."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from ..errors import InputError
from ..geometry.crs import names_planetographic, planetographic_warning
from ..notes import note
from .catalogue import OPTIONAL_COLUMNS

# What each size is multiplied by to give a diameter in km, in order of preference.
SIZES = {"diameter_km": 1, "radius_km": 2, "diameter_m": 0.001, "radius_m": 0.002}

# Headers in lower case, without punctuation. A shapefile cuts names to ten letters.
_HEADERS = {
    "lon": r"(lon|long|longitude)(e|east)?(deg|degrees)?(e|east)?|loncircimg|longitudecircleimage",
    "lon_west": r"lon(g|gitude)?(deg|degrees)?w(est)?(deg|degrees)?|w(est)?lon(g|gitude)?",
    "lat": r"(lat|latitude)n?(deg|degrees)?n?|latcircimg|latitudecircleimage",
    "diameter_km": r"(d|diam|diameter)km|diameterk|diamcircimg|diamcircleimage",
    "radius_km": r"(r|rad|radius)km",
    "diameter_m": r"(diam|diameter)m",
    "radius_m": r"(rad|radius)m",
    "east_west": r"e(ast)?w(est)?",  # hemisphere letters, in columns of their own
    "north_south": r"n(orth)?s(outh)?",
    **{name: name.replace("_", "") for name in OPTIONAL_COLUMNS},
}
_MORE = ["east_west", "north_south", *OPTIONAL_COLUMNS]
# Tried only if none of those is there.
_OTHER_HEADERS = {
    "lon": r"xcoord|(cent|center|centre|c)(lon|long|longitude)(deg)?|eastlongitude",
    "lat": r"ycoord|(cent|center|centre|c)(lat|latitude)(deg)?",
}
_UNITS = {
    "km": r"km|kilomet(er|re)s?",
    "m": r"m|met(er|re)s?",
    "deg": r"(dd|deg|degrees?|decimaldegrees)?(e|n|east|north)?",
    "degW": r"(deg|degrees?)?(w|west)",
}


def simple_name(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def parse_names(words: Sequence[str]) -> dict[str, str]:
    """Read `--columns lon=X lat=Y radius_m=R`."""
    named = dict(word.partition("=")[::2] for word in words)
    if not set(named) <= set(_HEADERS) or not all(named.values()) or len(named.keys() & SIZES) > 1:
        raise InputError(
            f"Setting columns cannot be {' '.join(words)}: give words like lon=X, for lon, lat "
            f"and one of {', '.join(SIZES)}."
        )
    return named


def candidates(
    header: Sequence[str], named: dict[str, str], *, guess: bool = True
) -> dict[str, list[int]]:
    """Return the positions in `header` that could hold each quantity."""
    simple = [simple_name(cell) for cell in header]
    found = {}
    for quantity, pattern in _HEADERS.items():
        if quantity in named:
            exact = [i for i, cell in enumerate(header) if cell.strip() == named[quantity]]
            loose = [i for i, cell in enumerate(simple) if cell == simple_name(named[quantity])]
            found[quantity] = exact or loose
        else:
            found[quantity] = [i for i, cell in enumerate(simple) if re.fullmatch(pattern, cell)]
    for quantity, pattern in _OTHER_HEADERS.items() if guess else ():
        settled = found[quantity] or quantity in named or (quantity == "lon" and found["lon_west"])
        if not settled:
            found[quantity] = [i for i, cell in enumerate(simple) if re.fullmatch(pattern, cell)]
    return found


def with_units(
    header: Sequence[str], row: Sequence[str], named: dict[str, str]
) -> list[str] | None:
    """If `row` gives the columns' units, return the header with them."""
    words = [
        next((unit for unit, text in _UNITS.items() if re.fullmatch(text, simple_name(cell))), cell)
        for cell in row
    ]
    if not {"km", "m"} & set(words) or any(re.match(r"\s*[-+]?\.?\d", cell) for cell in row):
        return None
    meant = {k: name for name, places in candidates(header, named).items() for k in places}
    joined = list(header)
    for k, (cell, unit) in enumerate(zip(header, words, strict=False)):
        # A header that the unit contradicts gets both, and so is refused.
        if (
            meant.get(k) not in named
            and unit != "deg"
            and not meant.get(k, "").endswith(f"_{unit}")
            and meant.get(k)
            not in ("confidence", "confidence_complete", "azimuth_deg", "slope_deg")
        ):
            joined[k] = f"{cell} ({unit})"
    return joined


def choose_columns(header: Sequence[str], named: dict[str, str], path: Path) -> dict[str, int]:
    """Return the positions of a longitude, lat, one of `SIZES`, and any optional columns."""
    found = candidates(header, named)
    sizes = [size for size in SIZES if size in named] + [size for size in SIZES if found[size]]
    size = sizes[0] if sizes else "diameter_km"
    listed = ", ".join(repr(cell[:20]) for cell in header[:8])
    lon = "lon_west" if "lon_west" in named or (found["lon_west"] and not found["lon"]) else "lon"
    for quantity in (lon, "lat", size, *named):
        if not found[quantity]:
            wanted = named.get(quantity, "a size with its unit" if quantity == size else quantity)
            raise InputError(
                f"{path} has no column for {wanted} among {listed}: name the columns, as in "
                f"--columns lon=X lat=Y diameter_km=D (or {', '.join(list(SIZES)[1:])})."
            )
    chosen = {q: found[q] for q in (lon, "lat", size, *_MORE) if found[q]}
    for quantity, (first, *others) in chosen.items():
        if others:
            raise InputError(
                f"{path}: both {header[first]!r} and {header[others[0]]!r} could be {quantity}; "
                f"choose with --columns {quantity}=NAME."
            )
    if names_planetographic(header[chosen["lat"][0]]):
        note(planetographic_warning(path.name))
    return {quantity: positions[0] for quantity, positions in chosen.items()}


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
