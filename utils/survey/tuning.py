"""Calibrate a model's scores and choose its thresholds, on the validation split."""

from dataclasses import replace
from typing import Any

import pandas as pd

from ..catalogue import read_known, within
from ..errors import InputError
from ..network import SavedPredictor
from ..settings import ExtractionSettings, locate, regions_from_edges
from ..stages.predictions import ring_matching
from ..storage import OutputFolder
from .confidence import (
    calibrated,
    error_in_number,
    fit_calibration,
    numbers_in_cells,
    tune_complete_confidence,
    tune_confidence,
)
from .plan import Plan
from .scanning import Cut, scan


def read_worn(settings: ExtractionSettings, plan: Plan, knows_worn: bool) -> pd.DataFrame:
    """Return the inclusive catalogues' craters in the validation split, if the model needs them."""
    if not knows_worn:
        settings.name_the_idle({"a model of one score": ["worn_catalogues", "worn_regions"]})
        return pd.DataFrame()
    paths = [locate(path, settings.data) for path in settings.worn_catalogues]
    worn = _where_covered(read_known(paths, settings.columns, plan.dem.radius_km), settings, plan)
    if worn.empty:
        raise InputError(
            "This model has a second score, which needs an inclusive catalogue of "
            "validation_region to be tuned: give --worn-catalogues, or --tune-for-recall none."
        )
    return worn


def _where_covered(craters: pd.DataFrame, settings: ExtractionSettings, plan: Plan) -> pd.DataFrame:
    covered = regions_from_edges(settings.worn_regions) or plan.regions
    return within(within(craters, plan.regions), covered)


def tune(
    plan: Plan,
    predict: SavedPredictor,
    out: OutputFolder,
    known: pd.DataFrame,
    worn: pd.DataFrame,
    settings: ExtractionSettings,
) -> dict[str, Any]:
    """Return what the model's record gains: its thresholds and calibrations."""
    assert settings.tune_for_recall
    model, radius_km, least_km = predict.model, plan.dem.radius_km, settings.complete_above_km
    uncalibrated = replace(
        model, record=model.record | {"calibration": None, "complete_calibration": None}
    )
    found = scan(plan, predict.of(uncalibrated), out, Cut(0), ring_matching(settings))

    other = found.get("confidence_complete")
    calibration = fit_calibration(found, known, radius_km, least_km, other)
    classic = found.assign(confidence=calibrated(found.confidence, calibration, other).round(4))
    thresholds = tune_confidence(classic, known, radius_km, least_km, settings.tune_for_recall)
    thresholds["count_from_km"] = least_km
    counted = classic[classic.confidence >= thresholds["count_confidence"]]
    thresholds["count_error"] = error_in_number(*numbers_in_cells(counted, known, least_km))
    experts = [path.name for path in settings.catalogues]
    tuning: dict[str, Any] = {"calibration": {**calibration, "experts": experts}}
    if model.knows_worn_craters:
        found = _where_covered(found.assign(confidence=found.confidence_complete), settings, plan)
        calibration = fit_calibration(found, worn, radius_km, least_km)
        complete = found.assign(confidence=calibrated(found.confidence, calibration).round(4))
        thresholds |= tune_complete_confidence(complete, worn, radius_km, least_km)
        experts = [path.name for path in settings.worn_catalogues]
        tuning["complete_calibration"] = {**calibration, "experts": experts}
    return {"thresholds": thresholds, **tuning}
