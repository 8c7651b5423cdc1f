"""A comparison's table for people to read, and the sentences that say how it was made."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..paper.image_scores import COLUMNS
from ..paper.table1 import ROW_TITLES
from .score_intervals import DRAWS, FIGURES, LEAST_PATCHES, RULES
from .score_runs import Method, Run

RULE_TITLES = {"paper": "The paper's rule", "strict": "The strict rule"}
_HEADINGS = ["Recall", "Precision", "F1", "Longitude error", "Latitude error", "Radius error"]


def score_rows(scores: pd.DataFrame, figures: Sequence[str] = FIGURES) -> list[list[str]]:
    """Return a header and rows of text, in percent. A difference stands under its method."""
    rows = [["", "Runs", *(_HEADINGS[FIGURES.index(figure)] for figure in figures)]]
    for rule, title in RULE_TITLES.items():
        rows.append([title, *[""] * (len(figures) + 1)])
        for number, row in enumerate(scores[scores.rule == rule].to_dict("records")):
            means = [mean_and_spread(row[figure], row[f"{figure}_sd"]) for figure in figures]
            rows.append([row["name"], str(row["runs"]), *means])
            if number > 0:
                rows.append(["  difference", "", *(_difference(row, name) for name in figures)])
    return rows


def mean_and_spread(mean: float, spread: float) -> str:
    if np.isnan(mean):
        return "–"
    return f"{100 * mean:.1f}" + ("" if np.isnan(spread) else f" ± {100 * spread:.1f}")


def _difference(row: dict[str, float], figure: str) -> str:
    difference, low, high = (100 * row[f"{figure}_{end}"] for end in ("difference", "low", "high"))
    if np.isnan(difference):
        return "–"
    return f"{difference:+z.1f}" + ("" if np.isnan(low) else f" [{low:+z.1f}, {high:+z.1f}]")


def rules_in_words() -> list[str]:
    bounds = [
        f"{RULE_TITLES[name]} allows {np.sqrt(rule.max_offset2):.2g} times the smaller radius "
        f"between two centres, and {rule.max_ratio:g} times it between two radii."
        for name, rule in RULES.items()
    ]
    return ["Craters are matched one to one, closest pairs first.", *bounds]


def table_in_words(methods: Sequence[Method], patches: int) -> list[str]:
    sentences = ["All values are percentages. An error is a median, as a share of the radius."]
    if any(len(method.runs) > 1 for method in methods):
        sentences.append("± is the standard deviation over runs that differ only in their seed.")
    if len(methods) == 1:
        return sentences
    sentences.append(f"Each difference is from {methods[0].name}.")
    if patches < LEAST_PATCHES:
        return [*sentences, "There are too few known craters to give it an interval."]
    sentences.append(
        f"Its 95% interval is from {DRAWS:,} resamplings of {patches} patches of ground."
    )
    if any(len(method.runs) > 1 for method in methods):
        sentences.append("It also allows for the spread over seeds, by Student's t.")
    if any(len(method.runs) == 1 for method in methods):
        sentences.append("For a row of one run, it cannot show what another seed would change.")
    return sentences


# Table 1's rows for single images, for the runs that stage 3 made.

CAPTION = (
    'The "Post-CNN" rows of Table 1, in percent. Each is of the run\'s own images, whatever the '
    "ground above, and by its own scoring."
)


def per_image_scores(methods: Sequence[Method]) -> pd.DataFrame:
    """Return each method's means and spreads over seeds, as shares of 1, if its runs have them."""
    rows = []
    for method in methods:
        runs = pd.DataFrame([_stored_scores(run) for run in method.runs], columns=COLUMNS)
        if runs.recall.notna().all():
            spreads = runs.std().add_suffix("_sd")
            rows.append({"name": method.name, "runs": len(runs), **runs.mean(), **spreads})
    return pd.DataFrame(rows)


def _stored_scores(run: Run) -> dict[str, float]:
    path, split = run.path.with_name("table1.csv"), run.path.stem.removesuffix("_craters")
    if not (path.is_file() and "image_settings" in run.record):
        return {}
    table = pd.read_csv(path)
    rows = table[(table.split == split) & (table.stage == "Post-CNN")]
    return dict(zip(rows.metric, rows.ours / 100, strict=True))


def per_image_rows(scores: pd.DataFrame) -> list[list[str]]:
    """Return a header and rows of text, with a column for each method."""
    rows = [["In one image", *scores.name]]
    for name in COLUMNS:
        rows.append([ROW_TITLES[name], *map(mean_and_spread, scores[name], scores[f"{name}_sd"])])
    return rows
