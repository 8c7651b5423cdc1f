"""One input image with its ring target (paper, section 2.1)."""

from typing import NamedTuple

import numpy as np

from ..geometry._sphere import Array
from ..terrain._dem import Dem
from ._images import draw_rings, known_at, stretch
from ._view import View


class Sample(NamedTuple):
    view: View
    image: Array
    mask: Array
    craters: Array  # rows of lon, lat, diameter_km, x_px, y_px, radius_px


def make_sample(
    dem: Dem, view: View, craters: Array, *, bits: int = 8, min_ring_px: float = 1
) -> Sample:
    """Project and stretch the terrain, then ring the craters that are centred in it.

    `craters` has rows of lon, lat and diameter_km.
    """
    image = stretch(view.render(dem), bits)
    reach_deg = np.degrees(view.km_per_px * view.height_px / dem.radius_km)
    nearby = craters[np.abs(craters[:, 1] - view.lat) < reach_deg]
    circles = view.craters_to_circles(*nearby.T)
    x, y, radius_px = circles.T
    shown = known_at(image > 0, x, y) & (2 * radius_px >= min_ring_px)
    mask = draw_rings(circles[shown], view.height_px)
    return Sample(view, image, mask, np.c_[nearby[shown], circles[shown]])
