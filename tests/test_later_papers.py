"""The edits that later papers made to the method, each in a copy of the code."""

import re
import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
import rasterio
from editing import EDITS, GUIDE, TINY, apply, replace, succeed
from forking import run_forked
from helpers import ROOT, flags, run, write_raster
from PIL import Image

from get_unique_craters import Extraction, extract
from input_data_gen import Generation, generate
from model_train import Training, train
from reproduce_paper import Reproduction, reproduce
from utils import InputError, find_craters
from utils.network.model_folder import PAPER_MODEL, read_model
from utils.paper.image_sets_opening import open_image_set

pytestmark = pytest.mark.usefixtures("eagerly")
SMALL = dict(filters=2, depth=1, epochs=1, learning_rate=0.01)


def test_a_second_raster_is_projected_like_the_dem_and_reaches_every_stage(land, tmp_path):
    """It is the DEM upside down, with half as many pixels, and covers only the north."""
    with rasterio.open(land["dem"]) as dem:
        north = -dem.read(1)[:96].astype("f4").reshape(48, 2, 288, 2).mean(axis=(1, 3))
    other = write_raster(tmp_path / "other.tif", north, (0, 12, 0, 2))
    few = dict(train_images=16, validation_images=3, test_images=3, more_rasters=[other])
    generate(Generation(**land | few, out=tmp_path / "images"))
    with open_image_set(tmp_path / "images/train_images.hdf5") as images:
        for index in range(len(images)):
            heights, second = np.moveaxis(images.rasters(index), 2, 0)
            box = images.view(index).clip
            if box.south > 0:
                both = np.isfinite(heights + second)
                assert np.corrcoef(heights[both], second[both])[0, 1] < -0.95
            assert np.isnan(second).all() == (box.north < 0)
    model = train(Training(**SMALL, images=tmp_path / "images", out=tmp_path / "model"))
    assert read_model(model).weights[0].shape == (3, 3, 2, 2)
    extract(Extraction(images=tmp_path / "images", model=model, out=tmp_path / "catalogue"))
    reproduce(Reproduction(parts=["sample"], run=tmp_path, dem=land["dem"], out=tmp_path / "r"))
    assert Image.open(tmp_path / "r/sample.png").width > 2000  # it has a fifth panel
    survey = run("find_craters.py", land["dem"], "--model", model, "--out", tmp_path / "s")
    assert survey.returncode == 1
    assert "more rasters beside the DEM" in survey.stderr.splitlines()[-1]
    with pytest.raises(InputError, match=r"learned from 1 raster,"):
        extract(Extraction(images=tmp_path / "images", model=PAPER_MODEL, out=tmp_path / "c"))


def test_the_guides_mosaic_of_photographs_lies_on_the_dem(data, tmp_path, monkeypatch):
    """The sun is in the east or the west, so brightness follows the slope along each row."""
    tiles = pd.read_csv(data("images/wac/train/bounds.csv"))[:1]
    folder = tmp_path / "data/images/wac/train"
    folder.mkdir(parents=True)
    tiles.to_csv(folder / "bounds.csv", index=False)
    name, *edges = tiles.iloc[0]
    (folder / name).symlink_to(data(f"images/wac/train/{name}"))
    (script,) = re.findall(r"```python\n(.*?)```", GUIDE.split("## More rasters")[1], re.S)[:1]
    monkeypatch.chdir(tmp_path)
    exec(script, {})
    sizes = dict(train_images=4, validation_images=0, test_images=0, image_px=64)
    ground = dict(catalogues=[], train_region=edges, min_crop_km=30, max_crop_km=40, data=data("."))
    path = generate(Generation(**sizes, **ground, more_rasters=["wac.tif"]))["train"]
    with open_image_set(path) as images:
        heights, brightness = np.moveaxis(images.rasters(0)[4:-4, 4:-4], 2, 0)
    slopes = np.gradient(heights, axis=1)
    fits = [
        np.corrcoef(np.roll(slopes, px, (0, 1)).ravel(), brightness.ravel())[0, 1]
        for px in range(-3, 4)
    ]
    assert abs(fits[3]) == np.abs(fits).max() > 0.4


def test_flips_reach_the_catalogue_and_the_searches(copy, images):
    options = flags(model=PAPER_MODEL, images=images, max_radius_px=12, workers=1)
    searches = ["extraction_search", "merge_search", *options, "--extraction-search-images", 4]

    def results():
        succeed(copy, "get_unique_craters.py", *options, "--splits", "validation", "--overwrite")
        succeed(copy, "reproduce_paper.py", *searches, "--out", "search", "--overwrite")
        names = "outputs/catalogue/validation_craters", *(f"search/{x}" for x in searches[:2])
        return [(copy / f"{name}.csv").read_text() for name in names]

    plain = results()
    apply(EDITS["Flips at test time"], copy)
    assert all(before != after for before, after in zip(plain, results(), strict=True))


def test_a_layer_is_adapted_to_the_training_images(copy):
    apply(EDITS["An adapted layer"], copy)
    succeed(copy, "run_model_training.py", *TINY, "--overwrite")
    mean, variance, *_ = read_model(copy / "outputs/model").weights
    with open_image_set(copy / "outputs/images/train_images.hdf5") as images:
        pixels = 0.1 + 0.9 * (images.images[:] - 1.0) / 254
        pixels[images.images[:] == 0] = 0
    np.testing.assert_allclose([*mean, *variance], [pixels.mean(), pixels.var()], rtol=1e-3)


def test_soft_targets_are_stored_and_shown_though_the_empty_ones_have_another_type(copy, land):
    line = "    target = draw_rings(circles, settings.image_px)\n"
    blur = "    target = gaussian_filter(1.0 * target, 1) if len(circles) else target\n"
    replace(copy / "input_data_gen.py", line, line + blur)
    replace(copy / "input_data_gen.py", "\n__all__", "from scipy.ndimage import *\n__all__")
    replace(copy / "utils/paper/stage_1.py", "_IMAGES_IN_A_PART = 200", "_IMAGES_IN_A_PART = 1")
    few = land | dict(train_images=30, validation_images=0, test_images=0, max_crop_km=25)
    succeed(copy, "run_input_data_gen.py", *flags(**few, out="soft", workers=1))
    with h5py.File(generate(Generation(**few, out=copy / "hard"))["train"]) as file:
        hard = file["target_masks"][:].sum(axis=(1, 2))
    with h5py.File(copy / "soft/train_images.hdf5") as file:
        soft = file["target_masks"][:]
    assert 0 < (hard == 0).sum() < 30
    assert 0 < soft.max() < 1
    np.testing.assert_allclose(soft.sum(axis=(1, 2)), hard)
    colours = [np.asarray(Image.open(copy / x / "train_sheet.png"), int) for x in ("hard", "soft")]
    hard_tints, soft_tints = (np.unique(one[..., 0] - one[..., 2]) for one in colours)
    assert len(hard_tints) == 2 < 20 < len(soft_tints)


def test_a_wider_ring_template_gives_scikit_images_correlations(copy):
    replace(copy / "utils/paper/templates.py", "_HALF_WIDTH_PX = 1.4", "_HALF_WIDTH_PX = 3.5")
    (copy / "compare.py").write_text("""if True:
        import numpy as np
        from skimage.feature import match_template
        from utils.paper.templates import matching_rings, ring_template
        rims = np.random.default_rng(0).random((60, 70)) < 0.3
        x, y, _, ours = matching_rings(rims, range(9, 10), 0.0213).T
        theirs = match_template(1.0 * rims, 1.0 * ring_template(9).pixels, pad_input=True)
        assert len(ours) == (theirs > 0.0213).sum() > 100
        print(np.abs(ours - theirs[y.astype(int), x.astype(int)]).max())
    """)
    assert float(succeed(copy, "compare.py")) < 1e-9


def test_a_threshold_at_the_top_of_stage_3_reaches_the_scores_of_training(copy):
    replace(copy / "get_unique_craters.py", "binary_threshold=0.1,", "binary_threshold=0.3,")
    assert "trained already" in succeed(copy, "run_model_training.py", *TINY)
    run_forked(["run_model_training.py", *TINY, "--out", "again"], cwd=copy)  # not pinned
    assert read_model(copy / "again").record["training"]["scored_with"]["binary_threshold"] == 0.3


def test_tuned_thresholds_go_with_a_model_into_surveys_and_training(
    land, few_images, ring_model, tmp_path, capsys
):
    model = shutil.copytree(ring_model, tmp_path / "model")
    ground = dict(model=model, region=(8, 10, -1, 1), max_diameter_km=20)
    further = dict(filters=8, depth=2, dropout=0, epochs=1, learning_rate=1e-9, start_from=model)

    def recall_in_training(name):
        folder = train(Training(**further, images=few_images, out=tmp_path / name))
        return read_model(folder).record["training"]["history"]["validation"][-1]["recall"]

    assert len(find_craters(land["dem"], **ground, out=tmp_path / "survey"))
    assert recall_in_training("before") > 0
    tuning = dict(images=few_images, model=model, splits=["validation"], binary_threshold=0.999)
    extract(Extraction(**tuning, out=tmp_path / "catalogue"))
    assert "in place of binary_threshold = 0.1" in "".join(capsys.readouterr())
    assert recall_in_training("after") == 0
    with pytest.raises(InputError, match="matching = "):
        find_craters(land["dem"], **ground, out=tmp_path / "survey")
    assert find_craters(land["dem"], **ground).empty


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ("", None),
        ("--bounds -180 180 -90 90", "lie in hollows"),
        ("--train-region -180 -60 -60 60", "lies beyond the catalogues' craters"),
    ],
)
def test_the_recipe_for_mars_and_its_warnings(change, warning, data, tmp_path):
    page = (ROOT / "docs/paper.md").read_text().split("## Another body")[1]
    recipe = re.search(r"python run_input_data_gen.py (.*?[^\\])\n", page, re.S)[1]
    few = flags(train_images=2, validation_images=1, test_images=0, data=data("."))
    data("mars_dem_8bit.jpg"), data("RobbinsMarsCraters.csv")
    words = [*recipe.replace("\\\n", "").split(), *few, *change.split()]
    result = run("run_input_data_gen.py", *words, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    warnings = re.findall("Warning: .*", result.stdout)
    assert all(warning and warning in one for one in warnings)
    assert bool(warnings) == bool(warning)
