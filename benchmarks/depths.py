"""Whether depths follow the slope of the ground: python -m benchmarks.depths"""

from pathlib import Path

import numpy as np
import pandas as pd

from utils.geometry import Array, Region
from utils.paper.scores import STRICT_RULE, match_craters
from utils.runs.command_line import run_script

from .common import MOON_KM
from .surveys import Surveys

_GROUND = Region(10, 16, -16, -12)
_TILT_DEG = 11


class _Depths(Surveys):
    """Survey lunar highlands before and after a tilt, and the steep LOLA sites."""


def _tilted(heights_m: Array) -> Array:
    length_m = 1000 * MOON_KM * np.radians(_GROUND.height_deg)
    south_m = np.linspace(-length_m / 2, length_m / 2, len(heights_m))
    return heights_m + np.tan(np.radians(_TILT_DEG)) * south_m[:, None]


def print_tilt(settings: Surveys) -> None:
    level = settings.altered("level", _GROUND, lambda heights_m: heights_m)
    tilted = settings.altered("tilted", _GROUND, _tilted)
    before, after = match_craters(level, tilted, MOON_KM, STRICT_RULE)
    ratio = tilted.depth_m.iloc[after].median() / level.depth_m.iloc[before].median()
    print(
        f"Median depth after a tilt of {_TILT_DEG}°, over that before: {ratio:.2f} for the "
        f"{len(before)} craters in both, {tilted.depth_m.median() / level.depth_m.median():.2f} "
        f"for all. Median slope: {level.slope_deg.median():.1f}°, then "
        f"{tilted.slope_deg.median():.1f}°"
    )


def print_slopes(settings: Surveys) -> None:
    sites = sorted(settings.locate(Path("lola_40m")).glob("*.tif"))
    found = pd.concat(settings.survey(path.stem, path.resolve(), None) for path in sites)
    ratios = found.depth_m / (1000 * found.diameter_km)
    by_slope = ratios.groupby(pd.cut(found.slope_deg, [0, 5, 10, 15, 90]))
    print(f"Depth over diameter on {len(sites)} LOLA sites")
    print(by_slope.agg(["median", "count"]).round(3))


def _report(settings: _Depths) -> None:
    print_tilt(settings)
    print_slopes(settings)


if __name__ == "__main__":
    run_script(_report, _Depths)
