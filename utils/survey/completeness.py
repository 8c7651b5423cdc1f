"""Plant craters in patches of a DEM, survey them, and see which come back (docs/survey.md)."""

import json
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression

from ..counting.confidence import threshold_of
from ..data.dem_detail import Part, part_numbers
from ..data.dem_opening import open_dem
from ..geometry import Array
from ..geometry.outline import in_outline
from ..network.prediction import SavedPredictor
from ..notes import note
from ..paper.scores import STRICT_RULE, match_craters
from ..runs.output import OutputFolder
from .mosaic import FRESH_DEPTH_SHARES, SIZES_TRUE_PX, fresh_depth, write_mosaic
from .plan import Plan, plan_survey
from .scanning import Cut, meaning_of_confidence, survey
from .trust import LEAST_TRUE_PX, assumed_diameters_km, describe_trust

_PATCHES = 32
_LEVEL_FROM_TRUE_PX = 10  # from this size, the DEM's detail no longer limits what is counted
_NEARLY_LEVEL = np.linspace(0.75, 0.95, 100)  # as shares of the level
_LOW_LEVEL = 0.7
# The shares of each wear, by Wang and Wu's depths, in Head's and Povilaitis's lists and their own.
_CLASSIC_MIX = {"fresh": 0.52, "worn": 0.30, "faint": 0.18, "ghost": 0}
COMPLETE_MIX = {"fresh": 0.22, "worn": 0.37, "faint": 0.41}
# Real worn craters are harder to see than planted ones. So this many ghosts are added for each of
# those, by diameter in km. `python -m benchmarks.counts --third validation` fits them to the model.
_GHOSTS = {1.3: 0.37, 1.9: 0.35, 6.0: 0.23, 8.1: 0.18, 13.0: 0.13, 24.7: 0.01}


def measure_completeness(
    plan: Plan, predict: SavedPredictor, out: OutputFolder, craters: pd.DataFrame, cut: Cut
) -> dict[str, Any]:
    """Plant in the largest part, and return what the record gains. `craters` are the survey's."""
    dem, true_km, places = plan.dem, plan.parts[0].true_km, _places(plan)
    if np.isinf(true_km):
        note("Completeness is not measured, as the DEM has too little ground to plant in.")
        return {}
    if not (depth_of := fresh_depth(dem, craters, true_km)):
        note("Completeness is not measured, as planting needs depths: give --metres-per-unit.")
        return {}
    out.dem_cache.mkdir(parents=True, exist_ok=True)  # where a cluster's workers can read
    with tempfile.TemporaryDirectory(prefix="planted-", dir=out.dem_cache) as scratch:
        path = Path(scratch, "planted.tif")
        planted, shrink = write_mosaic(path, dem, places, true_km, depth_of)
        if len(planted) < 15 * len(SIZES_TRUE_PX) * len(FRESH_DEPTH_SHARES):
            note("Completeness is not measured, as the DEM has too little ground to plant in.")
            return {}
        with open_dem(path, nodata="off", assume_heights=True, quiet=True) as mosaic:
            # The trial has the scales of a survey at default settings.
            largest_km = 1.4 * SIZES_TRUE_PX[-1] * true_km * shrink
            blur_km = max(plan.parts[0].blur_km * shrink, mosaic.km_per_px)
            trial = plan_survey(mosaic, plan.architecture, max_diameter_km=largest_km)
            trial = trial.cached_in(Path(scratch)).with_detail([Part(None, 1, blur_km, blur_km)])
            trial = replace(trial, dem=replace(trial.dem, level_step=dem.level_step))
            found, _ = survey(trial, predict, out, cut)
    ours, theirs = match_craters(found, planted, mosaic.radius_km, STRICT_RULE)
    planted.loc[theirs, "found_km"] = found.diameter_km.to_numpy()[ours]
    real_sizes = found.assign(diameter_km=found.diameter_km / shrink)
    is_counted = _is_counted(real_sizes, predict, cut, dem.radius_km)
    planted["counted"] = planted.index.isin(theirs[is_counted[ours]])
    table = _tabulate(planted)
    table.insert(0, "diameter_km", table.true_px * true_km)
    table = _with_recall(table)
    trusted_true_px, level = levelling_off(table)
    doubt = None
    if level < _LOW_LEVEL:
        doubt = (
            f"Even of the large planted craters only {level:.0%} were counted, so counts may be "
            "incomplete above the trusted diameter too."
        )
    rows = table.drop(columns="true_px").to_json(orient="records", double_precision=5)
    return {
        **describe_trust(plan, [true_km * trusted_true_px, *assumed_diameters_km(plan)[1:]]),
        "completeness": json.loads(rows),
        "counted_share": round(level, 3),
        "completeness_doubt": doubt,
    }


def _places(plan: Plan) -> tuple[Array, Array]:
    """Return points spread over the surveyed ground."""
    most_km2 = max(box.area_km2(1) for box in plan.boxes)
    lattices = [box.lattice(int(20_000 * box.area_km2(1) / most_km2)) for box in plan.boxes]
    lon, lat = np.concatenate(lattices, axis=1)
    usable = plan.dem.has_data(lon, lat) & (part_numbers(plan.parts, lon, lat) == 0)
    if plan.outline and (within := usable & in_outline(plan.outline, lon, lat)).any():
        usable = within
    chosen = np.random.default_rng(0).choice(np.flatnonzero(usable), _PATCHES)
    return lon[chosen], lat[chosen]


def _is_counted(found: pd.DataFrame, predict: SavedPredictor, cut: Cut, radius_km: float) -> Array:
    record = meaning_of_confidence(predict.model)
    confidence = record["count_confidence"] or cut.min_confidence
    has_worn = cut.min_confidence_complete is not None
    threshold = threshold_of(record, confidence, radius_km, has_worn=has_worn)
    return threshold.scores(found) >= confidence


def _tabulate(planted: pd.DataFrame) -> pd.DataFrame:
    planted = planted.assign(
        found=planted.found_km.notna(), bias=planted.found_km / planted.diameter_km - 1
    )
    table = planted.groupby(["true_px", "wear"], sort=False).agg(
        planted=("found", "size"),
        share_found=("found", "mean"),
        diameter_bias=("bias", "median"),
        share_counted=("counted", "mean"),
    )
    return table.reset_index().sort_values("true_px", kind="stable")


def _with_recall(table: pd.DataFrame) -> pd.DataFrame:
    """Add the share of a real catalogue's craters of each size that the survey should find."""
    classic = table.wear.map(_CLASSIC_MIX)
    ghosts = np.interp(table.diameter_km, list(_GHOSTS), list(_GHOSTS.values()))
    complete = table.wear.map(COMPLETE_MIX).mask(table.wear == "ghost", ghosts)
    for column, weights in (("recall_classic", classic), ("recall_complete", complete)):
        found = (weights * table.share_found).groupby(table.true_px).transform("sum")
        table[column] = found / weights.groupby(table.true_px).transform("sum")
    return table


def levelling_off(table: pd.DataFrame) -> tuple[float, float]:
    """Return the size in true pixels at which the counted share levels off, and that level.

    Where a flat curve crosses any one share is a matter of chance, so many crossings are averaged.
    """
    clear = table[table.wear.isin(["fresh", "worn"])]
    shares = clear.groupby("true_px").share_counted.mean()
    level = max(shares[shares.index >= _LEVEL_FROM_TRUE_PX].mean(), 1 / clear.planted.sum())
    rising = isotonic_regression(shares.to_numpy()).x
    crossings = np.interp(level * _NEARLY_LEVEL, rising, np.log(shares.index))
    return max(float(np.exp(crossings.mean())), LEAST_TRUE_PX), float(level)
