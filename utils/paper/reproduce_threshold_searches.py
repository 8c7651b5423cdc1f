"""The two threshold searches (paper, sections 2.4 and 2.5), on the validation third.

The paper matches detections to known craters by the very thresholds that it is trying, which
rewards loose ones. `f1_tied` does the same; the other scores keep the paper's final rule.
"""

from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from ..data.catalogue import as_circles
from ..geometry import Array, Rule, match
from ..geometry.duplicates import groupings, leaders_of
from ..network.prediction import needs_of_network
from ..notes import progress
from ..provenance import code_of
from ..runs.files import write_table
from ..runs.parts import Part, batches, compute_parts
from .image_scores import scored_circles
from .kind import PAPER_MATCHING
from .reproduce_study import Study
from .scores import PAPER_RULE, STRICT_RULE
from .stage_3_maps import Predictions

_GRID = {
    "binary_threshold": [0.05, 0.1, 0.15],
    "match_threshold": [0.3, 0.4, 0.5, 0.6, 0.7],
    "image_max_offset2": [0.6, 0.8, 1.0, 1.2, 1.4, 1.6, 1.8, 2.0, 2.2],
    "image_max_ratio": [0.2, 0.4, 0.6, 0.8, 1.0, 1.2],
}
_PAPER_CHOICE = tuple(PAPER_MATCHING.values(_GRID).values())
# With these, stage 3 gives every ring that any point of the grid could keep.
_LOOSEST = dict(
    match_threshold=min(_GRID["match_threshold"]), image_max_offset2=1e-9, image_max_ratio=1e-9
)
_SAMPLES = 210
_SUMS = ["recall", "precision", "images_with_a_detection", "f1", "f1_tied"]
_IMAGES_IN_A_PART = 100
_APART_PX = 4096.0  # images lie side by side, so that one call merges or matches them all
_MERGE_OFFSETS2 = [0.6, 1.0, 1.4, 1.8, 2.2, 2.6, 3.0, 3.4, 3.8]
_MERGE_RATIOS = [0.2, 0.6, 1.0, 1.4, 1.8, 2.2, 2.6, 3.0, 3.4, 3.8]
_MERGE_RULES = [Rule(offset2, ratio) for offset2, ratio in product(_MERGE_OFFSETS2, _MERGE_RATIOS)]


def extraction_samples(seed: int) -> pd.DataFrame:
    """Return the paper's choice, and 209 other points of its grid."""
    others = [point for point in product(*_GRID.values()) if point != _PAPER_CHOICE]
    drawn = np.random.default_rng(seed).choice(others, _SAMPLES - 1, replace=False)
    return pd.DataFrame([_PAPER_CHOICE, *drawn], columns=list(_GRID))


def _side_by_side(circles_by_image: list[Array]) -> Array:
    """Join the circles of many images, moving each image's to a place of its own along x."""
    moved = []
    for number, circles in enumerate(circles_by_image):
        circles = circles.copy()
        circles[:, 0] += _APART_PX * (number + 0.25)  # clear of the start of its place
        moved.append(circles)
    return np.concatenate(moved)


def _count_by_image(circles: Array, image_count: int) -> Array:
    """Count the circles of each image, among those that `_side_by_side` joined."""
    image_numbers = (circles[:, 0] // _APART_PX).astype(int)
    return np.bincount(image_numbers, minlength=image_count)


def _summed_scores(found: Array, truth: Array, image_count: int, tried: Rule) -> list[float]:
    """Score each image, and return the sum over the images of each of `_SUMS`."""

    def hits_by(rule: Rule) -> Array:
        _, in_truth = match(found, truth, rule)
        return _count_by_image(truth[in_truth], image_count)

    detected = _count_by_image(found, image_count)
    known = _count_by_image(truth, image_count)
    hits = hits_by(PAPER_MATCHING.duplicates)
    scores = {
        "recall": hits / known,
        "precision": hits / np.maximum(detected, 1),
        "images_with_a_detection": detected > 0,
        "f1": 2 * hits / (detected + known),
        "f1_tied": 2 * hits_by(tried) / (detected + known),
    }
    return [float(scores[name].sum()) for name in _SUMS]


def _try_samples(
    samples: pd.DataFrame, ring_maps: list[Array], known: list[Array], find: Callable[..., Array]
) -> Array:
    """Return a row of `_SUMS` for each sample of thresholds.

    Template matching is the slow step, so it runs once for each binary threshold, at the lowest
    match threshold. The other three thresholds only choose among the circles that it finds.
    """
    sums = np.zeros((len(samples), len(_SUMS)))
    if not known:
        return sums
    truth = _side_by_side(known)
    for binary_threshold, same_binary in samples.groupby("binary_threshold"):
        rings = _side_by_side([find(ring_map, binary_threshold) for ring_map in ring_maps])
        for match_threshold, trials in same_binary.groupby("match_threshold"):
            good = rings[rings[:, 3] > match_threshold]
            circles, correlations = good[:, :3], good[:, 3]
            rules = [
                Rule(row.image_max_offset2, row.image_max_ratio) for row in trials.itertuples()
            ]
            groups_by_rule = groupings(circles, correlations, rules)
            for row, rule, groups in zip(trials.index, rules, groups_by_rule, strict=True):
                unique = circles[leaders_of(groups)]
                sums[row] = _summed_scores(unique, truth, len(known), rule)
    return sums


def extraction_search(study: Study, path: Path) -> None:
    """Try thresholds for finding the circles of one image (section 2.4)."""
    images, predict, settings = study.images("validation"), study.predict, study.settings
    samples = extraction_samples(settings.seed)
    find_circles, loosest = study.stage_3.find_circles, study.extraction.model_copy(update=_LOOSEST)

    def find(ring_map: Array, binary_threshold: float) -> Array:
        tried = loosest.model_copy(update={"binary_threshold": binary_threshold})
        return find_circles(ring_map, tried)[:, :4]

    def search(indices: range) -> Part:
        known = {}  # only images with enough known craters are scored
        for index in indices:
            circles = scored_circles(images.circles(index), images.size_px)
            if len(circles):
                known[index] = circles
        ring_maps = list(Predictions(predict, images).maps(list(known)))
        sums = _try_samples(samples, ring_maps, list(known.values()), find)
        return {"sums": sums, "images": np.array(len(known))}

    count = min(len(images), settings.extraction_search_images)
    # Searches of whole parts share one cache. A short last part fits only its own count.
    uneven_count = count if count % _IMAGES_IN_A_PART else 0
    sources = images.fingerprint, settings.seed, uneven_count
    folder = study.out.cache(code_of(extraction_search), *sources)
    jobs = batches(count, _IMAGES_IN_A_PART)
    needs = partial(needs_of_network, predict, Predictions(predict, images).batch_px)
    parts = list(compute_parts(search, jobs, folder, "extraction search", study.out.workers, needs))

    sums = pd.DataFrame(sum(part["sums"] for part in parts), columns=_SUMS)
    scored_images = max(int(sum(part["images"] for part in parts)), 1)
    results = samples.assign(
        recall=sums.recall / scored_images,
        precision=sums.precision / np.maximum(sums.images_with_a_detection, 1),
        f1=sums.f1 / scored_images,
        f1_tied=sums.f1_tied / scored_images,
        papers_choice=samples.index == 0,
        images=count,
    )
    _write(results, path)


def _merged_scores(found: Array, truth: Array, tried: Rule) -> dict[str, float]:
    def hits_by(rule: Rule) -> int:
        in_found, _ = match(found, truth, rule)
        return len(in_found)

    hits = hits_by(PAPER_RULE)
    both = len(found) + len(truth)
    return {
        "recall": hits / len(truth),
        "precision": hits / max(len(found), 1),
        "f1": 2 * hits / both,
        "f1_strict": 2 * hits_by(STRICT_RULE) / both,
        "f1_tied": 2 * hits_by(tried) / both,
    }


def merge_search(study: Study, path: Path) -> None:
    """Try rules for merging the craters that several images show (section 2.5)."""
    images = study.images("validation")
    detections = study.stage_3.place_craters(study.circles(images), images, study.extraction)
    truth = as_circles(images.catalogue, images.radius_km)
    rows = []
    for rule in progress(_MERGE_RULES, "merge search", "rule"):
        tried = study.extraction.model_copy(update=rule._asdict())
        craters = study.stage_3.remove_duplicates(detections, images.radius_km, tried)
        found = as_circles(craters, images.radius_km)
        rows.append(
            {
                **rule._asdict(),
                "craters": len(found),
                **_merged_scores(found, truth, rule),
                "papers_choice": rule == PAPER_RULE,
                "images": len(images),
            }
        )
    _write(pd.DataFrame(rows), path)


def _write(results: pd.DataFrame, path: Path) -> None:
    """Write all rows, best first, and print the best beside the paper's."""
    results = results.sort_values("f1", ascending=False, kind="stable").round(4)
    write_table(path, results)
    best_row, papers_row = 0, results.papers_choice.argmax()
    shown = results.iloc[[best_row, papers_row]].drop(columns="papers_choice")
    print(shown.set_axis(["best", "the paper's"]).to_string())
