"""Heights between pixel centres."""

import numba
import numpy as np

from ..geometry._sphere import Array


@numba.njit(cache=True, inline="always")
def _catmull_rom(a: float, b: float, c: float, d: float, t: float) -> float:
    return b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))


@numba.njit(cache=True, inline="always")
def _along_row(window: Array, i: int, j: int, t: float) -> float:
    return _catmull_rom(window[i, j - 1], window[i, j], window[i, j + 1], window[i, j + 2], t)


@numba.njit(cache=True)
def _beside_gap(window: Array, i: int, j: int, down: float, across: float) -> float:
    """Bilinear over the known neighbours, so that gaps neither grow nor leave a cliff."""
    if np.isnan(window[i + int(down >= 0.5), j + int(across >= 0.5)]):
        return np.nan
    total = weights = 0.0
    for di in range(2):
        for dj in range(2):
            if not np.isnan(window[i + di, j + dj]):
                weight = (down if di else 1 - down) * (across if dj else 1 - across)
                total += weight * window[i + di, j + dj]
                weights += weight
    return total / weights


@numba.njit(cache=True, nogil=True)
def interpolate(window: Array, rows: Array, columns: Array) -> Array:
    """Sample `window` bicubically, which keeps slopes smooth. Points lie 2 px inside it.

    SciPy's splines would spread one NaN over the whole window.
    """
    values = np.empty(len(rows), np.float32)
    for k in range(len(rows)):
        i, j = int(rows[k]), int(columns[k])
        down, across = rows[k] - i, columns[k] - j
        value = _catmull_rom(
            _along_row(window, i - 1, j, across),
            _along_row(window, i, j, across),
            _along_row(window, i + 1, j, across),
            _along_row(window, i + 2, j, across),
            down,
        )
        values[k] = _beside_gap(window, i, j, down, across) if np.isnan(value) else value
    return values
