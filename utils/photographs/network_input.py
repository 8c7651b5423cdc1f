"""Brightness to the input of the network for photographs."""

from ..centres.slopes import encode_terrain
from ..geometry import Array

_BRIGHTNESS_GAIN = 3  # brings that channel to the spread of the gradients


def encode_brightness(brightness: Array) -> Array:
    """Return two gradients, the brightness above its local mean, and a mask of the known pixels.

    The first three are divided by the local contrast, so neither a picture's gain nor its offset
    reaches the network.
    """
    channels = encode_terrain(brightness, level_step=0)
    channels[..., 2] *= _BRIGHTNESS_GAIN
    return channels
