"""What `train_on_photographs.py --check` writes: the labels as they were read, and a picture."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ..errors import InputError
from ..pages.figures import BLUE, ORANGE
from ..runs.files import atomic
from .photograph_labels import LabelledFolder

_SHOWN, _SIDE_PX = 6, 600  # so many pictures, and at most this much of each


def write_labels(folders: Sequence[LabelledFolder], out: Path) -> None:
    labels, path = pd.concat([folder.labels for folder in folders]), out / "labels.csv"
    if path.exists() and not path.read_bytes().startswith(",".join(labels).encode()):
        raise InputError(f"{path} is a file of yours: choose another --out.")
    out.mkdir(parents=True, exist_ok=True)
    with atomic(path) as scratch:
        labels.round(2).to_csv(scratch, index=False)
    with atomic(out / "labels.png") as scratch:
        _sheet(folders).savefig(scratch, format="png")
    print(
        f"{path}: {len(labels):,} labels, of which {labels.sure.sum():,} are sure.\n"
        f"To see that they sit on their craters, open {out / 'labels.png'}"
    )


def _sheet(folders: Sequence[LabelledFolder]) -> Figure:
    shown = []
    for folder in folders:
        pictures = [one for one in folder.pictures.items() if len(one[1].circles)]
        count = min(len(pictures), max(_SHOWN // len(folders), 1))
        shown += [pictures[k] for k in np.linspace(0, len(pictures) - 1, count).astype(int)]
    columns = min(len(shown), 3)
    rows = -(-len(shown) // columns)
    figure = Figure((6 * columns, 5.5 * rows), layout="constrained")
    figure.suptitle("Sure labels are solid, and the others dashed.")
    for number, (path, picture) in enumerate(shown, 1):
        axes = figure.add_subplot(rows, columns, number, title=path.name, facecolor="lavender")
        left, top = np.maximum(np.median(picture.circles[:, :2], axis=0) - _SIDE_PX / 2, 0).astype(
            int
        )
        window = picture.labelled_brightness[top : top + _SIDE_PX, left : left + _SIDE_PX]
        low, high = np.nanquantile(window, [0.002, 0.998])
        axes.imshow(window, "gray", vmin=low, vmax=high)
        for (x, y, radius), is_sure in zip(picture.circles, picture.sure, strict=True):
            colour, line = (ORANGE, "solid") if is_sure else (BLUE, "dashed")
            centre = x - left - 0.5, y - top - 0.5
            axes.add_artist(Circle(centre, radius, fill=False, color=colour, linestyle=line))
        axes.set(xticks=[], yticks=[])
    return figure
