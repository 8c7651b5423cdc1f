"""The shipped model for photographs at its own threshold, its scores, and training another."""

import json

import numpy as np
import pytest
import shapely
from helpers import assert_refused, run
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from utils import find_craters
from utils.network.model_folder import PHOTOGRAPH_MODEL, read_model
from utils.survey.photograph_labels import Picture, read_folder
from utils.survey.photograph_light import shade
from utils.survey.photograph_rendering import add_craters, made_up_picture, smooth_noise
from utils.survey.photograph_tuning import overlap, tally

circles = st.tuples(st.floats(0, 20), st.floats(0, 20), st.floats(1, 15))


@given(circles, circles)
def test_the_overlap_of_two_circles_is_that_of_their_polygons(one, other):
    a, b = (shapely.Point(x, y).buffer(radius, 64) for x, y, radius in (one, other))
    wanted = (a & b).area / (a | b).area
    assert overlap(np.array([one]), np.array([other]))[0, 0] == pytest.approx(wanted, abs=1e-3)


def test_small_and_unsure_labels_are_neither_hits_nor_misses():
    labels = np.array([[10, 10, 8], [40, 10, 8], [70, 10, 8], [10, 40, 4.5], [40, 40, 8.0]])
    picture = Picture(np.zeros((80, 80)), labels, np.array([1, 1, 0, 1, 0], bool), 4)
    found = np.array([[10, 11, 8], [10, 12, 8], [70, 14, 8], [10, 40, 5.5], [70, 70, 4.0]])
    assert tally([(found, picture)], 10) == (1, 1, 1)  # the second circle repeats the first


def survey(pixels, folder):
    Image.fromarray(pixels).save(folder / "picture.tif")
    craters = find_craters(folder / "picture.tif", photograph=True, metres_per_px=1)
    return craters[["x_px", "y_px", "diameter_px"]].to_numpy() * [1, 1, 0.5], craters.attrs


def test_it_finds_the_craters_that_people_labelled(data, tmp_path):
    picture = next(iter(read_folder(data("images/nac/validation")).pictures.values()))
    inside = (picture.circles[:, :2] < 500).all(axis=1)
    labels = picture.circles[inside]
    corner = Picture(picture.brightness[:500, :500], labels, picture.sure[inside], 0)
    found, record = survey(corner.brightness, tmp_path)
    assert "completeness_doubt" not in record
    assert tally([(found, corner)], 10).f1 > 0.7


def test_ground_under_a_sun_overhead_is_doubted(tmp_path):
    rng = np.random.default_rng(0)
    ground = np.zeros((320, 320))
    for _ in range(8):
        ground, _ = add_craters(rng, ground, most=30)
    albedo = 1 + 0.02 * smooth_noise(rng, 320, 0.5)
    for elevation_deg, is_doubted in ((25, False), (88, True)):
        brightness = albedo * shade(ground, 2, np.radians(elevation_deg), 0.8)
        _, record = survey(brightness.astype(np.float32), tmp_path)
        assert ("completeness_doubt" in record) == is_doubted


def write_yolo(folder, seeds):
    folder.mkdir()
    for seed in seeds:
        picture = made_up_picture(np.random.default_rng(seed), 128)
        Image.fromarray(picture.brightness.astype(np.float32)).save(folder / f"{seed}.tif")
        boxes = [f"0 {x} {y} {2 * r} {2 * r}" for x, y, r in picture.circles[picture.sure] / 128]
        (folder / f"{seed}.txt").write_text("\n".join(boxes))
    return folder


def test_the_shipped_model_is_fine_tuned_on_yolo_boxes(tmp_path):
    pictures, others = write_yolo(tmp_path / "a", range(4)), write_yolo(tmp_path / "b", (4, 5))
    words = "--pictures", pictures, "--out", tmp_path / "model", "--epochs", 1, "--epoch-images", 16
    assert_refused(run("train_on_photographs.py", *words, "--validation", pictures), "apart")
    result = run("train_on_photographs.py", *words, "--validation", others)
    assert result.returncode == 0, result.stderr
    tuned, shipped = read_model(tmp_path / "model"), read_model(PHOTOGRAPH_MODEL)
    change = max(np.abs(a - b).max() for a, b in zip(tuned.weights, shipped.weights, strict=True))
    assert 0 < change < 0.01
    craters = find_craters(others / "4.tif", photograph=True, metres_per_px=1, model=tuned.folder)
    record = json.loads((tuned.folder / "model.json").read_text())
    assert craters.attrs["min_confidence"] == record["thresholds"]["min_confidence"]
    as_dem = run("find_craters.py", others / "4.tif", "--model", tuned.folder, "--out", tmp_path)
    assert_refused(as_dem, "add --photograph")

    (pictures / "0.txt").write_text("0 0.5 0.5 0.1 0.1")
    assert_refused(run("train_on_photographs.py", *words, "--validation", others), "other data")
