"""Edit a copy of the code as docs/changing.md says."""

import re

from forking import run_forked
from helpers import ROOT, flags

GUIDE = (ROOT / "docs/changing.md").read_text()
EDITS = dict(re.findall(r"## ([^\n]+)\n(?:(?!\n## ).)*?```diff\n(.*?)```", GUIDE, re.DOTALL))
TINY = flags(filters=2, depth=1, epochs=1, validation_images=2, learning_rate=0.01)


def apply(diff, folder):
    for part in diff.split("--- ")[1:]:
        name, *lines = part.splitlines()
        old = "".join(line[1:] + "\n" for line in lines if line[0] != "+")
        new = "".join(line[1:] + "\n" for line in lines if line[0] != "-")
        replace(folder / name, old, new)


def replace(path, old, new):
    assert path.read_text().count(old) == 1, f"{path.name} lacks {old}"
    path.write_text(path.read_text().replace(old, new))


def run_in(folder, script, *arguments):
    return run_forked(["tests/pinned.py", script, *arguments], cwd=folder, WITHOUT_GRAPHS="1")


def succeed(folder, script, *arguments):
    result = run_in(folder, script, *arguments)
    assert result.returncode == 0, result.stderr
    return result.stdout
