"""The HDF5 file that stage 1 writes and stages 2 and 3 read (docs/formats.md)."""

import json
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from numpy.lib.recfunctions import structured_to_unstructured

from ..geometry import Array, Region
from ..geometry.views import View, shows
from ..runs.files import fingerprint
from ..runs.settings import regions_from_edges

VIEW_FIELDS = ("lon", "lat", "centre_x_px", "centre_y_px", "km_per_px", "rotation_deg")
CLIP_FIELDS = ("west", "east", "south", "north")
STACKS = ("input_images", "target_masks")


def image_set_path(folder: Path, split: str) -> Path:
    return folder / f"{split}_images.hdf5"


def to_heights(image: Array) -> Array:
    """Undo the rescaling of an image's intensity, up to scale and offset."""
    return np.where(image > 0, image, np.float32("nan"))


class ImageSet:
    """An open image set. Images are read one at a time, as they are asked for."""

    recipe: tuple[Any, ...]  # how a worker opens it again

    _levels: Array | None = None  # version 1 and the paper's sets lack these two
    _disputed = np.empty((0, 3))
    _worn = np.empty((0, 3))  # from version 3
    more_images: h5py.Dataset | None = None  # from version 4

    def __init__(self, file: h5py.File) -> None:
        self.path = Path(file.filename)
        self.images, self.masks = (file[name] for name in STACKS)
        self.settings: dict[str, Any] = json.loads(file.attrs["settings"])
        self.radius_km = float(file.attrs["radius_km"])
        self._file, self._views, self._craters = file, file["views"][:], file["craters"]
        self._crater_starts = np.r_[0, np.cumsum(file["crater_counts"])]
        if "levels" in file:
            self._levels = file["levels"][:]
            self._disputed = _by_latitude(file["disputed"])
        self.more_images = file.get("more_images")
        if "worn" in file:
            self._worn = _by_latitude(file["worn"])

    def __len__(self) -> int:
        return len(self._views)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.recipe

    def _files(self) -> list[Path]:
        return [self.path]

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(*self._files())

    @cached_property
    def size_px(self) -> int:
        return int(self.images.shape[1])

    @cached_property
    def region(self) -> Region:
        return Region(*map(float, self._file.attrs["region"]))

    @cached_property
    def catalogue(self) -> pd.DataFrame:
        return pd.DataFrame(self._file["catalogue"][:])

    def heights(self, index: int) -> Array:
        """Return an image in level steps: the DEM's, or its own where those are coarser."""
        image = self.images[index]
        if self._levels is None:
            return to_heights(image)
        return to_heights(image) * np.float32(min(self._levels[index] / image.max(), 1))

    @property
    def raster_count(self) -> int:
        return 1 if self.more_images is None else 1 + int(self.more_images.shape[-1])

    @property
    def has_boxes(self) -> bool:
        """Say whether its crops are the paper's: boxes of degrees."""
        return self.settings.get("crop", "box") == "box"

    def rasters(self, index: int) -> Array:
        """Return the heights; if there are more rasters, all of them, along a third axis."""
        if self.more_images is None:
            return self.heights(index)
        return np.dstack([self.heights(index), to_heights(self.more_images[index])])

    def view(self, index: int) -> View:
        row = self._views[index]
        return View(
            **{name: float(row[name]) for name in VIEW_FIELDS},
            width_px=self.size_px,
            height_px=self.size_px,
            radius_km=self.radius_km,
            clip=Region(*(float(row[name]) for name in CLIP_FIELDS)),
        )

    def views(self) -> Iterator[View]:
        return map(self.view, range(len(self)))

    def craters(self, index: int) -> Array:
        """Return the image's craters as rows of lon, lat, diameter_km, x_px, y_px, radius_px."""
        rows = self._craters[self._crater_starts[index] : self._crater_starts[index + 1]]
        return structured_to_unstructured(rows)

    def circles(self, index: int) -> Array:
        return self.craters(index)[:, 3:]

    def disputed_circles(self, index: int) -> Array:
        """Return the circles, centred in the image, of the craters that other experts list."""
        return self._circles_in_image(self._disputed, index)

    def worn_circles(self, index: int) -> Array:
        """Return the same for the craters that only a complete catalogue lists."""
        return self._circles_in_image(self._worn, index)

    @property
    def has_worn_labels(self) -> bool:
        return len(self._worn) > 0

    @property
    def worn_above_km(self) -> float:
        return float(self.settings.get("worn_above_km", 0))

    def worn_labelled(self, index: int) -> Array:
        """Say which of an image's pixels the catalogues of worn craters cover."""
        shape = (self.size_px, self.size_px)
        regions = regions_from_edges(self.settings.get("worn_regions", ()))
        if not regions:
            return np.full(shape, self.has_worn_labels)
        return shows(self.view(index), regions)

    def _circles_in_image(self, craters: Array, index: int) -> Array:
        """`craters` are sorted by latitude, so that the few near the image are quick to find."""
        view = self.view(index)
        reach_deg = np.degrees(view.km_per_px * self.size_px / self.radius_km)
        first, last = np.searchsorted(craters[:, 1], [view.lat - reach_deg, view.lat + reach_deg])
        circles = view.craters_to_circles(*craters[first:last].T)
        centres = circles[:, :2]
        return circles[((centres > 0) & (centres < self.size_px)).all(axis=1)]


def _by_latitude(table: h5py.Dataset) -> Array:
    rows = structured_to_unstructured(table[:])
    return np.asfortranarray(rows[np.argsort(rows[:, 1], kind="stable")])
