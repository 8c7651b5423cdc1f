"""Contact sheets and loss curves."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from PIL import Image, ImageDraw

from ..geometry import Array, place_in_words
from ..storage import atomic
from ..views import ImageSet, open_image_set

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


def contact_sheet(image_set: Path, path: Path) -> None:
    """Show the first images of a set, with their targets in orange, as faint as they are."""
    with open_image_set(image_set) as images, atomic(path) as scratch:
        _sheet(images).save(scratch)


def _sheet(images: ImageSet, columns: int = 5, rows: int = 4) -> Image.Image:
    """Each raster of an image lies under the one before it."""
    count, side, caption = min(len(images), columns * rows), images.size_px + 4, 16
    row_px = caption + images.raster_count * side
    sheet = Image.new("RGB", (columns * side, math.ceil(count / columns) * row_px), "white")
    brightest_target = max(images.masks[:count].max(), 1)
    for index in range(count):
        left, top, view = index % columns * side + 2, index // columns * row_px, images.view(index)
        target = _grey(images.masks[index] / brightest_target)
        for number, raster in enumerate(np.moveaxis(np.atleast_3d(images.rasters(index)), 2, 0)):
            raster = np.nan_to_num(raster)
            tile = _grey(raster / (raster.max() or 1)).convert("RGB")
            tile.paste(ORANGE, mask=target)
            sheet.paste(tile, (left, top + caption + number * side))
        text = f"{place_in_words(view.lon, view.lat, 0)}, {view.km_per_px * images.size_px:.0f} km"
        ImageDraw.Draw(sheet).text((left, top + 3), text, fill="black")
    return sheet


def _grey(shares: Array) -> Image.Image:
    return Image.fromarray(np.rint(255 * np.clip(shares, 0, 1)).astype(np.uint8))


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
