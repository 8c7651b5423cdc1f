"""From which diameter each part of a survey is listed and trusted, for its record and its user."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..notes import number_of
from .plan import Plan

# A diameter in the raster's pixels, unless planting shows that less can be trusted.
LEAST_TRUSTED_PX = 10
# Under this many true pixels, a crater's size is set more by the DEM's blur than by its rim.
LEAST_TRUE_PX = 5
_LEAST_PHOTOGRAPHED_TRUE_PX = 8  # in a photograph, which shows a crater by its shading alone
_NOTICEABLE = 1.05  # as a ratio of diameters
_NEGLIGIBLE_SHARE = 0.01  # of the ground, as in a count


def assumed_diameters_km(plan: Plan) -> list[float]:
    """Return each part's trusted diameter, from its detail alone."""
    true_px = _LEAST_PHOTOGRAPHED_TRUE_PX if plan.dem.is_photograph else LEAST_TRUE_PX
    return [
        max(LEAST_TRUSTED_PX * plan.dem.km_per_px, true_px * part.true_km) for part in plan.parts
    ]


def describe_trust(plan: Plan, diameters_km: Sequence[float]) -> dict[str, Any]:
    """Return what a survey's record says, given the trusted diameter of each part.

    Where the detail is unknown, no size that was sought is trusted.
    """
    parts = [
        {
            "outline": shapely.to_wkt(part.outline, rounding_precision=9),
            "share": round(part.share, 4),
            "true_km_per_px": part.true_km if np.isfinite(part.true_km) else None,
            "listed_from_km": listed_km,
            "trusted_diameter_km": max(min(trusted_km, plan.largest_shown_km), listed_km),
        }
        for part, listed_km, trusted_km in zip(
            plan.parts, plan.listed_from_km, diameters_km, strict=True
        )
    ]
    table = pd.DataFrame(parts).sort_values("trusted_diameter_km", ascending=False)
    nearly_everywhere = table[table.share.cumsum() > _NEGLIGIBLE_SHARE].iloc[0]
    return {
        "trusted_diameter_km": float(nearly_everywhere.trusted_diameter_km),
        "true_km_per_px": parts[0]["true_km_per_px"],
        "parts": parts,
    }


def with_trusted_diameters(
    craters: pd.DataFrame, plan: Plan, record: Mapping[str, Any]
) -> pd.DataFrame:
    by_part = [part["trusted_diameter_km"] for part in record["parts"]]
    return craters.assign(trusted_diameter_km=plan.for_each(craters, by_part).round(5))


def trust_in_words(record: Mapping[str, Any]) -> str:
    """Return such as "4.9 km on 80% of the ground, 31 km on 20%"."""
    parts = sorted(record["parts"], key=lambda part: part["trusted_diameter_km"])
    sizes = [
        f"{part['trusted_diameter_km']:.3g} km" if part["true_km_per_px"] else "unknown"
        for part in parts
    ]
    if len(parts) == 1:
        return sizes[0]
    shares = [f"{100 * part['share']:.3g}%" for part in parts]
    shares[0] += " of the ground"
    return ", ".join(f"{size} on {share}" for size, share in zip(sizes, shares, strict=True))


def what_is_left_out(plan: Plan, doubtful: int) -> str | None:
    """Return a sentence on what a survey does not list by default."""
    least_km, most_km = min(plan.listed_from_km), max(plan.listed_from_km)
    sentences = []
    if not plan.min_is_stated and most_km > _NOTICEABLE * plan.smallest_seen_km:
        where = " on the coarsest ground" if most_km > least_km else ""
        sentences.append(
            f"Craters under {most_km:.3g} km{where} are left out, as they are mostly false. "
            f"--min-diameter {plan.smallest_seen_km:.3g} lists them."
        )
    if doubtful:
        sentences.append(
            f"Left out: {number_of(doubtful, 'faint crater')} in noise or at an edge. A stated "
            "--min-confidence turns that rule off."
        )
    return " ".join(sentences) or None
