"""The pictures of stages 1 and 3."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image, ImageDraw

from ..geometry import Array, place_in_words
from ..pages.figures import ORANGE
from ..pages.shading import shaded_relief
from ..runs.files import atomic
from .image_sets import ImageSet, to_heights
from .image_sets_opening import open_image_set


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


def image_map(images: ImageSet, craters: pd.DataFrame, path: Path) -> None:
    """Draw a catalogue on a widish image of the set that it came from."""
    from ..pages.maps import crater_map, found_and_known  # stage 2 need not have its libraries

    by_width = sorted(range(min(len(images), 40)), key=lambda index: images.view(index).km_per_px)
    index = by_width[len(by_width) * 3 // 4]
    title = f"{images.settings['dem']}: image {index} of {images.path.name}"
    layers = found_and_known(craters, images.catalogue)
    greys = shaded_relief(to_heights(images.images[index]))
    crater_map(greys, images.view(index), layers, title, path)
