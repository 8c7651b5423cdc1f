"""Any Keras model: reaching all its layers, and its file, from which safe mode runs no code.

Keras before 3.16 had holes in that mode, so requirements.txt asks for that version.
"""

import json
import re
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry import Array
from .backend import keras
from .inputs import how_to_get_its_code


def layers_in(network: Any) -> list[Any]:
    # Keras has no public way to reach those inside a user's own layer.
    return network._flatten_layers(include_self=False)


def set_weights(network: Any, weights: list[Array]) -> None:
    network.set_weights(weights)
    refresh(network)


def refresh(network: Any) -> None:
    """An adapted layer, such as Normalization, computes from a copy of its weights."""
    for layer in layers_in(network):
        if hasattr(layer, "finalize_state"):
            layer.finalize_state()


def policy_for(mixed_precision: str) -> str:
    return "float32" if mixed_precision == "off" else f"mixed_{mixed_precision}"


def set_precision(network: Any, mixed_precision: str) -> None:
    """The layers that give the outputs stay in 32 bits."""
    last = [layer for layer in network.layers if layer.name in network.output_names]
    last += [inner for layer in last for inner in getattr(layer, "layers", [])[-1:]]
    for layer in layers_in(network):
        if layer not in last and layer.variable_dtype == "float32":
            layer.dtype_policy = policy_for(mixed_precision)


def outputs_of(network: Any, inputs: Array) -> list[Array]:
    """Return a list, whether the network has one output or several."""
    outputs = keras.tree.flatten(network(inputs))
    return [keras.ops.convert_to_numpy(output).astype("float32") for output in outputs]


def load_keras_file(content: bytes, own_code: Mapping[str, Any]) -> Any:
    with tempfile.TemporaryDirectory(prefix="rimfinder-") as scratch:
        path = Path(scratch, "model.keras")
        path.write_bytes(content)
        return keras.saving.load_model(path, dict(own_code), compile=False, safe_mode=True)


def own_code_in(network: Any) -> dict[str, Any]:
    """Return the registered layers and functions that a network uses, by name."""
    described = json.dumps(keras.saving.serialize_keras_object(network))
    registered = keras.saving.get_custom_objects()
    return {name: code for name, code in registered.items() if json.dumps(name) in described}


def find_own_code(names: Sequence[str], folder: Path) -> dict[str, Any]:
    """Return what is registered under these names. The folder has no say in what is imported."""
    if not names:
        return {}
    registered = keras.saving.get_custom_objects()
    for name in names:
        if name not in registered:
            raise InputError(
                f"The model in {folder} needs the code of {name}: import the file that registers "
                f"it, or {how_to_get_its_code(folder)}."
            )
    return {name: registered[name] for name in names}


def sample_output(network: Any, size_px: int, output: int) -> list[float]:
    """Return the mean and the spread of a network's map of one fixed image."""
    shape = (1, size_px, size_px, network.input_shape[-1])
    image = np.sin(np.arange(np.prod(shape), dtype=np.float32) / 7).reshape(shape) ** 2
    drawn = outputs_of(network, image)[output].astype(float)
    return [float(drawn.mean()), float(drawn.std())]


def in_brief(error: BaseException) -> str:
    """Keras wraps the cause of an error in pages of text."""
    while cause := error.__cause__ or error.__context__:
        error = cause
    lines = re.sub(r"\x1b\[\d+m", "", str(error)).splitlines()
    telling = [line for line in lines if line and not line.startswith("Exception encountered")]
    first_line = re.sub(r"\{\{.*?\}\} ", "", telling[0]) if telling else repr(error)
    return first_line.split(". ")[0][:200]
