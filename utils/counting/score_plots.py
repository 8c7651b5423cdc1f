"""A comparison's two plots. Each has a panel for each matching rule, and a line for each run."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..geometry import Array, Rule
from ..pages.figures import BLUE, DARK_BLUE, ORANGE, PINK, label_diameters
from ..paper.scores import is_matched, score_catalogue
from .score_ground import Contest, has_confidences
from .score_intervals import RULES
from .score_runs import Method, Run
from .score_tables import RULE_TITLES

_COLOURS = (DARK_BLUE, ORANGE, "#009e73", PINK, "black", BLUE, "#d55e00")
_MARKERS = "os^Dvp"  # for print in grey
_CUTS = 20
_MOST_BINS = 12
_CRATERS_IN_A_BIN = 10  # at least


def precision_against_recall(methods: Sequence[Method], contest: Contest) -> Figure:
    figure, panels = _panels()
    for axes, rule in zip(panels, RULES.values(), strict=True):
        for run, style in _styled(methods):
            recall, precision = 100 * _curve(run, contest, rule).T
            axes.plot(recall, precision, markevery=[0], **style)
        axes.set(xlabel="Recall (%)", xlim=(-3, 103))
    panels[0].set_ylabel("Precision (%)")
    _add_legend(figure, "A mark is a whole catalogue. Its line leaves out less confident craters.")
    return figure


def _curve(run: Run, contest: Contest, rule: Rule) -> Array:
    """Return rows of recall and precision: of all craters, and then of ever more confident ones."""
    craters, least_km = run.craters, contest.min_diameter_km
    subsets = [craters]
    large = craters[craters.diameter_km >= least_km]
    if has_confidences(craters) and len(large):
        cuts = np.unique(large.confidence.quantile(np.arange(1, _CUTS) / _CUTS))
        subsets += [craters[craters.confidence >= cut] for cut in cuts]
    scores = [
        score_catalogue(kept, contest.truth, contest.radius_km, rule=rule, min_diameter_km=least_km)
        for kept in subsets
    ]
    return np.array([(score.recall, score.precision) for score in scores])


def recall_by_size(methods: Sequence[Method], contest: Contest) -> Figure:
    figure, panels = _panels()
    counted = contest.counted
    bins = _size_bins(counted.diameter_km.to_numpy())
    middles_km = counted.diameter_km.groupby(bins).median()
    for axes, rule in zip(panels, RULES.values(), strict=True):
        for run, style in _styled(methods):
            found = is_matched(contest.truth, run.craters, contest.radius_km, rule)
            recall = counted.assign(found=found[counted.index]).found.groupby(bins).mean()
            axes.plot(middles_km, 100 * recall, **style)
        axes.set_xscale("log")
        label_diameters(axes)
    panels[0].set_ylabel("Recall (%)")
    fewest = counted.groupby(bins).size().min()
    _add_legend(figure, f"Each mark stands for {fewest:,} known craters or more.")
    return figure


def _size_bins(diameters_km: Array) -> Array:
    """Number the bins of equal ratio. One with too few craters joins its neighbour."""
    edges_km = np.geomspace(diameters_km.min(), diameters_km.max(), _MOST_BINS + 1)
    kept_km = [np.inf]
    for edge_km in edges_km[-2:0:-1]:
        above = ((diameters_km >= edge_km) & (diameters_km < kept_km[-1])).sum()
        below = (diameters_km < edge_km).sum()
        if min(above, below) >= _CRATERS_IN_A_BIN:
            kept_km.append(edge_km)
    return np.digitize(diameters_km, kept_km[::-1])


def _panels() -> tuple[Figure, Any]:
    figure = Figure(figsize=(7.2, 4.2), layout="constrained")
    panels = figure.subplots(1, len(RULES), sharey=True)
    for axes, title in zip(panels, RULE_TITLES.values(), strict=True):
        axes.set(title=title, ylim=(-3, 103))
        axes.grid(color="0.9")
    return figure, panels


def _styled(methods: Sequence[Method]) -> Iterator[tuple[Run, dict[str, Any]]]:
    for method, colour, marker in zip(methods, cycle(_COLOURS), cycle(_MARKERS), strict=False):
        label = method.name + (f" ({len(method.runs)} seeds)" if method.runs[1:] else "")
        for run in method.runs:
            yield run, dict(label=label, color=colour, marker=marker, markersize=4, linewidth=1)


def _add_legend(figure: Figure, title: str) -> None:
    """The runs of a method share one entry."""
    lines = {str(line.get_label()): line for line in figure.axes[0].lines}
    labels = [label.replace("$", r"\$") for label in lines]
    columns = min(len(labels), max(80 // (max(map(len, labels)) + 8), 1))  # as fit the width
    legend = figure.legend(lines.values(), labels, loc="outside lower center", ncols=columns)
    legend.set(title=title, frame_on=False)
