"""The shipped model for photographs at its own threshold, its scores, and training another."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import assert_refused, flags, run
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from utils import InputError, count_craters, find_craters
from utils.data.dem_synthetic import plant
from utils.network.model_folder import PHOTOGRAPH_MODEL, read_model
from utils.survey.dem_decoys import random_relief
from utils.survey.photograph_labels import read_folder
from utils.survey.photograph_light import shade
from utils.survey.photograph_picture import Picture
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


def survey(pixels, folder, **options):
    Image.fromarray(pixels).save(folder / "picture.tif")
    craters = find_craters(folder / "picture.tif", photograph=True, metres_per_px=1, **options)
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


def bowls_and_cones(sun_rad):
    """Return a picture of 24 bowls and 12 cones, their centres, and which are the bowls."""
    rng = np.random.default_rng(0)
    y, x = np.mgrid[:300, :300] + 0.5
    centres, is_bowl = np.mgrid[25:300:50, 25:300:50].reshape(2, -1).T, np.arange(36) % 3 > 0
    ground = 0.05 * random_relief(rng, 300, 1, 1.5)
    for (a, b), bowl, radius in zip(centres, is_bowl, rng.uniform(6, 11, 36), strict=True):
        if bowl:
            plant(rng, ground, np.array([a, b, radius]), depth=0.3 * radius, wear=0.2, blur_px=0.5)
        else:
            ground += 0.35 * np.maximum(radius - np.hypot(x - a, y - b), 0)
    return (0.1 + shade(ground, sun_rad, 0.5, 0.5)).astype(np.float32), centres, is_bowl


def is_found(centres, found):
    return np.linalg.norm(centres[:, None] - found[:, :2], axis=2).min(axis=1) < 4


def test_hills_are_not_craters_under_either_sun_of_a_mosaic(tmp_path):
    (west, centres, is_bowl), (south, _, _) = bowls_and_cones(np.pi), bowls_and_cones(1.2)
    found, _ = survey(np.hstack([west, west, south, south]), tmp_path)
    for left_px in (0, 900):
        near = is_found(centres + np.array([left_px, 0]), found)
        assert near[is_bowl].sum() >= 22
        assert near[~is_bowl].sum() <= 1


def test_the_sun_is_reported_and_can_be_stated(tmp_path):
    pixels, centres, is_bowl = bowls_and_cones(np.pi)
    _, record = survey(pixels, tmp_path, out=tmp_path / "out")
    assert record["sun_azimuth_deg"] == pytest.approx(270, abs=10)
    assert "the sun is in the west" in (tmp_path / "out/report.html").read_text()
    found, record = survey(pixels, tmp_path, sun_azimuth_deg=90)
    assert is_found(centres[~is_bowl], found).sum() >= 6  # under that sun, cones are hollows
    assert "Warning" in record["sun"]


def test_oval_craters_show_that_pixels_are_not_square(data, tmp_path):
    image = Image.open(min(data("images/nac/validation").glob("*.png"))).crop((0, 0, 400, 400))
    with pytest.raises(InputError, match=r"as wide as high, so its pixels are not square"):
        survey(np.asarray(image.resize((400, 180))), tmp_path)


def test_a_corrected_count_fits_the_threshold_and_narrows_the_error(data, tmp_path):
    pixels = np.asarray(Image.open(min(data("images/nac/validation").glob("*.png"))))[:400, :400]
    survey(pixels, tmp_path, out=tmp_path / "survey")
    found = pd.read_csv(tmp_path / "survey/craters.csv").query("diameter_px >= 10")
    faintest = found.nsmallest(len(found) // 4, "confidence")[["x_px", "y_px", "diameter_px"]]
    edits = faintest.assign(action="reject").to_dict("records")
    header = dict(format="rimfinder edits", format_version=1, picture="picture.tif")
    (tmp_path / "edits.json").write_text(json.dumps(header | {"edits": edits}))
    before = count_craters(
        tmp_path / "survey/craters.csv", edits=tmp_path / "edits.json", out=tmp_path / "count"
    )
    words = flags(pictures=tmp_path / "picture.tif", catalogue=tmp_path / "count", epochs=0)
    words += flags(metres_per_px=1, complete_from_px=10, out=tmp_path / "model")
    result = run("train_on_photographs.py", *words)
    assert result.returncode == 0, result.stderr
    assert "can stray more than this fit says" in result.stdout
    assert read_model(tmp_path / "model").fingerprint == read_model(PHOTOGRAPH_MODEL).fingerprint
    again, _ = survey(pixels, tmp_path, model=tmp_path / "model", out=tmp_path / "again")
    assert (again[:, 2] >= 5).sum() == pytest.approx(len(found) - len(edits), abs=1)
    after = count_craters(tmp_path / "again/craters.csv")
    assert after.attrs["count_error"] < 0.6 * before.attrs["count_error"]


def test_a_few_craters_among_hundreds_of_knobs_give_the_sun(data):
    path = data("images/ctx/validation") / "MC11E-J.png"
    craters = find_craters(path, photograph=True, metres_per_px=6, min_diameter_km=0.3)
    assert craters.attrs["sun_azimuth_deg"] == pytest.approx(262, abs=20)  # as its labels show


def write_yolo(folder, seeds):
    folder.mkdir()
    for seed in seeds:
        picture = made_up_picture(np.random.default_rng(seed), 128, seed)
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
