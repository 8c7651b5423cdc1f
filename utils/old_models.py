"""Model folders of versions 1 to 3, which hold `weights.npz`. These readers must not change."""

import copy
from collections.abc import Mapping
from typing import Any

from .geometry import Array
from .network.backend import keras
from .network.keras_models import set_weights

# The inputs that released models name.

STRETCHED = "heights from 0.1 to 1"
SIGNATURES = {
    STRETCHED: [0.62657, 0.21895, 0.49616],
    "slopes over the local mean slope, or the level step": [
        0.13093, 0.03128, 0.02642, 0.95264, 0.87124, 0.86464, 0.35704, 0.21241,
        -1.74511, -2.00646, -0.25182, 1.0, 2.0, 8.0,
    ],
    "slopes over the local mean slope": [
        0.13282, 0.03221, 0.02666, 0.95264, 0.87771, 0.87131, 0.36102, 0.21241,
        -1.75701, -2.01866, -0.25495, 1.0, 2.0, 8.0,
    ],
}  # fmt: skip


# The network of the paper's own model files, and of model folders of versions 1 and 2.
#
# Those store weights but no layers, so this file is part of their format and must never change.
# To change the network, edit utils/paper/unet.py.


def build_released_unet(architecture: Mapping[str, Any]) -> Any:
    layers = keras.layers
    rings = architecture["output"] == "rings"
    widths = [architecture["filters"] * 2**level for level in range(architecture["depth"])]

    def convolve(maps: Any, filters: int, side_px: int, stride_px: int = 1) -> Any:
        return layers.Conv2D(filters, side_px, stride_px, "same", activation="relu")(maps)

    def twice(maps: Any, filters: int) -> Any:
        maps = convolve(maps, filters, architecture["kernel_px"])
        return convolve(maps, filters, architecture["kernel_px"])

    image = keras.Input((None, None, 1 if rings else 4))
    maps = image if rings else convolve(image, widths[0], 4, stride_px=2)
    skips = []
    for width in widths:
        skips.append(twice(maps, width))
        maps = layers.MaxPooling2D()(skips[-1])
    maps = twice(maps, widths[-1])
    for width in [*reversed(widths[:-1]), widths[0]]:
        enlarged = layers.UpSampling2D()(maps)
        maps = layers.Concatenate()([skips.pop(), enlarged])
        if architecture["dropout"]:
            maps = layers.Dropout(architecture["dropout"])(maps)
        maps = twice(maps, width)
    last = layers.Conv2D(1, 1, activation="sigmoid") if rings else layers.Conv2D(4, 1)
    return keras.Model(image, last(maps))


def upgraded(record: dict[str, Any]) -> dict[str, Any]:
    """Add what today's records state."""
    shape = record["architecture"]
    # The released UNET halves an image in each block, and once more for centres.
    multiple_px = 2 ** shape["depth"] * (2 if shape["output"] == "centres" else 1)
    network = {"size_multiple_px": multiple_px, "only_size_px": None, "output": 0}
    signature = SIGNATURES.get(record["preprocessing"]) or record["input_signature"]
    return record | {"network": network | record.get("network", {}), "input_signature": signature}


def build(record: dict[str, Any], weights: list[Array]) -> Any:
    if "layers" in record["network"]:
        network = _from_layers(copy.deepcopy(record["network"]))
    else:
        network = build_released_unet(record["architecture"])
    set_weights(network, weights)
    return network


def _from_layers(stored: dict[str, Any]) -> Any:
    stored["layers"][0]["config"]["batch_shape"][1:3] = [None, None]
    config = {name: stored[name] for name in ("layers", "input_layers", "output_layers")}
    described = dict(module="keras", class_name="Model", config={"name": "unet", **config})
    return keras.saving.deserialize_keras_object(described, safe_mode=True)
