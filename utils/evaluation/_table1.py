"""The paper's Table 1, with its published values beside ours."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from ._scores import Score

_ROWS = {
    "recall": "Recall",
    "recall_small": "Recall, r < 15 px",
    "strict_recall": "Recall, strict rule",
    "precision": "Precision",
    "new_share": "New crater percentage",
    "lon_error": "Longitude error",
    "lat_error": "Latitude error",
    "radius_error": "Radius error",
}
# Silburt et al., in the order of _ROWS: post-CNN, then post-processed.
_PUBLISHED = {
    "validation": (
        ("56 ± 20", "83 ± 16", "–", "81 ± 16", "12 ± 11", "10 +2 -2", "10 +3 -2", "8 +2 -2"),
        ("92", "–", "–", "53", "45", "13 +10 -7", "10 +8 -5", "6 +5 -3"),
    ),
    "test": (
        ("57 ± 20", "83 ± 13", "–", "80 ± 15", "14 ± 13", "10 +2 -2", "10 +2 -2", "8 +1 -1"),
        ("92", "–", "–", "56", "42", "11 +9 -6", "9 +7 -5", "7 +5 -4"),
    ),
}
_NOTE = (
    "All values are percentages. ± is the standard deviation over images. Errors are medians, "
    "in crater radii, with the distances to the upper and lower quartiles."
)


class SplitScores(NamedTuple):
    per_image: pd.DataFrame
    catalogue: Score
    strict: Score


def _quartiles(values: pd.Series) -> str:
    if not values.count():
        return "–"
    low, median, high = 100 * values.quantile([0.25, 0.5, 0.75])
    return f"{median:.1f} +{high - median:.0f} -{median - low:.0f}"


def _mean(values: pd.Series) -> str:
    return f"{100 * values.mean():.0f} ± {100 * values.std(ddof=0):.0f}" if values.count() else "–"


def _cells(scores: SplitScores) -> tuple[dict[str, str], dict[str, str]]:
    per_image = {
        name: (_quartiles if name.endswith("error") else _mean)(values)
        for name, values in scores.per_image.items()
    }
    shares = {
        "recall": scores.catalogue.recall,
        "strict_recall": scores.strict.recall,
        "precision": scores.catalogue.precision_all,
        "new_share": scores.catalogue.new_share,
    }
    merged = {name: f"{100 * share:.1f}" for name, share in shares.items()}
    return per_image, merged | {n: _quartiles(v) for n, v in scores.catalogue.errors.items()}


def table1(splits: Mapping[str, SplitScores]) -> str:
    """Return Markdown that also lines up in a terminal: one table for each split."""
    blocks = []
    for split, scores in splits.items():
        columns = [[split.capitalize(), *_ROWS.values()]]
        for stage, cells in enumerate(_cells(scores)):
            title = ("Post-CNN", "Post-processed")[stage]
            columns.append([title, *(cells.get(name, "–") for name in _ROWS)])
            if split in _PUBLISHED:
                columns.append(["paper", *_PUBLISHED[split][stage]])
        padded = []
        for column in columns:
            width = max(map(len, column))
            padded.append([cell.ljust(width) for cell in (column[0], "-" * width, *column[1:])])
        blocks.append("\n".join(f"| {' | '.join(row)} |" for row in zip(*padded, strict=True)))
    return "\n\n".join([*blocks, _NOTE]) + "\n"
