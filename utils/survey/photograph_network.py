"""The network for photographs: the first stages of ResNet-18, and a short way back up."""

from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load_file

from ..errors import InputError
from ..network.backend import keras
from ..network.kinds import SUNLIT
from .centres_network import RARE_LOG_ODDS


def build_photograph_network(*, filters: int, depth: int, kernel_px: int) -> Any:
    """With 32 filters, a depth of 3 and 3 px, the way down has the shapes and names of ResNet's."""
    layers = keras.layers
    image = keras.Input((None, None, SUNLIT.channels))
    maps = _convolution(image, 2 * filters, 7, stride=2, name="conv1")
    maps = layers.MaxPooling2D(3, 2, "same")(maps)
    maps = layers.ReLU()(_normalised(maps, "bn1"))
    copies = []
    for level in range(1, depth + 1):
        for block in range(1 if level == depth else 2):
            maps = _residual(maps, filters * 2**level, kernel_px, f"layer{level}.{block}")
        copies.append(maps)

    def layer(maps: Any, count: int, side_px: int) -> Any:
        return layers.ReLU()(_normalised(_convolution(maps, count, side_px)))

    for copy in reversed(copies[:-1]):
        count = copy.shape[-1]
        maps = layer(copy + layers.UpSampling2D()(layer(maps, count, 1)), count, kernel_px)
    maps = layer(maps, 2 * filters, kernel_px)
    last = layers.Conv2DTranspose(  # from cells of 4 px to those of peaks.py
        SUNLIT.output_channels,
        2,
        strides=2,
        kernel_initializer=keras.initializers.RandomNormal(stddev=0.01),
        bias_initializer=keras.initializers.Constant([RARE_LOG_ODDS, 0, 0, 0]),
        dtype="float32",
    )
    return keras.Model(image, last(maps), name="resnet")


def _residual(maps: Any, count: int, kernel_px: int, name: str) -> Any:
    stride = count // maps.shape[-1]
    inner = _convolution(maps, count, kernel_px, stride, f"{name}.conv1")
    inner = keras.layers.ReLU()(_normalised(inner, f"{name}.bn1"))
    inner = _normalised(_convolution(inner, count, kernel_px, 1, f"{name}.conv2"), f"{name}.bn2")
    if stride > 1:
        maps = _convolution(maps, count, 1, stride, f"{name}.downsample.0")
        maps = _normalised(maps, f"{name}.downsample.1")
    return keras.layers.ReLU()(maps + inner)


def _convolution(
    maps: Any, count: int, side_px: int, stride: int = 1, name: str | None = None
) -> Any:
    if stride > 1:  # Keras would pad only two sides, and ResNet learned with all four
        maps = keras.layers.ZeroPadding2D([(side_px // 2, (side_px - 1) // 2)] * 2)(maps)
    padding = "valid" if stride > 1 else "same"
    return keras.layers.Conv2D(count, side_px, stride, padding, use_bias=False, name=name)(maps)


def _normalised(maps: Any, name: str | None = None) -> Any:
    return keras.layers.BatchNormalization(momentum=0.9, epsilon=1e-5, name=name)(maps)


def give_encoder_weights(network: Any, path: Path) -> None:
    """Start the way down from what ResNet-18 learned on the everyday photographs of ImageNet."""
    try:
        weights = load_file(path)
        # It saw three colours. Their sum gets the brightness, and other channels start at 0.
        first = np.zeros((64, SUNLIT.channels, 7, 7), np.float32)
        first[:, 2] = weights["conv1.weight"].sum(axis=1)
        weights["conv1.weight"] = first
        for layer in network.layers:
            if f"{layer.name}.running_mean" in weights:
                parts = "weight", "bias", "running_mean", "running_var"
                layer.set_weights([weights[f"{layer.name}.{part}"] for part in parts])
            elif f"{layer.name}.weight" in weights:
                layer.set_weights([weights[f"{layer.name}.weight"].transpose(2, 3, 1, 0)])
    except (OSError, SafetensorError, KeyError, ValueError):
        raise InputError(
            f"{path} holds no ResNet-18 that fits this network: run download_data.py resnet18, and "
            "leave filters and kernel_px as they are."
        ) from None


def for_fine_tuning(network: Any) -> Any:
    """A few pictures of one camera would upset the statistics that its layers keep."""
    for layer in network.layers:
        if isinstance(layer, keras.layers.BatchNormalization):
            layer.trainable = False
    return network
