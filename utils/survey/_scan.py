"""Run a network over a plan's tiles, and merge what it finds."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..catalogue._depth import depths_m
from ..catalogue._merging import DETECTION_COLUMNS, merge_by_agreement
from ..catalogue._table import within
from ..catalogue._writing import rounded
from ..detection._circles import circles_in_output, detections_folder
from ..geometry._sphere import Array
from ..network._model_folder import Predict, SavedModel, SavedPredictor
from ..settings._stages import RingMatching
from ..storage._runs import Part, compute_parts
from ..storage._workers import ALONE, Workers
from ..views._images import share_known
from ..views._tiles import Tile
from ._bands import in_bands
from ._plan import Plan

_MIN_PEAK = 0.03  # fainter peaks barely move a crater's mean confidence
_UNTUNED_CONFIDENCE = 0.25


def default_confidence(model: SavedModel) -> float:
    return float(model.record["thresholds"].get("min_confidence", _UNTUNED_CONFIDENCE))


def scan(
    plan: Plan,
    predict: SavedPredictor,
    cache: Path,
    workers: Workers = ALONE,
    matching: RingMatching | None = None,
    *,
    min_confidence: float = 0,
    core_px: int | None = None,
) -> pd.DataFrame:
    """Return each candidate crater once; by default, however faint.

    Each tile's detections are kept in `cache`, to resume from and to reuse.
    """
    jobs, rings = plan.tiles(core_px), matching or RingMatching()

    def scan_tile(job: tuple[int, Tile]) -> Part:
        rows = _craters_in_tile(plan, predict, job[1], rings)
        return {"rows": np.c_[rows, np.full(len(rows), job[0])]}

    folder = detections_folder(cache, predict, rings, plan.dem.fingerprint, repr(jobs))
    parts = (part["rows"] for part in compute_parts(scan_tile, jobs, folder, "tiles", workers))
    folder.mkdir(parents=True, exist_ok=True)
    bands = []
    for rows, south, north in in_bands(parts, plan.dem.radius_km, folder):
        detections = pd.DataFrame(rows, columns=[*DETECTION_COLUMNS, "scale"], copy=False)
        craters = rounded(
            merge_by_agreement(detections, plan.dem.radius_km, plan.trust, plan.scales)
        )
        wanted = craters.diameter_km.between(plan.min_diameter_km, plan.max_diameter_km)
        wanted &= craters.lat.between(south, north, "left") & (craters.confidence >= min_confidence)
        bands.append(within(craters[wanted], plan.regions))
    return pd.concat(bands).sort_values("diameter_km", ascending=False, kind="stable")


def _craters_in_tile(plan: Plan, predict: Predict, tile: Tile, matching: RingMatching) -> Array:
    heights = tile.view.render(plan.dem)
    known = np.isfinite(heights)
    if not known.any():
        return np.empty((0, 4))
    found = circles_in_output(predict([heights])[0], plan.architecture.output, matching, _MIN_PEAK)
    found = found[tile.owns(found)]
    # Most of the rim and of the floor must be real terrain, not an edge or a hole.
    seen = np.minimum(share_known(known, found[:, :3]), share_known(known, found[:, :3], 0.3))
    rows = np.c_[tile.view.circles_to_craters(found[:, :3]), found[:, 3]]
    return rows[(seen > 0.5) & np.isfinite(rows).all(axis=1)]


def finish(
    plan: Plan, candidates: pd.DataFrame, min_confidence: float, workers: Workers
) -> pd.DataFrame:
    """Keep the confident candidates, and measure their depths."""
    craters = candidates[candidates.confidence >= min_confidence].reset_index(drop=True)
    return rounded(craters.assign(depth_m=depths_m(plan.dem, craters, workers)))
