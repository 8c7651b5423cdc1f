"""Find the input that a saved model was trained on.

A folder cannot hold the function, because loading it must run no code. It holds a signature: a few
numbers that the function gives for one fixed piece of terrain.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry import Array
from ..notes import note
from ..provenance import Code, code_digest, code_of, is_packaged
from ..runs.patches import checkout
from .kinds import Kind, ToInput


def describe_input(kind: Kind) -> dict[str, Any]:
    """Return what a new model's folder stores of its input."""
    code = _code_of_input(kind)
    patch = checkout(code).patch
    return {
        "input_signature": _signature(kind.network_input, kind),
        "input_code": code_digest(code),
        "input_edited": any(f"+++ b/{name}\n".encode() in patch for name in code),
    }


def input_of(record: Mapping[str, Any], kind: Kind, folder: Path) -> ToInput:
    """Return today's function if the model learned from its very code, or else a released one."""
    if record.get("input_code") == code_digest(_code_of_input(kind)):
        candidates = [kind.network_input]
    elif record.get("input_edited") and not is_packaged(folder):
        # The edit may not show in the signature. That of a packaged model has since been released.
        candidates = [kind.network_input] if describe_input(kind)["input_edited"] else []
        if candidates:
            note(f"{folder} learned from an edited input. Check that your edit is the same one.")
    else:
        candidates = [*kind.released_inputs, kind.network_input]
    wanted = record["input_signature"]
    for candidate in candidates:
        signature = _signature(candidate, kind)
        if len(signature) == len(wanted) and np.allclose(signature, wanted, rtol=1e-4, atol=1e-4):
            return candidate
    raise InputError(
        f"The model in {folder} learned from another input than this code makes: "
        f"{how_to_get_its_code(folder)}."
    )


def stretch_heights(heights: Array) -> Array:
    """The paper's input as released, which its models keep if paper/network_input.py is edited."""
    low = np.fmin.reduce(heights, axis=None)
    high = np.fmax.reduce(heights, axis=None)
    scaled = 0.1 + 0.9 * (heights - low) / (high - low or 1)
    return np.fmax(scaled, 0, dtype=np.float32)[..., None]


def how_to_get_its_code(folder: Path) -> str:
    if (folder / "edits.patch").exists():
        return f"read {folder / 'edits.patch'}, and apply it to your copy with `git apply`"
    return "run it with the code that trained it, or train again"


def _code_of_input(kind: Kind) -> Code:
    code = code_of(kind.network_input)
    return {name: code[name] for name in code if not name.startswith("utils/geometry/")}


def _signature(to_input: ToInput, kind: Kind) -> list[float]:
    y, x = np.mgrid[:64, :64]
    heights = 0.3 * x + 20 * np.sin(x * y / 200) + 9 * np.tanh(np.hypot(x - 20, y - 40) - 8)
    heights[5:12, 30:50] = np.nan
    channels = np.asarray(to_input(heights.astype(np.float32)), float)
    numbers = [*channels.mean(axis=(0, 1)), *channels.std(axis=(0, 1)), *channels[33, 17]]
    return [round(float(number), 5) for number in (*numbers, *kind.units)]
