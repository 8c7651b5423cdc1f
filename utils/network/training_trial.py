"""Find out before a training whether its network could be used afterwards."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry import Array
from ..notes import note
from .backend import keras
from .keras_models import in_brief, load_keras_file, outputs_of, own_code_in
from .kinds import Kind


def try_out(network: Any, kind: Kind, inputs: Array, targets: Array) -> dict[str, Any]:
    """Return what a model's record says of its network. Both arrays hold one image."""
    wanted = (*targets.shape[:3], kind.output_channels)
    shapes = _output_shapes(network, inputs.shape)
    maps = [number for number, shape in enumerate(shapes) if shape == wanted]
    if not maps:
        raise InputError(
            f"No output of the network has the target's shape of {wanted[1:]}, but "
            f"{shapes[0][1:]}: change its last layers, or lower depth."
        )
    if len(shapes) > 1:
        trained = ", ".join(network.output_names[number] for number in maps)
        note(
            f"The outputs of these layers learn the target, and the first gives circles: {trained}."
        )
    with tempfile.TemporaryDirectory(prefix="rimfinder-") as scratch:
        save_faithfully(network, Path(scratch, "model.keras"), inputs)
    size_px = inputs.shape[1]
    multiple_px = _size_multiple_px(network, inputs.shape, maps[0], size_px / wanted[1])
    if not multiple_px:
        note(
            f"This network takes only images of {size_px} px. Stage 3 can use it, but a survey "
            "such as find_craters.py cannot."
        )
    return {
        "size_multiple_px": multiple_px or size_px,
        "only_size_px": None if multiple_px else size_px,
        "output": maps[0],
        "trained_outputs": maps,
        "own_code": list(own_code_in(network)),
    }


def as_functional(network: Any, inputs: Array) -> Any:
    """A subclass of Model, or a Sequential one, becomes a graph of layers like any other."""
    if isinstance(network, keras.Function):
        return network
    network(keras.KerasTensor(inputs.shape))  # which builds it
    image = keras.Input((None, None, inputs.shape[-1]))
    return keras.Model(image, network(image))


def save_faithfully(network: Any, path: Path, inputs: Array) -> None:
    """Save a network, and refuse it unless it loads again and gives the same outputs."""
    try:
        network.save(path)
        loaded = load_keras_file(path.read_bytes(), own_code_in(network))
    except (TypeError, ValueError, KeyError, AttributeError, NotImplementedError) as error:
        raise InputError(
            f"The network cannot be saved and loaded again ({in_brief(error)}): a model holds no "
            "code, so put @keras.saving.register_keras_serializable() above each layer or "
            "function of your own, and use no lambda."
        ) from None
    runs = [outputs_of(one, inputs) for one in (network, network, loaded)]
    for first, second, reloaded in zip(*runs, strict=True):
        scatter = np.abs(first - second).max()  # a layer may be random on purpose
        if not np.allclose(reloaded, first, rtol=1e-4, atol=1e-6 + 5 * scatter, equal_nan=True):
            raise InputError(
                "The network gives other outputs once it is saved and loaded: keep all that a "
                "layer of your own needs in its weights, or return it from its get_config."
            )


def _output_shapes(network: Any, shape: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The backend works these out without running the network. Keras alone checks too little."""

    class Trial(keras.Operation):
        def call(self, images: Any) -> Any:
            return network(images)

    try:
        outputs = Trial().compute_output_spec(keras.KerasTensor(shape))
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"The network cannot take images of {shape[1]} px ({in_brief(error)}): lower depth, or "
            "change its layers."
        ) from None
    return [tuple(output.shape) for output in keras.tree.flatten(outputs)]


def _size_multiple_px(
    network: Any, shape: tuple[int, ...], output: int, cell_px: float
) -> int | None:
    """Return the least step by which an image can grow; None if it cannot grow at all."""
    _, size_px, _, channels = shape
    for step_px in (step for step in range(1, size_px + 1) if size_px % step == 0):
        height_px, width_px = size_px + step_px, size_px + 2 * step_px
        try:
            grown = _output_shapes(network, (1, height_px, width_px, channels))
        except InputError:
            continue
        if grown[output][1:3] == (height_px / cell_px, width_px / cell_px):
            return step_px
    return None
