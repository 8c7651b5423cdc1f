"""Which of a survey's craters are confident enough to count."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError
from ..geometry import Array, is_moon
from ..runs.tool_settings import Counting

_VERSION_1_CONFIDENCE = 0.64  # where that release's shipped model agrees with the experts
_POVILAITIS_FROM_KM = 5
# The shipped models' errors in number, for a survey that does not record its model's.
_DEM_ERROR, _OTHER_ERROR, _PHOTOGRAPH_ERROR = 0.12, 0.32, 0.37


class Threshold(NamedTuple):
    confidence: float  # the least that counts
    reason: str
    around: list[float]  # it, and others that show how a count moves; empty for human catalogues
    is_founded: bool = True  # False if nobody has compared the model's numbers with an expert's
    founded_from_km: float = 0  # nobody has below this size
    small_km: float = 0  # smaller craters count by `confidence_complete` instead
    small_confidence: float = 0  # the least of that which counts
    column: str = "confidence"  # the score that is cut

    def __str__(self) -> str:
        rule = f"a {self.column} of {self.confidence:g} or more"
        if not self.small_km:
            return rule
        return (
            f"{rule} (under {self.small_km:g} km, a confidence_complete of "
            f"{self.small_confidence:g} or more)"
        )

    def scores(self, craters: pd.DataFrame) -> Array:
        """Return scores that count from `confidence`. Those of small craters are shifted to it."""
        table = craters.reindex(columns=["confidence", "confidence_complete"]).astype(float)
        shifted = table.confidence_complete - self.small_confidence + self.confidence
        return np.where(craters.diameter_km < self.small_km, shifted, table[self.column])

    def cuts(self, diameters_km: Array) -> Array:
        """Return the least score that counts at each size, as the catalogue states its scores."""
        return np.where(diameters_km < self.small_km, self.small_confidence, self.confidence)

    def unshifted(self, craters: np.recarray) -> Array:
        """Return the catalogue's own scores, of craters whose `confidence` is from `scores`."""
        return (craters.confidence - self.confidence + self.cuts(craters.diameter_km)).round(4)


def threshold_of(
    record: Mapping[str, Any], confidence: float, radius_km: float, *, has_worn: bool
) -> Threshold:
    """Return what a model counts. Experts list every small crater, but no worn large one."""
    fitted_from_km = _fitted_from_km(record)
    threshold = Threshold(confidence, "", [], founded_from_km=fitted_from_km)
    if not (has_worn and record.get("small_count_confidence")):
        return threshold
    return threshold._replace(
        # Only the Moon has both a fine DEM and experts' small craters to compare with.
        founded_from_km=record["small_count_from_km"] if is_moon(radius_km) else fitted_from_km,
        small_km=fitted_from_km,
        small_confidence=record["small_count_confidence"],
    )


def _fitted_from_km(record: Mapping[str, Any]) -> float:
    """Earlier releases did not record it, but their shipped models were fitted to Povilaitis."""
    experts = (record.get("calibration") or {}).get("experts", [])
    is_early = "LROCCraters.csv" in experts or _is_of_version_1(record)
    return float(record.get("count_from_km") or (_POVILAITIS_FROM_KM if is_early else 0))


def _is_of_version_1(record: Mapping[str, Any]) -> bool:
    made_with = record.get("settings", {})
    is_shipped = made_with.get("stage") == "survey" and not made_with.get("model")
    return is_shipped and "count_confidence" not in record


def count_error(record: Mapping[str, Any], radius_km: float, from_km: float) -> float:
    """Return how far a survey's numbers stray from an expert's, as the spread of their logarithm.

    A model is less sure of other bodies, and of smaller craters than it was tuned on.
    """
    is_photograph = record.get("settings", {}).get("photograph")
    tuned = record.get("count_error") or (_PHOTOGRAPH_ERROR if is_photograph else _DEM_ERROR)
    other = record.get("other_count_error") or max(tuned, _OTHER_ERROR)
    error = other
    if is_moon(radius_km):
        error = np.interp(from_km, [1, _POVILAITIS_FROM_KM], [other, tuned])
    return float(np.hypot(error, np.log(record.get("counted_share") or 1)))


def _score_column(craters: pd.DataFrame, record: Mapping[str, Any], convention: str) -> str:
    if convention == "classic":
        return "confidence"
    if "confidence_complete" not in craters or record.get("complete_count_confidence") is None:
        raise InputError(
            "--convention complete needs a survey that has the column confidence_complete and "
            "records complete_count_confidence, and this catalogue does not: survey again with "
            "the shipped model, or leave out --convention."
        )
    return "confidence_complete"


def choose_threshold(
    craters: pd.DataFrame, record: Mapping[str, Any], radius_km: float, settings: Counting
) -> Threshold:
    column, asked = _score_column(craters, record, settings.convention), settings.min_confidence
    scored = column in craters and craters[column].notna().any()
    if asked and len(craters) and not scored:
        raise InputError("The catalogue has no confidences: leave out --min-confidence.")
    made_with = record.get("settings", {})
    if settings.convention == "complete":
        least = record.get("min_confidence_complete") or 0
        if not least and made_with.get("min_confidence"):
            raise InputError(
                "--convention complete needs the worn craters, which this survey's "
                "--min-confidence left out: survey again without it, or with --min-confidence 0."
            )
        agreeing, whose = record["complete_count_confidence"], "inclusive catalogues'"
    else:
        least = made_with.get("min_confidence") or record.get("min_confidence", 0)
        agreeing = record.get("count_confidence")
        agreeing = _VERSION_1_CONFIDENCE if _is_of_version_1(record) else agreeing
        whose = "experts'"

    if asked is not None:
        confidence, reason = asked, "as asked"
    elif agreeing is not None and made_with.get("photograph"):
        confidence, reason = agreeing, "where the model best matches labelled pictures"
    elif agreeing is not None:
        confidence, reason = agreeing, f"where rimfinder's numbers agree with {whose}"
    else:
        confidence, reason = least, "as it is not known where numbers agree with experts'"
    if confidence < least:
        confidence, reason = least, f"and not {confidence:g}, as the survey kept no fainter ones"
    steps = np.clip(confidence + np.linspace(-0.2, 0.2, 5), least, 1)
    # A survey that was given a threshold of its own has lost its worn craters.
    kept_worn = record.get("min_confidence_complete") or not made_with.get("min_confidence")
    has_worn = "confidence_complete" in craters and bool(kept_worn)
    threshold = threshold_of(record, confidence, radius_km, has_worn=has_worn and asked is None)
    return threshold._replace(
        column=column,
        reason=reason,
        around=np.unique(steps.round(4)).tolist() if scored else [],
        is_founded=not record or asked is not None or agreeing is not None,
        small_km=threshold.small_km if settings.convention == "classic" else 0,
    )


def default_threshold(craters: pd.DataFrame, record: Mapping[str, Any]) -> Threshold:
    defaults = Counting(catalogue=(Path("craters.csv"),), out=Path())  # neither path is used
    return choose_threshold(craters, record, record["radius_km"], defaults)


def counted_by_default(craters: pd.DataFrame, record: Mapping[str, Any]) -> pd.DataFrame:
    """Return the craters of a survey that a count with no options would take."""
    threshold = default_threshold(craters, record)
    return craters[threshold.scores(craters) >= threshold.confidence]
