"""The files that the paper's authors published, in Zenodo's record 1133969."""

import json
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from .download_transfer import Remote

# Zenodo's description of the record, which gives each file's size and md5.
RECORD = Remote("https://zenodo.org/api/records/1133969", saved_as="zenodo_1133969.json")


def files(*names: str) -> tuple[Remote, ...]:
    folder = "https://zenodo.org/records/1133969/files"
    return tuple(Remote(f"{folder}/{name}?download=1", saved_as=name) for name in names)


def with_checksum(remote: Remote, record: Path) -> Remote:
    """Add the size and md5 that the saved record gives for this file."""
    try:
        listed = json.loads(record.read_text(encoding="utf-8"))["files"]
        # Zenodo has used two spellings of these fields.
        by_name = {file.get("key") or file["filename"]: file for file in listed}
        file = by_name[remote.name]
        size_bytes = int(file.get("size") or file["filesize"])
        md5 = file["checksum"].removeprefix("md5:")
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"Zenodo's record, saved as {record}, gives no size and md5 for {remote.name}: remove "
            f"the record and run this again, or fetch {remote.url} yourself."
        ) from None
    return replace(remote, size_bytes=size_bytes, checksum=f"md5:{md5}")
