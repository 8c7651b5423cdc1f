"""Find and open an image set: ours, or one of the paper's own (Zenodo record 1133969)."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from ..errors import InputError
from ..geometry import BODY_RADII_KM, Array, Region
from ..geometry.views import View
from ..notes import progress
from ..runs.files import check_format, open_hdf5
from .image_sets import ImageSet, image_set_path
from .projection import view_of_box


def find_image_set(images: Path, split: str) -> Path:
    """`images` is a folder of sets, or one set."""
    if images.is_file():
        return images
    ours, theirs = image_set_path(images, split), image_set_path(images, "dev")
    return theirs if split == "validation" and theirs.exists() and not ours.exists() else ours


def splits_in(images: Path, wanted: Sequence[str]) -> Sequence[str]:
    """A single set is the split that its name gives; "test" if it gives none."""
    names = {"train": "train", "validation": "validation", "dev": "validation"}
    return [names.get(images.name.split("_")[0], "test")] if images.is_file() else wanted


def _open_hdf5(path: Path) -> h5py.File:
    if (file := open_hdf5(path)) is None:
        raise InputError(
            f"{path} is truncated or not HDF5: remove it, and download it or run "
            "run_input_data_gen.py again."
        )
    return file


def _open(path: Path) -> ImageSet:
    if not path.is_file():
        raise InputError(
            f"There is no image set at {path}: run run_input_data_gen.py first, "
            "or point --images at its output."
        )
    file = _open_hdf5(path)
    if is_zenodo(file):
        beside = craters_path(path)
        images: ImageSet = ZenodoSet(
            file, _open_hdf5(beside) if beside != path and beside.exists() else None
        )
    else:
        check_format(file.attrs, "image set", path)
        images = ImageSet(file)
    images.recipe = _open, (path.absolute(),)
    return images


@contextmanager
def open_image_set(path: Path) -> Iterator[ImageSet]:
    images = _open(path)
    with closing(images.images.file):
        yield images


@contextmanager
def open_image_sets(images: Path, splits: Sequence[str]) -> Iterator[dict[str, ImageSet]]:
    with ExitStack() as stack:
        yield {s: stack.enter_context(open_image_set(find_image_set(images, s))) for s in splits}


@contextmanager
def open_training_sets(
    images: Path, more_images: Sequence[Path]
) -> Iterator[tuple[list[ImageSet], ImageSet]]:
    """Yield the training set of every source, and the validation set of the first."""
    wanted = [*((source, "train") for source in (images, *more_images)), (images, "validation")]
    with ExitStack() as stack:
        *sets, held_out = (stack.enter_context(open_image_set(find_image_set(*w))) for w in wanted)
        yield sets, held_out


_COLUMNS = ["Long", "Lat", "Diameter (km)", "x", "y", "Diameter (pix)"]


def is_zenodo(file: h5py.File) -> bool:
    return {"input_images", "target_masks", "longlat_bounds"} <= set(file)


def craters_path(images: Path) -> Path:
    return images.with_name("craters".join(images.name.rsplit("images", 1)))


class ZenodoSet(ImageSet):
    """`craters` is the pandas store beside the images, if there is one. No pickle in it is read."""

    def __init__(self, file: h5py.File, craters: h5py.File | None) -> None:
        self.path = Path(file.filename)
        self.images, self.masks = file["input_images"], file["target_masks"]
        self.settings: dict[str, Any] = {"layout": "Zenodo", "dem": "DeepMoon", "crop": "box"}
        self.radius_km = BODY_RADII_KM["moon"]  # the layout does not say
        self._bounds, self._store = file["longlat_bounds"], craters
        self._names = sorted(self._bounds, key=lambda name: (len(name), name))
        if not (self.images.ndim == 3 and 0 < len(self._names) == len(self.images)):
            raise InputError(f"{self.path} lacks the bounds of some images: download it again.")

    def __len__(self) -> int:
        return len(self._names)

    def _files(self) -> list[Path]:
        return [self.path, *([craters_path(self.path)] if self._store else [])]

    @cached_property
    def region(self) -> Region:
        west, east, south, north = np.array([self._bounds[name][:] for name in self._names]).T
        return Region(*map(float, (west.min(), east.max(), south.min(), north.max())))

    @cached_property
    def catalogue(self) -> pd.DataFrame:
        """Every crater that some image lists."""
        indices = progress(range(len(self)), "crater tables", "image")
        rows = np.unique(np.concatenate([self._table(i)[:, :3] for i in indices]), axis=0)
        return pd.DataFrame(rows, columns=["lon", "lat", "diameter_km"])

    def view(self, index: int) -> View:
        box = Region(*map(float, self._bounds[self._names[index]][:]))
        return view_of_box(box, self.size_px, self.radius_km)

    def craters(self, index: int) -> Array:
        return self._table(index) * [1, 1, 1, 1, 1, 0.5]

    def _table(self, index: int) -> Array:
        if not self._store:
            return np.empty((0, 6))
        name = self._names[index]
        columns: dict[str, Array] = {}
        table = self._store.get(name, {})
        if "axis1" in table and "shape" in table["axis1"].attrs:  # how pandas stores no rows
            return np.empty((0, 6))
        for key in table:
            if key.endswith("_values") and table[key].dtype.kind in "fiu":
                names = table[key.replace("values", "items")][:].astype(str)
                columns.update(zip(names, table[key][:].T, strict=True))
        if not set(_COLUMNS) <= set(columns):
            raise InputError(
                f"{craters_path(self.path)} has no crater table for {name}: give the file that "
                f"was published with {self.path.name}."
            )
        return np.stack([columns[column] for column in _COLUMNS], axis=1).astype(float)
