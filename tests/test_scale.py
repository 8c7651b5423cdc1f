"""The fast paths give the plain answers, and a DEM is not read over and over."""

import hashlib
import json
from unittest import mock

import numpy as np
import pytest
import rasterio.shutil
from helpers import MOON_KM, write_raster
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter, uniform_filter

from benchmarks import baselines, ratios
from benchmarks import run as benchmark
from input_data_gen import Generation, generate
from utils import find_craters
from utils.data import raster_files as rasters
from utils.data.catalogue_reading import read_catalogue, read_catalogues
from utils.data.dem_opening import open_dem
from utils.geometry import Region, Rule
from utils.geometry.duplicates import keep_best
from utils.geometry.views import view_around
from utils.network.slopes import encode_terrain
from utils.notes import note
from utils.survey import scanning

seeds = st.integers(0, 2**32 - 1)


@given(seeds, st.integers(2, 3), st.floats(0.1, 4), st.floats(0.1, 4))
def test_merging_equals_comparing_with_the_catalogue_so_far(seed, axes, offset2, ratio):
    rng = np.random.default_rng(seed)
    circles = np.c_[rng.integers(0, 60, (150, axes)), rng.integers(1, 12, 150)].astype(float)
    scores, rule = rng.integers(0, 9, 150) / 9, Rule(offset2, ratio)  # with many ties
    ours, theirs = (circles[way(circles, scores, rule)] for way in (keep_best, baselines.merge))
    assert sorted(ours.tolist()) == sorted(theirs.tolist())


@given(seeds, st.integers(8, 100), st.integers(8, 100))
def test_the_networks_input_equals_scipys_filters(seed, height, width):
    rng = np.random.default_rng(seed)
    heights = rng.normal(0, 10, (height, width)).cumsum(axis=1)
    heights[rng.random(heights.shape) < 0.01] = np.nan
    padded = np.pad(heights, 1, mode="reflect", reflect_type="odd")
    across, down = padded[1:-1, 2:] - padded[1:-1, :-2], padded[2:, 1:-1] - padded[:-2, 1:-1]
    known = np.isfinite(across + down + heights)

    def nearby(values):
        sums = np.where(known, [values, known], 0)
        for _ in range(2):
            sums = uniform_filter(sums, 41, mode="constant", axes=(1, 2))
        return sums[0] / sums[1]

    slope = np.where(known, np.hypot(across, down), 0)
    plain = np.dstack([across, down, (heights - nearby(heights)) / 8])
    plain = np.arcsinh(1.5 * plain / (nearby(slope) + 1e-4 * slope.mean() + 1e-6)[..., None])
    np.testing.assert_allclose(
        encode_terrain(heights, 0),
        np.dstack([np.where(known[..., None], plain, 0), known]),
        atol=1e-5,
    )


def test_the_benchmarks_baselines_agree_with_us(data):
    known = read_catalogues([data("HeadCraters.csv"), data("LROCCraters.csv")])
    maps = ratios.ring_maps(data("moon_gld100_64ppd.tif"), 3)
    assert int(ratios.extraction(maps).agreement.split()[2]) > 10  # "the same N circles"
    assert "within 1 px" in ratios.generation(data("moon_gld100_64ppd.tif"), known, 4).agreement
    assert ratios.merge(2000).agreement.startswith("the same")


def test_the_benchmarks_json_holds_no_notes(monkeypatch, capsys):
    monkeypatch.setattr("utils.notes._in_script", True)
    monkeypatch.setattr(benchmark, "_measure", lambda settings: note("On the CPU") or {"merge": 2})
    benchmark._report(benchmark._Run(as_json=True))
    assert json.loads(capsys.readouterr().out) == {"merge": 2}


def rows_read(action):
    with mock.patch("utils.data.raster_band.read_window", wraps=rasters.read_window) as reads:
        action()
    return sum(call.kwargs["window"].height for call in reads.call_args_list)


def test_the_papers_layout_is_read_once_and_left_as_it_was(tmp_path):
    rows, half_m = 600, np.pi * 1000 * MOON_KM
    noise = np.random.default_rng(0).normal(0, 9000, (rows, 1024))
    heights = np.tile(gaussian_filter(noise, 6, mode="wrap").astype("int16"), 180)
    edges = (-half_m, half_m, -half_m * rows / 184_320, half_m * rows / 184_320)
    path = tmp_path / "strips.tif"
    write_raster(path, heights, edges, crs="IAU_2015:30110", scale=0.5, blockysize=1, nodata=-32768)
    before = hashlib.md5(path.read_bytes()).digest()
    crops = dict(train_images=150, validation_images=0, test_images=0, image_px=64)
    crops |= dict(
        dem=path, catalogues=(), min_crop_km=4, max_crop_km=30, dem_cache=tmp_path / "kept"
    )
    survey = dict(region=(10, 11, -0.5, 0.5), min_diameter_km=2)

    def just_open():
        with open_dem(path):
            pass

    opening = rows_read(just_open)
    assert opening < rows
    for action, most in [
        (lambda: generate(Generation(**crops, out=tmp_path / "a")), rows),
        (lambda: generate(Generation(**crops, out=tmp_path / "b", seed=1)), 0),
        (lambda: find_craters(path, **survey), rows),
        (lambda: find_craters(path, **survey, dem_cache=tmp_path / "kept"), 0),
    ]:
        assert rows_read(action) - opening == pytest.approx(most, abs=2)
    assert hashlib.md5(path.read_bytes()).digest() == before
    assert [file.name for file in tmp_path.glob("strips*")] == ["strips.tif"]


@pytest.mark.parametrize("layout", [{}, dict(tiled=True)])
def test_a_cache_changes_no_height_even_when_damaged_or_stale(layout, tmp_path):
    views = [view_around(5, 3, km_per_px, 200, MOON_KM) for km_per_px in (0.2, 0.9, 3)]
    for seed in (0, 1):  # the second file takes the first one's name
        heights = np.random.default_rng(seed).normal(0, 9, (700, 1100)).cumsum(1).astype("int16")
        path = write_raster(tmp_path / "dem.tif", heights, (0, 11, 0, 7), **layout)
        with open_dem(path, assume_heights=True) as dem:
            for _ in range(2):
                cached = dem.cached_in(tmp_path / "cache", [Region(0, 11, 5, 7)])
                for view in views:
                    np.testing.assert_array_equal(view.project(cached), view.project(dem))
                blocks = [file for file in (tmp_path / "cache").rglob("*") if file.is_file()]
                assert blocks
                for file in blocks[::2]:
                    file.write_bytes(b"cut short")


def test_merging_and_writing_in_parts_changes_nothing(near_side, stand_in, tmp_path, monkeypatch):
    options = dict(region=(4, 12, -48, -40), min_diameter_km=7, min_confidence=0.02)
    options |= dict(model=stand_in, out=tmp_path)
    whole = find_craters(near_side, **options, formats=())
    monkeypatch.setattr("utils.survey.bands._ROWS_IN_A_BAND", 200)
    monkeypatch.setattr("utils.data.gis_writing._CRATERS_AT_ONCE", 20)
    with mock.patch.object(
        scanning, "merge_by_agreement", wraps=scanning.merge_by_agreement
    ) as merges:
        banded = find_craters(near_side, **options)
    assert merges.call_count > 4
    assert len(whole) > 50
    assert banded.equals(whole)
    for name in ("craters.gpkg", "craters.geojson"):
        np.testing.assert_allclose(read_catalogue(tmp_path / name), whole)


def test_a_mosaic_of_strips_counts_as_strips(tmp_path):
    for tiled in (False, True):
        heights = np.zeros((600, 600), "int16")
        path = write_raster(tmp_path / f"{tiled}.tif", heights, (0, 6, 0, 6), tiled=tiled)
        rasterio.shutil.copy(path, path.with_suffix(".vrt"), driver="VRT")
        with rasterio.open(path.with_suffix(".vrt")) as mosaic:
            assert rasters.in_strips(mosaic) != tiled


def test_slightly_other_bounds_make_it_another_dem(land):
    prints = set()
    for east in (12, 12.001):
        with open_dem(land["dem"], bounds=Region(0, east, -2, 2)) as dem:
            prints.add(dem.fingerprint)
    assert len(prints) == 2
