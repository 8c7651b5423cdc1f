"""A network as a `.keras` file. Keras's safe mode runs no code from it (docs/development.md)."""

import json
import re
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .backend import keras
from .inputs import how_to_get_its_code
from .layers import outputs_of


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
