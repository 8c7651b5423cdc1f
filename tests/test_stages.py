import json
import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
from helpers import MOON_KM, assert_refused, flags, run

import get_unique_craters
import run_input_data_gen
import run_model_training
from get_unique_craters import Extraction, extract
from input_data_gen import Generation, generate
from model_train import Training, build_model, train
from utils import InputError, __version__, find_craters
from utils.data.catalogue_reading import read_catalogue, record_of
from utils.network import training as loop
from utils.network.model_folder import CLASSIC_MODEL, SHIPPED_MODEL, read_model
from utils.paper.image_sets_opening import open_image_set
from utils.paper.kind import predictor_for
from utils.paper.scores import STRICT_RULE, match_craters, score_catalogue
from utils.runs.command_line import parse_settings
from utils.runs.recipes import settings_record

SCRIPTS = {
    Generation: run_input_data_gen,
    Training: run_model_training,
    Extraction: get_unique_craters,
}


def parse(kind, line):
    return parse_settings(kind, SCRIPTS[kind].SETTINGS, SCRIPTS[kind].PRESETS, line.split())


@pytest.mark.parametrize("kind", SCRIPTS)
def test_a_settings_class_takes_its_values_from_its_script(kind, monkeypatch):
    assert parse(kind, "") == kind()
    monkeypatch.setitem(SCRIPTS[kind].SETTINGS, "out", "elsewhere")
    assert kind().out.name == "elsewhere"
    for preset in SCRIPTS[kind].PRESETS:
        assert isinstance(parse(kind, f"--preset {preset}"), kind)


def test_the_command_line_overrides_the_preset():
    settings = parse(Training, "--epochs 7 --preset cpu --max-gradient-norm none --degrade")
    assert (settings.epochs, settings.filters, settings.degrade) == (7, 16, True)


@pytest.mark.parametrize(
    ("kind", "line", "message"),
    [
        (Training, "--filtres 8", "--filtres: did you mean --filters"),
        (Training, "--dropout 1.5", "dropout cannot be 1.5"),
        (Training, "--epochs many", "epochs cannot be many"),
        (Training, "--learning-rate nan", "learning_rate"),
        (Generation, "--min-crop-km 900", "min_crop_km exceeds"),
        (Generation, "--train-images 99999999999", "train_images"),
        (Generation, "--test-region 0 90 -60 60", "overlap"),
        (Generation, "--body moon --radius-km 5", "only one"),
        (Extraction, "--splits dev", "splits cannot be dev"),
        (Extraction, "--tune-for-recall 0.9", "needs views = tiles"),
    ],
)
def test_a_bad_setting_is_refused_by_name(kind, line, message):
    with pytest.raises(InputError, match=message):
        parse(kind, line)


def test_a_name_mistyped_in_a_script_is_refused():
    with pytest.raises(InputError, match="epoch: did you mean epochs"):
        parse_settings(Training, dict(epoch=2), {}, [])


def test_a_name_added_to_a_script_gets_a_flag_but_must_be_used(images, tmp_path, monkeypatch):
    monkeypatch.setitem(run_model_training.SETTINGS, "smoothing", 0)
    settings = parse(Training, f"--smoothing 0.25 --images {images} --out {tmp_path}")
    assert settings.smoothing == settings_record(settings)["smoothing"] == 0.25
    with pytest.raises(InputError, match="invalid number value"):
        parse(Training, "--smoothing much")
    with pytest.raises(InputError, match=r"No step reads settings\.smoothing"):
        train(settings)


def test_a_name_misspelt_in_place_of_the_real_one_is_refused(monkeypatch):
    monkeypatch.delitem(run_model_training.SETTINGS, "dropout")
    monkeypatch.setitem(run_model_training.SETTINGS, "drop_out", 0.1)
    with pytest.raises(InputError, match="drop_out: did you mean dropout"):
        Training()


def test_settings_with_no_effect_are_named_and_not_recorded(land, images, ring_model, tmp_path):
    shared = flags(images=images, model=ring_model, splits="validation", out=tmp_path)
    assert "no effect" not in run("get_unique_craters.py", *shared).stdout
    idle = flags(dem=land["dem"], test_region=(0, 1, 0, 1))
    result = run("get_unique_craters.py", *shared, *idle)
    assert "With views = images, dem, test_region have no effect" in result.stdout
    record = json.loads((tmp_path / "validation_craters.json").read_text())
    assert "dem" not in record["settings"]
    assert record["made_by"]["version"] == __version__


def test_missing_inputs_and_stages_out_of_order_give_one_line(land, images, tmp_path):
    (tmp_path / "empty.csv").write_text("lon,lat,diameter_km\n")
    empty = flags(dem=land["dem"], catalogues="empty.csv")
    for script, arguments, words in [
        ("run_input_data_gen.py", ["--data", "."], ["moon_gld100_64ppd.tif", "download_data.py"]),
        ("run_input_data_gen.py", empty, ["empty.csv holds no craters", "give a catalogue"]),
        ("run_model_training.py", [], ["no image set", "run run_input_data_gen.py"]),
        (
            "get_unique_craters.py",
            ["--images", images],
            ["no finished model", "run_model_training.py"],
        ),
    ]:
        assert_refused(run(script, *arguments, cwd=tmp_path), *words)
    assert not (tmp_path / "outputs").exists()


def test_the_same_seed_gives_the_same_images(land, images, tmp_path):
    for seed in (0, 1):
        few = {**land, "train_images": 5, "validation_images": 0, "test_images": 0}
        path = generate(Generation(**few, seed=seed, out=tmp_path / str(seed)))["train"]
        with h5py.File(path) as again, h5py.File(images / path.name) as first:
            assert np.array_equal(again["input_images"], first["input_images"][:5]) == (seed == 0)
            assert json.loads(again.attrs["settings"])["seed"] == seed


def test_real_crops_follow_the_paper(data, tmp_path):
    dem, _ = data("moon_gld100_64ppd.tif"), data("LROCCraters.csv")
    counts = dict(train_images=0, validation_images=200, test_images=0)
    path = generate(Generation(data=dem.parent, out=tmp_path, **counts))["validation"]
    with open_image_set(path) as made:
        assert len(made.catalogue) == 4607
        assert made.images.shape == made.masks.shape == (200, 256, 256)
        assert made.images.compression == "gzip"
        assert np.unique(made.masks).tolist() == [0, 1]
        assert (made.images[:].max(axis=(1, 2)) == 255).all()
        boxes = np.array([made.view(index).clip.edges for index in range(200)])
    assert abs(boxes).max() <= 60
    sides_km = np.radians(boxes[:, 3] - boxes[:, 2]) * MOON_KM
    quartiles = np.quantile(np.log(sides_km / 59) / np.log(770 / 59), [0, 0.25, 0.5, 0.75, 1])
    np.testing.assert_allclose(quartiles, [0, 0.25, 0.5, 0.75, 1], atol=0.08)
    assert (tmp_path / "validation_sheet.png").exists()


def test_the_default_network_is_the_papers():
    network = build_model()
    assert network.count_params() == 10_278_017
    assert network.input_shape == network.output_shape == (None, 256, 256, 1)


def test_a_long_cpu_run_names_the_preset(monkeypatch):
    monkeypatch.setattr(loop, "device_type", lambda: "CPU")
    assert "10.0 hours. Use --preset cpu" in loop.projection(36_000)
    assert "preset" not in loop.projection(600)


def test_training_learns_and_reports_each_epoch(ring_model):
    epochs = read_model(ring_model).record["training"]["history"]["validation"]
    assert len(epochs) == 5
    assert epochs[-1]["loss"] < 0.8 * epochs[0]["loss"]
    assert epochs[-1]["recall"] > 0.3
    assert (ring_model / "loss.png").exists()


def test_three_stages_find_the_craters(images, ring_model, tmp_path, capsys):
    settings = Extraction(
        images=images, model=ring_model, out=tmp_path, splits=["test"], max_radius_px=20
    )
    found = extract(settings)["test"]
    with open_image_set(images / "test_images.hdf5") as made:
        score = score_catalogue(found, made.catalogue, MOON_KM)
    assert min(score.recall, score.precision) > 0.6
    table = capsys.readouterr().out
    assert f"{100 * score.recall:.1f}" in table
    assert "57 ± 20" in table
    assert json.loads((tmp_path / "test_craters.json").read_text())["regions"] == [[8, 12, -2, 2]]
    assert list(pd.read_csv(tmp_path / "test_craters.csv")) == [
        "lon",
        "lat",
        "diameter_km",
        "confidence",
    ]
    np.testing.assert_allclose(np.load(tmp_path / "test_craters.npy")[:, 2], found.diameter_km / 2)

    rough = extract(settings.model_copy(update=dict(coordinates="first-order", overwrite=True)))[
        "test"
    ]
    assert not rough.equals(found)
    assert score_catalogue(rough, found, MOON_KM, rule=STRICT_RULE).recall > 0.9


def test_another_body_with_no_catalogue_needs_no_ground_truth(land, ring_model, tmp_path):
    bare = {**land, "body": "mercury", "train_images": 8, "test_images": 40}
    del bare["catalogues"]  # which leaves the default, lunar ones
    generate(Generation(**bare, out=tmp_path / "images"))
    settings = dict(images=tmp_path / "images", out=tmp_path / "found")
    assert len(extract(Extraction(**settings, model=ring_model, splits=["test"]))["test"]) > 3
    assert not (tmp_path / "found/table1.md").exists()
    with pytest.raises(InputError, match="no craters to learn from"):
        train(Training(**settings))


def test_a_ring_model_can_survey_too(land, ring_model):
    found = find_craters(land["dem"], model=ring_model, region=(8, 12, -2, 2), max_diameter_km=30)
    known = read_catalogue(land["catalogues"][0]).query("lon > 8")
    assert score_catalogue(found, known, MOON_KM).recall > 0.3


@pytest.mark.parametrize(
    ("preset", "start"),
    [("survey", CLASSIC_MODEL), ("worn", CLASSIC_MODEL), ("worn", SHIPPED_MODEL)],
)
@pytest.mark.usefixtures("eagerly")
def test_a_preset_of_the_survey_starts_from_a_packaged_model(preset, start, land, tmp_path):
    known = pd.read_csv(land["catalogues"][0])
    known[known.diameter_km > 8].to_csv(tmp_path / "classic.csv", index=False)
    labels = dict(catalogues=[tmp_path / "classic.csv"], worn_catalogues=land["catalogues"])
    few = dict(train_images=4, validation_images=1, test_images=0, image_px=64, out=tmp_path / "i")
    generate(Generation(**run_input_data_gen.PRESETS["survey"] | land | labels | few))
    places = dict(images=tmp_path / "i", more_images=[], start_from=start, out=tmp_path / "m")
    barely = dict(epochs=1, learning_rate=1e-7)
    model = read_model(train(Training(**run_model_training.PRESETS[preset] | places | barely)))
    assert model.knows_worn_craters == (preset == "worn")
    heights = [np.random.default_rng(0).normal(size=(32, 48)).cumsum(axis=0)]
    after, before = (predictor_for(one)(heights) for one in (model, read_model(start)))
    # A second score that is new begins as the first.
    channels = np.arange(after.shape[-1]) % before.shape[-1]
    np.testing.assert_allclose(after, before[..., channels], atol=0.01)


def test_tuning_stores_thresholds_that_give_the_recall(land, stand_in, tmp_path):
    known = pd.read_csv(land["catalogues"][0])
    model = shutil.copytree(stand_in, tmp_path / "model")
    sources = {name: value for name, value in land.items() if name in Extraction.fields()}
    tuning = dict(**sources, model=model, views="tiles", tune_for_recall=0.8, out=tmp_path / "c")
    with pytest.raises(InputError, match="give --worn-catalogues"):
        extract(Extraction(**tuning))
    tuning["worn_catalogues"] = land["catalogues"]
    with pytest.raises(InputError, match="already has tuned thresholds"):
        extract(Extraction(**tuning))
    found = extract(Extraction(**tuning, overwrite=True))["validation"]
    thresholds = read_model(model).record["thresholds"]
    assert thresholds != read_model(stand_in).record["thresholds"]
    assert "complete_count_confidence" in thresholds
    kept, truth = (
        found[found.confidence >= thresholds["min_confidence"]],
        known.query("4 < lon < 8"),
    )
    assert 0.8 <= score_catalogue(kept, truth, MOON_KM).recall < 1
    assert list(found)[-4:] == ["azimuth_deg", "confidence_complete", "rim_height_m", "slope_deg"]
    joined = pd.read_csv(tmp_path / "c/all_craters.csv")
    record = record_of(tmp_path / "c/all_craters.csv")
    assert record["trusted_diameter_km"] >= 5 * record["true_km_per_px"] > 0
    assert record["count_from_km"] == thresholds["count_from_km"] > 0
    assert (joined.third == "test").equals(joined.lon > 8)
    assert (joined.status == "known").sum() == len(match_craters(joined, known, MOON_KM)[0])


@pytest.mark.usefixtures("eagerly")
def test_the_recipe_for_dems_runs_from_images_to_thresholds(land, tmp_path):
    few = land | dict(train_images=4, validation_images=1, test_images=0, image_px=64)
    terrain = {name: land[name] for name in ("dem", "catalogues", "validation_region")}
    barely = dict(start_from=CLASSIC_MODEL, epochs=1, learning_rate=1e-7)
    for step, settings in dict(
        images=few, train=barely, tune=terrain | dict(min_diameter_km=7, tune_for_recall=0.7)
    ).items():
        result = run("train_on_dems.py", step, *flags(**settings), cwd=tmp_path)
        assert result.returncode == 0, result.stderr
    model = tmp_path / "outputs/survey/model"
    found = find_craters(land["dem"], model=model, region=(4, 8, -2, 2), min_diameter_km=7)
    truth = read_catalogue(land["catalogues"][0]).query("4 < lon < 8")
    assert 0.7 <= score_catalogue(found, truth, MOON_KM, min_diameter_km=5).recall < 0.8


def test_training_takes_several_sources(land, images, tmp_path):
    few = {**land, "train_images": 16, "validation_images": 0, "test_images": 0}
    generate(Generation(**few, body="mars", out=tmp_path / "mars"))
    tiny = dict(output="centres", filters=4, depth=1, epochs=1, plant_share=0.5, decoy_share=0.3)
    model = train(
        Training(images=images, more_images=[tmp_path / "mars"], out=tmp_path / "m", **tiny)
    )
    history = read_model(model).record["training"]["history"]
    assert history["validation"][-1]["step"] == (400 + 16) / 8


def test_a_folder_of_other_results_is_never_replaced_unasked(land, images):
    with pytest.raises(InputError, match=r"seed = 0, not 5.*--overwrite"):
        generate(Generation(**land, seed=5, out=images))
    with pytest.raises(InputError, match="another script"):
        train(Training(images=images, out=images, overwrite=True))
    assert (images / "train_images.hdf5").exists()
