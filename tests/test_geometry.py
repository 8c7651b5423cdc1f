from itertools import product
from types import SimpleNamespace

import cartopy.crs as ccrs
import numpy as np
import pandas as pd
import pyproj
import pytest
from helpers import MOON_KM, craters
from hypothesis import given, settings
from hypothesis import strategies as st

from utils import InputError
from utils.geometry import Region, Rule, match, travel, unit_vectors
from utils.geometry.outline import outline_of_regions
from utils.geometry.views import View, view_around
from utils.paper.duplicates import merge_duplicates
from utils.paper.scores import PAPER_RULE
from utils.survey.frames import frame_of, frames_for
from utils.survey.merging import merge_by_agreement
from utils.survey.tiles import Layout, tiles

lons, lats, seeds = st.floats(-180, 180), st.floats(-90, 90), st.integers(0, 2**32 - 1)


@given(lons, lats, st.floats(0.01, 6), seeds)
def test_pixels_and_ground_agree_with_cartopy(lon, lat, km_per_px, seed):
    view = view_around(lon, lat, km_per_px, 256, MOON_KM)
    x, y = np.random.default_rng(seed).uniform(0, 256, (2, 20))
    ground = view.to_ground(x, y)
    globe = ccrs.Globe(semimajor_axis=MOON_KM * 1e3, semiminor_axis=MOON_KM * 1e3, ellipse=None)
    theirs = ccrs.Orthographic(lon, lat, globe=globe).transform_points(
        ccrs.Geodetic(globe), *ground
    )
    np.testing.assert_allclose(128 + theirs[:, 0] / 1e3 / km_per_px, x, atol=1e-3)
    np.testing.assert_allclose(128 - theirs[:, 1] / 1e3 / km_per_px, y, atol=1e-3)
    np.testing.assert_allclose(view.to_pixels(*ground), [x, y], atol=1e-6)


@given(lons, lats, st.floats(0.01, 6), st.floats(0, 360), seeds)
def test_circles_survive_a_round_trip(lon, lat, km_per_px, rotation_deg, seed):
    view = View(lon, lat, 120, 131, km_per_px, 256, 256, MOON_KM, rotation_deg)
    circles = np.random.default_rng(seed).uniform([0, 0, 2], [256, 256, 40], (20, 3))
    back = view.craters_to_circles(*view.circles_to_craters(circles).T)
    np.testing.assert_allclose(back, circles, atol=1e-6)


@given(lons, st.floats(-89, 89), st.floats(0, 360), st.floats(0.001, 1))
def test_travel_agrees_with_proj(lon, lat, azimuth_deg, angle_rad):
    theirs = pyproj.Geod(a=1, b=1).fwd(lon, lat, azimuth_deg, angle_rad)[:2]
    ours = travel(lon, lat, np.radians(azimuth_deg), angle_rad)
    np.testing.assert_allclose(unit_vectors(*ours), unit_vectors(*theirs), atol=1e-9)


def test_both_spellings_of_an_antimeridian_region_are_the_same():
    region = Region.parse((170, -170, -5, 5))
    assert region == Region.parse((170, 190, -5, 5))
    assert region.contains([175, -175, 185, 0], [0] * 4).tolist() == [True, True, True, False]
    assert Region.parse((0, 360, -90, 90)).area_km2(2) == pytest.approx(16 * np.pi)


@pytest.mark.parametrize("edges", [(0, 10, 5, -5), (0, 0, 0, 5), (0, 400, 0, 5), (0, 9, 0, 91)])
def test_impossible_regions_are_refused(edges):
    with pytest.raises(InputError, match="W E S N"):
        Region.parse(edges)


@given(lons, st.floats(0.5, 360), st.floats(-90, 80), st.floats(0.5, 60), st.floats(1, 40), seeds)
def test_tiles_cover_every_point(west, width, south, height, km_per_px, seed):
    region = Region(west, west + width, south, min(south + height, 90))
    points = np.random.default_rng(seed).uniform(region.edges[::2], region.edges[1::2], (200, 2))
    owners = np.zeros(200, int)
    world = SimpleNamespace(extent=Region(-180, 180, -90, 90), radius_km=MOON_KM)
    for tile in tiles(outline_of_regions([region]), world, km_per_px, 90, Layout(960, 32, 16)):
        pixels, view = np.c_[tile.view.to_pixels(*points.T)], tile.view
        shown = ((pixels > 0) & (pixels < [view.width_px, view.height_px])).all(axis=1)
        owners += shown & tile.owns(pixels)
    assert owners.min() >= 1


HAIRS_DEG = [0, *(sign * 10.0**power for sign in (1, -1) for power in range(-14, -2))]


@settings(max_examples=60)
@given(
    st.sampled_from([-180, -90, 0, 20, 24, 40, 180]),
    st.sampled_from([-76, -40, 0, 20, 40, 60]),
    st.tuples(*[st.sampled_from(HAIRS_DEG)] * 2),
    st.sampled_from([0.3, 4, 20, 90, 360]) | st.floats(0.3, 360),
    st.sampled_from([0.3, 4, 14]) | st.floats(0.3, 14),
    st.sampled_from([0.9, 3, 7, 30]),
)
def test_a_dem_is_tiled_though_its_edges_lie_a_hair_from_the_charts(
    lon, lat, hairs, width, height, km_per_px
):
    """Each corner of the DEM in turn lies at a corner of the charts."""
    lon, lat = lon + hairs[0], lat + hairs[1]
    for west, south in product([lon, lon - width], [lat, lat - height]):
        extent = Region(west, west + width, max(south, -90), south + height)
        points = np.random.default_rng(0).uniform(extent.edges[::2], extent.edges[1::2], (50, 2))
        dem, owners = SimpleNamespace(extent=extent, radius_km=MOON_KM), np.zeros(50, int)
        scale = min(km_per_px, 10 * min(width, height))  # a survey's DEM spans some pixels
        for tile in tiles(outline_of_regions([extent]), dem, scale, 90, Layout(960, 32, 16)):
            assert 0 < min(tile.view.width_px, tile.view.height_px) <= 1088
            owners += tile.owns(np.c_[tile.view.to_pixels(*points.T)])
        assert owners.min() >= 1


@given(st.lists(st.tuples(st.integers(1, 64), st.integers(1, 64)), max_size=200))
def test_any_tiles_fit_twelve_frames(sizes):
    frames = frames_for(sizes)
    assert len(frames) == min(len(set(sizes)), 12)
    for size in sizes:
        assert (np.array(frame_of(size, frames)) >= size).all()
        assert frame_of(size, frames) == size or len(set(sizes)) > 12


def crowd(seed, lon, lat):
    """Overlapping detections, many with equal confidence."""
    rng = np.random.default_rng(seed)
    places = travel(lon, lat, rng.uniform(0, 7, 150), rng.uniform(0, 0.05, 150))
    found = craters(*np.c_[*places, rng.uniform(4, 30, 150)])
    return found.assign(confidence=rng.integers(5, 9, 150) / 10)


@given(seeds, lons, lats)
def test_merging_is_idempotent_and_ignores_order(seed, lon, lat):
    found = crowd(seed, lon, lat)
    merged = merge_duplicates(found, MOON_KM, PAPER_RULE)
    assert 1 < len(merged) < len(found)
    pd.testing.assert_frame_equal(merge_duplicates(merged, MOON_KM, PAPER_RULE), merged)
    shuffled = found.sample(frac=1, random_state=seed)
    pd.testing.assert_frame_equal(merge_duplicates(shuffled, MOON_KM, PAPER_RULE), merged)


def test_merging_keeps_the_best_across_the_antimeridian_and_spares_a_nested_crater():
    found = craters([179.99, 0, 20], [-179.99, 0, 22], [179.99, 0, 5])
    merged = merge_duplicates(found.assign(confidence=[0.6, 0.8, 0.5]), MOON_KM, PAPER_RULE)
    assert merged.diameter_km.tolist() == [22, 5]


def test_a_scale_that_misses_a_crater_lowers_its_confidence():
    found = craters([10, 0, 20], [10.02, 0, 22], [10.02, 0, 22], [50, 0, 20])
    found = found.assign(confidence=0.8, scale=[0, 1, 1, 0])
    merged = merge_by_agreement(found, MOON_KM, lambda sizes, scale: np.ones(len(sizes)), 2)
    np.testing.assert_allclose(merged, [[10.01, 0, 21, 0.8], [50, 0, 20, 0.4]], atol=1e-6)


def test_matching_is_one_to_one_and_takes_the_closest():
    found, truth = np.array([[0, 3, 10], [0, 1, 10], [90, 0, 10.0]]), np.array([[0, 0, 10.0]])
    assert [side.tolist() for side in match(found, truth, Rule(1, 1))] == [[1], [0]]
