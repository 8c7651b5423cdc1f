"""score_catalogue.py with several catalogues. test_changing.py gives it real seeds and losses."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import MOON_KM, ROOT, assert_refused, craters, run
from hypothesis import given
from hypothesis import strategies as st

from score_catalogue import compare_catalogues
from utils import InputError
from utils.counting.score_intervals import _median
from utils.data.catalogue import to_csv
from utils.pages.latex import latex_of_markdown, latex_table

# 400 craters of 10 km, a degree apart.
KNOWN = craters(*[[lon + 0.5, lat + 0.5, 10] for lon in range(20) for lat in range(-10, 10)])


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Return a function that writes a folder of stage 3, beside the reference known.csv."""
    monkeypatch.chdir(tmp_path)
    KNOWN.to_csv("known.csv", index=False)

    def write(name, found, *, seed=0, code="a", images="i", region=(0, 20, -10, 10), least_km=0):
        record = dict(radius_km=MOON_KM, regions=[region], weights_file=name)
        record |= dict(settings=dict(model=name, min_diameter_km=least_km))
        record |= dict(source_files=["validation images", name])
        made_by = dict(code=code, commit=name)
        record |= dict(training=dict(seed=seed, made_by=made_by, source_files=[images]))
        found = found.assign(confidence=np.linspace(0.5, 1, len(found)))
        to_csv(found, tmp_path / name / "validation_craters.csv", record)
        return name

    return write


def strict_scores(*names, **options):
    scores = compare_catalogues(names, reference=["known.csv"], **options)
    return scores[scores.rule == "strict"].set_index("name")


def test_two_real_catalogues_get_the_independent_scorers_figures(unpublished, data):
    paths = [ROOT / "catalogues" / f"moon_{name}.csv" for name in ("test_paper_recipe", "survey")]
    region = (100, 130, -30, 0)
    scores = compare_catalogues(paths, region=region, min_diameter_km=5, data=data("."))
    scorer = [sys.executable, unpublished("tools/score.py"), paths[1], "--region"]
    theirs = json.loads(subprocess.check_output([*scorer, *map(str, region)]))
    for row in scores[scores.name == "moon_survey.csv"].to_dict("records"):
        assert row["known_craters"] == theirs["truth"]
        for name in ("recall", "precision", "f1", "lon_error", "lat_error", "radius_error"):
            assert row[name] == pytest.approx(theirs[row["rule"]][name], abs=2e-4)
            assert row[f"{name}_low"] < row[f"{name}_difference"] < row[f"{name}_high"]


def test_all_are_scored_on_the_ground_and_the_sizes_that_all_cover(write):
    small = craters(*[[lon, 0, 6] for lon in range(1, 10)])
    pd.concat([KNOWN, small]).to_csv("known.csv", index=False)
    write("whole", pd.concat([KNOWN, small]))
    write("west", KNOWN[KNOWN.lon < 10], region=(-5, 10, -10, 10), least_km=8)
    scores = strict_scores("whole", "west")
    assert scores.recall.tolist() == scores.precision.tolist() == [1, 1]
    assert (scores.known_craters["west"], scores.min_diameter_km["west"]) == (200, 8)
    assert scores.loc["west", ["f1_low", "f1_high"]].tolist() == [0, 0]
    said = run("score_catalogue.py", "whole", "west", "--reference", "known.csv").stdout
    assert "0° to 10° E, 10° S to 10° N" in said
    assert "200 craters of 8 km and more" in said


def test_only_runs_that_differ_in_nothing_but_their_seed_share_a_row(write):
    names = [write(f"base{seed}", KNOWN[: 200 + 40 * seed], seed=seed) for seed in range(3)]
    names.append(write("same_seed", KNOWN))
    names.append(write("other_loss", KNOWN, seed=4, code="b"))
    names.append(write("other_target", KNOWN, seed=5, images="j"))
    names.append(write("other_setting", KNOWN, seed=6, least_km=1))
    scores = strict_scores(*names)
    assert scores.runs.to_dict() == {"base*": 3} | dict.fromkeys(names[3:], 1)
    assert scores.loc["base*", ["recall", "recall_sd"]].tolist() == pytest.approx([0.6, 0.1])
    assert scores.recall_difference["other_loss"] == pytest.approx(0.4)


def width(scores):
    return scores.recall_high.iloc[-1] - scores.recall_low.iloc[-1]


def test_an_interval_is_binomial_for_scattered_misses_and_wider_for_clustered_ones(write):
    write("all", KNOWN)
    write("scattered", KNOWN.sample(300, random_state=0))
    write("clustered", KNOWN[KNOWN.lon < 15])
    binomial = 2 * 1.96 * np.sqrt(0.75 * 0.25 / 400)
    assert width(strict_scores("all", "scattered")) == pytest.approx(binomial, rel=0.25)
    assert width(strict_scores("all", "clustered")) > 2.3 * binomial


def test_an_interval_allows_for_the_spread_over_seeds(write):
    names = [write("all", KNOWN, code="b")]
    for seed, count in enumerate([80, 120, 160]):
        names.append(write(f"s{seed}", KNOWN.sample(count, random_state=seed), seed=seed))
    by_students_t = 2 * 4.303 * 0.1 / np.sqrt(3)
    assert width(strict_scores(*names)) == pytest.approx(by_students_t, rel=0.2)


def test_with_too_few_craters_the_interval_is_withheld(write):
    arguments = write("a", KNOWN), write("b", KNOWN[:0]), "--reference", "known.csv"
    for east in (1, 3):  # one known crater, and then three
        result = run("score_catalogue.py", *arguments, "--region", 0, east, 0, 1)
        assert "too few known craters" in result.stdout
        assert "b has no crater there" in result.stdout
        assert "| -100.0 " in result.stdout
        assert "[" not in result.stdout


def test_the_command_writes_the_table_and_the_plots(write, tmp_path):
    shifted = KNOWN.assign(lat=KNOWN.lat + np.degrees(0.5 / MOON_KM))
    names = write("a", KNOWN), write("b", shifted[:300]), write("c", KNOWN[:0])
    options = "--reference", "known.csv", "--out", "out", "--names", "50%_rule", "b", "none"
    assert run("score_catalogue.py", *names, *options).returncode == 0
    scores = pd.read_csv("out/scores.csv").set_index(["rule", "name"])
    assert scores.recall.tolist() == [1, 0.75, 0] * 2
    assert scores.lat_error["paper", "b"] == pytest.approx(0.1)
    assert pd.read_csv("out/runs.csv").craters.tolist() == [400, 300, 0] * 2
    latex = (tmp_path / "out/scores.tex").read_text()
    assert r"50\%\_rule & 1 & 100.0 & 100.0 & 100.0 \\" in latex
    assert "b & 1 & 0.0 & 10.0 & 0.0" in latex
    for plot in ("precision_recall", "recall_by_size"):
        assert (tmp_path / f"out/{plot}.pdf").read_bytes().startswith(b"%PDF")
        drawing = (tmp_path / f"out/{plot}.svg").read_text()
        assert "50%_rule" in drawing
        assert "<image" not in drawing
    assert_refused(run("score_catalogue.py", *names[::-1], *options), "--overwrite")


@pytest.mark.parametrize(
    ("second", "options", "message"),
    [
        ("east", {}, "shares no ground"),
        (".", {}, "has no validation_craters.csv"),
        ("a", dict(split="test"), "has no test_craters.csv"),
        ("a", dict(names=["one"]), r"1 name for 2 rows"),
    ],
)
def test_what_cannot_be_compared_is_refused(second, options, message, write):
    write("a", KNOWN), write("east", KNOWN, region=(30, 40, -10, 10))
    with pytest.raises(InputError, match=message):
        strict_scores("a", second, **options)


@given(st.lists(st.integers(0, 3), min_size=1, max_size=9).filter(any))
def test_the_median_of_resampled_errors_is_that_of_the_repeated_values(times):
    values = np.arange(len(times)) ** 2
    assert _median(values, np.array(times)) == np.median(np.repeat(values, times))


def test_each_table_of_a_page_becomes_latex():
    page = '# A\n\nOf "R&D".\n\n|   | ≥ 5 |\n| - | --- |\n| x | -1 ± 2 |\n\n## B\n\n| y |\n| - |\n'
    latex = latex_of_markdown(page)
    assert r"\caption{A. Of ``R\&D''.}" in latex
    assert r" & $\geq$ 5 \\" in latex
    assert r"x & $-$1 $\pm$ 2 \\" in latex
    assert latex.count(r"\begin{tabular}") == 2
    long = latex_table([["max_ratio", 2]] * 99, "Long.")
    assert r"\begin{longtable}{lr}" in long
    assert r"\shortstack{max\\ratio} & 2" in long
