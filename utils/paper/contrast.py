"""The rescaling of an image's intensity, which boosts its contrast (section 2.1)."""

import numpy as np

from ..geometry import Array


def rescale_intensity(heights: Array, bits: int) -> Array:
    """Stretch heights linearly over the whole numbers from 1 up. Padding (NaN) becomes 0."""
    above_lowest = heights - np.fmin.reduce(heights, axis=None)
    relief = np.fmax.reduce(above_lowest, axis=None) or 1
    levels = 1 + np.rint(above_lowest / relief * (2**bits - 2))
    return np.nan_to_num(levels, nan=0).astype(f"uint{bits}")
