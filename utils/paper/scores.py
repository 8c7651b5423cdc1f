"""The "post-processed" scores: a catalogue against a reference catalogue (section 2.6)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..data.catalogue import as_circles
from ..geometry import Array, Rule, match, wrap_longitude

PAPER_RULE = Rule(2.6, 1.8)
# The paper's rule also matches about a fifth of craters moved to random longitudes.
STRICT_RULE = Rule(0.25, 0.25)


@dataclass(frozen=True)
class Score:
    recall: float
    precision: float  # among craters as large as the reference is complete for
    precision_all: float  # among all detections, as in the paper
    new_share: float  # equation 11
    errors: pd.DataFrame  # of each match, in radii: lon_error, lat_error, radius_error

    @property
    def f1(self) -> float:
        return 2 * self.recall * self.precision / (self.recall + self.precision or 1)

    def __str__(self) -> str:
        errors = " / ".join(f"{error:.1%}" for error in self.errors.median())
        return (
            f"recall {self.recall:.1%}, precision {self.precision:.1%}, F1 {self.f1:.3f}, "
            f"median errors {errors if len(self.errors) else 'none'}"
        )


def match_craters(
    found: pd.DataFrame, truth: pd.DataFrame, radius_km: float, rule: Rule = PAPER_RULE
) -> tuple[Array, Array]:
    """Return the row numbers of one-to-one pairs, in `found` and in `truth`."""
    return match(as_circles(found, radius_km), as_circles(truth, radius_km), rule)


def is_matched(
    craters: pd.DataFrame, others: pd.DataFrame, radius_km: float, rule: Rule = PAPER_RULE
) -> Array:
    """Say which craters have a partner among `others`."""
    return np.isin(np.arange(len(craters)), match_craters(craters, others, radius_km, rule)[0])


def score_both_ways(
    found: pd.DataFrame, truth: pd.DataFrame, radius_km: float, min_diameter_km: float
) -> list[Score]:
    """Return the scores by the paper's rule, and by the strict one."""
    return [
        score_catalogue(found, truth, radius_km, rule=rule, min_diameter_km=min_diameter_km)
        for rule in (PAPER_RULE, STRICT_RULE)
    ]


def score_catalogue(
    found: pd.DataFrame,
    truth: pd.DataFrame,
    radius_km: float,
    *,
    rule: Rule = PAPER_RULE,
    min_diameter_km: float = 0,
) -> Score:
    """Matching sees every size, so a crater just across the size limit is not an error."""
    in_found, in_truth = match_craters(found, truth, radius_km, rule)
    counted = truth["diameter_km"].to_numpy() >= min_diameter_km
    new_km = np.delete(found["diameter_km"].to_numpy(), in_found)
    pair_counts = counted[in_truth]  # the reference's diameter decides
    ours = found.iloc[in_found[pair_counts]]
    theirs = truth.iloc[in_truth[pair_counts]]
    return Score(
        recall=len(ours) / max(counted.sum(), 1),
        precision=len(ours) / max(len(ours) + (new_km >= min_diameter_km).sum(), 1),
        precision_all=len(in_found) / max(len(found), 1),
        new_share=len(new_km) / max(len(new_km) + len(truth), 1),
        errors=errors_of(ours, theirs, radius_km),
    )


def errors_of(ours: pd.DataFrame, theirs: pd.DataFrame, radius_km: float) -> pd.DataFrame:
    """Return the errors of pairs of craters, as shares of the known crater's radius."""
    ours, theirs = ours.reset_index(), theirs.reset_index()
    radius_deg = np.degrees(theirs.diameter_km / 2 / radius_km)
    east_deg = wrap_longitude(ours.lon - theirs.lon) * np.cos(np.radians(ours.lat + theirs.lat) / 2)
    errors = {
        "lon_error": east_deg / radius_deg,
        "lat_error": (ours.lat - theirs.lat) / radius_deg,
        "radius_error": ours.diameter_km / theirs.diameter_km - 1,
    }
    return pd.DataFrame(errors).abs()
