"""What training minimises (section 2.6)."""

from typing import Any

from ..network.backend import keras


def loss() -> Any:
    """Return the binary cross-entropy between each pixel of the output and of the target."""
    return keras.losses.BinaryCrossentropy()
