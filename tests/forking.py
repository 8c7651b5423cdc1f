"""Run a script in a new process, without waiting each time for TensorFlow to load.

A server loads the libraries once, and forks. It holds none of our code, so an edited copy works.
"""

import gc
import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

_ROOT = Path(__file__).resolve().parent.parent
_SERVER = multiprocessing.get_context("forkserver")
_SERVER.set_forkserver_preload(
    [
        *("numba", "numba.np.arraymath", "h5py", "pandas", "pyogrio", "pyproj", "rasterio"),
        *("scipy.ndimage", "scipy.signal", "scipy.spatial", "shapely", "pydantic.main"),
        *("matplotlib.figure", "matplotlib.backends.backend_agg", "keras", "tensorflow"),
    ]
)


def start(arguments, *, cwd=".", stdout=os.devnull, stderr=os.devnull, **environment):
    """`arguments` are what would follow `python`."""
    arguments = [str(word) for word in arguments]
    facts = arguments, Path(cwd).resolve(), stdout, stderr, {**os.environ, **environment}
    process = _SERVER.Process(target=_as_python_would, args=facts)
    process.start()
    return process


def run_forked(arguments, **options):
    with tempfile.TemporaryDirectory() as folder:
        stdout, stderr = Path(folder, "stdout"), Path(folder, "stderr")
        process = start(arguments, stdout=stdout, stderr=stderr, **options)
        process.join()
        texts = stdout.read_text(), stderr.read_text()
    return subprocess.CompletedProcess(arguments, process.exitcode, *texts)


def _as_python_would(arguments, cwd, stdout, stderr, environment):
    assert "utils" not in sys.modules
    gc.freeze()  # or each collection would walk through all of TensorFlow
    for number, path in ((1, stdout), (2, stderr)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), number)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    sys.modules["tensorflow"].config.run_functions_eagerly("WITHOUT_GRAPHS" in environment)
    script = Path(arguments[0]).resolve()
    libraries = [path for path in sys.path if Path(path) not in (_ROOT, _ROOT / "tests")]
    sys.path[:] = [str(script.parent), *libraries]
    sys.argv[:] = arguments
    runpy.run_path(str(script), run_name="__main__")
