"""What a survey says of its own limits: sharpness, completeness and confidence."""

import numpy as np
import pandas as pd
import pytest
import rasterio
from helpers import MOON_KM, share_found, write_raster
from scipy.ndimage import zoom
from scipy.special import expit, logit

from utils import find_craters
from utils.catalogue import read_catalogues, within
from utils.geometry import Region
from utils.network import SHIPPED_MODEL, read_model
from utils.survey import completeness
from utils.survey.confidence import calibrated, fit_calibration, tune_confidence
from utils.survey.plan import plan_survey
from utils.terrain import measure_sharpness, open_dem, random_craters

HIGHLANDS = Region(-12, 28, -50, -10)  # in the validation third


@pytest.fixture(scope="module")
def averaged(data):
    """Averaging over 4 × 4 px makes the DEM as sharp as its pixels."""
    with rasterio.open(data("moon_gld100_64ppd.tif")) as raster:
        heights = raster.read(1, window=raster.window(-12, -50, 28, -10)) * 8.0
    return heights.reshape(640, 4, 640, 4).mean(axis=(1, 3)).astype("f4")


@pytest.mark.parametrize(("factor", "order"), [(1, 0), (2, 3), (3, 0), (3, 1), (3, 3), (5, 3)])
def test_enlarging_adds_no_sharpness(averaged, factor, order, tmp_path):
    heights = zoom(averaged, factor, order=order, mode="nearest", grid_mode=True)
    with open_dem(write_raster(tmp_path / "dem.tif", heights, HIGHLANDS.edges)) as dem:
        assert 0.95 < measure_sharpness(dem).true_px / factor < 1.4


def spiked(heights, rng, share):
    return heights + rng.uniform(500, 3000, heights.shape) * (rng.random(heights.shape) < share)


FLAWS = {
    "faint noise": lambda heights, rng: heights + rng.normal(0, 5, heights.shape),
    "noise": lambda heights, rng: heights + rng.normal(0, 25, heights.shape),
    "loud noise": lambda heights, rng: heights + rng.normal(0, 150, heights.shape),
    "a few spikes": lambda heights, rng: spiked(heights, rng, 1e-4),
    "many spikes": lambda heights, rng: spiked(heights, rng, 2e-3),
    "striped rows": lambda heights, rng: heights + rng.normal(0, 60, (len(heights), 1)),
    "striped columns": lambda heights, rng: heights + rng.normal(0, 60, len(heights)),
}


@pytest.mark.parametrize("flaw", FLAWS)
@pytest.mark.parametrize("factor", [1, 3])
def test_no_flaw_makes_a_dem_look_sharper(flaw, factor, averaged, tmp_path):
    clean, true_px = zoom(averaged[: 640 // factor, : 640 // factor], factor), []
    for heights in (clean, FLAWS[flaw](clean, np.random.default_rng(0))):
        path = write_raster(tmp_path / "dem.tif", heights.astype("f4"), HIGHLANDS.edges)
        with open_dem(path, assume_heights=True) as dem:
            true_px.append(measure_sharpness(dem).true_px)
    assert 0.9 < true_px[1] / true_px[0] < 2.5


def test_an_oversampled_dem_is_trusted_by_its_sharpness_wherever_it_is_surveyed(data):
    dem = data("moon_gld100_256ppd_tycho.tif")
    with open_dem(dem) as opened:
        records = [
            completeness.assumed_completeness(
                plan_survey(opened, read_model(SHIPPED_MODEL).architecture, region)
            )
            for region in (None, Region(-12, -11, -44, -43))
        ]
    assert records[0] == records[1]
    assert 4.5 < records[0]["trusted_diameter_km"] < 9  # its ten pixels are 1.18 km


def test_planting_says_which_real_craters_are_found(averaged, data, page, tmp_path, monkeypatch):
    monkeypatch.setattr(completeness, "_PATCHES", 16)
    dem = write_raster(tmp_path / "dem.tif", averaged, HIGHLANDS.edges)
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
