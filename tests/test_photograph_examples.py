"""Labelled pictures, rendering, and the images that a network for photographs learns from."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from PIL import Image

from utils import InputError
from utils.network.slopes import brightness_input
from utils.survey.photograph_examples import Mixture, random_crop
from utils.survey.photograph_labels import read_folder
from utils.survey.photograph_light import dark_sides, shade, sunlit_share, walls_in
from utils.survey.photograph_picture import Picture
from utils.survey.photograph_rendering import made_up_picture

azimuths = st.floats(-7, 7)
seeds = st.integers(0, 10**6)


def bowls(circles, size_px):
    y, x = np.mgrid[:size_px, :size_px] + 0.5
    return sum(
        0.3 * r * np.minimum(np.hypot(x - a, y - b) ** 2 / r**2 - 1, 0) for a, b, r in circles
    )


def turn_between(a, b):
    return abs(np.angle(np.exp(1j * (a - b))))


@given(azimuths, st.floats(0.3, 0.7))
def test_a_tower_casts_a_shadow_of_the_right_length_away_from_the_sun(azimuth, elevation):
    y, x = np.mgrid[-60:61, -60:61]
    tower = 12.0 * (np.hypot(x, y) <= 6)
    shadow = 1 - sunlit_share(tower, azimuth, elevation)
    assert turn_between(np.angle((shadow * (x + 1j * y)).sum()), azimuth + np.pi) < 0.03
    # Between the tower and the shadow's round end lies a strip as wide as the tower.
    assert shadow.sum() == pytest.approx(12 * 12 / np.tan(elevation), rel=0.15)


@pytest.mark.parametrize(("lunar_share", "wanted"), [(0, 1.5321), (1, 1.3473)])
def test_a_slope_is_as_bright_as_the_laws_of_reflection_say(lunar_share, wanted):
    """It faces a sun 30° high, by 20°: the incidence is 40°, and the emission 20°."""
    slope = -np.tan(np.radians(20)) * np.mgrid[:9, :9][1]
    assert shade(slope, 0, np.radians(30), lunar_share) == pytest.approx(wanted, abs=1e-3)
    assert shade(0 * slope, 0, np.radians(30), lunar_share) == pytest.approx(1)


@given(azimuths)
def test_a_craters_dark_side_is_towards_the_sun_and_a_hills_is_not(azimuth):
    circles = np.array([[32, 32, 14.0]])
    for sign, wanted in ((1, azimuth), (-1, azimuth + np.pi)):
        brightness = shade(sign * bowls(circles, 64), azimuth, 0.7, 0.5)
        (side,) = dark_sides(walls_in(brightness, circles))
        assert turn_between(np.angle(side), wanted) < 0.06
        assert abs(side) > 0.9


CIRCLES = np.array([[x, y, 5 + x / 100] for x in range(40, 400, 64) for y in range(40, 400, 64)])
LIT = Picture(shade(bowls(CIRCLES, 400), 1.0, 0.7, 0.5), CIRCLES, np.ones(36, bool), 4)
Y, X = np.mgrid[:400, :400] + 0.5
SPOTS = sum(np.exp(-((X - a) ** 2 + (Y - b) ** 2) / r**2) for a, b, r in CIRCLES)


@given(seeds, azimuths)
def test_a_crop_keeps_its_labels_on_its_craters_and_has_the_sun_that_was_asked_for(seed, sun):
    crop = random_crop(np.random.default_rng(seed), replace(LIT, brightness=SPOTS), 128, sun)
    y, x = np.mgrid[:128, :128] + 0.5
    room_px = 64 - np.abs(crop.circles[:, :2] - 64).max(axis=1)
    for a, b, r in crop.circles[room_px > 3 * crop.circles[:, 2]]:
        spot = np.where(np.hypot(x - a, y - b) < 3 * r, np.nan_to_num(crop.brightness), 0)
        assert np.hypot((spot * (x - a)).sum(), (spot * (y - b)).sum()) < 0.1 * spot.sum()
        assert np.sqrt(spot.sum() / np.pi) == pytest.approx(r, rel=0.03)

    crop = random_crop(np.random.default_rng(seed), LIT, 128, sun)
    inside = crop.circles[(np.abs(crop.circles[:, :2] - 64) < 50).all(axis=1)]
    assume(len(inside))
    assert turn_between(np.angle(dark_sides(walls_in(crop.brightness, inside)).sum()), sun) < 0.25


@given(seeds, st.floats(0.01, 300), st.floats(-100, 100))
def test_the_input_ignores_a_pictures_gain_and_offset(seed, gain, offset):
    brightness = 100 * np.random.default_rng(seed).random((32, 48))
    brightness[5:9, 7:20] = np.nan
    changed = brightness_input(gain * brightness + offset)
    np.testing.assert_allclose(changed, brightness_input(brightness), atol=1e-3)


def test_made_up_craters_are_shaded_by_one_sun():
    pictures = [made_up_picture(np.random.default_rng(seed), 128, 2) for seed in range(40)]
    crowded = [picture for picture in pictures if picture.sure.sum() >= 5]
    assert len(crowded) >= 5
    assert np.mean([turn_between(one.sun_rad_at(0), 2) < 0.3 for one in crowded]) > 0.8


@given(seeds)
def test_every_training_image_is_usable_and_depends_on_its_seed_alone(seed):
    mixture = Mixture([[LIT]], [1], made_up_share=1)
    picture, again = (mixture.draw(np.random.default_rng(seed), 1) for _ in range(2))
    np.testing.assert_array_equal(picture.brightness, again.brightness)
    assert picture.brightness.shape == (128, 128)
    assert np.isfinite(brightness_input(picture.brightness)).all()
    assert np.isfinite(picture.brightness).mean() > 0.4
    assert len(picture.circles) == len(picture.sure)


LABELME = (
    '{"shapes": [{"label": "c", "shape_type": "%s", "points": [[9, 9], [9, 14]]}], '
    '"imagePath": "a.png", "imageWidth": %d, "imageHeight": 100}'
)


def write_picture(path, dtype="uint8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray((np.arange(100 * 200).reshape(100, 200) % 1000).astype(dtype)).save(path)


@pytest.mark.parametrize(
    ("picture", "boxes"),
    [("a.png", "a.txt"), ("images/a.png", "labels/a.txt"), ("images/x/a.png", "labels/x/a.txt")],
)
def test_yolo_boxes_become_circles(tmp_path, picture, boxes):
    write_picture(tmp_path / picture)
    (tmp_path / boxes).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / boxes).write_text("0 0.25 0.5 0.1 0.2\n\n0 0.975 0.5 0.05 0.3\n")
    (read,) = read_folder(tmp_path).pictures.values()
    np.testing.assert_allclose(read.circles, [[50, 50, 10], [195, 50, 10]])
    assert read.sure.tolist() == [True, False]  # the edge cuts the second


def test_a_table_of_labels_is_read_with_a_16_bit_picture(tmp_path, capsys):
    write_picture(tmp_path / "7.png", "uint16")
    write_picture(tmp_path / "unlabelled.png")
    (tmp_path / "craters.csv").write_text("image,x_px,y_px,diameter_px\n7.png,30,40,12\n")
    (read,) = read_folder(tmp_path).pictures.values()
    assert (read.brightness.max(), read.least_radius_px) == (999, 6)
    assert read.circles.tolist() == [[30, 40, 6]]
    assert "lack of labels: 1 picture in" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Image;X px;Y px;Diameter (px);Sure\na.png;30,5;40;12;TRUE\n;;;;\n", "cp1252"),
        ("My labels\n\nimage\tx_px\ty_px\tdiameter_px\n a.png \t30.5\t40\t12\n", "utf-16"),
    ],
)
def test_labels_are_read_as_a_spreadsheet_saves_them(tmp_path, text, encoding):
    write_picture(tmp_path / "a.png")
    (tmp_path / "craters.csv").write_text(text, encoding)
    (read,) = read_folder(tmp_path).pictures.values()
    assert (read.circles.tolist(), read.sure.tolist()) == ([[30.5, 40, 6]], [True])


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.txt", "0 50 50 20 20", "from 0 to 1"),
        ("a.txt", "0 0.5 0.5 0.1 0.1\n0 0.1 0.1 0.2", "line 2 is not a YOLO label"),
        ("a.txt", "0 0.5 0.5 0 0.1", "line 1"),
        ("a.json", "{", "export it again"),
        ("a.json", LABELME % ("point", 200), "is a point or a line"),
        ("a.json", LABELME % ("circle", 400), "another size"),
        ("a.txt", "0 0.5 0.5 0.1 0.1\n1 0.3 0.3 0.1 0.1", "one class"),
        ("a.txt", "", "no labelled crater"),
        ("craters.csv", "", "is empty"),
        ("craters.csv", "image,x,y,d\na.png,1,2,3", "diameter_px"),
        ("craters.csv", "image,x_px,y_px,diameter_px\na.png,1,,3", "row 2 .* every row"),
        ("craters.csv", "image,x_px,y_px,diameter_px\na.png,50,150,9", "outside its 200 × 100"),
        ("craters.csv", "image,x_px,y_px,diameter_px\nb.png,5,5,9", r"no file at .*b\.png"),
    ],
)
def test_bad_labels_are_refused(tmp_path, name, text, words):
    write_picture(tmp_path / "a.png")
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=words):
        read_folder(tmp_path)


def test_real_labels_are_read_whole_and_show_their_sun(data):
    folder = data("images/nac/validation")
    pictures = read_folder(folder).pictures.values()
    assert sum(len(one.circles) for one in pictures) == len(pd.read_csv(folder / "craters.csv"))
    # Near Chang'e-4 a low sun stands in the east or the west.
    assert all(abs(np.cos(picture.sun_rad_at(0))) > 0.6 for picture in pictures)
