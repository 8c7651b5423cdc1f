"""The real Craterstats, loaded once. Each start of it takes three seconds, and its work a tenth."""

import json
import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from utils.counting import dating

# Each command runs in a copy of the loaded process, so that none can affect the next.
SERVE = """
import io, json, os, sys
from craterstats.cli import main
for line in sys.stdin:
    folder, words = json.loads(line)
    if not os.fork():
        os.chdir(folder or ".")
        answers, sys.stdout = sys.stdout, io.StringIO()
        status = 1
        try:
            status = main(words) or 0
        finally:
            print(json.dumps([status, sys.stdout.getvalue()]), file=answers, flush=True)
            os._exit(0)  # without tearing down what the parent loaded
    os.wait()
"""


@contextmanager
def warm_craterstats(python):
    """Put it on the PATH. All but its plots skip its start."""
    folder, run = Path(python).absolute().parent, dating._run
    pipes = dict(stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    environment = os.environ | {"MPLBACKEND": "agg"}
    with (
        subprocess.Popen([python, "-c", SERVE], env=environment, **pipes) as server,
        pytest.MonkeyPatch.context() as patch,
    ):

        def run_warm(program, words, where, given=""):
            if Path(program) != folder / "craterstats" or "pdf" in words:
                return run(program, words, where, given)
            print(json.dumps([where, words]), file=server.stdin, flush=True)
            return subprocess.CompletedProcess(words, *json.loads(server.stdout.readline()), "")

        patch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
        patch.setattr(dating, "_run", run_warm)
        yield
