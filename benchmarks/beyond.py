"""The accuracy figures for the LOLA sites and for flawed DEMs."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from utils.geometry import Array, Region
from utils.paper.scores import STRICT_RULE, is_matched, match_craters
from utils.runs.settings import locate

from .common import MOON_KM
from .surveys import Surveys, on_site

_LOLA_FROM_KM = 1.2
_FLAWED_GROUND = {"test": Region(130, 150, -50, -30), "validation": Region(0, 20, -50, -30)}


def print_lola(settings: Surveys) -> None:
    """Pool the sites, and count as the independent scorer does: matching sees every size."""
    polar = settings.listed(Region(-180, 180, -90, -80), "WangWuSouthPole.csv")
    listed = new = 0
    size_ratios: list[float] = []
    sites = sorted(locate(Path("lola_40m"), settings.data).rglob("*.tif"))
    for path in sites:
        found = on_site(settings.survey(path.stem, path.resolve(), None), path)
        truth = on_site(polar, path)
        ours, theirs = match_craters(found, truth, MOON_KM, STRICT_RULE)
        found_km, truth_km = found.diameter_km.to_numpy(), truth.diameter_km.to_numpy()
        counted = truth_km[theirs] >= _LOLA_FROM_KM
        size_ratios += list(found_km[ours][counted] / truth_km[theirs][counted])
        listed += (truth_km >= _LOLA_FROM_KM).sum()
        new += (np.delete(found_km, ours) >= _LOLA_FROM_KM).sum()
    hits = len(size_ratios)
    print(
        f"{len(sites)} LOLA sites, {listed} craters of {_LOLA_FROM_KM} km and more, the strict "
        f"rule: recall {hits / listed:.1%}, precision {hits / (hits + new):.1%}, "
        f"F1 {2 * hits / (listed + hits + new):.3f}, bias in size {np.median(size_ratios) - 1:+.1%}"
    )


def _with_stripes(heights_m: Array) -> Array:
    return heights_m + np.random.default_rng(0).normal(0, 60, heights_m.shape[1])


def _with_ripple(heights_m: Array) -> Array:
    rows, columns = np.indices(heights_m.shape)
    return heights_m + 50 * np.sin(2 * np.pi * (0.8 * columns + 0.6 * rows) / 9)


def _with_spikes(heights_m: Array) -> Array:
    rng = np.random.default_rng(0)
    spikes_m = rng.uniform(500, 3000, heights_m.shape) * rng.choice([-1, 1], heights_m.shape)
    return heights_m + spikes_m * (rng.random(heights_m.shape) < 0.002)


def print_flaws(settings: Surveys) -> None:
    region = _FLAWED_GROUND[settings.third]
    clean = settings.altered(f"{settings.third}_clean", region, lambda heights_m: heights_m)
    flaws: dict[str, Callable[[Array], Array]] = {
        "stripes": _with_stripes,
        "ripple": _with_ripple,
        "spikes": _with_spikes,
    }
    for name, add in flaws.items():
        found = settings.altered(f"{settings.third}_{name}", region, add)
        kept = is_matched(clean, found, MOON_KM, STRICT_RULE)
        print(
            f"With {name}, {kept.mean():.1%} of {len(clean):,} craters survive, and "
            f"{len(found) - kept.sum():,} others appear"
        )
