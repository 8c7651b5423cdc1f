"""What a survey says of its own limits: completeness and confidence."""

import numpy as np
import pandas as pd
import pytest
from helpers import MOON_KM, share_found, write_raster
from scipy.special import expit, logit

from utils import find_craters
from utils.data.catalogue import within
from utils.data.catalogue_reading import read_catalogues
from utils.data.dem_synthetic import random_craters
from utils.geometry import Region
from utils.survey import completeness
from utils.survey.confidence import calibrated, fit_calibration, tune_confidence

HIGHLANDS = Region(-12, 28, -50, -10)  # in the validation third


def test_planting_says_which_real_craters_are_found(sharp, data, page, tmp_path, monkeypatch):
    monkeypatch.setattr(completeness, "_PATCHES", 16)
    dem = write_raster(tmp_path / "dem.tif", sharp, HIGHLANDS.edges)
    found = find_craters(dem, out=tmp_path, completeness=True, formats=())
    trusted_km = found.attrs["trusted_diameter_km"]
    assert 4.99 < trusted_km / found.attrs["km_per_px"] < 10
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
