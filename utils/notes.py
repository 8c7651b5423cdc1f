"""Lines and progress bars that tell the user what is going on."""

import sys
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm

_in_script = False


def notes_to_stdout() -> None:
    """A script owns stdout. A library call or a worker leaves it to the calling program."""
    global _in_script
    _in_script = True


def note(text: str) -> None:
    stream = sys.stdout if _in_script else sys.stderr
    tqdm.write(text, stream)
    stream.flush()


def number_of(number: int, noun: str) -> str:
    """Return such as "1 unit" or "1,200 units"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def progress(items: Iterable[Any] | None, label: str, unit: str, **options: Any) -> tqdm:
    """A bar shows only on a terminal, and only once the work has taken a while."""
    return tqdm(items, label, unit=unit, delay=2, **{"disable": None} | options)
