"""Surveys and counts of photographs. A stand-in network finds bright discs, exactly."""

import base64
import io
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import MOON_KM, ROOT, assert_refused, run, write_raster, write_units
from pages import save_and_count
from PIL import Image
from scipy import ndimage

from utils import InputError, count_craters, find_craters
from utils.data.photograph import open_photograph
from utils.data.photograph_quality import true_pixel_px
from utils.network.model_folder import SHIPPED_MODEL
from utils.network.peaks import CELL_PX, UNIT_PX
from utils.network.prediction import SavedPredictor
from utils.pages.backdrop import read_backdrop

HEIGHT, WIDTH = 300, 400
DISCS = np.array([[60 + 70.3 * k, 50 + 45.6 * k, 12 + 9 * k] for k in range(5)] + [[330, 60, 20]])
PLACELESS = dict(photograph=True, metres_per_px=10)


def discs(shading=20):
    y, x = np.mgrid[:HEIGHT, :WIDTH] + 0.5
    picture = np.random.default_rng(0).uniform(90, 110, x.shape)
    for a, b, diameter in DISCS:
        inside = np.hypot(x - a, y - b) < diameter / 2
        picture[inside] += 110 + shading * np.sign(x - a)[inside]
    return picture.astype(np.uint8)


def see_discs(image):
    output = np.zeros((len(image) // CELL_PX, image.shape[1] // CELL_PX, 4), np.float32)
    output[..., 0] = -20
    ground, top = np.nanmedian(image), np.nanmax(image)
    if top - ground > 8 * np.nanmedian(np.abs(image - ground)):
        numbers, count = ndimage.label(image > ground + 0.38 * (top - ground))
        for number in range(1, count + 1):
            y, x = np.argwhere(numbers == number).mean(axis=0) + 0.5
            radius = np.sqrt((numbers == number).sum() / np.pi)
            row, column = int(y / CELL_PX), int(x / CELL_PX)
            offset = (np.array([x, y]) - CELL_PX * (np.array([column, row]) + 0.5)) / UNIT_PX
            output[row, column] = 5, *offset, np.log(radius / UNIT_PX)
    return output


@pytest.fixture(autouse=True)
def stand_in(monkeypatch):
    def inputs(self, images):
        return np.stack([np.dstack([image, np.ones_like(image)]) for image in images])

    def forward(self, inputs):
        return [see_discs(np.where(one[..., 1], one[..., 0], np.nan)) for one in inputs]

    monkeypatch.setattr(SavedPredictor, "inputs", inputs)
    monkeypatch.setattr(SavedPredictor, "forward", forward)


def saved(folder, pixels, name="picture.png"):
    Image.fromarray(pixels).save(folder / name)
    return folder / name


def assert_discs(craters, wanted=DISCS):
    found = craters.sort_values("x_px")[["x_px", "y_px", "diameter_px"]].to_numpy()
    wanted = wanted[wanted[:, 0].argsort()]
    np.testing.assert_allclose(found[:, :2], wanted[:, :2], atol=0.4)
    np.testing.assert_allclose(found[:, 2], wanted[:, 2], rtol=0.06)


@pytest.fixture
def surveyed(tmp_path):
    find_craters(saved(tmp_path, discs()), out=tmp_path / "out", **PLACELESS)
    return tmp_path / "out"


def test_a_picture_with_no_place_has_pixel_positions_and_is_counted_whole(surveyed, tmp_path):
    craters = pd.read_csv(surveyed / "craters.csv")
    assert_discs(craters)
    assert "lon" not in craters
    assert craters[["depth_m", "rim_height_m", "slope_deg"]].isna().all(axis=None)
    np.testing.assert_allclose(craters.diameter_km, craters.diameter_px / 100, atol=1e-4)
    assert {path.suffix for path in surveyed.glob("craters.*")} == {
        ".csv",
        ".json",
        ".png",
        ".diam",
    }
    for body in (None, "moon", "mars"):
        (row,) = count_craters(surveyed / "craters.csv", body=body).itertuples()
        assert (row.area_km2, row.craters) == pytest.approx((12, 6), rel=1e-4)
    units = write_units(tmp_path / "units.gpkg", {"a": shapely.box(0, 0, 1, 1)})
    with pytest.raises(InputError, match="counted whole"):
        count_craters(surveyed / "craters.csv", units)
    with pytest.raises(InputError, match=r"give the survey's craters\.csv"):
        count_craters(surveyed / "craters.diam")


def test_a_stored_catalogue_of_such_a_picture_is_still_counted():
    (row,) = count_craters(ROOT / "tests/fixtures/v4/picture/craters.csv").itertuples()
    assert (row.area_km2, row.craters) == pytest.approx((12, 6), rel=1e-4)


def test_crowded_craters_give_only_a_lower_limit(surveyed):
    path = surveyed / "craters.csv"
    assert "lower limit" not in count_craters(path, body="moon").notes[0]
    x, y = np.mgrid[20:400:40, 20:300:40].reshape(2, -1)  # N(0.1 km) is 0.058 / D²
    pd.DataFrame(dict(x_px=x, y_px=y, diameter_km=0.12, confidence=1)).to_csv(path)
    assert "lower limit" in count_craters(path, body="moon").notes[0]


def test_its_age_is_that_of_the_same_picture_on_the_map(surveyed, tmp_path, on_path):
    east, north = np.degrees(np.array([4, 3]) / MOON_KM)
    place = dict(bounds=(0, east, 0, north), body="moon")
    find_craters(tmp_path / "picture.png", photograph=True, out=tmp_path / "placed", **place)
    ages = [
        count_craters(folder / "craters.csv", chronology="MoonNeukum83").iloc[0]
        for folder in (surveyed, tmp_path / "placed")
    ]
    assert ages[0].age_craters == ages[1].age_craters
    assert 0.1 <= ages[0].age_from_km < 0.2
    for end in ("age_low_ga", "age_high_ga"):
        assert ages[0][end] == pytest.approx(ages[1][end], rel=0.02)
    with pytest.raises(InputError, match="--body"):
        count_craters(surveyed / "craters.csv", chronology="Neukum83")


def test_the_report_shows_the_photograph_and_pixel_positions(surveyed, page):
    page.goto((surveyed / "report.html").as_uri())
    assert page.inner_text("#count") == "6 craters"
    # Shaded relief would draw the level top of a disc as grey as the plain.
    (tile,) = read_backdrop(surveyed / "report.html").tiles
    greys = np.array(Image.open(io.BytesIO(base64.b64decode(tile.picture.split(",")[1]))), int)
    assert greys.shape == (HEIGHT, WIDTH)
    x, y, _ = DISCS[4].astype(int)
    assert greys[y, x + 15] > greys[280, 20] + 150
    page.mouse.click(*page.evaluate(f"editor.map.toSpot([{x}, {y}])"))
    picked = re.search(r"x (\d+) px, y (\d+) px", page.inner_text("#picked")).groups()
    assert tuple(map(int, picked)) == pytest.approx(DISCS[4, :2], abs=1)

    # Its edits are in pixels, so they hold on whichever body it is counted.
    page.keyboard.press("r")
    out = save_and_count(page, surveyed)
    assert pd.read_csv(out / "counts.csv").craters[0] == pytest.approx(5)
    options = dict(edits=surveyed / "edits.json", body="moon", out=surveyed / "moon")
    assert count_craters(surveyed / "craters.csv", **options).craters[0] == pytest.approx(5)
    page.goto((surveyed / "moon/counts.html").as_uri())
    page.mouse.click(*page.evaluate(f"editor.map.toSpot([{x}, {y}])"))
    assert "rejected by hand" in page.inner_text("#picked")


def test_a_mapped_photograph_is_surveyed_and_counted_in_units(tmp_path):
    path = write_raster(tmp_path / "map.tif", discs(), (20, 24, -1, 2))
    units = write_units(tmp_path / "units.gpkg", {"west": shapely.box(20, -1, 22.4, 2)})
    craters = find_craters(path, photograph=True, area=units, out=tmp_path / "out")
    km_per_px = np.radians(0.01) * MOON_KM
    x, y, diameter = (craters.lon - 20) * 100, (2 - craters.lat) * 100, craters.diameter_km
    assert_discs(pd.DataFrame(dict(x_px=x, y_px=y, diameter_px=diameter / km_per_px)), DISCS[:3])
    assert pd.read_csv(tmp_path / "out/counts/counts.csv").craters.round(3).tolist() == [3]
    assert (tmp_path / "out/craters.gpkg").exists()
    # With no map of units, the count is of the ground that was surveyed.
    whole = count_craters(tmp_path / "out/craters.csv")
    assert whole.area_km2[0] == pytest.approx(240 * 300 * km_per_px**2, rel=1e-3)


FORMS = {
    "16 bits": lambda grey: grey.astype(np.uint16) * 200 + 900,
    "reflectance": lambda grey: grey.astype(np.float32) * 1e-7,
    "colour, with nothing in red": lambda grey: np.dstack([0 * grey, grey, grey]),
    "colour and alpha": lambda grey: np.dstack([grey, grey, grey, 0 * grey + 255]),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_kind_of_pixel_gives_the_same_craters(tmp_path, form):
    path = saved(tmp_path, FORMS[form](discs()), "picture.tif")
    assert_discs(find_craters(path, **PLACELESS))
    with open_photograph(path, metres_per_px=1) as photograph:  # as a worker gets it
        grid, copy = photograph.extent.grid(64), pickle.loads(pickle.dumps(photograph))
        np.testing.assert_array_equal(photograph.sample(*grid), copy.sample(*grid))


@pytest.mark.parametrize("value", [0, 255])
def test_a_border_is_no_part_of_the_area(tmp_path, value):
    framed = np.pad(discs(), ((0, 100), (50, 0)), constant_values=value)
    craters = find_craters(saved(tmp_path, framed), **PLACELESS)
    assert_discs(craters, DISCS + np.array([50, 0, 0]))
    assert craters.attrs["area_km2"] == pytest.approx(12, rel=0.02)


def test_deep_shadow_is_left_out_of_the_area_but_a_craters_own_does_not_hide_it(tmp_path):
    picture = discs()
    picture[180:280, 20:120] = np.random.default_rng(1).integers(0, 9, (100, 100))
    picture[224:240, 333:349] = 0  # in the largest disc
    craters = find_craters(saved(tmp_path, picture), out=tmp_path / "out", **PLACELESS)
    assert len(craters) == 6
    (row,) = count_craters(tmp_path / "out/craters.csv", body="moon").itertuples()
    assert (craters.attrs["area_km2"], row.area_km2) == pytest.approx((11, 11), rel=0.01)
    assert row.craters == pytest.approx(6, abs=0.05)


@pytest.mark.parametrize(("shading", "is_doubted"), [(20, False), (0, True)])
def test_craters_that_no_sun_shades_make_the_count_doubtful(tmp_path, shading, is_doubted):
    path = saved(tmp_path, discs(shading))
    result = run("find_craters.py", path, "--photograph", "--metres-per-px", 10, "--out", tmp_path)
    assert ("doubtful" in result.stdout) == is_doubted
    assert ("doubtful" in count_craters(tmp_path / "craters.csv").notes[0]) == is_doubted


def test_a_picture_with_no_craters_is_doubted_and_counts_none(tmp_path):
    find_craters(saved(tmp_path, discs()[200:, :150]), out=tmp_path / "out", **PLACELESS)
    (row,) = count_craters(tmp_path / "out/craters.csv").itertuples()
    assert row.craters == 0
    assert "doubtful" in row.notes


@pytest.mark.parametrize("resampling", [Image.Resampling.NEAREST, Image.Resampling.BICUBIC])
def test_the_detail_of_an_enlarged_picture_is_that_of_its_original(data, resampling):
    image = Image.open(min(data("images/nac/validation").glob("*.png"))).crop((0, 0, 200, 200))
    for factor in (1, 2, 4):
        enlarged = np.asarray(image.resize((200 * factor,) * 2, resampling), float)
        assert true_pixel_px([enlarged]) == pytest.approx(factor, rel=0.3)


def test_a_wide_shadow_is_no_blur_and_a_black_seam_is_no_ground(data, tmp_path):
    picture = np.array(Image.open(min(data("images/nac/validation").glob("*.png"))))[:400, :400]
    y, x = np.indices(picture.shape)
    shadowed = np.where(np.hypot(x - 200, y - 200) < 110, 0, picture)
    with open_photograph(saved(tmp_path, shadowed), metres_per_px=1) as photograph:
        assert photograph.blur_px < 1.3
    assert true_pixel_px([picture * np.where(x < 200, 1, 0.2)]) < 1.3  # nor is a step in exposure
    picture[:, 198:202] = 0
    with open_photograph(saved(tmp_path, picture), metres_per_px=1) as photograph:
        area_km2 = photograph.area_with_data_km2(photograph.extent)
    assert area_km2 == pytest.approx(0.4 * 0.392, rel=0.002)  # with a fringe of 2 px


def test_the_trusted_diameter_follows_the_detail(surveyed, tmp_path):
    sharp_km = json.loads((surveyed / "craters.json").read_text())["trusted_diameter_km"]
    enlarged = saved(tmp_path, discs()[:150, :150].repeat(4, 0).repeat(4, 1), "enlarged.png")
    craters = find_craters(enlarged, photograph=True, metres_per_px=2.5)
    assert (sharp_km, craters.attrs["trusted_diameter_km"]) == pytest.approx((0.1, 0.08), rel=0.02)


@pytest.mark.parametrize(
    ("words", "wanted"),
    [
        ("", "--photograph"),
        ("--photograph", "--metres-per-px"),
        ("--metres-per-px 5", "add --photograph"),
        ("--photograph --metres-per-px 5 --region 0 1 0 1", "no place"),
        ("--photograph --metres-per-px 5 --completeness", "DEM only"),
        ("--photograph --metres-per-px 5000 --body moon", "2,000 km long"),
        (f"--photograph --metres-per-px 5 --model {SHIPPED_MODEL}", "is for DEMs"),
    ],
)
def test_what_cannot_work_is_refused(tmp_path, words, wanted):
    arguments = saved(tmp_path, discs()), "--out", tmp_path / "out", *words.split()
    assert_refused(run("find_craters.py", *arguments), wanted)


def test_a_blank_picture_is_refused(tmp_path):
    with pytest.raises(InputError, match="blank"):
        find_craters(saved(tmp_path, np.full((80, 80), 7, np.uint8)), **PLACELESS)
