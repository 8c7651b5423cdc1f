"""Craters that people marked on pictures, in pixels: a table, or YOLO's, COCO's or LabelMe's files.

The libraries that read those three bring OpenCV with them, and are far larger than this.
"""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from ..errors import InputError
from ..geometry import Array
from ..notes import note
from .catalogue_text import read_named, to_numbers

PIXEL_COLUMNS = ["x_px", "y_px", "diameter_px"]
_EVERY_ROW = (
    "every row needs an image, x_px, y_px and a diameter_px above 0, and any column `sure` must "
    "hold 1 or 0"
)
_MOST_STRETCH = 1.5  # of the usual box; WAC tiles reach 1.4
SizeOf = Callable[[Path], Array]  # a picture's width and height, in pixels


class _Mark(NamedTuple):
    kind: str  # its class, by name or by number
    points: Array  # rows of x and y: the corners of a box, or the points of a rim
    is_whole: bool = False  # even if it passes the picture's edge


def read_pixel_table(path: Path, image: str | None = None) -> pd.DataFrame:
    """Return `image`, `PIXEL_COLUMNS` and `sure`. A table of one `image` need not name it."""
    table = read_named(path, ["image", *PIXEL_COLUMNS, "sure"])
    if image and "image" not in table:
        table["image"] = image
    if missing := [name for name in ("image", *PIXEL_COLUMNS) if name not in table]:
        raise InputError(f"{path} has no column {missing[0]}: {_EVERY_ROW}.")
    sure = table.get("sure", pd.Series("1", table.index)).str.lower()
    cells = table[PIXEL_COLUMNS].assign(sure=sure.replace({"true": "1", "false": "0"}))
    numbers = to_numbers(cells, path)
    is_sound = np.isfinite(numbers).all(axis=1) & (table["image"] != "")
    is_sound &= (numbers.diameter_px > 0) & numbers.sure.isin([0, 1])
    if not is_sound.all():
        raise InputError(f"{path}, row {is_sound.idxmin()} cannot be used: {_EVERY_ROW}.")
    return numbers.assign(image=table["image"])


def read_annotations(
    folder: Path, pictures: Sequence[Path], records: Sequence[Path], size_of: SizeOf
) -> dict[Path, pd.DataFrame]:
    """Return `PIXEL_COLUMNS` and `sure` for each picture that has labels. `records` are JSON."""
    if (folder / "craters.csv").is_file():
        table = read_pixel_table(folder / "craters.csv")
        return {folder / str(name): rows for name, rows in table.groupby("image")}
    marks = {path: _yolo(text, size_of(path)) for path in pictures if (text := _yolo_file(path))}
    for path in [] if marks else records:
        try:
            marks |= _from_json(path, pictures, size_of)
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{path} is not as COCO or LabelMe writes it ({error}): export it again."
            ) from None
    kinds = sorted({mark.kind for some in marks.values() for mark in some})
    wanted = [kind for kind in kinds if kind.lower() in ("crater", "craters")] or kinds
    if wanted == kinds and len({kind.lower() for kind in kinds}) > 1:
        raise InputError(
            f"The labels in {folder} are of the classes {', '.join(kinds)}: keep only the "
            "craters, as one class."
        )
    if others := [kind for kind in kinds if kind not in wanted]:
        note(f"In {folder}, these classes are not taken for craters: {', '.join(others)}.")
    marks = {path: [one for one in some if one.kind in wanted] for path, some in marks.items()}
    _check_shapes(folder, [mark for some in marks.values() for mark in some])
    return {path: _as_circles(some, size_of(path)) for path, some in marks.items()}


def _as_circles(marks: Sequence[_Mark], size_px: Array) -> pd.DataFrame:
    rows = []
    for _, points, is_whole in marks:
        centre = np.array(shapely.MultiPoint(points).convex_hull.centroid.coords[0])
        if len(points) == 4:  # a box, whose sides touch the rim
            diameter_px = np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1).mean()
        else:
            diameter_px = 2 * np.linalg.norm(points - centre, axis=1).mean()
        # A shape that the edge cuts has lost its crater's centre and size.
        is_inside = (points > 0.5).all() and (points < size_px - 0.5).all()
        rows.append([*centre, diameter_px, is_whole or is_inside])
    return pd.DataFrame(rows, columns=[*PIXEL_COLUMNS, "sure"], dtype=float)


def _check_shapes(folder: Path, marks: Sequence[_Mark]) -> None:
    sides = np.array([np.ptp(mark.points, axis=0) for mark in marks]).reshape(-1, 2).clip(0.5)
    stretch = np.exp(abs(np.median(np.log(sides[:, 0] / sides[:, 1])))) if marks else 1
    if stretch > _MOST_STRETCH:
        note(
            f"Warning: the craters in {folder} are ovals of {stretch:.1f} to 1 that all point one "
            "way, so the pictures were stretched. Export them again at their own size."
        )


def _box(left: float, top: float, right: float, bottom: float) -> Array:
    if left == right or top == bottom:
        raise ValueError("a box has no size")
    return np.array([[left, top], [right, top], [right, bottom], [left, bottom]])


def _yolo_file(picture: Path) -> Path | None:
    """YOLO keeps labels beside their picture, or in `labels` where the picture is in `images`."""
    beside = picture.absolute().with_suffix(".txt")
    places = [beside]
    for folder in beside.parents:
        if folder.name == "images":
            places.append(folder.with_name("labels") / beside.relative_to(folder))
    return next(filter(Path.is_file, places), None)


def _yolo(path: Path, size_px: Array) -> list[_Mark]:
    marks = []
    for number, line in enumerate(path.read_text("utf-8-sig", "replace").splitlines(), 1):
        try:
            marks += [_yolo_mark(line, size_px)] if line.strip() else []
        except ValueError:
            raise InputError(
                f"{path}, line {number} is not a YOLO label: give a class, and then a box's x, y, "
                "width and height, or the x and y of each corner, as shares from 0 to 1."
            ) from None
    return marks


def _yolo_mark(line: str, size_px: Array) -> _Mark:
    kind, *numbers = map(float, line.split())
    pairs = np.reshape(numbers[: len(numbers) // 2 * 2], (-1, 2))  # a confidence may follow them
    if len(pairs) < 2 or not (np.abs(pairs) < 1.5).all():  # a turned box may pass the edge
        raise ValueError
    if len(pairs) == 2:
        centre, sides = pairs
        pairs = _box(*(centre - sides / 2), *(centre + sides / 2))
    is_closed = (pairs[0] == pairs[-1]).all()
    return _Mark(f"{kind:g}", size_px * (pairs[:-1] if is_closed else pairs))


def _from_json(path: Path, pictures: Sequence[Path], size_of: SizeOf) -> dict[Path, list[_Mark]]:
    def picture_of(name: str, *stated_px: int | None) -> Path:
        ending = name.replace("\\", "/").rpartition("/")[2]
        named = [one for one in pictures if one.name == ending]
        beside = [one for one in named if one.parent == path.parent] or named
        if len(beside) != 1:
            raise InputError(f"{path} labels {name}: keep one picture of that name beside it.")
        if all(stated_px) and (size_of(beside[0]) != stated_px).any():
            raise InputError(
                f"{path} labels {name} at another size than it has: give the picture as it was "
                "labelled."
            )
        return beside[0]

    match held := json.loads(path.read_bytes()):
        case {"shapes": shapes}:
            size_px = held.get("imageWidth"), held.get("imageHeight")
            return {picture_of(held["imagePath"], *size_px): [*map(_labelme_mark, shapes)]}
        case {"images": images, "annotations": boxes}:
            kinds = {one["id"]: one["name"] for one in held.get("categories", [])}
            marks: dict[Any, list[_Mark]] = {image["id"]: [] for image in images}
            for box in boxes:
                left, top, width, height = map(float, box["bbox"])
                kind = str(kinds.get(box["category_id"], box["category_id"]))
                marks[box["image_id"]].append(
                    _Mark(kind, _box(left, top, left + width, top + height))
                )
            return {
                picture_of(one["file_name"], one.get("width"), one.get("height")): marks[one["id"]]
                for one in images
            }
    return {}


def _labelme_mark(shape: dict[str, Any]) -> _Mark:
    kind, points = str(shape["label"]), np.array(shape["points"], float)
    match shape.get("shape_type") or "polygon", len(points):
        case "circle", 2:  # its centre, and a point of its rim
            reach = np.linalg.norm(points[1] - points[0])
            return _Mark(kind, _box(*(points[0] - reach), *(points[0] + reach)), is_whole=True)
        case "rectangle", 2:
            return _Mark(kind, _box(*points.flat))
        case "polygon" | "rectangle" | "rotation", count if count > 2:
            return _Mark(kind, points)
    raise ValueError(f"a {shape.get('shape_type')} is no crater's outline")
