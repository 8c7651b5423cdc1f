"""Every form of labels gives the same craters, on the same pixels."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import MOON_KM, assert_refused, run, write_raster, write_units
from PIL import Image

from utils import InputError
from utils.runs.model_settings import Labels
from utils.survey.photograph_labels import read_folder
from utils.survey.photograph_picture import Picture
from utils.survey.photograph_tuning import choose_thresholds

GREYS = np.random.default_rng(0).integers(60, 200, (100, 200), np.uint8)
CRATERS = np.array([[50, 40, 20.0], [120, 70, 12]])


def rim(x, y, diameter, corners, reach=1):
    turns = np.exp(1j * (0.3 + np.linspace(0, 2 * np.pi, corners, endpoint=False)))
    points = complex(x, y) + reach * diameter / 2 * turns
    return np.c_[points.real, points.imag]


def yolo(points_of):
    lines = [" ".join(map(str, [0, *(points_of(*one) / [200, 100]).flat])) for one in CRATERS]
    return "a.txt", "\n".join(lines)


def labelme(kind, points_of):
    shapes = [dict(label="Crater", shape_type=kind, points=points_of(*one)) for one in CRATERS]
    shapes.append(dict(label="boulder", shape_type="point", points=[[5, 5]]))
    return "a.json", json.dumps(dict(shapes=shapes, imagePath="..\\a.png"))


def coco(shape_of):
    images = [dict(id=7, file_name="a.png", width=200, height=100)]
    annotations = [dict(image_id=7, category_id=1, **shape_of(*one)) for one in CRATERS]
    return "_annotations.coco.json", json.dumps(dict(images=images, annotations=annotations))


FORMS = {
    "a flipped box": yolo(lambda x, y, d: np.array([[x, y], [d, -d]])),
    "turned boxes": yolo(lambda *one: rim(*one, 4, np.sqrt(2))),
    "polygons": yolo(lambda *one: rim(*one, 9)),
    "circles": labelme("circle", lambda x, y, d: [[x, y], [x, y + d / 2]]),
    "rectangles": labelme("rectangle", lambda x, y, d: [[x + k, y + k] for k in (d / 2, -d / 2)]),
    "outlines": labelme("polygon", lambda *one: rim(*one, 12).tolist()),
    "four clicks": labelme("polygon", lambda *one: rim(*one, 4).tolist()),
    "coco's outlines": coco(lambda *one: dict(segmentation=[rim(*one, 8).ravel().tolist()])),
    "coco": coco(lambda x, y, d: dict(bbox=[x - d / 2, y - d / 2, d, d])),
    "a table of its own name": ("a.csv", "x_px,y_px,diameter_px\n50,40,20\n120,70,12"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_circles(tmp_path, form):
    Image.fromarray(GREYS).save(tmp_path / "a.png")
    (tmp_path / FORMS[form][0]).write_text(FORMS[form][1])
    (tmp_path / "._a.png").write_bytes(b"\0\5\x16\7")
    (picture,) = read_folder(tmp_path).pictures.values()
    np.testing.assert_allclose(picture.circles * [1, 1, 2], CRATERS)
    assert picture.sure.all()


@pytest.mark.parametrize(
    ("file", "names"),
    [
        ("data.yaml", "names: [boulder, crater]"),
        ("data.yaml", "names:\n  0: rock\n  1: Crater"),
        ("train/labels/classes.txt", "boulder\r\ncrater\r\n"),
    ],
)
def test_yolos_own_names_choose_the_class(tmp_path, file, names):
    for folder in ("images", "labels"):
        (tmp_path / "train" / folder).mkdir(parents=True)
    Image.fromarray(GREYS).save(tmp_path / "train/images/a.png")
    (tmp_path / "train/labels/a.txt").write_text("0 0.6 0.7 0.06 0.12\n1 0.25 0.4 0.1 0.2")
    (tmp_path / file).write_text(names)
    np.testing.assert_allclose(read_folder(tmp_path / "train").labels.iloc[:, 1:4], CRATERS[:1])


def test_a_stray_json_file_does_not_spoil_yolos_labels(tmp_path):
    Image.fromarray(GREYS).save(tmp_path / "a.png")
    (tmp_path / "a.txt").write_text("0 0.25 0.4 0.1 0.2")
    (tmp_path / "notes.json").write_text("{ exported on Monday")
    np.testing.assert_allclose(read_folder(tmp_path).labels.iloc[:, 1:4], CRATERS[:1])


def test_a_crowd_is_not_sure_and_two_files_for_one_picture_are_refused(tmp_path):
    Image.fromarray(GREYS).save(tmp_path / "a.png")
    name, text = coco(lambda x, y, d: dict(bbox=[x, y, d, d], iscrowd=int(d > 15)))
    (tmp_path / name).write_text(text)
    assert read_folder(tmp_path).labels.sure.tolist() == [0, 1]
    (tmp_path / "older.json").write_text(text)
    with pytest.raises(InputError, match=r"both label a\.png"):
        read_folder(tmp_path)


SETS = """plain exif colour16 colour16_plain from_a_mac polygons obb coco labelme shapefile
    one_flipped_box null_float null_int16"""


@pytest.mark.parametrize("name", SETS.split())
def test_users_label_sets_are_read_as_the_plain_one(unpublished, name):
    sets = unpublished("cases/pictures/labels")
    plain, read = (next(iter(read_folder(sets / n).pictures.values())) for n in ("plain", name))
    known = np.isfinite(read.brightness)
    assert known.mean() == pytest.approx(0.868 if "null" in name else 1, abs=0.001)
    assert np.corrcoef(read.brightness[known], plain.brightness[known])[0, 1] > 0.99
    assert np.abs(read.circles[:, None] - plain.circles).max(axis=2).min(axis=1).max() < 0.5
    assert len(read.circles) == len(plain.circles) or "null" in name


@pytest.mark.parametrize(
    ("name", "words"), [("lost_shapes", "2 of the 3 pictures"), ("stretched", "ovals of 2.5 to 1")]
)
def test_suspect_label_sets_get_a_word(unpublished, capsys, name, words):
    read_folder(unpublished("cases/pictures/labels") / name)
    assert words in capsys.readouterr().err


def test_a_catalogue_labels_the_ground_that_it_covers_in_square_pixels(tmp_path):
    """At 60° north, these pixels are half as wide as they are high."""
    path = write_raster(tmp_path / "a.tif", np.tile(GREYS, (1, 4)), (10, 10.8, 59.95, 60.05))
    km_per_px = np.radians(0.001) * MOON_KM
    rows = [(10.3, 60.01, 20 * km_per_px), (10.7, 60, 9 * km_per_px)]
    pd.DataFrame(rows, columns=["lon", "lat", "diameter_km"]).to_csv(tmp_path / "mine.csv")
    area = write_units(tmp_path / "area.gpkg", {"a": shapely.box(10.2, 59, 10.4, 61)})
    folder = read_folder(path, Labels(catalogue=tmp_path / "mine.csv", area=area))
    np.testing.assert_allclose(folder.labels.iloc[:, 1:], [[300, 40, 20, 1]], atol=0.01)
    picture = folder.pictures[path]
    assert picture.covered.sum() == pytest.approx(100 * 100, rel=0.02)
    middle_px = np.flatnonzero(picture.covered[0]).mean() + 0.5
    np.testing.assert_allclose(picture.circles, [[middle_px, 40, 10]], atol=0.6)


def test_check_writes_the_labels_and_trains_nothing(tmp_path):
    (tmp_path / "set").mkdir()
    Image.fromarray(GREYS).save(tmp_path / "set/a.png")
    (tmp_path / "set/a.txt").write_text("0 0.25 0.4 0.1 0.2\n0 0.975 0.5 0.05 0.1")
    words = "train_on_photographs.py", "--pictures", tmp_path / "set", "--check", "--out", tmp_path
    for _ in range(2):
        assert run(*words).returncode == 0
    assert (tmp_path / "labels.csv").read_text() == (
        "image,x_px,y_px,diameter_px,sure\na.png,50.0,40.0,20.0,1\na.png,195.0,50.0,10.0,0\n"
    )
    assert {path.name for path in tmp_path.iterdir()} == {"set", "labels.csv", "labels.png"}
    (tmp_path / "labels.csv").write_text("my own")
    assert_refused(run(*words), "file of yours")


def results_with(true_count, false_count, seed=0):
    """True craters score from 0.3 to 1, and false ones from 0.1 to 0.6."""
    rng = np.random.default_rng(seed)
    count = true_count + false_count
    circles = np.c_[30 * np.arange(count), np.zeros(count), np.full(count, 8)]
    scores = np.r_[rng.uniform(0.3, 1, true_count), rng.uniform(0.1, 0.6, false_count)]
    picture = Picture(GREYS, circles[:true_count], np.ones(true_count, bool), 5)
    return np.c_[circles, scores], picture


def test_the_threshold_gives_peoples_number_and_its_error_follows_the_evidence():
    found, _ = one = results_with(100, 80)
    chosen = choose_thresholds([[one]])
    assert (found[:, 3] >= chosen["min_confidence"]).sum() == 100
    alike = choose_thresholds([[results_with(100, 80, seed) for seed in range(8)]])
    unlike = choose_thresholds([[results_with(100, 30 + 300 * (k % 2), k) for k in range(8)]])
    assert 0 < alike["count_error"] < chosen["count_error"] < unlike["count_error"]
    assert choose_thresholds([[one], [one]])["other_count_error"] == 0.32  # of two cameras


def test_a_fit_is_not_misled_by_sizes_that_straddle_the_least_one():
    found, picture = results_with(100, 80)
    picture.circles[::2, 2] = found[:100:2, 2] = 5.1
    agreed = choose_thresholds([[(found, picture)]])
    found[:100:2, 2] = 4.9
    assert choose_thresholds([[(found, picture)]]) == agreed
