"""The UNET (section 2.3).

Edit it freely: any Keras model will do, and a saved model holds its own layers.
"""

from functools import partial
from typing import Any

from ..network import Kind, keras


def build_unet(
    kind: Kind,
    *,
    filters: int,
    depth: int,
    kernel_px: int,
    dropout: float,
    l2: float,
    last_layer_start: str = "small",
    image_px: int | None = None,
) -> Any:
    """Return the network, uncompiled. With no `image_px` it takes images of any size."""
    layers = keras.layers
    convolution = partial(
        layers.Conv2D,
        padding="same",
        activation="relu",
        kernel_initializer="he_normal",
        kernel_regularizer=keras.regularizers.L2(l2) if l2 else None,
    )

    def block(maps: Any, count: int) -> Any:
        maps = convolution(count, kernel_px)(maps)
        return convolution(count, kernel_px)(maps)

    image = keras.Input((image_px, image_px, kind.channels))
    maps = kind.first_layer(image, partial(convolution, filters))  # the paper has none

    # The contracting path: each block has half the resolution and twice the filters.
    copies = []
    for level in range(depth):
        maps = block(maps, filters * 2**level)
        copies.append(maps)
        maps = layers.MaxPooling2D()(maps)
    maps = block(maps, filters * 2 ** (depth - 1))

    # The expansive path: each block also gets a copy of the maps of its own resolution.
    for level in reversed(range(depth)):
        maps = layers.UpSampling2D()(maps)
        maps = layers.Concatenate()([copies[level], maps])
        if dropout:
            maps = layers.Dropout(dropout)(maps)
        maps = block(maps, filters * 2 ** max(level - 1, 0))

    last = kind.last_layer()
    if last_layer_start == "he_normal":  # as in the paper's code
        last.kernel_initializer = keras.initializers.HeNormal()
        last.bias_initializer = keras.initializers.Zeros()
    return keras.Model(image, last(maps), name="unet")


def last_layer() -> Any:
    """Return one map, which runs from 0 (no rim) to 1 (rim)."""
    return keras.layers.Conv2D(
        1,
        1,
        activation="sigmoid",
        # Rims are rare. To start from 3% everywhere saves the first few hundred updates.
        kernel_initializer=keras.initializers.RandomNormal(stddev=0.01),
        bias_initializer=keras.initializers.Constant(-3.5),
        dtype="float32",  # even if the other layers compute in 16 bits
    )
