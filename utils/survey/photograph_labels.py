"""Labelled pictures: folders of them, or one picture with a catalogue of its craters."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from rasterio.features import geometry_mask
from rasterio.transform import Affine

from ..data.photograph import open_picture_file, read_pixels, with_square_pixels
from ..data.photograph_annotations import PIXEL_COLUMNS, read_annotations
from ..errors import InputError
from ..geometry import Array
from ..notes import note, number_of
from ..runs.files import fingerprint
from ..runs.model_settings import Labels
from .photograph_catalogues import Labelled, catalogue_beside, from_catalogue
from .photograph_picture import Picture

_PICTURES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".jp2", ".img", ".cub", ".pgm", ".bmp")
# People stop labelling at some size, and miss many just above it. This share lies below that size.
_INCOMPLETE_SHARE = 0.1
_STRAY_SHARE = 0.1  # of a picture's labels; a cropped picture may keep a few from beyond its edge
_MARGIN_PX = 64  # around the ground that a catalogue covers


@dataclass(frozen=True)
class LabelledFolder:
    path: Path
    pictures: dict[Path, Picture]  # by file
    labels: pd.DataFrame  # as they were read, in the pixels of those files

    @property
    def fingerprint(self) -> str:
        covered = [np.isfinite(one.labelled_brightness).sum() for one in self.pictures.values()]
        return fingerprint(*self.pictures, note=f"{self.labels.to_csv()} {covered}")

    @property
    def settings(self) -> dict[str, Any]:
        """What a model's record says of it."""
        name, craters = "/".join(self.path.parts[-2:]), int(self.labels.sure.sum())
        return {"folder": name, "pictures": len(self.pictures), "sure_craters": craters}


def read_folder(source: Path, settings: Labels | None = None) -> LabelledFolder:
    """`source` is a folder, or one picture."""
    settings = settings or Labels()
    if not source.exists():
        raise InputError(
            f"There is no {source}: check the path, or run download_data.py photographs."
        )
    folder = source if source.is_dir() else source.parent
    files = sorted(folder.glob("**/*" if source.is_dir() else "*"))
    files = [path for path in files if not path.name.startswith(".")]  # as macOS leaves them
    pictures = [path for path in files if path.suffix.lower() in _PICTURES]
    wanted = pictures if source.is_dir() else [source]
    if source.is_file() and settings.catalogue:
        labelled = {source: from_catalogue(source, settings.catalogue, settings)}
    else:
        tables = _annotations_in(folder, pictures, files)
        tables = {path: one for path, one in tables.items() if source.is_dir() or path == source}
        labelled = {path: Labelled(table) for path, table in tables.items()}
        for picture in (path for path in wanted if path not in tables):
            if catalogue := catalogue_beside(picture, files):
                labelled[picture] = from_catalogue(picture, catalogue, settings)
    if settings.area and not all(one.place for one in labelled.values()):
        raise InputError(
            f"The labels of {source} are in pixels, so they have no --area: leave it out."
        )
    if not any(one.table.sure.any() for one in labelled.values()):
        raise InputError(
            f"{source} has no labelled crater: it needs pictures with a craters.csv, with the "
            "files of YOLO, COCO or LabelMe, or each with a catalogue of its own name."
        )
    if unlabelled := set(wanted) - set(labelled):
        note(f"Left out for lack of labels: {number_of(len(unlabelled), 'picture')} in {source}.")
    if empty := sum(one.table.empty for one in labelled.values()):
        note(
            f"{empty:,} of the {len(labelled):,} pictures in {source} have empty labels, and are "
            "taken to have no craters. If their labels were lost, remove those pictures."
        )
    return _assembled(source, folder, labelled, settings)


def _assembled(
    source: Path, folder: Path, labelled: dict[Path, Labelled], settings: Labels
) -> LabelledFolder:
    tables = [
        one.table.assign(image=path.relative_to(folder).as_posix())
        for path, one in labelled.items()
    ]
    labels = pd.concat(tables).astype({"sure": int})[["image", *PIXEL_COLUMNS, "sure"]]
    usual_px = labels.diameter_px[labels.sure == 1].quantile(_INCOMPLETE_SHARE)
    least_radius_px = float(settings.complete_from_px or usual_px) / 2
    pictures = {path: _picture(path, one, least_radius_px) for path, one in labelled.items()}
    sides = [one.sides for one in pictures.values()]
    if sum(abs(np.sum(some**2)) for some in sides) < 0.2 * sum(map(len, sides)):
        note(
            f"Warning: no sun shades the labelled craters of {source} from one side, so the labels "
            "may miss them. Look at them with --check."
        )
    return LabelledFolder(source, pictures, labels)


def _annotations_in(
    folder: Path, pictures: list[Path], files: list[Path]
) -> dict[Path, pd.DataFrame]:
    def size_of(path: Path) -> Array:
        with open_picture_file(path) as raster:
            return np.array([raster.width, raster.height])

    records = [path for path in files if path.suffix.lower() == ".json"]
    return read_annotations(folder, pictures, records, size_of)


def _picture(path: Path, labelled: Labelled, least_radius_px: float) -> Picture:
    """Of a picture on a map, only the ground that is covered is read."""
    table, place, ground = labelled
    circles, sure = table[PIXEL_COLUMNS].to_numpy(float) * [1, 1, 0.5], table.sure.to_numpy(bool)
    with open_picture_file(path) as raster:
        size_px = np.array([raster.width, raster.height])
        window = (ground or shapely.box(0, 0, *size_px)).buffer(_MARGIN_PX)
        left, top, right, bottom = np.clip(window.bounds, 0, np.tile(size_px, 2)).astype(int)
        brightness = read_pixels(raster, range(top, bottom), range(left, right))
    beyond_px = np.abs(circles[:, :2] - size_px / 2) - size_px / 2
    if (beyond_px > circles[:, 2:]).any(axis=1).sum() > _STRAY_SHARE * len(circles):
        raise InputError(
            f"Many labels of {path} lie outside its {size_px[0]} × {size_px[1]} pixels: give "
            "positions in the pixels of this file, from its upper left corner."
        )
    if not place:
        return Picture(brightness, circles, sure, least_radius_px)
    brightness = with_square_pixels(brightness, place)
    height, width = brightness.shape
    to_file = Affine.translation(left, top) @ Affine.scale(
        (right - left) / width, (bottom - top) / height
    )
    circles[:, :2] = np.transpose(~to_file @ tuple(circles[:, :2].T))
    covered = geometry_mask([ground], brightness.shape, to_file, invert=True)
    return Picture(brightness, circles, sure, least_radius_px, covered)
