"""A script's output folder: one run at a time, whole results only, and no old one for a new."""

import difflib
import json
import re
import uuid
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from ..errors import InputError
from ..provenance import UNKNOWN, code_of, is_packaged, source_text
from .files import fingerprint
from .lock import FolderLock
from .recipes import Recipe, settings_record
from .results import Result
from .settings import FillsFolder, Settings
from .workers import Workers


class OutputFolder:
    """Inside `with OutputFolder(...).claim() as out`, write each file to `out / name`."""

    result: Result

    def __init__(
        self,
        settings: FillsFolder,
        steps: Sequence[Any],
        inputs: Mapping[str, Any],
        facts: Mapping[str, Any] | None = None,
    ) -> None:
        """The result depends on the settings, the source files of `steps`, `inputs` and `facts`.

        Each input is None, a path, a thing with a `fingerprint`, or a list of those.
        """
        self.path = settings.out
        if is_packaged(self.path):
            raise InputError(f"{self.path} is part of rimfinder itself: choose another --out.")
        _check_added_settings_are_read(settings, steps)
        idle = settings.idle()
        settings.name_the_idle(idle)
        # What a catalogue or a model records. An idle setting there would mislead its reader.
        self.settings = settings_record(
            settings, [name for names in idle.values() for name in names]
        )
        self.facts = dict(facts or {})
        self.recipe = Recipe(
            settings.stage,
            settings_record(settings) | self.facts,
            {name: _fingerprint(source) for name, source in inputs.items() if source},
            code_of(*steps, without=settings.unused_code),
        )
        self.workers = Workers(
            getattr(settings, "workers", 1), getattr(settings, "scheduler", None)
        )
        self.dem_cache = getattr(settings, "dem_cache", None) or self.path / "cache"
        self.calls: Counter[Any] = Counter()  # of work that this run may ask for several times
        self._settings, self._input_paths = settings, _paths([*inputs.values()])

    def __truediv__(self, name: str) -> Path:
        """Return where to write a file. It moves to its place when the whole result is ready."""
        return self.result.draft / name

    @contextmanager
    def claim(self) -> Iterator[Self]:
        """Hold the folder. A result of another recipe is refused, unless it is to be replaced."""
        with FolderLock(self.path) as lock, self.workers.kept():
            self.result = Result(self.path, self.recipe, self._settings.products, self._input_paths)
            self._start()
            self.facts["source_files"] = [*self.recipe.inputs.values()]
            self.facts["made_by"] = self.result.made_by
            try:
                yield self
                lock.check_held()
                self.result.finish()
            finally:
                self.result.drop_draft_if_empty()

    def _start(self) -> None:
        if self._settings.overwrite:
            self.result.count_damage_as_a_change()
        else:
            self.result.refuse_changes()
        self.result.start()

    def cache(self, *work: Any) -> Path:
        """Name a folder for some `work`, after all of the recipe that does not act later."""
        later = self._settings.after_cache
        inputs = {name: value for name, value in self.recipe.inputs.items() if name not in later}
        settings = settings_record(self._settings, later)
        name = json.dumps([settings, inputs, self.recipe.code, work], sort_keys=True)
        if UNKNOWN in name:
            name = uuid.uuid4().hex
        return self.path / "cache" / fingerprint(note=name)


def _check_added_settings_are_read(settings: Settings, steps: Sequence[Any]) -> None:
    """A name in `SETTINGS` that no step reads is probably misspelt."""
    for name in settings.added_values():
        if not re.search(rf"settings\.{name}\b".encode(), source_text(*steps)):
            close = difflib.get_close_matches(name, settings.fields(), n=1)
            remedy = f"did you mean {close[0]}?" if close else "use it there, or remove it."
            raise InputError(f"No step reads settings.{name}, which is in SETTINGS: {remedy}")


def _fingerprint(source: Any) -> str:
    if isinstance(source, list):
        return " ".join(_fingerprint(item) for item in source)
    return fingerprint(*_with_parts(source)) if isinstance(source, Path) else source.fingerprint


def _with_parts(path: Path) -> list[Path]:
    """A shapefile's fields and CRS, and a catalogue's record, lie in files of their own."""
    if path.is_dir():  # a geodatabase, in which a GIS keeps locks while it is open
        return sorted(part for part in path.glob("[!.]*") if part.suffix != ".lock")
    parts = [path.with_suffix(ending) for ending in (".dbf", ".DBF", ".prj", ".PRJ", ".json")]
    return [path, *(part for part in parts if part.is_file())]


def _paths(source: Any) -> list[Path]:
    if isinstance(source, list):
        return [path for item in source for path in _paths(item)]
    path = source if isinstance(source, Path) else getattr(source, "path", None)
    return [path] if path else []
