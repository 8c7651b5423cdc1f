"""Stage 3 on tiles: a survey of each split, with its thresholds tuned on the validation one."""

from typing import Any

import numpy as np
import pandas as pd

from ..catalogue import in_release_order, read_known, to_csv, within
from ..errors import InputError
from ..network import SavedModel, SavedPredictor, save_tuning
from ..paper.scores import is_matched, score_both_ways
from ..provenance import is_packaged
from ..reports import found_and_known, region_map
from ..settings import ExtractionSettings, dem_options, locate, locate_known, region_of
from ..stages.catalogues import save_split, stage_record
from ..stages.predictions import ring_matching
from ..storage import OutputFolder
from ..terrain import measure_parts, open_dem
from .plan import Plan, plan_survey
from .scanning import cut_for, meaning_of_confidence, survey
from .trust import assumed_diameters_km, describe_trust
from .tuning import read_worn, tune


def survey_splits(
    predict: SavedPredictor, settings: ExtractionSettings, stage: Any
) -> dict[str, pd.DataFrame]:
    """`stage` is the script's function, whose code the result also depends on."""
    model = predict.model
    averaged = (
        ["match_threshold", "image_max_offset2", "image_max_ratio"] if predict.kind.is_local else []
    )
    settings.name_the_idle({"this kind of network": [*predict.kind.ignores, *averaged]})
    with open_dem(locate(settings.dem, settings.data), **dem_options(settings)) as dem:
        paths = locate_known(settings.catalogues, settings.data, dem.radius_km)
        known = read_known(paths, settings.columns, dem.radius_km)
        plans = {
            split: plan_survey(
                dem, model.architecture, region_of(settings, split), settings.min_diameter_km
            )
            for split in sorted(settings.splits, key=lambda split: split != "validation")
        }
        inputs: dict[str, Any] = {"dem": dem, "catalogues": paths, "model": model}
        facts = cut_for(model)._asdict() | meaning_of_confidence(model)
        if settings.tune_for_recall:
            to_tune_on = within(known, plans["validation"].regions)
            if to_tune_on.empty:
                raise InputError(
                    "No known crater lies in validation_region: give --catalogues, or "
                    "--tune-for-recall none."
                )
            worn = read_worn(settings, plans["validation"], model.knows_worn_craters)
            inputs["worn_catalogues"] = [
                locate(path, settings.data) for path in settings.worn_catalogues
            ]
            facts = {}  # the thresholds are then a result, and no input
        with OutputFolder(
            settings, [stage, survey_splits, *model.steps], inputs, facts
        ).claim() as out:
            plans = {split: plan.cached_in(out.dem_cache) for split, plan in plans.items()}
            regions = [region for plan in plans.values() for region in plan.regions]
            any_split = next(iter(plans))
            parts = measure_parts(plans[any_split].dem, regions)
            plans = {split: plan.with_detail(parts) for split, plan in plans.items()}
            if settings.tune_for_recall:
                tuning = tune(plans["validation"], predict, out, to_tune_on, worn, settings)
                model = _store(tuning, model, out, overwrite=settings.overwrite)
            out.facts |= model.origin | cut_for(model)._asdict() | meaning_of_confidence(model)
            out.facts |= describe_trust(plans[any_split], assumed_diameters_km(plans[any_split]))
            catalogues: dict[str, pd.DataFrame] = {
                split: _survey_split(split, plan, predict.of(model), known, settings, out)
                for split, plan in plans.items()
            }
            record = stage_record(out, dem.radius_km, regions)
            to_csv(_joined(catalogues, known, dem.radius_km), out / "all_craters.csv", record)
    return catalogues


def _store(
    tuning: dict[str, Any], model: SavedModel, out: OutputFolder, *, overwrite: bool
) -> SavedModel:
    thresholds = tuning["thresholds"]
    if model.folder.is_file():
        raise InputError(f"{model.folder} cannot store thresholds: set --tune-for-recall none.")
    if is_packaged(model.folder):  # no run may change it
        print(f"{out.path / 'model'}: a copy of the model, with the thresholds {thresholds}")
        return save_tuning(model, tuning, out / "model")
    if model.record["thresholds"] not in ({}, thresholds) and not overwrite:
        raise InputError(
            f"{model.folder} already has tuned thresholds: keep them with --tune-for-recall none, "
            "or add --overwrite."
        )
    print(f"{model.folder}: stored the thresholds {thresholds}")
    return save_tuning(model, tuning, model.folder)


def _survey_split(
    split: str,
    plan: Plan,
    predict: SavedPredictor,
    known: pd.DataFrame,
    settings: ExtractionSettings,
    out: OutputFolder,
) -> pd.DataFrame:
    craters, _ = survey(plan, predict, out, cut_for(predict.model), ring_matching(settings))
    save_split(craters, split, out, plan.dem.radius_km, plan.regions)
    truth = within(known, plan.regions)
    layers = found_and_known(craters, truth)
    region_map(plan.dem, plan.regions[0], layers, out / f"{split}_craters.png")
    if len(truth):
        loose, strict = score_both_ways(
            craters, truth, plan.dem.radius_km, settings.complete_above_km
        )
        print(f"  the paper's rule: {loose}\n  the strict rule:  {strict}")
    return craters


def _joined(
    catalogues: dict[str, pd.DataFrame], known: pd.DataFrame, radius_km: float
) -> pd.DataFrame:
    tables = [craters.assign(third=split) for split, craters in catalogues.items()]
    joined = pd.concat(tables, ignore_index=True)
    joined["status"] = np.where(is_matched(joined, known, radius_km), "known", "new")
    return in_release_order(joined)
