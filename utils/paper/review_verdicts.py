"""The files that reviewers save (docs/formats.md), and the rate that follows from them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ..data.catalogue import COLUMNS, as_circles
from ..data.catalogue_reading import read_catalogue
from ..data.catalogue_text import read_delimited
from ..errors import InputError
from ..geometry import Array
from ..runs.files import check_format

VERDICTS = ("crater", "not a crater", "unsure")
_TEXTS = ("format_version", "sample", "reviewer", "verdict")
_SAME_PLACE = 1e-3  # in crater radii: a spreadsheet may have rounded the numbers


def _read(path: Path) -> pd.DataFrame:
    craters = read_catalogue(path)[COLUMNS]
    cells = read_delimited(path, {}, others=True).rename(columns=str.lower)
    if not set(_TEXTS) <= set(cells):
        raise InputError(f"{path} holds no verdicts: give a file that the review page saved.")
    table = cells[list(_TEXTS)].fillna("").map(str.strip)
    versions = pd.to_numeric(table.format_version.str.replace(",", "."), errors="coerce")
    check_format({"format": "rimfinder review", "format_version": versions.max()}, "review", path)
    table["verdict"] = table.verdict.str.lower()
    unknown = table.verdict[~table.verdict.isin([*VERDICTS, ""])]
    if len(unknown):
        row, verdict = unknown.index[0], unknown.iloc[0]
        raise InputError(
            f"{path}, row {row}: the verdict is {verdict[:40]!r}; give {', '.join(VERDICTS)} "
            "or nothing."
        )
    if not table.verdict.isin(VERDICTS[:2]).any():
        raise InputError(f"{path} decides on no crater: judge some, and save it again.")
    table = table.reset_index(drop=True).join(craters)
    if table.reviewer.nunique() > 1 or table.duplicated(COLUMNS).any():
        raise InputError(f"{path} joins several reviews: give each as a file of its own.")
    return table.assign(reviewer=table.reviewer[0] or path.stem)


def read_verdicts(paths: Sequence[Path]) -> pd.DataFrame:
    """Return a row for each reviewer and crater."""
    tables: list[pd.DataFrame] = []
    for path, table in zip(paths, map(_read, paths), strict=True):
        if any(table.reviewer[0] == other.reviewer[0] for other in tables):
            raise InputError(f"{path} is {table.reviewer[0]}'s second file: give only the last.")
        if tables:
            if set(table["sample"]) != set(tables[0]["sample"]):
                raise InputError(
                    f"{path} is of another sample than {paths[0]}: tally each sample by itself."
                )
            # A spreadsheet may have rounded the positions, so all take those of the first file.
            rows = rows_in(tables[0], table, str(paths[0]))
            table[COLUMNS] = tables[0][COLUMNS].to_numpy()[rows]
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def false_positive_rates(verdicts: pd.DataFrame) -> pd.DataFrame:
    """Return each reviewer's counts, and the share rejected of the craters that they decided on."""
    counts = pd.crosstab(verdicts.reviewer, verdicts.verdict.replace("", "not judged"))
    counts = counts.reindex(columns=[*VERDICTS, "not judged"], fill_value=0)
    return counts.assign(rate=counts["not a crater"] / (counts["crater"] + counts["not a crater"]))


def rejected(verdicts: pd.DataFrame) -> pd.DataFrame:
    """Return the craters that more than half of those who judged them rejected."""
    judged = verdicts[verdicts.verdict != ""]
    shares = judged.assign(share=judged.verdict == "not a crater").groupby(COLUMNS).share.mean()
    return shares[shares > 0.5].reset_index()


def rows_in(catalogue: pd.DataFrame, judged: pd.DataFrame, name: str) -> Array:
    """Return where each judged crater stands in the catalogue that it was drawn from."""
    wanted = as_circles(judged, 2000)  # any radius will do, to tell places apart
    distances, rows = cKDTree(as_circles(catalogue, 2000)).query(wanted)
    if absent := int((distances > np.maximum(_SAME_PLACE * wanted[:, 3], 1e-4)).sum()):
        raise InputError(
            f"{absent} verdicts are on craters that {name} lacks: use the catalogue that the "
            "review page was made from."
        )
    return rows
