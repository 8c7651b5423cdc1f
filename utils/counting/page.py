"""`counts.html`: the units on a map, with their plots. Its markup and script are in page/."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..data.catalogue import COLUMNS
from ..geometry import Array
from ..geometry.outline import in_outline, polygons_of, region_around
from ..pages.backdrop import Backdrop
from ..pages.charts import rings_on
from ..pages.html import columns_of, made_at, write_page
from ..runs.command_line import flags_of
from ..runs.tool_settings import Counting
from .ages import command
from .edits import Edits
from .edits_file import edits_header
from .figures import MAP_OF_ALL, figure_name
from .production import Production
from .ranges import EQUILIBRIUM
from .results import Result
from .shown import middle_of, shades_of, surfaces_of
from .source import Source
from .tally import Count

_TEMPLATE = Path(__file__).parent / "page/counts.html"
_FILES = ("catalogue", "area", "terrain")
_LEAST_SHADED = 4  # fewer units are labelled with their ages, and need no colours


@dataclass(frozen=True)
class Heading:
    """What holds for every unit."""

    title: str
    remarks: Sequence[str]
    abbreviation: str | None  # of the chronology, for the commands; None if the body has none
    chronology: str | None = None  # None unless ages were asked for
    production: Production | None = None  # None unless Craterstats gave ages


def write_counts_page(
    results: Sequence[Result],
    table: pd.DataFrame,
    heading: Heading,
    unedited: Source,
    edits: Edits,
    backdrop: Backdrop,
    settings: Counting,
    path: Path,
) -> None:
    """The page gets the craters and the ground as they were, so that any edit can be taken back."""

    def figure_of(file: str) -> str | None:
        name = f"figures/{figure_name(file, heading.abbreviation)}"
        return name if (path.parent / name).exists() else None

    counts = [result.count for result in results if isinstance(result.count, Count)]
    rows = json.loads(table.to_json(orient="records", double_precision=15))
    units = []
    for result, row in zip(results, rows, strict=True):
        unit = {"row": row, "notes": result.notes, "plot": result.plot and f"plots/{result.plot}"}
        if isinstance(result.count, Count):
            ground = _ground_before(edits, result.count, result.unit.outline, unedited)
            unit["rings"] = rings_on(backdrop.chart, ground)
            unit |= _members(result.count) | _dating(result, heading)
            label_px = backdrop.chart.to_pixels(*middle_of(result.count.ground))
            unit["label"] = np.round(label_px, 1).tolist()
            unit["figure"] = figure_of(result.file)
        units.append(unit)
    whole = shapely.union_all([count.ground.outline for count in counts])
    ages_ga = [row["age_ga"] for row in rows if row.get("age_ga")]
    applied = [edit.written for edit in edits.edits]
    data = {
        "title": heading.title,
        "region": "The whole picture" if backdrop.is_placeless else str(region_around(whole)),
        "remarks": heading.remarks,
        "shades": shades_of(ages_ga) if len(ages_ga) >= _LEAST_SHADED else [],
        "figure": figure_of(MAP_OF_ALL),
        "equilibrium": EQUILIBRIUM,
        **_reasons(unedited, settings),
        "craters": columns_of(_craters(counts, unedited, edits)),
        "units": units,
        "edits": edits_header(unedited.record, unedited.radius_km) | {"applied": applied},
        "made_at": made_at(path),
        "is_finished": any(count.finished for count in counts),
        **_command(settings, heading),
    }
    write_page(_TEMPLATE, path, data=data, backdrop=backdrop.as_json())


def _ground_before(
    edits: Edits, count: Count, drawn: shapely.Geometry, source: Source
) -> shapely.Geometry:
    if not drawn.intersects(edits.left_out):
        return count.ground.outline
    lost, covered = drawn & edits.left_out, source.coverage.ground
    lost = polygons_of(lost if covered is None else lost & covered)
    # The slight growth closes the cracks that rounding leaves between the two.
    return polygons_of(count.ground.outline | lost.buffer(1e-9, join_style="mitre"))


def _members(count: Count) -> dict[str, Any]:
    craters = count.candidates
    can_date = in_outline(count.ground.outline, craters.lon, craters.lat) | (not count.is_centred)
    return {
        "rows": craters.row.tolist(),
        "fractions": craters.fraction.round(4).tolist(),
        "can_date": can_date.astype(int).tolist(),
    }


def _reasons(source: Source, settings: Counting) -> dict[str, Any]:
    """Return what the page needs to say why a crater is doubtful, or too small to count."""
    threshold, is_inclusive = source.threshold, settings.convention == "complete"
    scores = {
        "is_calibrated": bool(source.record.get("calibration")),
        "has_two": bool(source.record.get("complete_count_confidence")),
        "complete_under_km": 1e9 if is_inclusive else threshold.small_km,
    }
    is_surveys_limit = source.record and not settings.complete_from_km
    founded_km = threshold.founded_from_km if is_surveys_limit else None
    return {"scores": scores, "founded_from_km": founded_km}


def _dating(result: Result, heading: Heading) -> dict[str, Any]:
    """Without a chronology, a range has only its sizes."""
    ranges: list[dict[str, Any]] = [{"sizes_km": method.sizes} for method in result.methods]
    surfaces = surfaces_of(result, heading.production) if heading.production else []
    for one, surface in zip(ranges, surfaces, strict=False):
        one |= {"span": str(surface.span), "rows": surface.rows}
        one["bounds"] = [_points(bound) for bound in surface.bounds]
        if surface.age and surface.isochron is not None:
            one |= {"age_ga": surface.age.ga, "isochron": _points(surface.isochron)}
    if not result.fits:
        return {"ranges": ranges}
    chronology = heading.abbreviation or "CHRONOLOGY"
    return {"ranges": ranges, "command": command(result.fits, result.file, chronology)}


def _points(line: Array) -> list[list[float]]:
    return [[float(f"{value:.4g}") for value in point] for point in line]


def _craters(counts: Sequence[Count], source: Source, edits: Edits) -> pd.DataFrame:
    """Return those that touch a unit or answer to an edit, largest first."""
    craters, threshold = source.craters, source.threshold
    is_shown = in_outline(edits.left_out, craters.lon, craters.lat)
    is_shown[list(edits.taken)] = True
    is_clustered = np.zeros(len(craters), bool)
    for count in counts:
        touching = (count.with_clusters or count).candidates
        listed = touching[touching.row >= 0]
        is_shown[listed.row] = True
        is_clustered[listed.row[listed.cluster > 0]] = True
    is_marked = craters.marked & (not counts[0].count_marked)
    table = pd.DataFrame({name: craters[name] for name in ("row", *COLUMNS)}).assign(
        is_sure=(~((craters.confidence < counts[0].min_confidence) | is_marked)).astype(int),
        is_clustered=is_clustered.astype(int),
        score=threshold.unshifted(craters),
        cut=threshold.cuts(craters.diameter_km),
    )
    return table[is_shown].sort_values("diameter_km", ascending=False, kind="stable")


def _command(settings: Counting, heading: Heading) -> dict[str, Any]:
    """Return what the page needs to word this count's command again, with its own edits."""

    def from_page(path: Path) -> str:
        """Files that lie together with the count may be moved together with it."""
        path, out = path.resolve(), settings.out.resolve()
        is_near = path.is_relative_to(out.parent)
        return Path(os.path.relpath(path, out) if is_near else path).as_posix()

    files = {f"--{name}": getattr(settings, name) for name in ("area", "terrain")}
    flags = flags_of(settings, leave_out=(*_FILES, "out", "edits", "overwrite"))
    if heading.abbreviation and not settings.chronology:
        flags += ["--chronology", heading.abbreviation]
    return {
        "catalogues": [from_page(path) for path in settings.catalogue],
        "files": {flag: from_page(path) for flag, path in files.items() if path},
        "flags": flags,
    }
