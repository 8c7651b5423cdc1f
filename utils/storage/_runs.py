"""Output folders that belong to one set of settings, and work that resumes inside them."""

import json
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from tqdm import tqdm

from .._errors import InputError
from ..geometry._sphere import Array
from ._files import atomic, read_record, write_record
from ._workers import ALONE, Workers, run_jobs

Job = TypeVar("Job")
Part = dict[str, Array]


def claim_folder(
    folder: Path,
    recipe: Mapping[str, Any],
    products: Iterable[str],
    *,
    overwrite: bool,
    record_name: str = "run.json",
) -> None:
    """Make sure that whatever `folder` holds was made by `recipe`.

    `products` names the files and folders that the run writes. They are kept if the
    recipe is the same, so that the run continues. Otherwise only `overwrite` removes them.
    """
    record = folder / record_name
    recipe = json.loads(json.dumps(recipe))
    present = [folder / name for name in products if (folder / name).exists()]
    before = read_record(record, "run")["recipe"] if record.exists() else {}
    # A setting that the record lacks is newer than it, and its default changes nothing.
    changed = [name for name in recipe if name in before and before[name] != recipe[name]]
    if "stage" in changed:
        raise InputError(f"{folder} holds the output of another script: choose another --out.")
    if present and (changed or not before):
        if not overwrite:
            cause = f"a {present[0].name} of unknown settings"
            for name in changed[:1]:
                cause = f"results made with {name} = {before[name]}, not {recipe[name]}"
            raise InputError(f"{folder} holds {cause}: choose another --out, or add --overwrite.")
        for path in present:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    write_record(record, "run", {"recipe": recipe})


def compute_parts(
    work: Callable[[Job], Part],
    jobs: Sequence[Job],
    folder: Path,
    label: str,
    workers: Workers = ALONE,
) -> Iterator[Part]:
    """Yield `work(job)` for each job in order, computing only those that `folder` lacks."""
    paths = [folder / f"{number:06d}.npz" for number in range(len(jobs))]
    missing = {number: job for number, job in enumerate(jobs) if not paths[number].exists()}
    if missing:
        done = len(jobs) - len(missing)
        with (
            closing(run_jobs(work, missing, workers)) as results,
            tqdm(desc=label, total=len(jobs), initial=done, unit="part", delay=1) as bar,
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


def cache_folder(parent: Path, recipe: Mapping[str, Any]) -> Path:
    """Name a folder after its recipe, so that parts of different runs can never mix."""
    return parent / sha256(json.dumps(recipe, sort_keys=True).encode()).hexdigest()[:16]
