"""Calibrate a model's scores and choose its thresholds, from a survey of the validation region."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..data.catalogue import within
from ..data.catalogue_reading import read_known
from ..data.dem_opening import open_dem
from ..errors import InputError
from ..network.model_folder import SavedModel, read_model, save_tuning
from ..provenance import is_packaged
from ..runs.model_settings import TuningSettings
from ..runs.settings import (
    DemOptions,
    Machine,
    dem_options,
    locate,
    locate_known,
    region_of,
    regions_from_edges,
    values_for,
)
from ..runs.stage_settings import Matching
from ..runs.tool_settings import Survey
from .confidence import (
    calibrated,
    error_in_number,
    fit_calibration,
    numbers_in_cells,
    tune_complete_confidence,
    tune_confidence,
)
from .find import run_survey


def tune(settings: TuningSettings, model: SavedModel | None = None) -> SavedModel:
    """Return the model, with the thresholds and calibrations that are now stored in it."""
    model = model or read_model(settings.model)
    if model.folder.is_file():
        raise InputError(f"{model.folder} cannot store thresholds: give a model folder.")
    path = locate(settings.dem, settings.data)
    with open_dem(path, **dem_options(settings), quiet=True) as dem:
        radius_km, regions = dem.radius_km, region_of(settings, "validation").overlaps(dem.extent)
    paths = locate_known(settings.catalogues, settings.data, radius_km)
    known = read_known(paths, settings.columns, radius_km)
    if not regions or (known := within(known, regions)).empty:
        raise InputError("No known crater lies in the DEM's validation_region: give --catalogues.")
    worn = _read_worn(settings, model, radius_km)

    bare = replace(model, record=model.record | {"calibration": None, "complete_calibration": None})
    found = survey_split(settings, "validation", bare, min_confidence=0)
    tuning = _fit(found, known, worn, radius_km, settings)
    tuning["thresholds"] = values_for(Matching, model.record["thresholds"]) | tuning["thresholds"]
    return _store(tuning, model, settings)


def survey_split(settings: Any, split: str, model: SavedModel, **more: Any) -> pd.DataFrame:
    """Run the survey of find_craters.py on a split's region. Its tiles are cached in `out`."""
    options = settings.values([*DemOptions.fields(), *Machine.fields()]) | more
    options |= dict(dem=locate(settings.dem, settings.data), model=settings.model, repair=False)
    options |= dict(region=region_of(settings, split).edges)
    options |= dict(min_diameter_km=settings.min_diameter_km or None)
    survey = Survey(**options, out=settings.out / "cache" / split, overwrite=True)
    return run_survey(survey, model, write=False)


def _read_worn(settings: TuningSettings, model: SavedModel, radius_km: float) -> pd.DataFrame:
    """Return the inclusive catalogues' craters in the validation region, if they are needed."""
    if not model.knows_worn_craters:
        settings.name_the_idle({"a model of one score": ["worn_catalogues", "worn_regions"]})
        return pd.DataFrame()
    paths = [locate(path, settings.data) for path in settings.worn_catalogues]
    worn = _where_covered(read_known(paths, settings.columns, radius_km), settings)
    if worn.empty:
        raise InputError(
            "This model has a second score, which needs an inclusive catalogue of "
            "validation_region to be tuned: give --worn-catalogues."
        )
    return worn


def _where_covered(craters: pd.DataFrame, settings: TuningSettings) -> pd.DataFrame:
    whole = [region_of(settings, "validation")]
    return within(within(craters, whole), regions_from_edges(settings.worn_regions) or whole)


def _fit(
    found: pd.DataFrame,
    known: pd.DataFrame,
    worn: pd.DataFrame,
    radius_km: float,
    settings: TuningSettings,
) -> dict[str, Any]:
    """Return what the model's record gains: its thresholds and calibrations."""
    least_km, other = settings.complete_above_km, found.get("confidence_complete")
    calibration = fit_calibration(found, known, radius_km, least_km, other)
    classic = found.assign(confidence=calibrated(found.confidence, calibration, other).round(4))
    thresholds = tune_confidence(classic, known, radius_km, least_km, settings.tune_for_recall)
    thresholds["count_from_km"] = least_km
    counted = classic[classic.confidence >= thresholds["count_confidence"]]
    thresholds["count_error"] = error_in_number(*numbers_in_cells(counted, known, least_km))
    experts = [path.name for path in settings.catalogues]
    tuning: dict[str, Any] = {"calibration": {**calibration, "experts": experts}}
    if len(worn):
        found = _where_covered(found.assign(confidence=found.confidence_complete), settings)
        calibration = fit_calibration(found, worn, radius_km, least_km)
        complete = found.assign(confidence=calibrated(found.confidence, calibration).round(4))
        thresholds |= tune_complete_confidence(complete, worn, radius_km, least_km)
        experts = [path.name for path in settings.worn_catalogues]
        tuning["complete_calibration"] = {**calibration, "experts": experts}
    return {"thresholds": thresholds, **tuning}


def _store(tuning: dict[str, Any], model: SavedModel, settings: TuningSettings) -> SavedModel:
    before, after = model.record["thresholds"], tuning["thresholds"]
    folder: Path = model.folder
    if is_packaged(folder):  # no run may change it, so a copy is tuned
        folder = settings.out / "model"
        if (folder / "model.json").exists() and read_model(folder) != model:
            raise InputError(f"{folder} holds another model: choose another --out.")
    elif "min_confidence" in before and before != after and not settings.overwrite:
        raise InputError(f"{folder} already has tuned thresholds: add --overwrite to replace them.")
    print(f"{folder}: stored the thresholds {after}")
    return save_tuning(model, tuning, folder)
