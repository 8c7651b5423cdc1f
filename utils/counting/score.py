"""The score command: one or more catalogues against a reference."""

import inspect
import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from ..pages.figures import save_figure
from ..pages.latex import latex_table
from ..paper.scores import score_catalogue
from ..runs.command_line import run_script, takes_settings
from ..runs.files import markdown_table, write_table, write_text
from ..runs.output import OutputFolder
from ..runs.tool_settings import Comparison
from .score_ground import Contest, read_contest
from .score_intervals import FIGURES, RULES, Patches, score_methods
from .score_runs import Method, group_by_method
from .score_tables import (
    CAPTION,
    RULE_TITLES,
    per_image_rows,
    per_image_scores,
    rules_in_words,
    score_rows,
    table_in_words,
)

_Name = str | os.PathLike[str]


class _Results(NamedTuple):
    contest: Contest
    methods: list[Method]
    scores: pd.DataFrame
    runs: pd.DataFrame
    explanation: list[str]  # of the table


def compare_catalogues(
    catalogues: _Name | Sequence[_Name], *, out: _Name | None = None, **options: Any
) -> pd.DataFrame:
    """Score catalogues on the same ground, from the same size and by the same rules.

    With no `out`, no file is written.

    Returns
    -------
    pandas.DataFrame
        The table of `scores.csv`, with a row for each method and each matching `rule`, "paper" or
        "strict". Runs that differ only in the seed of their training are one method. Its `recall`,
        `precision`, `f1`, `lon_error`, `lat_error` and `radius_error` are means over those runs,
        as shares of 1. Each has four more columns, such as `recall_sd` for the spread over seeds,
        `recall_difference` from the first method, and `recall_low` and `recall_high` for the 95%
        interval of that difference.

    Raises
    ------
    InputError
        If a file or an argument cannot be used. The message gives the remedy.

    Examples
    --------
    >>> both = ["catalogues/moon_test_paper_recipe.csv", "catalogues/moon_survey.csv"]
    >>> scores = compare_catalogues(both, min_diameter_km=5)
    >>> strict = scores.query("rule == 'strict'")[["name", "f1", "f1_low", "f1_high"]]
    """
    inspect.signature(compare_catalogues).bind(catalogues, **options)
    paths = [catalogues] if isinstance(catalogues, str | os.PathLike) else list(catalogues)
    options |= dict(catalogues=paths, out=out)
    return _compare(Comparison(**options)).scores


takes_settings(compare_catalogues, Comparison)


def _compare(settings: Comparison) -> _Results:
    contest = read_contest(settings)
    methods = group_by_method(contest.runs, settings.names)
    patches = Patches(contest.counted)
    scores, runs = score_methods(methods, contest, patches)
    results = _Results(contest, methods, scores, runs, table_in_words(methods, len(patches)))
    if settings.out:
        inputs = {"catalogues": [run.path for run in contest.runs], "reference": contest.references}
        with OutputFolder(settings, [_compare], inputs).claim() as out:
            _write(results, out)
    return results


def _write(results: _Results, out: OutputFolder) -> None:
    from . import score_plots as plots  # Matplotlib takes a second to load

    contest, methods, scores, runs, explanation = results
    write_table(out / "scores.csv", scores.round(6))
    write_table(out / "runs.csv", runs.round(6))
    caption = " ".join([*contest.statement, *rules_in_words(), *explanation])
    # One table of all six figures would be wider than a page.
    detection = latex_table(score_rows(scores, FIGURES[:3]), caption)
    errors = latex_table(score_rows(scores, FIGURES[3:]), "The errors of the matched craters.")
    tables = [detection, errors]
    if len(per_image := per_image_scores(methods)):
        write_table(out / "per_image.csv", per_image.round(6))
        tables.append(latex_table(per_image_rows(per_image), CAPTION))
    write_text(out / "scores.tex", "\n".join(tables))
    figures = {
        "precision_recall": plots.precision_against_recall(methods, contest),
        "recall_by_size": plots.recall_by_size(methods, contest),
    }
    for name, figure in figures.items():
        save_figure(figure, out / f"{name}.pdf")
        save_figure(figure, out / f"{name}.svg")


def _compare_and_report(settings: Comparison) -> None:
    results = _compare(settings)
    print(*results.contest.statement, *rules_in_words(), sep="\n")
    if len(results.contest.runs) == 1:
        _report_one(results.contest)
    else:
        print(*results.explanation, sep="\n")
        print(f"\n{markdown_table(score_rows(results.scores))}", end="")
        if len(per_image := per_image_scores(results.methods)):
            print(f"\n{CAPTION}\n\n{markdown_table(per_image_rows(per_image))}", end="")
    if settings.out:
        print(f"{settings.out}: scores.csv, runs.csv, scores.tex, and two plots as PDF and SVG")


def _report_one(contest: Contest) -> None:
    (run,) = contest.runs
    known, least_km = len(contest.counted), contest.min_diameter_km
    print(f"{len(run.craters):,} craters, against {known:,} of {least_km:.3g} km and more")
    print("The errors below are in longitude / latitude / radius, as shares of a crater's radius.")
    for name, rule in RULES.items():
        score = score_catalogue(
            run.craters, contest.truth, contest.radius_km, rule=rule, min_diameter_km=least_km
        )
        print(f"{RULE_TITLES[name]}: {score}")


def main() -> None:
    run_script(_compare_and_report, Comparison, positional="catalogues")
