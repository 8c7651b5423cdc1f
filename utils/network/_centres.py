"""What a network with `output="centres"` sees and predicts.

Its output has one cell for every 2 by 2 pixels and four channels: the logit that a
crater is centred there, the offset to that centre (across, down) in units of
`UNIT_PX`, and the logarithm of the radius in the same unit.
"""

import numpy as np
from scipy.ndimage import uniform_filter

from ..geometry._sphere import Array
from ..views._images import known_at, share_known

INPUT_CHANNELS = 4
CELL_PX = 2
UNIT_PX = 8.0

_NEIGHBOURHOOD_PX = 41
_TAUGHT_PX = (3.0, 20.0)  # radii that the network must find
_TOLERATED_PX = (2.0, 32.0)  # radii that it may find or not; beyond these it must not


def _local_sum(values: Array) -> Array:
    return uniform_filter(
        uniform_filter(values, _NEIGHBOURHOOD_PX, mode="constant"),
        _NEIGHBOURHOOD_PX,
        mode="constant",
    )


def encode_terrain(heights: Array) -> Array:
    """Return two slopes, the local relief and a mask of the known pixels.

    Slopes and relief are divided by the mean slope nearby, so neither the vertical
    scale nor the size of a pixel reaches the network.
    """
    padded = np.pad(heights.astype(float), 1, mode="reflect", reflect_type="odd")
    channels = np.stack(
        [
            padded[1:-1, 2:] - padded[1:-1, :-2],
            padded[2:, 1:-1] - padded[:-2, 1:-1],
            padded[1:-1, 1:-1],
        ]
    )
    known = np.isfinite(channels).all(axis=0)
    channels[:, ~known] = 0
    weight = _local_sum(known.astype(float)) + 1e-30
    slope = np.sqrt(channels[0] ** 2 + channels[1] ** 2)
    # The floor keeps rounding errors on level ground from being magnified into terrain.
    typical = np.abs(_local_sum(slope) / weight) + 1e-4 * slope.mean() + 1e-6
    channels[2] = (channels[2] - _local_sum(channels[2]) / weight) / 8
    scaled = np.arcsinh(np.where(known, 1.5 * channels / typical, 0).astype(np.float32))
    return np.dstack([*scaled, known])


def encode_craters(circles: Array, known: Array, least_radius_px: float) -> Array:
    """Return the seven channels of the loss's target.

    They are the centre map; the three of the circle; the weights of those two parts;
    and the size below which an unlisted crater goes unpunished.
    """
    cells = known.shape[0] // CELL_PX, known.shape[1] // CELL_PX
    heat, across, down, size, circle_weight, doubtful = np.zeros((6, *cells), np.float32)
    circles = circles[(circles[:, 2] >= _TOLERATED_PX[0]) & (circles[:, 2] <= _TOLERATED_PX[1])]
    circles = circles[np.argsort(-circles[:, 2])]  # a small crater overwrites the one around it
    visible = known_at(known, circles[:, 0], circles[:, 1]) & (share_known(known, circles) >= 0.4)
    for (x, y, radius), seen in zip(circles.tolist(), visible, strict=True):
        reach = 0.5 * max(radius, 7)  # so that even the smallest covers a whole cell
        rows, columns = (
            slice(
                *np.clip([int((at - reach) / CELL_PX), int((at + reach) / CELL_PX) + 1], 0, count)
            )
            for at, count in zip((y, x), cells, strict=True)
        )
        dx = x - (np.arange(columns.start, columns.stop)[None] + 0.5) * CELL_PX
        dy = y - (np.arange(rows.start, rows.stop)[:, None] + 0.5) * CELL_PX
        # A flat top makes the peak a probability, wherever the centre falls in its cell.
        spot = np.clip(2 - 2 * np.hypot(dx, dy) / reach, 0, 1)
        box = rows, columns
        mine = (spot > 0) & (spot >= heat[box])
        if seen and _TAUGHT_PX[0] <= radius <= _TAUGHT_PX[1]:
            np.copyto(heat[box], spot, where=mine)
        else:
            doubtful[box] += spot
            mine &= (heat[box] == 0) & seen
        np.copyto(across[box], dx / UNIT_PX, where=mine)
        np.copyto(down[box], dy / UNIT_PX, where=mine)
        np.copyto(size[box], np.log(radius / UNIT_PX), where=mine)
        np.copyto(circle_weight[box], spot * min(1, 4.5 / reach), where=mine)
    counted = (heat > 0) | (doubtful == 0)
    least_size = np.full(cells, np.log(max(least_radius_px, 1e-3) / UNIT_PX), np.float32)
    return np.dstack([heat, across, down, size, counted, circle_weight, least_size])
