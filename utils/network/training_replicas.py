"""Training on several devices, with the updates that one device would make."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from ..runs.stage_settings import Fitting
from .backend import backend, keras
from .devices import Arithmetic, all_devices, check_device
from .keras_models import layers_in, policy_for


def devices_for(batch_size: int) -> tuple[str, ...]:
    """Return as many devices as can share a batch evenly."""
    devices = all_devices() if backend().shares_batches else all_devices()[:1]
    count = max(count for count in range(1, len(devices) + 1) if batch_size % count == 0)
    return tuple(devices[:count])


def sharing(devices: tuple[str, ...]) -> AbstractContextManager[Any]:
    return backend().sharing_batches(devices) if len(devices) > 1 else nullcontext()


@contextmanager
def spread_over_devices(settings: Fitting) -> Iterator[None]:
    """A network that is built inside this starts from the seed, and trains on every device."""
    check_device(Arithmetic.of(settings))
    backend().allow_tf32(settings.tf32)
    keras.utils.set_random_seed(settings.seed)  # of its weights and its dropout
    usual_policy = keras.config.dtype_policy()
    keras.config.set_dtype_policy(policy_for(settings.mixed_precision))
    try:
        with sharing(devices_for(settings.batch_size)):
            yield
    finally:
        keras.config.set_dtype_policy(usual_policy)


def compiled_trainee(
    network: Any,
    outputs: Sequence[int],
    loss: Any,
    optimizer: Any,
    arithmetic: Arithmetic,
    devices: tuple[str, ...],
) -> Any:
    """It shares the network's layers, so that is saved without the loss and the optimizer."""
    with sharing(devices):
        maps = [network.outputs[number] for number in outputs]
        trainee = keras.Model(network.inputs[0], maps if len(maps) > 1 else maps[0])
        optimizer = for_replicas(optimizer, arithmetic.mixed_precision, devices)
        xla = arithmetic.compiles(len(devices))
        trainee.compile(optimizer, loss, auto_scale_loss=False, jit_compile=xla)
        trainee.optimizer.build(trainee.trainable_variables)
    return trainee


def for_replicas(optimizer: Any, mixed_precision: str, devices: tuple[str, ...]) -> Any:
    if mixed_precision == "float16":  # its range is too narrow for small gradients
        optimizer = keras.optimizers.LossScaleOptimizer(optimizer)
    if len(devices) > 1:
        backend().join_gradients(optimizer)
    return optimizer


def separate_dropout(network: Any) -> None:
    """Replicas start with one seed, so they would all drop the same pixels."""
    for layer in layers_in(network):
        if isinstance(layer, keras.layers.Dropout):
            backend().separate_dropout(network, layer)
