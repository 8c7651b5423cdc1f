"""Keras, on the backend that KERAS_BACKEND names. All that is particular to a backend lies here.

The libraries take seconds to load, so that waits for their first use.
"""

import os
import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..runs.machine import cpu_has, is_x86
from ..runs.processes import in_worker_process
from ..runs.workers import worker_number

os.environ["KERAS_BACKEND"] = os.environ.get("KERAS_BACKEND") or "tensorflow"
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
if is_x86():
    # oneDNN is faster with AVX-512 and 1,000 times slower without. TensorFlow's own choice
    # turns it on for some CPUs that lack it.
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", str(int(cpu_has("avx512bw"))))
# TensorFlow and JAX would each take a whole GPU's memory, which workers could then not share.
os.environ.setdefault("TF_FORCE_GPU_ALLOW_GROWTH", "true")
os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
if in_worker_process():  # it has a share of the cores
    os.environ.setdefault("TF_NUM_INTRAOP_THREADS", os.environ["OMP_NUM_THREADS"])
    os.environ.setdefault("PJRT_NPROC", os.environ["OMP_NUM_THREADS"])


class Backend:
    """What Keras's own API leaves to each backend. The defaults suit one that has one device."""

    name: str
    gpu_remedy: str  # for a machine with a driver, on which it finds no GPU
    shares_batches = False  # among several devices, in training

    def gpu_models(self) -> list[str]:
        raise NotImplementedError

    def allow_tf32(self, allowed: bool) -> None:
        raise NotImplementedError

    def uses_xla(self, wanted: bool) -> bool:
        return False

    def why_no_gpu(self) -> list[str]:
        """Return the backend's own words, if it has not printed them."""
        return []

    def cpu_fault(self, wants_bfloat16: bool) -> str | None:
        """Return what makes it needlessly slow on this x86 CPU, with the remedy."""
        return None

    def sharing_batches(self, devices: tuple[str, ...]) -> AbstractContextManager[Any]:
        """A network that is built and compiled inside this trains on all of these devices."""
        return nullcontext()

    def join_gradients(self, optimizer: Any) -> None:
        """Make the devices clip gradients, and look for overflow, as one."""

    def separate_dropout(self, network: Any, layer: Any) -> None:
        """Make the devices drop different pixels."""


class _TensorFlow(Backend):
    name = "TensorFlow"
    gpu_remedy = 'Run `pip install ".[gpu]"`, and check `nvidia-smi`. On Windows, use WSL2.'
    shares_batches = True

    def __init__(self) -> None:
        import tensorflow

        self.tf = tensorflow
        self.tf.get_logger().setLevel("ERROR")
        self._strategies: dict[tuple[str, ...], Any] = {}
        gpus = self.tf.config.list_physical_devices("GPU")
        if gpus and (number := worker_number()) is not None:  # or it takes memory on all
            with suppress(RuntimeError):  # the worker's own program has already chosen
                self.tf.config.set_visible_devices(gpus[number % len(gpus)], "GPU")

    def gpu_models(self) -> list[str]:
        gpus = self.tf.config.get_visible_devices("GPU")
        details = map(self.tf.config.experimental.get_device_details, gpus)
        return [one.get("device_name", "unnamed") for one in details]

    def allow_tf32(self, allowed: bool) -> None:
        self.tf.config.experimental.enable_tensor_float_32_execution(allowed)

    def uses_xla(self, wanted: bool) -> bool:
        return wanted

    def why_no_gpu(self) -> list[str]:
        # It fixes its log level when it loads, and tries the GPUs only once.
        verbose = {**os.environ, "TF_CPP_MIN_LOG_LEVEL": "0", "TF_CPP_VMODULE": "dso_loader=1"}
        program = "import tensorflow as tf; tf.config.list_physical_devices('GPU')"
        log = subprocess.run(
            [sys.executable, "-c", program], env=verbose, capture_output=True, errors="replace"
        ).stderr
        failures = re.findall(r"\] (.*(?:Could not|Cannot|failed|Ignoring visible).*)", log)
        return [line for line in dict.fromkeys(failures) if re.search("(?i)cu[a-z]+|gpu", line)]

    def cpu_fault(self, wants_bfloat16: bool) -> str | None:
        onednn = os.environ.get("TF_ENABLE_ONEDNN_OPTS", "").lower() in ("1", "true")
        remedy = "unset TF_ENABLE_ONEDNN_OPTS"
        if onednn and not cpu_has("avx512bw"):
            if wants_bfloat16:
                raise InputError(f"oneDNN has no bfloat16 on this CPU: {remedy}.")
            return f"oneDNN can be 1,000 times slower without AVX-512: {remedy}."
        if wants_bfloat16 and cpu_has("avx512bf16") and not onednn:
            return f"oneDNN is off, so bfloat16 is emulated and slow: {remedy}."
        return None

    def sharing_batches(self, devices: tuple[str, ...]) -> AbstractContextManager[Any]:
        # A second strategy would reuse the first one's keys, and fail at its first update.
        if devices not in self._strategies:
            self._strategies[devices] = self.tf.distribute.MirroredStrategy(devices)
        return self._strategies[devices].scope()

    def join_gradients(self, optimizer: Any) -> None:
        """Keras does both before it sums the devices' gradients.

        So each is first given their mean, and a share of the norm. All then decide alike, and
        the sum is the gradient of the whole batch.
        """
        clipping, apply = getattr(optimizer, "inner_optimizer", optimizer), optimizer.apply
        if clipping.global_clipnorm:
            clipping.global_clipnorm /= self.tf.distribute.get_strategy().num_replicas_in_sync

        def apply_mean(gradients: Sequence[Any], variables: Sequence[Any] | None = None) -> None:
            replica = self.tf.distribute.get_replica_context()
            apply(replica.all_reduce("MEAN", list(gradients)), variables)

        optimizer.apply = apply_mean

    def separate_dropout(self, network: Any, layer: Any) -> None:
        seed = layer.seed_generator.state.value
        for number, copy in enumerate(network.distribute_strategy.experimental_local_results(seed)):
            copy.assign_add([number, 0])


class _Jax(Backend):
    name = "JAX"
    gpu_remedy = 'Run `pip install ".[jax-gpu]"`, and check `nvidia-smi`. On Windows, use WSL2.'
    shares_batches = True

    def __init__(self) -> None:
        import jax

        self.jax = jax

    def gpu_models(self) -> list[str]:
        return [device.device_kind for device in self.jax.devices() if device.platform != "cpu"]

    def allow_tf32(self, allowed: bool) -> None:
        self.jax.config.update("jax_default_matmul_precision", None if allowed else "highest")

    def uses_xla(self, wanted: bool) -> bool:
        return True  # JAX has no other way to run

    def sharing_batches(self, devices: tuple[str, ...]) -> AbstractContextManager[Any]:
        return keras.distribution.DataParallel(devices=list(devices)).scope()


class _Torch(Backend):
    name = "PyTorch"
    gpu_remedy = "Install a build of PyTorch for CUDA, from pytorch.org, and check `nvidia-smi`."

    def __init__(self) -> None:
        import torch

        self.torch = torch

    def gpu_models(self) -> list[str]:
        cuda = self.torch.cuda
        if cuda.is_available():
            return [cuda.get_device_name(number) for number in range(cuda.device_count())]
        return ["Apple's"] if self.torch.backends.mps.is_available() else []

    def allow_tf32(self, allowed: bool) -> None:
        self.torch.backends.cudnn.allow_tf32 = allowed
        self.torch.backends.cuda.matmul.allow_tf32 = allowed


_BACKENDS = {"tensorflow": _TensorFlow, "jax": _Jax, "torch": _Torch}
# TensorFlow names its error, and the other two say it in their messages.
_OUT_OF_MEMORY = re.compile("(?i)resource_?exhausted|out of memory|can't allocate memory")


@cache
def _load() -> tuple[Any, Backend]:
    name = os.environ["KERAS_BACKEND"]
    if name not in _BACKENDS or not find_spec(name):
        raise InputError(
            f"Keras's backend is {name}, which is unknown or not installed: set KERAS_BACKEND to "
            'tensorflow, or to jax or torch after `pip install ".[jax]"` or `".[torch]"`.'
        )
    with _silence():  # TensorFlow's C++ side ignores the log level while it loads
        import keras

        return keras, _BACKENDS[keras.backend.backend()]()


@contextmanager
def _silence() -> Iterator[None]:
    sys.stderr.flush()
    stderr = os.dup(2)
    try:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(stderr, 2)
        os.close(stderr)


class _KerasOnFirstUse:
    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # pickle and inspect ask for such names, which is no use
            raise AttributeError(name)
        return getattr(_load()[0], name)


keras: Any = _KerasOnFirstUse()


def backend() -> Backend:
    return _load()[1]


def may_have_apple_gpu() -> bool:
    return sys.platform == "darwin" and os.environ["KERAS_BACKEND"] == "torch"


@contextmanager
def plain_memory_error() -> Iterator[None]:
    """Raise Python's own error when the device is full, so that callers need know no backend."""
    try:
        yield
    except Exception as error:
        if _OUT_OF_MEMORY.search(f"{type(error).__name__}: {error}"):
            raise MemoryError from error
        raise
