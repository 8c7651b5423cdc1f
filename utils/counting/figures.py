"""Figures for a paper: each unit's map beside its plot, and one map of all units by age."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from ..geometry.outline import polygons_of
from ..notes import progress
from ..pages.backdrop import Backdrop
from ..pages.charts import Chart
from ..pages.figures import label_diameters, save_figure
from ..pages.maps import add_map, draw_ground, draw_rims, to_map
from .dating import Craterstats
from .ranges import EQUILIBRIUM
from .results import Result
from .shown import Surface, middle_of, shades_of, surfaces_of
from .tally import Count

if TYPE_CHECKING:  # they load when a figure is drawn, so that other counts need not wait for them
    from cartopy.mpl.geoaxes import GeoAxes
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAP_OF_ALL = "map-of-units"  # no unit's file has a hyphen in its name
_WIDTH_IN = 170 / 25.4  # a journal's page
_LINE_IN = 0.15
_MOST_RIMS = 5000  # more would only blacken the map
_MOST_LABELS = 20
# Weights, dashes and hatching tell things apart, so that colours may be lost.
_DATING: list[dict[str, Any]] = [
    dict(color="#99000d", lw=1.2),
    dict(color="#08306b", lw=1.2, ls=(0, (3, 1.2))),
]
_OTHERS = dict(color="#222222", lw=0.25)
_OUTLINE = dict(fill=False, edgecolor="black", lw=1.2)
_HATCHED = dict(facecolor="#ffffff80", edgecolor="black", hatch="//////", lw=0.4)
_LABEL = dict(facecolor="white", edgecolor="none", alpha=0.8, pad=1)


def figure_name(file: str, abbreviation: str | None) -> str:
    """A folder may be dated again in another chronology, and keeps its earlier figures."""
    return f"{file}_{abbreviation}.pdf"


def write_figures(
    results: Sequence[Result], craterstats: Craterstats, backdrop: Backdrop, folder: Path
) -> None:
    from matplotlib import rc_context

    chronology, abbreviation = craterstats.chronology, craterstats.abbreviation
    counted = [result for result in results if isinstance(result.count, Count)]
    surfaces = {result.file: surfaces_of(result, craterstats.production) for result in counted}
    with rc_context({"font.size": 7, "hatch.linewidth": 0.4, "legend.frameon": False}):
        for result in progress(counted, "figures (--no-plots leaves them out)", "unit"):
            figure = _unit_figure(result, surfaces[result.file], chronology, backdrop)
            save_figure(figure, folder / figure_name(result.file, abbreviation))
        if len(counted) > 1:
            figure = _map_of_all(counted, surfaces, chronology, backdrop)
            save_figure(figure, folder / figure_name(MAP_OF_ALL, abbreviation))


def _add_terrain(
    figure: "Figure",
    place: tuple[float, float, float, float],
    ground: shapely.Geometry,
    backdrop: Backdrop,
) -> tuple["GeoAxes", Chart]:
    view = backdrop.view_of(ground, round(300 * place[2] * _WIDTH_IN))
    pale = 0.3 + 0.7 * backdrop.greys_in(view)  # so that dark lines show on any of it
    return add_map(figure, place, pale, view, is_placed=not backdrop.is_placeless), view


def _unit_figure(
    result: Result, surfaces: Sequence[Surface], chronology: str, backdrop: Backdrop
) -> "Figure":
    from matplotlib.figure import Figure

    count = result.count
    assert isinstance(count, Count)
    lines = _in_words(result, surfaces, chronology)
    foot_in = _LINE_IN * max(len(lines), 3 + len(surfaces)) + 0.1  # for those, and for the key
    height_in = foot_in + 3.55
    figure = Figure(figsize=(_WIDTH_IN, height_in))
    if result.unit.name != "all":  # which only means that no map named it
        title = _shortened(result.unit.name, 70)
        figure.text(0.1, 0.985, title, va="top", size=9, weight="bold", parse_math=False)

    is_mostly_counted = count.area_km2 > count.drawn_km2 / 2
    shown = result.unit.outline if is_mostly_counted else count.ground.outline
    place = 0.1, (foot_in + 0.25) / height_in, 0.425, 3.05 / height_in
    axes, view = _add_terrain(figure, place, shown, backdrop)
    axes.set_anchor("NW")
    _draw_count(axes, view, result.unit.outline, count, surfaces)
    corner = 0.1, foot_in / height_in
    figure.legend(loc="upper left", bbox_to_anchor=corner, borderaxespad=0, borderpad=0)

    plot = figure.add_axes((0.615, (foot_in + 0.45) / height_in, 0.365, 2.85 / height_in))
    _plot_sizes(plot, count, surfaces)
    text = "\n".join(lines)
    figure.text(0.56, foot_in / height_in, text, va="top", linespacing=1.5, parse_math=False)
    return figure


def _draw_count(
    axes: "GeoAxes", view: Chart, drawn: shapely.Geometry, count: Count, surfaces: Sequence[Surface]
) -> None:
    def draw(craters: pd.DataFrame, label: str, style: Mapping[str, Any]) -> None:
        table = craters.nlargest(_MOST_RIMS, "diameter_km")
        label += f" ({len(craters):,}{f'; {len(table):,} drawn' * (len(table) < len(craters))})"
        if len(table):
            draw_rims(axes, view, table, label=label, **{**style, "lw": style["lw"] * thinning})

    # Thousands of rims would hide the ground, unless they are thin.
    most = max([1, *(surface.method.number for surface in surfaces)])
    thinning = np.clip((100 / most) ** (1 / 3), 0.3, 1)
    draw_ground(axes, view, drawn, label=f"The unit: {_km2(count.area_km2)} counted", **_OUTLINE)
    left_out = polygons_of(drawn - count.ground.outline)
    if count.left_out_km2 and not left_out.is_empty:
        draw_ground(axes, view, left_out, label=f"Left out: {_km2(count.left_out_km2)}", **_HATCHED)
    others = pd.DataFrame(count.craters)
    for surface, style in zip(surfaces, _DATING, strict=False):
        craters = pd.DataFrame(surface.method.craters)
        craters = craters[surface.method.sizes.hold(craters.diameter_km)]
        what = "gave the age" if surface is surfaces[0] else "date the ground beneath"
        draw(craters, f"Craters that {what}", style | dict(zorder=3))
        others = others[~others.row.isin(craters.row)]
    draw(others, "Other craters" if len(others) < len(count.craters) else "Craters", _OTHERS)


def _plot_sizes(axes: "Axes", count: Count, surfaces: Sequence[Surface]) -> None:
    craters = np.sort(count.craters, order="diameter_km")[::-1]
    numbers = craters["fraction"].cumsum()
    # There is a point for each of the largest craters, and then for every fifth more of them.
    _, shown = np.unique(np.floor(np.log(numbers) / np.log(1.2)), return_index=True)
    shown = np.union1d(shown, np.arange(len(numbers))[-1:])
    shown = shown[numbers[shown] >= 0.5]
    sizes_km, numbers = craters["diameter_km"][shown], numbers[shown]
    per_km2, errors = numbers / count.area_km2, np.sqrt(numbers) / count.area_km2

    is_used = np.zeros(len(shown), bool)
    axes.set_facecolor("0.92" if surfaces else "white")
    for surface, style in zip(surfaces, _DATING, strict=False):
        is_used |= surface.method.sizes.hold(sizes_km)
        axes.axvspan(*surface.method.sizes, color="white", lw=0, zorder=0)
        if surface.age and surface.isochron is not None:
            axes.plot(*surface.isochron.T, label=f"Isochron of {surface.age.ga:#.3g} Ga", **style)
        for number, bound in enumerate(surface.bounds):
            (line,) = axes.plot(*bound.T, **style)
            line.set(linewidth=0.4, label="" if number else f"95% range: {surface.span}")
    for some, face in ((is_used, "black"), (~is_used, "white")):
        marks: dict[str, Any] = dict(fmt="o", color="black", mfc=face, ms=2.5, mew=0.5, lw=0.5)
        axes.errorbar(sizes_km[some], per_km2[some], errors[some], **marks)

    starts_km = [one.method.sizes.low_km for one in surfaces]
    ends_km = np.r_[sizes_km, starts_km, 2 * np.array(starts_km)]
    span_km = np.array([ends_km.min() / 1.3, ends_km.max() * 1.5] if len(ends_km) else [1, 10])
    axes.plot(
        span_km, EQUILIBRIUM / span_km**2, ":", color="0.3", lw=0.8, label="Lunar equilibrium"
    )
    most_per_km2 = 5 * max(count.number(0), 2) / count.area_km2
    axes.set(xscale="log", yscale="log", xlim=span_km, ylim=(0.1 / count.area_km2, most_per_km2))
    axes.set_ylabel("Craters this size or larger, per km²")
    label_diameters(axes)
    axes.legend(frameon=True, edgecolor="none")


def _in_words(result: Result, surfaces: Sequence[Surface], chronology: str) -> list[str]:
    lines = [f"{name}: {text}" for surface in surfaces for name, text in surface.rows]
    lines += [*result.notes, f"Chronology: {chronology}"]
    if result.fits:
        lines.append("The isochron is not fitted to the shaded sizes.")
    return [part for line in lines for part in textwrap.wrap(line, 52)]


def _shortened(name: str, letters: int) -> str:
    line = " ".join(name.split())
    return line if len(line) <= letters else f"{line[: letters - 1]}…"


def _km2(area_km2: float) -> str:
    return f"{float(f'{area_km2:.3g}'):,.10g} km²"


def _map_of_all(
    results: Sequence[Result],
    surfaces: Mapping[str, Sequence[Surface]],
    chronology: str,
    backdrop: Backdrop,
) -> "Figure":
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    grounds = {one.file: one.count.ground for one in results if isinstance(one.count, Count)}
    whole = shapely.union_all([ground.outline for ground in grounds.values()])
    frame = backdrop.view_of(whole, 1000)
    height_in = 0.87 * _WIDTH_IN * min(frame.height_px / frame.width_px, 1.1) + 0.95
    figure = Figure(figsize=(_WIDTH_IN, height_in))
    place = 0.1, 0.85 / height_in, 0.87, 1 - 0.95 / height_in
    axes, view = _add_terrain(figure, place, whole, backdrop)

    ages_ga = {name: some[0].age.ga for name, some in surfaces.items() if some and some[0].age}
    shades = shades_of(list(ages_ga.values()))
    styles: dict[str, dict[str, Any]]
    styles = {one.label: dict(facecolor=one.colour, edgecolor="black", lw=0.4) for one in shades}
    if len(ages_ga) < len(results):
        styles["No single age"] = _HATCHED
    for result in results:
        ground, ga = grounds[result.file], ages_ga.get(result.file)
        label = next(one.label for one in shades if ga <= one.high_ga) if ga else "No single age"
        draw_ground(axes, view, ground.outline, **styles[label])
        if len(results) <= _MOST_LABELS:
            spans = [str(span) for span in result.spans[:1]]
            text = "\n".join([_shortened(result.unit.name, 30), *spans])
            spot = to_map(view, np.array(view.to_pixels(*middle_of(ground))))
            axes.text(*spot, text, ha="center", va="center", bbox=_LABEL, parse_math=False)
    keys = [Patch(label=label, **style) for label, style in styles.items()]
    on_labels = " Labels give 95% ranges." * (len(results) <= _MOST_LABELS)
    title = f"Model ages. Chronology: {chronology}.{on_labels}"
    figure.legend(handles=keys, loc="lower center", ncols=4, title=title)
    return figure
