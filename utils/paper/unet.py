"""The UNET (section 2.3).

Edit it freely: any Keras model will do, and a saved model holds its own layers.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from ..geometry import Array
from ..network.backend import keras


def build_unet(
    examples: Array,
    *,
    filters: int,
    depth: int,
    kernel_px: int,
    dropout: float,
    l2: float,
    last_layer_start: str = "small",
    image_px: int | None = None,
) -> Any:
    """Return the network, uncompiled. With no `image_px` it takes images of any size.

    `examples` are the inputs of some training images, to which a layer can be adapted.
    """
    image = keras.Input((image_px, image_px, examples.shape[-1]))
    maps = image  # any layers of your own for the input go here
    maps = contract_and_expand(maps, convolution_with(l2), filters, depth, kernel_px, dropout)
    return keras.Model(image, last_layer(last_layer_start)(maps), name="unet")


def convolution_with(l2: float) -> Callable[..., Any]:
    """Return a function from a number of filters, and their side, to a layer."""
    return partial(
        keras.layers.Conv2D,
        padding="same",
        activation="relu",
        kernel_initializer="he_normal",
        kernel_regularizer=keras.regularizers.L2(l2) if l2 else None,
    )


def contract_and_expand(
    maps: Any,
    convolution: Callable[..., Any],
    filters: int,
    depth: int,
    kernel_px: int,
    dropout: float,
) -> Any:
    layers = keras.layers

    def block(maps: Any, count: int) -> Any:
        maps = convolution(count, kernel_px)(maps)
        return convolution(count, kernel_px)(maps)

    # The contracting path: each block has half the resolution and twice the filters.
    copies = []
    for level in range(depth):
        maps = block(maps, filters * 2**level)
        copies.append(maps)
        maps = layers.MaxPooling2D()(maps)

    # The connecting path.
    maps = block(maps, filters * 2 ** (depth - 1))

    # The expansive path: each block also gets a copy of the maps of its own resolution.
    for level in reversed(range(depth)):
        maps = layers.UpSampling2D()(maps)
        maps = layers.Concatenate()([copies[level], maps])
        if dropout:
            maps = layers.Dropout(dropout)(maps)
        maps = block(maps, filters * 2 ** max(level - 1, 0))
    return maps


def last_layer(start: str) -> Any:
    """Return the layer that gives one map, which runs from 0 (no rim) to 1 (rim)."""
    layer = keras.layers.Conv2D(
        1,
        1,
        activation="sigmoid",
        # Rims are rare. To start from 3% everywhere saves the first few hundred updates.
        kernel_initializer=keras.initializers.RandomNormal(stddev=0.01),
        bias_initializer=keras.initializers.Constant(-3.5),
        dtype="float32",  # even if the other layers compute in 16 bits
    )
    if start == "he_normal":  # as in the paper's code
        layer.kernel_initializer = keras.initializers.HeNormal()
        layer.bias_initializer = keras.initializers.Zeros()
    return layer
