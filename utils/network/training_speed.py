"""How fast this machine runs and trains a network, from a few batches of noise."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..runs.stage_settings import Fitting
from .backend import keras, plain_memory_error
from .devices import Arithmetic, device_type
from .prediction import Graph
from .training_replicas import compiled_trainee, devices_for, sharing, spread_over_devices

_CPU_SIDE_PX = 128  # a CPU would take minutes for a whole batch, and its time grows with the pixels


class Speed(NamedTuple):
    """Seconds for each image."""

    training_s: float
    prediction_s: float


@plain_memory_error()
def measure_speed(build: Callable[[], Any], settings: Fitting, image_px: int) -> Speed:
    """`build` returns a new network that draws one map from 0 to 1."""
    if device_type() == "GPU":
        side_px, batch_size, batch_count = image_px, settings.batch_size, 20
    else:
        side_px, batch_size, batch_count = min(image_px, _CPU_SIDE_PX), 1, 2
    arithmetic, devices = Arithmetic.of(settings), devices_for(batch_size)
    with spread_over_devices(settings.model_copy(update={"batch_size": batch_size})):
        network, adam = build(), keras.optimizers.Adam(1e-4)
    trainee = compiled_trainee(network, [0], "binary_crossentropy", adam, arithmetic, devices)
    graph = Graph(network, 0, arithmetic._replace(xla=trainee.jit_compile))
    shape = (batch_count * batch_size, side_px, side_px, network.input_shape[-1])
    images = np.random.default_rng(0).random(shape, np.float32)

    def train() -> None:
        with sharing(devices):
            trainee.fit(images, images[..., :1].round(), batch_size, verbose=0, shuffle=False)

    def predict() -> None:
        for batch in np.split(images, batch_count):
            graph(batch)

    share_of_an_image = (side_px / image_px) ** 2
    return Speed(*(_seconds(work) / len(images) / share_of_an_image for work in (train, predict)))


def _seconds(work: Callable[[], None]) -> float:
    work()  # the first time also compiles it
    start_s = time.perf_counter()
    work()
    return time.perf_counter() - start_s


def in_words(seconds: float) -> str:
    if seconds > 72 * 3600:
        return f"{seconds / 86_400:,.0f} days"
    return f"{seconds / 3600:.1f} hours" if seconds > 5400 else f"{seconds / 60:.1f} min"
