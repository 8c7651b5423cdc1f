"""Turn a network's scores into chances, and choose thresholds on them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, log_expit, logit

from ..errors import InputError
from ..geometry import Array, Rule
from ..paper.scores import PAPER_RULE, STRICT_RULE, Score, is_matched, score_catalogue

_THRESHOLDS = [hundredths / 100 for hundredths in range(2, 96)]
_F1_TO_SPARE = 0.005
_CRATERS_IN_A_CELL = 100
_LEAST_SCORE = 0.1  # the many fainter candidates would set the fit, and are never kept


def _log_odds(scores: pd.Series) -> Array:
    return logit(scores.to_numpy(float).clip(1e-4, 1 - 1e-4))


def calibrated(
    scores: pd.Series, calibration: Mapping[str, Any] | None, other_scores: pd.Series | None = None
) -> Array:
    """Return the chance that the experts of the calibration list each crater."""
    if not calibration:
        return scores.to_numpy()
    odds = calibration["slope"] * _log_odds(scores) + calibration["intercept"]
    if other_scores is not None:
        odds += calibration.get("other_slope", 0) * _log_odds(other_scores)
    return expit(odds)


def fit_calibration(
    found: pd.DataFrame,
    truth: pd.DataFrame,
    radius_km: float,
    min_diameter_km: float,
    other_scores: pd.Series | None = None,
) -> dict[str, float]:
    """Fit the chance that `truth` lists a crater, by the strict rule (Platt scaling).

    A network's other score helps: a crater that is plainly there, yet has only a middling classic
    score, is one of the worn craters that experts leave out.
    """
    used = (found.diameter_km >= min_diameter_km) & (found.confidence >= _LEAST_SCORE)
    listed = is_matched(found, truth, radius_km, STRICT_RULE)[used]
    terms = {"slope": _log_odds(found.confidence), "intercept": np.ones(len(found))}
    bounds = [(0.5, 5.0), (-5.0, 5.0)]
    if other_scores is not None:
        terms["other_slope"] = _log_odds(other_scores)
        bounds.append((-1.0, 1.0))
    table = np.column_stack(list(terms.values()))[used]
    # Targets short of 0 and 1 keep the fit finite when a threshold divides the two cleanly.
    hits, misses = listed.sum(), (~listed).sum()
    target = np.where(listed, (hits + 1) / (hits + 2), 1 / (misses + 2))

    def loss(weights: Array) -> float:
        fitted = table @ weights
        return -float(target @ log_expit(fitted) + (1 - target) @ log_expit(-fitted))

    start = np.zeros(len(terms))
    start[0] = 1
    weights = minimize(loss, start, bounds=bounds).x
    return dict(zip(terms, weights.round(3).tolist(), strict=True))


def tune_confidence(
    found: pd.DataFrame,
    truth: pd.DataFrame,
    radius_km: float,
    min_diameter_km: float,
    recall: float,
) -> dict[str, float]:
    """Return three thresholds: the highest that reaches `recall`, the one with the best F1,
    and the one that leaves as many craters as `truth` has."""
    scores = _scores_by_threshold(found, truth, radius_km, min_diameter_km, PAPER_RULE)
    enough = [threshold for threshold, score in scores.items() if score.recall >= recall]
    if not enough:
        best = max(score.recall for score in scores.values())
        raise InputError(
            f"Setting tune_for_recall is {recall:g}, but this model's recall peaks at "
            f"{best:.3f}: lower it, or train for longer."
        )
    return {
        "min_confidence": max(enough),
        "best_f1_confidence": max(scores, key=lambda threshold: scores[threshold].f1),
        "count_confidence": _as_many_as(found, truth, min_diameter_km),
    }


def tune_complete_confidence(
    found: pd.DataFrame, truth: pd.DataFrame, radius_km: float, min_diameter_km: float
) -> dict[str, float]:
    """Return the highest threshold with nearly the best strict F1, and the one for counting.

    F1 is level around its peak, so a higher threshold sheds doubtful craters at almost no cost.
    """
    scores = _scores_by_threshold(found, truth, radius_km, min_diameter_km, STRICT_RULE)
    least_f1 = max(score.f1 for score in scores.values()) - _F1_TO_SPARE
    good = [threshold for threshold, score in scores.items() if score.f1 >= least_f1]
    return {
        "min_confidence_complete": max(good),
        "complete_count_confidence": _as_many_as(found, truth, min_diameter_km),
    }


def error_in_number(ours: Array, experts: Array) -> float:
    """Return the root mean square of the logarithm of our number over theirs, on many grounds."""
    return round(float(np.sqrt(np.mean(np.log((ours + 1) / (experts + 1)) ** 2))), 2)


def numbers_in_cells(
    found: pd.DataFrame, truth: pd.DataFrame, min_diameter_km: float
) -> tuple[Array, Array]:
    """Count both catalogues on one grid, whose cells hold about 100 of the expert's craters."""
    ours, theirs = (
        table.loc[table.diameter_km >= min_diameter_km, ["lon", "lat"]].to_numpy()
        for table in (found, truth)
    )
    side = max(round(np.sqrt(len(theirs) / _CRATERS_IN_A_CELL)), 2)
    edges = list(np.quantile(theirs, np.linspace(0, 1, side + 1), axis=0).T)
    return np.histogramdd(ours, edges)[0].ravel(), np.histogramdd(theirs, edges)[0].ravel()


def _scores_by_threshold(
    found: pd.DataFrame, truth: pd.DataFrame, radius_km: float, min_diameter_km: float, rule: Rule
) -> dict[float, Score]:
    scores = {}
    for threshold in _THRESHOLDS:
        kept = found[found.confidence >= threshold]
        scores[threshold] = score_catalogue(
            kept, truth, radius_km, rule=rule, min_diameter_km=min_diameter_km
        )
    return scores


def _as_many_as(found: pd.DataFrame, truth: pd.DataFrame, min_diameter_km: float) -> float:
    """Return the threshold that leaves about as many craters as `truth` has."""
    # N(D) is compared at several sizes, so that the smallest craters do not decide alone.
    sizes_km = min_diameter_km * np.array([1, 2, 4])

    def numbers(craters: pd.DataFrame) -> Array:
        return 1 + (craters.diameter_km.to_numpy()[:, None] >= sizes_km).sum(axis=0)

    def misfit(threshold: float) -> float:
        ratios = numbers(found[found.confidence >= threshold]) / numbers(truth)
        return float((np.log(ratios) ** 2).sum())

    return min(_THRESHOLDS, key=misfit)
