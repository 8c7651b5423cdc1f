"""Files that appear whole or not at all, and the versioned records that describe them."""

import json
import os
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from ..errors import InputError
from ..geometry import Array

if TYPE_CHECKING:
    import pandas as pd

# Raise a number when its layout changes, and keep reading the older ones (docs/formats.md).
FORMAT_VERSIONS = {"image set": 4, "model": 4, "catalogue": 4, "run": 4, "review": 1, "edits": 1}
_PIECE_BYTES = 2**20


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{path.name}")
    scratch.unlink(missing_ok=True)  # left by a killed run
    try:
        yield scratch
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())  # a full disk may not show until now
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_table(path: Path, table: "pd.DataFrame") -> None:
    with atomic(path) as scratch:
        table.to_csv(scratch, index=False, lineterminator="\n")


def format_header(kind: str) -> dict[str, Any]:
    return {"format": f"rimfinder {kind}", "format_version": FORMAT_VERSIONS[kind]}


def check_format(header: Mapping[str, Any], kind: str, path: Path) -> None:
    if header.get("format") != f"rimfinder {kind}":
        raise InputError(f"{path} is not a rimfinder {kind}: check the path.")
    if header["format_version"] > FORMAT_VERSIONS[kind]:
        raise InputError(f"{path} was written by a newer rimfinder: upgrade to read it.")


def write_record(path: Path, kind: str, record: Mapping[str, Any]) -> None:
    write_text(path, json.dumps({**format_header(kind), **record}, indent=2) + "\n")


def read_record(path: Path, kind: str) -> dict[str, Any]:
    try:
        record = dict(json.loads(path.read_text(encoding="utf-8")))
    except (ValueError, TypeError):
        raise InputError(
            f"{path} is damaged: restore it, or make it again with --overwrite."
        ) from None
    check_format(record, kind, path)
    return record


def fingerprint(*paths: Path, note: str = "", dated: bool = False) -> str:
    """Identify files by their content.

    Of a file over 256 MB only 256 MB are read, evenly spread. That shows any change to a
    compressed file; for others, `dated` adds the time of the last change.
    """
    digest = sha256(note.encode())
    for path in paths:
        status = path.stat()
        step = max(status.st_size // 256, _PIECE_BYTES)
        is_read_whole = step == _PIECE_BYTES
        changed_ns = status.st_mtime_ns if dated and not is_read_whole else False
        digest.update(f"{status.st_size} {changed_ns}".encode())
        with path.open("rb") as file:
            for start in range(0, status.st_size, step):
                file.seek(start)
                digest.update(file.read(_PIECE_BYTES))
    return digest.hexdigest()[:16]


def markdown_table(rows: Iterable[Sequence[object]]) -> str:
    """Return Markdown that also lines up in a terminal. The first row is the header."""
    header, *body = ([str(cell) for cell in row] for row in rows)
    widths = [max(map(len, column)) for column in zip(header, *body, strict=True)]
    lines = [header, ["-" * width for width in widths], *body]
    text = ""
    for line in lines:
        cells = [cell.ljust(width) for cell, width in zip(line, widths, strict=True)]
        text += "| " + " | ".join(cells) + " |\n"
    return text


# Files of plain arrays.


def is_whole(path: Path) -> bool:
    """Say whether a zip file, such as one of arrays, is there and undamaged."""
    try:
        with zipfile.ZipFile(path) as arrays:
            return arrays.testzip() is None
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile):
        return False


def save_arrays(path: Path, arrays: Sequence[Array]) -> None:
    with atomic(path) as scratch:
        np.savez(scratch, *arrays)


def load_arrays(path: Path) -> list[Array]:
    try:
        with np.load(path, allow_pickle=False) as stored:
            return [stored[f"arr_{index}"] for index in range(len(stored))]
    except (ValueError, KeyError):
        raise InputError(f"{path} is damaged: restore it, or train again.") from None


# HDF5 files, on file systems with locks or without.


def open_hdf5(path: Path) -> h5py.File | None:
    """Open a file to read; None if its content is at fault."""
    path.open("rb").close()  # any other cause, such as a permission, shows here
    # The usual way comes first, as HDF5 refuses to mix the two for one file in one process.
    for locking in (None, False):
        try:
            return h5py.File(path, "r", locking=locking)
        except OSError:
            continue
    return None


@contextmanager
def new_hdf5(path: Path) -> Iterator[h5py.File]:
    """Nothing else opens the file until it is whole, so it needs no lock."""
    try:
        with atomic(path) as scratch, h5py.File(scratch, "w", locking=False) as file:
            yield file
    except RuntimeError as error:
        if "errno" not in str(error):  # with it, this is how h5py reports a full disk
            raise
        raise OSError(f"Could not write {path}") from error
