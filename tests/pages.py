"""Use the pages' map as a person does, with the mouse."""

import shlex

from helpers import MOON_KM, run

from utils.data.catalogue import to_csv
from utils.data.dem_opening import open_dem
from utils.geometry import Region
from utils.survey.report import write_report

_NEXT_FRAME = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"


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
    page.wait_for_function(
        """() => (typeof editor === "undefined" ? Object.values(maps) : [editor.map]).every(
            (map) => !map.pending && [...map.pictures.values()].every((one) => one.complete))"""
    )
    page.evaluate(_NEXT_FRAME)
    return page.locator(selector).evaluate("(canvas) => canvas.toDataURL()")


def spot(page, lon, lat):
    return page.evaluate(f"editor.map.toSpot(editor.chart.toPoint({lon}, {lat}))")


def click(page, lon, lat):
    page.mouse.click(*spot(page, lon, lat))


def drag(page, start, end):
    page.mouse.move(*spot(page, *start))
    page.mouse.down()
    page.mouse.move(*spot(page, *end), steps=2)
    page.mouse.up()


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


def save_and_count(page, folder):
    """Save the edits in a folder, and run the page's command there. Return its --out."""
    save_edits(page, folder)
    _, *words = shlex.split(page.inner_text("#command"))
    done = run(*words, cwd=folder)
    assert done.returncode == 0, done.stderr
    return folder / words[words.index("--out") + 1]
