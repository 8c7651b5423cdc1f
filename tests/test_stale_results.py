"""No old result passes for a new one, and damage is mended. test_changing.py edits the code."""

import json
import shutil
from functools import partial

import h5py
import numpy as np
import pytest
import rasterio.shutil
import rimfinder
from helpers import write_raster

import get_unique_craters
from get_unique_craters import Extraction, extract
from input_data_gen import Generation, generate
from model_train import Training, train
from utils import InputError
from utils.network.backend import keras
from utils.network.model_folder import PAPER_MODEL, SHIPPED_MODEL, read_model
from utils.paper.image_sets_opening import open_image_set
from utils.paper.kind import PAPER_MATCHING, predictor_for
from utils.paper.stage_3_maps import circles_of_each_image
from utils.paper.templates import circles_from_rings
from utils.runs.output import OutputFolder

pytestmark = pytest.mark.usefixtures("eagerly")
TINY = dict(filters=2, depth=1, epochs=1)


def scaled(epoch, rate, factor):
    return factor * rate


def test_a_callback_always_counts_as_changed(few_images, tmp_path):
    def run(factor, **more):
        schedule = keras.callbacks.LearningRateScheduler(partial(scaled, factor=factor))
        settings = Training(**TINY, images=few_images, out=tmp_path, **more)
        return read_model(train(settings, [schedule])).weights[0]

    first = run(1)
    with pytest.raises(InputError, match="callbacks, which cannot be compared"):
        run(100)
    assert np.abs(run(100, overwrite=True) - first).max() > 0.01


def test_another_validation_set_is_noticed(land, few_images, tmp_path):
    images = shutil.copytree(few_images, tmp_path / "images")
    settings = Training(**TINY, images=images, out=tmp_path / "model")
    train(settings)
    others = dict(train_images=0, validation_images=2, test_images=0, seed=9, out=tmp_path / "new")
    shutil.copy(generate(Generation(**land | others))["validation"], images)
    with pytest.raises(InputError, match="other data as its validation set"):
        train(settings)


def test_a_change_under_a_mosaic_of_mosaics_is_noticed(land, tmp_path):
    with rasterio.open(land["dem"]) as raster:
        heights = raster.read(1)
    tile = write_raster(tmp_path / "tile.tif", heights, (0, 12, -2, 2))
    rasterio.shutil.copy(tile, tmp_path / "1.vrt", driver="VRT")
    for level, source in ((2, "1.vrt"), (3, "2.vrt")):
        text = (tmp_path / "1.vrt").read_text().replace("tile.tif", source)
        (tmp_path / f"{level}.vrt").write_text(text)
    few = dict(dem=tmp_path / "3.vrt", train_images=2, validation_images=0, test_images=0)
    settings = land | few | dict(out=tmp_path / "images")

    def first_image(**more):
        with h5py.File(generate(Generation(**settings, **more))["train"]) as file:
            return file["input_images"][0].astype(int)

    before = first_image()
    write_raster(tile, -heights, (0, 12, -2, 2))
    with pytest.raises(InputError, match="other data as its dem"):
        first_image()
    after = first_image(overwrite=True)
    assert np.abs(before + after - 256)[before > 0].max() <= 1


def cache_for(**values):
    return OutputFolder(Extraction(**values), [extract], {}).cache("work")


def test_only_the_short_list_of_settings_keeps_the_cache():
    assert cache_for() == cache_for(max_ratio=1, coordinates="first-order", workers=2)
    assert cache_for() != cache_for(binary_threshold=0.2)
    assert cache_for() != cache_for(mixed_precision="bfloat16")


def test_an_added_setting_counts_by_its_value_its_file_or_not_at_all(tmp_path, monkeypatch):
    monkeypatch.setitem(get_unique_craters.SETTINGS, "extra", 0)
    monkeypatch.setattr("utils.runs.output.source_text", lambda *_: b"settings.extra")
    assert cache_for(extra={"a": np.arange(2)}) == cache_for(extra={"a": [0, 1]}) != cache_for()
    assert cache_for(extra=np.mean) != cache_for(extra=np.mean)
    assert cache_for(extra="long " * 99) != cache_for(extra="")
    monkeypatch.chdir(tmp_path)
    file = tmp_path / "labels/north/a.csv"
    file.parent.mkdir(parents=True)
    for name in ("labels", file, ["north/a.csv"]):  # the last is in the data folder
        file.write_text("1")
        before = cache_for(extra=name, data="labels")
        assert cache_for(extra=name, data="labels") == before
        file.write_text("2")
        assert cache_for(extra=name, data="labels") != before


def test_two_sets_of_predictions_in_one_run_have_a_cache_each(few_images, tmp_path):
    out = OutputFolder(Extraction(out=tmp_path), [extract], {})
    unet = predictor_for(read_model(PAPER_MODEL))
    blank = unet.through(lambda network, inputs: 0 * inputs)
    with open_image_set(few_images / "train_images.hdf5") as images:
        none, some = (
            np.vstack(circles_of_each_image(one, images, circles_from_rings, PAPER_MATCHING, out))
            for one in (blank, unet)
        )
    assert len(none) == 0 < len(some)


def cut_short(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


@pytest.mark.parametrize("damaged", ["cache/*/0*.npz", "run.json"])
def test_a_damaged_cache_part_or_record_is_made_again(damaged, few_images, tmp_path):
    settings = Extraction(model=PAPER_MODEL, images=few_images, splits=["train"], out=tmp_path)
    whole = extract(settings)["train"]
    (path,) = tmp_path.glob(damaged)
    size = path.stat().st_size
    cut_short(path)
    (path.parent / "._stray").write_bytes(b"\0\5")
    assert len(whole) > 5
    assert extract(settings)["train"].equals(whole)
    assert path.stat().st_size == size


def test_a_damaged_record_does_not_let_the_old_model_pass_or_get_lost(few_images, tmp_path):
    before = read_model(train(Training(**TINY, images=few_images, out=tmp_path)))
    cut_short(tmp_path / "run.json")
    after = read_model(train(Training(**TINY, images=few_images, out=tmp_path, seed=1)))
    assert not np.array_equal(before.weights[0], after.weights[0])
    assert read_model(next(tmp_path.glob("kept/*"))) == before
    (tmp_path / "model.keras").unlink()
    again = train(Training(**TINY, images=few_images, out=tmp_path, seed=1, overwrite=True))
    np.testing.assert_allclose(read_model(again).weights[0], after.weights[0], atol=1e-6)


def test_overwrite_mends_a_damaged_image_set(land, tmp_path):
    settings = land | dict(train_images=3, validation_images=0, test_images=0, out=tmp_path)
    path = generate(Generation(**settings))["train"]
    cut_short(path)
    with h5py.File(generate(Generation(**settings, overwrite=True))["train"]) as file:
        assert len(file["input_images"]) == 3


def test_every_function_raises_the_packages_own_error(tmp_path):
    with pytest.raises(rimfinder.InputError):
        train(Training(images=tmp_path))
    with pytest.raises(InputError):
        rimfinder.find_craters(tmp_path / "missing.tif")


def test_no_run_changes_a_packaged_model(land, few_images, tmp_path):
    before = {path: path.read_bytes() for path in SHIPPED_MODEL.iterdir()}
    terrain = {name: land[name] for name in ("dem", "catalogues", "validation_region")}
    tuning = dict(views="tiles", splits=["validation"], tune_for_recall=0.5, min_diameter_km=6)
    tuning |= dict(worn_catalogues=land["catalogues"], model=SHIPPED_MODEL, overwrite=True)
    extract(Extraction(**terrain, **tuning, out=tmp_path))
    with pytest.raises(InputError, match="part of rimfinder itself"):
        train(Training(images=few_images, out=SHIPPED_MODEL, overwrite=True))
    assert before == {path: path.read_bytes() for path in SHIPPED_MODEL.iterdir()}
    assert "small_count_confidence" not in read_model(tmp_path / "model").record["thresholds"]
    copy, used = read_model(tmp_path / "model"), tmp_path / "validation_craters.json"
    assert copy == read_model(SHIPPED_MODEL)
    assert copy.record["thresholds"] != read_model(SHIPPED_MODEL).record["thresholds"]
    assert json.loads(used.read_text())["calibration"] == copy.record["calibration"]
