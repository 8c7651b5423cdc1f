"""Corrections by hand: on the pages' map, in their file, and in a count."""

import json
import re
import shutil
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import MOON_KM, ROOT, craters, write_units
from hypothesis import given, settings
from hypothesis import strategies as st
from pages import (
    click,
    drag,
    draw,
    key_of,
    leave_out,
    load_edits,
    run_command,
    save_and_count,
    save_edits,
    write_edits,
    write_survey,
)

from utils import InputError, count_craters
from utils.counting.edits import read_edits
from utils.counting.source import read_source
from utils.data.catalogue_reading import read_catalogue
from utils.geometry import Region
from utils.runs.tool_settings import Counting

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
    assert {"4 counted", "3 accepted or drawn by hand", "1 rejected by hand"} < set(key_of(page))
    assert "4 craters of 5 km or more" in page.inner_text("#dates")


def test_the_counts_page_foretells_the_count_and_can_take_back_an_applied_edit(
    page, report, tmp_path
):
    area = write_units(tmp_path / "a.gpkg", {"a": shapely.box(1.9, -1.5, 9.5, 1.5)})
    options = dict(edits=STORED, out=tmp_path / "o", diameters_km=[6], plots=False)
    first = count_craters(report.with_name("craters.csv"), area, **options).iloc[0]
    page.goto((tmp_path / "o/counts.html").as_uri())

    def shown_text(name):
        return page.inner_text(f"#values tr:has-text('{name}') td")

    def shown(name):
        return float(shown_text(name).split()[0].replace(",", ""))

    assert (shown("Craters of any size"), first.craters) == (3, 3)
    for place in [(2, 0), (8.4, -0.6)]:  # the rejected crater, which the outline cuts; the ground
        click(page, *place)
        page.click("#restore")
    leave_out(page, [(4.1, -1.7), (5, -1.7), (5, 0.5), (4.1, 0.5)])  # it cuts the accepted one
    draw(page, 3.6, 0.4, 9)
    foretold = [page.evaluate("numberFrom(chosen, 0)"), shown("Area")]
    mantissa, power = re.match(r"\((\S+) ± \S+\) × 10⁻(.)", shown_text("N(6)")).groups()
    foretold.append(float(mantissa) / 10 ** "⁰¹²³⁴⁵⁶".index(power))
    row = pd.read_csv(save_and_count(page, tmp_path) / "counts.csv").iloc[0]
    assert row.craters == pytest.approx(4 + 0.69 + 0.66, abs=0.02)
    np.testing.assert_allclose(foretold, [row.craters, row.area_km2, row.n6_per_km2], rtol=0.006)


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
    edits.append({"action": "add", "lon": 40, "lat": 0, "diameter_km": 950})  # it holds "floor"
    load_edits(page, write_edits(tmp_path / "theirs.json", *edits))
    assert {"2 on ground left out", "1 rejected, but not among these craters"} < set(key_of(page))
    foretold = page.evaluate("units.map((unit) => [numberFrom(unit, 0), unit.now.area_km2])")
    table = count_craters(human, area, edits=save_edits(page, tmp_path), body="moon")
    np.testing.assert_allclose(table.craters, [5 - 0.025 - 0.062, 1, 1], atol=0.01)
    np.testing.assert_allclose(foretold, table[["craters", "area_km2"]], rtol=0.005)

    click(page, 0, -30)
    page.click("#restore")
    assert "rejected" not in page.inner_text("#summary")
    write_units(area, {"floor": units["floor"]}, crs="IAU_2015:49900")
    count_craters(human, area, out=out, body="mars", overwrite=True)
    page.reload()
    assert page.inner_text("#summary").startswith("No corrections")  # they were of another body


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
    assert "This catalogue lacks 1 rejected crater," in said
    assert "This catalogue lacks 2 accepted or moved craters" in said
    assert "by hand" not in table.notes[0]
    assert table.notes[1] == "Not counted: it is left out by hand."


def test_edits_that_cannot_be_meant_are_refused_in_plain_words(page, report, tmp_path):
    path, good = tmp_path / "edits.json", STORED.read_text()
    page.goto(report.as_uri())
    for old, new, message in [
        ("1737.4", "3396.19", "radius_km of 3396.19, but the craters are on the Moon"),
        ("1737.4", "null", "does not give its body's radius_km"),
        ('"radius_km": 1737.4', '"picture": "a.png"', "is of a.png, but the catalogue is of a map"),
        ('version": 1', 'version": 2', "newer rimfinder"),
        ("rimfinder edits", "rimfinder run", "not a rimfinder edits"),
        ("20},", "20}", "line 7: it is not JSON"),
        (good, "[1, 2]", "holds no edits"),
        ('"edits": [', '"edits": [], "edits": [', "one key twice"),
        ('"edits": [', '"edits": [3, ', "edit 1: its action is not"),
        ('"reject"', '"delete"', "edit 1: its action is not reject, accept"),
        ('"lat": -1, "diameter_km": 12', '"lat": -1', "edit 3: it has no number for diameter_km"),
        (": 24", ": NaN", "edit 2: it has no number for diameter_km"),
        (": 24", ": true", "edit 2: it has no number for diameter_km"),
        (": 24", ": -24", "edit 2: -24 is not a crater's diameter"),
        ('"to": {', '"to": 5, "was": {', 'edit 4: it lacks "to"'),
        ('"lon": 2, "lat": 0', '"lon": 2, "lat": 95', r"edit 1: \[2, 95\] is not a place"),
        ("[10, -1], [10, 1]", "[10, 1], [10, -1]", "edit 5: it crosses itself"),
        ("[10, -1]", "null", "edit 5: null is not a place"),
        (", [10, 1], [8, 1]", "", "edit 5: it has fewer than three corners"),
    ]:
        path.write_text(good.replace(old, new))
        with pytest.raises(InputError, match=message):
            count_craters(report.with_name("craters.csv"), edits=path)
        said = load_edits(page, path)
        assert said.startswith("edits.json was not loaded")
        assert not re.search("undefined|null,|function|propert|token", said), said
    assert page.inner_text("#summary").startswith("No corrections")
    finished = ROOT / "tests/fixtures/v1/counts/units/plain.scc"
    with pytest.raises(InputError, match="finished count"):
        count_craters(finished, finished, edits=STORED)


def test_no_page_and_no_overwriting_loses_later_corrections(page, report, tmp_path):
    def reject_and_count(path, lon, lat):
        page.goto(path.as_uri())
        click(page, lon, lat)
        page.keyboard.press("r")
        return save_and_count(page, tmp_path)

    first = reject_and_count(report, 2, 0)
    second = reject_and_count(first / "counts.html", 6, 0)
    later = (tmp_path / "edits.json").read_text()
    third = reject_and_count(report, 9, 0)
    sizes_km = [counted(folder)[:, 2].tolist() for folder in (first, second, third)]
    assert sizes_km == [[8, 30, 10, 3], [8, 10, 3], [8, 30, 3]]
    assert (second / "edits.json").read_text() == later
    assert "(edits.json, in this folder)" in (second / "methods.md").read_text()

    options = dict(out=second, overwrite=True)
    count_craters(report.with_name("craters.csv"), edits=tmp_path / "edits.json", **options)
    assert [path.read_text() for path in second.glob("kept/*")] == [later]
    (second / "edits.json").write_text(later)  # a count's own copy may be its input
    count_craters(report.with_name("craters.csv"), edits=second / "edits.json", **options)
    assert counted(second)[:, 2].tolist() == [8, 10, 3]


def test_a_page_loads_a_file_after_a_move_and_joins_a_colleagues(page, report, tmp_path):
    page.goto(report.as_uri())
    draw(page, 3.02, -1, 13)
    click(page, 6, 0)
    page.keyboard.press("r")
    mine = save_edits(page, tmp_path)
    moved = shutil.move(report.parent, tmp_path / "renamed") / "report.html"
    page.goto(moved.as_uri())
    load_edits(page, mine)
    assert page.inner_text("#summary") == "1 rejected, 1 added."
    theirs = tmp_path / "theirs.json"
    theirs.write_text(STORED.read_text(), encoding="utf-16")
    assert "2 edits gave way" in load_edits(page, theirs)  # they drew the same, and moved the other
    assert page.locator("#edits tr", has_text="overruled").count() == 2
    assert page.inner_text("#count") == "4 craters"
    wanted = [[1, -1, 8], [3, -1, 12], [4, 0, 24], [6, -1, 16], [11, 0, 3]]
    np.testing.assert_allclose(counted(save_and_count(page, tmp_path)), wanted, atol=1e-4)
    click(page, 3, -1)
    page.keyboard.press("r")  # my own drawing of it must not come back
    assert page.inner_text("#count") == "3 craters"


def test_drawing_over_a_crater_leaves_one_and_rejecting_that_leaves_none(page, report, tmp_path):
    page.goto(report.as_uri())
    for diameter_km in (20, 24, 29):
        draw(page, 4, -1.2, diameter_km)
    assert (page.inner_text("#count"), page.inner_text("#summary")) == ("5 craters", "1 added.")
    for diameter_km in (24, 30):  # the last is no longer like the listed one of 20 km
        draw(page, 2, 0, diameter_km)
    assert page.inner_text("#count") == "5 craters"
    page.keyboard.press("r")
    assert page.inner_text("#count") == "4 craters"
    # Released pages wrote a crater that was drawn over another as added.
    over = {"action": "add", "lon": 6, "lat": 0, "diameter_km": 33}
    load_edits(page, write_edits(tmp_path / "old.json", over))
    click(page, 6, 0)
    page.keyboard.press("r")
    assert page.inner_text("#count") == "3 craters"
    sizes_km = counted(save_and_count(page, tmp_path))[:, 2]
    np.testing.assert_allclose(sizes_km, [8, 29, 10, 3], rtol=0.04)


def test_any_joined_edits_give_the_same_craters_on_the_page_and_in_a_count(page, report, tmp_path):
    circles = st.fixed_dictionaries(
        {
            "lon": st.sampled_from([2, 2.07, 4, 4.11, 5]),
            "lat": st.just(0),
            "diameter_km": st.sampled_from([17, 20, 24, 29]),
        }
    )
    actions = st.sampled_from(["reject", "accept", "add", "move"])
    edits = st.builds(
        lambda action, one, to: {"action": action, **one, "to": to}, actions, circles, circles
    )
    path = report.with_name("craters.csv")
    source = read_source([path], MOON_KM, Counting(catalogue=[path], out=tmp_path))
    page.goto(report.as_uri())
    on_page = """(edits) => {
        editor.work.change(editor.now.edits, edits);
        const kept = editor.cratersOnMap().filter((one) => one.edit?.action !== "reject");
        return kept.map((one) => [one.lon, one.diameter_km]);
    }"""

    def in_count(some):
        left = (
            read_edits(write_edits(tmp_path / "e.json", *some), source).applied_to(source).craters
        )
        return sorted(np.c_[left.lon, left.diameter_km].round(6).tolist())

    @settings(max_examples=30)
    @given(st.lists(edits, min_size=2, max_size=6))
    def check(some):
        left = in_count(some)
        assert left == sorted(page.evaluate(on_page, some))
        assert left == in_count(some + some)
        assert len(np.unique(left, axis=0)) == len(left)

    check()


def test_edits_of_a_picture_are_refused_by_another_of_its_name(page, tmp_path, capsys):
    def survey(name, **record):
        folder = shutil.copytree(ROOT / "tests/fixtures/v4/picture", tmp_path / name)
        stored = json.loads((folder / "craters.json").read_text())
        (folder / "craters.json").write_text(json.dumps(stored | record))
        count_craters(folder / "craters.csv", out=folder / "o")
        return folder / "craters.csv"

    first = survey("first", picture_fingerprint="a")
    page.goto((first.parent / "o/counts.html").as_uri())
    crater = pd.read_csv(first).iloc[0]
    page.mouse.click(*page.evaluate(f"editor.map.toSpot([{crater.x_px}, {crater.y_px}])"))
    page.keyboard.press("r")
    edits, left = save_edits(page, tmp_path), count_craters(first).craters[0] - 1
    again = survey("again", picture_fingerprint="a", source_files=["by a later release"])
    assert count_craters(again, edits=edits).craters[0] == pytest.approx(left)

    other = survey("other", picture_fingerprint="b", source_files=["b"])
    with pytest.raises(InputError, match=r"another picture than this picture\.png"):
        count_craters(other, edits=edits)
    page.goto((other.parent / "o/counts.html").as_uri())
    assert "another picture" in load_edits(page, edits)

    edits.write_text(re.sub(r'.*"picture_fingerprint".*\n', "", edits.read_text()))  # as released
    assert count_craters(first, edits=edits).craters[0] == pytest.approx(left)
    assert "knows its picture only by name" in capsys.readouterr().err


def test_a_cut_is_kept_with_the_edits_and_gives_what_the_page_shows(page, land, tmp_path):
    """The survey kept a confidence from 0.19, and lower ones only by their other score."""
    found = FOUND.assign(confidence=[0.9, 0.3, 0.1, 0.05, 0.6, 0.9], confidence_complete=0.9)
    floors = dict(min_confidence=0.19, min_confidence_complete=0.45, trusted_diameter_km=2)
    cuts = dict(complete_count_confidence=0.2, small_count_confidence=0.45)
    sizes = dict(count_from_km=5, small_count_from_km=1)
    report = write_survey(tmp_path / "s", land["dem"], found, **floors, **cuts, **sizes)

    def shown_and_counted(shown, count):
        out = count(shown, tmp_path)
        from_km = pd.read_csv(out / "counts.csv").complete_from_km[0]
        return shown.inner_text("#count"), (counted(out)[:, 2] >= from_km).sum()

    later, page = page, page.context.new_page()
    page.goto(report.as_uri())
    assert "Its confidence_complete is the chance" in page.inner_text("#scores")
    assert "2 km across or more. Smaller ones are too small to count: the" in page.inner_text(
        "#rule"
    )
    page.select_option("#score", "confidence_complete")
    assert page.input_value("#confidence") == page.get_attribute("#confidence", "min") == "0.45"
    page.select_option("#score", "confidence")
    page.press("#confidence", "Home")
    assert "not been compared with an expert's" in page.inner_text("#rule")
    assert shown_and_counted(page, run_command) == ("3 craters", 3)
    click(page, 2, 0)
    page.keyboard.press("a")
    page.close()
    later.goto(report.as_uri())
    assert (later.input_value("#score"), later.input_value("#confidence")) == ("confidence", "0.19")
    assert shown_and_counted(later, save_and_count) == ("4 craters", 4)


def test_unsaved_edits_outlast_a_new_count_in_the_folder_and_an_upgrade(page, report, tmp_path):
    count_craters(report.with_name("craters.csv"), out=tmp_path / "o")
    page.goto((tmp_path / "o/counts.html").as_uri())
    line = json.dumps({"action": "reject", "lon": 1, "lat": -1, "diameter_km": 8})
    key = f'rimfinder {tmp_path}/o/counts.html craters.csv {{"radius_km":{MOON_KM}}} edits'
    page.evaluate("(pair) => localStorage.setItem(...pair)", [key, json.dumps({"lines": [line]})])
    page.reload()
    draw(page, 7, 1, 20)
    count_craters(report.with_name("craters.csv"), edits=STORED, out=tmp_path / "o", overwrite=True)
    page.reload()
    assert page.inner_text("#summary").startswith("2 rejected, 1 accepted, 2 added")


def test_a_page_on_a_server_shows_a_command_that_works(page, report, tmp_path):
    count_craters(report.with_name("craters.csv"), out=report.with_name("ages"))
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path))
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    page.context.set_offline(False)
    try:
        for name in ["report.html", "ages/counts.html"]:
            page.goto(f"http://127.0.0.1:{server.server_port}/{report.parent.name}/{name}")
            click(page, 6, 0)
            page.keyboard.press("r")
            out = save_and_count(page, tmp_path)
            assert out.parent == report.parent
            assert counted(out)[:, 2].tolist() == [8, 20, 10, 3]
    finally:
        server.shutdown()


def test_each_edit_is_listed_and_can_be_shown_or_taken_back(page, report):
    page.goto(report.as_uri())
    load_edits(page, STORED)
    assert page.locator("#edits tr").count() == 5
    for words, card, place in [("Ground", "Ground left out", (9, 0)), ("12 km", "12 km", (3, -1))]:
        row = page.locator("#edits tr", has_text=words)
        row.get_by_text("Show").click()
        assert page.inner_text("#picked").startswith(card)
        middle = page.evaluate("editor.chart.toGround(editor.map.view.middle)")
        np.testing.assert_allclose(middle, place, atol=0.01)
        row.get_by_text("Take back").click()
    assert page.inner_text("#summary") == "1 rejected, 1 accepted, 1 moved or resized."
    page.click("#clear")
    assert page.inner_text("#summary").startswith("No corrections")
    page.click("#undo")
    assert page.locator("#edits tr").count() == 3


def test_other_edits_never_get_an_old_count(report, tmp_path):
    path, record = tmp_path / "edits.json", json.loads(STORED.read_text())
    path.write_text(json.dumps(record), encoding="utf-16")  # as PowerShell writes it
    count_craters(report.with_name("craters.csv"), edits=path, out=tmp_path / "o")
    path.write_text(json.dumps(record | {"edits": record["edits"][:1]}))
    with pytest.raises(InputError, match="other data as its edits"):
        count_craters(report.with_name("craters.csv"), edits=path, out=tmp_path / "o")
