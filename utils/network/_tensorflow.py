"""Import TensorFlow, without the pages of start-up notices that it writes to stderr."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "1")  # about three times faster on a CPU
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

__all__ = ["DEVICE", "keras", "plain_memory_error", "tf"]

DEVICE = "GPU" if _GPUS else "CPU"


@contextmanager
def plain_memory_error() -> Iterator[None]:
    """Raise Python's own error when the device is full, so that callers need no TensorFlow."""
    try:
        yield
    except tf.errors.ResourceExhaustedError as error:
        raise MemoryError from error
