"""All that a result depends on, and how two such recipes differ."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..provenance import UNKNOWN, Code
from .files import fingerprint
from .settings import FillsFolder, Machine

_MOST_NAMED = 4
_NOT_IN_RESULTS = ("data", "out", "overwrite", *Machine.model_fields)


def settings_record(settings: FillsFolder, leave_out: Iterable[str] = ()) -> dict[str, Any]:
    """Return every setting that can change a result, as JSON would hold it."""
    unused = set(settings.retired) - set(settings.retired_in_use())
    left_out = {*_NOT_IN_RESULTS, *settings.unrecorded, *unused, *leave_out}
    record = {name: _plain(value) for name, value in settings if name not in left_out}
    for name in record.keys() & settings.added_values():
        if files := _files_named_by(getattr(settings, name), settings):
            record[name] = f"{record[name]} ({fingerprint(*files)})"
    return record


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, Path):  # its content counts too, so the result may move
        return value.name
    return value if isinstance(value, bool | int | float | str | None) else UNKNOWN


def _files_named_by(value: Any, settings: FillsFolder) -> list[Path]:
    """A setting that a user has added may name files or folders that a step reads."""
    if isinstance(value, tuple | list | dict):
        items = value.values() if isinstance(value, dict) else value
        return [path for item in items for path in _files_named_by(item, settings)]
    if not isinstance(value, str | Path) or not Path(value).name:
        return []
    files: list[Path] = []
    for path in (Path(value), getattr(settings, "data", Path()) / value):
        with suppress(OSError, ValueError):  # not every text can be a path
            if not settings.out.resolve().is_relative_to(path.resolve()):
                files += filter(Path.is_file, [path, *sorted(path.rglob("[!.]*"))])
    return files


class Change(NamedTuple):
    name: str  # of a setting, an input or a source file
    text: str


@dataclass(frozen=True)
class Recipe:
    stage: str
    settings: dict[str, Any]
    inputs: dict[str, str]  # a fingerprint of each
    code: Code

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Recipe":
        return cls(record["stage"], record["settings"], record["inputs"], record["code"])

    def as_record(self) -> dict[str, Any]:
        """Return it as it reads back from JSON, with lists in place of tuples."""
        return json.loads(json.dumps(asdict(self)))

    def changes_since(self, before: "Recipe") -> list[Change]:
        settings = self.as_record()["settings"]
        changes = [
            Change(name, f"{name} = {before.settings[name]}, not {value}")
            for name, value in settings.items()
            if before.settings.get(name, value) != value and UNKNOWN not in str(value)
        ]
        for name, value in (settings | self.code).items():
            if UNKNOWN in str(value):
                changes.append(Change(name, f"perhaps other {name}, which {UNKNOWN}"))
        if not before.code:
            return [*changes, Change("code", "an earlier rimfinder")]
        for name in sorted(settings.keys() - before.settings.keys()):
            changes.append(Change(name, f"no setting called {name}"))
        for name in sorted(before.settings.keys() - settings.keys()):
            changes.append(Change(name, f"a setting called {name}"))
        for name in _differing(self.inputs, before.inputs):
            changes.append(Change(name, f"other data as its {name.replace('_', ' ')}"))
        for name in _differing(self.code, before.code):
            changes.append(Change(name, f"other code in {name}"))
        return changes


def _differing(now: Mapping[str, str], before: Mapping[str, str]) -> list[str]:
    """Return the edited entries first: those that came or went mostly follow from them."""
    edited = [name for name in now if name in before and now[name] != before[name]]
    return edited + sorted(now.keys() ^ before.keys())


def in_words(changes: list[Change]) -> str:
    named = "; ".join(change.text for change in changes[:_MOST_NAMED])
    more = len(changes) - _MOST_NAMED
    return f"{named}; and {more} more differences" if more > 0 else named
