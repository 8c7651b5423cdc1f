"""The geometry, seams and files of a survey, with the stand-in model."""

import json
import shutil
import subprocess
import sys
from unittest import mock

import numpy as np
import pandas as pd
import pyproj
import pytest
from dem_forms import picture
from helpers import (
    MOON_KM,
    ROOT,
    assert_refused,
    changes_from,
    craters,
    run,
    write_raster,
)
from scipy.ndimage import gaussian_filter

from utils import InputError, find_craters
from utils.data.catalogue_reading import read_catalogue
from utils.data.dem_opening import open_dem
from utils.data.dem_synthetic import fresh_depth_m, heights_m, write_synthetic_dem
from utils.geometry import Region
from utils.network.prediction import Predictor
from utils.paper.scores import STRICT_RULE, score_catalogue
from utils.survey import plan
from utils.survey.measuring import measure

HEADER = (
    "lon,lat,diameter_km,confidence,depth_m,major_km,minor_km,azimuth_deg,confidence_complete,"
    "rim_height_m,slope_deg,trusted_diameter_km"
)
HIGHLANDS = (4, 16, -48, -38)
MARS_KM = 3396.19
FAINT = 0.03  # this keeps hundreds of real craters and dips, the easiest of all to disturb


def assert_exactly(found, known, radius_km=MOON_KM):
    score = score_catalogue(found, known, radius_km, rule=STRICT_RULE)
    assert (score.recall, score.precision) == (1, 1)
    assert score.errors.max().max() < 0.08
    assert score.errors.median().max() < 0.04


@pytest.fixture(scope="module")
def highlands(near_side, stand_in, tmp_path_factory):
    out = tmp_path_factory.mktemp("highlands")
    options = dict(model=stand_in, region=HIGHLANDS, min_confidence=FAINT, formats=())
    return find_craters(near_side, out=out, **options), out


def test_our_scores_agree_with_the_independent_scorer(unpublished, highlands, data):
    scorer = unpublished("tools/score.py")
    path = highlands[1] / "craters.csv"
    output = subprocess.check_output(
        [sys.executable, scorer, path, "--region", *map(str, HIGHLANDS)]
    )
    ours = run("score_catalogue.py", path, "--min-diameter", 5, "--data", data(".")).stdout
    for rule, line in zip(("paper", "strict"), ours.splitlines()[-2:], strict=True):
        theirs = json.loads(output)[rule]
        figures = [float(word.strip("%,")) for word in line.split() if "%" in word]
        names = ("recall", "precision", "lon_error", "lat_error", "radius_error")
        np.testing.assert_allclose(figures, [100 * theirs[name] for name in names], atol=0.07)


def test_tile_edges_change_little(near_side, stand_in, monkeypatch):
    options = dict(model=stand_in, region=(2, 10, -18, -10), min_confidence=0)
    options |= dict(min_diameter_km=6, max_diameter_km=60)
    whole = find_craters(near_side, **options)
    monkeypatch.setattr(plan, "_LOCAL", plan._LOCAL._replace(core_px=96))
    tiled = find_craters(near_side, **options)
    assert not whole.equals(tiled)
    for one, other in ((whole, tiled), (tiled, whole)):
        confident = one[one.confidence > 0.2]
        changes = changes_from(confident, other).abs()
        assert len(changes) == len(confident) > 30
        assert changes[["lon", "lat"]].max().max() < 0.002
        assert changes.relative_size.max() < 0.005
        assert changes.confidence.max() < 0.01


def test_a_smaller_region_gives_the_same_craters(highlands, near_side, stand_in):
    found, part = highlands[0], Region(7.3, 12.1, -45.2, -39.1)
    options = dict(model=stand_in, region=part.edges, min_confidence=FAINT, max_diameter_km=40)
    again = find_craters(near_side, **options)
    inside = found[part.contains(found.lon, found.lat) & (found.diameter_km < 40)]
    changes = changes_from(inside, again).abs()
    assert len(changes) == len(inside) == len(again) > 100
    assert changes[["lon", "lat", "relative_size", "confidence"]].max().max() < 0.001


def test_a_tile_whose_edge_is_a_hair_across_a_charts_gives_its_craters(unpublished, data, stand_in):
    options = dict(model=stand_in, min_confidence=0.2, min_diameter_km=6, max_diameter_km=25)
    region = (-179.3, -176.7, 36.7, 39.3)
    expected = find_craters(data("moon_gld100_64ppd.tif"), region=region, **options)
    found = find_craters(unpublished("cases/tile_edge.lbl"), model=stand_in, min_confidence=0.1)
    assert len(changes_from(expected, found)) == len(expected) > 0


def test_the_network_gets_at_most_twelve_shapes(land, stand_in, monkeypatch):
    def spy_on(name):
        spy = mock.create_autospec(getattr(Predictor, name), side_effect=getattr(Predictor, name))
        monkeypatch.setattr(Predictor, name, spy)
        return lambda: {np.shape(call.args[1]) for call in spy.call_args_list}

    pictures, batches = spy_on("inputs"), spy_on("forward")
    monkeypatch.setattr(plan, "_LOCAL", plan._LOCAL._replace(core_px=200))
    find_craters(land["dem"], model=stand_in)
    assert len(pictures()) > 12 >= len(batches())


def test_a_region_across_the_antimeridian_has_each_crater_once(stand_in, tmp_path):
    known = craters([180, 0, 30], [-178.4, 1, 18], [178.5, -1, 22], [-179.97, -1.4, 14])
    path = tmp_path / "belt.tif"
    write_synthetic_dem(path, Region(-180, 180, -2.5, 2.5), known, px_per_deg=24)
    found = find_craters(path, region=(177, -177, -2.5, 2.5), model=stand_in)
    assert_exactly(found, known)
    pd.testing.assert_frame_equal(
        find_craters(path, region=(177, 183, -2.5, 2.5), model=stand_in), found
    )
    assert found.attrs["area_km2"] == pytest.approx(30 * np.radians(MOON_KM) ** 2, rel=0.002)


@pytest.mark.parametrize("grid", ["degrees", "stereographic"])
def test_a_pole_has_each_crater_once(grid, stand_in, tmp_path):
    known = craters([0, -90, 30], [40, -88.5, 18], [-179, -88.2, 22], [-80, -88, 14])
    path = tmp_path / "pole.tif"
    if grid == "degrees":
        write_synthetic_dem(path, Region(0, 360, -90, -86.5), known, px_per_deg=24)
    else:
        write_stereographic(path, (-1e5, 1e5, -1e5, 1e5), known)
    assert_exactly(find_craters(path, model=stand_in), known)


def write_stereographic(path, edges_m, known):
    crs = pyproj.CRS("IAU_2015:30135")
    west, east, south, north = edges_m
    x, y = np.meshgrid(np.arange(west + 500, east, 1000), np.arange(north - 500, south, -1000))
    lon, lat = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform(x, y)
    write_raster(path, heights_m(lon, lat, known), edges_m, crs=crs.to_wkt())


def test_stereographic_diameters_are_true_on_the_ground(stand_in, tmp_path):
    known = craters([0, -30, 30], [2, -31, 20], [-2, -29, 24])  # the map's scale is 1.33 here
    write_stereographic(tmp_path / "far.tif", (-1.3e5, 1.3e5, 1.88e6, 2.14e6), known)
    assert_exactly(find_craters(tmp_path / "far.tif", model=stand_in), known)


def test_edges_and_holes_yield_no_craters(stand_in, tmp_path):
    known = craters([1, 1, 20], [3, 3, 16])
    lon, lat = np.meshgrid((np.arange(256) + 0.5) / 64, 4 - (np.arange(256) + 0.5) / 64)
    heights = heights_m(lon, lat, known)
    holes = (np.hypot(lon - 3, lat - 1) < 0.4) | (np.hypot(lon - 1, lat - 3) < 0.15) | (lon > 3.8)
    path = write_raster(
        tmp_path / "holes.tif", np.where(holes, -9999, heights), (0, 4, 0, 4), nodata=-9999
    )
    found = find_craters(path, model=stand_in)
    assert_exactly(found, known)
    assert not holes[(256 - 64 * found.lat).astype(int), (64 * found.lon).astype(int)].any()
    whole_km2 = Region(0, 4, 0, 4).area_km2(MOON_KM)
    assert found.attrs["area_km2"] == pytest.approx(whole_km2 * (1 - holes.mean()), rel=0.005)


def test_level_ground_gives_an_empty_catalogue_in_every_format(stand_in, tmp_path):
    path = write_raster(tmp_path / "flat.tif", np.full((96, 96), 120, "int16"), (0, 2, 0, 2))
    assert find_craters(path, model=stand_in, out=tmp_path / "out").empty
    assert (tmp_path / "out/craters.csv").read_text() == f"{HEADER}\n"
    for suffix in ("csv", "gpkg", "geojson", "diam", "scc"):
        assert read_catalogue(tmp_path / f"out/craters.{suffix}").empty


def test_depth_is_rim_to_floor(tmp_path):
    known = craters([1, 61, 12], [5, 62, 40])
    write_synthetic_dem(tmp_path / "dem.tif", Region(-1, 9, 60, 64), known, px_per_deg=96)
    with open_dem(tmp_path / "dem.tif") as dem:
        np.testing.assert_allclose(
            measure(dem, known).depth_m, known.diameter_km.map(fresh_depth_m), rtol=0.06
        )


def test_the_command_on_a_plain_picture_of_another_body(stand_in, tmp_path):
    known = craters([1, 1, 20], [3, -1, 16], [5, 0.5, 10], [8, -0.5, 25], [11, 1, 7])
    lon, lat = np.meshgrid((np.arange(576) + 0.5) / 48, 2 - (np.arange(192) + 0.5) / 48)
    noise = np.random.default_rng(0).normal(0, 100, lon.shape)
    # With hills of every size, the DEM measures as sharp as its pixels.
    hills = sum(size_px**1.75 * gaussian_filter(noise, size_px) for size_px in (1, 2, 4, 8))
    grey = picture(heights_m(lon, lat, known) + hills, "uint8")
    path = write_raster(tmp_path / "mars.png", grey, driver="PNG")
    command = [
        "find_craters.py",
        path,
        "--model",
        stand_in,
        "--min-diameter",
        10,
        "--min-confidence",  # the rule for noise suits the shipped model's scores
        0.4,
        "--out",
        tmp_path,
    ]
    assert_refused(run(*command), "--bounds W E S N")
    result = run(*command, "--bounds", 0, 12, -2, 2, "--body", "mars")
    assert "Area covered: 168,6" in result.stdout
    assert "Smallest diameter to trust: 12.3 km" in result.stdout  # ten pixels
    found = pd.read_csv(tmp_path / "craters.csv")
    assert_exactly(found, known.assign(diameter_km=known.diameter_km * MARS_KM / MOON_KM), MARS_KM)
    assert found[["depth_m", "rim_height_m", "slope_deg"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(region=(100, 110, 0, 5)), "lies outside"),
        (dict(max_diameter_km=1), "can show craters of 2.84 to"),
        (dict(min_diameter_km=9, max_diameter_km=8), "min_diameter"),
        (dict(min_confidence=50), "min_confidence cannot be 50"),
        (dict(model=ROOT / "docs"), "no finished model"),
    ],
)
def test_impossible_requests_are_refused(land, options, message):
    with pytest.raises(InputError, match=message):
        find_craters(land["dem"], **options)


def test_the_files_for_craterstats_hold_what_a_count_takes(land, stand_in, tmp_path):
    record = json.loads((shutil.copytree(stand_in, tmp_path / "model") / "model.json").read_text())
    record["thresholds"] |= dict(count_confidence=0.95, count_from_km=9)
    record["thresholds"] |= dict(small_count_confidence=0.6, small_count_from_km=1)
    (tmp_path / "model/model.json").write_text(json.dumps(record))
    options = dict(model=tmp_path / "model", max_diameter_km=15, formats=["diam", "scc"])
    found = find_craters(land["dem"], out=tmp_path / "out", **options)
    small = found.diameter_km < 9
    counted = found[np.where(small, found.confidence_complete >= 0.6, found.confidence >= 0.95)]
    assert (counted.confidence < 0.95).any()
    assert (found.drop(counted.index).confidence > found.attrs["min_confidence"]).any()
    for name in ("craters.diam", "craters.scc"):
        written = read_catalogue(tmp_path / "out" / name)
        np.testing.assert_allclose(written.diameter_km, counted.diameter_km, atol=1e-4)
