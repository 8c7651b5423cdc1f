"""Run a network on images. A worker that only feeds a GPU never loads Keras."""

import copy
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from typing import Any, Self

import numpy as np

from ..geometry import Array
from ..runs.machine import release_memory
from ..runs.processes import ask_parent
from ..runs.workers import Needs, parent_answers, worker_number
from .backend import backend, keras, plain_memory_error
from .devices import Arithmetic, all_devices, announce_prediction, has_gpu, on_device
from .inputs import input_of
from .keras_models import set_precision
from .kinds import Kind, ToInput, input_of_rasters
from .model_folder import SavedModel

_loading = threading.Lock()


class Graph:
    """The network's inputs to one of its outputs, for one batch at a time."""

    def __init__(self, network: Any, output: int, arithmetic: Arithmetic, device: int = 0) -> None:
        self._device, self._tf32 = device, arithmetic.tf32
        self._in_use = threading.Lock()  # so that a device holds the memory of one batch only
        self._drawing = keras.Model(network.inputs[0], network.outputs[output])
        self._drawing.jit_compile = arithmetic.compiles()

    @plain_memory_error()
    def __call__(self, inputs: Array) -> Array:
        with self._in_use, on_device(self._device):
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
    with on_device(device):
        network = model.load()
        set_precision(network, arithmetic.mixed_precision)
        return Graph(network, model.architecture.output, arithmetic, device)


_FEEDER_GB = 0.8
# For a worker that runs its own network.
_LIBRARIES_GB = 1.0
_COPIES_OF_WEIGHTS = 4
_BYTES_PER_FILTER_AND_PX = 30  # several of the UNET's largest maps are alive at once


class Predictor:
    """A network with its own input, so that this cannot be forgotten."""

    def __init__(self, kind: Kind, to_input: ToInput, graph: Callable[[Array], Array]) -> None:
        self.kind = kind
        self._graph = graph
        self._to_input = to_input

    def __call__(self, heights: Sequence[Array]) -> Array:
        """`heights` are images of one size, in level steps and with NaN for padding."""
        return self.forward(self.inputs(heights))

    def each(self, batches: Iterable[Array]) -> Iterator[Array]:
        """Yield the output of each batch of `inputs`. The next is made while the device works."""
        with ThreadPoolExecutor(1) as device:
            running = []
            for inputs in batches:
                running.append(device.submit(self.forward, inputs))
                if len(running) > 1:
                    yield running.pop(0).result()
            yield from (last.result() for last in running)
        release_memory()

    def inputs(self, heights: Sequence[Array]) -> Array:
        return np.stack([input_of_rasters(self._to_input, image) for image in heights])

    def forward(self, inputs: Array) -> Array:
        return self._graph(inputs)


class SavedPredictor(Predictor):
    """A saved model's. Keras loads at its first call, if any, and a worker loads its own."""

    def __init__(self, model: SavedModel, kind: Kind, arithmetic: Arithmetic) -> None:
        self.model, self.arithmetic = model, arithmetic
        super().__init__(kind, input_of(model.record, kind, model.folder), self._run)

    def through(self, step: Callable[[Callable[[Array], Array], Array], Array]) -> Self:
        """Return a copy that gives `step(network, inputs)` in place of `network(inputs)`."""
        other = copy.copy(self)
        other._graph = partial(step, self._graph)
        return other

    def _run(self, inputs: Array) -> Array:
        if parent_answers():
            return ask_parent((worker_number(), inputs))
        return load_graph(self.model, self.arithmetic, worker_number() or 0)(inputs)


def needs_of_network(predict: SavedPredictor, batch_px: int) -> Needs:
    """On CPUs each worker runs its own network. GPUs stay with this process, for all to feed."""
    if not has_gpu():
        return Needs(_network_gb(predict.model, batch_px))

    def forward(question: tuple[int, Array]) -> Array:
        worker, inputs = question
        return load_graph(predict.model, predict.arithmetic, worker)(inputs)

    return Needs(_FEEDER_GB, forward)


def _network_gb(model: SavedModel, batch_px: int) -> float:
    """Estimate the memory of a process that runs a model on so many pixels at a time."""
    files = [model.folder, model.folder / "model.keras", model.folder / "weights.npz"]
    weights_bytes = sum(path.stat().st_size for path in files if path.is_file())
    maps_bytes = _BYTES_PER_FILTER_AND_PX * model.record["architecture"]["filters"] * batch_px
    return _LIBRARIES_GB + (_COPIES_OF_WEIGHTS * weights_bytes + maps_bytes) / 1e9
