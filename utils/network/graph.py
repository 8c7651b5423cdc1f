"""A network as its backend runs it."""

import threading
from functools import lru_cache
from typing import Any

from ..geometry import Array
from .backend import backend, keras, plain_memory_error
from .devices import Arithmetic, all_devices, announce_prediction
from .layers import set_precision
from .model_folder import SavedModel

_loading = threading.Lock()


class Graph:
    """The network's inputs to one of its outputs, for one batch at a time."""

    def __init__(self, network: Any, output: int, arithmetic: Arithmetic, device: int = 0) -> None:
        self._device, self._tf32 = all_devices()[device], arithmetic.tf32
        self._in_use = threading.Lock()  # so that a device holds the memory of one batch only
        self._drawing = keras.Model(network.inputs[0], network.outputs[output])
        self._drawing.jit_compile = arithmetic.compiles()

    @plain_memory_error()
    def __call__(self, inputs: Array) -> Array:
        with self._in_use, keras.device(self._device):
            backend().allow_tf32(self._tf32)
            return self._drawing.predict_on_batch(inputs).astype("float32", copy=False)


def load_graph(model: SavedModel, arithmetic: Arithmetic, worker: int = 0) -> Graph:
    """Workers take the devices in turn."""
    with _loading:  # the threads that serve workers all ask at once
        return _load_graph(model, arithmetic, worker % len(all_devices()))


@lru_cache(8)  # one for each GPU of a large machine
def _load_graph(model: SavedModel, arithmetic: Arithmetic, device: int) -> Graph:
    """Building a graph takes seconds, so the last few are kept for a program's next call."""
    announce_prediction(arithmetic)
    with keras.device(all_devices()[device]):
        network = model.load()
        set_precision(network, arithmetic.mixed_precision)
        return Graph(network, model.architecture.output, arithmetic, device)
