"""Rings against filled circles and density maps, as what the network learns (section 2.1)."""

import shutil
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from skimage.feature import match_template

from ..errors import InputError
from ..geometry import Array, Rule, match
from ..geometry.duplicates import keep_best
from ..network.devices import Arithmetic
from ..runs.files import atomic, markdown_table
from .image_scores import clear_of_edges
from .image_sets_opening import open_image_set
from .kind import predictor_for
from .reproduce_study import Study
from .rings import draw_rings
from .scores import STRICT_RULE
from .stage_3_maps import Predictions

_KINDS = ("rings", "filled circles", "density maps")
_SIDE_PX = 64
_RADII_PX = (5, 15)  # that are scored; the search goes a little further each way
_FLOORS, _MATCHES = (0.05, 0.1, 0.3), np.arange(0.3, 0.96, 0.05)
_RECIPE: dict[str, Any] = dict(filters=8, dropout=0, l2=1e-6, max_shift_px=4, validation_images=1)
_RECIPE |= dict(epochs=4, learning_rate=0.003, schedule="cosine")


def draw_target(kind: str, circles: Array, size_px: int) -> Array:
    """A density map is a Gaussian on each centre, half a radius wide. Sums stop at 1."""
    if kind == "rings":
        return draw_rings(circles, size_px).astype(np.float32)
    x, y, radius = circles.T[:, :, None, None]
    down, across = np.ogrid[:size_px, :size_px]
    radii2 = ((across + 0.5 - x) ** 2 + (down + 0.5 - y) ** 2) / radius**2
    shapes = radii2 < 1 if kind == "filled circles" else np.exp(-2 * radii2)
    return np.minimum(shapes.sum(axis=0), 1).astype(np.float32)


def _ideal(kind: str, circles: Array, size_px: int) -> Array:
    """Return the best map that a network could draw. Its rings are about 3 px wide."""
    steps = (-1, 0, 1) if kind == "rings" else (0,)
    return draw_target(kind, np.vstack([circles + np.array([0, 0, s]) for s in steps]), size_px)


def is_crowded(circles: Array, known: Array) -> Array:
    """Say which of the `known` circles overlap another of 3 px or more."""
    others = known[known[:, 2] >= 3]
    gaps = np.linalg.norm(circles[:, None, :2] - others[:, :2], axis=-1)
    return (gaps < circles[:, 2:] + others[:, 2]).sum(axis=1) > 1  # each overlaps itself


def _read_circles(kind: str, shown: Array, floor: float, rule: Rule) -> Array:
    """Match each kind with its own picture of one crater. Return x, y, radius and correlation."""
    shown, found = np.where(shown > floor, shown, 0).astype(float), [np.empty((0, 4))]
    for radius in range(_RADII_PX[0] - 1, _RADII_PX[1] + 3) if shown.any() else ():
        half = radius + 3
        template = _ideal(kind, np.array([[half + 0.5, half + 0.5, radius]]), 2 * half + 1)
        scores = match_template(shown, template, pad_input=True)
        y, x = np.nonzero(scores > _MATCHES[0])
        found.append(np.c_[x + 0.5, y + 0.5, np.full(len(x), radius), scores[y, x]])
    rows = np.concatenate(found)
    return rows[keep_best(rows[:, :3], rows[:, 3], rule)]


def _scored(circles: Array) -> Array:
    sized = circles[(circles[:, 2] >= _RADII_PX[0]) & (circles[:, 2] <= _RADII_PX[1])]
    return clear_of_edges(sized, _SIDE_PX)


def _counts(found: Sequence[Array], known: Sequence[Array], least: float) -> Array:
    """Return lone craters found and known, crowded ones likewise, and detections of no crater."""
    counts = np.zeros(5, int)
    for circles, truth in zip(found, known, strict=True):
        circles, wanted = circles[circles[:, 3] > least, :3], _scored(truth)
        hit = np.isin(range(len(wanted)), match(circles, wanted, STRICT_RULE)[1])
        new = np.delete(circles, match(circles, truth, STRICT_RULE)[0], axis=0)
        crowded = is_crowded(wanted, truth)
        groups = hit & ~crowded, ~crowded, hit & crowded, crowded
        counts += [*(group.sum() for group in groups), len(_scored(new))]
    return counts


def _score(kind: str, maps: Sequence[Array], known: Sequence[Array], rule: Rule) -> Array:
    """Choose thresholds by F1 on the even images, and return the odd ones' counts."""
    even = {f: [_read_circles(kind, m, f, rule) for m in maps[::2]] for f in _FLOORS}

    def f1(choice: tuple[float, float]) -> float:
        lone, lones, crowded, crowds, new = _counts(even[choice[0]], known[::2], choice[1])
        return 2 * (lone + crowded) / max(lone + crowded + new + lones + crowds, 1)

    floor, least = max(product(_FLOORS, _MATCHES), key=f1)
    return _counts([_read_circles(kind, m, floor, rule) for m in maps[1::2]], known[1::2], least)


def _with_targets(kind: str, source: Path, path: Path) -> None:
    with open_image_set(source) as images, atomic(path) as scratch:
        masks = [draw_target(kind, images.circles(k), _SIDE_PX) for k in range(len(images))]
        with h5py.File(shutil.copyfile(source, scratch), "r+", locking=False) as file:
            del file["target_masks"]
            file["target_masks"] = np.array(masks, np.float16)


def compare_targets(study: Study) -> str:
    """Train one small UNET on each kind of target, from the same images and the same start."""
    settings, count = study.settings, study.settings.side_experiments_images
    sizes = dict(train_images=20 * count, validation_images=5 * count, image_px=_SIDE_PX)
    try:
        sets = study.make_images("target_images", **sizes, min_crop_km=30, max_crop_km=120)
    except InputError as error:
        if not settings.images:  # with the user's own images, the other asides need no DEM
            raise
        return f"Not run, as it needs images of the training region. {error}\n"
    rows = []
    for kind in _KINDS:
        folder = settings.out / "work/targets" / kind.replace(" ", "_")
        for source in sets.values():
            _with_targets(kind, source, folder / source.name)
        model = study.train(**_RECIPE, images=folder, out=folder / "model")
        predict = predictor_for(model, Arithmetic.of(settings))
        with open_image_set(sets["validation"]) as images:
            indices = range(len(images))
            known = [images.circles(index) for index in indices]
            learned = [maps[..., 0] for maps in Predictions(predict, images).maps(indices)]
        perfect = [_ideal(kind, circles, _SIDE_PX) for circles in known]
        for label, maps in ((kind, learned), (f"{kind}, drawn perfectly", perfect)):
            lone, lones, crowded, crowds, new = _score(kind, maps, known, settings.duplicates)
            pairs = (lone, lones), (crowded, crowds), (lone + crowded, lone + crowded + new)
            rows.append([label, *(f"{a / b:.0%}" if b else "–" for a, b in pairs)])
    header = ["target", f"recall of {lones} lone", f"recall of {crowds} crowded", "precision"]
    return (
        "The paper chose rings, above all for overlapping craters. Here a UNET of 8 filters "
        f"learns each target from the same {20 * count:,} images of {_SIDE_PX} px. Its maps are "
        "matched with that target's own shape, at thresholds chosen on half of "
        f"{5 * count:,} validation images. The other half is scored by the strict rule, at radii "
        f"of {_RADII_PX[0]}–{_RADII_PX[1]} px. A crowded crater overlaps another. The perfect "
        "rows read the targets themselves, and so show what the format and the matching lose."
        f"\n\n{markdown_table([header, *rows])}"
    )
