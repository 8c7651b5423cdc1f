"""Compare Keras's backends on this machine: python -m benchmarks.backends"""

import os
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from utils.paper.scores import STRICT_RULE, match_craters
from utils.runs.command_line import run_script
from utils.runs.files import markdown_table
from utils.runs.settings import DEFAULT_DEM, Data, Edges, Words, locate

from .common import MOON_KM, ROOT, check, cost_of

_SMALL_REGION = (0, 3, -43, -40)
_LEAST_SHARED = 0.99
_TIME_TRAINING = """
import numpy
from model_train import Training, unet_for
from utils.network.training_speed import measure_speed
for filters in (16, 112):
    settings = Training(filters=filters)
    build = lambda: unet_for(settings, numpy.zeros((1, 16, 16, 1)))
    speed = measure_speed(build, settings, 256)
    print(speed.training_s)
"""


class _Backends(Data):
    """Run the same surveys and updates on each backend, and compare their costs and craters."""

    pythons: Words = ()
    """BACKEND=PYTHON for each backend, as in jax=env/bin/python; by default each backend that this
    Python has"""
    region: Edges = (0, 20, -20, 0)
    """W E S N of the survey"""


def _measure(python: str, dem: Path, region: Edges, out: Path) -> list[float]:
    def survey(name: str, edges: Edges) -> tuple[float, ...]:
        arguments = dem, "--region", *edges, "--workers", 1, "--out", out / name
        return cost_of(ROOT / "find_craters.py", *arguments, python=python)

    survey("compiling", _SMALL_REGION)  # Numba keeps what it compiles
    small_s, *_ = survey("small", _SMALL_REGION)
    survey_s, peak_gb, _ = survey("survey", region)
    timings = subprocess.check_output([python, "-c", _TIME_TRAINING], cwd=ROOT)
    return [small_s, survey_s, peak_gb, *map(float, timings.split())]


def _report(settings: _Backends) -> None:
    installed = {name: sys.executable for name in ("tensorflow", "jax", "torch") if find_spec(name)}
    pythons = dict(word.split("=", 1) for word in settings.pythons) or installed
    dem, figures, catalogues = locate(DEFAULT_DEM, settings.data), {}, {}
    with tempfile.TemporaryDirectory() as scratch:
        for backend, python in pythons.items():
            os.environ["KERAS_BACKEND"] = backend
            figures[backend] = _measure(python, dem, settings.region, Path(scratch, backend))
            catalogues[backend] = pd.read_csv(Path(scratch, backend, "survey/craters.csv"))
    labels = [
        *("a first small survey, CPU s", "the survey, CPU s", "its peak memory, GB"),
        *(f"training {name} network, s an image" for name in ("the narrow", "the paper's")),
    ]
    table = pd.DataFrame(figures, labels)
    ratios = table.div(table.iloc[:, 0], axis=0)
    cells = table.map("{:.3g}".format) + ratios.map(" ({:.2f})".format)
    print(markdown_table([["", *cells], *cells.itertuples()]))
    (first_name, first), *others = catalogues.items()
    for name, craters in others:
        pairs = len(match_craters(craters, first, MOON_KM, STRICT_RULE)[0])
        claim = f"{pairs:,} pairs among {name}'s {len(craters):,} and {first_name}'s {len(first):,}"
        print(check(pairs >= _LEAST_SHARED * max(len(craters), len(first)), claim))


if __name__ == "__main__":
    run_script(_report, _Backends)
