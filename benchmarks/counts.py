"""Print the recall and densities of docs/accuracy.md, with their plot: python -m benchmarks.counts

Surveys keep their caches, so a second run is quick.
"""

import shutil
from collections.abc import Sequence
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.figure import Figure

from utils import count_craters, find_craters
from utils.data.catalogue import within
from utils.geometry import Region
from utils.pages.figures import BLUE, save_figure
from utils.paper.scores import STRICT_RULE, is_matched
from utils.runs.command_line import run_script
from utils.runs.files import markdown_table
from utils.runs.settings import DEFAULT_DEM, LUNAR_CATALOGUES, locate
from utils.survey.completeness import COMPLETE_MIX

from .common import MOON_KM, WHOLE_MOON, timed, write_units
from .surveys import Surveys, on_site

_PARTS = ("recall", "densities", "speed")
# Ground that Wang and Wu cover too.
_BOTH_LISTED = {"test": Region(120, 165, -60, -30), "validation": Region(-30, 0, -50, -20)}
_PLANTED_SITES = ("haworth", "shoemaker")


class _Counts(Surveys):
    """Check completeness and densities against human catalogues, and time a large map."""

    out: Path = Path("outputs/counts")
    """folder for the surveys and the plot"""
    parts: tuple[str, ...] = _PARTS
    """which figures to print"""

    @property
    def human(self) -> list[Path]:
        return [self.locate(path) for path in LUNAR_CATALOGUES]

    def find(self, name: str, dem: Path, **options: Any) -> pd.DataFrame:
        options |= dict(model=self.model, workers=self.workers, formats=[], overwrite=True)
        return find_craters(self.locate(dem), out=self.out / name, **options)


def _with_hits(truth: pd.DataFrame, found: pd.DataFrame) -> pd.DataFrame:
    return truth.assign(hit=is_matched(truth, found, MOON_KM, STRICT_RULE))


def _recall_rows(
    names: tuple[str, str],
    truth: pd.DataFrame,
    planted: Sequence[pd.DataFrame],
    column: str,
    edges_km: Sequence[float],
) -> list[list[str]]:
    """Each real crater gets the prediction for its size, averaged over the planted surveys."""
    tables = [pd.DataFrame(found.attrs["completeness"]) for found in planted]
    rows = []
    for low_km, high_km in pairwise(edges_km):
        some = truth[truth.diameter_km.between(low_km, high_km, "left")]
        predicted = [np.interp(some.diameter_km, one.diameter_km, one[column]) for one in tables]
        shares = f"{np.mean(predicted):.0%}", f"{some.hit.mean():.0%} of {len(some):,}"
        rows.append([*names, f"{low_km:g}–{high_km:g} km", *shares])
    return rows


def _fitted_ghosts(
    truth: pd.DataFrame, planted: Sequence[pd.DataFrame], edges_km: Sequence[float]
) -> dict[float, float]:
    """Return, by diameter, the weight of ghosts with which the prediction meets real recall."""
    rows = pd.concat(pd.DataFrame(found.attrs["completeness"]) for found in planted)
    shares = rows.pivot_table("share_found", index="diameter_km", columns="wear")
    weights = {}
    for low_km, high_km in pairwise(edges_km):
        some = truth[truth.diameter_km.between(low_km, high_km, "left")]
        found = {w: np.interp(some.diameter_km, shares.index, shares[w]).mean() for w in shares}
        others = sum(share * found[wear] for wear, share in COMPLETE_MIX.items())
        weight = (others - some.hit.mean()) / max(some.hit.mean() - found["ghost"], 0.01)
        weights[round(float(some.diameter_km.median()), 1)] = round(max(float(weight), 0), 2)
    return weights


def _print_recall(settings: _Counts) -> None:
    # Small craters take most of a survey's time, and the catalogues list none.
    region = _BOTH_LISTED[settings.third]
    options: dict[str, Any] = dict(region=region.edges, min_diameter_km=4.8)
    gld100 = settings.find(settings.third, DEFAULT_DEM, completeness=True, **options)
    classic = _with_hits(settings.listed(region), gld100)
    complete = _with_hits(settings.listed(region, "WangWuCraters.csv"), gld100)

    polar = settings.listed(Region(-180, 180, -90, -80), "WangWuSouthPole.csv")
    hits, planted = [], []
    for path in sorted(locate(Path("lola_40m"), settings.data).rglob("*.tif")):
        plant = path.stem in _PLANTED_SITES
        found = settings.find(path.stem, path.resolve(), completeness=plant, min_diameter_km=0.7)
        hits.append(_with_hits(on_site(polar, path), found))
        planted += [found] * plant

    edges_km = (5.3, 7, 10, 20, 40)
    rows = [["DEM", "catalogue", "diameters", "predicted recall", "measured recall"]]
    names = "GLD100", "Head and Povilaitis"
    rows += _recall_rows(names, classic, [gld100], "recall_classic", edges_km)
    rows += _recall_rows(("GLD100", "Wang and Wu"), complete, [gld100], "recall_complete", edges_km)
    names = f"{len(hits)} LOLA sites", "Wang and Wu"
    rows += _recall_rows(names, pd.concat(hits), planted, "recall_complete", (1, 1.5, 3))
    print(markdown_table(rows))
    if settings.third == "validation":
        ghosts = _fitted_ghosts(pd.concat(hits), planted, (1, 1.5, 3))
        ghosts |= _fitted_ghosts(complete, [gld100], edges_km)
        print(f"For utils/survey/completeness.py: _GHOSTS = {ghosts}\n")

    tycho = settings.find("tycho", Path("moon_gld100_256ppd_tycho.tif"), min_diameter_km=3.5)
    near_tycho = within(
        settings.listed(Region(-60, 60, -60, 60)), [Region(-17.5, -4.5, -47.5, -38.5)]
    )
    rows = [["DEM", "pixel", "true pixel", "trusted from", "Head's and Povilaitis's found above"]]
    for name, found, truth in [
        ("GLD100, by planting", gld100, classic),
        ("GLD100 at 118 m/px, by default", tycho, _with_hits(near_tycho, tycho)),
    ]:
        keys = "km_per_px", "true_km_per_px", "trusted_diameter_km"
        sizes_km = [found.attrs[key] for key in keys]
        above = truth.hit[truth.diameter_km.between(sizes_km[-1], 2 * sizes_km[-1])]
        share = f"{above.mean():.0%} of {len(above):,}, up to twice that size"
        rows.append([name, *(f"{km:.3g} km" for km in sizes_km), share])
    print(markdown_table(rows))


def _compare_densities(settings: _Counts) -> None:
    """Divide the whole third, so that no unit is chosen. The survey is that of catalogues/."""
    region, side_deg = settings.region, 24
    corners = product(
        np.arange(region.west, region.east, side_deg),
        np.arange(region.south, region.north, side_deg),
    )
    boxes = {f"{x:g} {y:g}": shapely.box(x, y, x + side_deg, y + side_deg) for x, y in corners}
    units = write_units(settings.out / "boxes.geojson", boxes)
    ours = count_craters(WHOLE_MOON, units)
    theirs = count_craters(settings.human, units, body="moon")
    figure = Figure(figsize=(7, 3.6), layout="constrained")
    for axes, km in zip(figure.subplots(1, 2), (8, 20), strict=True):
        x, y, error = 1e6 * np.array(
            [theirs[f"n{km}_per_km2"], ours[f"n{km}_per_km2"], ours[f"n{km}_error_per_km2"]]
        )
        title = f"N({km}): median difference {np.median(np.abs(y / x - 1)):.1%}"
        print(f"{title}, bias {np.median(y / x - 1):+.1%}, in {len(x)} units")
        axes.axline((0, 0), slope=1, color="0.7", linewidth=1)
        axes.errorbar(x, y, error, fmt="o", color=BLUE, markersize=4, linewidth=1)
        axes.set(title=title, xlim=(0, 1.2 * x.max()), ylim=(0, 1.2 * x.max()), aspect=1)
        axes.set(xlabel="Head and Povilaitis, per 10⁶ km²", ylabel="rimfinder, per 10⁶ km²")
    save_figure(figure, settings.out / "counts.png")


def _print_speed(settings: _Counts) -> None:
    frame = shapely.box(60, -55, 180, 55)
    seeds = shapely.multipoints(np.random.default_rng(0).uniform((60, -55), (180, 55), (1000, 2)))
    cells = shapely.get_parts(shapely.voronoi_polygons(seeds, extend_to=frame)) & frame
    units = write_units(
        settings.out / "map.geojson", {f"u{k}": c.segmentize(0.2) for k, c in enumerate(cells)}
    )
    shutil.rmtree(out := settings.out / "map", ignore_errors=True)
    table, seconds = timed(lambda: count_craters(settings.human, units, body="moon", out=out))
    print(
        f"A map of {len(table):,} units, with all files: {1000 * seconds / len(table):.1f} ms each"
    )


def _report(settings: _Counts) -> None:
    steps = (_print_recall, _compare_densities, _print_speed)
    for part, step in zip(_PARTS, steps, strict=True):
        if part in settings.parts:
            step(settings)


if __name__ == "__main__":
    run_script(_report, _Counts)
