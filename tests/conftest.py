import fcntl
import os
import shutil
import time
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace

import pytest
import rasterio
from dem_forms import EDGES, real_heights
from editing import TINY, succeed
from helpers import ROOT, flags, made_up_heights, require, without_graphs, write_raster
from hypothesis import settings
from loopback import serving
from made_up_cases import write_cases
from made_up_maps import write_maps
from pages import page, tab  # noqa: F401
from pinned import pin
from stand_in import write_stand_in
from warm_craterstats import warm_craterstats

from input_data_gen import Generation, generate
from model_train import Training, train
from utils.data import download_transfer as retrying
from utils.data import download_transfer as transfer
from utils.data.dem_synthetic import random_craters, write_synthetic_dem
from utils.geometry import Region
from utils.runs.machine import collect_garbage_rarely

os.environ["CUDA_VISIBLE_DEVICES"] = ""  # the tests expect a CPU; `make check` tries the GPU
pin()
collect_garbage_rarely()
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


DATA = Path(os.environ.get("RIMFINDER_DATA", ROOT / "data")).resolve()
# The maintainers keep files that have no public source, with cases/ beside their data folder.
HAS_UNPUBLISHED = (DATA.parent / "cases").is_dir()


@pytest.fixture(scope="session", autouse=True)
def one_core():
    """Workers start only where a test asks for them. Set any earlier, this would limit pytest."""
    os.environ.setdefault("PYTHON_CPU_COUNT", "1")


def pytest_collection_modifyitems(items):
    """The slowest files start first, so that no core is left alone with one at the end."""
    slowest = """later_papers changing reproduction survey photograph_model workers devices stages
        interruptions completeness install backends scale recipes"""
    rank = {f"test_{name}": number for number, name in enumerate(slowest.split())}
    items.sort(key=lambda item: rank.get(item.path.stem, len(rank)))


@pytest.fixture
def eagerly():
    """For trainings of a few updates, whose graphs would take far longer to build than to run."""
    with without_graphs():
        yield


@pytest.fixture(scope="session")
def data():
    """Return a function from the name of a real data file to its path."""
    if not DATA.is_dir():
        pytest.skip("there is no data folder: run `make data`, or set RIMFINDER_DATA")

    def locate(name):
        require((DATA / name).exists(), f"{name} is not in the data folder: run `make data`")
        return DATA / name

    return locate


@pytest.fixture(scope="session")
def unpublished():
    """Return a function from the name of a file that cannot be downloaded to its path."""
    if not HAS_UNPUBLISHED:
        pytest.skip("this needs a file that has no public source (docs/development.md)")

    def locate(name):
        require((DATA.parent / name).exists(), f"{name} is not in {DATA.parent}")
        return DATA.parent / name

    return locate


@pytest.fixture(scope="session")
def cases(tmp_path_factory):
    """The folder of small files that users have had trouble with, or of made-up stand-ins."""
    if HAS_UNPUBLISHED:
        return DATA.parent / "cases"
    return write_cases(tmp_path_factory.mktemp("cases"))


@pytest.fixture(scope="session")
def map_cases(tmp_path_factory):
    """The same for geological maps, finished counts and odd DEMs."""
    if HAS_UNPUBLISHED:
        return DATA.parent / "cases/maps"
    return write_maps(tmp_path_factory.mktemp("maps"))


@pytest.fixture(scope="session")
def real_counts(data):
    """The folder of crater counters' own files, from the samples of Craterstats."""
    return DATA.parent / "cases/counts" if HAS_UNPUBLISHED else data("craterstats_samples")


@pytest.fixture(scope="session")
def land(tmp_path_factory):
    """Stage 1's settings for a small synthetic world."""
    folder, region = tmp_path_factory.mktemp("land"), Region(0, 12, -2, 2)
    known = random_craters(region, 110, (6, 25), seed=1)
    write_synthetic_dem(folder / "dem.tif", region, known, px_per_deg=48)
    known.to_csv(folder / "craters.csv", index=False)
    return dict(
        dem=folder / "dem.tif",
        catalogues=(folder / "craters.csv",),
        train_region=(0, 4, -2, 2),
        validation_region=(4, 8, -2, 2),
        test_region=(8, 12, -2, 2),
        train_images=400,
        validation_images=16,
        test_images=240,
        image_px=48,
        min_crop_km=25,
        max_crop_km=60,
    )


@pytest.fixture(scope="session")
def images(land, tmp_path_factory):
    folder = tmp_path_factory.mktemp("images")
    generate(Generation(**land, out=folder))
    return folder


@pytest.fixture(scope="session")
def few_images(land, tmp_path_factory):
    """Enough for three updates in each epoch."""
    folder = tmp_path_factory.mktemp("few")
    few = dict(train_images=24, validation_images=2, test_images=0)
    generate(Generation(**land | few, out=folder))
    return folder


@pytest.fixture(scope="session")
def ring_model(images, tmp_path_factory):
    """A tiny network of the paper's kind that has really learned the synthetic craters."""
    shape = dict(filters=8, depth=2, dropout=0, max_shift_px=2)
    pace = dict(epochs=5, learning_rate=0.005, schedule="cosine")
    # pytest's workers have folders side by side, and the first to ask trains it for all.
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "ring_model"
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "model.json").exists():
            train(Training(images=images, out=folder, **shape, **pace))
    return folder


@pytest.fixture(scope="module")
def on_path():
    """Put Craterstats on the PATH."""
    python = require(os.environ.get("CRATERSTATS_PYTHON"), "CRATERSTATS_PYTHON is not set")
    with warm_craterstats(python):
        yield


@pytest.fixture
def server(monkeypatch):
    """A web server on this machine, and a downloader that does not wait for it."""
    monkeypatch.setattr(transfer, "TIMEOUT_S", 0.5)
    monkeypatch.setattr(retrying, "FIRST_WAIT_S", 0)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving() as server:
        monkeypatch.setenv("https_proxy", server.url)  # so that no real address can be reached
        yield server


@pytest.fixture
def waits_s(server, monkeypatch):
    """The pauses that the downloader would have made."""
    waits_s = []
    monkeypatch.setattr(retrying, "FIRST_WAIT_S", 1)
    monkeypatch.setattr(retrying, "time", SimpleNamespace(sleep=waits_s.append, time=time.time))
    return waits_s


@pytest.fixture(scope="session")
def terrain():
    """Return a function from edges to heights in metres: the Moon's if we have them."""
    if (DATA / "moon_gld100_64ppd.tif").exists():
        return partial(real_heights, DATA.joinpath)
    return cache(made_up_heights)


@pytest.fixture(scope="session")
def heights(terrain):
    return terrain(EDGES)


@pytest.fixture(scope="session")
def stand_in(tmp_path_factory):
    """The folder of a model for every survey that does not test the shipped one's quality."""
    return write_stand_in(tmp_path_factory.mktemp("stand_in"))


@pytest.fixture(scope="session")
def sharp(data):
    """Lunar highlands in metres. Averaging over 4 × 4 px makes them as sharp as their pixels."""
    with rasterio.open(data("moon_gld100_64ppd.tif")) as raster:
        heights = raster.read(1, window=raster.window(-12, -50, 28, -10)) * 8.0
    return heights.reshape(640, 4, 640, 4).mean(axis=(1, 3)).astype("f4")


@pytest.fixture(scope="session")
def near_side(data, tmp_path_factory):
    """A part of GLD100, which opens far faster than the whole."""
    edges = (-4, 24, -56, -2)
    path = tmp_path_factory.mktemp("near_side") / "dem.tif"
    return write_raster(path, real_heights(data, edges), edges, unit="m", tiled=True)


@pytest.fixture(scope="session")
def small_terrain(land):
    return flags(**land | dict(train_images=16, validation_images=2, test_images=0))


@pytest.fixture(scope="session")
def first_run(small_terrain, tmp_path_factory):
    """A copy of the code, in which stages 1 and 2 have run."""
    folder = tmp_path_factory.mktemp("first")
    shutil.copytree(ROOT / "utils", folder / "utils")
    (folder / "tests/fixtures").mkdir(parents=True)
    for path in [
        *ROOT.glob("*.py"),
        ROOT / "tests/pinned.py",
        ROOT / "tests/fixtures/settings.json",
    ]:
        shutil.copy(path, folder / path.relative_to(ROOT))
    succeed(folder, "run_input_data_gen.py", *small_terrain)
    succeed(folder, "run_model_training.py", *TINY)
    return folder


@pytest.fixture
def copy(first_run, tmp_path):
    return shutil.copytree(first_run, tmp_path / "copy")
