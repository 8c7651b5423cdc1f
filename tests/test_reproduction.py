from unittest import mock

import numpy as np
import pandas as pd
import pytest
from helpers import MOON_KM, assert_refused, craters, run, without_graphs
from PIL import Image

import reproduce_paper
import run_input_data_gen
from get_unique_craters import Extraction, extract
from reproduce_paper import Reproduction, reproduce
from utils import InputError
from utils.data.catalogue_reading import read_catalogue
from utils.data.dem_synthetic import random_craters
from utils.geometry import Region, Rule
from utils.network.model_folder import SHIPPED_MODEL, read_model
from utils.paper.image_sets_opening import open_image_set
from utils.paper.kind import predictor_for
from utils.paper.reproduce_side_experiments import raise_interior, unpadded_square
from utils.paper.reproduce_sizes import cumulative
from utils.paper.reproduce_tables import unlisted_share
from utils.paper.reproduce_targets import _ideal, _score, draw_target, is_crowded
from utils.paper.scores import score_catalogue
from utils.paper.stage_3_maps import Predictions, score_set
from utils.paper.templates import circles_from_rings
from utils.runs.command_line import parse_settings
from utils.runs.reproduction_settings import PARTS


@pytest.fixture(scope="module")
def terrain(land):
    return {name: value for name, value in land.items() if name in Reproduction.fields()}


@pytest.fixture(scope="module")
def study(terrain, images, ring_model, tmp_path_factory):
    """Every part but Mercury, on the synthetic world."""
    settings = Reproduction(
        **terrain,
        parts=[part for part in PARTS if part != "mercury"],
        out=tmp_path_factory.mktemp("study"),
        images=images,
        model=ring_model,
        max_radius_px=20,
        model_search_models=2,
        model_search_filters=1,
        model_search_image_px=32,
        model_search_images=40,
        side_experiments_images=4,
        review_craters=5,
    )
    # No test reads what the networks of the three targets have learned.
    with (
        mock.patch.dict("utils.paper.reproduce_targets._RECIPE", filters=1, depth=1, epochs=1),
        without_graphs(),
    ):
        reproduce(settings)
    return settings


def test_the_script_starts_from_the_defaults_and_has_a_quick_size():
    script = reproduce_paper.SETTINGS, reproduce_paper.PRESETS
    assert parse_settings(Reproduction, *script, ["--out", "x"], "parts") == Reproduction(out="x")
    quick = parse_settings(Reproduction, *script, ["csfd", "--quick", "--out", "x"], "parts")
    assert (quick.parts, quick.image_count) == (("csfd",), 700)


def test_the_stages_run_with_their_own_scripts_values(terrain, ring_model, tmp_path, monkeypatch):
    for name, value in dict(image_px=48, min_crop_km=25, max_crop_km=60).items():
        monkeypatch.setitem(run_input_data_gen.SETTINGS, name, value)
    small = dict(**terrain, parts=["sample"], model=ring_model, image_count=4, out=tmp_path)
    reproduce(Reproduction(**small))
    with open_image_set(tmp_path / "work/validation_images/validation_images.hdf5") as images:
        assert images.size_px == 48
    monkeypatch.setitem(run_input_data_gen.SETTINGS, "image_px", 64)
    with pytest.raises(InputError, match="stage 1's image_px = 48, not 64"):
        reproduce(Reproduction(**small))


def test_every_picture_has_something_in_it(study):
    for name in ("sample", "network", "comparison", "csfd", "recall_by_size"):
        assert np.asarray(Image.open(study.out / f"{name}.png").convert("L")).std() > 15


def test_each_table_is_latex_too_and_a_figure_can_be_added_as_a_vector(study):
    tables = {path.stem for path in study.out.iterdir() if path.suffix in (".md", ".csv")}
    assert {path.stem for path in study.out.glob("*.tex")} == tables
    assert r"& 57 $\pm$ 20 &" in (study.out / "table1.tex").read_text()
    assert (study.out / "merge_search.tex").read_text().count("False") == 89
    for ending, start in (("pdf", b"%PDF"), ("svg", b"<?xml")):
        reproduce(study.model_copy(update={"parts": ("sample",), "figure_format": ending}))
        assert (study.out / f"sample.{ending}").read_bytes().startswith(start)
    assert (study.out / "sample.png").exists()


def test_table_1_is_stage_3s(study, tmp_path):
    shared = dict(images=study.images, model=study.model, max_radius_px=20)
    found = extract(Extraction(**shared, out=tmp_path, splits=["test"]))["test"]
    known = read_catalogue(study.catalogues[0]).query("lon > 8")
    rows = pd.read_csv(study.out / "table1.csv", index_col=[0, 1, 2]).sort_index()
    recall = rows.loc["test", "Post-processed", "recall"]
    assert recall.ours == pytest.approx(
        100 * score_catalogue(found, known, MOON_KM).recall, abs=0.01
    )
    assert recall.paper == 92
    assert np.isnan(rows.ours["test", "Post-processed", "false_positives"])
    stage_3s = pd.read_csv(tmp_path / "table1.csv", index_col=[0, 1, 2])
    assert len(stage_3s) > 10
    pd.testing.assert_frame_equal(stage_3s, rows.loc[stage_3s.index])
    text = (study.out / "table1.md").read_text()
    assert "not reviewed" in text
    for line in (tmp_path / "table1.md").read_text().splitlines()[2:11]:
        assert line.replace(" ", "") in text.replace(" ", "")


def test_the_extraction_search_equals_extracting_with_each_setting(study):
    search = pd.read_csv(study.out / "extraction_search.csv")
    names = list(search)[:4]
    assert len(search.drop_duplicates(names)) == 210
    assert search[search.papers_choice][names].to_numpy().tolist() == [[0.1, 0.5, 1.8, 1.0]]
    predict = predictor_for(read_model(study.model))
    with open_image_set(study.images / "validation_images.hdf5") as images:
        maps = list(Predictions(predict, images).maps(range(len(images))))
        for _, row in search[:120:30].iterrows():
            matching = Extraction(**row[names], max_radius_px=20)
            found = [circles_from_rings(one, matching) for one in maps]
            plain = score_set(found, images, Rule(1.8, 1.0)).mean()
            assert row.recall > 0
            assert (row.recall, row.precision) == pytest.approx(
                (plain.recall, plain.precision), abs=1e-4
            )


def test_the_merge_search_holds_table_1s_point(study):
    search = pd.read_csv(study.out / "merge_search.csv")
    assert len(search.drop_duplicates(["max_offset2", "max_ratio"])) == 90
    table = pd.read_csv(study.out / "table1.csv", index_col=[0, 1, 2]).ours
    point = search[search.papers_choice].iloc[0]
    for name in ("recall", "precision"):
        assert 100 * point[name] == pytest.approx(
            table["validation", "Post-processed", name], abs=0.02
        )


def test_finished_parts_and_models_are_not_repeated(study, capsys):
    search = pd.read_csv(study.out / "model_search.csv")
    assert search.validation_loss.is_monotonic_increasing
    assert search.validation_loss.between(0.01, 0.5).all()
    files = [*study.out.glob("*.*"), *study.out.glob("work/models/*/model.keras")]
    (study.out / "model_search.csv").unlink()
    before = {file: file.stat().st_mtime_ns for file in files if file.exists()}
    reproduce(study)
    printed = "".join(capsys.readouterr())
    assert printed.count("already done") == len(study.parts) - 1
    assert "is 2 trainings. On this machine they take about" in printed
    assert pd.read_csv(study.out / "model_search.csv").equals(search)
    assert before == {file: file.stat().st_mtime_ns for file in before}
    with pytest.raises(InputError, match=r"match_threshold = 0.5, not 0.6.*--overwrite"):
        reproduce(study.model_copy(update={"match_threshold": 0.6}))
    reproduce(study.model_copy(update={"review_craters": 9, "parts": ("table1",)}))


def test_a_users_own_catalogue_is_judged_without_a_network(terrain, tmp_path):
    known = read_catalogue(terrain["catalogues"][0]).query("lon > 8")
    own = pd.concat([known[::2], craters([10, 0, 1.0])])
    own.to_csv(tmp_path / "own.csv", index=False)
    (tmp_path / "ann.csv").write_text(
        "format_version,sample,reviewer,lon,lat,diameter_km,verdict\n1,s,A,10,0,1,not a crater\n"
    )
    settings = dict(catalogue=tmp_path / "own.csv", table1_verdicts=[tmp_path / "ann.csv"])
    reproduce(Reproduction(**terrain, **settings, out=tmp_path))
    table = pd.read_csv(tmp_path / "table1.csv", index_col=[0, 1, 2]).ours.dropna().sort_index()
    assert table["test", "Post-processed", "recall"] == round(100 * len(known[::2]) / len(known), 2)
    assert table["test", "Post-processed", "false_positives"] == 100
    assert f"| {len(known)} " in (tmp_path / "csfd.md").read_text()
    assert not (tmp_path / "work/test_images").exists()
    with pytest.raises(InputError, match="--test-region"):
        reproduce(
            Reproduction(**terrain | {"test_region": (0, 4, -2, 2)}, **settings, out=tmp_path)
        )


def test_a_catalogue_with_nothing_new_does_not_stop_the_run(terrain, tmp_path):
    reproduce(
        Reproduction(**terrain, catalogue=terrain["catalogues"][0], parts=["review"], out=tmp_path)
    )
    assert "no new crater" in (tmp_path / "review.html").read_text()


def test_real_errors_and_mercury(data, tmp_path):
    data("mercury_dem_8bit.jpg"), data("MercLargeCraters.csv")
    sizes = dict(image_count=150, mercury_images=24)
    reproduce(Reproduction(parts=["errors", "mercury"], data=data("."), out=tmp_path, **sizes))
    rows = [line.split("|") for line in (tmp_path / "errors.md").read_text().splitlines()]
    ours = {row[1].strip(): row[3].strip() for row in rows if len(row) > 3}
    assert 0.09 < float(ours["Quantisation: the largest pixel"].split("°")[0]) <= 0.1
    assert 1.8 < float(ours["Distortion of a radius: largest"].strip("%")) <= 2.5
    assert float(ours["Our exact conversion: largest, in radii"]) < 1e-9
    (row,) = (
        x
        for x in (tmp_path / "mercury.md").read_text().splitlines()
        if "2211" in x and "paper" in x
    )
    assert float(row.split("|")[5].strip(" %")) > 70  # the precision at 40 km and more


def test_what_cannot_work_is_refused_before_any_part_runs(terrain, images, tmp_path):
    assert_refused(run("reproduce_paper.py", "tabel1", "--out", tmp_path), "tabel1", "'table1'")
    shared = dict(**terrain, images=images, out=tmp_path, data=tmp_path)
    with pytest.raises(InputError, match=r"download_data\.py mercury"):
        reproduce(Reproduction(**shared))
    with pytest.raises(InputError, match="predicts rings"):
        reproduce(Reproduction(**shared, model=SHIPPED_MODEL, parts=["extraction_search"]))
    with pytest.raises(InputError, match="their own --dem"):
        reproduce(Reproduction(**shared, body="mercury", parts=["table1", "csfd"]))
    with pytest.raises(InputError, match="is one set"):
        reproduce(Reproduction(**shared | {"images": images / "test_images.hdf5"}))
    assert not list(tmp_path.iterdir())


def test_a_catalogue_of_a_patch_is_not_scored_on_the_whole_region(terrain, tmp_path):
    patch = read_catalogue(terrain["catalogues"][0]).query("lon > 10")
    tiny = random_craters(Region(10, 12, -2, 2), 200, (0.1, 0.2), seed=0)
    pd.concat([patch, tiny]).set_axis(list("ABC"), axis=1).to_csv(
        tmp_path / "patch.csv", index=False
    )
    own = dict(**terrain, catalogue=tmp_path / "patch.csv", out=tmp_path, parts=["table1"])
    with pytest.raises(InputError, match="--catalogue-columns lon=X"):
        reproduce(Reproduction(**own))
    own["catalogue_columns"] = ["lon=A", "lat=B", "diameter_km=C"]
    with pytest.raises(InputError, match="--test-region"):
        reproduce(Reproduction(**own))
    reproduce(Reproduction(**own | {"test_region": (10, 12, -2, 2)}))
    assert "test,Post-processed,recall,100.0" in (tmp_path / "table1.csv").read_text()


def test_the_cumulative_distribution_has_poisson_errors():
    sizes, density, error = cumulative(np.array([8, 5, 20, 5.0]), 100)
    assert (sizes.tolist(), density.tolist()) == ([5, 8, 20], [0.04, 0.02, 0.01])
    np.testing.assert_allclose(error, [0.02, 0.01414, 0.01], rtol=1e-3)


def test_only_new_craters_that_wang_and_wu_could_list_count():
    known, listed, unlisted = [70, 10, 9], [72, 10, 9], [74, 10, 9]
    found = craters(known, listed, unlisted, [76, 10, 4], [170, 10, 9])
    assert unlisted_share(found, craters(known), craters(listed)) == (0.5, 2)


def test_raising_an_interior_leaves_the_rim_alone():
    distance = np.hypot(*np.mgrid[:40, :40] - 19.5)
    bowl = np.minimum(distance, 10) ** 2
    level = raise_interior(bowl, np.array([20, 20, 10]), 1)
    assert (level[distance >= 8] == bowl[distance >= 8]).all()
    assert np.ptp(level[distance < 8]) < 1e-9 < level[20, 20] - 64
    assert unpadded_square(np.pad(np.ones((40, 27), bool), [(0, 0), (6, 7)]), 8) == (8, 24)


def test_each_target_is_drawn_and_crowded_craters_are_told_from_lone_ones():
    circles = np.array([[10.5, 10.5, 6], [19.5, 10.5, 5], [45.5, 45.5, 8], [45.5, 40.5, 2]])
    assert is_crowded(circles[:3], circles).tolist() == [True, True, False]
    ring, disc, density = (
        draw_target(kind, circles[2:3], 64) for kind in ("rings", "filled circles", "density maps")
    )
    assert (ring[45, 45], ring[45, 53], density[45, 45]) == (0, 1, 1)
    assert disc.sum() == pytest.approx(np.pi * 64, rel=0.05)
    assert density[45, 53] == pytest.approx(np.exp(-2))


@pytest.mark.parametrize("kind", ["rings", "filled circles", "density maps"])
def test_lone_craters_are_read_from_each_perfect_target(kind, study):
    lone = [np.array([[14.5, 15.5, 6], [44.5, 43.5, radius]]) for radius in (7, 7, 13, 13)]
    maps = [_ideal(kind, circles, 64) for circles in lone]
    assert _score(kind, maps, lone, Rule(1.8, 1)).tolist() == [4, 4, 0, 0, 0]
    assert f"| {kind}, drawn perfectly" in (study.out / "side_experiments.md").read_text()
