"""Batches, made ahead of the updates that need them."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from typing import Any

from ..geometry import Array
from ..network import keras
from ..storage import Workers, serving
from .batches import Batches

_BATCHES_AHEAD = 16


@contextmanager
def feeding(
    batches: Batches, steps: range, workers: Workers, devices: int = 1, outputs: int = 1
) -> Iterator[Any]:
    """Give the batches of some steps as a data set. Each of so many outputs gets the target."""
    started: dict[int, Future[list[Array]]] = {}
    failures: list[Exception] = []

    with serving(partial(batches.load, devices=devices), len(steps), workers) as start:

        def load(number: int) -> tuple[Array, Any]:
            for step in steps[number : number + _BATCHES_AHEAD]:
                if step not in started:
                    started[step] = start(step)
            try:
                inputs, targets = started.pop(steps[number]).result()
            except Exception as error:
                failures.append(error)
                raise
            return inputs, (targets,) * outputs if outputs > 1 else targets

        try:
            yield _as_data_set(load, len(steps))
        except Exception:
            if failures:  # TensorFlow would hide it in an error of its own
                raise failures[0] from None
            raise


def _as_data_set(load: Callable[[int], Any], count: int) -> Any:
    class DataSet(keras.utils.PyDataset):
        def __len__(self) -> int:
            return count

        def __getitem__(self, number: int) -> Any:
            return load(number)

    return DataSet()
