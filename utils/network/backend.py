"""TensorFlow and Keras, set up for this machine and without their pages of start-up notices.

They take seconds to load, so that waits for their first use.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from ..storage import worker_number
from .hardware import cpu_has, is_x86

os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
if is_x86():
    # oneDNN is faster with AVX-512 and 1,000 times slower without. TensorFlow's own choice
    # turns it on for some CPUs that lack it.
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", str(int(cpu_has("avx512bw"))))
os.environ.setdefault("TF_FORCE_GPU_ALLOW_GROWTH", "true")  # so that workers can share a GPU
os.environ["KERAS_BACKEND"] = "tensorflow"


@cache
def _load() -> dict[str, Any]:
    sys.stderr.flush()
    stderr = os.dup(2)
    try:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), 2)  # its C++ side ignores the log level while it loads
        import keras
        import tensorflow

        gpus = tensorflow.config.list_physical_devices("GPU")
    finally:
        os.dup2(stderr, 2)
        os.close(stderr)
    tensorflow.get_logger().setLevel("ERROR")
    # On newer GPUs TensorFlow would round to 10 bits unasked (TF32), so results would vary by card.
    tensorflow.config.experimental.enable_tensor_float_32_execution(False)
    if gpus and (number := worker_number()) is not None:
        with suppress(RuntimeError):  # the worker's own program has already chosen
            tensorflow.config.set_visible_devices(gpus[number % len(gpus)], "GPU")
    return {"keras": keras, "tensorflow": tensorflow}


class _OnFirstUse:
    def __init__(self, library: str) -> None:
        self._library = library

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # pickle and inspect ask for such names, which is no use
            raise AttributeError(name)
        return getattr(_load()[self._library], name)


keras: Any = _OnFirstUse("keras")
tf: Any = _OnFirstUse("tensorflow")


def device_type() -> str:
    return "GPU" if tf.config.list_physical_devices("GPU") else "CPU"


@contextmanager
def plain_memory_error() -> Iterator[None]:
    """Raise Python's own error when the device is full, so that callers need no TensorFlow."""
    try:
        yield
    except tf.errors.ResourceExhaustedError as error:
        raise MemoryError from error
