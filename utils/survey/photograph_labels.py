"""Labelled pictures, and folders of them: with a `craters.csv`, or with YOLO boxes."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from PIL import Image

from ..data.catalogue_text import read_named, to_numbers
from ..errors import InputError
from ..geometry import Array
from ..notes import note
from ..runs.files import fingerprint
from .photograph_light import dark_sides, walls_in


@dataclass(frozen=True)
class Picture:
    brightness: Array  # NaN where there is no data
    circles: Array  # rows of x, y and radius, in pixels
    sure: Array  # a crater that is not sure may be found or not
    least_radius_px: float  # smaller craters may be real although they are not labelled

    @cached_property
    def sun_azimuth_rad(self) -> float | None:
        """Where the craters' shading puts the sun; None if they are few, or do not agree."""
        sides = dark_sides(walls_in(self.brightness, self.circles[self.sure]))
        if len(sides) < 5 or abs(sides.mean()) < 0.35:
            return None
        return float(np.angle(sides.mean()))


_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff")
_NUMBERS = ["x_px", "y_px", "diameter_px"]
_EVERY_ROW = (
    "every row needs an image, x_px, y_px and a diameter_px above 0, and any column `sure` must "
    "hold 1 or 0"
)
# People stop labelling at some size, and miss many just above it. This share lies below that size.
_INCOMPLETE_SHARE = 0.1
_STRAY_SHARE = 0.1  # of a picture's labels; a cropped picture may keep a few from beyond its edge


@dataclass(frozen=True)
class LabelledFolder:
    path: Path
    pictures: dict[Path, Picture]  # by file

    @property
    def fingerprint(self) -> str:
        labels = [(one.circles.tolist(), one.sure.tolist()) for one in self.pictures.values()]
        return fingerprint(*self.pictures, note=repr(labels))

    @property
    def settings(self) -> dict[str, Any]:
        """What a model's record says of it."""
        craters = sum(int(picture.sure.sum()) for picture in self.pictures.values())
        name = "/".join(self.path.parts[-2:])
        return {"folder": name, "pictures": len(self.pictures), "sure_craters": craters}


def read_folder(folder: Path) -> LabelledFolder:
    if not folder.is_dir():
        raise InputError(
            f"There is no folder {folder}: check the path, or run download_data.py photographs."
        )
    files = sorted(path for path in folder.rglob("*") if path.suffix.lower() in _SUFFIXES)
    labels = _from_table(folder) if (folder / "craters.csv").is_file() else _from_boxes(files)
    sure_px = [px for rows in labels.values() for px in rows.diameter_px[rows.sure == 1]]
    if not sure_px:
        raise InputError(
            f"{folder} has no labelled crater: it needs pictures, and either a craters.csv or a "
            ".txt file of YOLO boxes for each picture."
        )
    if unlabelled := set(files) - set(labels):
        note(f"{len(unlabelled):,} picture(s) in {folder} have no labels, and are not used.")
    least_radius_px = float(np.quantile(sure_px, _INCOMPLETE_SHARE)) / 2
    pictures = {path: _picture(path, rows, least_radius_px) for path, rows in labels.items()}
    return LabelledFolder(folder, pictures)


def _picture(path: Path, labels: pd.DataFrame, least_radius_px: float) -> Picture:
    with _opened(path) as image:
        try:
            is_deep = image.mode.startswith(("I", "F"))  # more than 8 bits
            brightness = np.asarray(image if is_deep else image.convert("L"))
        except OSError:
            raise InputError(f"{path} is truncated or damaged: copy it again.") from None
    circles = labels[_NUMBERS].to_numpy(float) * [1, 1, 0.5]
    height, width = brightness.shape
    beyond_px = np.abs(circles[:, :2] - [width / 2, height / 2]) - [width / 2, height / 2]
    if (beyond_px > circles[:, 2:]).any(axis=1).sum() > _STRAY_SHARE * len(circles):
        raise InputError(
            f"Many labels of {path} lie outside its {width} × {height} pixels: give positions in "
            "the pixels of this file, from its upper left corner."
        )
    return Picture(brightness, circles, (labels.sure == 1).to_numpy(), least_radius_px)


def _opened(path: Path) -> Image.Image:
    try:
        return Image.open(path)
    except (OSError, ValueError, Image.DecompressionBombError):
        raise InputError(
            f"{path} is missing, or is not a PNG, JPEG or TIFF of under 170 million pixels: "
            "restore it, or cut it into parts."
        ) from None


def _from_table(folder: Path) -> dict[Path, pd.DataFrame]:
    path = folder / "craters.csv"
    table = read_named(path, ["image", *_NUMBERS, "sure"])
    if missing := [name for name in ("image", *_NUMBERS) if name not in table]:
        raise InputError(f"{path} has no column {missing[0]}: {_EVERY_ROW}.")
    sure = table.get("sure", pd.Series("1", table.index)).str.lower()
    cells = table[_NUMBERS].assign(sure=sure.replace({"true": "1", "false": "0"}))
    numbers = to_numbers(cells, path)
    is_sound = np.isfinite(numbers).all(axis=1) & (table["image"] != "")
    is_sound &= (numbers.diameter_px > 0) & numbers.sure.isin([0, 1])
    if not is_sound.all():
        raise InputError(f"{path}, row {is_sound.idxmin()} cannot be used: {_EVERY_ROW}.")
    return {folder / str(name): rows for name, rows in numbers.groupby(table["image"])}


def _from_boxes(files: list[Path]) -> dict[Path, pd.DataFrame]:
    boxes = {path: _read_boxes(text) for path in files if (text := _boxes_file(path))}
    classes = {int(number) for rows in boxes.values() for number in rows[:, 0]}
    if len(classes) > 1:
        raise InputError(
            f"The boxes beside {files[0]} are of the classes {sorted(classes)}: keep only the "
            "craters, as one class."
        )
    labels = {}
    for path, rows in boxes.items():
        with _opened(path) as image:
            size_px = np.array(image.size)
        centres_px, sides_px = rows[:, 1:3] * size_px, rows[:, 3:5] * size_px
        # A box that the edge cuts has lost its crater's centre and size.
        room_px = np.minimum(centres_px, size_px - centres_px) - sides_px / 2
        table = pd.DataFrame(np.column_stack([centres_px, sides_px.mean(axis=1)]), columns=_NUMBERS)
        labels[path] = table.assign(sure=(room_px > 0.5).all(axis=1))
    return labels


def _boxes_file(picture: Path) -> Path | None:
    """YOLO keeps boxes beside their picture, or in `labels` where the picture is in `images`."""
    beside = picture.absolute().with_suffix(".txt")
    places = [beside]
    for folder in beside.parents:
        if folder.name == "images":
            places.append(folder.with_name("labels") / beside.relative_to(folder))
    return next(filter(Path.is_file, places), None)


def _read_boxes(path: Path) -> Array:
    """Return rows of class, x, y, width and height. The last four are shares of the picture."""
    try:
        lines = [line.split() for line in path.read_text("utf-8-sig").splitlines() if line.strip()]
        rows = np.array(lines, float).reshape(len(lines), 5)
        is_sound = np.isfinite(rows).all() and (np.abs(rows[:, 1:]) <= 1.01).all()
        is_sound = is_sound and (rows[:, 3:] > 0).all()
    except ValueError:
        is_sound = False
    if not is_sound:
        raise InputError(
            f"{path} does not hold YOLO boxes: each line needs a class, and then x, y, width and "
            "height as shares of the picture, from 0 to 1."
        )
    return rows
