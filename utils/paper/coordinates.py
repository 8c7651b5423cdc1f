"""Circles in images to craters in degrees and km (section 2.5)."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..geometry import Array
from ..geometry.views import View


def at_pixel_indices(circles: Iterable[Array]) -> list[Array]:
    """Move circles half a pixel up and left, to where the paper's code puts them.

    It takes a pixel's index for a position, but measures known craters from the image's corner.
    """
    return [found - np.array([0.5, 0.5, 0, 0]) for found in circles]


def to_ground(circles: Iterable[Array], views: Iterable[View], coordinates: str) -> pd.DataFrame:
    """`circles` has rows of x, y, radius and confidence for each image in turn.

    The result's index is the number of each crater's image.
    """
    convert = first_order_craters if coordinates == "first-order" else View.circles_to_craters
    rows = [
        np.column_stack([convert(view, found[:, :3]), found[:, 3]])
        for found, view in zip(circles, views, strict=True)
    ]
    columns = ["lon", "lat", "diameter_km", "confidence"]
    image_numbers = np.repeat(np.arange(len(rows)), [len(craters) for craters in rows])
    return pd.DataFrame(np.concatenate(rows), image_numbers, columns).dropna()


def first_order_craters(view: View, circles: Array) -> Array:
    """Convert circles as the paper does (equation 4), in a view made by `view_of_box`.

    As in the paper's code, the image's middle stands for the box's centre, and the
    latitude offset is stretched by angle / sin(angle), which the printed formula omits.
    """
    assert view.clip is not None
    lon, lat = view.clip.centre
    _, (top, bottom) = view.to_pixels([lon, lon], [view.clip.north, view.clip.south])
    deg_per_px = view.clip.height_deg / (bottom - top)
    x, y, radius_px = circles.T
    south_deg = deg_per_px * (y - view.height_px / 2)
    stretch = 1 / np.sinc(south_deg / 180)  # that is angle / sin(angle), and 1 at the middle
    lats = lat - south_deg * stretch
    lons = lon + deg_per_px * (x - view.width_px / 2) / np.cos(np.radians(lats))
    return np.c_[lons, lats, 2 * radius_px * np.radians(deg_per_px) * view.radius_km]
