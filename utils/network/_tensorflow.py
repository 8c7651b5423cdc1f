"""Import TensorFlow, without the pages of start-up notices that it writes to stderr."""

import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "1")  # about three times faster on a CPU
os.environ.setdefault("TF_FORCE_GPU_ALLOW_GROWTH", "true")  # so that workers can share a GPU
os.environ["KERAS_BACKEND"] = "tensorflow"

sys.stderr.flush()
_stderr = os.dup(2)
try:
    with Path(os.devnull).open("w") as _nowhere:
        os.dup2(_nowhere.fileno(), 2)  # its C++ side ignores the log level while it loads
    import keras
    import tensorflow as tf

    _GPUS = tf.config.list_physical_devices("GPU")
finally:
    os.dup2(_stderr, 2)
    os.close(_stderr)
tf.get_logger().setLevel("ERROR")

__all__ = ["DEVICE", "keras", "plain_memory_error", "spread_over_devices", "tf"]

DEVICE = "GPU" if _GPUS else "CPU"


def spread_over_devices(batch_size: int) -> AbstractContextManager[object]:
    """A network built inside this trains on as many devices as can share a batch evenly."""
    names = [device.name for device in tf.config.list_logical_devices(DEVICE)]
    count = max(count for count in range(1, len(names) + 1) if batch_size % count == 0)
    return tf.distribute.MirroredStrategy(names[:count]).scope() if count > 1 else nullcontext()


@contextmanager
def plain_memory_error() -> Iterator[None]:
    """Raise Python's own error when the device is full, so that callers need no TensorFlow."""
    try:
        yield
    except tf.errors.ResourceExhaustedError as error:
        raise MemoryError from error
