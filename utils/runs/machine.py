"""This machine: its CPU, its GPU's driver, and the cores and memory that a process may use."""

import atexit
import ctypes
import gc
import math
import os
import platform
import re
import shutil
import sys
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path

import psutil
from llvmlite.binding import get_host_cpu_features

# The cores and the memory that this process may use, as Slurm and containers limit them.

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
_STATED_CORES = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "PYTHON_CPU_COUNT")


def usable_cores() -> int:
    """The counts of libraries such as loky overlook Slurm's limits, and nested ones of Linux."""
    limits = [len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1]
    limits += filter(None, map(_stated, _STATED_CORES))
    for group in _control_groups("cpu"):
        share = _numbers(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(share) == 2:  # microseconds of work in each period, and the period
            limits.append(math.ceil(share[0] / share[1]))
    return max(min(limits), 1)


def usable_memory_gb() -> float:
    """Return how much more memory this process and its children can take."""
    limits = _slurm_bytes()
    for group in _control_groups("memory"):
        limits += _numbers(group, "memory.max", "memory.limit_in_bytes")
    # A group's own count of its use includes cached files, which the system gives back.
    held = psutil.Process().memory_info().rss
    return min([psutil.virtual_memory().available, *(limit - held for limit in limits)]) / 1e9


def _slurm_bytes() -> list[int]:
    """Some clusters set no control group, but watch a job and kill it if it takes more."""
    cores = _stated("SLURM_CPUS_ON_NODE") or _stated("SLURM_CPUS_PER_TASK") or 1
    limits_mib = [
        _stated("SLURM_MEM_PER_NODE"),
        _stated("SLURM_MEM_PER_CPU") * cores,
        _stated("SLURM_MEM_PER_GPU") * _stated("SLURM_GPUS_ON_NODE"),
    ]
    return [2**20 * limit for limit in limits_mib if limit]  # --mem=0 asks for all there is


def _stated(variable: str) -> int:
    """Return 0 if the environment gives no number."""
    text = os.environ.get(variable, "")
    return int(text) if text.isdigit() else 0


def _control_groups(resource: str) -> Iterator[Path]:
    """Yield the folders in which Linux may limit this process: its own group, and those above."""
    for line in _text(_MEMBERSHIP).splitlines():
        _, resources, name = line.split(":", 2)
        if not resources or resource in resources.split(","):  # version 2 names none
            group = Path(name.lstrip("/"))
            yield from (_GROUPS / resources / folder for folder in (group, *group.parents))


def _numbers(group: Path, *files: str) -> list[int]:
    """No limit is written as "max" or as -1, and neither is returned."""
    return [int(word) for name in files for word in _text(group / name).split() if word.isdigit()]


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8")
    except OSError:
        return ""


# What this machine can do, found out without loading Keras.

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


# Python's search for unused objects, tuned for a process that is rimfinder's alone.


@cache  # once is enough
def collect_garbage_rarely() -> None:
    """Our libraries hold many objects that never die, and each search visits them all."""
    gc.freeze()
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)  # or Python searches again, several times, as it ends
