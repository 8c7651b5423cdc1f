"""Results by crater size: the size-frequency distribution (3.2), and recall (2.5 and 4)."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..geometry import Array, match
from ..pages.figures import DARK_BLUE, ORANGE, label_diameters, save_figure
from ..runs.files import markdown_table, write_text
from .image_scores import clear_of_edges
from .reproduce_study import Study
from .scores import PAPER_RULE, STRICT_RULE, is_matched

_DIAMETERS_KM = (5, 10, 20, 50, 100, 200)


def cumulative(diameters_km: Array, area_km2: float) -> tuple[Array, Array, Array]:
    """Return each diameter, the density of craters at least as large, and its Poisson error."""
    sizes, counts = np.unique(diameters_km, return_counts=True)
    at_least = counts[::-1].cumsum()[::-1]
    return sizes, at_least / area_km2, np.sqrt(at_least) / area_km2


def csfd(study: Study, picture: Path, text: Path) -> None:
    region, least_km = study.region("test"), study.settings.complete_above_km
    assert region
    area_km2 = study.terrain(region).area_with_data_km2(region)
    both = {"Detected": study.craters("test"), "Human catalogues": study.truth("test")}
    figure = Figure(figsize=(7.5, 6), layout="constrained")
    axes, rows = figure.subplots(), []
    for (label, craters), colour, line in zip(
        both.items(), (DARK_BLUE, ORANGE), ("-", "--"), strict=True
    ):
        sizes, density, error = cumulative(craters.diameter_km.to_numpy(), area_km2)
        axes.step(sizes, density, line, color=colour, label=f"{label} ({len(craters):,}), ± √N")
        axes.fill_between(
            sizes, density - error, density + error, step="pre", fc=colour, alpha=0.25
        )
        counts = {km: int((craters.diameter_km >= km).sum()) for km in _DIAMETERS_KM}
        slope = f"{np.log(counts[20] / counts[5]) / np.log(4):.2f}" if counts[20] else "–"
        rows.append([label, *counts.values(), slope, f"{craters.diameter_km.max():.0f}"])
    axes.set(xscale="log", yscale="log", ylim=(0.5 / area_km2, None))
    left_km = min(axes.get_xlim()[0], 0.7 * least_km) or None
    axes.axvspan(0, least_km, color="0.88", zorder=0, label=f"Incomplete: under {least_km:g} km")
    axes.set(xlim=(left_km, None), ylabel="Craters at least this large (per km²)")
    axes.set_title(f"{region}: {area_km2:,.0f} km²")
    label_diameters(axes)
    axes.legend()
    save_figure(figure, picture)
    header = ["", *(f"≥ {km} km" for km in _DIAMETERS_KM), "slope, 5–20 km", "largest (km)"]
    write_text(text, f"# Counts\n\n{study.describe('test')}\n\n{markdown_table([header, *rows])}")


def _plot_recall(axes: Axes, sizes: Array, found: Array, edges: Array, **style: str) -> None:
    """Draw the share found in each bin, with its binomial error."""
    counts, hits = (np.histogram(values, edges)[0] for values in (sizes, sizes[found]))
    middles, used = np.sqrt(edges[1:] * edges[:-1]), counts > 0
    share = hits[used] / counts[used]
    error = np.sqrt(share * (1 - share) / counts[used])
    axes.errorbar(middles[used], 100 * share, 100 * error, ms=4, **style)  # type: ignore[arg-type]
    axes.set(ylabel="Recall (%)", ylim=(0, 102))


def recall_by_size(study: Study, picture: Path, text: Path) -> None:
    figure = Figure(figsize=(6 if study.settings.catalogue else 15, 4.6), layout="constrained")
    panels = figure.subplots(1, 1 if study.settings.catalogue else 3, squeeze=False)[0]
    axes, truth = panels[len(panels) // 2], study.truth("test")
    sizes_km, rows = truth.diameter_km.to_numpy(), []
    edges = np.geomspace(sizes_km.min(), 1.001 * sizes_km.max(), 16)
    for label, rule, colour, line in (
        ("the paper's rule", PAPER_RULE, DARK_BLUE, "o-"),
        ("the strict rule", STRICT_RULE, ORANGE, "s--"),
    ):
        found = is_matched(truth, study.craters("test"), study.radius_km, rule)
        _plot_recall(axes, sizes_km, found, edges, label=label, color=colour, fmt=line)
        rows += _bins(f"Recall by {label}, {{}} km", sizes_km, found, (5, 20, 50, 100, 200, np.inf))
    axes.set(xscale="log", title="In the catalogue")
    label_diameters(axes)
    axes.legend()
    if not study.settings.catalogue:
        rows += _in_images(study, panels[0], panels[2])
    save_figure(figure, picture)
    table = markdown_table([("", "ours"), *rows])
    write_text(text, f"# Recall by size\n\n{study.describe('test')}\n\n{table}")


def _bins(
    label: str, sizes: Array, found: Array, edges: tuple[float, ...]
) -> list[tuple[str, str]]:
    groups = pd.Series(found).groupby(pd.cut(sizes, edges, right=False), observed=True)
    return [
        (
            label.format(f"{span.left:g}–{span.right:g}".replace("–inf", "+")),
            f"{hits.mean():.0%} of {len(hits):,}",
        )
        for span, hits in groups
    ]


def _in_images(study: Study, by_radius: Axes, sightings: Axes) -> list[tuple[str, str]]:
    images, radii, hits, counts = study.images("test"), [], [], []
    seen = Counter({tuple(row): 0 for row in images.catalogue.to_numpy().tolist()})
    for index, circles in enumerate(study.circles(images)):
        craters = images.craters(index)
        seen.update(map(tuple, craters[:, :3].tolist()))
        counts.append(len(craters))
        known = clear_of_edges(craters[:, 3:], images.size_px)
        radii.append(known[:, 2])
        hits.append(
            np.isin(
                range(len(known)),
                match(circles[:, :3], known, study.settings.duplicates)[1],
            )
        )
    radius_px, found, appearances = np.concatenate(radii), np.concatenate(hits), list(seen.values())
    edges = np.r_[1:10, 10:20:2, 20:51:5]
    _plot_recall(by_radius, radius_px, found, edges, color=DARK_BLUE, fmt="o-")
    searched = study.settings.min_radius_px, study.settings.max_radius_px
    by_radius.axvspan(*searched, color="0.92", zorder=0, label="radii that are searched")
    by_radius.axvline(15, color=ORANGE, ls="--", label="the paper's limit of reliability")
    by_radius.set(xlabel="Radius (px)", title="In one image")
    by_radius.legend(loc="upper right")
    sightings.hist(appearances, bins=min(40, max(appearances) + 1), color=DARK_BLUE)
    sightings.axvline(120, color=ORANGE, ls="--", label="the paper's mean, of 30,000 images")
    sightings.set(xlabel="Images that a crater appears in", ylabel="Craters")
    sightings.set_title(f"Among {len(images):,} images")
    sightings.margins(y=0.15)
    sightings.legend(loc="upper left")
    return [
        *_bins("Recall in one image, radius {} px", radius_px, found, (3, 5, 10, 15, 25, 40)),
        (
            "Images that a crater appears in (the paper: 120 ± 30)",
            f"{np.mean(appearances):.0f} ± {np.std(appearances):.0f}",
        ),
        ("Median craters in an image (the paper: 21)", f"{np.median(counts):.0f}"),
    ]
