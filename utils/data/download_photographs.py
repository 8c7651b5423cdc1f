"""Turn three published sets of labelled photographs into folders of one layout.

Each function reads the downloaded files in `sources`, and writes into the folder `data`.
checksums.csv lists only the pictures that we train and tune on. The rest of each source is kept
for testing, and is never fetched.
"""

import shutil
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import pandas as pd

from ..runs.files import write_table

_WAC_TILE_PX = 640  # enlarged from 416 px of the mosaic
_WAC_TILE_DEG = 416 / 303.2335
_WAC_QUADRANTS = {"A": (-180, 0), "B": (-180, 45), "C": (-90, 0), "D": (-90, 45)}  # west, north
_WAC_MARGIN_PX = 1  # a box that comes nearer to the tile's edge may be cut by it
_TRAINING_THIRD_EAST = -60
_CTX_VALIDATION = ("MC11E-H", "MC11E-I", "MC11E-J")
_CTX_SURE_VOTES = 3  # of six people


class _Picture(NamedTuple):
    source: Path
    name: str
    split: str
    craters: pd.DataFrame


def folders(camera: str) -> tuple[str, str]:
    return f"images/{camera}/train", f"images/{camera}/validation"


def _write(pictures: list[_Picture], camera_folder: Path) -> None:
    tables = defaultdict(list)
    for source, name, split, craters in pictures:
        (camera_folder / split).mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, camera_folder / split / name)
        craters.insert(0, "image", name)
        tables[split].append(craters)
    for split, parts in tables.items():
        write_table(camera_folder / split / "craters.csv", pd.concat(parts).round(2))


def _wac_craters(labels: Path) -> pd.DataFrame:
    """Read YOLO boxes: a class, then a centre and a size as shares of the tile's side."""
    names = ["kind", "x", "y", "width", "height"]
    boxes = _WAC_TILE_PX * pd.read_csv(labels, sep=" ", names=names, dtype=float)
    room_across_px = boxes.x.clip(upper=_WAC_TILE_PX - boxes.x) - boxes.width / 2
    room_down_px = boxes.y.clip(upper=_WAC_TILE_PX - boxes.y) - boxes.height / 2
    whole = (room_across_px >= _WAC_MARGIN_PX) & (room_down_px >= _WAC_MARGIN_PX)
    # The map stretches widths away from the equator, so they serve only for a box that is cut.
    diameter_px = boxes.height.where(whole, boxes[["width", "height"]].max(axis=1))
    return pd.DataFrame(
        {"x_px": boxes.x, "y_px": boxes.y, "diameter_px": diameter_px, "sure": whole.astype(int)}
    )


def wac(sources: Path, data: Path) -> None:
    """Split the tiles by their place on the Moon. The source's own split is at random."""
    pictures, bounds = [], defaultdict(list)
    for path in sorted(sources.glob("*/images/Lunar_*.jpg")):
        tile = path.name.split("_")[1]
        quadrant, row, column = tile.split("-")
        corner_west, corner_north = _WAC_QUADRANTS[quadrant]
        west = corner_west + int(column) * _WAC_TILE_DEG
        north = corner_north - int(row) * _WAC_TILE_DEG
        east, south = west + _WAC_TILE_DEG, north - _WAC_TILE_DEG
        split = "train" if east <= _TRAINING_THIRD_EAST else "validation"
        craters = _wac_craters(path.parent.with_name("labels") / f"{path.stem}.txt")
        pictures.append(_Picture(path, f"{tile}.jpg", split, craters))
        bounds[split].append((f"{tile}.jpg", west, east, south, north))
    _write(pictures, data / "images/wac")
    for split, rows in bounds.items():
        table = pd.DataFrame(rows, columns=["image", "west", "east", "south", "north"])
        write_table(data / "images/wac" / split / "bounds.csv", table.round(6))


def nac(sources: Path, data: Path) -> None:
    """A box's X and Y are its upper left corner."""
    pictures = []
    for path in sorted(sources.glob("*/*.png")):
        boxes = pd.read_csv(path.with_suffix(".txt"), sep="[,\t]", engine="python")
        craters = pd.DataFrame(
            {
                "x_px": boxes.X + boxes.W / 2,
                "y_px": boxes.Y + boxes.H / 2,
                "diameter_px": (boxes.W + boxes.H) / 2,
                "sure": 1,
            }
        )
        split = "train" if path.parent.name == "train" else "validation"
        pictures.append(_Picture(path, path.name, split, craters))
    _write(pictures, data / "images/nac")


def _ctx_craters(labels: Path) -> pd.DataFrame:
    """Read PASCAL VOC boxes, whose `confidence` is the number of people who marked the crater."""
    rows = []
    for crater in ElementTree.parse(labels).iter("object"):
        left, right, top, bottom = (
            float(crater.findtext(f"bndbox/{edge}", ""))
            for edge in ("xmin", "xmax", "ymin", "ymax")
        )
        diameter_px = (right - left + bottom - top) / 2
        votes = int(crater.findtext("confidence", ""))
        sure = int(votes >= _CTX_SURE_VOTES)
        rows.append(((left + right) / 2, (top + bottom) / 2, diameter_px, votes, sure))
    return pd.DataFrame(rows, columns=["x_px", "y_px", "diameter_px", "votes", "sure"])


def ctx(sources: Path, data: Path) -> None:
    pictures = []
    for path in sorted(sources.glob("images/*.png")):
        craters = _ctx_craters(sources / "annotations/clustered" / f"{path.stem}.xml")
        split = "validation" if path.stem in _CTX_VALIDATION else "train"
        pictures.append(_Picture(path, path.name, split, craters))
    _write(pictures, data / "images/ctx")
