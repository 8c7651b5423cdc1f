"""A network's inputs and targets, batch by batch, made ahead of the updates that need them."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.random import Generator

from ..geometry import Array
from ..runs.workers import Workers, serving
from .backend import keras


@dataclass(frozen=True)
class Batches:
    """A batch depends only on the seed and its step, so a resumed run sees the same ones."""

    make: Callable[[int, Generator], tuple[Array, Array]]  # an image's input and target, by number
    count: int  # of images
    batch_size: int
    seed: int

    def __len__(self) -> int:
        """Return the number of batches in an epoch."""
        return math.ceil(self.count / self.batch_size)

    def load(self, step: int, devices: int = 1) -> list[Array]:
        """Return the inputs and the targets of one update."""
        epoch, batch = divmod(int(step), len(self))
        first = batch * self.batch_size
        indices = _shuffled(self.count, self.seed, epoch)[first : first + self.batch_size]
        rng = np.random.default_rng([self.seed, 1, step])
        pairs = [self.make(index, rng) for index in indices]
        while len(pairs) % devices:  # an epoch's last batch may not share evenly
            pairs.append(pairs[-1])
        return [np.stack(arrays, dtype=np.float32) for arrays in zip(*pairs, strict=True)]


@lru_cache(2)
def _shuffled(count: int, seed: int, epoch: int) -> Array:
    return np.random.default_rng([seed, 0, epoch]).permutation(count)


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
