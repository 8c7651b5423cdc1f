"""The catalogues that are compared, and which of them differ only in the seed of their training."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..errors import InputError
from ..notes import number_of

_SPLITS = ("validation", "test", "train")
# What a catalogue's record says of its method. The rest, such as a tuned threshold, is a result.
_METHOD = ("settings", "image_settings", "training", "made_by", "source_files")
# A model's folder may have any name, and `code` stands for the commit.
_NOT_THE_METHOD = ("training.seed", "settings.model", "made_by.commit", "made_by.edited")


class Run(NamedTuple):
    name: str
    path: Path
    record: dict[str, Any]  # empty if rimfinder did not write the file
    craters: pd.DataFrame

    @property
    def seed(self) -> int | None:
        return self.record.get("training", {}).get("seed")


class Method(NamedTuple):
    """One row of a comparison."""

    name: str
    runs: list[Run]


def catalogue_files(paths: Sequence[Path], split: str | None) -> list[Path]:
    """Put each folder's catalogue in its place. All folders of stage 3 give the same split."""
    files = {path: path for path in paths}
    of_stage_3 = []
    for path in paths:
        if (path / "craters.csv").is_file():
            files[path] = path / "craters.csv"
        elif path.is_dir() and path.suffix.lower() != ".gdb":
            of_stage_3.append(path)
    splits = [split] if split else list(_SPLITS)
    for folder in of_stage_3:
        wanted = " or ".join(f"{name}_craters.csv" for name in splits)
        splits = [name for name in splits if (folder / f"{name}_craters.csv").is_file()]
        if not splits:
            raise InputError(
                f"{folder} has no {wanted}: give folders that get_unique_craters.py has finished "
                "for the same split, or the catalogues themselves."
            )
    for folder in of_stage_3:
        files[folder] = folder / f"{splits[0]}_craters.csv"
    return [files[path] for path in paths]


def short_names(paths: Sequence[Path]) -> list[str]:
    """Name each path without the folders that all of them lie in."""
    whole = [path.resolve() for path in paths]
    shared = os.path.commonpath([path.parent for path in whole])
    return [path.relative_to(shared).as_posix() for path in whole]


def group_by_method(runs: Sequence[Run], names: Sequence[str]) -> list[Method]:
    """`names` replace those of the runs, if there are any."""
    groups: list[list[Run]] = []
    for run in runs:
        for group in groups:
            if all(_differ_only_in_seed(run, other) for other in group):
                group.append(run)
                break
        else:
            groups.append([run])
    own_names = [_pattern([run.name for run in group]) for group in groups]
    if names and len(names) != len(groups):
        raise InputError(
            f"Setting names has {number_of(len(names), 'name')} for "
            f"{number_of(len(groups), 'row')}: give one for each of {', '.join(own_names)}."
        )
    return [Method(name, group) for name, group in zip(names or own_names, groups, strict=True)]


def _differ_only_in_seed(run: Run, other: Run) -> bool:
    if run.seed is None or other.seed is None or run.seed == other.seed:
        return False
    return _method_of(run.record) == _method_of(other.record)


def _method_of(record: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings, data and code of both the training and the search for craters."""
    stated = {name: record.get(name) for name in _METHOD}
    sources = record.get("source_files", [])
    stated["source_files"] = [one for one in sources if one != record.get("weights_file")]
    return {key: value for key, value in _flat(stated) if not key.endswith(_NOT_THE_METHOD)}


def _flat(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def _pattern(names: Sequence[str]) -> str:
    """Turn focal/0/found and focal/1/found into focal/*/found."""
    pieces = [re.findall(r"\d+|[^\W\d_]+|.", name) for name in names]  # numbers, words and signs
    if len(set(map(len, pieces))) > 1:
        return ", ".join(names)
    return "".join(alike[0] if len(set(alike)) == 1 else "*" for alike in zip(*pieces, strict=True))
