"""Corrections by hand: on the pages' map, in their file, and in a count."""

import json
import re

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely
from helpers import MOON_KM, ROOT, craters, write_raster, write_units
from pages import click, drag, key_of, leave_out, save_and_count, save_edits, write_survey

from utils import InputError, count_craters
from utils.data.catalogue_reading import read_catalogue
from utils.geometry import Region
from utils.pages.backdrop import read_backdrop

STORED = ROOT / "tests/fixtures/v1/edits.json"
KM_PER_DEG = np.radians(MOON_KM)
FOUND = craters([6, 0, 30], [4, 0, 24], [2, 0, 20], [9, 0, 10], [1, -1, 8], [11, 0, 3]).assign(
    confidence=[0.9, 0.3, 0.9, 0.9, 0.9, 0.9]
)
WHOLE_KM2, SQUARE_KM2 = (Region(*box).area_km2(MOON_KM) for box in [(0, 12, -2, 2), (8, 10, -1, 1)])


@pytest.fixture
def report(land, tmp_path):
    return write_survey(tmp_path / "it's a survey", land["dem"], FOUND)


def counted(folder, name="all"):
    return read_catalogue(folder / f"units/{name}.scc").sort_values("lon").to_numpy()[:, :3]


def test_every_correction_on_the_report_reaches_the_count(page, report, tmp_path):
    catalogue = report.with_name("craters.csv").read_bytes()
    page.goto(report.as_uri())
    numbers, plots = [], []

    def note():
        numbers.append(int(page.inner_text("#count").split()[0]))
        plots.append(page.inner_html("#csfd"))

    note()
    click(page, 2, 0)
    page.keyboard.press("r")
    note()
    click(page, 4, 0)
    page.click("#accept")
    note()
    click(page, 6, 0)
    drag(page, (6, 0), (6, -1))
    drag(page, (6 + 15 / KM_PER_DEG, -1), (6 + 8 / KM_PER_DEG, -1))
    note()
    page.click("text=Add a crater")
    drag(page, (3, -1 - 6 / KM_PER_DEG), (3, -1 + 6 / KM_PER_DEG))
    note()
    leave_out(page, [(8, -1), (10, 1), (10, -1), (8, 1)])
    assert "crosses itself" in page.inner_text("#hint")
    page.keyboard.press("Escape")
    leave_out(page, [(8, -1), (10, -1), (10, 1), (8, 1)])
    note()
    assert numbers == [4, 3, 4, 4, 5, 4]
    assert len(set(plots)) == 6

    click(page, 1, -1)
    page.click("#reject")
    page.reload()
    assert page.inner_text("#count") == "3 craters"
    page.keyboard.press("Control+z")
    assert page.inner_html("#csfd") == plots[-1]

    shown_km2 = float(re.search(r"([\d,]+) km²", page.inner_text("#coverage"))[1].replace(",", ""))
    out = save_and_count(page, tmp_path)
    row = pd.read_csv(out / "counts.csv").iloc[0]
    assert row.area_km2 == pytest.approx(WHOLE_KM2 - SQUARE_KM2, rel=0.002)
    assert shown_km2 == pytest.approx(row.area_km2, rel=0.001)
    wanted = [[1, -1, 8], [3, -1, 12], [4, 0, 24], [6, -1, 16], [11, 0, 3]]
    np.testing.assert_allclose(counted(out), wanted, atol=0.02, rtol=0.04)  # a screen's pixel
    assert len((tmp_path / "edits.json").read_text().splitlines()) == 12
    assert report.with_name("craters.csv").read_bytes() == catalogue

    page.goto((out / "counts.html").as_uri())
    changes = "1 crater rejected, 1 crater accepted, 1 crater added, 1 crater moved or resized, 3,"
    assert changes in page.inner_text("#notes")
    assert changes in (out / "methods.md").read_text()
    assert key_of(page)[:2] == ["3 accepted or drawn by hand", "1 rejected by hand"]


def test_the_counts_page_foretells_the_count_and_can_take_back_an_applied_edit(
    page, report, tmp_path
):
    area = write_units(tmp_path / "a.gpkg", {"a": shapely.box(1.9, -1.5, 9.5, 1.5)})
    options = dict(edits=STORED, out=tmp_path / "o", diameters_km=[6], plots=False)
    first = count_craters(report.with_name("craters.csv"), area, **options).iloc[0]
    page.goto((tmp_path / "o/counts.html").as_uri())

    def shown(name):
        text = page.inner_text(f"#values tr:has-text('{name}') td")
        return float(text.split()[0].replace(",", ""))

    assert (shown("Craters of any size"), first.craters) == (3, 3)
    assert page.is_hidden("#outdated")
    for place in [(2, 0), (8.4, -0.6)]:  # the rejected crater, which the outline cuts; the ground
        click(page, *place)
        page.click("#restore")
    leave_out(page, [(4.1, -1.7), (5, -1.7), (5, 0.5), (4.1, 0.5)])  # it cuts the accepted one
    assert page.is_visible("#outdated")
    foretold = [shown(name) for name in ("Craters of any size", "Area", "N(6)")]
    assert save_and_count(page, tmp_path) == tmp_path / "o"
    row = pd.read_csv(tmp_path / "o/counts.csv").iloc[0]
    assert row.craters == pytest.approx(3 + 0.69 + 0.66, abs=0.02)
    np.testing.assert_allclose(foretold, [row.craters, row.area_km2, row.n6_per_km2], rtol=0.006)
    page.reload()
    assert page.is_hidden("#outdated")


def test_the_page_and_the_count_agree_at_the_seam_at_a_pole_and_in_a_basin(page, tmp_path):
    basin, at_seam, at_pole = [40, 0, 1500], [[178, 0, 40], [-178, 0, 40]], [[0, 88, 40]]
    found = craters(basin, [40, 5, 40], *at_seam, *at_pole, [90, 65, 40], [-90, -45, 40])
    found.to_csv(human := tmp_path / "human.csv", index=False)
    units = {
        "round": shapely.box(-180, -50, 180, 50),
        "floor": shapely.box(30, -10, 50, 10),  # the basin holds it, and counts only in "round"
        "cap": shapely.box(-180, 60, 180, 90),
    }
    area, out = write_units(tmp_path / "a.gpkg", units), tmp_path / "o"
    count_craters(human, area, out=out, body="moon")
    page.goto((out / "counts.html").as_uri())
    assert page.evaluate("editor.chart.isGrid")
    grounds = [
        [[170, -8], [-170, -8], [-170, 8], [170, 8]],
        [[0, 75], [120, 75], [-120, 75]],
        [[32, -8], [38, -8], [38, 0], [32, 0]],
    ]
    edits = [{"action": "leave out", "corners": corners} for corners in grounds]
    edits.append({"action": "add", "lon": 179.9, "lat": 30, "diameter_km": 90})
    edits.append({"action": "reject", "lon": 0, "lat": -30, "diameter_km": 90})
    for edit in edits:
        page.evaluate("(edit) => editor.edits.change(null, JSON.stringify(edit))", edit)
    assert {"3 on ground left out", "1 rejected, but not in this catalogue"} < set(key_of(page))
    foretold = page.evaluate("units.map((unit) => [numberFrom(unit, 0), unit.now.area_km2])")
    table = count_craters(human, area, edits=save_edits(page, tmp_path), body="moon")
    np.testing.assert_allclose(table.craters, [4 - 0.025, 1, 1], atol=0.01)
    np.testing.assert_allclose(foretold, table[["craters", "area_km2"]], rtol=0.005)

    click(page, 0, -30)
    page.click("#restore")
    assert "rejected" not in page.inner_text("#summary")
    write_units(area, {"floor": units["floor"]}, crs="IAU_2015:49900")
    count_craters(human, area, out=out, body="mars", overwrite=True)
    page.reload()
    assert page.inner_text("#summary").startswith("None yet")  # they were of another body


def test_an_edit_to_a_crater_that_is_centred_outside_a_unit_is_still_noted(report, tmp_path):
    area = write_units(tmp_path / "a.gpkg", {"a": shapely.box(0.5, -0.5, 1.9, 0.5)})
    row = count_craters(report.with_name("craters.csv"), area, edits=STORED).iloc[0]
    assert "Corrected by hand: 1 crater rejected." in row.notes


def test_stored_edits_fit_a_new_survey_of_the_same_ground(land, report, tmp_path):
    row = count_craters(report.with_name("craters.csv"), edits=STORED, out=tmp_path / "a").iloc[0]
    assert row.left_out_km2 == pytest.approx(SQUARE_KM2, rel=1e-3)
    wanted = np.array([[1, -1, 8], [3, -1, 12], [4, 0, 24], [6, -1, 16], [11, 0, 3]])
    np.testing.assert_allclose(counted(tmp_path / "a"), wanted, atol=1e-4)

    # It measures a little differently, misses the accepted crater, and finds the added one. It
    # also finds a small crater in the middle of the rejected one, which is not that crater.
    again = craters([6.05, 0.05, 33], [2.04, 0, 18], [3.02, -1, 11], [2, 0, 6], [1, -1, 8])
    path = write_survey(tmp_path / "again", land["dem"], again.assign(confidence=0.9))
    count_craters(path.with_name("craters.csv"), edits=STORED, out=tmp_path / "b")
    np.testing.assert_allclose(counted(tmp_path / "b"), [wanted[0], [2, 0, 6], *wanted[1:4]])


def test_a_rejection_that_finds_no_crater_and_a_unit_that_is_left_out_are_reported(
    tmp_path, capsys
):
    craters([1, 1, 9]).to_csv(human := tmp_path / "human.csv", index=False)
    units = {"a": shapely.box(0, -0.5, 2.5, 2), "gone": shapely.box(8.5, 0, 9, 0.5)}
    table = count_craters(human, write_units(tmp_path / "a.gpkg", units), edits=STORED)
    said = capsys.readouterr().err
    assert "1 rejected crater(s) are not in this catalogue" in said
    assert "2 accepted or moved crater(s) are not in this catalogue" in said
    assert "by hand" not in table.notes[0]
    assert table.notes[1] == "Not counted: it is left out by hand."


def test_edits_that_cannot_be_meant_are_refused(report, tmp_path):
    path, good = tmp_path / "edits.json", STORED.read_text()
    for old, new, message in [
        ("1737.4", "3396.19", "radius_km of 3396.19, but the craters are on the Moon"),
        ('"radius_km": 1737.4', '"picture": "a.png"', "is of a.png, but the catalogue is of a map"),
        ('version": 1', 'version": 2', "newer rimfinder"),
        ("rimfinder edits", "rimfinder run", "not a rimfinder edits"),
        ("20},", "20}", "line 7: it is not JSON"),
        ('"edits": [', '"edits": [3, ', "holds no edits"),
        ('"reject"', '"delete"', "edit 1: its action is 'delete'"),
        ('"lat": -1, "diameter_km": 12', '"lat": -1', "edit 3: it lacks 'diameter_km'"),
        (": 24", ": NaN", "edit 2: 'NaN' is not a crater's diameter"),
        (": 24", ": -24", "edit 2: -24 is not a crater's diameter"),
        ('"lon": 2, "lat": 0', '"lon": 2, "lat": 95', r"edit 1: \[2, 95\] is not a place"),
        ("[10, -1], [10, 1]", "[10, 1], [10, -1]", "edit 5: it crosses itself"),
        (", [10, 1], [8, 1]", "", "edit 5: it has fewer than three corners"),
    ]:
        path.write_text(good.replace(old, new))
        with pytest.raises(InputError, match=message):
            count_craters(report.with_name("craters.csv"), edits=path)
    finished = ROOT / "tests/fixtures/v1/counts/units/plain.scc"
    with pytest.raises(InputError, match="finished count"):
        count_craters(finished, finished, edits=STORED)


def test_other_edits_never_get_an_old_count(report, tmp_path):
    path, record = tmp_path / "edits.json", json.loads(STORED.read_text())
    path.write_text(json.dumps(record), encoding="utf-16")  # as PowerShell writes it
    count_craters(report.with_name("craters.csv"), edits=path, out=tmp_path / "o")
    path.write_text(json.dumps(record | {"edits": record["edits"][:1]}))
    with pytest.raises(InputError, match="other data as its edits"):
        count_craters(report.with_name("craters.csv"), edits=path, out=tmp_path / "o")


def test_doubtful_craters_lie_beside_the_pair_with_their_scores(report, tmp_path):
    count_craters(report.with_name("craters.csv"), out=tmp_path)
    fields = {
        name: pyogrio.raw.read(tmp_path / f"units/all_{name}.shp", columns=["Diam_km", "score"])[3]
        for name in ("CRATER", "DOUBTFUL")
    }
    np.testing.assert_allclose(fields["DOUBTFUL"], [[24], [0.3]])
    np.testing.assert_allclose(fields["CRATER"], [[30, 20, 10, 8, 3], [0.9] * 5])


def test_units_are_shown_on_the_surveys_own_terrain_or_on_one_that_is_named(land, report, tmp_path):
    area = write_units(tmp_path / "a.gpkg", {"a": shapely.box(1, -1, 3, 1)})

    def tiles(catalogue, **options):
        count_craters(catalogue, area, out=tmp_path / "o", overwrite=True, **options)
        return read_backdrop(tmp_path / "o/counts.html").tiles

    own = read_backdrop(report).tiles
    assert tiles(report.with_name("craters.csv")) == own
    assert tiles(land["catalogues"][0], terrain=report) == own
    assert tiles(land["catalogues"][0], terrain=land["dem"])
    heights = np.random.default_rng(0).normal(0, 500, (64, 64)).astype("f4")
    far = write_raster(tmp_path / "far.tif", heights, (50, 52, 0, 2))
    with pytest.raises(InputError, match="shows none of the units"):
        tiles(land["catalogues"][0], terrain=far)
    other = write_survey(tmp_path / "other", far, FOUND[:0], (50, 52, 0, 2))
    other.replace(report)
    assert not tiles(report.with_name("craters.csv"))
