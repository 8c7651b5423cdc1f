"""Long work in parts, each saved as it is done, so that an interrupted run continues."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..geometry import Array
from ..notes import progress
from .files import atomic, is_whole
from .workers import ALONE, Needs, Workers, run_jobs

Job = TypeVar("Job")
Part = dict[str, Array]


def compute_parts(
    work: Callable[[Job], Part],
    jobs: Sequence[Job],
    folder: Path,
    label: str,
    workers: Workers = ALONE,
    needs: Callable[[], Needs] = Needs,
) -> Iterator[Part]:
    """Yield `work(job)` for each job in order, computing only those that `folder` lacks."""
    paths = [folder / f"{number:06d}.npz" for number in range(len(jobs))]
    missing = {number: job for number, job in enumerate(jobs) if not is_whole(paths[number])}
    if missing:
        done = len(jobs) - len(missing)
        with (
            closing(run_jobs(work, missing, workers, needs)) as results,
            progress(None, label, "part", total=len(jobs), initial=done) as bar,
        ):
            for number, part in results:
                with atomic(paths[number]) as scratch:
                    np.savez(scratch, **dict[str, Any](part))
                bar.update()
    for path in paths:
        with np.load(path) as stored:
            yield dict(stored)


def batches(count: int, size: int) -> list[range]:
    """Split `range(count)` into runs of at most `size`."""
    return [range(start, min(start + size, count)) for start in range(0, count, size)]
