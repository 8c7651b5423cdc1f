"""Run a network on heights. A worker that only feeds a GPU never loads Keras."""

import copy
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Self

import numpy as np

from ..geometry import Array
from ..storage import Needs, ask_parent, parent_answers, worker_number
from .devices import Arithmetic, has_gpu
from .graph import load_graph
from .hardware import release_memory
from .inputs import input_of
from .kinds import Kind, ToInput, input_of_rasters
from .model_folder import SavedModel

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
