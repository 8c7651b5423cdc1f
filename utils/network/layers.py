"""What must reach every layer of a network, however deeply it is nested."""

from typing import Any

from ..geometry import Array
from .backend import keras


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
