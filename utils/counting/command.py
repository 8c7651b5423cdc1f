"""A catalogue and outlines to counts and ages, in one call."""

import inspect
import os
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import shapely

from ..data.catalogue_placeless import NO_BODY_KM, is_placeless
from ..data.catalogue_reading import stated_radius_km
from ..data.craterstats_reading import FinishedCount, read_finished
from ..data.gis_craters import partner_of
from ..data.gis_units import Unit, read_units, units_crs, units_radius_km
from ..data.gis_writing import units_to_geopackage
from ..errors import InputError
from ..geometry import Region
from ..geometry.outline import outline_of_regions
from ..notes import note, number_of
from ..runs.command_line import run_script, takes_settings
from ..runs.output import OutputFolder
from ..runs.settings import body_radius_km
from ..runs.tool_settings import Counting
from .ages import body_of, choose_methods, radius_in_chronology
from .clusters import with_clusters_marked, without_clusters
from .coverage import without_margins
from .dating import HOW_TO_GET_IT, Craterstats
from .doubts import with_doubts
from .edits import Edits, read_edits
from .edits_file import copy_edits
from .figures import write_figures
from .files import file_names, write_units
from .judging import with_ages
from .methods import methods_text
from .page import Heading, write_counts_page
from .remarks import ages_in_words, first_unit_notes, remarks_on, what_ranges_include
from .results import Result
from .shapefiles import project_map
from .source import Source, read_source
from .tally import Count, Uncounted, count_finished
from .terrain import backdrop_for

_Name = str | os.PathLike[str]


def count_craters(
    catalogue: _Name | Sequence[_Name],
    area: _Name | None = None,
    *,
    out: _Name | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Count a catalogue's craters in each unit of a file of outlines.

    With no `out`, no file is kept. Ages need a `chronology`, and `craterstats` on the PATH.

    Returns
    -------
    pandas.DataFrame
        The table of `counts.csv`, with a row for each unit: `unit`, `area_km2`, `craters`, the
        densities N(D) and their errors (such as `n5_per_km2`), and `notes`. With a `chronology`
        it also has the 95% range of each age, from `age_low_ga` to `age_high_ga`, in billions of
        years. `age_ga` is Craterstats's age, or NaN where no single age can be believed.

    Raises
    ------
    InputError
        If a file or an argument cannot be used. The message gives the remedy.

    Examples
    --------
    >>> counts = count_craters("outputs/moon/craters.csv", "units.gpkg", chronology="MoonNeukum83")
    >>> ages = counts[["unit", "age_low_ga", "age_high_ga", "age_ga", "notes"]]
    """
    inspect.signature(count_craters).bind(catalogue, area, **options)
    paths = [catalogue] if isinstance(catalogue, str | os.PathLike) else list(catalogue)
    with tempfile.TemporaryDirectory(prefix="rimfinder-") as scratch:
        options |= dict(catalogue=paths, area=area, out=scratch if out is None else out)
        return count(Counting(**options), write=out is not None)


takes_settings(count_craters, Counting)


def count(settings: Counting, *, write: bool = True) -> pd.DataFrame:
    paths = [partner_of(path, "area", "crater") or path for path in settings.catalogue]
    areas = [settings.area] if settings.area else []
    for path in (*paths, *areas):
        if path.resolve().is_relative_to(settings.out.resolve() / "units"):
            raise InputError(f"The results would replace {path}: choose another --out.")
    unedited = read_source(paths, _radius_km(paths, settings), settings)
    edits = read_edits(settings.edits, unedited) if settings.edits else Edits()
    source = edits.applied_to(unedited)
    units, remarks = _units(source, settings)
    remarks += edits.remarks(units, source.radius_km)
    results = _count_units(units, source, edits, paths, settings)
    craterstats = None
    if settings.chronology:
        craterstats = Craterstats.on_path(settings.chronology, source.radius_km)
    if craterstats:
        results = with_ages(results, source.number_error, craterstats)
    production = craterstats.production if craterstats else None
    results = [with_doubts(result, source, production) for result in results]

    body, on_ages = body_of(source.radius_km), _on_ages(source, settings, craterstats)
    heading = Heading(
        title=" in ".join([", ".join(path.name for path in paths), *(one.name for one in areas)]),
        remarks=[*remarks, *remarks_on(results, source, settings), on_ages],
        abbreviation=body.chronology if body else None,
        chronology=settings.chronology,
    )
    if craterstats:
        heading = replace(
            heading,
            abbreviation=craterstats.abbreviation,
            chronology=craterstats.chronology,
            production=production,
        )
    table = pd.DataFrame([one.row(settings.diameters_km, heading.chronology) for one in results])

    confidence = source.threshold.confidence
    if write:
        inputs = {"catalogue": paths, "area": settings.area, "edits": settings.edits}
        facts = {"min_confidence": confidence}
        grounds = [one.count.ground.outline for one in results if isinstance(one.count, Count)]
        backdrop = backdrop_for(shapely.union_all(grounds), source, settings)
        with OutputFolder(settings, [count], inputs, facts).claim() as out:
            map_crs = units_crs(settings.area, settings.layer) if settings.area else None
            project = project_map(source, map_crs)
            write_units(results, source, project, out / "units")
            if craterstats and settings.plots:
                results = _with_plots(results, craterstats, out / "plots")
                write_figures(results, craterstats, backdrop, out / "figures")
            page = out / "counts.html"
            write_counts_page(results, table, heading, unedited, edits, backdrop, settings, page)
            outlines = [unit.outline for unit in units]
            units_to_geopackage(table, outlines, source.radius_km, out / "counts.gpkg")
            text = methods_text(results, source, edits, settings, craterstats)
            (out / "methods.md").write_text(text, encoding="utf-8")
            _write_csv(table, out / "counts.csv")
        if settings.edits:
            copy_edits(settings.edits, settings.out)
    for line in (*heading.remarks, *first_unit_notes(results)):
        note(line)
    trusted_km = source.coverage.sizes.low_km if source.is_stated else None
    table = table.drop(columns="file")
    table.attrs = {"min_confidence": confidence, "trusted_diameter_km": trusted_km}
    table.attrs |= {"count_error": source.number_error, "ages_in_words": ages_in_words(results)}
    return table


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    # A spreadsheet would run a name that starts like a formula.
    as_text = table.unit.str.replace(r"^(?=[=+\-@\t\r])", "'", regex=True)
    # A name is quoted only for the characters that end our lines, so both must.
    table.assign(unit=as_text).to_csv(path, index=False, lineterminator="\r\n")


def _units(source: Source, settings: Counting) -> tuple[list[Unit], list[str]]:
    """Return the units, and remarks on them. With no map, a survey's ground is one unit."""
    record = source.record
    if settings.area and is_placeless(record):
        raise InputError("The picture has no place, so it is counted whole: leave out --area.")
    if settings.area:
        fields = settings.name_field, settings.layer, settings.range_field
        return read_units(settings.area, source.radius_km, *fields)
    if not record:
        raise InputError("Only a survey knows its own ground: give the outlines with --area.")
    boxes = outline_of_regions([Region(*edges) for edges in record["regions"]])
    outline = shapely.from_wkt(record.get("outline")) or without_margins(boxes, source.gaps)
    return [Unit("all", outline)], []


def _radius_km(paths: Sequence[Path], settings: Counting) -> float:
    stated_km = [*map(stated_radius_km, paths)]
    if settings.area:
        stated_km.append(units_radius_km(settings.area, settings.layer))
    if settings.chronology and stated_km[0] == NO_BODY_KM and not body_radius_km(settings):
        return radius_in_chronology(settings.chronology)
    if not (radius_km := next(filter(None, [body_radius_km(settings), *stated_km]), None)):
        raise InputError("Neither file says which body it is of: give --body or --radius-km.")
    return radius_km


def _finished(paths: Sequence[Path], area: Path) -> FinishedCount | None:
    """An `.scc` file that is given as both the craters and the outline is a finished count."""
    both_scc = paths[0].suffix.lower() == area.suffix.lower() == ".scc"
    if len(paths) == 1 and both_scc and paths[0].read_bytes() == area.read_bytes():
        return read_finished(area)
    return None


def _count_units(
    units: Sequence[Unit], source: Source, edits: Edits, paths: Sequence[Path], settings: Counting
) -> list[Result]:
    counts: list[Count | Uncounted]
    if finished := settings.area and _finished(paths, settings.area):
        if settings.edits:
            raise InputError(
                f"{settings.area} is a finished count, which is kept as it is: leave out --edits, "
                "or give the outline in a file of its own."
            )
        counts = [count_finished(units[0], source, finished)]
    else:
        counts = [
            edits.count_in(unit, source, count_marked=settings.count_marked) for unit in units
        ]
    if all(isinstance(one, Uncounted) for one in counts):
        raise InputError(
            f"No unit of {settings.area or paths[0]} can be counted: check that it is a map of the "
            f"catalogue's ground. Unit {counts[0].unit!r}: {counts[0].notes[0]}"
        )
    results = []
    names = file_names(unit.name for unit in units)
    for unit, one, name in zip(units, counts, names, strict=True):
        if isinstance(one, Uncounted):
            results.append(Result(unit, one, "", [], one.notes))
            continue
        counted = with_clusters_marked(one)
        if settings.without_clusters:
            counted = without_clusters(counted) or counted
        methods, notes = choose_methods(counted, source, unit.ranges)
        results.append(Result(unit, counted, name, methods, (*one.notes, *notes)))
    return results


def _on_ages(source: Source, settings: Counting, craterstats: Craterstats | None) -> str:
    if craterstats:
        return (
            f"Ages are in the chronology {craterstats.chronology}. Each 95% range includes "
            f"{what_ranges_include(source)}. The chronology's own uncertainty is larger, and is "
            "not included."
        )
    if settings.chronology:
        return HOW_TO_GET_IT
    return (
        "For ages, count with --chronology, which also gives each unit's 95% range and chooses "
        "its diameters. Without it, the commands on the page take every complete size."
    )


def _with_plots(results: Sequence[Result], craterstats: Craterstats, folder: Path) -> list[Result]:
    dated = {result.file: result.fits for result in results if result.fits and result.ages}
    files = craterstats.draw(dated, folder)
    if missing := sorted(dated.keys() - files.keys()):
        note(f"Craterstats could not draw {', '.join(missing)}: run its command to see why.")
    return [replace(result, plot=files.get(result.file)) for result in results]


def _count_and_report(settings: Counting) -> None:
    table = count(settings)
    print(
        f"\n{settings.out / 'counts.csv'}: {table.craters.sum():,.1f} craters of any size, in "
        f"{number_of(len(table), 'unit')}",
        *table.attrs["ages_in_words"],
        f"To check and correct the count, open {settings.out / 'counts.html'}",
        sep="\n",
    )


def main() -> None:
    run_script(_count_and_report, Counting, positional="catalogue")
