"""The one seam for parallel work: in this process, in local ones, or on a Dask cluster."""

import os
import pickle
import queue
import sys
import threading
import uuid
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

import cloudpickle

from ..errors import InputError
from ..notes import note, number_of
from .machine import usable_cores, usable_memory_gb
from .processes import HOME, WorkerProcess, can_start_python

Job = TypeVar("Job")
Result = TypeVar("Result")

_CONNECT_S = 30
_JOBS_TO_PAY_FOR_A_WORKER = 2  # a job takes a few seconds, and so does starting a worker
_MEMORY_SHARE = 0.8  # the rest is left to the parent and to other programs
_loaded = threading.local()  # open files cannot be shared between a Dask worker's threads
_NUMBER = "RIMFINDER_WORKER"
_SERVED = "RIMFINDER_PARENT_ANSWERS"


class Needs(NamedTuple):
    """What each local worker needs for some kind of job."""

    memory_gb: float = 0.6
    answer: Callable[[Any], Any] | None = None  # runs in the parent, for each `ask_parent`


class Workers:
    """Where jobs run. With `processes=None`, as many are used as the machine and the jobs allow."""

    def __init__(
        self, processes: int | None = 1, scheduler: str | None = None, most: int = sys.maxsize
    ) -> None:
        self.processes, self.scheduler, self._most = processes, scheduler, most
        self._running: list[WorkerProcess] = []
        self._kind: tuple[float, bool] | None = None
        self._keep = False

    def __reduce__(self) -> tuple[Any, ...]:
        return Workers, ()  # a worker starts none of its own

    @contextmanager
    def kept(self) -> Iterator[None]:
        """Let one list of jobs leave its processes to the next, which then need not start any."""
        self._keep = True
        try:
            yield
        finally:
            self._keep = False
            self._dismiss()

    def _dismiss(self) -> None:
        while self._running:
            self._running.pop().close()

    def count_for(self, jobs: int, memory_gb: float) -> int:
        if self.processes:
            return min(self.processes, jobs)
        if not can_start_python():
            return 1
        fitting = int(_MEMORY_SHARE * usable_memory_gb() / memory_gb)
        worthwhile = int(
            min(usable_cores(), fitting, jobs // _JOBS_TO_PAY_FOR_A_WORKER, self._most)
        )
        return max(worthwhile, min(len(self._running), jobs), 1)

    @contextmanager
    def hire(self, jobs: int, needs: Needs) -> Iterator[list[WorkerProcess]]:
        """Give the processes for so many jobs: none, if this one had better do them."""
        kind = needs.memory_gb, bool(needs.answer)
        if kind != self._kind:
            self._dismiss()
        self._kind, count = kind, self.count_for(jobs, needs.memory_gb)
        if count == 1 and not self._running:
            count = 0
        try:
            for number in range(len(self._running), count):
                self._running.append(WorkerProcess(_environment(number, count, needs)))
            yield self._running[:count]
        except BaseException:
            self._dismiss()
            raise
        if not self._keep:
            self._dismiss()


ALONE = Workers()


def _environment(number: int, count: int, needs: Needs) -> dict[str, str]:
    """Workers share the cores, unless the user has said how many threads each may have."""
    threads = str(max(usable_cores() // count, 1))
    shares = dict(OMP_NUM_THREADS=threads, OPENBLAS_NUM_THREADS="1")
    return {**shares, **os.environ, _NUMBER: str(number), _SERVED: "1" if needs.answer else ""}


def worker_number() -> int | None:
    """Return this worker's number on its machine, by which it takes a GPU. None if it is none."""
    return int(os.environ[_NUMBER]) if _NUMBER in os.environ else None


def parent_answers() -> bool:
    """Say whether this is a worker that may `ask_parent`."""
    return bool(os.environ.get(_SERVED))


def run_jobs(
    work: Callable[[Job], Result],
    jobs: Mapping[int, Job],
    workers: Workers,
    needs: Callable[[], Needs] = Needs,
) -> Generator[tuple[int, Result], None, None]:
    """Yield each job's number and `work(job)`, as they finish. A job should take a few seconds.

    `work` may be a closure. Each worker unpickles it once, and so opens its files again.
    """
    if not jobs:
        return
    if workers.scheduler:
        yield from _on_cluster(work, jobs, workers.scheduler)
        return
    need = needs()
    with workers.hire(len(jobs), need) as processes:
        if processes:
            yield from _in_processes(cloudpickle.dumps(work), jobs, processes, need)
        else:
            yield from ((number, work(job)) for number, job in jobs.items())


@contextmanager
def serving(
    work: Callable[[Job], Result], jobs: int, workers: Workers
) -> Iterator[Callable[[Job], Future[Result]]]:
    """Give a function that starts `work(job)` in the next free worker, or else in a thread."""
    pickled = cloudpickle.dumps(work) if workers.processes != 1 else b""
    needs = Needs(Needs().memory_gb + 2 * len(pickled) / 1e9)
    with workers.hire(jobs, needs) as processes:
        free: queue.SimpleQueue[tuple[WorkerProcess, bytes | None]] = queue.SimpleQueue()
        for process in processes:
            free.put((process, pickled))

        def in_a_worker(job: Job) -> Result:
            process, unsent = free.get()
            try:
                return process.do(unsent, job, None)
            finally:
                free.put((process, None))

        with ThreadPoolExecutor(len(processes) or 1) as threads:
            yield lambda job: threads.submit(in_a_worker if processes else work, job)


def _in_processes(
    work: bytes, jobs: Mapping[int, Any], processes: list[WorkerProcess], needs: Needs
) -> Iterator[tuple[int, Any]]:
    waiting = iter(jobs.items())  # the threads share it, so each job is taken once
    finished: queue.SimpleQueue[tuple[int, Any] | BaseException] = queue.SimpleQueue()

    def keep_busy(process: WorkerProcess) -> None:
        unsent: bytes | None = work
        try:
            for number, job in waiting:
                finished.put((number, process.do(unsent, job, needs.answer)))
                unsent = None
        except BaseException as error:  # also when the process is dismissed, which ends this thread
            finished.put(error)

    for process in processes:
        threading.Thread(target=keep_busy, args=[process]).start()
    for _ in jobs:
        outcome = finished.get()
        if isinstance(outcome, BaseException):
            raise outcome
        yield outcome


def _number_on_cluster() -> int:
    """The scheduler keeps the order in which each machine's workers took their first jobs."""
    import distributed

    client, me = distributed.get_client(), distributed.get_worker().address
    topic = f"rimfinder's workers on {me.rpartition(':')[0]}"
    client.log_event(topic, me)
    in_order = dict.fromkeys(address for _, address in client.get_events(topic))
    return list(in_order).index(me)


def _do_on_cluster(work: bytes, job: bytes) -> Any:
    if worker_number() is None:
        os.environ[_NUMBER] = str(_number_on_cluster())
    if getattr(_loaded, "source", None) != work:
        _loaded.work, _loaded.source = pickle.loads(work)[0], work
    return _loaded.work(pickle.loads(job))


def _on_cluster(work: Any, jobs: Mapping[int, Any], address: str) -> Iterator[tuple[int, Any]]:
    try:
        import distributed
    except ImportError:
        raise InputError('Setting scheduler needs Dask: run pip install ".[cluster]".') from None
    run = uuid.uuid4().bytes  # or a worker might keep using the files of an earlier, equal run

    do_on_cluster = pickle.dumps(_do_on_cluster)  # by name, which only a worker looks up

    def task(work: bytes, job: bytes) -> Any:
        # Sent by value, so the scheduler needs none of our code and workers find it here.
        if HOME not in sys.path:
            sys.path.insert(0, HOME)
        return pickle.loads(do_on_cluster)(work, job)

    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {address}: start one with `dask scheduler`, and give "
            "the address that it prints."
        ) from None
    with client:
        if peers := client.nthreads():
            note(f"Running on {number_of(len(peers), 'worker')} of {address}. See their logs.")
        else:
            note(f"Waiting for `dask worker {address}` to join. Its log will name its device.")
        # As a task, the work can be made again if a worker dies.
        shared = client.submit(bytes, cloudpickle.dumps((work, run)))
        pickles = [*map(pickle.dumps, jobs.values())]
        tasks = client.map(task, [shared] * len(jobs), pickles, pure=False)
        numbers = {future.key: number for future, number in zip(tasks, jobs, strict=True)}
        try:
            for future in distributed.as_completed(tasks, loop=client.loop):
                yield numbers[future.key], future.result()
                future.release()
        except (distributed.KilledWorker, CancelledError):
            raise InputError(
                f"The cluster at {address} stopped, or its workers keep dying: give each more "
                "memory and run this again, and it continues."
            ) from None
        except (InputError, ImportError) as error:
            raise InputError(
                f"On a worker, which needs the same Python and paths as this machine: {error}"
            ) from None
