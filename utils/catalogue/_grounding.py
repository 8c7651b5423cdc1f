"""Circles in images to a catalogue in degrees and km (paper, section 2.5)."""

from collections.abc import Iterable
from itertools import islice

import numpy as np
import pandas as pd

from .._errors import InputError
from ..geometry._circles import Rule
from ..geometry._sphere import Array
from ..settings._stages import Architecture, Merging
from ..views._image_set import ImageSet
from ..views._view import View, first_order_craters
from ._merging import DETECTION_COLUMNS, merge_duplicates
from ._table import within
from ._writing import rounded


def check_images(images: ImageSet, architecture: Architecture, settings: Merging) -> None:
    if images.size_px % (multiple_px := architecture._size_multiple_px()):
        raise InputError(
            f"The model needs images whose side is a multiple of {multiple_px} px, and "
            f"{images.path} has {images.size_px}: make them again with another image_px."
        )
    if settings.coordinates == "first-order" and images.settings["crop"] != "box":
        raise InputError(
            "Setting coordinates = first-order needs crop = box in stage 1: use exact."
        )


def to_ground(circles: Iterable[Array], images: ImageSet, coordinates: str) -> pd.DataFrame:
    """`circles` has rows of x, y, radius and confidence for each image in turn."""
    convert = View.circles_to_craters if coordinates == "exact" else first_order_craters
    rows = (np.c_[convert(images.view(i), c[:, :3]), c[:, 3]] for i, c in enumerate(circles))
    joined = []
    while some := list(islice(rows, 1000)):  # an array for each image would outweigh its rows
        joined.append(np.concatenate(some))
    detections = pd.DataFrame(np.concatenate(joined), columns=DETECTION_COLUMNS).dropna()
    return within(detections, [images.region])


def to_catalogue(detections: pd.DataFrame, radius_km: float, settings: Merging) -> pd.DataFrame:
    """Keep the best detection of each crater."""
    rule = Rule(settings.max_offset2, settings.max_ratio)
    craters = rounded(merge_duplicates(detections, radius_km, rule))
    return craters[craters.diameter_km >= settings.min_diameter_km]
