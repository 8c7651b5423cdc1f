"""report.html and its map, in headless Chromium."""

import base64
import io
import re
import shutil

import numpy as np
import pytest
import shapely
from helpers import MOON_KM, craters, write_raster
from pages import click, drag, drawing, key_of, spot, write_survey
from PIL import Image

from utils import count_craters, find_craters
from utils.data.dem_opening import open_dem
from utils.data.dem_synthetic import random_craters
from utils.geometry import Region
from utils.geometry.outline import outline_of_regions
from utils.pages import backdrop
from utils.pages.backdrop import backdrop_of, read_backdrop
from utils.pages.charts import chart_of

KM_PER_DEG = np.radians(MOON_KM)
NAME = "<img src=x onerror=document.title=1> <!--<script>$a$.tif"


def test_the_page_opens_at_what_a_count_takes_and_keeps_names_as_text(
    page, land, stand_in, tmp_path
):
    found = find_craters(shutil.copy(land["dem"], tmp_path / NAME), model=stand_in, out=tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    assert page.inner_text("h1") == NAME
    assert page.title() == f"Craters in {NAME}"
    assert "min_confidence" in page.inner_text("#settings")
    trusted_km = found.attrs["trusted_diameter_km"]
    count = count_craters(tmp_path / "craters.csv", diameters_km=[trusted_km]).iloc[0]
    expected = round(count[f"n{trusted_km:g}_per_km2"] * count.area_km2)
    assert 0 < expected < len(found)
    assert page.inner_text("#count") == f"{expected} craters"


def test_picking_and_the_controls_stay_true_to_the_map(page, land, tmp_path):
    found = craters([6, 0, 110], [6.5, -0.5, 6], [2, 0, 20], [10, 1, 20], [9, -1, 8]).assign(
        trusted_diameter_km=[5, 5, 5, 5, 10],
        confidence=[0.9, 0.9, 0.6, 0.3, 0.9],
        confidence_complete=[0.9, 0.9, 0.4, 0.8, 0.9],
    )
    parts = [
        {"outline": None, "trusted_diameter_km": 5},
        {"outline": shapely.box(8, -2, 12, 2).wkt, "trusted_diameter_km": 10},
    ]
    record = dict(parts=parts, complete_count_confidence=0.5)
    page.goto(write_survey(tmp_path, land["dem"], found, **record).as_uri())
    assert key_of(page) == ["1 too small to count", "1 doubtful", "3 counted"]
    assert "count from 5 km or 10 km" in page.inner_text("#rule")
    page.click("text=Add a crater")
    for lon in (8.2, 7.8):  # about 8 km across, so only the second counts
        drag(page, (lon, -0.13), (lon, 0.13))
    assert page.inner_text("#count") == "4 craters"
    assert "4 counted" in key_of(page)
    for key in ("Control+z", "Control+z", "Escape"):
        page.keyboard.press(key)
    click(page, 6.67, -0.5)  # just outside the small rim, and inside the basin
    assert page.inner_text("#picked").startswith("6 km across: counted\n6.50° E, 0.50° S")
    assert re.fullmatch(r"6\.6\d° E, 0\.(49|50)° S", page.inner_text(".position"))  # whole pixels

    click(page, 2, 0)
    before, plot = drawing(page), page.inner_html("#csfd")
    page.select_option("#score", "confidence")
    page.fill("#confidence", "0.7")
    assert page.inner_text("#count") == "2 craters"
    assert page.inner_text("#picked").startswith("20 km across: doubtful")
    assert drawing(page) != before
    assert page.inner_html("#csfd") != plot
    page.uncheck("[name=doubtful]")
    assert page.is_hidden("#card")

    page.click("#in")
    view = page.evaluate("editor.map.view")
    page.select_option("#score", "confidence_complete")
    page.fill("#confidence", "0.6")
    page.set_viewport_size({"width": 1100, "height": 600})
    seen = drawing(page)
    page.goto("about:blank")
    page.go_back()
    assert drawing(page) == seen
    assert page.evaluate("editor.map.view") == view
    shown = page.input_value("#score"), page.input_value("#confidence"), page.inner_text("#count")
    assert shown == ("confidence_complete", "0.6", "3 craters")


def test_the_map_does_what_a_hand_expects(page, land, tmp_path):
    found = craters([3, 0, 60], [8, 0, 40]).assign(confidence=0.9)
    found = found.assign(major_km=[np.nan, 64], minor_km=[np.nan, 25], azimuth_deg=[np.nan, 90])
    page.goto(write_survey(tmp_path, land["dem"], found).as_uri())

    def picked_at(lon, lat):
        page.keyboard.press("Escape")
        click(page, lon, lat)
        return page.inner_text("#picked")[:5] if page.is_visible("#card") else None

    # The ellipse's rim at its end, and a place that only its circle would hold.
    assert (picked_at(8 + 32 / KM_PER_DEG, 0), picked_at(8, 19 / KM_PER_DEG)) == ("40 km", None)
    page.evaluate("editor.map.look({ middle: editor.chart.toPoint(3.4, 0), zoom: 40 })")
    assert picked_at(3.4, 0) == "60 km"  # which now fills the view

    page.click("#fit")
    assert picked_at(8, 0) == "40 km"
    page.locator("#picked").click()
    assert page.inner_text("#picked").startswith("40 km")

    view = page.evaluate("editor.map.view")
    for start in [(8, 0), (5.5, -1)]:  # the picked crater's handle, and bare ground
        page.mouse.move(*spot(page, *start))
        page.mouse.down()
        page.mouse.move(*spot(page, 6, 1), steps=2)
        page.keyboard.press("Escape")
        page.mouse.move(*spot(page, 6, 1.5))
        page.mouse.up()
    assert page.inner_text("#summary").startswith("No corrections")
    assert page.evaluate("editor.map.view") == view


def test_no_meridians_label_sits_on_a_parallel(page, tmp_path):
    heights = np.random.default_rng(0).normal(0, 500, (90, 180)).astype("f4")
    dem = write_raster(tmp_path / "dem.tif", heights, (-180, 180, -90, 90))
    gaps_px = """(factor) => {
        const map = editor.map, lines = [];
        map.zoomBy(factor);
        map.trace = ([line]) => lines.push(line);
        const labels = drawGrid(map).filter(([text]) => /[EW]/.test(text));
        delete map.trace;
        const latOf = (point) => map.chart.toGround(point)[1];
        const parallels = lines.filter((line) => Math.abs(latOf(line[0]) - latOf(line[60])) < 1e-6);
        const gapOf = ([x, y], line) => {
            const [lon] = map.chart.toGround(map.toPoint([x, y]));
            const [onX, onY] = map.toSpot(map.chart.toPoint(lon, latOf(line[0])));
            return Math.hypot(onX - x, onY - y);
        };
        return labels.map(([, spot]) => Math.min(...parallels.map((line) => gapOf(spot, line))));
    }"""
    for edges in [(-180, 180, -90, -60), (-180, 180, -90, 90), (10, 50, 20, 60)]:
        found = craters([20, edges[2] + 9, 200]).assign(confidence=0.9)
        page.goto(write_survey(tmp_path / str(edges[3]), dem, found, edges).as_uri())
        for factor in [1, *[1.07] * 12]:
            gaps = page.evaluate(gaps_px, factor)
            assert len(gaps) >= 2
            assert min(gaps) > 8


def test_circles_stay_round_in_print(page, land, tmp_path):
    found = craters([6, 0, 90]).assign(confidence=0.9)
    page.goto(write_survey(tmp_path, land["dem"], found).as_uri())
    drawing(page)
    page.evaluate("editor.map.redraw = () => {}")  # a browser prints without drawing again
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 1000})
    page.add_style_tag(content=".keys { display: none }")
    red, _, blue = np.array(Image.open(io.BytesIO(page.locator("#map").screenshot())), int).T[:3]
    x, y = np.nonzero(red - blue > 80)
    assert np.ptp(x) == pytest.approx(np.ptp(y), abs=3)
    assert np.ptp(x) > 50


def test_fifty_thousand_craters_can_be_panned_zoomed_and_filtered(page, land, tmp_path):
    many = random_craters(Region(0, 12, -2, 2), 50_000, (0.3, 40), seed=0)
    many = many.assign(confidence=np.linspace(0.5, 1, 50_000, endpoint=False))
    path = write_survey(tmp_path, land["dem"], many)
    assert path.stat().st_size < 10e6
    page.goto(path.as_uri())
    seen = [drawing(page)]
    page.mouse.move(400, 350)
    page.mouse.wheel(0, -600)
    page.wait_for_function("() => editor.map.view.zoom > 2")
    seen.append(drawing(page))
    page.mouse.down()
    page.mouse.move(300, 300)
    page.mouse.up()
    seen.append(drawing(page))
    assert len({picture.tobytes() for picture in seen}) == 3
    page.click("#fit")
    assert drawing(page) == seen[0]
    page.select_option("#score", "confidence")
    page.fill("#confidence", "0.75")
    expected = ((many.confidence >= 0.75) & (many.diameter_km >= 5)).sum()
    assert page.inner_text("#count") == f"{expected} craters"


def test_the_page_and_its_terrain_agree_on_places_at_a_pole_and_at_the_seam(page, tmp_path):
    heights = np.random.default_rng(0).normal(0, 500, (90, 180)).astype("f4")
    dem = write_raster(tmp_path / "dem.tif", heights, (-180, 180, -90, 90))
    for edges, lon, lat, words in [
        ((-180, 180, -90, -60), -130, -70, "130° W, 70° S"),
        ((160, 200, 10, 40), -170, 20, "170° W, 20° N"),
        ((100, 280, -60, 60), -100, -30, "100° W, 30° S"),
    ]:
        found = craters([lon, lat, 200]).assign(confidence=0.9)
        path = write_survey(tmp_path / str(edges[0]), dem, found, edges)
        page.goto(path.as_uri())
        point = page.evaluate(f"editor.map.toPoint({spot(page, lon, lat)})")
        np.testing.assert_allclose(point, read_backdrop(path).chart.to_pixels(lon, lat), atol=1e-6)
        assert page.evaluate(f"ground.shape.holds({point})")
        click(page, lon, lat)
        assert words in page.inner_text("#picked").replace(".0°", "°")


def test_the_terrain_reaches_the_rasters_own_pixels_where_the_ground_is(tmp_path, monkeypatch):
    heights = np.zeros((40, 12_000), "f4")
    heights[20, 10_000] = -500  # a pit of one pixel
    path = write_raster(tmp_path / "dem.tif", heights + np.arange(12_000) / 9, (0, 150, 0, 0.5))
    whole = outline_of_regions([Region(0, 150, 0, 0.5)])
    with open_dem(path, assume_heights=True, nodata="off") as dem:
        chart = chart_of(whole, np.radians(1 / 80) * MOON_KM, MOON_KM)
        near = backdrop_of(dem, chart, shapely.box(124.9, 0.1, 125.1, 0.4))
        (tile,) = [tile for tile in near.tiles if tile.step == 1]
        greys = np.array(Image.open(io.BytesIO(base64.b64decode(tile.picture.split(",")[1]))))
        assert greys[20].argmin() == 10_000 - tile.left - 1  # its western wall is in shade
        monkeypatch.setattr(backdrop, "_MOST_TILES", 10)
        assert backdrop_of(dem, chart, whole).tiles[-1].step == 4


@pytest.mark.parametrize(
    ("edges", "words"),
    [
        ((50.937, 73.3, -87.731, -86.99), "50.94° E to 73.3° E, 87.73° S to 86.99° S"),
        ((170, 190, 0, 5), "170° E to 170° W, 0° to 5° N"),
        ((-180, 180, -90, -80), "180° W to 180° E, 90° S to 80° S"),
        ((60, 180, -1, 0), "60° E to 180° E, 1° S to 0°"),
    ],
)
def test_regions_are_worded_as_on_a_map(edges, words):
    assert str(Region(*edges)) == words
