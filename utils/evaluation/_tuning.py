"""Choose confidence thresholds against a reference catalogue."""

import numpy as np
import pandas as pd

from .._errors import InputError
from ._scores import score_catalogue


def tune_confidence(
    found: pd.DataFrame,
    truth: pd.DataFrame,
    radius_km: float,
    min_diameter_km: float,
    recall: float,
) -> dict[str, float]:
    """Return the highest threshold that reaches `recall`, and the one with the best F1."""
    scores = {
        threshold: score_catalogue(
            found[found["confidence"] >= threshold],
            truth,
            radius_km,
            min_diameter_km=min_diameter_km,
        )
        for threshold in (np.arange(5, 96) / 100).tolist()
    }
    enough = [threshold for threshold, score in scores.items() if score.recall >= recall]
    if not enough:
        best = max(score.recall for score in scores.values())
        raise InputError(
            f"Setting tune_for_recall is {recall:g}, but this model's recall peaks at "
            f"{best:.3f}: lower it, or train for longer."
        )
    best_f1 = max(scores, key=lambda threshold: scores[threshold].f1)
    return {"min_confidence": max(enough), "best_f1_confidence": best_f1}
