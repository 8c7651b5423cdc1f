"""What several test files share."""

import json
import os
import re
import runpy
import subprocess
import sys
import time
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from unittest import mock

import forking
import h5py
import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import rasterio
import shapely
from rasterio.transform import from_bounds

from utils.data.dem_synthetic import heights_m, random_craters
from utils.geometry import Region
from utils.network.backend import backend
from utils.paper.scores import STRICT_RULE, match_craters

ROOT = Path(__file__).parent.parent
MOON_KM = 1737.4
MOON = "IAU_2015:30100"


def require(found, reason):
    """Skip a test that lacks something, except in CI, where every test must run."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return found


@contextmanager
def without_graphs():
    config = backend().tf.config
    config.run_functions_eagerly(True)
    try:
        yield
    finally:
        config.run_functions_eagerly(False)


def command(script, *arguments):
    return [sys.executable, str(ROOT / "tests/pinned.py"), str(ROOT / script), *map(str, arguments)]


def run(script, *arguments, cwd="."):
    """Run a script as its command would, but in this process, where the libraries are loaded."""
    argv, stdout, stderr, code = command(script, *arguments)[2:], StringIO(), StringIO(), 0
    with (
        chdir(cwd),
        mock.patch("sys.argv", argv),
        mock.patch("utils.notes._in_script", False),
        redirect_stdout(stdout),
        redirect_stderr(stderr),
    ):
        try:
            runpy.run_path(argv[0], run_name="__main__")
        except SystemExit as stop:
            code = stop.code or 0
    if isinstance(code, str):
        code = stderr.write(f"{code}\n") and 1
    return subprocess.CompletedProcess(argv, code, stdout.getvalue(), stderr.getvalue())


def assert_refused(result, *words):
    assert result.returncode != 0
    assert len(result.stderr.strip().splitlines()) == 1, result.stderr
    for word in words:
        assert word in result.stderr


def kill_when(condition, script, *arguments):
    """Start a script, and kill it without warning as soon as `condition()` holds."""
    process = forking.start(command(script, *arguments)[1:])
    while not condition():
        assert process.is_alive(), "it ended before it could be killed"
        time.sleep(0.005)
    process.kill()
    process.join()


def flags(**settings):
    words = []
    for name, value in settings.items():
        words += [f"--{name.replace('_', '-')}", *(value if isinstance(value, tuple) else [value])]
    return words


def write_raster(
    path, values, edges=None, *, driver="GTiff", scale=1, offset=0, unit="", **profile
):
    """`edges` is W E S N in the units of the CRS, which is the Moon's degrees by default."""
    bands = values.reshape(-1, *values.shape[-2:])
    count, height, width = bands.shape
    if edges:
        west, east, south, north = edges
        profile = {
            "crs": MOON,
            "transform": from_bounds(west, south, east, north, width, height),
            **profile,
        }
    with rasterio.open(
        path, "w", driver, width, height, count, dtype=values.dtype, **profile
    ) as raster:
        raster.write(bands)
        if (scale, offset) != (1, 0):
            raster.scales, raster.offsets = [scale], [offset]
        if unit:
            raster.units = [unit]
    return path


def made_up_heights(edges):
    """Return cratered ground in the form of GLD100: 64 px a degree, in steps of 8 m."""
    region = Region(*edges)
    count = round(region.area_km2(MOON_KM) / 300)
    known = random_craters(region, count, (5, 50), seed=2)
    lon = np.arange(region.west, region.east, 1 / 64) + 1 / 128
    lat = np.arange(region.north, region.south, -1 / 64) - 1 / 128
    return 8 * np.rint(heights_m(*np.meshgrid(lon, lat), known) / 8).astype("int16")


def craters(*rows):
    return pd.DataFrame(
        np.reshape(rows, (-1, 3)).astype(float), columns=["lon", "lat", "diameter_km"]
    )


def share_found(wanted, among, radius_km=MOON_KM):
    """Return the share of `wanted` that is also in `among`, by the strict rule."""
    return len(match_craters(among, wanted, radius_km, STRICT_RULE)[0]) / len(wanted)


def assert_same_images(folder, expected):
    for path in expected.glob("*.hdf5"):
        with h5py.File(path) as theirs, h5py.File(folder / path.name) as ours:
            for name in theirs:
                np.testing.assert_array_equal(ours[name], theirs[name])


def write_units(path, units, crs=MOON):
    shapes, names = shapely.to_wkb([*units.values()]), np.array([*units], object)
    path.unlink(missing_ok=True)
    kind = "Polygon" if path.suffix == ".shp" else "Unknown"
    pyogrio.raw.write(path, shapes, [names], ["name"], geometry_type=kind, crs=crs)
    return path


def changes_from(expected, found, radius_km=MOON_KM):
    """Return how each crater that both list has changed: in each column, and `relative_size`."""
    ours, theirs = match_craters(found, expected, radius_km, STRICT_RULE)
    after = found.iloc[ours].reset_index(drop=True)
    before = expected.iloc[theirs].reset_index(drop=True)
    return (after - before).assign(relative_size=after.diameter_km / before.diameter_km - 1)


def box(west, east, south, north):
    return shapely.box(west, south, east, north)


def page_data(folder):
    return json.loads(re.search(r'json">(.*)</script>', (folder / "counts.html").read_text())[1])
