"""The target of a network of centres. peaks.py describes its output."""

import numpy as np

from ..compiled import compiled
from ..geometry import Array, known_at, share_known
from ..network.peaks import CELL_PX, UNIT_PX
from .dem_examples import CLASSIC, DISPUTED, WORN, Example

_TAUGHT_PX = (2.3, 20.0)  # radii that the network must find
_TOLERATED_PX = (1.0, 32.0)  # radii that it may find or not; beyond these it must not
_LEAST_DEPTH_LEVELS = 0.7  # to demand a crater that the DEM cannot show would teach phantoms


def centre_target(example: Example, worn_craters: bool) -> Array:
    """Return the seven channels of `encode_craters`.

    With `worn_craters` they are for every crater, and three more follow for the classic ones:
    their centre map, its weight, and the least size.
    """
    kinds = example.craters[:, 3]
    circles = example.craters[:, :3]
    known = np.isfinite(example.heights)
    too_shallow = depths_of(example.heights, circles) < _LEAST_DEPTH_LEVELS  # False in a gap
    not_worn = kinds != WORN
    is_classic = (kinds == CLASSIC) & ~too_shallow
    classic = encode_craters(
        circles[not_worn], is_classic[not_worn], known, example.classic_above_px
    )
    if not worn_craters:
        return classic
    every = encode_craters(
        circles, (kinds != DISPUTED) & ~too_shallow, known, example.worn_above_px
    )
    # Where the complete catalogue does not reach, an unlisted crater means nothing.
    labelled = example.worn_labelled[::CELL_PX, ::CELL_PX]
    every[..., 4] *= labelled | (every[..., 0] > 0)
    return np.dstack([every, classic[..., [0, 4, 6]]])


def encode_craters(circles: Array, listed: Array, known: Array, least_radius_px: float) -> Array:
    """Return seven channels for each cell.

    They are the centre map; the offset across and down, and the size, of the circle; the weights
    of the centre map and of the circle; and the size below which an unlisted crater goes
    unpunished. `circles` has rows of x, y and radius. One that is not `listed` may be found or not.
    """
    tolerated = (circles[:, 2] >= _TOLERATED_PX[0]) & (circles[:, 2] <= _TOLERATED_PX[1])
    circles, listed = circles[tolerated], listed[tolerated]
    largest_first = np.argsort(-circles[:, 2])  # a small crater overwrites the one around it
    circles, listed = circles[largest_first], listed[largest_first]

    on_terrain = known_at(known, circles[:, 0], circles[:, 1])
    on_terrain &= share_known(known, circles) >= 0.4
    visible = listed & on_terrain

    target = np.zeros((known.shape[0] // CELL_PX, known.shape[1] // CELL_PX, 7), np.float32)
    _draw_spots(target, circles, visible)
    target[..., 6] = np.log(max(least_radius_px, 1e-3) / UNIT_PX)
    return target


@compiled()
def _draw_spots(target: Array, circles: Array, visible: Array) -> None:
    """Fill the first six channels."""
    heat, across, down = target[:, :, 0], target[:, :, 1], target[:, :, 2]
    size, heat_weight, circle_weight = target[:, :, 3], target[:, :, 4], target[:, :, 5]
    heat_weight[:] = 1
    for index in range(len(circles)):
        x, y, radius = circles[index]
        taught = visible[index] and _TAUGHT_PX[0] <= radius <= _TAUGHT_PX[1]
        reach = 0.5 * max(radius, 7)  # so that even the smallest covers a whole cell
        for row in _cells_near(y, reach, heat.shape[0]):
            for column in _cells_near(x, reach, heat.shape[1]):
                dx = x - (column + 0.5) * CELL_PX
                dy = y - (row + 0.5) * CELL_PX
                # A flat top makes the peak a probability, wherever the centre falls in its cell.
                spot = min(2 - 2 * np.hypot(dx, dy) / reach, 1)
                if spot <= 0 or spot < heat[row, column]:
                    continue
                if taught:
                    heat[row, column] = spot
                    heat_weight[row, column] = 1
                elif heat[row, column] > 0:
                    continue
                else:
                    heat_weight[row, column] = 0
                if visible[index]:
                    across[row, column] = dx / UNIT_PX
                    down[row, column] = dy / UNIT_PX
                    size[row, column] = np.log(radius / UNIT_PX)
                    circle_weight[row, column] = spot * min(1, 4.5 / reach)


@compiled()
def _cells_near(at_px: float, reach_px: float, count: int) -> range:
    first = int((at_px - reach_px) / CELL_PX)
    last = int((at_px + reach_px) / CELL_PX)
    return range(max(first, 0), min(last + 1, count))


def depths_of(heights: Array, circles: Array) -> Array:
    """Return how far the ground on each circle lies above that near its middle; NaN if unknown."""
    return _mean_around(heights, circles, 1) - _mean_around(heights, circles, 0.4)


def _mean_around(heights: Array, circles: Array, radii: float) -> Array:
    """Return the mean height at so many radii from each centre; NaN if any of it is unknown."""
    angles = 2 * np.pi * np.arange(12) / 12
    x, y, radius = circles.T[:, :, None]
    # A border of NaN stands for everything beyond the image.
    bordered = np.pad(heights, 1, constant_values=np.nan)
    rows = np.clip(y + radii * radius * np.sin(angles), -1, heights.shape[0]).astype(int) + 1
    columns = np.clip(x + radii * radius * np.cos(angles), -1, heights.shape[1]).astype(int) + 1
    return bordered[rows, columns].mean(axis=1)
