"""Where a network runs and how it computes. The user is told, and warned of what is amiss."""

import io
from contextlib import AbstractContextManager, nullcontext, redirect_stderr
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..notes import note
from ..runs.machine import cpu_has, expects_nvidia_gpu, is_x86
from ..runs.processes import in_worker_process
from ..runs.workers import worker_number
from .backend import backend, keras, may_have_apple_gpu
from .keras_models import in_brief


class Arithmetic(NamedTuple):
    """How a network computes. The last two act only on a GPU (docs/performance.md)."""

    mixed_precision: str = "off"
    tf32: bool = False
    xla: bool = False

    @classmethod
    def of(cls, settings: Any) -> "Arithmetic":
        return cls(settings.mixed_precision, settings.tf32, settings.xla)

    def compiles(self, devices: int = 1) -> bool:
        """Keras cannot compile for several of TensorFlow's GPUs, and XLA slows it on a CPU."""
        return backend().uses_xla(self.xla and devices == 1 and device_type() == "GPU")


def device_type() -> str:
    return "GPU" if backend().gpu_models() else "CPU"


def has_gpu() -> bool:
    """On most machines that have none, this need not load Keras."""
    return (expects_nvidia_gpu() or may_have_apple_gpu()) and device_type() == "GPU"


def all_devices() -> list[str]:
    """Return Keras's names of the GPUs, or else of the CPU."""
    return keras.distribution.list_devices()


def on_device(number: int) -> AbstractContextManager[Any]:
    """A lone device is left unnamed: PyTorch takes "cpu:0" for another one than its "cpu"."""
    devices = all_devices()
    return keras.device(devices[number]) if len(devices) > 1 else nullcontext()


def describe_devices(arithmetic: Arithmetic, count: int = 1, *, as_one: bool = False) -> str:
    """Name the first `count` devices, which each work alone, or else share batches `as_one`."""
    name = f"the {device_type()}" if count == 1 else f"{count} {device_type()}s"
    if device_type() == "CPU":
        return f"{name}, with {backend().name}"
    models = ", ".join(backend().gpu_models()[:count])
    xla = "on" if arithmetic.compiles(count if as_one else 1) else "off"
    tf32 = "on" if arithmetic.tf32 else "off"
    return f"{name} ({models}), with {backend().name}, XLA {xla} and TF32 {tf32}"


@cache
def announce_prediction(arithmetic: Arithmetic) -> None:
    gpus = len(backend().gpu_models())
    is_echo = in_worker_process() and worker_number() != 0  # the first one speaks for all
    with redirect_stderr(io.StringIO()) if is_echo else nullcontext():
        sharing = " Workers take them in turn; one process uses the first." if gpus > 1 else ""
        note(f"Running the network on {describe_devices(arithmetic, max(gpus, 1))}.{sharing}")
        check_device(arithmetic)


@cache
def check_device(arithmetic: Arithmetic) -> None:
    """Refuse a GPU that does not work. Say so if a CPU will be slower than the user expects."""
    if device_type() == "GPU":
        _try_gpu(arithmetic)
        return
    if expects_nvidia_gpu():
        name = backend().name
        lines = [f"There is an NVIDIA driver, but {name} finds no GPU. {backend().gpu_remedy}"]
        note("\n".join(lines + [f"  {name}: {line}" for line in backend().why_no_gpu()]))
    _check_cpu(arithmetic.mixed_precision)


def _try_gpu(arithmetic: Arithmetic) -> None:
    """A backend lists a card even if it holds no code for it, or the driver is too old."""
    try:
        summing = keras.layers.Conv2D(8, 3, kernel_initializer="ones", dtype="float32")
        network = keras.Sequential([keras.Input((8, 8, 8)), summing, keras.layers.ReLU()])
        network.jit_compile = arithmetic.compiles()
        sums = network.predict_on_batch(np.ones((1, 8, 8, 8), np.float32))
        cause = None if np.allclose(sums, 3 * 3 * 8, rtol=0.01) else "its sums are wrong"
    except Exception as error:  # each backend, and each of NVIDIA's libraries, has its own
        cause = in_brief(error)
    if cause:
        without_xla = (
            "--no-xla, " if arithmetic.compiles() and not backend().uses_xla(False) else ""
        )
        raise InputError(
            f"{backend().name} cannot run a convolution on the GPU, {backend().gpu_models()[0]} "
            f"({cause}): try {without_xla}another KERAS_BACKEND (docs/install.md), a newer driver, "
            "or CUDA_VISIBLE_DEVICES= to use the CPU."
        )


def _check_cpu(mixed_precision: str) -> None:
    wants_bfloat16 = mixed_precision == "bfloat16"
    if mixed_precision == "float16":
        note("float16 is for GPUs, and is slow on a CPU: use --mixed-precision off.")
    if not is_x86():
        return
    if fault := backend().cpu_fault(wants_bfloat16):
        note(fault)
    if wants_bfloat16 and not cpu_has("avx512bf16"):
        note("This CPU lacks bfloat16, so it is emulated and slow: use --mixed-precision off.")
