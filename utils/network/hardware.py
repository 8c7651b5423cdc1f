"""What this machine can do, found out without loading Keras."""

import ctypes
import os
import platform
import re
import shutil
from collections.abc import Mapping
from pathlib import Path

from llvmlite.binding import get_host_cpu_features

# The values of ONEDNN_MAX_CPU_ISA that hide each feature from oneDNN.
_HIDDEN_BY = {"avx512bw": "SSE41|AVX|AVX2.*", "avx512bf16": "SSE41|AVX|AVX2.*|AVX512_CORE(_VNNI)?"}


def release_memory() -> None:
    """glibc keeps what large arrays have freed, unless it is asked to give it back."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


def is_x86() -> bool:
    return platform.machine().lower() in ("x86_64", "amd64")


def cpu_has(feature: str, environment: Mapping[str, str] = os.environ) -> bool:
    """Say whether oneDNN may use a feature of an x86 CPU, by LLVM's name for it."""
    limit = environment.get("ONEDNN_MAX_CPU_ISA") or environment.get("DNNL_MAX_CPU_ISA", "")
    hidden = re.fullmatch(_HIDDEN_BY[feature], limit.upper())
    return is_x86() and not hidden and bool(get_host_cpu_features().get(feature))


def expects_nvidia_gpu() -> bool:
    """Say whether the machine has a driver, and the user has not hidden its GPUs."""
    if os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1"):
        return False
    return bool(shutil.which("nvidia-smi")) or Path("/proc/driver/nvidia/version").exists()
