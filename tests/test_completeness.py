"""What a survey says of its own limits: completeness and confidence."""

import numpy as np
import pandas as pd
import pytest
from helpers import MOON_KM, share_found, write_raster
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit, logit

from utils import find_craters
from utils.data.catalogue import within
from utils.data.catalogue_reading import read_catalogues
from utils.data.dem_synthetic import random_craters
from utils.geometry import Region
from utils.survey import completeness
from utils.survey.confidence import (
    calibrated,
    error_in_number,
    fit_calibration,
    numbers_in_cells,
    tune_confidence,
)
from utils.survey.mosaic import SIZES_TRUE_PX

HIGHLANDS = Region(-12, 28, -50, -10)  # in the validation third


def test_planting_says_which_real_craters_are_found(sharp, data, page, tmp_path, monkeypatch):
    monkeypatch.setattr(completeness, "_PATCHES", 16)
    dem = write_raster(tmp_path / "dem.tif", sharp, HIGHLANDS.edges)
    found = find_craters(dem, out=tmp_path, completeness=True, formats=())
    trusted_km = found.attrs["trusted_diameter_km"]
    assert 4.99 < trusted_km / found.attrs["km_per_px"] < 10
    assert 0.8 < found.attrs["counted_share"] <= 1
    known = within(read_catalogues(map(data, ["HeadCraters.csv", "LROCCraters.csv"])), [HIGHLANDS])
    assert share_found(known[known.diameter_km.between(trusted_km, 1.5 * trusted_km)], found) > 0.8
    table = pd.read_csv(tmp_path / "completeness.csv")
    shares = table.pivot(index="diameter_km", columns="wear", values="share_found")
    sized = known[known.diameter_km.between(12, 40)]
    predicted = np.interp(sized.diameter_km, table.diameter_km, table.recall_classic).mean()
    assert predicted == pytest.approx(share_found(sized, found), abs=0.12)
    assert shares.fresh.iloc[0] < 0.1
    assert shares.fresh.iloc[-1] > 0.9
    assert shares.faint.mean() < shares.fresh.mean()
    assert table.query("wear == 'fresh' and diameter_km > 20").diameter_bias.abs().max() < 0.1
    page.goto((tmp_path / "report.html").as_uri())
    assert page.locator("#planted > svg").count() == 2


def planted(shares):
    rows = dict(true_px=SIZES_TRUE_PX, wear="fresh", planted=64, share_counted=shares)
    return pd.DataFrame(rows)


@pytest.mark.parametrize(
    ("shares", "true_px", "level"),
    [
        ([0.8, 0.82, 0.84, 0.84, 0.84, 0.84, 0.84, 0.84, 0.84], 5, 0.84),
        ([0, 0, 0, 0.3, 0.6, 0.6, 0.6, 0.6, 0.6], 7.1, 0.6),
    ],
)
def test_the_trusted_size_is_where_the_counted_share_levels_off(shares, true_px, level):
    assert completeness.levelling_off(planted(shares)) == pytest.approx((true_px, level), rel=0.01)


@given(st.floats(2, 8), st.floats(0.5, 1), st.integers(0, 8), st.integers(0, 99))
def test_one_planted_crater_hardly_moves_the_trusted_size(half_px, level, place, seed):
    chances = level / (1 + (half_px / SIZES_TRUE_PX) ** 4)
    counted = np.random.default_rng(seed).binomial(63, chances)
    more = counted + (np.arange(len(counted)) == place)
    before, after = (completeness.levelling_off(planted(one / 64)) for one in (counted, more))
    assert after == pytest.approx(before, rel=0.08)


def test_the_error_in_number_is_that_of_a_known_bias():
    truth = random_craters(Region(-60, 60, -60, 60), 3600, (5, 30), seed=0)
    assert error_in_number(*numbers_in_cells(truth, truth, 5)) == 0
    fewer = truth[np.arange(len(truth)) % 3 > 0]
    assert error_in_number(*numbers_in_cells(fewer, truth, 5)) == pytest.approx(0.41, abs=0.02)


def test_a_known_chance_of_being_listed_is_recovered():
    rng = np.random.default_rng(0)
    found = random_craters(Region(-180, 180, -60, 60), 6000, (5, 30), seed=0)
    found["confidence"] = rng.uniform(0.1, 0.99, len(found))
    chance = expit(2 * logit(found.confidence) - 1)
    listed = found[rng.random(len(found)) < chance]
    calibration = fit_calibration(found, listed, MOON_KM, 5)
    assert calibration == pytest.approx({"slope": 2, "intercept": -1}, abs=0.12)
    found["confidence"] = calibrated(found.confidence, calibration)
    thresholds = tune_confidence(found, listed, MOON_KM, 5, recall=0.9)
    assert 0.9 <= (found.confidence[listed.index] >= thresholds["min_confidence"]).mean() < 0.91
    counted = (found.confidence >= thresholds["count_confidence"]).sum()
    assert counted == pytest.approx(len(listed), rel=0.06)
