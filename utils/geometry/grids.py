"""Small questions about arrays: which circles lie on known pixels, and the medians of rows."""

import numpy as np

from .sphere import Array


def known_at(known: Array, x_px: Array, y_px: Array) -> Array:
    """Look points up in a boolean image; False outside it."""
    inside = (x_px >= 0) & (x_px < known.shape[1]) & (y_px >= 0) & (y_px < known.shape[0])
    rows, columns = np.where(inside, y_px, 0).astype(int), np.where(inside, x_px, 0).astype(int)
    return inside & known[rows, columns]


def share_known(known: Array, circles: Array, radii: float = 1.0) -> Array:
    """Return the share of each rim, or of a circle `radii` times its size, that has data."""
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False) + 0.1
    x, y, radius = circles.T[:, :, None]
    reach = radii * radius
    return known_at(known, x + reach * np.cos(angles), y + reach * np.sin(angles)).mean(axis=1)


def row_medians(values: Array, used: Array) -> Array:
    """Return the median of the `used` values in each row; infinity if a row has none."""
    rows, count = np.arange(len(values)), used.sum(axis=1)
    ordered = np.sort(np.where(used, values, np.inf))
    return (ordered[rows, count // 2] + ordered[rows, (count - 1) // 2]) / 2
