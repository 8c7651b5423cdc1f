"""Circles in images to detections in degrees and km (paper, section 2.5)."""

from collections.abc import Iterable
from itertools import islice

import numpy as np
import pandas as pd

from ..geometry._sphere import Array
from ..views._image_set import ImageSet
from ..views._view import View, first_order_craters
from ._merging import DETECTION_COLUMNS
from ._table import within


def to_ground(circles: Iterable[Array], images: ImageSet, coordinates: str) -> pd.DataFrame:
    """`circles` has rows of x, y, radius and confidence for each image in turn."""
    convert = View.circles_to_craters if coordinates == "exact" else first_order_craters
    rows = (np.c_[convert(images.view(i), c[:, :3]), c[:, 3]] for i, c in enumerate(circles))
    joined = []
    while some := list(islice(rows, 1000)):  # an array for each image would outweigh its rows
        joined.append(np.concatenate(some))
    detections = pd.DataFrame(np.concatenate(joined), columns=DETECTION_COLUMNS).dropna()
    return within(detections, [images.region])
