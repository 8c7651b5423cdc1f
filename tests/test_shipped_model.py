"""The quality of the shipped model, at its own thresholds and on the validation third.

A new model that fails here is worse: do not move a bound to fit it.
"""

import numpy as np
import pytest
from helpers import MOON_KM, craters, write_raster
from scipy.ndimage import gaussian_filter

from utils import find_craters
from utils.data.catalogue import within
from utils.data.catalogue_reading import read_catalogue, read_catalogues
from utils.data.dem_synthetic import heights_m
from utils.geometry import Region
from utils.paper.scores import STRICT_RULE, match_craters, score_catalogue

HIGHLANDS = Region(-16, 16, -48, -38)
WESTERN_HALF = Region(-16, 0, -48, -38)  # which Wang and Wu's catalogue covers


@pytest.fixture(scope="module")
def found(data):
    """The references are scored from 5 km. Under 4.75 km, the survey would take twice as long."""
    return find_craters(data("moon_gld100_64ppd.tif"), region=HIGHLANDS.edges, min_diameter_km=4.75)


@pytest.fixture(scope="module")
def classic(data):
    return within(read_catalogues([data("HeadCraters.csv"), data("LROCCraters.csv")]), [HIGHLANDS])


def strict_score(found, known):
    return score_catalogue(found, known, MOON_KM, rule=STRICT_RULE, min_diameter_km=5)


def test_its_confident_craters_are_those_of_head_and_povilaitis(found, classic):
    score = strict_score(found[found.confidence >= found.attrs["min_confidence"]], classic)
    assert score.recall > 0.88
    assert score.precision > 0.55
    assert score.errors.median().max() < 0.08


def test_the_craters_that_it_counts_are_more_often_theirs(found, classic):
    score = strict_score(found[found.confidence >= found.attrs["count_confidence"]], classic)
    assert score.recall > 0.8
    assert score.precision > 0.6


def test_its_whole_catalogue_has_the_worn_craters_of_wang_and_wu(found, data):
    complete = within(read_catalogue(data("WangWuCraters.csv")), [WESTERN_HALF])
    score = strict_score(within(found, [WESTERN_HALF]), complete)
    assert score.recall > 0.72
    assert score.precision > 0.72


def test_maurolycus_has_its_depth(found):
    (row,), _ = match_craters(found, craters([14, -41.8, 115]), MOON_KM)
    assert found.depth_m[row] == pytest.approx(4700, rel=0.15)


def test_it_finds_made_up_craters_that_overlap(land):
    found = find_craters(land["dem"])
    score = strict_score(found, read_catalogue(land["catalogues"][0]))
    assert score.recall > 0.85
    assert score.precision > 0.9


def test_edges_and_holes_are_not_craters(tmp_path):
    known = craters([1, 1, 20], [3, 3, 16])
    lon, lat = np.meshgrid((np.arange(256) + 0.5) / 64, 4 - (np.arange(256) + 0.5) / 64)
    holes = (np.hypot(lon - 3, lat - 1) < 0.4) | (np.hypot(lon - 1, lat - 3) < 0.15) | (lon > 3.8)
    heights = np.where(holes, np.nan, heights_m(lon, lat, known))
    found = find_craters(write_raster(tmp_path / "holes.tif", heights, (0, 4, 0, 4)))
    score = strict_score(found[found.diameter_km > 6], known)
    assert (score.recall, score.precision) == (1, 1)


@pytest.mark.parametrize("smoothing_px", [5, 15])
def test_terraces_on_a_plain_are_not_craters(smoothing_px, tmp_path):
    relief = gaussian_filter(np.random.default_rng(0).standard_normal((384, 384)), smoothing_px)
    levels = np.rint(1.5 * relief / relief.std()).astype("int16")
    assert len(find_craters(write_raster(tmp_path / "plain.tif", levels, (0, 6, -3, 3)))) <= 1
