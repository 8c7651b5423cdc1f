"""Take many files from one repository in a few requests. GitHub limits the rate of single ones."""

import os
import re
import shutil
import subprocess
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ..notes import note, progress
from ..runs.files import atomic
from ..runs.parts import batches
from . import download_github as github
from .download_transfer import USER_AGENT, Busy, Failed, Refused, Remote, keep_trying

FEW_FILES = 20
FILES_AT_ONCE = 500  # git cannot resume a request, so this is what a fault can cost
_SETTINGS = (
    f"http.userAgent=git/2.0 ({USER_AGENT})",  # servers know git's clients by how this starts
    "http.lowSpeedLimit=1",  # bytes a second, or the connection has stalled
    "http.lowSpeedTime=120",
    "credential.helper=",  # a repository that has gone asks for a password
    "fetch.negotiationAlgorithm=noop",  # or the server takes it that we have the commit's files
    "maintenance.auto=false",
)
_FETCH = ("fetch", "--quiet", "--no-tags", "--filter=blob:none", "origin")


def fetch_together(files: Sequence[Remote], folder: Path) -> None:
    """Save the files that `folder` lacks, if they are many. Any that git cannot get are left."""
    missing = [file for file in files if not (folder / file.name).exists()]
    if len(missing) <= FEW_FILES:
        return
    clone = folder / "clone"
    shutil.rmtree(clone, ignore_errors=True)  # a killed run leaves it locked
    clone.mkdir(parents=True)
    try:
        _copy_out(missing, clone, folder)
    except Failed as error:
        note(f"The files will come one by one, which may meet a rate limit, because {error}.")
    finally:
        shutil.rmtree(clone, ignore_errors=True)


def _copy_out(files: Sequence[Remote], clone: Path, folder: Path) -> None:
    """Fetch the commit without its files, then ours by their hashes, which git checks."""
    repository, _ = github.place_of(files[0])
    commit = github.COMMITS[repository]
    _git(clone, "init", "--bare")
    _git(clone, "remote", "add", "origin", f"{github.GIT_SERVER}/{repository}.git")
    keep_trying(partial(_git, clone, *_FETCH, "--depth=1", commit), repository)
    listing = _git(clone, "ls-tree", "-r", "-z", commit).decode(errors="replace")
    hashes = {path: blob for blob, path in re.findall(r"blob (\w+)\t([^\0]+)", listing)}

    parts = batches(len(files), FILES_AT_ONCE)
    for batch in progress(parts, repository, "part"):
        wanted = {files[k].name: hashes[github.place_of(files[k])[1]] for k in batch}
        lines = "".join(f"{blob}\n" for blob in wanted.values())
        keep_trying(partial(_git, clone, *_FETCH, "--stdin", stdin=lines), repository)
        for name, blob in wanted.items():
            with atomic(folder / name) as scratch:
                # A checkout would change line ends, if the user's git is set to.
                scratch.write_bytes(_git(clone, "cat-file", "blob", blob))


def _git(clone: Path, *arguments: str, stdin: str = "") -> bytes:
    command = ["git", f"--git-dir={clone}"]
    for setting in _SETTINGS:
        command += ["-c", setting]
    environment = os.environ | {"GIT_TERMINAL_PROMPT": "0", "GIT_ASKPASS": "", "LC_ALL": "C"}
    try:
        done = subprocess.run(
            [*command, *arguments], input=stdin.encode(), capture_output=True, env=environment
        )
    except FileNotFoundError:
        raise Refused("git is not installed") from None
    if not done.returncode:
        return done.stdout
    said = done.stderr.decode(errors="replace").strip()
    if re.search(r"(error:|HTTP) 429", said):
        raise Busy("the server answered 429")
    first_line = said.partition("\n")[0]
    raise Failed(f"git said {first_line!r}")
