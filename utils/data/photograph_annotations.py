"""Craters that people marked on pictures, in pixels: a table, or YOLO's, COCO's or LabelMe's files.

The libraries that read those three bring OpenCV with them, and are far larger than this.
"""

import json
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
import yaml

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
    is_box: bool
    is_sure: bool | None = None  # by default it is, unless the picture's edge cuts it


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
        return {
            folder / str(name).replace("\\", "/"): rows for name, rows in table.groupby("image")
        }
    marks = _all_marks(pictures, records, size_of)
    kinds = sorted({mark.kind for some in marks.values() for mark in some})
    wanted = [kind for kind in kinds if kind.lower() in ("crater", "craters")]
    if not wanted and len({kind.lower() for kind in kinds}) > 1:
        raise InputError(
            f"The labels in {folder} are of the classes {', '.join(kinds)}: keep only the "
            "craters, as one class."
        )
    if not wanted and kinds and not re.search(r"(?i)crater|^\d+$", kinds[0]):
        note(f"Warning: the only class in {folder} is {kinds[0]}, which is taken for craters.")
    wanted = wanted or kinds
    if others := [kind for kind in kinds if kind not in wanted]:
        note(f"In {folder}, these classes are not taken for craters: {', '.join(others)}.")
    marks = {path: [one for one in some if one.kind in wanted] for path, some in marks.items()}
    _check_shapes(folder, [mark for some in marks.values() for mark in some])
    return {path: _as_circles(some, path, size_of(path)) for path, some in marks.items()}


def _all_marks(
    pictures: Sequence[Path], records: Sequence[Path], size_of: SizeOf
) -> dict[Path, list[_Mark]]:
    """YOLO's labels come first, as any JSON file beside them may be something else."""
    texts = {picture: text for picture in pictures if (text := _yolo_file(picture))}
    names = {folder: _class_names(folder) for folder in {text.parent for text in texts.values()}}
    yolo = {path: _yolo(text, size_of(path), names[text.parent]) for path, text in texts.items()}
    if any(yolo.values()):
        return yolo
    marks: dict[Path, list[_Mark]] = {}
    for path in records:
        more = _read_json(path, pictures, size_of)
        for picture in marks.keys() & more.keys():
            raise InputError(f"{path} and another file both label {picture.name}: keep only one.")
        marks |= more
    return marks


def _as_circles(marks: Sequence[_Mark], picture: Path, size_px: Array) -> pd.DataFrame:
    rows = []
    for _, points, is_box, is_sure in marks:
        if not (hull := shapely.MultiPoint(points).convex_hull).area:
            raise InputError(f"A label of {picture} is a point or a line: draw that crater again.")
        centre = np.array(hull.centroid.coords[0])
        if is_box:  # its sides touch the rim
            diameter_px = np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1).mean()
        else:
            diameter_px = 2 * np.linalg.norm(points - centre, axis=1).mean()
        # A shape that the edge cuts has lost its crater's centre and size.
        is_inside = (points > 0.5).all() and (points < size_px - 0.5).all()
        rows.append([*centre, diameter_px, is_inside if is_sure is None else is_sure])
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
    return np.array([[left, top], [right, top], [right, bottom], [left, bottom]])


def _yolo_file(picture: Path) -> Path | None:
    """YOLO keeps labels beside their picture, or in `labels` where the picture is in `images`."""
    beside = picture.absolute().with_suffix(".txt")
    places = [beside, beside.parent / "labels" / beside.name]
    for folder in beside.parents:
        if twin := {"images": "labels", "Images": "Labels"}.get(folder.name):
            places.append(folder.with_name(twin) / beside.relative_to(folder))
    return next(filter(Path.is_file, places), None)


def _class_names(folder: Path) -> dict[int, str]:
    """YOLO names its classes beside the labels, or at the top of the data set."""
    if (folder / "classes.txt").is_file():
        return dict(enumerate((folder / "classes.txt").read_text("utf-8-sig").splitlines()))
    for above in [folder, *folder.parents][:3]:
        if (path := above / "data.yaml").is_file():
            try:
                names = yaml.safe_load(path.read_bytes())["names"]
                return names if isinstance(names, dict) else dict(enumerate(names))
            except (yaml.YAMLError, KeyError, TypeError):
                raise InputError(f"{path} names no classes: mend it, or remove it.") from None
    return {}


def _yolo(path: Path, size_px: Array, names: dict[int, str]) -> list[_Mark]:
    marks = []
    for number, line in enumerate(path.read_text("utf-8-sig", "replace").splitlines(), 1):
        try:
            marks += [_yolo_mark(line, size_px, names)] if line.strip() else []
        except ValueError:
            raise InputError(
                f"{path}, line {number} is not a YOLO label: give a class, and then a box's x, y, "
                "width and height, or the x and y of each corner, as shares from 0 to 1."
            ) from None
    return marks


def _yolo_mark(line: str, size_px: Array, names: dict[int, str]) -> _Mark:
    kind, *numbers = map(float, line.split())
    pairs = np.reshape(numbers[: len(numbers) // 2 * 2], (-1, 2))  # a confidence may follow them
    if len(pairs) < 2 or not (np.abs(pairs) < 1.5).all():  # a turned box may pass the edge
        raise ValueError
    if len(pairs) == 2:
        centre, sides = pairs
        if not sides.all():  # it is refused here, where its line is known
            raise ValueError
        pairs = _box(*(centre - sides / 2), *(centre + sides / 2))
    elif (pairs[0] == pairs[-1]).all():
        pairs = pairs[:-1]
    return _Mark(str(names.get(int(kind), int(kind))).strip(), size_px * pairs, len(pairs) == 4)


def _read_json(path: Path, pictures: Sequence[Path], size_of: SizeOf) -> dict[Path, list[_Mark]]:
    try:
        return _from_json(path, pictures, size_of)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, IndexError) as error:
        raise InputError(
            f"{path} is not as COCO or LabelMe writes it ({error}): export it again."
        ) from None


def _from_json(path: Path, pictures: Sequence[Path], size_of: SizeOf) -> dict[Path, list[_Mark]]:
    def picture_of(name: str, *stated_px: int | None) -> Path:
        stated = Path(name.replace("\\", "/"))
        named = [one for one in pictures if one.name == stated.name]
        beside = [one for one in named if one.parent in (path.parent, path.parent / stated.parent)]
        beside = beside or named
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
                kind = str(kinds.get(box["category_id"], box["category_id"]))
                marks[box["image_id"]].append(_coco_mark(kind, box))
            return {
                picture_of(one["file_name"], one.get("width"), one.get("height")): marks[one["id"]]
                for one in images
            }
    return {}


def _coco_mark(kind: str, annotation: dict[str, Any]) -> _Mark:
    is_sure = False if annotation.get("iscrowd") else None  # a crowd is many, not marked apart
    if not annotation.get("bbox"):
        return _Mark(kind, np.reshape(annotation["segmentation"][0], (-1, 2)), False, is_sure)
    left, top, width, height = map(float, annotation["bbox"])
    return _Mark(kind, _box(left, top, left + width, top + height), True, is_sure)


def _labelme_mark(shape: dict[str, Any]) -> _Mark:
    kind, points = str(shape["label"]), np.array(shape["points"], float)
    match shape.get("shape_type"), len(points):
        case "circle", 2:  # its centre, and a point of its rim
            reach = np.linalg.norm(points[1] - points[0])
            return _Mark(kind, _box(*(points[0] - reach), *(points[0] + reach)), True, is_sure=True)
        case "rectangle", 2:
            return _Mark(kind, _box(*points.flat), is_box=True)
        case "rectangle" | "rotation", 4:
            return _Mark(kind, points, is_box=True)
    # An exporter may have written an upright box as a polygon.
    return _Mark(kind, points, is_box=len(points) == 4 and len(set(points[:, 0])) == 2)
