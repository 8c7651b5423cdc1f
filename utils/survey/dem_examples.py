"""One training image with its labels, on its way from an image set to the network."""

from dataclasses import dataclass

import numpy as np

from ..geometry import Array
from ..paper.image_sets import ImageSet

# The kinds of crater. A classic catalogue, such as Head's, leaves out most worn craters, and a
# complete one lists them too. Where it is not known what either does, the network is free.
DISPUTED = 0  # either catalogue may list it or not
CLASSIC = 1  # both list it
WORN = 2  # only the complete catalogue lists it
REAL = 3  # the complete catalogue lists it, and the classic one may


@dataclass(frozen=True)
class Example:
    heights: Array  # in steps of the DEM's levels, with NaN for padding
    rings: Array  # the paper's target, as rows, columns and one channel
    craters: Array  # rows of x, y, radius and kind
    worn_labelled: Array  # True on the pixels that the complete catalogue covers
    # Smaller craters may be real although the catalogue does not list them.
    classic_above_px: float  # a radius
    worn_above_px: float


def read_example(images: ImageSet, index: int, complete_above_km: float) -> Example:
    """Read an image with every label that its set has."""
    km_per_px = images.view(index).km_per_px
    worn_above_px = images.worn_above_km / 2 / km_per_px
    worn = images.worn_circles(index)
    too_small = worn[:, 2] < worn_above_px
    craters = [
        of_kind(images.circles(index), CLASSIC),
        of_kind(images.disputed_circles(index), DISPUTED),
        of_kind(worn[~too_small], WORN),
        of_kind(worn[too_small], DISPUTED),
    ]
    return Example(
        heights=images.heights(index),
        rings=images.masks[index][..., None],
        craters=np.concatenate(craters),
        worn_labelled=images.worn_labelled(index),
        classic_above_px=complete_above_km / 2 / km_per_px,
        worn_above_px=worn_above_px,
    )


def of_kind(circles: Array, kind: int) -> Array:
    """Add a column of `kind` to rows of x, y and radius."""
    return np.column_stack([circles, np.full(len(circles), kind)])
