"""The files that one recipe made: how they are checked, and how new ones take their place.

New files are written to a draft folder. Only when all of them are whole do they move up, and the
record beside them then lists each with its fingerprint. So a later run can tell its own files from
those that the user has added or edited.
"""

import json
import shutil
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..notes import note
from ..old_records import upgraded
from ..provenance import VERSION, code_digest
from .files import atomic, check_format, fingerprint, write_record
from .patches import checkout
from .recipes import Change, Recipe, in_words

_RECORD = "run.json"
_STARTED = ".started.json"  # the draft's recipe
_WHOLE = ".whole.json"  # the draft's record, once nothing is left to write
_USED_AGAIN = (".hdf5", ".keras", "model.json")


class Result:
    def __init__(
        self,
        folder: Path,
        recipe: Recipe,
        products: Iterable[str],
        input_paths: Iterable[Path] = (),
        record: str = _RECORD,
        draft: str = "unfinished",
        patch: str = "edits.patch",
    ) -> None:
        """`products` names the files and folders that such a result can have."""
        self.folder, self.recipe, self.draft = folder, recipe, folder / draft
        self.continued_after: list[str] = []  # changes that earlier work was carried across
        self._products, self._record_path = products, folder / record
        self._input_paths = {path.resolve() for path in input_paths}
        commit, edited, self._patch = checkout(recipe.code)
        self._patch_name = patch
        code = code_digest(recipe.code)
        self.made_by = {"version": VERSION, "commit": commit, "edited": edited, "code": code}
        if _read(self.draft / _WHOLE):  # a run was killed while its files moved up
            self._move_up()
        self._record = _read(self._record_path)
        self._started = _read(self.draft / _STARTED)
        for record_there in (self._record, self._started):
            if record_there and record_there["stage"] != recipe.stage:
                raise InputError(
                    f"{folder} holds the output of another script: choose another --out."
                )
        self.is_damaged = self._record_path.exists() and not self._record
        self.changes = self._finished_changes()
        self.draft_changes = self._draft_changes()

    def _finished_changes(self) -> list[Change]:
        present = [name for name in self._earlier_files() if (self.folder / name).exists()]
        if not present:
            return []
        if self.is_damaged:
            return [Change("record", f"unknown settings ({self._record_path.name} is damaged)")]
        if not self._record:
            return [Change("record", f"unknown settings ({present[0]} has no record)")]
        return self.recipe.changes_since(Recipe.from_record(self._record))

    def _draft_changes(self) -> list[Change]:
        if not self._started or not _files_in(self.draft):
            return []
        return self.recipe.changes_since(Recipe.from_record(self._started))

    def _earlier_files(self) -> list[str]:
        """Without a list of its files, all that has a product's name is taken as the result."""
        if "files" in self._record:
            return list(self._record["files"])
        names = []
        for product in self._products:
            path = self.folder / product
            inside = [f"{product}/{name}" for name in _files_in(path)]
            names += [product] if path.is_file() else inside
        return names

    @property
    def earlier_settings(self) -> dict[str, Any]:
        return self._record.get("settings", {})

    def count_continuing_as_a_change(self) -> None:
        """Work that began under another recipe is not what this one would give from the start."""
        for record, changes in ((self._record, self.changes), (self._started, self.draft_changes)):
            if record.get("continued_after"):
                changes.append(Change("history", "work that began under other settings or code"))

    def count_damage_as_a_change(self) -> None:
        """Images and models are used again as they are, so an altered one is made again."""
        for name, written in self._record.get("files", {}).items():
            path = self.folder / name
            if name.endswith(_USED_AGAIN) and not (path.exists() and fingerprint(path) == written):
                self.changes.append(Change("files", f"another {name} than it now has"))

    def refuse_changes(self, remedy: str = "choose another --out, or add --overwrite") -> None:
        if self.changes and not self.is_damaged:  # that is made again, and its files are kept
            cause = f"results made with {in_words(self.changes)}"
        elif self.draft_changes:
            cause = f"an interrupted run that began with {in_words(self.draft_changes)}"
        else:
            return
        raise InputError(f"{self.folder} holds {cause}: {remedy}.")

    def start(self, *, carry_over: bool = False) -> None:
        """Make the draft folder. Work of another recipe is dropped from it, or carried over."""
        if self.changes:
            self._check_inputs_survive(self._earlier_files())
        changes = self.draft_changes or self.changes
        if self._started and _files_in(self.draft) and (carry_over or not self.draft_changes):
            earlier, changes = self._started, self.draft_changes
        else:
            earlier = self._record if carry_over or not self.changes else {}
            self._drop_draft()
        self.continued_after = list(earlier.get("continued_after", []))
        if carry_over and changes:
            self.continued_after.append(in_words(changes))
        elif changes:
            note(f"Replacing the work in {self.folder}, which was made with {in_words(changes)}.")
        self._write(self.draft / _STARTED)

    def _drop_draft(self) -> None:
        if _files_in(self.draft) and not (self.draft / _STARTED).exists():
            raise InputError(
                f"{self.draft} is not rimfinder's: rename it, or choose another --out."
            )
        shutil.rmtree(self.draft, ignore_errors=True)

    def drop_draft_if_empty(self) -> None:
        if not _files_in(self.draft):
            shutil.rmtree(self.draft, ignore_errors=True)

    def existing(self, name: str) -> Path | None:
        """Return a file that this recipe has made already, in the draft or the finished result."""
        if (self.draft / name).exists():
            return self.draft / name
        if not self.changes and name in self._earlier_files() and (self.folder / name).exists():
            return self.folder / name
        return None

    def finish(self) -> None:
        """Put the draft in the place of the finished result."""
        if self._patch and not self.existing(self._patch_name):
            with atomic(self.draft / self._patch_name) as scratch:
                scratch.write_bytes(self._patch)
        drafted = {name: fingerprint(self.draft / name) for name in _files_in(self.draft)}
        self._check_inputs_survive(drafted if self.changes else ())
        still_valid = {} if self.changes else self._record.get("files", {})
        for name, written in still_valid.items():
            path = self.folder / name
            if name in drafted and path.exists() and fingerprint(path) != written:
                note(f"{path} was edited, so it is left as it is. Delete it to have it made again.")
                (self.draft / name).unlink()
                del drafted[name]
        self._write(self.draft / _WHOLE, files=still_valid | drafted)
        self._move_up()

    def _write(self, path: Path, **more: Any) -> None:
        history = {"made_by": self.made_by, "continued_after": self.continued_after}
        write_record(path, "run", history | more | self.recipe.as_record())

    def _check_inputs_survive(self, names: Iterable[str]) -> None:
        for name in names:
            if (self.folder / name).resolve() in self._input_paths:
                raise InputError(
                    f"The results would replace {self.folder / name}, which is an input: copy it "
                    "elsewhere, or choose another --out."
                )

    def _move_up(self) -> None:
        """Each step can be repeated, so the next run completes this if it is cut short."""
        self._record = _read(self._record_path)
        new_files = _read(self.draft / _WHOLE)["files"]
        old_files = self._record.get("files", {})
        arriving = _files_in(self.draft)
        leaving = [name for name in self._earlier_files() if name not in new_files]
        displaced = [name for name in (*arriving, *leaving) if (self.folder / name).exists()]
        found = {name: fingerprint(self.folder / name) for name in displaced}
        ours = {
            name for name in displaced if found[name] in (old_files.get(name), new_files.get(name))
        }
        self._keep_aside([name for name in displaced if name not in ours], displaced)
        for name in leaving:
            (self.folder / name).unlink(missing_ok=True)
        for name in arriving:
            path = self.folder / name
            if not path.exists() or found[name] != new_files[name]:
                path.parent.mkdir(parents=True, exist_ok=True)
                (self.draft / name).replace(path)
        self._record_path.parent.mkdir(parents=True, exist_ok=True)
        (self.draft / _WHOLE).replace(self._record_path)
        shutil.rmtree(self.draft, ignore_errors=True)

    def _keep_aside(self, users_files: list[str], displaced: list[str]) -> None:
        """Move the user's files out of the way, with the other parts of a shapefile or record."""
        if not users_files:
            return
        kept = self.folder / "kept" / time.strftime("%Y-%m-%d_%H-%M-%S")
        while kept.exists():
            kept = kept.with_name(f"{kept.name}+")
        stems = {Path(name).with_suffix("") for name in users_files}
        for name in displaced:
            if Path(name).with_suffix("") in stems:
                (kept / name).parent.mkdir(parents=True, exist_ok=True)
                (self.folder / name).replace(kept / name)
        more = f" and {len(users_files) - 1} more" if users_files[1:] else ""
        note(f"{users_files[0]}{more} may hold your own edits, so the old copy is now in {kept}.")


def adopt(path: Path) -> None:
    """Tell a folder's record that rimfinder itself has changed one of its files."""
    record = _read(path.with_name(_RECORD))
    if path.name in record.get("files", {}):
        record["files"][path.name] = fingerprint(path)
        write_record(path.with_name(_RECORD), "run", record)


def _read(path: Path) -> dict[str, Any]:
    """Return nothing for a record that is missing or damaged."""
    try:
        record = dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return {}
    if "format_version" not in record:
        return {}
    check_format(record, "run", path)
    return upgraded(record)


def _files_in(folder: Path) -> list[str]:
    """List the files below a folder, but for hidden ones, such as those that are half written."""
    names = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return sorted(
        name.as_posix() for name in names if not any(part.startswith(".") for part in name.parts)
    )
