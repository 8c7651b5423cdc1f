"""Counts in units, against areas and fractions that are known exactly."""

import json
import os
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio.raw
import pyproj
import pytest
import rasterio
import shapely
from helpers import (
    MOON,
    MOON_KM,
    assert_refused,
    box,
    craters,
    require,
    run,
    write_raster,
    write_units,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from pages import click

from utils import InputError, count_craters, find_craters
from utils.data.catalogue import to_csv
from utils.data.catalogue_reading import read_catalogue, record_of
from utils.data.gis_writing import to_geojson, to_geopackage
from utils.geometry import Region

SPHERE = pyproj.Geod(a=MOON_KM, f=0)
NAMES = ["=1+1", "../../up", "<img src=x onerror=document.title=1>", "Mare Crisium é", "NUL", "nul"]


def box_km2(*edges):
    return Region(*edges).area_km2(MOON_KM)


def write_human(folder, *rows):
    craters(*rows).to_csv(folder / "human.csv", index=False)
    return folder / "human.csv"


@settings(max_examples=8)
@given(
    st.sampled_from([-180, -179, 20, 175]),
    st.sampled_from([-90, -80, 0, 47, 90]),
    st.floats(1, 900),
)
def test_a_cap_has_its_true_area_and_perimeter_anywhere(tmp_path_factory, lon, lat, reach_km):
    folder = tmp_path_factory.mktemp("cap")
    crs = pyproj.CRS(proj="aeqd", lon_0=lon, lat_0=lat, R=1000 * MOON_KM).to_wkt()
    outer, inner = (shapely.Point(0, 0).buffer(share * reach_km, 128) for share in (1000, 400))
    area = write_units(folder / "units.gpkg", {"cap": outer, "ring": outer - inner}, crs)
    table = count_craters(write_human(folder, [lon, lat, reach_km / 10]), area)
    angles = np.array([1, 0.4]) * reach_km / MOON_KM
    caps, rims = 2 * np.pi * MOON_KM**2 * (1 - np.cos(angles)), 2 * np.pi * MOON_KM * np.sin(angles)
    np.testing.assert_allclose(table.area_km2, [caps[0], caps[0] - caps[1]], rtol=5e-4)
    np.testing.assert_allclose(table.perimeter_km, [rims[0], rims.sum()], rtol=5e-4)
    assert table.craters.tolist() == [1, 0]


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_parts_holes_and_the_antimeridian(suffix, tmp_path):
    units = {
        "seam": box(170, 190, -5, 5) - box(178, 182, -1, 1),
        "islands": box(0, 2, 0, 2) | box(10, 12, 0, 2),
    }
    whole, half, quarter, holed = [-175, 0, 30], [2, 1, 10], [10, 0, 8], [180, 0, 9]
    human = write_human(tmp_path, whole, half, quarter, holed, [5, 1, 9])
    table = count_craters(human, write_units(tmp_path / f"a.{suffix}", units), body="moon")
    assert list(table)[:3] == ["unit", "area_km2", "craters"]
    areas_km2 = np.array([box_km2(170, 190, -5, 5) - box_km2(0, 4, -1, 1), 2 * box_km2(0, 2, 0, 2)])
    np.testing.assert_allclose(table.area_km2, areas_km2, rtol=1e-5)
    np.testing.assert_allclose(table.craters, [1, 0.75], atol=0.002)
    np.testing.assert_allclose(table.n20_per_km2 * areas_km2, [1, 0], rtol=1e-4)
    np.testing.assert_allclose(table.n20_error_per_km2 * areas_km2, [1, 1], rtol=1e-4)
    assert table.n1_per_km2.isna().all()  # the catalogue has nothing so small


@pytest.mark.parametrize(
    ("shape", "crs", "words"),
    [
        (shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)]), MOON, "'a' is broken"),
        (shapely.LineString([(0, 0), (2, 2)]), MOON, "not a closed polygon"),
        (box(0, 9000, 0, 9000), MOON, "not in degrees"),
        (box(0, 2, 0, 2), "IAU_2015:49900", "is of Mars"),
    ],
)
def test_bad_outlines_get_one_line(shape, crs, words, tmp_path):
    area, human = (
        write_units(tmp_path / "a.gpkg", {"a": shape}, crs),
        write_human(tmp_path, [1, 1, 5]),
    )
    result = run(
        "count_craters.py", human, "--area", area, "--body", "moon", "--out", tmp_path / "o"
    )
    assert_refused(result, words)
    assert not (tmp_path / "o").exists()


def test_a_feature_with_no_shape_gets_its_row(tmp_path):
    area = write_units(tmp_path / "a.gpkg", {"lost": None, "a": box(0, 2, 0, 2)})
    table = count_craters(write_human(tmp_path, [1, 1, 5]), area)
    assert table.unit.tolist() == ["lost", "a"]
    assert "its shape is missing" in table.notes[0]


def test_any_character_in_a_name_survives_in_the_table(tmp_path):
    names = [f"a{character}b" for character in '\r\n\t\v,;"\\\u2028月'] + ["a\r\nb"]
    units = {name: box(3 * k, 3 * k + 2, 0, 2) for k, name in enumerate(names)}
    area = write_units(tmp_path / "a.gpkg", units)
    count_craters(write_human(tmp_path, [1, 1, 5]), area, out=tmp_path)
    assert pd.read_csv(tmp_path / "counts.csv").unit.tolist() == names


def test_names_stay_text_and_the_page_shows_each_unit(page, tmp_path):
    units = {name: box(3 * k, 3 * k + 2, 0, 2) for k, name in enumerate(NAMES)}
    human = write_human(tmp_path, [1, 1, 5], [1.2, 1, 20], [4, 1, 8])
    count_craters(human, write_units(tmp_path / "a.gpkg", units), out=tmp_path / "o")
    table = pd.read_csv(tmp_path / "o/counts.csv")
    assert table.unit.tolist() == ["'=1+1", *NAMES[1:]]
    assert {path.stem for path in tmp_path.rglob("*.scc")} == set(table.file)
    assert len(set(table.file.str.lower()) - {"nul"}) == len(NAMES)
    page.goto((tmp_path / "o/counts.html").as_uri())
    assert page.locator("#list button").all_inner_texts() == NAMES
    assert page.title() == "Counts of human.csv in a.gpkg"
    for k, dots in enumerate([2, 1, 0]):
        click(page, 3 * k + 0.2, 0.2)
        assert page.inner_text("#unit h2") == NAMES[k]
        assert page.locator("#unit circle").count() == dots
    page.locator("#list button").nth(1).click()
    assert f"source=units/centred/{table.file[1]}.scc" in page.inner_text("#dating code")


def test_edited_shapefiles_are_never_replaced(tmp_path):
    area = write_units(tmp_path / "a.gpkg", {"a": box(0, 2, 0, 2)})
    human, mine = write_human(tmp_path, [1, 1, 5], [2, 1, 9]), tmp_path / "o/units/a_CRATER.shp"
    first = count_craters(human, area, out=tmp_path / "o")
    again = count_craters(mine, mine.with_name("a_AREA.shp"))
    np.testing.assert_allclose(again.iloc[0, 1:4].tolist(), first.iloc[0, 1:4].tolist(), rtol=1e-3)
    with pytest.raises(InputError, match="would replace"):
        count_craters(mine, area, out=tmp_path / "o", overwrite=True)
    mine.write_bytes(b"edited")
    count_craters(human, area, out=tmp_path / "o")
    assert mine.read_bytes() == b"edited"


@pytest.fixture(scope="module")
def survey(land, stand_in, tmp_path_factory):
    """The eastern third is not surveyed, and the western one has no data north of the equator."""
    folder = tmp_path_factory.mktemp("survey")
    with rasterio.open(land["dem"]) as raster:
        heights = raster.read(1)
    heights[:96, :192] = np.nan
    dem = write_raster(folder / "dem.tif", heights, (0, 12, -2, 2))
    return find_craters(dem, model=stand_in, region=(0, 8, -2, 2), out=folder), folder


def test_a_survey_that_is_counted_whole_has_lost_nothing_beyond_its_rasters_edge(survey):
    row = count_craters(survey[1] / "craters.csv").iloc[0]
    assert row.area_km2 == pytest.approx(survey[0].attrs["area_km2"], rel=0.003)
    assert row.left_out_km2 < 0.003 * row.area_km2
    assert "is left out" not in row.notes


@pytest.mark.parametrize("name", ["craters.csv", "craters.gpkg", "craters.geojson"])
def test_ground_that_was_not_surveyed_is_left_out(survey, name, tmp_path):
    units = {"gap": box(1, 3, -1, 1), "edge": box(7, 10, -1, 1), "whole": box(5, 7, -1, 1)}
    table = count_craters(survey[1] / name, write_units(tmp_path / "a.gpkg", units))
    expected_km2 = box_km2(0, 2, -1, 1) * np.array([0.5, 0.5, 1])
    np.testing.assert_allclose(table.area_km2, expected_km2, rtol=0.01)
    assert (table.left_out_km2 > 0).tolist() == [True, True, False]
    assert table.attrs["min_confidence"] == survey[0].attrs["count_confidence"]
    beyond = {"far": box(9, 11, -1, 1), "in the gap": box(1, 3, 0.5, 1.5)}
    with pytest.raises(InputError, match=r"No unit .*'far'.* lies outside"):
        count_craters(survey[1] / name, write_units(tmp_path / "b.gpkg", beyond))
    more = count_craters(survey[1] / name, write_units(tmp_path / "b.gpkg", beyond | units))
    assert more.notes[:2].str.contains("lies outside").all()
    assert more.craters[:2].isna().all()
    np.testing.assert_array_equal(more.craters[2:], table.craters)


def test_a_crater_drawn_in_a_gis_counts(survey, tmp_path):
    area = write_units(tmp_path / "a.gpkg", {"a": box(5, 7, -1, 1)})
    path = tmp_path / "edited.gpkg"
    path.write_bytes((survey[1] / "craters.gpkg").read_bytes())
    before = count_craters(path, area).craters[0]
    rim = shapely.to_wkb([shapely.Point(6, 0).buffer(0.2)])
    pyogrio.raw.write(
        path, rim, [], [], layer="craters", geometry_type="Polygon", crs=MOON, append=True
    )
    assert count_craters(path, area).craters[0] == pytest.approx(before + 1)


def test_a_survey_of_units_finds_what_the_whole_survey_finds_there(survey, stand_in, tmp_path):
    units = {"gap": box(1, 3, -1, 1), "wedge": shapely.Polygon([(5, -1), (7, -1), (6, 1.2)])}
    units["off the DEM"] = box(40, 41, 0, 1)
    area = write_units(tmp_path / "a.gpkg", units)
    options = ["--model", stand_in, "--area", area, "--out", tmp_path]
    result = run("find_craters.py", survey[1] / "dem.tif", *options)
    assert "Counted at a confidence of" in result.stdout
    ours, whole = (
        pd.read_csv(tmp_path / "counts/counts.csv"),
        count_craters(survey[1] / "craters.csv", area),
    )
    np.testing.assert_allclose(
        ours[["area_km2", "craters"]], whole[["area_km2", "craters"]], rtol=0.02
    )
    assert ours.notes[2].startswith("Not counted")
    assert 5 < len(read_catalogue(tmp_path / "craters.csv")) < len(survey[0]) / 2
    assert record_of(tmp_path / "craters.csv")["area_km2"] == pytest.approx(
        ours.area_km2.sum(), rel=0.01
    )


def craterstats(folder, command):
    python = require(os.environ.get("CRATERSTATS_PYTHON"), "CRATERSTATS_PYTHON is not set")
    name, *words = shlex.split(command)
    program = [Path(python).with_name(name), *words]
    return subprocess.run(program, cwd=folder, check=True, capture_output=True, text=True).stdout


def age_ga(folder, command):
    craterstats(folder, f"{command} -f csv -o age")
    return pd.read_csv(folder / "age.csv", header=2, index_col=False, usecols=["Age"]).Age[0]


@pytest.mark.parametrize("name", ["Im2.scc", "c1.scc", "sample.scc", "ejecta01_CRATER.shp"])
def test_craterstats_gives_a_real_count_the_same_age(name, real_counts, tmp_path):
    original = real_counts / name
    table = count_craters(original, original, out=tmp_path)
    (ours,) = (tmp_path / "units").glob("*.scc")
    sizes = read_catalogue(original).diameter_km.quantile([0.5, 1]) * [1, 1.1]
    fit = f'-p "type=poisson,range=[{sizes.iloc[0]:.3f},{sizes.iloc[1]:.3f}]"'
    ages = [
        age_ga(tmp_path, f"craterstats -cs n83 -p source={path} {fit}") for path in (original, ours)
    ]
    assert ages[1] == pytest.approx(ages[0], rel=0.01)
    if stated := re.search(r"Total_area\s*=\s*([\d.]+)", original.read_text(errors="ignore")):
        assert table.area_km2[0] == pytest.approx(float(stated[1]), rel=0.01)


def test_the_command_on_the_page_gives_an_age(survey, tmp_path):
    units = {"ring": box(4.5, 7.5, -1.5, 1.5) - box(5.8, 6.2, -0.2, 0.2), "gap": box(1, 3, -1.5, 1)}
    count_craters(survey[1] / "craters.csv", write_units(tmp_path / "a.gpkg", units), out=tmp_path)
    data = re.search(r'application/json">(.*)</script>', (tmp_path / "counts.html").read_text())
    commands = [unit["command"] for unit in json.loads(data[1])["units"]]
    for command in commands:
        assert 3.8 < age_ga(tmp_path, command) < 4.5  # the terrain is as cratered as the highlands


def test_the_complete_convention_counts_by_its_own_score(survey, tmp_path):
    area = write_units(tmp_path / "a.gpkg", {"a": box(5, 7, -1, 1)})
    found = craters([5.5, 0, 9], [6, 0, 10], [6.5, 0, 11]).assign(
        confidence=[0.9, 0.3, 0.3], depth_m=1.0, confidence_complete=[0.95, 0.8, 0.3]
    )
    record = survey[0].attrs | {"count_confidence": 0.6, "complete_count_confidence": 0.5}
    for suffix, write in (("csv", to_csv), ("gpkg", to_geopackage), ("geojson", to_geojson)):
        write(found, path := tmp_path / f"both.{suffix}", record)
        pd.testing.assert_frame_equal(read_catalogue(path), found)
        assert count_craters(path, area).craters[0] == 1
        assert count_craters(path, area, convention="complete").craters[0] == 2
    assert count_craters(path, area, convention="complete", min_confidence=0.9).craters[0] == 1
    to_csv(found, path := tmp_path / "cut.csv", record | {"min_confidence_complete": None})
    with pytest.raises(InputError, match="--min-confidence left out"):
        count_craters(path, area, convention="complete")
    to_csv(found.iloc[:, :-1], path := tmp_path / "one.csv", record)
    with pytest.raises(InputError, match="confidence_complete"):
        count_craters(path, area, convention="complete")


def test_the_pair_of_a_survey_is_in_the_crs_of_its_dem(survey, tmp_path):
    crs = "IAU_2015:30110"
    area = write_units(tmp_path / "a.gpkg", {"a": box(150e3, 210e3, -3e4, 3e4)}, crs)
    count_craters(survey[1] / "craters.csv", area, out=tmp_path)
    about, _, shapes, _ = pyogrio.raw.read(tmp_path / "units/a_AREA.shp")
    assert pyproj.CRS(about["crs"]).is_geographic
    assert shapely.from_wkb(shapes[0]).contains(shapely.Point(6, 0))
