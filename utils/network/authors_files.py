"""The paper's own model files, from Keras 1 or 2. Only numbers are read, so no code runs."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry import Array
from ..runs.files import open_hdf5

_UNET_LAYERS = {"InputLayer", "Conv2D", "Convolution2D", "MaxPooling2D", "UpSampling2D"}
_UNET_LAYERS |= {"Concatenate", "Merge", "Dropout", "Reshape"}


def read_authors_file(path: Path) -> tuple[dict[str, Any], list[Array]]:
    """Return the architecture, and the weights in the order of our own network's."""
    damaged = InputError(
        f"{path} is damaged, or is not a whole Keras model: give model_keras2.h5, "
        "model_keras1.2.2.h5 or a folder from run_model_training.py."
    )
    if (file := open_hdf5(path)) is None:
        raise damaged
    try:
        with file:
            group = file.get("model_weights", file)
            layers = [group[name] for name in group.attrs["layer_names"]]
            weights = [
                np.asarray(layer[name], np.float32)
                for layer in layers
                for name in layer.attrs["weight_names"]
            ]
            config = file.attrs.get("model_config")  # a file of weights alone has none
        depth = (len(weights) - 6) // 8  # each level has four layers, of two arrays each
        kernel_px, _, _, filters = weights[0].shape
        fits = (
            depth > 0
            and [w.shape for w in weights] == _shapes(filters, depth, kernel_px)
            and (not config or _is_unet(json.loads(config)["config"]["layers"]))
        )
    except (OSError, KeyError, ValueError, IndexError, TypeError):
        raise damaged from None
    if not fits:
        raise InputError(f"{path} holds another network than the paper's UNET: give one that does.")
    shape = {"output": "rings", "filters": filters, "depth": depth, "kernel_px": kernel_px}
    return shape | {"dropout": 0.15, "l2": 1e-5}, weights  # the paper's; they affect only training


def _shapes(filters: int, depth: int, kernel_px: int) -> list[tuple[int, ...]]:
    """Return the shape of each array of weights in the paper's UNET."""
    down = [filters * 2**level for level in range(depth)]
    widths = [*down, down[-1], *reversed(down[:-1]), filters]
    skipped_widths = [0] * (depth + 1) + down[::-1]
    shapes: list[tuple[int, ...]] = []
    before = 1
    for skipped, width in zip(skipped_widths, widths, strict=True):
        for inputs in (before + skipped, width):
            shapes += [(kernel_px, kernel_px, inputs, width), (width,)]
        before = width
    return [*shapes, (1, 1, before, 1), (1,)]


def _is_unet(layers: list[dict[str, Any]]) -> bool:
    """Check what the shapes cannot show, and what would silently change every prediction."""
    kinds = {layer.get("name"): layer["class_name"] for layer in layers}
    activations = [x["config"]["activation"] for x in layers if x["class_name"].startswith("Conv")]
    for layer in layers:
        inputs = [kinds[name] for name in _texts_in(layer.get("inbound_nodes")) if name in kinds]
        if len(inputs) > 1 and inputs[0] == "UpSampling2D":  # the copy must come first
            return False
    usual = ["relu"] * (len(activations) - 1) + ["sigmoid"]
    return set(kinds.values()) <= _UNET_LAYERS and activations in ([], usual)


def _texts_in(nested: Any) -> list[str]:
    """Each version of Keras nests a layer's inputs differently, but names them in order."""
    if isinstance(nested, dict):
        nested = list(nested.values())
    if isinstance(nested, list):
        return [text for item in nested for text in _texts_in(item)]
    return [nested] if isinstance(nested, str) else []
