"""The three recipes of docs/paper.md, word for word, on small stand-ins from a loopback server."""

import hashlib
import json
import re
import shlex
import shutil
import subprocess
from dataclasses import replace
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from dem_forms import M_PER_DEG, picture
from helpers import ROOT, run, write_raster
from PIL import Image
from pinned import SCRIPT_OF
from zenodo_files import write_data_set, write_keras_file

import get_unique_craters
import run_input_data_gen
import run_model_training
from get_unique_craters import Extraction
from input_data_gen import Generation
from model_train import Training
from utils.data import download_zenodo as zenodo
from utils.data.dem_synthetic import heights_m, random_craters
from utils.data.download_products import PRODUCTS
from utils.geometry import Region
from utils.network.model_folder import PAPER_MODEL, read_model
from utils.network.prediction import Predictor
from utils.paper import recipe as recipe_of_the_paper
from utils.paper.image_sets_opening import open_image_set
from utils.paper.scores import Score
from utils.paper.table1 import SplitScores, table1_rows
from utils.runs.command_line import parse_settings
from utils.runs.recipes import settings_record

pytestmark = pytest.mark.usefixtures("eagerly")
MOON = Region(-180, 180, -60, 60)
KNOWN = random_craters(MOON, 600, (60, 120), seed=3)
# Only sizes are changed, so that the recipes take seconds.
SMALL = {
    "run_input_data_gen.py": "--train-images 8 --validation-images 4 --test-images 4",
    "run_model_training.py": "--filters 2 --epochs 1",
}


def recipe(title):
    page = (ROOT / "docs/paper.md").read_text()
    block = re.search(f"### {title}\n.*?```sh\n(.*?)```", page, re.DOTALL)[1]
    if block.startswith("make"):
        dry_run = [*block.split("\n")[0].split("#")[0].split(), "-s", "-n", "-o", "install"]
        block = subprocess.check_output(dry_run, cwd=ROOT, text=True)
    return [shlex.split(line)[1:] for line in block.replace("\\\n", "").splitlines()]


@pytest.fixture(scope="module")
def world():
    lon, lat = np.arange(-180, 180, 0.25) + 0.125, np.arange(60, -60, -0.25) - 0.125
    return heights_m(*np.meshgrid(lon, lat), KNOWN)


@pytest.fixture
def follow(server, tmp_path, monkeypatch):
    """Return a function that publishes a folder as Zenodo's record, and follows a recipe."""
    monkeypatch.delenv("RIMFINDER_DATA", raising=False)
    catalogues = PRODUCTS["moon-catalogues"]
    unchecked = [replace(file, size_bytes=None, checksum=None) for file in catalogues.files]
    monkeypatch.setitem(PRODUCTS, "moon-catalogues", replace(catalogues, files=unchecked))
    for name, product in PRODUCTS.items():
        if product.on_zenodo:  # or the recipes would ask for 20 GB of disk
            monkeypatch.setitem(PRODUCTS, name, replace(product, about_mb=1))

    def follow(title, published):
        server.files = {path.name: path.read_bytes() for path in published.iterdir()}
        listed = [
            {"key": name, "size": len(body), "checksum": f"md5:{hashlib.md5(body).hexdigest()}"}
            for name, body in server.files.items()
        ]
        server.files[zenodo.RECORD.name] = json.dumps({"files": listed}).encode()
        head = KNOWN[::2].to_csv(index=False, header=["Lon", "Lat", "Diam_km"], lineterminator="\r")
        lroc = KNOWN[1::2].to_csv(index=False, header=["Long", "Lat", "Diameter (km)"])
        server.files |= {"HeadCraters.csv": head.encode(), "LROCCraters.csv": lroc.encode()}
        more = SMALL | {"download_data.py": f"--mirror {server.url}"}
        outputs = []
        for script, *arguments in recipe(title):
            result = run(script, *arguments, *more.get(script, "").split(), cwd=tmp_path)
            assert result.returncode == 0, result.stderr
            outputs.append(result.stdout)
        return outputs

    return follow


@pytest.fixture
def published(tmp_path):
    (tmp_path / "published").mkdir()
    return tmp_path / "published"


def test_the_preset_holds_the_papers_figures():
    images, model, catalogue = (
        script.SETTINGS | script.PRESETS["paper"]
        for script in (run_input_data_gen, run_model_training, get_unique_craters)
    )
    km_per_px = M_PER_DEG / 1000 * 360 / 92160
    crops_px = images["min_crop_km"] / km_per_px, images["max_crop_km"] / km_per_px
    assert crops_px == pytest.approx((500, 6500), abs=0.05)
    assert (images["image_px"], images["bits"], images["train_images"]) == (256, 8, 30_000)
    names = ("filters", "l2", "learning_rate", "dropout", "epochs", "batch_size")
    assert [model[name] for name in names] == [112, 1e-5, 1e-4, 0.15, 4, 8]
    assert (catalogue["coordinates"], catalogue["min_diameter_km"]) == ("first-order", 0)
    assert (images["resampling"], model["last_layer_start"]) == ("nearest", "he_normal")
    names = ("circle_position", "keep_duplicate", "scoring")
    assert [catalogue[name] for name in names] == ["index", "first", "deepmoon"]


@pytest.mark.parametrize("kind", [Generation, Training, Extraction])
def test_no_edit_at_the_top_of_a_script_reaches_the_preset(kind, capsys):
    script = import_module(SCRIPT_OF[kind.__name__])
    of_the_machine = {"tf32", "xla"}
    assert set(settings_record(kind())) - of_the_machine <= set(script.PRESETS["paper"])
    edited = script.SETTINGS | {"out": "mine", "mixed_precision": "float16", "seed": 9}
    edited = {name: edited[name] for name in script.SETTINGS}
    parsed = parse_settings(kind, edited, script.PRESETS, ["--preset", "paper"])
    assert parsed == kind(**script.PRESETS["paper"])
    assert "departs" not in "".join(capsys.readouterr())


@pytest.mark.parametrize(("ours", "word"), [(88.5, "yes"), (88.4, "no, lower"), (96, "no, higher")])
def test_table_1_says_whether_a_row_agrees(ours, word):
    score = Score(ours / 100, 0.56, 0.56, 0.42, pd.DataFrame({"radius_error": [0.1]}))
    rows = table1_rows({"test": SplitScores(pd.DataFrame(), score, score, "deepmoon")})
    agrees = rows[rows.stage == "Post-processed"].set_index("metric").agrees
    assert agrees[["recall", "precision", "radius_error"]].tolist() == [word, "yes", "no, higher"]
    assert agrees.strict_recall == agrees.lon_error == ""


def test_the_check_of_a_machine_passes_and_can_fail(monkeypatch):
    monkeypatch.setitem(recipe_of_the_paper.TRAINING, "filters", 1)
    monkeypatch.setitem(recipe_of_the_paper.TRAINING, "depth", 1)
    result = run("check_machine.py")
    assert result.returncode == 0, result.stderr
    assert re.search("(?s)on the CPU.*known answer is right.*will take about", result.stdout)
    monkeypatch.setattr(Predictor, "forward", lambda _, inputs: 0 * inputs)
    assert "found 0% of" in run("check_machine.py").stderr.splitlines()[-1]


def test_table_1_from_the_authors_model_and_images(follow, published, land, tmp_path):
    crops = ["--min-crop-km", 100, "--max-crop-km", 120, "--train-images", 0]
    crops += ["--validation-images", 3, "--validation-region", *land["validation_region"]]
    crops += ["--test-images", 3, "--test-region", *land["test_region"]]
    sources = ["--dem", land["dem"], "--catalogues", *land["catalogues"]]
    run("run_input_data_gen.py", *sources, *crops, "--out", tmp_path / "ours")
    write_data_set(tmp_path / "ours/validation_images.hdf5", published, "dev", 3)
    write_data_set(tmp_path / "ours/test_images.hdf5", published, "test", 3)
    write_keras_file(published / "model_keras2.h5", read_model(PAPER_MODEL), 2)
    follow("Table 1 from the authors' model and images", published)
    table = (tmp_path / "outputs/authors/table1.md").read_text()
    recalls = [line.split("|") for line in table.splitlines() if re.match(r"\| Recall +\|", line)]
    assert [float(cells[5]) > 70 for cells in recalls] == [True, True]


def test_the_whole_paper_from_its_dem(follow, published, world, tmp_path):
    Image.fromarray(picture(world, "uint8")).save(published / "LunarLROLrocKaguya_118mperpix.png")
    *_, training, _, _ = follow("The whole paper from its DEM", published)
    assert "departs from the paper: --filters 2, in place of 112; --epochs 1, in" in training
    results = tmp_path / "outputs/paper_recipe"
    table = (results / "results/table1.md").read_text()
    assert "3,357 parameters, from 4 validation images" in table
    assert "no, lower" in table
    assert (results / "results/comparison.png").exists()
    # The figures are of stage 3's own detections, which are not made again.
    assert len(list(results.glob("*/cache/*/000000.npz"))) == 2

    # The USGS's GeoTIFF is in metres, and must give the same images.
    edges_m = tuple(M_PER_DEG * np.array(MOON.edges))
    layout = dict(crs="IAU_2015:30110", scale=0.5, nodata=-32768)
    usgs = write_raster(tmp_path / "usgs.tif", (2 * world).astype("int16"), edges_m, **layout)
    sizes = SMALL["run_input_data_gen.py"].split()
    run(
        "run_input_data_gen.py",
        "--preset",
        "paper",
        *sizes,
        "--dem",
        usgs,
        "--out",
        "usgs",
        cwd=tmp_path,
    )
    with (
        open_image_set(results / "images/train_images.hdf5") as from_png,
        open_image_set(tmp_path / "usgs/train_images.hdf5") as from_tiff,
    ):
        assert np.corrcoef(from_png.images[:].ravel(), from_tiff.images[:].ravel())[0, 1] > 0.98
        np.testing.assert_array_equal(from_png.masks, from_tiff.masks)
        assert from_png.masks[:].any()


def test_our_catalogue_beside_the_authors(follow, published, tmp_path):
    (tmp_path / "catalogues").mkdir()
    for name in ("moon_survey.csv", "moon_survey.json"):
        shutil.copy(ROOT / "catalogues" / name, tmp_path / "catalogues")
    ours = pd.read_csv(ROOT / "catalogues/moon_survey.csv").query("lon > 60 and diameter_km > 30")
    radii = ours[["lon", "lat", "diameter_km"]].to_numpy() * [1, 1, 0.5]
    np.save(published / "post-processed_test_craters.npy", radii)
    _, theirs_scored, _, one_against_the_other = follow(
        "Our catalogue beside the authors'", published
    )
    assert f"{len(ours):,} craters, against" in theirs_scored
    assert "The strict rule: recall 100.0%" in one_against_the_other
