"""Stage 3: turn a trained UNET into one crater catalogue (paper, sections 2.4 to 2.6).

Edit the settings, or override any of them: python get_unique_craters.py --splits test
"""

from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from utils._errors import InputError
from utils.catalogue._grounding import check_images, to_catalogue, to_ground
from utils.catalogue._reading import read_catalogues
from utils.catalogue._table import within
from utils.catalogue._writing import to_csv, to_npy
from utils.detection._circles import circles_in_set
from utils.evaluation._per_image import score_set
from utils.evaluation._scores import is_matched, score_both_ways
from utils.evaluation._table1 import SplitScores, table1
from utils.evaluation._tuning import tune_confidence
from utils.geometry._circles import Rule
from utils.network._model_folder import SavedModel, read_model, save_thresholds
from utils.reports._maps import image_map, region_map
from utils.settings._command_line import run_script
from utils.settings._stages import Extraction
from utils.storage._files import fingerprint, write_text
from utils.storage._runs import claim_folder
from utils.survey._plan import plan_survey
from utils.survey._scan import default_confidence, finish, scan
from utils.terrain._dem import open_dem
from utils.views._opening import find_image_set, open_image_set, split_of

__all__ = ["Extraction", "extract"]

SETTINGS = dict(
    model="outputs/model",
    images="outputs/images",
    out="outputs/catalogue",
    splits=["validation", "test"],
    # Rings to circles (section 2.4).
    binary_threshold=0.1,  # B: brighter pixels are rim
    match_threshold=0.5,  # P_m: the least correlation with a ring
    min_radius_px=5,
    max_radius_px=40,
    image_max_offset2=1.8,  # D_xy and D_r: which circles in one image are duplicates
    image_max_ratio=1.0,
    # Circles to one catalogue (section 2.5).
    coordinates="exact",  # "first-order" is the paper's approximation
    max_offset2=2.6,  # D_LL and D_R: which craters from different images are duplicates
    max_ratio=1.8,
    min_diameter_km=0,  # smaller craters are left out of the catalogue
    complete_above_km=5,  # known craters below this diameter are not scored
    mixed_precision="off",  # "float16" on a GPU; "bfloat16" on a CPU that has it
    # "tiles" covers the ground at every scale instead of using stage 1's images. It reads
    # the DEM, catalogues and regions, which have the same settings as in stage 1.
    views="images",
    tune_for_recall=None,  # tiles: store in the model the threshold with this validation recall
    workers=1,  # local processes
    scheduler=None,  # or the address of a Dask scheduler
)

PRESETS = dict(
    cpu=dict(),  # the network and the images set the size of this stage
    survey=dict(
        model="outputs/survey/model",
        out="outputs/survey/catalogue",
        views="tiles",
        tune_for_recall=0.945,
    ),
)

_PRODUCTS = ["table1.md", "all_craters.csv", "all_craters.json"] + [
    f"{split}_craters.{suffix}"
    for split in ("train", "validation", "test")
    for suffix in ("csv", "json", "npy", "png")
]


def extract(settings: Extraction) -> dict[str, pd.DataFrame]:
    """Write a catalogue for each split, score it if craters are known, and return them all."""
    model = read_model(settings.model)
    steps = _from_images if settings.views == "images" else _from_tiles
    return steps(model, settings)


def _from_images(model: SavedModel, settings: Extraction) -> dict[str, pd.DataFrame]:
    """The paper's way: random crops, then keep the best detection of each crater."""
    catalogues: dict[str, pd.DataFrame] = {}
    scores: dict[str, SplitScores] = {}
    predict, cache = model.predictor(settings.mixed_precision), settings.out / "cache"
    least_km = settings.complete_above_km
    splits = [split_of(settings.images)] if settings.images.is_file() else settings.splits
    with ExitStack() as stack:
        sets = {
            split: stack.enter_context(open_image_set(find_image_set(settings.images, split)))
            for split in splits
        }
        for images in sets.values():
            check_images(images, model.architecture, settings)
        files = [images.fingerprint for images in sets.values()]
        record = _claim(model, settings, image_settings=images.settings, source_files=files)
        for split, images in sets.items():
            circles = partial(circles_in_set, predict, images, settings, cache, settings._workers())
            detections = to_ground(circles(), images, settings.coordinates)
            craters = catalogues[split] = to_catalogue(detections, images.radius_km, settings)
            ground = {"radius_km": images.radius_km, "regions": [images.region.edges]}
            _write(craters, split, record | ground, settings)
            image_map(images, craters, settings.out / f"{split}_craters.png")
            if len(images.catalogue):
                rule = Rule(settings.image_max_offset2, settings.image_max_ratio)
                scores[split] = SplitScores(
                    score_set(circles(), images, rule),
                    *score_both_ways(craters, images.catalogue, images.radius_km, least_km),
                )
    if scores:
        table = table1(scores)
        write_text(settings.out / "table1.md", table)
        print(f"\n{table}")
    return catalogues


def _from_tiles(model: SavedModel, settings: Extraction) -> dict[str, pd.DataFrame]:
    """Our way: tiles at every scale, then average the detections of each crater."""
    catalogues: dict[str, pd.DataFrame] = {}
    predict, confidence = model.predictor(settings.mixed_precision), default_confidence(model)
    # Validation goes first, so that the others use the threshold that it gives.
    splits = sorted(settings.splits, key=lambda split: split != "validation")
    with open_dem(settings._locate(settings.dem), **settings._dem_options()) as dem:
        catalogue_paths = settings._catalogue_paths(dem.radius_km)
        known = read_catalogues(catalogue_paths, settings.columns)
        plans = {
            s: plan_survey(dem, model.architecture, settings._region(s), settings.min_diameter_km)
            for s in splits
        }
        truths = {s: within(known, plan.regions) for s, plan in plans.items()}
        if settings.tune_for_recall and truths["validation"].empty:
            raise InputError(
                "No known crater lies in validation_region: give --catalogues, or "
                "--tune-for-recall none."
            )
        files = [dem.fingerprint, fingerprint(*catalogue_paths)]
        given = None if settings.tune_for_recall else confidence
        record = _claim(model, settings, source_files=files, given_confidence=given)
        for split, plan in plans.items():
            plan = plan.cached_in(settings._dem_cache())
            found = scan(plan, predict, settings.out / "cache", settings._workers(), settings)
            if settings.tune_for_recall and split == "validation":
                thresholds = tune_confidence(
                    found,
                    truths[split],
                    dem.radius_km,
                    settings.complete_above_km,
                    settings.tune_for_recall,
                )
                save_thresholds(model, thresholds, overwrite=settings.overwrite)
                print(f"{model.folder}: stored the thresholds {thresholds}")
                confidence = thresholds["min_confidence"]
            record |= {"min_confidence": confidence, "radius_km": dem.radius_km}
            craters = catalogues[split] = finish(plan, found, confidence, settings._workers())
            _write(craters, split, record | {"regions": [r.edges for r in plan.regions]}, settings)
            picture = settings.out / f"{split}_craters.png"
            region_map(plan.dem, plan.regions[0], craters, picture, truths[split])
            if len(truths[split]):
                loose, strict = score_both_ways(
                    craters, truths[split], dem.radius_km, settings.complete_above_km
                )
                print(f"  the paper's rule: {loose}\n  the strict rule:  {strict}")
    regions = [region.edges for plan in plans.values() for region in plan.regions]
    _write_joined(catalogues, known, record | {"regions": regions}, settings)
    return catalogues


def _write_joined(
    catalogues: dict[str, pd.DataFrame],
    known: pd.DataFrame,
    record: dict[str, Any],
    settings: Extraction,
) -> None:
    """Write every split's craters as one table, marking each as known or new."""
    joined = pd.concat(
        [c.assign(third=split) for split, c in catalogues.items()], ignore_index=True
    )
    joined["status"] = np.where(is_matched(joined, known, record["radius_km"]), "known", "new")
    to_csv(joined, settings.out / "all_craters.csv", record)


def _claim(model: SavedModel, settings: Extraction, **sources: Any) -> dict[str, Any]:
    sources["weights_file"] = model.fingerprint
    recipe = {"stage": "catalogue", **settings._record(), **sources}
    claim_folder(settings.out, recipe, _PRODUCTS, overwrite=settings.overwrite)
    training = {
        name: value for name, value in model.record["training"].items() if name != "history"
    }
    return {"settings": settings._record(), **sources, "training": training}


def _write(craters: pd.DataFrame, split: str, record: dict[str, Any], settings: Extraction) -> None:
    path = settings.out / f"{split}_craters.csv"
    to_npy(craters, path.with_suffix(".npy"))
    to_csv(craters, path, record)
    print(f"{path}: {len(craters):,} craters")


if __name__ == "__main__":
    run_script(extract, Extraction, SETTINGS, PRESETS)
