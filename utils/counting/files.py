"""The files of the units: `.scc` files for Craterstats, and shapefiles for crater counters."""

import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ..data.catalogue import COLUMNS
from ..data.craterstats_writing import completeness_comments, scc_text
from .ages import Method
from .results import Result
from .shapefiles import ProjectMap, write_pair
from .source import Source
from .tally import Count

_DEVICES = r"(?i)(con|prn|aux|nul|com\d|lpt\d)"  # which Windows takes for no file


def file_names(units: Iterable[str]) -> list[str]:
    """Return names that are distinct, and safe in any folder and on a command line."""
    names: dict[str, str] = {}
    for unit in units:
        stem = re.sub(r"\W+", "_", unit).strip("_")[:50] or "unit"
        # Craterstats finds the outline by replacing every CRATER in the name.
        stem = re.sub("CRATER|AREA", lambda word: word[0].lower(), stem)
        name, number = stem, 1
        while name.casefold() in names or re.fullmatch(_DEVICES, name):
            name = f"{stem}_{(number := number + 1)}"
        names[name.casefold()] = name
    return list(names.values())


def write_units(
    results: Sequence[Result], source: Source, project: ProjectMap | None, folder: Path
) -> None:
    (folder / "centred").mkdir(parents=True, exist_ok=True)
    for result in results:
        count, name = result.count, result.file
        if not isinstance(count, Count):
            continue
        comments = [f"# Craters with {source.threshold}."] if count.min_confidence else []
        if count.complete and source.is_stated:
            comments += completeness_comments(*count.complete)
        text = _scc(count, count.craters, comments, outlined=True)
        (folder / f"{name}.scc").write_text(text, encoding="utf-8")
        if result.methods and count.is_centred:
            text = file_to_date(result.methods[0])
            (folder / f"centred/{name}.scc").write_text(text, encoding="utf-8")
        write_pair(count, source.threshold, folder / name, project)


def file_to_date(method: Method) -> str:
    """Return the text of an `.scc` file with only what Craterstats needs for an age."""
    comments = ["# It holds the craters that date the unit, and no outline."]
    return _scc(method.count, method.craters, comments, outlined=False)


def _scc(count: Count, craters: np.recarray, comments: list[str], *, outlined: bool) -> str:
    finished = count.finished
    author = "read by" if finished and not finished.is_ours else "by"
    lines = [f"# Crater count {author} rimfinder, of the unit {json.dumps(count.unit)}.", *comments]
    for number in np.unique(craters.cluster[craters.cluster > 0]):
        rows = " ".join(map(str, np.flatnonzero(craters.cluster == number) + 1))
        lines.append(f"# Chain or cluster {number} holds the craters in rows {rows}.")
    if finished and finished.is_buffered:
        lines.append(f"Perimeter = {count.perimeter_km:f} <km>")
    return scc_text(
        {name: craters[name] for name in (*COLUMNS, "fraction")},
        count.ground.rings if outlined else [],
        radius_km=count.ground.radius_km,
        area_km2=count.area_km2,
        comments=lines,
        name=count.unit,
        way_round_km=count.perimeter_km,
    )
