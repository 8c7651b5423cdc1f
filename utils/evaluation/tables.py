"""A comparison's table for people to read, and the sentences that say how it was made."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .intervals import DRAWS, FIGURES, LEAST_PATCHES, RULES
from .runs import Method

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
