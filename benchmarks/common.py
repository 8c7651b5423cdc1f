"""What the benchmarks share."""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
import shapely

from utils import InputError
from utils.data.dem_synthetic import random_craters
from utils.geometry import BODY_RADII_KM, Region, travel

T = TypeVar("T")
MOON_KM = BODY_RADII_KM["moon"]
ROOT = Path(__file__).resolve().parent.parent
WHOLE_MOON = ROOT / "catalogues/moon_survey.csv"


class Cost(NamedTuple):
    cpu_s: float  # with that of its workers
    peak_gb: float  # of its largest process
    wall_s: float


def one_thread() -> None:
    """Call before TensorFlow and Cartopy load: idle threads spin, which would count as CPU time."""
    os.environ.update(
        OMP_NUM_THREADS="1",
        TF_NUM_INTRAOP_THREADS="1",
        TF_NUM_INTEROP_THREADS="1",
        CUDA_VISIBLE_DEVICES="",
    )


def timed(action: Callable[[], T]) -> tuple[T, float]:
    """Return the result, and the CPU seconds of all this process's threads."""
    start_s = time.process_time()
    return action(), time.process_time() - start_s


def gigabytes(usage: resource.struct_rusage) -> float:
    """Return the peak memory."""
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def cost_of(script: Path, *arguments: object, python: str = sys.executable) -> Cost:
    command = [python, str(script), *map(str, arguments)]
    start_s = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"error: {script} failed: see above.")
    return Cost(usage.ru_utime + usage.ru_stime, gigabytes(usage), time.perf_counter() - start_s)


def check(passed: object, claim: str) -> str:
    if not passed:
        raise InputError(f"The ratio would mean nothing, as this check failed: {claim}.")
    return claim


def write_units(path: Path, units: Mapping[str, shapely.Geometry]) -> Path:
    features = [
        {"type": "Feature", "properties": {"name": unit}, "geometry": shape.__geo_interface__}
        for unit, shape in units.items()
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def detections(
    craters: int, count: int, region: Region, diameters_km: tuple[float, float]
) -> pd.DataFrame:
    """Return `count` sightings of made-up craters, with errors of a tenth of a radius."""
    rng = np.random.default_rng(0)
    rows = random_craters(region, craters, diameters_km, seed=0).to_numpy()
    lon, lat, diameter_km = rows[rng.permutation(count) % craters].T
    angle = rng.rayleigh(0.1, count) * diameter_km / 2 / MOON_KM
    lon, lat = travel(lon, lat, rng.uniform(0, 2 * np.pi, count), angle)
    sizes, confidence = diameter_km * rng.lognormal(0, 0.1, count), rng.uniform(0.5, 1, count)
    return pd.DataFrame({"lon": lon, "lat": lat, "diameter_km": sizes, "confidence": confidence})
