"""The review page in headless Chromium, and the tally of its files."""

import pandas as pd
import pytest
from helpers import ROOT, assert_refused, craters, run
from pages import drawing

from utils import InputError
from utils.data.catalogue_reading import read_catalogue
from utils.data.dem_opening import open_dem
from utils.paper.review import write_review
from utils.paper.review_verdicts import false_positive_rates, read_verdicts, rejected

HEADER = "format_version,sample,reviewer,lon,lat,diameter_km,verdict\n"
WORDS = {"c": "crater", "n": "not a crater", "u": "unsure", "-": ""}


def verdict_file(folder, name, keys, sample="s1"):
    rows = (f"1,{sample},{name},{k},0,9,{WORDS.get(key, key)}\n" for k, key in enumerate(keys))
    (folder / f"{name}.csv").write_text(HEADER + "".join(rows))
    return folder / f"{name}.csv"


def start(page, name):
    page.fill("#reviewer", name)
    page.keyboard.press("Enter")


def test_two_people_judge_by_keyboard_and_their_files_are_tallied(page, land, tmp_path):
    found = read_catalogue(land["catalogues"][0])
    found[6:].to_csv(tmp_path / "known.csv", index=False)
    sources = ["--dem", land["dem"], "--known", tmp_path / "known.csv", "--count", 4]
    out = tmp_path / "review.html"
    made = run("review_craters.py", "sample", land["catalogues"][0], "--out", out, *sources)
    assert "4 of 6 new craters" in made.stdout
    page.goto(out.as_uri())
    page.keyboard.type('Núñez, "C"')  # these letters are not verdicts
    page.keyboard.press("Enter")
    assert page.inner_text("#progress") == "0 of 4 judged."
    first = drawing(page, "#relief canvas"), page.inner_html("#profile")
    assert "Height (m)" in first[1]
    page.keyboard.type("cu")
    assert drawing(page, "#relief canvas") != first[0]
    assert page.inner_html("#profile") != first[1]
    page.reload()
    assert (page.inner_text("#number"), page.inner_text("#progress")) == (
        "3 of 4",
        "2 of 4 judged.",
    )
    page.keyboard.press("ArrowLeft")
    assert page.get_attribute("[data-verdict=unsure]", "aria-pressed") == "true"
    files = []
    for keys in ("ncu", "cnnn"):
        page.keyboard.type(keys)
        assert "All are judged" in page.inner_text("#message")
        with page.expect_download() as download:
            page.keyboard.press("s")
        files.append(tmp_path / download.value.suggested_filename)
        download.value.save_as(files[-1])
        if len(files) == 1:
            page.click("#another")
            start(page, "Bo")
            assert page.inner_text("#progress") == "0 of 4 judged."
    saved = pd.read_csv(files[0])
    assert saved.verdict.tolist() == ["crater", "not a crater", "crater", "unsure"]
    assert set(saved.reviewer) == {'Núñez, "C"'}

    cleaning = ["--catalogue", land["catalogues"][0], "--out", tmp_path / "clean.csv"]
    assert "54.2% ± 29.5%" in run("review_craters.py", "tally", *files, *cleaning).stdout
    gone = set(found.lon.round(6)) - set(pd.read_csv(tmp_path / "clean.csv").lon.round(6))
    assert gone == {round(saved.lon[1], 6)}


def test_no_slip_judges_an_unseen_crater_or_loses_the_work(page, land, tmp_path):
    sources = ["--dem", land["dem"], "--known", "none", "--out", tmp_path / "review.html"]
    sizes = ["--count", 6, "--min-diameter", 10, "--max-diameter", 15]
    run("review_craters.py", "sample", land["catalogues"][0], *sources, *sizes)
    page.goto((tmp_path / "review.html").as_uri())
    assert all(10 <= km <= 15 for km in page.evaluate("craters.map((one) => one.diameter_km)"))
    start(page, "Ana")
    page.keyboard.press("s")
    assert "Nothing was saved" in page.inner_text("#message")
    page.dblclick("[data-verdict=crater]")
    assert page.inner_text("#progress") == "1 of 6 judged."
    for _ in range(4):
        page.keyboard.down("Enter")  # the button still has the focus
    page.keyboard.up("Enter")
    assert page.inner_text("#progress") == "2 of 6 judged."

    start(page, "Anna")
    page.reload()
    with page.expect_download() as download:
        page.keyboard.press("s")
    assert "no verdict yet on 4 craters" in page.inner_text("#message")
    saved = pd.read_csv(download.value.path())
    assert (saved.reviewer[0], saved.verdict.count()) == ("Anna", 2)


def test_the_seed_alone_sets_the_sample(land, tmp_path):
    found, pages = read_catalogue(land["catalogues"][0]), []
    with open_dem(land["dem"]) as dem:
        for table, seed in ((found, 0), (found[::-1], 0), (found, 1)):
            write_review(dem, table, tmp_path / "page.html", 3, seed)
            pages.append((tmp_path / "page.html").read_text())
        with pytest.raises(InputError, match="no terrain at 90"):
            write_review(dem, craters([90, 0, 10]), tmp_path / "page.html", 3, 0)
    assert pages[0] == pages[1] != pages[2]


def test_rates_leave_out_the_unsure_and_dropping_needs_a_majority(tmp_path):
    keys = {"A": "nnnc-", "B": "ncu--", "C": "ncncn"}
    verdicts = read_verdicts([verdict_file(tmp_path, *pair) for pair in keys.items()])
    assert false_positive_rates(verdicts).rate.tolist() == [0.75, 0.5, 0.6]
    assert rejected(verdicts).lon.tolist() == [0, 2, 4]


def test_verdicts_of_version_1():
    rates = false_positive_rates(read_verdicts([ROOT / "tests/fixtures/v1/verdicts.csv"]))
    assert rates.loc["Test"].tolist() == [2, 1, 1, 1, 1 / 3]


def test_files_that_would_give_a_wrong_rate_are_refused(tmp_path):
    good = verdict_file(tmp_path, "A", "cn")
    craters([5, 5, 9]).to_csv(tmp_path / "other.csv", index=False)
    for other, message in [
        (good, "second file"),
        (verdict_file(tmp_path, "B", "cn", "s2"), "another sample"),
        (verdict_file(tmp_path, "C", ["c", "maybe"]), "row 3: the verdict is 'maybe'"),
        (verdict_file(tmp_path, "D", "u-"), "decides on no crater"),
        (tmp_path / "other.csv", "holds no verdicts"),
    ]:
        with pytest.raises(InputError, match=message):
            read_verdicts([good, other])
    cleaning = ["--catalogue", tmp_path / "other.csv", "--out", tmp_path / "clean.csv"]
    assert_refused(run("review_craters.py", "tally", good, *cleaning), "other.csv lacks")
    assert not (tmp_path / "clean.csv").exists()


def test_dropping_keeps_other_columns_and_other_files(tmp_path):
    source, out = tmp_path / "found.csv", tmp_path / "clean.csv"
    source.write_text("Id,lon,lat,radius_km\n007,0,0,4.5\n008,1,0,4.5\n")
    tally = ["review_craters.py", "tally", verdict_file(tmp_path, "A", "cn"), "--catalogue", source]
    out.with_suffix(".json").write_text("mine")
    assert_refused(run(*tally, "--out", out), "clean.json exists")
    assert_refused(run(*tally, "--out", source, "--overwrite"), "also an input")
    run(*tally, "--out", out, "--overwrite")
    assert out.read_text() == "lon,lat,diameter_km,Id\n0.0,0.0,9.0,007\n"
