"""Run a network over a plan's tiles, and merge what it finds."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..counting.ground import Ground
from ..data.catalogue import HEIGHT_COLUMNS, in_release_order, rounded, within
from ..geometry import Array
from ..network.model_folder import SavedModel
from ..network.prediction import SavedPredictor, needs_of_network
from ..paper.kind import matching_of
from ..runs.output import OutputFolder
from ..runs.parts import Part, compute_parts
from .bands import in_bands
from .confidence import calibrated
from .detecting import SIGHTING_COLUMNS, Job, detect, in_jobs
from .frames import frames_for
from .hollows import is_hollow
from .measuring import MEASURED, measure
from .merging import best_of_each, merge_by_agreement
from .noise import is_doubtful
from .photograph_checks import is_lit
from .plan import Plan

_UNTUNED_CONFIDENCE = 0.25
_CLEAR_CONFIDENCE = 0.3
# A diameter moves most of the way from the network's to the traced rim's, within a limit.
_RIM_WEIGHT = 0.8
_MOST_CHANGE = 1.1


class Cut(NamedTuple):
    """A crater is kept if either of its scores reaches its threshold."""

    min_confidence: float
    min_confidence_complete: float | None = None

    def keeps(self, craters: pd.DataFrame) -> pd.Series:
        kept = craters.confidence >= self.min_confidence
        if self.min_confidence_complete is None:
            return kept
        return kept | (craters.confidence_complete >= self.min_confidence_complete)


def cut_for(model: SavedModel, min_confidence: float | None = None) -> Cut:
    """Return the model's own thresholds, unless the user gives one on `confidence`."""
    if min_confidence is not None:
        return Cut(min_confidence)
    thresholds = model.record["thresholds"]
    classic = float(thresholds.get("min_confidence", _UNTUNED_CONFIDENCE))
    if not model.knows_worn_craters:
        return Cut(classic)
    return Cut(classic, float(thresholds.get("min_confidence_complete", _UNTUNED_CONFIDENCE)))


def meaning_of_confidence(model: SavedModel) -> dict[str, Any]:
    """Return what a catalogue records, so that it can be counted without its model."""
    thresholds = model.record["thresholds"]
    meaning = {
        "count_confidence": thresholds.get("count_confidence"),
        "count_from_km": thresholds.get("count_from_km"),
        "count_error": thresholds.get("count_error"),
        "other_count_error": thresholds.get("other_count_error"),
        "calibration": model.record.get("calibration"),
    }
    if model.knows_worn_craters:
        for name in ("complete_count_confidence", "small_count_confidence", "small_count_from_km"):
            meaning[name] = thresholds.get(name)
        meaning["complete_calibration"] = model.record.get("complete_calibration")
    return meaning


def survey(
    plan: Plan, predict: SavedPredictor, out: OutputFolder, cut: Cut
) -> tuple[pd.DataFrame, int]:
    """The one survey: return the plan's confident craters, with their depths and shapes.

    The number is that of the others, which were left out as they lie in noise or at an edge.
    """
    dem = plan.dem
    craters = scan(plan, predict, out, cut)
    if plan.outline:
        largest = craters.assign(diameter_km=_MOST_CHANGE * craters.diameter_km)
        craters = craters[Ground(plan.outline, dem.radius_km).fractions(largest) > 0]
    if dem.is_photograph:
        unmeasured = dict.fromkeys(MEASURED, np.nan)
        craters = craters[is_lit(dem, craters)].assign(**unmeasured)
    else:
        craters = measure(dem, craters, out.workers)
        craters = craters[~is_hollow(dem, craters)]
    traced = (craters.major_km + craters.minor_km) / 2 / craters.diameter_km
    change = (traced.fillna(1) ** _RIM_WEIGHT).clip(1 / _MOST_CHANGE, _MOST_CHANGE)
    craters = rounded(craters.assign(diameter_km=change * craters.diameter_km))
    if not dem.in_metres:
        craters[HEIGHT_COLUMNS] = np.nan
    craters = craters[plan.wants(craters)]
    doubtful = craters.pop("doubtful")
    craters = craters[~doubtful].sort_values("diameter_km", ascending=False, kind="stable")
    return in_release_order(craters).reset_index(drop=True), int(doubtful.sum())


def scan(plan: Plan, predict: SavedPredictor, out: OutputFolder, cut: Cut) -> pd.DataFrame:
    """Return each candidate crater once. Tiles are cached in `out`, to resume from and reuse."""
    dem, model = plan.dem, predict.model
    found, folder = _sightings(plan, plan.tiles(), predict, out, "tiles")
    bands = []
    for rows, south, north in in_bands(found, dem.radius_km, folder):
        sightings = pd.DataFrame(rows, columns=SIGHTING_COLUMNS, copy=False)
        candidates = merge_by_agreement(sightings, dem.radius_km, plan.trust, plan.scales)
        candidates = rounded(_with_confidences(candidates, model))
        kept = plan.wants(candidates, _MOST_CHANGE) & cut.keeps(candidates)
        kept &= candidates.lat.between(south, north, "left")
        craters = within(candidates[kept], plan.regions).assign(doubtful=False)
        if cut.min_confidence_complete:
            craters.doubtful = is_doubtful(craters, candidates, plan, cut.min_confidence_complete)
        bands.append(craters)
    return pd.concat(bands, ignore_index=True)


def _sightings(
    plan: Plan, tiles: Job, predict: SavedPredictor, out: OutputFolder, name: str
) -> tuple[Iterator[Array], Path]:
    """Return the rows that each job finds, and the folder that keeps them."""
    dem, sun, matching, jobs = plan.dem, plan.sun, matching_of(predict.model), in_jobs(tiles)
    frames = frames_for((tile.view.height_px, tile.view.width_px) for _, tile in tiles)
    keys = [predict.model.fingerprint, dem.fingerprint, dict(matching), repr(jobs)]
    if sun:
        frames += [(width_px, height_px) for height_px, width_px in frames]
        keys.append(f"{sun.stated_deg} {sun.usual}")

    def scan_tiles(job: Job) -> Part:
        return {"rows": detect(dem, predict, job, frames, matching, sun)}

    folder = out.cache(name, *keys)
    folder.mkdir(parents=True, exist_ok=True)
    needs = partial(needs_of_network, predict, max(map(math.prod, frames), default=0))
    parts = compute_parts(scan_tiles, jobs, folder, name, out.workers, needs)
    return (part["rows"] for part in parts), folder


def first_look(plan: Plan, predict: SavedPredictor, out: OutputFolder) -> pd.DataFrame:
    """Return the clearest craters of a photograph, as they are seen before its sun is known."""
    found, _ = _sightings(plan, plan.tiles_of_first_look(), predict, out, "sun")
    clear = [rows[rows[:, 3] >= _CLEAR_CONFIDENCE] for rows in found]
    rows = np.concatenate([np.empty((0, len(SIGHTING_COLUMNS))), *clear])
    sightings = pd.DataFrame(rows, columns=SIGHTING_COLUMNS)
    return best_of_each(sightings, plan.dem.radius_km)


def _with_confidences(craters: pd.DataFrame, model: SavedModel) -> pd.DataFrame:
    """Turn the network's scores into chances."""
    table = craters[["lon", "lat", "diameter_km"]].copy()
    calibration = model.record.get("calibration")
    table["confidence"] = calibrated(craters.classic_score, calibration, craters.confidence)
    if model.knows_worn_craters:
        calibration = model.record.get("complete_calibration")
        table["confidence_complete"] = calibrated(craters.confidence, calibration)
    return table
