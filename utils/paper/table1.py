"""The paper's Table 1, with its published values beside ours."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..runs.files import markdown_table
from ..runs.stage_settings import Cataloguing
from .deepmoon_scores import deepmoon_score
from .scores import Score, score_both_ways

ROW_TITLES = {
    "recall": "Recall",
    "recall_small": "Recall, radius under 15 px",
    "recall_excused": "Recall under 15 px, as the paper counts",
    "strict_recall": "Recall, strict matching rule",
    "precision": "Precision",
    "new_share": "New crater percentage",
    "lon_error": "Longitude error",
    "lat_error": "Latitude error",
    "radius_error": "Radius error",
}
_STAGES = ("Post-CNN", "Post-processed")
# Silburt et al.: a value, then its standard deviation or its distances to the two quartiles.
_PUBLISHED: dict[tuple[str, str], dict[str, tuple[float, ...]]] = {
    ("validation", "Post-CNN"): dict(
        recall=(56, 20), recall_excused=(83, 16), precision=(81, 16), new_share=(12, 11),
        lon_error=(10, 2, 2), lat_error=(10, 3, 2), radius_error=(8, 2, 2),
    ),
    ("validation", "Post-processed"): dict(
        recall=(92,), precision=(53,), new_share=(45,),
        lon_error=(13, 10, 7), lat_error=(10, 8, 5), radius_error=(6, 5, 3),
    ),
    ("test", "Post-CNN"): dict(
        recall=(57, 20), recall_excused=(83, 13), precision=(80, 15), new_share=(14, 13),
        lon_error=(10, 2, 2), lat_error=(10, 2, 2), radius_error=(8, 1, 1),
    ),
    ("test", "Post-processed"): dict(
        recall=(92,), precision=(56,), new_share=(42,), false_positives=(11, 7),
        lon_error=(11, 9, 6), lat_error=(9, 7, 5), radius_error=(7, 5, 4),
    ),
}  # fmt: skip
# In points. The paper's two thirds differ by up to 3 in a share and 2 in an error, and it rounds.
_SHARE_TOLERANCE, _ERROR_TOLERANCE = 3.5, 2.5
_NOTE = (
    'All values are percentages. "Post-CNN" scores single images, and "Post-processed" the merged '
    'catalogue. Each column "paper" has the published values for the column on its left. '
    f"Two values agree if they are within {_SHARE_TOLERANCE} points, or {_ERROR_TOLERANCE} for an "
    "error, which is how far the paper's own two thirds differ.\n\n"
    "Recall is the share of known craters that were found, and precision is the share of "
    "detections that are known craters. ± is the standard deviation over images. An error is a "
    "median, as a share of the crater's radius, with the distances to the upper and lower "
    "quartiles. For its recall under 15 px, the paper's code counts the matches of every size, "
    "but only the misses of 5 to 15 px.\n\n"
    "The paper used 30,000 images of each third. Fewer images show fewer of the craters at a "
    "size that the network can find, so they give a lower post-processed recall."
)
_DEEPMOON_NOTE = (
    "All rows but that of the strict rule are scored as by the authors' code, which leaves out "
    "images with no match and known craters of 96 km and more."
)


class SplitScores(NamedTuple):
    per_image: pd.DataFrame
    catalogue: Score
    strict: Score
    scoring: str


def score_split(
    per_image: pd.DataFrame,
    found: pd.DataFrame,
    truth: pd.DataFrame,
    radius_km: float,
    settings: Cataloguing,
) -> SplitScores:
    """Add the scores of a catalogue to those of its images."""
    catalogue, strict = score_both_ways(found, truth, radius_km, settings.complete_above_km)
    if settings.scoring == "deepmoon":
        catalogue = deepmoon_score(found, truth, radius_km)
    return SplitScores(per_image, catalogue, strict, settings.scoring)


def _summary(name: str, values: pd.Series) -> tuple[float, ...]:
    if not values.count():
        return ()
    if not name.endswith("error"):
        return 100 * values.mean(), 100 * values.std(ddof=0)
    low, median, high = 100 * values.quantile([0.25, 0.5, 0.75])
    return median, high - median, median - low


def _summaries(table: pd.DataFrame) -> dict[str, tuple[float, ...]]:
    return {name: _summary(name, values) for name, values in table.items()}


def _ours(scores: SplitScores, stage: str) -> dict[str, tuple[float, ...]]:
    if stage == "Post-CNN":
        return _summaries(scores.per_image)
    return {
        "recall": (100 * scores.catalogue.recall,),
        "strict_recall": (100 * scores.strict.recall,),
        "precision": (100 * scores.catalogue.precision_all,),
        "new_share": (100 * scores.catalogue.new_share,),
        **_summaries(scores.catalogue.errors),
    }


def _cell(figures: tuple[float, ...], decimals: int) -> str:
    match figures:
        case (value,):
            return f"{value:.{decimals}f}"
        case (mean, deviation):
            return f"{mean:.0f} ± {deviation:.0f}"
        case (median, plus, minus):
            return f"{median:.{decimals}f} +{plus:.0f} -{minus:.0f}"
    return "–"


def _agreement(name: str, ours: tuple[float, ...], theirs: tuple[float, ...]) -> str:
    if not (ours and theirs):
        return "–"
    tolerance = _ERROR_TOLERANCE if name.endswith("error") else _SHARE_TOLERANCE
    if abs(ours[0] - theirs[0]) <= tolerance:
        return "yes"
    return "no, higher" if ours[0] > theirs[0] else "no, lower"


def _value_plus_minus(figures: tuple[float, ...]) -> tuple[float, ...]:
    match figures:
        case ():
            return np.nan, np.nan, np.nan
        case (value,):
            return value, np.nan, np.nan
        case (mean, deviation):
            return mean, deviation, deviation
    return figures


def table1(splits: Mapping[str, SplitScores], **more_rows: Sequence[Sequence[str]]) -> str:
    """Return one table for each split, ending with any `more_rows` that are named after it."""
    blocks = []
    for split, scores in splits.items():
        columns = [[split.capitalize(), *ROW_TITLES.values()]]
        for stage in _STAGES:
            ours = _ours(scores, stage)
            columns.append([stage, *(_cell(ours.get(name, ()), 1) for name in ROW_TITLES)])
            if theirs := _PUBLISHED.get((split, stage)):
                columns.append(["paper", *(_cell(theirs.get(name, ()), 0) for name in ROW_TITLES)])
                agreements = (_agreement(n, ours.get(n, ()), theirs.get(n, ())) for n in ROW_TITLES)
                columns.append(["agrees", *agreements])
        blocks.append(markdown_table([*zip(*columns, strict=True), *more_rows.get(split, ())]))
    blocks.append(_NOTE + "\n")
    if any(scores.scoring == "deepmoon" for scores in splits.values()):
        blocks.append(_DEEPMOON_NOTE + "\n")
    return "\n".join(blocks)


def table1_rows(splits: Mapping[str, SplitScores], **more: tuple[float, ...]) -> pd.DataFrame:
    """Return the same as numbers, in percent. `more` has further rows of the test catalogue."""
    tables = []
    for split, scores in splits.items():
        merged = _ours(scores, "Post-processed") | (more if split == "test" else {})
        tables += [image_rows(scores.per_image, split), _rows(merged, split, "Post-processed")]
    return pd.concat([table for table in tables if len(table)], ignore_index=True)


def image_rows(per_image: pd.DataFrame, split: str) -> pd.DataFrame:
    return _rows(_summaries(per_image), split, "Post-CNN")


def _rows(ours: dict[str, tuple[float, ...]], split: str, stage: str) -> pd.DataFrame:
    theirs, rows = _PUBLISHED.get((split, stage), {}), []
    for name in ours | theirs:
        our_figures = _value_plus_minus(ours.get(name, ()))
        their_figures = _value_plus_minus(theirs.get(name, ()))
        agreement = _agreement(name, ours.get(name, ()), theirs.get(name, ())).strip("–")
        rows.append([split, stage, name, *our_figures, *their_figures, agreement])
    sides = [f"{side}{end}" for side in ("ours", "paper") for end in ("", "_plus", "_minus")]
    return pd.DataFrame(rows, columns=["split", "stage", "metric", *sides, "agrees"]).round(2)
