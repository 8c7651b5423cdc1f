"""Labels, augmentations, targets and the centre loss, against known answers."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logit

from input_data_gen import Generation, generate
from utils import InputError
from utils.data.catalogue_reading import read_catalogue
from utils.data.dem_opening import open_dem
from utils.data.dem_synthetic import plant_worn
from utils.network.peaks import circles_from_centres
from utils.paper.augmentation import augment
from utils.paper.image_sets_opening import open_image_set
from utils.paper.rings import draw_rings
from utils.survey import dem_teaching as teaching
from utils.survey.centres_network import centre_loss
from utils.survey.centres_targets import centre_target, depths_of
from utils.survey.dem_decoys import add_landforms, mean_step, random_relief
from utils.survey.dem_examples import CLASSIC, DISPUTED, REAL, WORN, Example, read_example
from utils.survey.dem_teaching import degrade, flood, plant_craters

seeds = st.integers(0, 2**32 - 1)
LN2 = np.log(2)


def bowl(x, y, radius, depth=9):
    rows, columns = np.ogrid[0.5:128, 0.5:128]
    return depth * np.minimum(np.hypot(columns - x, rows - y) / radius, 1) ** 2


def move(rng, example, max_shift_px):
    return teaching.moved(rng, example, partial(augment, max_shift_px=max_shift_px))


def example(heights, *craters, labelled=True):
    craters = np.reshape(craters, (-1, 4)).astype(float)
    rings = draw_rings(craters, len(heights))[..., None]
    return Example(heights, rings, craters, np.broadcast_to(labelled, heights.shape), 0, 0)


@pytest.mark.parametrize(
    ("target", "output", "expected"),
    [
        # heat, across, down, size, heat's weight, circle's weight, least size
        ([0, 0, 0, 0, 1, 0, -9], [0, 0, 0, 0], 10 * LN2),  # an even chance on empty ground
        ([0, 0, 0, 0, 0, 0, -9], [5, 0, 0, 0], 0),  # a disputed crater
        ([0, 0, 0, 0, 1, 0, 0.5], [5, 0, 0, 0], 0),  # too small for the catalogue
        ([1, 0, 0, 0, 1, 1, 0.5], [0, 0, 0, 0], 10 * LN2),  # but a listed one must be found
        ([1, 0.2, 0.1, LN2, 1, 1, -9], [40, 0.5, 0, LN2], 20 * (0.3 + 0.1) / 2),  # in radii
        ([1, 0, 0, 0, 1, 0.5, -9], [40, 0, 0, 0.2], 20 * 0.5 * 1.5 * 0.2),
        # A worn crater: right for the first score, and an even chance for the classic one.
        ([1, 0, 0, 0, 1, 1, -9, 0, 1, -9], [40, 0, 0, 0, 0], 10 * LN2),
    ],
)
def test_the_centre_loss(target, output, expected):
    loss = centre_loss(np.float32([target]), np.float32([output]))
    assert float(loss[0]) == pytest.approx(expected, abs=1e-5)


@given(st.floats(20, 108), st.floats(20, 108), st.floats(2.5, 20))
def test_an_encoded_centre_comes_back(x, y, radius):
    target = centre_target(example(bowl(x, y, radius), [x, y, radius, CLASSIC]), False)
    output = np.dstack([logit(target[..., 0].clip(1e-4, 0.999)), target[..., 1:4]])
    found = circles_from_centres(output, 0.5)
    np.testing.assert_allclose(found, [[x, y, radius, 0.999]], atol=0.01)


@pytest.mark.parametrize(
    ("kind", "depth_levels", "any_crater", "classic"),
    [  # each pair is what is taught, and its weight
        (CLASSIC, 9, [1, 1], [1, 1]),
        (WORN, 9, [1, 1], [0, 1]),
        (REAL, 9, [1, 1], [0, 0]),
        (DISPUTED, 9, [0, 0], [0, 0]),
        (CLASSIC, 0.3, [0, 0], [0, 0]),  # the DEM cannot show it
    ],
)
def test_what_each_kind_of_crater_teaches(kind, depth_levels, any_crater, classic):
    target = centre_target(example(bowl(64, 64, 10, depth_levels), [64, 64, 10, kind]), True)
    assert target[32, 32, [0, 4]].tolist() == any_crater
    assert target[32, 32, [7, 8]].tolist() == classic
    assert target[5, 5, [0, 4, 7, 8]].tolist() == [0, 1, 0, 1]


def test_ground_that_the_complete_catalogue_lacks_teaches_only_the_classic_craters():
    one = example(bowl(64, 64, 10), [64, 64, 10, CLASSIC], labelled=False)
    target = centre_target(one, True)
    assert (target[32, 32, 4], target[5, 5, 4], target[5, 5, 8]) == (1, 0, 1)


@given(seeds)
def test_an_image_and_all_its_labels_move_alike(seed):
    rings = draw_rings(np.array([[25.5, 36.5, 6]]), 64)
    one = example(5.0 * rings, [25.5, 36.5, 6, CLASSIC], labelled=rings == 0)
    moved = move(np.random.default_rng(seed), one, 15)
    np.testing.assert_array_equal(moved.heights == 5, moved.rings[..., 0])
    np.testing.assert_array_equal(draw_rings(moved.craters, 64), moved.rings[..., 0])
    np.testing.assert_array_equal(~moved.worn_labelled, moved.rings[..., 0])


def test_moving_gives_all_eight_symmetries_and_every_shift():
    rng, one = np.random.default_rng(0), example(np.zeros((64, 64)), [10, 20, 3, CLASSIC])
    places = {tuple(move(rng, one, 0).craters[0, :2]) for _ in range(100)}
    sides = [(x, y) for x in (10, 54) for y in (20, 44)]
    assert places == {*sides, *((y, x) for x, y in sides)}
    centred = example(np.zeros((64, 64)), [32, 32, 3, CLASSIC])
    assert {move(rng, centred, 2).craters[0, 0] for _ in range(100)} == {30, 31, 32, 33, 34}


@given(seeds)
def test_lava_fills_a_hollow_but_leaves_it_faintly_visible_and_a_peak_dry(seed):
    heights = bowl(40, 64, 10, 100) - bowl(90, 64, 10, 100)
    flooded = flood(np.random.default_rng(seed), heights)
    assert (flooded >= heights).all()
    assert flooded[64, 90] == heights[64, 90]
    assert 0.02 < (flooded[64, 52] - flooded[64, 40]) / 100 < 0.3


def test_degrading_keeps_a_crater_in_its_place_and_a_gap_empty():
    heights, rng = bowl(50, 70, 12, 4000), np.random.default_rng(0)
    heights[:5] = np.nan
    results = [degrade(rng, heights) for _ in range(200)]
    assert all(np.isnan(result[:5]).all() for result in results)
    unchanged = np.mean([np.array_equal(result, heights, equal_nan=True) for result in results])
    assert unchanged == pytest.approx(0.75 * 0.7 * 0.8 * 0.7 * 0.85 * 0.85, abs=0.08)
    typical = np.nanmedian([r[5:] / np.ptp(r[np.isfinite(r)]) for r in results], axis=0)
    row, column = np.unravel_index(typical.argmin(), typical.shape)
    assert np.hypot(column + 0.5 - 50, row + 5.5 - 70) < 2


@given(seeds, st.sampled_from([0, 1]))
def test_a_planted_crater_is_a_hollow_where_its_label_is(seed, diffused_share):
    rng = np.random.default_rng(seed)
    ground = example(random_relief(rng, 128, 1, 1))
    planted = plant_craters(rng, ground, diffused_share)
    assert set(planted.craters[:, 3]) <= {REAL if diffused_share else CLASSIC, DISPUTED}
    np.testing.assert_array_equal(planted.rings[..., 0], draw_rings(planted.craters, 128))
    rows, columns = np.ogrid[0.5:128, 0.5:128]
    x, y, radius, _ = planted.craters[0]  # the largest
    change = planted.heights - ground.heights
    assert change[np.hypot(columns - x, rows - y) < 0.6 * radius + 0.5].mean() < 0


def planted_profile(age):
    """Return the mean height at each pixel's distance, for a crater 10 deep and of radius 30."""
    heights = np.zeros((201, 201))
    circle = np.array([100.5, 100.5, 30])
    plant_worn(np.random.default_rng(0), heights, circle, depth=10, age=age, blur_px=0)
    distances = np.rint(np.hypot(*np.mgrid[-100:101, -100:101])).astype(int).ravel()
    return np.bincount(distances, heights.ravel()) / np.bincount(distances)


def test_diffusion_takes_the_rim_and_keeps_the_stated_depth():
    profiles = [planted_profile(age) for age in (0, 0.3, 1)]
    for profile in profiles:
        assert profile[30] - profile[0] == pytest.approx(10, rel=0.05)
    rims = [profile.max() for profile in profiles]
    assert rims[0] > rims[1] > rims[2]


def test_a_planted_crater_has_the_profile_of_real_small_ones_at_their_listed_radius(data):
    radii = np.array([0, 0.2, 0.4, 0.6, 0.8, 1])
    listed = read_catalogue(data("WangWuSouthPole.csv"))[["lon", "lat", "diameter_km"]].to_numpy()
    real = []
    for path in data("lola_40m").rglob("*.tif"):
        with open_dem(path) as dem:
            here = listed[dem.has_data(listed[:, 0], listed[:, 1])]
            real += list(dem.profiles(here, np.radians(np.arange(0, 360, 15)), radii).mean(axis=1))
    rises = np.array(real) - np.array(real)[:, :1]
    planted = planted_profile(0.3)[np.rint(30 * radii).astype(int)]
    typical = np.nanmedian(rises / rises[:, -1:], axis=0)
    np.testing.assert_allclose((planted - planted[0]) / 10, typical, atol=0.04)


def test_a_worn_crater_is_taught_only_if_it_is_deeper_than_the_ground_s_own_dips():
    rng = np.random.default_rng(0)
    ground = example(random_relief(rng, 128, 4, 0))
    contrasts = []
    for _ in range(20):
        planted = plant_craters(rng, ground, 1)
        circles = planted.craters[planted.craters[:, 3] == REAL, :3]
        for circle in circles:
            anywhere = np.column_stack([rng.uniform(0, 128, (200, 2)), np.full(200, circle[2])])
            added = depths_of(planted.heights - ground.heights, circle[None])[0]
            contrasts.append(added / np.nanstd(depths_of(ground.heights, anywhere)))
    assert np.nanquantile(contrasts, 0.1) > 2


@given(seeds)
def test_landforms_stand_well_clear_of_the_ground(seed):
    rng = np.random.default_rng(seed)
    ground = random_relief(rng, 64, 2, 1)
    assert mean_step(ground) == pytest.approx(1)
    assert np.abs(add_landforms(rng, ground) - ground).max() > 0.5


@pytest.fixture
def labelled(land, tmp_path):
    """Settings for one catalogue of four kinds, and a complete one that repeats a crater."""
    known = pd.read_csv(land["catalogues"][0]).query("lon < 4")
    kinds = np.resize(["valid", "Ghost", "unsure", "wrong"], len(known))
    known.assign(verdict=kinds).to_csv(tmp_path / "kinds.csv", index=False)
    known[:1].to_csv(tmp_path / "complete.csv", index=False)
    return land | dict(
        catalogues=[tmp_path / "kinds.csv"],
        worn_catalogues=[tmp_path / "complete.csv"],
        kind_column="verdict",
        kinds=["valid=classic", "ghost=worn", "unsure=disputed", "wrong=false"],
        train_images=40,
        validation_images=0,
        test_images=0,
        out=tmp_path,
    )


def test_kinds_and_partial_coverage_reach_the_training_examples(labelled):
    known = pd.read_csv(labelled["catalogues"][0]).query("lat > -1")
    path = generate(
        Generation(**labelled, labelled_regions=[0, 4, -1, 2], worn_regions=[0, 2, -2, 2])
    )
    sizes_km = {CLASSIC: set(), WORN: set(), DISPUTED: set()}
    with open_image_set(path["train"]) as images:
        for index in range(len(images)):
            one, view = read_example(images, index, 0), images.view(index)
            for row, ground in zip(
                one.craters, view.circles_to_craters(one.craters[:, :3]), strict=True
            ):
                sizes_km[row[3]].add(round(ground[2], 3))
            lon, lat = view.to_ground(*np.meshgrid(np.arange(48) + 0.5, np.arange(48) + 0.5))
            assert np.isnan(one.heights[lat < -1.1]).all()
            assert one.worn_labelled[(lon > 0.1) & (lon < 1.9) & (abs(lat) < 1.9)].all()
            assert not one.worn_labelled[lon > 2.1].any()
    for kind, verdict in ((CLASSIC, "valid"), (WORN, "Ghost"), (DISPUTED, "unsure")):
        assert set() < sizes_km[kind] <= set(known[known.verdict == verdict].diameter_km.round(3))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (dict(kinds=["valid=classic"]), 'kind "ghost", which has no role'),
        (dict(kinds=["valid=good"]), "write KIND=ROLE"),
        (dict(kind_column="label"), "no column called label"),
        (dict(worn_regions=[0, 1, 2]), "W E S N for each box"),
    ],
)
def test_labels_that_cannot_be_sorted_are_refused(labelled, change, message):
    with pytest.raises(InputError, match=message):
        generate(Generation(**labelled | change))
