"""A worker process on this machine, and its talk with the parent through two pipes.

Python's own pool runs the user's script again in each worker. loky's hangs if a worker is killed
while it answers, and its workers outlive a killed parent.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import cloudpickle

from ..errors import InputError
from .machine import collect_garbage_rarely

# Ctrl-C is left to the parent. Whatever a worker prints goes to stderr, as stdout is the pipe.
_PROGRAM = f"""
import os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
to_parent = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)
sys.path[:] = sys.argv[1:]
from {__name__} import serve
serve(to_parent)
"""
HOME = str(Path(__file__).resolve().parents[2])  # a notebook may have changed its folder since

_to_parent: IO[bytes] | None = None  # set in a worker only
_from_parent: queue.SimpleQueue[Any] = queue.SimpleQueue()


class WorkerProcess:
    """The parent's end. One thread at a time may call it."""

    def __init__(self, environment: dict[str, str]) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *map(str, sys.path), HOME],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
        )

    def do(self, work: bytes | None, job: Any, answer: Callable[[Any], Any] | None) -> Any:
        """Do a job with the pickled `work`, or else the last one. `answer` serves `ask_parent`."""
        kind, value = self._exchange((work, pickle.dumps(job)))
        while kind == "question":
            assert answer
            kind, value = self._exchange(answer(value))
        if kind == "error":
            raise value
        return value

    def _exchange(self, message: Any) -> tuple[str, Any]:
        assert self._process.stdin
        assert self._process.stdout
        try:
            _send(message, self._process.stdin)
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise InputError(
                "A worker died, perhaps for lack of memory: run this again with fewer --workers, "
                "and it continues."
            ) from None

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:  # this closes the pipes, and waits for its end
            pass


def can_start_python() -> bool:
    """Inside a program such as QGIS, `sys.executable` is that program."""
    return Path(sys.executable or "").name.lower().startswith("python")


def in_worker_process() -> bool:
    return _to_parent is not None


def ask_parent(question: Any) -> Any:
    """Wait for the parent's answer."""
    assert _to_parent
    _send(("question", question), _to_parent)
    return _from_parent.get()


def serve(to_parent: IO[bytes]) -> None:
    """Do the parent's jobs, for as long as it lives."""
    global _to_parent
    _to_parent = to_parent
    collect_garbage_rarely()
    threading.Thread(target=_listen, daemon=True).start()
    while True:
        new_work, job = _from_parent.get()
        try:
            if new_work:
                work = pickle.loads(new_work)
            reply = "result", work(pickle.loads(job))
        except Exception as error:
            error.add_note(f"In a worker:\n{traceback.format_exc()}")
            reply = "error", error
        try:
            _send(reply, to_parent)
        except OSError:  # the parent has gone
            os._exit(1)


def _listen() -> None:
    try:
        while True:
            _from_parent.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(1)  # the parent has gone, so stop even in the middle of a job


def _send(message: Any, pipe: IO[bytes]) -> None:
    cloudpickle.dump(message, pipe, protocol=5)
    pipe.flush()
