"""Table 1's rows for single images, for the runs that stage 3 made."""

from collections.abc import Sequence

import pandas as pd

from ..paper.image_scores import COLUMNS
from ..paper.table1 import ROW_TITLES
from .runs import Method, Run
from .tables import mean_and_spread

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
