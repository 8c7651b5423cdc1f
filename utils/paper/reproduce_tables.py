"""Table 1 (paper, section 3.1), and the page from which its false-positive rate comes."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..data.catalogue import within
from ..data.catalogue_reading import read_catalogue
from ..geometry import BODY_RADII_KM, Region, Rule, is_moon
from ..notes import number_of
from ..runs.files import write_table, write_text
from .reproduce_study import Study
from .review import write_review
from .review_verdicts import false_positive_rates, read_verdicts, rows_in
from .scores import PAPER_RULE, STRICT_RULE, is_matched
from .table1 import score_split, table1, table1_rows


def table(study: Study, text: Path, numbers: Path) -> None:
    scores = {}
    for split in ("validation", "test"):
        craters = study.craters(split)
        if not study.settings.catalogue:
            images = study.images(split)
            scores[split] = study.stage_3.score(
                craters, study.circles(images), images, study.extraction
            )
        elif len(craters):  # it has no images
            truth, radius_km = study.truth(split), study.radius_km
            scores[split] = score_split(pd.DataFrame(), craters, truth, radius_km, study.settings)
    cell, note, more = _false_positives(study)
    write_table(numbers, table1_rows(scores, **more))
    row = ["False positive rate", "–", "–", "–", cell, "11 ± 7", "–"]
    write_text(
        text, f"# Table 1\n\n{study.describe(*scores)}\n\n{table1(scores, test=[row])}\n{note}\n"
    )


def _false_positives(study: Study) -> tuple[str, str, dict[str, tuple[float, ...]]]:
    """Return the table's cell, a note to go under it, and rows of numbers."""
    found, more = study.craters("test"), dict[str, tuple[float, ...]]()
    cell, note = "not reviewed", "No person has reviewed the new craters."
    if paths := study.settings.table1_verdicts:
        verdicts = read_verdicts(paths)
        rows_in(found, verdicts, "the test catalogue")
        rates = 100 * false_positive_rates(verdicts).rate
        more["false_positives"] = (rates.mean(), rates.std())[: len(rates)]
        cell = " ± ".join(f"{figure:.0f}" for figure in more["false_positives"])
        note = f"The false-positive rate is over {number_of(len(rates), 'file')} of verdicts."
    second = study.settings.data / WANG_WU_FILE
    if second.exists() and is_moon(study.radius_km):
        catalogues = found, study.truth("test"), read_catalogue(second)
        share, count = unlisted_share(*catalogues)
        if count:
            more["unlisted_by_wang_wu"] = (100 * share,)
            cell += f"; {share:.0%} unlisted"
            note += (
                f' "Unlisted" is the share that Wang and Wu do not list by the strict rule, of the '
                f"{count:,} new craters of 5 km and more where we have their catalogue; by the "
                f"paper's rule it is {unlisted_share(*catalogues, PAPER_RULE)[0]:.0%}. That is a "
                "disagreement between two machine-assisted catalogues, not a false-positive rate."
            )
    return cell, note, more


def review(study: Study, page: Path) -> None:
    found, region, settings = study.craters("test"), study.region("test"), study.settings
    assert region
    new = found[~is_matched(found, study.truth("test"), study.radius_km)]
    if new.empty:  # that is a result, so the other parts go on
        return write_text(page, "<!doctype html><title>Review</title><p>There is no new crater.\n")
    write_review(study.terrain(region), new, page, settings.review_craters, settings.seed)


# Wang and Wu's catalogue, as a check on craters that Head and Povilaitis do not list.

WANG_WU_FILE = "WangWuCraters.csv"
# Where the part of their catalogue in that file has craters.
WANG_WU_REGIONS = [
    *(Region(-60, 0, -60, 60), Region(0, 60, 0, 60)),
    *(Region(60, 120, 30, 60), Region(60, 90, 0, 30), Region(120, 180, -60, -30)),
]


def unlisted_share(
    found: pd.DataFrame, truth: pd.DataFrame, others: pd.DataFrame, rule: Rule = STRICT_RULE
) -> tuple[float, int]:
    """Of the new craters of 5 km and more that Wang and Wu could list, return the share that
    they do not, and their number."""
    radius_km = BODY_RADII_KM["moon"]
    found = found.assign(listed=is_matched(found, others, radius_km, rule))
    new = found[~is_matched(found, truth, radius_km) & (found.diameter_km >= 5)]
    listed = within(new, WANG_WU_REGIONS).listed
    return 1 - listed.mean() if len(listed) else np.nan, len(listed)
