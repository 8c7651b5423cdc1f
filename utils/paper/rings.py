"""The target: a ring for each crater of the human catalogues (section 2.1)."""

from functools import lru_cache

import numpy as np
from skimage.draw import circle_perimeter

from ..geometry import Array, known_at
from ..geometry.views import View


def craters_in_image(craters: Array, view: View, image: Array, min_ring_px: float) -> Array:
    """Return the craters that are centred on the image's terrain, and are not too small.

    Each row of lon, lat and diameter_km gains its x, y and radius in pixels.
    """
    reach_deg = np.degrees(view.km_per_px * view.height_px / view.radius_km)
    nearby = craters[np.abs(craters[:, 1] - view.lat) < reach_deg]
    x, y, radius_px = view.craters_to_circles(*nearby.T).T
    shown = known_at(image > 0, x, y) & (2 * radius_px >= min_ring_px)
    return np.column_stack([nearby, x, y, radius_px])[shown]


def draw_rings(circles: Array, size_px: int) -> Array:
    """Draw rows of x, y and radius as binary rings, 1 px thick."""
    target = np.zeros((size_px, size_px), np.uint8)
    rings = [_ring(round(radius)) for radius in circles[:, 2].tolist()]
    if rings:
        middles = np.repeat(circles[:, :2].astype(int), [len(ring) for ring in rings], axis=0)
        x, y = (middles + np.concatenate(rings)).T
        inside = (x >= 0) & (x < size_px) & (y >= 0) & (y < size_px)
        target[y[inside], x[inside]] = 1
    return target


@lru_cache(512)
def _ring(radius_px: int) -> Array:
    """Return the x and y of each pixel of a ring about the origin."""
    return np.column_stack(circle_perimeter(0, 0, radius_px))
