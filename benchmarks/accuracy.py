"""Print the figures of docs/accuracy.md, and draw its plot: python -m benchmarks.accuracy"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from utils.data.catalogue import ELLIPSE_COLUMNS, within
from utils.data.catalogue_reading import read_whole
from utils.geometry import Region
from utils.pages.figures import BLUE, save_figure
from utils.paper.reproduce_tables import WANG_WU_FILE, WANG_WU_REGIONS, unlisted_share
from utils.paper.scores import PAPER_RULE, STRICT_RULE, is_matched, match_craters, score_catalogue
from utils.runs.command_line import run_script
from utils.runs.settings import locate

from .beyond import print_flaws, print_lola
from .common import MOON_KM
from .surveys import SERENITATIS, Surveys

_SIZE_EDGES_KM = [3, 3.8, 4.7, 5.5, 7, 10, 20, 50, 100, np.inf]
_EVERYWHERE = Region(-180, 180, -60, 60)

_Trial = tuple[pd.DataFrame, pd.DataFrame, float]  # found, listed, and the least diameter in km


class _Accuracy(Surveys):
    """Survey each body at default settings, and score it. Mercury goes with the test third."""


def _print_scores(found: pd.DataFrame, truth: pd.DataFrame, least_km: float) -> None:
    against = truth, found.attrs["radius_km"]
    for label, rule in (("the paper's rule", PAPER_RULE), ("the strict rule", STRICT_RULE)):
        scores = {
            x: score_catalogue(
                found[found.confidence >= x], *against, rule=rule, min_diameter_km=least_km
            )
            for x in np.arange(0, 95) / 100
        }
        best = max(scores, key=lambda x: scores[x].f1)
        print(f"  {least_km:g} km and more, {label}: {scores[0]}")
        print(f"    best F1 {scores[best].f1:.3f}, at a confidence of {best:g}")
        if counting := found.attrs["count_confidence"]:
            print(f"    at {counting:g}, for counting: {scores[counting]}")


def _print_phantoms(settings: Surveys) -> None:
    for smoothing_px in (6, 12, 24):
        found = settings.plain(smoothing_px)
        large = (found.diameter_km >= 10 * found.attrs["km_per_px"]).sum()
        print(f"A plain smoothed over {smoothing_px} px: {len(found)} craters, {large} of 10 px")
    fine = settings.altered("serenitatis", SERENITATIS, lambda heights: heights)
    coarse = settings.altered("serenitatis_83m", SERENITATIS, lambda h: 83 * np.rint(h / 83))
    for least_px in (0, 10):
        gained, kept = (
            is_matched(a, b, MOON_KM)[a.diameter_km >= least_px * a.attrs["km_per_px"]]
            for a, b in ((coarse, fine), (fine, coarse))
        )
        print(
            f"Mare Serenitatis rounded to 83 m, from {least_px} px: gains {(~gained).sum()}, "
            f"keeps {kept.sum()} of {len(kept)}"
        )


def _print_small(found: pd.DataFrame, truth: pd.DataFrame) -> None:
    hit = is_matched(truth, found, MOON_KM, STRICT_RULE)
    for low, high in ((5, 8), (4, 5), (5, 6), (6, 8), (8, 10), (10, 16)):
        sized = hit[(truth.diameter_km / found.attrs["km_per_px"]).between(low, high, "left")]
        print(f"  strict recall at {low} to {high} px: {sized.mean():.1%} of {len(sized):,}")


def _draw_reliability(trials: dict[str, _Trial], path: Path) -> None:
    figure = Figure(figsize=(3.8 * len(trials), 3.9), layout="constrained")
    panels = figure.subplots(1, len(trials), sharey=True, squeeze=False)[0]
    for axes, (name, (found, truth, least_km)) in zip(panels, trials.items(), strict=True):
        listed = is_matched(found, truth, found.attrs["radius_km"], STRICT_RULE)
        large = found.assign(listed=listed)[found.diameter_km >= least_km]
        bins = large.groupby(np.minimum(large.confidence // 0.1, 9))
        means, counts = bins[["confidence", "listed"]].mean(), bins.size()
        error = np.sqrt(means.listed * (1 - means.listed) / counts)
        axes.plot([0, 1], [0, 1], color="0.7", linewidth=1)
        axes.errorbar(means.confidence, means.listed, error, marker="o", color=BLUE)
        axes.set(title=f"{name}\n{least_km:g} km and more", xlabel="score", aspect=1)
        gap = np.average((means.confidence - means.listed).abs(), weights=counts)
        print(f"{name}: confidence differs from the share listed by {gap:.3f} on average")
    panels[0].set_ylabel("share that the experts list")
    save_figure(figure, path)


def _print_second_opinion(
    found: pd.DataFrame, truth: pd.DataFrame, others: pd.DataFrame, covered: list[Region]
) -> None:
    in_found, in_others = match_craters(found, others, MOON_KM, STRICT_RULE)
    found = found.assign(listed=is_matched(found, others, MOON_KM, STRICT_RULE))
    unlisted, count = unlisted_share(found, truth, others)
    print(f"  new craters of 5 km and more that they list: {1 - unlisted:.1%} of {count:,}")
    ours, theirs = found.iloc[in_found].reset_index(), others.iloc[in_others].reset_index()
    change = (ours.depth_m / theirs.depth_m - 1)[theirs.diameter_km >= 10].dropna()
    print(
        f"  depth at 10 km and more: median difference {change.abs().median():.1%}, "
        f"median bias {change.median():+.1%}, of {len(change):,}"
    )
    inside = within(found, covered)
    others = within(others.assign(found=np.isin(np.arange(len(others)), in_others)), covered)
    shares = {
        "ours that they list": inside.listed.groupby(pd.cut(inside.diameter_km, _SIZE_EDGES_KM)),
        "theirs that we find": others.found.groupby(pd.cut(others.diameter_km, _SIZE_EDGES_KM)),
    }
    print(pd.DataFrame({name: groups.mean() for name, groups in shares.items()}).round(2))


def _print_rims(found: pd.DataFrame, theirs: pd.DataFrame) -> None:
    """The second harmonic is how far the rim departs from a circle, and in which direction."""
    in_found, in_theirs = match_craters(found, theirs, MOON_KM, STRICT_RULE)
    large = theirs.diameter_km.to_numpy()[in_theirs] >= 10
    pairs = found.iloc[in_found[large]], theirs.iloc[in_theirs[large]]
    traced = pairs[0].major_km.notna().to_numpy()
    major, minor, azimuth = np.array([t[ELLIPSE_COLUMNS][traced].T for t in pairs]).swapaxes(0, 1)
    harmonics = (major - minor) / (major + minor) * np.exp(2j * np.radians(azimuth))
    correlation = np.corrcoef(np.c_[harmonics.real, harmonics.imag])[0, 1]
    turn_deg = np.abs((azimuth[0] - azimuth[1] + 90) % 180 - 90)[major[1] > 1.1 * minor[1]]
    print(
        f"  {traced.mean():.1%} of {len(traced):,} traced; their second harmonics correlate by "
        f"{correlation:.3f}; at axis ratios over 1.1, azimuths differ {np.median(turn_deg):.0f}°"
    )


def _other_bodies(settings: Surveys) -> dict[str, _Trial]:
    def trial(body: str, west: int, region: Region, experts: str, least_km: float) -> _Trial:
        place: dict[str, Any] = dict(body=body, bounds=(west, west + 360, -90, 90))
        dem = Path(f"{body}_dem_8bit.jpg")
        found = settings.survey(f"{settings.third}_{body}", dem, region, **place)
        listed = within(read_whole(locate(Path(experts), settings.data)), [region])
        if "label" in listed:  # Lagain's review rejects some of Robbins's craters
            listed = listed[listed.label != "false"]
        return found, listed, least_km

    tropics = Region(settings.region.west, settings.region.east, -30, 30)
    trials = {"Mars: Lagain": trial("mars", 0, tropics, "LagainMarsCraters.csv", 20)}
    if settings.third == "test":
        trials["Mercury: Fassett"] = trial("mercury", -180, _EVERYWHERE, "MercLargeCraters.csv", 40)
    return trials


def _report(settings: _Accuracy) -> None:
    found, truth = settings.moon(), settings.listed(settings.region)
    trials = {"The Moon: Head, Povilaitis": (found, truth, 5.0), **_other_bodies(settings)}
    for name, trial in trials.items():
        print(name)
        _print_scores(*trial)
    covered = [region for region in WANG_WU_REGIONS if region.overlaps(settings.region)]
    complete = settings.listed(_EVERYWHERE, WANG_WU_FILE)
    where_covered = within(found, covered), within(complete, covered)
    score = score_catalogue(*where_covered, MOON_KM, rule=STRICT_RULE, min_diameter_km=4)
    print(f"The Moon against Wang and Wu, 4 km and more, the strict rule: {score}")
    panels = {"confidence: Head, Povilaitis": (found, truth, 5.0)}
    if "confidence_complete" in found:
        second = where_covered[0].assign(confidence=where_covered[0].confidence_complete)
        panels["confidence_complete: Wang, Wu"] = (second, where_covered[1], 5.0)
    _draw_reliability(panels, settings.out / "reliability.png")
    print("The Moon's largest craters")
    _print_scores(found, truth, 100)
    print("The Moon against Wang and Wu, by the strict rule")
    _print_second_opinion(found, truth, complete, covered)
    print_lola(settings)
    print_flaws(settings)
    print("The Moon averaged over 4 × 4 px")
    _print_small(settings.averaged(), truth)
    _print_phantoms(settings)
    print("Rims of 10 km and more against Robbins's ellipses, which the test third lacks")
    settings = settings.model_copy(update={"third": "validation"})
    _print_rims(settings.moon(), settings.listed(settings.region, "RobbinsMoonEllipses.csv"))


if __name__ == "__main__":
    run_script(_report, _Accuracy)
