"""Keep a second run out of a folder, with no help from the file system's own locks.

Network file systems may lack those, or apply them to one machine only. So each run holds a file
open, which is named after its process, and rewrites it every few seconds. A file whose process has
ended, or that has stopped changing, was left by a killed run.

filelock's locks either outlast a killed run there, or let a second run in beside a suspended one.
"""

import os
import socket
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Self

import psutil

from ..errors import InputError
from ..notes import note

_BEAT_S = 2.0
_PATIENCE_S = 30.0  # with a file that does not change, before its run is taken for dead


class FolderLock:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        holder = f"process {os.getpid()} on {socket.gethostname()}"
        self._path = folder / f".lock-{_machine()}-{uuid.uuid4().hex} {holder}"
        self._released = threading.Event()
        self._heart = threading.Thread(target=self._keep_beating, daemon=True)

    def __enter__(self) -> Self:
        self._folder.mkdir(parents=True, exist_ok=True)
        # Each run shows itself before it looks, so of two that start together at most one goes on.
        self._file = self._path.open("x")
        self._heart.start()
        try:
            for other in self._folder.glob(".lock-*"):
                if other != self._path:
                    _clear_or_refuse(other)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._released.set()
        self._heart.join()
        self._file.close()
        self._path.unlink(missing_ok=True)

    def check_held(self) -> None:
        """A run that was suspended for long may have been taken for dead."""
        if not self._path.exists():
            raise InputError(
                f"Another run took over {self._folder} while this one was stopped: wait for it to "
                "end, then run this again."
            )

    def _keep_beating(self) -> None:
        while not self._released.wait(_BEAT_S):
            # "r+" does not bring back a file that another run has cleared.
            with suppress(OSError), self._path.open("r+b") as file:
                file.write(uuid.uuid4().bytes)


def _machine() -> str:
    """Name the processes that this one can see. Containers may share a host's name."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot}-{Path('/proc/self/ns/pid').stat().st_ino}"
    except OSError:  # not Linux
        return f"{socket.gethostname()}-{os.name}"


def _clear_or_refuse(path: Path) -> None:
    if _is_in_use(path):
        holder = path.name.partition(" ")[2]
        raise InputError(
            f"{path.parent} is in use by another run ({holder}): wait for it to end, or choose "
            "another --out."
        )
    path.unlink(missing_ok=True)


def _is_in_use(path: Path) -> bool:
    if path.name.startswith(f".lock-{_machine()}-"):
        process = int(path.name.split()[2])
        if not psutil.pid_exists(process):
            return False
        with suppress(psutil.Error):  # it may be another user's
            if any(file.path.endswith(path.name) for file in psutil.Process(process).open_files()):
                return True  # even if it is suspended
    return _keeps_changing(path)


def _keeps_changing(path: Path) -> bool:
    """Watch the file's content, because the clocks of two machines may differ."""
    with suppress(FileNotFoundError):  # its run has just ended
        first = path.read_bytes()
        for waited in range(round(_PATIENCE_S / _BEAT_S)):
            if waited == 2:
                note(f"Waiting up to {_PATIENCE_S:g} s to see if another run has ended.")
            time.sleep(_BEAT_S)
            if path.read_bytes() != first:
                return True
    return False
