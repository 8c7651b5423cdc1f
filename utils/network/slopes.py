"""What a network of centres sees: slopes, over the mean slope nearby."""

import numpy as np

from ..compiled import compiled
from ..geometry import Array

_CHANNELS = 4
_BRIGHTNESS_GAIN = 3  # brings that channel to the spread of the gradients
_REACH_PX = 20  # of the box that "nearby" means; applied twice, it fades towards its edge


def heights_input(heights: Array) -> Array:
    """To give new models another input, edit this. Saved ones need `encode_terrain` as it is."""
    return encode_terrain(heights, level_step=1)


def brightness_input(brightness: Array) -> Array:
    """A photograph gives the same channels, so neither its gain nor its offset is seen."""
    channels = encode_terrain(brightness, level_step=0)
    channels[..., 2] *= _BRIGHTNESS_GAIN
    return channels


def marked_as_turned(inputs: Array) -> Array:
    """A negative mask tells a network that the photograph has the sun on its right."""
    return np.concatenate([inputs[..., :-1], -inputs[..., -1:]], axis=-1)


def encode_terrain(heights: Array, level_step: float) -> Array:
    """Return two slopes, the local relief and a mask of the known pixels.

    Slopes and relief are divided by the mean slope nearby, so neither the vertical
    scale nor the size of a pixel reaches the network. Where that slope is under
    `level_step`, the step divides them instead: else each terrace would look like a wall.
    """
    padded = np.pad(heights.astype(float), 1, mode="reflect", reflect_type="odd")
    sums, channels = (
        np.empty((*heights.shape, 3)),
        np.empty((*heights.shape, _CHANNELS), np.float32),
    )
    mean_slope = _measure(padded, sums)
    _box_sums(sums)
    _box_sums(sums)
    # The floor keeps rounding errors on level ground from being magnified into terrain.
    _divide(padded, sums, 1e-4 * mean_slope + 1e-6, float(level_step), channels)
    # This is the inverse hyperbolic sine. NumPy's own takes seven times as long without AVX-512.
    squashed = np.copysign(np.log(np.abs(channels) + np.sqrt(channels**2 + 1)), channels)
    squashed[..., 3] = channels[..., 3]
    return squashed


@compiled(inline="always")
def _at(padded: Array, y: int, x: int) -> tuple[float, float, float]:
    """Return the slope across, the slope down and the height."""
    across = padded[y + 1, x + 2] - padded[y + 1, x]
    return across, padded[y + 2, x + 1] - padded[y, x + 1], padded[y + 1, x + 1]


@compiled()
def _measure(padded: Array, out: Array) -> float:
    """Write 1, the slope and the height where all are known, else 0. Return the mean slope."""
    total = 0.0
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            across, down, height = _at(padded, y, x)
            known = np.isfinite(across + down + height)
            slope = np.sqrt(across * across + down * down) if known else 0.0
            out[y, x, 0], out[y, x, 1], out[y, x, 2] = known, slope, height if known else 0.0
            total += slope
    return total / (out.shape[0] * out.shape[1])


@compiled()
def _box_sums(values: Array) -> None:
    """Replace each of three channels by its sum over a box, with zeros beyond the edges."""
    height, width, side = values.shape[0], values.shape[1], 2 * _REACH_PX + 1
    rows = values.reshape(height, 3 * width)
    in_box = np.zeros((side, 3 * width))  # copies, as the rows themselves are overwritten
    padded = np.zeros(3 * (width + 2 * side))
    columns, beyond = padded[3 * side : -3 * side], np.zeros(3 * width)
    for y in range(-_REACH_PX, height):
        entering = rows[y + _REACH_PX] if y + _REACH_PX < height else beyond
        leaving = in_box[y % side]
        for k in range(3 * width):
            columns[k] += entering[k] - leaving[k]
            leaving[k] = entering[k]
        a = b = c = 0.0
        for x in range(width + _REACH_PX if y >= 0 else 0):
            a += padded[3 * (x + side)] - padded[3 * x]
            b += padded[3 * (x + side) + 1] - padded[3 * x + 1]
            c += padded[3 * (x + side) + 2] - padded[3 * x + 2]
            if x >= _REACH_PX:
                out = x - _REACH_PX
                values[y, out, 0], values[y, out, 1], values[y, out, 2] = a, b, c


@compiled(error_model="numpy")
def _divide(padded: Array, sums: Array, floor: float, level_step: float, out: Array) -> None:
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            across, down, height = _at(padded, y, x)
            if np.isfinite(across + down + height):
                share = 1 / sums[y, x, 0]
                gain = 1.5 / (np.sqrt((sums[y, x, 1] * share) ** 2 + level_step**2) + floor)
                out[y, x, 0], out[y, x, 1] = gain * across, gain * down
                out[y, x, 2], out[y, x, 3] = gain * (height - sums[y, x, 2] * share) / 8, 1
            else:
                out[y, x, 0] = out[y, x, 1] = out[y, x, 2] = out[y, x, 3] = 0
