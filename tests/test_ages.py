"""Ages through the real Craterstats, and the reasons that a count gives for having none."""

import json
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely
from helpers import (
    MOON_KM,
    ROOT,
    assert_refused,
    box,
    craters,
    page_data,
    require,
    run,
    write_units,
)
from pages import click, save_and_count
from shapely.affinity import translate

from benchmarks.surfaces import KINDS, PRODUCTION, Square, laid_out, n1_per_km2, random_sample
from utils import count_craters
from utils.counting.ages import BODIES, body_of
from utils.counting.dating import date_plots
from utils.counting.references import REFERENCES, chronology_sources
from utils.data.catalogue import to_csv
from utils.geometry import BODY_RADII_KM, Region

SPAN_AND_AGE = ("age_low_ga", "age_high_ga", "age_ga")
AGES_GA = (0.1, 1, 3.5, 4)
SIZES_KM = np.geomspace(0.1, 300, 400)
# Lower limits that lie inside Craterstats's bins, where its snapping would lose craters.
SURFACES = [("moon", 0.78), ("moon", 6.9), ("mars", 0.29), ("mars", 2.4)]
CHRONOLOGIES = {"moon": "Moon, Neukum (1983)", "mars": "Mars, Neukum-Ivanov (2001)"}


def in_craterstats(script, given):
    """Run many jobs in one of its processes, as each start takes seconds."""
    python = require(os.environ.get("CRATERSTATS_PYTHON"), "CRATERSTATS_PYTHON is not set")
    start = "import json, sys, craterstats as cst\ngiven = json.load(sys.stdin)\nif True:"
    done = subprocess.run(
        [python, "-c", start + script], input=json.dumps(given), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


@pytest.fixture(scope="module")
def known():
    """Craterstats's own N(D) at each age, and what it makes of each body's chronology."""
    script = """
        import numpy as np
        from craterstats.cli import decode_abbreviation
        functions = cst.Functionslist().functions
        systems = {system["name"]: system for system in functions["chronology_system"]}
        densities = {}
        for body, name in given["names"].items():
            cf = cst.Chronologyfn(functions, systems[name]["cf"])
            pf = cst.Productionfn(functions, systems[name]["pf"])
            sizes = np.array(given["sizes"])
            densities[body] = [pf.C(sizes, cf.a0(age)).tolist() for age in given["ages"]]
        names = list(systems)
        meant = [names[decode_abbreviation(names, s, allow_ambiguous=True)] for s in given["short"]]
        print(json.dumps({"densities": densities, "names": names, "meant": meant}))
    """
    short = [body.chronology for body in BODIES]
    given = dict(names=CHRONOLOGIES, sizes=SIZES_KM.tolist(), ages=AGES_GA, short=short)
    return in_craterstats(script, given)


def made_up(folder, body, low_km, densities):
    """Write a small ragged unit and a large one of each age, on evenly cratered ground.

    Even spacing leaves little to chance, so every age must come back, and not just 95% of them.
    """
    units, tables, km_per_deg = {}, [], np.radians(BODY_RADII_KM[body])
    for lon, age_ga, per_km2 in zip((-135, -45, 45, 135), AGES_GA, densities, strict=True):
        above = np.exp(np.interp(np.log(low_km), np.log(SIZES_KM), np.log(per_km2)))
        half_deg = min(np.sqrt(1200 / above) / km_per_deg / 2, 42)
        ground = Region(lon - half_deg, lon + half_deg, -half_deg, half_deg)
        count = round(above * ground.area_km2(BODY_RADII_KM[body]))
        rarity = above * ((np.arange(count) + 0.5) * 2**0.5 % 1)
        sizes_km = np.exp(np.interp(-np.log(rarity), -np.log(per_km2), np.log(SIZES_KM)))
        tables.append(craters(*np.c_[*ground.lattice(count), sizes_km]))
        turns = np.linspace(0, 2 * np.pi, 80, endpoint=False)
        reach = half_deg * np.tile([0.12, 0.2], 40)
        units[f"small {age_ga}"] = shapely.Polygon(
            np.c_[lon + reach * np.cos(turns), reach * np.sin(turns)]
        )
        units[f"large {age_ga}"] = box(*ground.edges)  # no crater was sought beyond it
    pd.concat(tables).to_csv(folder / "craters.csv", index=False)
    crs = {"moon": "IAU_2015:30100", "mars": "IAU_2015:49900"}[body]
    return folder / "craters.csv", write_units(folder / "units.gpkg", units, crs)


@pytest.fixture(scope="module")
def dated(known, on_path, tmp_path_factory):
    folders = []
    for body, low_km in SURFACES:
        folder = tmp_path_factory.mktemp("dated")
        files = made_up(folder, body, low_km, known["densities"][body])
        stated = {"complete_from_km": low_km} if low_km < 1 else {}
        count_craters(*files, out=folder, chronology=CHRONOLOGIES[body], plots=False, **stated)
        folders.append(folder)
    return folders


def test_made_up_surfaces_come_back_by_chronology_and_by_the_printed_command(dated):
    script = """
        import csv, os, shlex
        from craterstats.cli import main
        ages = []
        for folder, command in given:
            os.chdir(folder)
            assert not main([*shlex.split(command)[1:], "-f", "csv", "-o", "age"])
            row = list(csv.reader(open("age.csv", encoding="utf-8")))[3]
            ages.append(float(row[10]))
        print(json.dumps(ages))
    """
    table = pd.concat([pd.read_csv(folder / "counts.csv") for folder in dated])
    assert table.beneath_age_ga.isna().all()
    assert not table.notes.str.contains("no single age|not random", na=False).any()
    true_ga = np.tile(np.repeat(AGES_GA, 2), len(SURFACES))
    empty = (table.age_craters == 0).to_numpy()  # such a unit gets an upper limit, and no command
    assert empty.sum() == 1
    assert ((table.age_low_ga <= true_ga) & (true_ga <= table.age_high_ga)).all()
    assert (true_ga[empty] <= table.age_under_ga[empty]).all()
    assert (true_ga >= table.age_ga - 2 * table.age_minus_ga)[~empty].all()
    assert (true_ga <= table.age_ga + 2 * table.age_plus_ga)[~empty].all()
    units = [(str(folder), unit) for folder in dated for unit in page_data(folder)["units"]]
    jobs = [(folder, unit["command"]) for folder, unit in units if "command" in unit]
    np.testing.assert_array_equal(table.age_ga[~empty], in_craterstats(script, jobs))
    many = (table.age_craters > 1000).to_numpy()
    assert many.sum() >= 12
    np.testing.assert_allclose(table.age_ga[many], true_ga[many], rtol=0.02)
    assert (table.age_from_km >= np.repeat([km for _, km in SURFACES], 8)).all()


def test_the_page_shows_each_age_and_an_isochron_that_is_craterstats_own(dated, known, page):
    page.goto((dated[0] / "counts.html").as_uri())
    for line in page.locator("#list tr").all():
        line.click()
        assert page.inner_text("#unit .age").removesuffix(" (95% range)") in line.inner_text()
        assert page.locator("#unit .isochron, #unit .equilibrium").count() == 2
    assert "4.00" in page.inner_text("#dates")
    assert page.locator("#shades .shade").count() >= 4
    sizes_km, per_km2 = np.transpose(page.evaluate("units[3].ranges[0].isochron"))
    true = np.exp(
        np.interp(np.log(sizes_km), np.log(SIZES_KM), np.log(known["densities"]["moon"][1]))
    )
    np.testing.assert_allclose(per_km2, true, rtol=0.03)


def test_a_correction_on_the_map_changes_the_age(on_path, page, tmp_path):
    """A young surface gains craters at a steady rate, so half of them give half of its age."""
    found = craters(*([1.1 + 0.2 * (k % 5), 0.3 + 0.2 * (k // 5), 1.1 + k / 40] for k in range(20)))
    found.to_csv(human := tmp_path / "human.csv", index=False)
    area = write_units(tmp_path / "a.gpkg", {"a": box(-2, 5, -3, 4)})
    options = dict(chronology="MoonNeukum83", complete_from_km=1, plots=False)
    before = count_craters(human, area, out=tmp_path / "o", **options).iloc[0]
    page.goto((tmp_path / "o/counts.html").as_uri())
    page.click("#in", click_count=2)
    for crater in found[::2].itertuples():
        click(page, crater.lon, crater.lat)
        page.keyboard.press("r")
    assert "10 craters (it was 20)" in page.inner_text("#dates")
    assert page.is_visible("#dates .outdated")
    out = save_and_count(page, tmp_path)
    after = pd.read_csv(out / "counts.csv").iloc[0]
    assert (before.age_craters, after.age_craters) == (20, 10)
    assert after.age_ga == pytest.approx(before.age_ga / 2, rel=0.05)
    page.goto((out / "counts.html").as_uri())
    assert f"{after.age_ga:#.3g} Ga (+" in page.inner_text("#dates")


def test_each_body_that_craterstats_knows_gets_its_own_chronology(known):
    bodies = [body.name for body in BODIES]
    assert {name.split(",")[0] for name in known["names"]} == set(bodies)
    assert [name.split(",")[0] for name in known["meant"]] == bodies
    radii_km = {"Vesta": (255, 262.7, 289), "Ceres": (469.7, 487.3), "Phobos": (11.08, 13)}
    assert all(body_of(km).name == name for name, some in radii_km.items() for km in some)
    assert not any(map(body_of, (252.1, 531, 2410.3, 6.2)))  # Enceladus, Tethys, Callisto, Deimos


@pytest.fixture
def plain(tmp_path):
    craters([1, 1, 5], [1.2, 1, 9]).to_csv(tmp_path / "human.csv", index=False)
    area = write_units(tmp_path / "a.gpkg", {"a": box(0, 2, 0, 2)})
    return ["count_craters.py", tmp_path / "human.csv", "--area", area, "--out", tmp_path / "o"]


@pytest.mark.parametrize(
    ("name", "words"),
    [("MarsIvanov", "another body"), ("Ida", "another body"), ("zzz", "no chronology zzz")],
)
def test_a_wrong_chronology_is_refused_with_the_right_ones(name, words, plain, on_path):
    assert_refused(run(*plain, "--chronology", name), words, "Moon, Yue")


def test_an_empty_unit_has_only_an_upper_limit_and_a_misfit_is_noted(
    on_path, tmp_path, monkeypatch
):
    monkeypatch.setenv("MPLBACKEND", "module://matplotlib_inline.backend_inline")  # as in Jupyter
    rows = [[1, 1, 5], *([0.5 + k / 9, 1, 20 + k] for k in range(20)), *[[40.5, 0.5, 25]] * 40]
    craters(*rows).to_csv(tmp_path / "human.csv", index=False)
    units = {"old": box(0, 8, 0, 8), "empty": box(9, 19, 0, 9), "tiny": box(30, 30.3, 0, 0.3)}
    units["packed"] = box(40, 41, 0, 1)
    area = write_units(tmp_path / "a.gpkg", units)
    options = ["--chronology", "n83", "--complete-from", 5, "--no-plots", "--out", tmp_path / "o"]
    printed = run("count_craters.py", tmp_path / "human.csv", "--area", area, *options).stdout
    table = pd.read_csv(tmp_path / "o/counts.csv")
    low_ga, high_ga = table.age_low_ga, table.age_high_ga
    assert f"Model age of 'old': {low_ga[0]:.3f} to {high_ga[0]:.2f} Ga (95% range)" in printed
    assert "its craters fit no one isochron" in table.notes[0]
    assert table.age_ga.isna().all()
    assert low_ga[1] == 0 < table.age_under_ga[1] < high_ga[1] < 3.8
    assert high_ga[2] == 4.5
    assert np.isnan(high_ga[3])
    assert 1 < table.age_under_ga[1] < 3.6
    assert np.isnan(table.age_under_ga[2])
    assert "That limit would be older than the body" in table.notes[2]
    assert "Its age would be older than the body" in table.notes[3]
    assert not any("command" in unit for unit in page_data(tmp_path / "o")["units"])
    assert printed.count("too large to date a surface of 1 Ga") == 1
    empty_km2 = Region(9, 19, 0, 9).area_km2(MOON_KM)
    expected = n1_per_km2(table.datable_from_ga[1]) * PRODUCTION.above(5) * empty_km2
    assert expected == pytest.approx(1, abs=0.03)


def test_a_map_is_ready_for_a_paper_and_a_gis(on_path, tmp_path):
    plain, flooded, pelted = (Square(lon, 1, 0.3, 300) for lon in (0, 20, 40))
    tables = plain.primaries(), flooded.resurfaced(3.8), pelted.primaries(), pelted.secondaries(200)
    pd.concat(tables).to_csv(human := tmp_path / "human.csv", index=False)
    units = {"plain": plain.outline, "flooded é": flooded.outline, "pelted": pelted.outline}
    area = write_units(tmp_path / "a.gpkg", units | {"lost": None})
    table = count_craters(human, area, out=tmp_path, chronology="n83", complete_from_km=0.3)

    np.testing.assert_allclose(table.age_ga[:2], 1, atol=0.15)
    np.testing.assert_allclose(table.beneath_age_ga, [np.nan, 3.8, np.nan, np.nan], atol=0.06)
    assert table.notes[0] == ""
    assert table.beneath_age_low_ga[1] < 3.8 < table.beneath_age_high_ga[1]
    both = re.search(r"dates to (\S+) Ga with them, and to (\S+) Ga without", table.notes[2])
    assert float(both[1]) == table.age_ga[2] > 1.4
    assert float(both[2]) == pytest.approx(1, abs=0.2)

    about, _, shapes, values = pyogrio.raw.read(tmp_path / "counts.gpkg")
    stored = pd.DataFrame(dict(zip(about["fields"], values, strict=True)))
    pd.testing.assert_frame_equal(stored.drop(columns="file"), table)
    assert shapely.from_wkb(shapes[0]).equals(plain.outline)
    plots = sorted((tmp_path / "plots").iterdir())
    assert [path.stem.split("_")[0] for path in plots] == ["flooded", "pelted", "plain"]
    assert all(path.read_bytes().startswith(b"%PDF") for path in plots)
    methods = (tmp_path / "methods.md").read_text()
    assert methods.startswith(f"# Methods\n\nModel age of 'plain': {table.age_low_ga[0]:#.3g} to")
    for words in ("3 units", "from 0.3 km", "Craterstats 3.", "Neukum (1983)", "icarus.2016"):
        assert words in methods


def test_the_methods_give_every_chronology_its_reference(known, dated):
    for name in known["names"]:
        assert chronology_sources(name).split("; ")[-1] in REFERENCES
    methods = (dated[-1] / "methods.md").read_text()
    assert '(2001)" (Hartmann and Neukum 2001; Ivanov 2001).' in methods
    assert "Reviews 96, 165–194" in methods
    assert "Reviews 96, 87–104" in methods


def test_a_surveys_range_includes_the_error_that_its_record_states(on_path, tmp_path):
    square = Square(0, 0.5, 0.5, 2000)
    found = square.primaries().assign(confidence=0.9)
    record = dict(settings={}, radius_km=MOON_KM, regions=[square.region.edges], gaps=[])
    record |= dict(
        count_confidence=0.32, count_error=0.3, other_count_error=0.3, counted_share=0.67
    )
    to_csv(found, path := tmp_path / "craters.csv", record)
    row = count_craters(path, chronology="n83", complete_from_km=0.5).iloc[0]
    assert np.log(row.age_high_ga / row.age_low_ga) == pytest.approx(2 * 1.96 * 0.5, rel=0.05)
    assert row.age_plus_ga < 0.03 * row.age_ga


def test_the_errors_are_those_on_craterstats_plot(on_path):
    """Its table alone would give +0.04 and -0.03."""
    count = "Total_area = 49000\ncrater = {diam\n" + "10\n" * 16 + "}\n"
    plots = [(count, "type=poisson,range=[8,200],snap=0"), (count, "type=poisson,range=[0.5,200]")]
    old, young = date_plots(shutil.which("craterstats"), "n83", plots)
    assert old[:3] == (4.06, 0.038, 0.035)
    assert young.ga < 0.1  # which it labels in Ma
    assert young.plus_ga / young.ga == pytest.approx(0.27, abs=0.02)


def test_an_eroded_count_has_one_range_less_any_crater_and_a_stated_range_is_dated(
    unpublished, on_path, tmp_path
):
    whole = pd.read_csv(unpublished("cases/ages/eroded.csv"))
    outline = shapely.from_geojson(unpublished("cases/ages/unit.geojson").read_text())
    tables = [whole, whole, *(whole.drop(index=k) for k in whole.index)]
    moved = [table.assign(lon=table.lon + k) for k, table in enumerate(tables)]
    pd.concat(moved).to_csv(human := tmp_path / "human.csv", index=False)
    shapes = [shapely.to_wkb(translate(outline, k)) for k in range(len(tables))]
    fields = np.array([[f"u{k}", None if k else "0.06"] for k in range(len(tables))], object).T
    area, layer = tmp_path / "a.gpkg", dict(geometry_type="Unknown", crs="IAU_2015:49900")
    pyogrio.raw.write(area, np.array(shapes, object), list(fields), ["name", "sizes"], **layer)
    options = dict(chronology="MarsNeukumIvanov", complete_from_km=0.06, range_field="sizes")
    table = count_craters(human, area, **options)
    stated, chosen = table.iloc[0], table[1:]
    assert chosen.age_ga.isna().all()
    assert chosen.notes.str.contains("fit no one isochron").all()
    assert chosen.age_low_ga.max() < 3.4 < 3.8 < chosen.age_high_ga.min()
    assert stated.age_low_ga < stated.age_ga < 0.1 < 3.8 < stated.age_high_ga
    assert "fits no isochron" in stated.notes


def test_an_outline_that_is_moved_or_a_crater_less_keeps_the_age_in_its_range(on_path, tmp_path):
    rng, tables, units = np.random.default_rng(0), [], {}
    for number, kind in enumerate(KINDS * 3):
        sample, _ = random_sample(kind, 200, 0.2, rng)
        table, outline = laid_out(sample, 28 * number - 175, number)
        width = outline.bounds[2] - outline.bounds[0]
        inner = outline.buffer(-0.03 * width)
        crater = shapely.points(table[["lon", "lat"]])[len(table) // 2].buffer(1e-3 * width)
        tables.append(table)
        for k, shape in enumerate([inner, translate(inner, 0.02 * width), inner - crater]):
            units[f"{number} {k}"] = shape
    pd.concat(tables).to_csv(human := tmp_path / "human.csv", index=False)
    table = count_craters(human, write_units(tmp_path / "a.gpkg", units), chronology="n83")
    low, high, ages = (table[name].to_numpy().reshape(-1, 3) for name in SPAN_AND_AGE)
    assert np.isfinite(ages).sum() >= 18
    assert not ((ages < low[:, :1]) | (ages > high[:, :1])).any()


def test_without_craterstats_the_counts_are_still_written(plain, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    result = run(*plain, "--chronology", "MoonNeukum83")
    assert result.returncode == 0
    assert "pip install craterstats" in result.stdout
    row = pd.read_csv(tmp_path / "o/counts.csv").iloc[0]
    assert row.craters == 2
    assert np.isnan(row.age_ga)


@pytest.mark.parametrize("version", ["v1", "v2", "v3", "v4"])
def test_a_stored_count_opens_and_keeps_its_columns(version, on_path, tmp_path):
    folder = shutil.copytree(ROOT / "tests/fixtures" / version / "counts", tmp_path / "counts")
    stored, scc = pd.read_csv(folder / "counts.csv"), tmp_path / "plain.scc"
    shutil.copy(folder / "units/plain.scc", scc)
    count_craters(scc, scc, out=folder, chronology="n83", plots=False, overwrite=True)
    again = pd.read_csv(folder / "counts.csv")
    assert set(stored) <= set(again)
    assert again.craters[0] == pytest.approx(stored.craters[0], rel=1e-3)
