"""How the code at hand differs from the code that its user was given."""

import difflib
import io
import subprocess
import zipfile
from collections.abc import Iterable
from typing import NamedTuple

from ..provenance import LIBRARY, loaded_text, name_of, project_files

RELEASED_SOURCES = (
    ".released.zip"  # rimfinder-init leaves this in a copy, in place of git's history
)

_PROJECT = LIBRARY.parent


class Checkout(NamedTuple):
    commit: str | None = None
    edited: bool | None = None  # None if there is nothing to compare with
    patch: bytes = b""  # for `git apply`


def checkout(used: Iterable[str]) -> Checkout:
    """Compare the code with its origin. A new file counts only if it is among those `used`."""
    if (_PROJECT / RELEASED_SOURCES).is_file():
        commit, origin = None, "a copy from rimfinder-init"
        archive = (_PROJECT / RELEASED_SOURCES).read_bytes()
    elif (_PROJECT / ".git").exists() and (commit := _git("rev-parse", "HEAD").decode().strip()):
        # Commits that were never pushed are edits too, as a colleague does not have them.
        base = _git("merge-base", "HEAD", "refs/remotes/origin/HEAD").decode().strip() or commit
        origin = f"commit {base}"
        archive = _git("archive", "--format=zip", "-0", base, "*.py")
    else:
        return Checkout()
    try:
        with zipfile.ZipFile(io.BytesIO(archive)) as files:
            before = {name: files.read(name) for name in files.namelist()}
    except zipfile.BadZipFile:
        return Checkout(commit)
    in_project = {name_of(path) for path in project_files()}
    names = (in_project & set(before)) | set(used) | _imported_later(in_project - set(before))
    patch = b"".join(_difference(name, before.get(name)) for name in sorted(names))
    heading = f"Apply this to {origin} with: git apply FILE\n\n".encode()
    return Checkout(commit, bool(patch), heading + patch if patch else b"")


def _imported_later(new_names: set[str]) -> set[str]:
    """Another stage may need the new files of the library, though this one does not."""
    return {name for name in new_names if name.startswith("utils/") and "/." not in name}


def _difference(name: str, before: bytes | None) -> bytes:
    if not (_PROJECT / name).is_file():  # it is a file of the user's own, kept elsewhere
        return b""
    now = loaded_text(_PROJECT / name)
    if now == before:
        return b""
    lines = difflib.diff_bytes(
        difflib.unified_diff,
        (before or b"").splitlines(keepends=True),
        now.splitlines(keepends=True),
        b"/dev/null" if before is None else f"a/{name}".encode(),
        f"b/{name}".encode(),
    )
    no_end = b"\n\\ No newline at end of file\n"
    return b"".join(line if line.endswith(b"\n") else line + no_end for line in lines)


def _git(*arguments: str) -> bytes:
    """Return nothing if git is missing or has no answer."""
    command = ["git", "--no-optional-locks", "-C", str(_PROJECT), *arguments]
    try:
        return subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return b""
