"""Table 1 (paper, section 3.1), and the page from which its false-positive rate comes."""

from pathlib import Path

from ..catalogue._reading import read_catalogue
from ..evaluation._per_image import score_images, score_set
from ..evaluation._scores import PAPER_RULE, is_matched, score_both_ways
from ..evaluation._second_opinion import WANG_WU_FILE, unlisted_share
from ..evaluation._table1 import SplitScores, table1, table1_rows
from ..geometry._sphere import is_moon
from ..review._page import write_review
from ..review._verdicts import false_positive_rates, read_verdicts, rows_in
from ..storage._files import write_table, write_text
from ._study import Study


def table(study: Study, text: Path, numbers: Path) -> None:
    scores = {}
    for split in ("validation", "test"):
        if study.settings.catalogue:  # it has no images
            per_image = score_images([], 0, study.image_rule)
            if study.craters(split).empty:
                continue
        else:
            images = study.images(split)
            per_image = score_set(study.circles(images), images, study.image_rule)
        pair = study.craters(split), study.truth(split)
        scores[split] = SplitScores(
            per_image, *score_both_ways(*pair, study.radius_km, study.settings.complete_above_km)
        )
    cell, note, more = _false_positives(study)
    write_table(numbers, table1_rows(scores, more))
    write_text(text, f"# Table 1\n\n{study.describe(*scores)}\n\n{table1(scores, cell)}\n{note}\n")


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
        note = f"The false-positive rate is over {len(rates)} file(s) of verdicts."
    second = study.settings.data / WANG_WU_FILE
    if second.exists() and is_moon(study.radius_km):
        catalogues = found, study.truth("test"), read_catalogue(second)
        share, count = unlisted_share(*catalogues)
        if count:
            more["unlisted_by_wang_wu"] = (100 * share,)
            cell += f"; {100 * share:.0f} unlisted"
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
    write_review(study.terrain(region), new, page, settings.review_craters, settings.seed)
