"""What all figures share, and the loss curve."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..runs.files import atomic

if TYPE_CHECKING:  # it loads when a plot is drawn, so that workers need not wait for it
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, DARK_BLUE, ORANGE, PINK, YELLOW = "#56b4e9", "#0072b2", "#e69f00", "#cc79a7", "#f0e442"


def save_figure(figure: "Figure", path: Path) -> None:
    """The path's ending sets the format. The same figure gives the same bytes."""
    from matplotlib import rc_context

    undated = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}.get(path.suffix)
    dpi = 300 if undated else 120  # in a figure for print, this is that of any terrain
    # Journals refuse Matplotlib's usual fonts, of type 3.
    with rc_context({"pdf.fonttype": 42, "svg.hashsalt": "rimfinder"}), atomic(path) as scratch:
        figure.savefig(scratch, dpi=dpi, metadata=undated)


def label_diameters(axes: "Axes") -> None:
    """Mark a logarithmic axis of diameters with plain numbers."""
    from matplotlib.ticker import LogLocator, NullFormatter

    axes.set_xlabel("Diameter (km)")
    axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
    axes.xaxis.set_major_formatter("{x:g}")


def loss_plot(history: Mapping[str, Sequence[Mapping[str, Any]]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for name, colour, style in (("training", BLUE, ".-"), ("validation", ORANGE, "o")):
        steps, losses = ([row[key] for row in history[name]] for key in ("step", "loss"))
        axes.plot(steps, losses, style, color=colour, label=name)
    axes.set(xlabel="Updates", ylabel="Loss, with regularisation", yscale="log")
    axes.legend()
    save_figure(figure, path)
