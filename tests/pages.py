"""Use the pages' map as a person does, with the mouse."""

import base64
import io
import json
import shlex
import shutil

import numpy as np
import pytest
from helpers import MOON_KM, require, run
from PIL import Image
from playwright.sync_api import sync_playwright

from utils.data.catalogue import to_csv
from utils.data.dem_opening import open_dem
from utils.geometry import Region
from utils.survey.report import write_report

_NEXT_FRAME = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"
_OWN_ADDRESSES = ("file:", "data:", "blob:", "http://127.0.0.1:")


@pytest.fixture(scope="module")
def tab():
    """One for a whole file, as a new one costs more than most tests. It comes with its problems."""
    chromium = require(shutil.which("chromium"), "chromium is not on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        context, problems = browser.new_context(), []
        context.on("weberror", lambda error: problems.append(error.error))
        context.on("console", lambda message: problems.append(message.text))
        context.on("request", lambda r: r.url.startswith(_OWN_ADDRESSES) or problems.append(r.url))
        yield context.new_page(), problems


@pytest.fixture
def page(tab):
    """A tab that remembers nothing yet. Any error or outside request fails the test."""
    page, problems = tab
    problems.clear()
    page.context.set_offline(True)
    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 1280, "height": 720})
    yield page
    if page.url != "about:blank":
        page.evaluate("localStorage.clear(); sessionStorage.clear()")
    assert not problems, problems


def write_survey(folder, dem_path, found, edges=(0, 12, -2, 2), **more):
    """Write a catalogue that counts from 5 km and a confidence of 0.5, with its report."""
    folder.mkdir(exist_ok=True)
    with open_dem(dem_path) as dem:
        record = {
            **dict(settings={"dem": dem_path.name}, source_files=[dem.fingerprint]),
            **dict(radius_km=MOON_KM, regions=[edges], outline=None, gaps=[]),
            **dict(area_km2=Region(*edges).area_km2(MOON_KM), km_per_px=dem.km_per_px),
            **dict(trusted_diameter_km=5, true_km_per_px=dem.km_per_px, count_confidence=0.5),
            **more,
        }
        to_csv(found, folder / "craters.csv", record)
        write_report(dem, found, record, folder / "report.html")
    return folder / "report.html"


def drawing(page, selector="canvas"):
    """Return what a map shows, once its terrain has loaded."""
    page.evaluate(_NEXT_FRAME)  # only then does a map learn of a new size, and ask to be drawn
    page.wait_for_function(
        """() => (typeof editor === "undefined" ? Object.values(maps) : [editor.map]).every(
            (map) => !map.pending && [...map.pictures.values()].every((one) => one.complete))"""
    )
    page.evaluate(_NEXT_FRAME)
    address = page.locator(selector).evaluate("(canvas) => canvas.toDataURL()")
    return Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2])))


def spot(page, lon, lat):
    return page.evaluate(f"editor.map.toSpot(editor.chart.toPoint({lon}, {lat}))")


def click(page, lon, lat):
    page.mouse.click(*spot(page, lon, lat))


def drag(page, start, end):
    page.mouse.move(*spot(page, *start))
    page.mouse.down()
    page.mouse.move(*spot(page, *end), steps=2)
    page.mouse.up()


def draw(page, lon, lat, diameter_km):
    """Draw a crater on the Moon, from its southern rim to its northern one."""
    radius_deg = np.degrees(diameter_km / 2 / MOON_KM)
    page.click("text=Add a crater")
    drag(page, (lon, lat - radius_deg), (lon, lat + radius_deg))
    page.keyboard.press("Escape")


def leave_out(page, corners):
    page.click("text=Leave out ground")
    for corner in (*corners, corners[0]):
        click(page, *corner)


def key_of(page):
    return page.inner_text("#key").splitlines()


def save_edits(page, folder):
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def load_edits(page, path):
    """Return what the page says of the file."""
    page.evaluate("byId('loaded').textContent = ''")
    page.set_input_files("#file", path)
    page.wait_for_function("() => byId('loaded').textContent")
    return page.inner_text("#loaded")


def write_edits(path, *edits):
    header = {"format": "rimfinder edits", "format_version": 1, "radius_km": MOON_KM}
    path.write_text(json.dumps(header | {"edits": edits}))
    return path


def run_command(page, folder):
    """Run the page's command in a folder, and return its --out."""
    _, *words = shlex.split(page.inner_text("#command"))
    done = run(*words, cwd=folder)
    assert done.returncode == 0, done.stderr
    return folder / words[words.index("--out") + 1]


def save_and_count(page, folder):
    save_edits(page, folder)
    return run_command(page, folder)
