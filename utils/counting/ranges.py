"""Ranges of diameters, as people write them."""

import re
from decimal import ROUND_DOWN, ROUND_UP, Context

from .limits import Sizes

# Where new craters erase as many old ones, N(D) is this over D² (Trask 1966).
EQUILIBRIUM = 0.079

_NUMBER = r"(\d+\.?\d*|\.\d+)"
_RANGE = rf"{_NUMBER}\s*(?:km)?\s*(?:(?:-|\N{{EN DASH}}|to)\s*{_NUMBER}?\s*(?:km)?)?"


def read_ranges(text: str) -> list[Sizes]:
    """Read such text as "1-3; 8-50", or "8" for 8 km and more. Other text raises ValueError."""
    ranges: list[Sizes] = []
    for part in text.lower().split(";"):
        if not (found := re.fullmatch(_RANGE, part.strip())):
            raise ValueError("not a range")
        ranges.append(Sizes(float(found[1]), float(found[2] or "inf")))
    ranges.sort()
    overlap = len(ranges) == 2 and ranges[0].high_km > ranges[1].low_km
    if len(ranges) > 2 or overlap or any(low_km >= high_km for low_km, high_km in ranges):
        raise ValueError("not one range, nor two that lie apart")
    return ranges


def rounded(value: float, *, up: bool) -> float:
    """Keep three digits. Those beyond the ninth are noise, and must not round a size up."""
    context = Context(prec=3, rounding=ROUND_UP if up else ROUND_DOWN)
    return float(context.create_decimal(f"{value:.9g}"))
