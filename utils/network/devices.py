"""Tell the user where a network runs, and what would make it faster."""

import io
import os
import re
from contextlib import nullcontext, redirect_stderr
from functools import cache

from ..errors import InputError
from ..notes import note
from ..storage import in_worker_process, worker_number
from .backend import device_type, tf
from .hardware import cpu_has, has_nvidia_driver, is_x86, why_no_gpu


def device_name(count: int = 1) -> str:
    """Name the first `count` devices, and say how GPUs compute."""
    name = f"the {device_type()}" if count == 1 else f"{count} {device_type()}s"
    if device_type() == "CPU":
        return name
    gpus = tf.config.get_visible_devices("GPU")[:count]
    models = (tf.config.experimental.get_device_details(gpu).get("device_name") for gpu in gpus)
    labels = (f"{gpu.name.split(':')[-1]}: {m}" for gpu, m in zip(gpus, models, strict=True))
    return f"{name} ({', '.join(labels)}), with {_arithmetic()}"


def _arithmetic() -> str:
    """Both are off, unless the user has turned them on (docs/performance.md)."""
    flags = os.environ.get("TF_XLA_FLAGS", "")
    xla = tf.config.optimizer.get_jit() or re.search("tf_xla_auto_jit=(?!0|-1)", flags)
    tf32 = tf.config.experimental.tensor_float_32_execution_enabled()
    return f"XLA {'on' if xla else 'off'} and TF32 {'on' if tf32 else 'off'}"


@cache
def announce_prediction(mixed_precision: str) -> None:
    gpus = len(tf.config.get_visible_devices("GPU"))
    is_echo = in_worker_process() and worker_number() != 0  # the first one speaks for all
    with redirect_stderr(io.StringIO()) if is_echo else nullcontext():
        sharing = " Workers take them in turn; one process uses the first." if gpus > 1 else ""
        note(f"Running the network on {device_name(max(gpus, 1))}.{sharing}")
        check_device(mixed_precision)


@cache
def check_device(mixed_precision: str) -> None:
    """Say so if the machine will be slower than the user has reason to expect."""
    if device_type() == "GPU":
        return
    if has_nvidia_driver():
        note(f"There is an NVIDIA driver, but TensorFlow finds no GPU. {why_no_gpu()}")
    onednn = os.environ.get("TF_ENABLE_ONEDNN_OPTS", "").lower() in ("1", "true")
    if is_x86() and onednn and not cpu_has("avx512bw"):
        if mixed_precision == "bfloat16":
            raise InputError("oneDNN has no bfloat16 on this CPU: unset TF_ENABLE_ONEDNN_OPTS.")
        note("TF_ENABLE_ONEDNN_OPTS=1 can be 1,000 times slower without AVX-512: unset it.")
    if mixed_precision == "bfloat16" and is_x86() and not (onednn and cpu_has("avx512bf16")):
        lack = "oneDNN is off" if cpu_has("avx512bf16") else "This CPU lacks bfloat16"
        note(f"{lack}, so bfloat16 is emulated and slow: use --mixed-precision off.")
    if mixed_precision == "float16":
        note("float16 is for GPUs, and is slow on a CPU: use --mixed-precision off.")
