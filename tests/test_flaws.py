"""Stripes, ripples and spikes are removed, and real terrain is not."""

import pickle

import numpy as np
import pytest
import rasterio
from helpers import share_found, write_raster
from scipy.ndimage import gaussian_filter

from utils import find_craters
from utils.data.dem_opening import open_dem
from utils.data.dem_synthetic import heights_m, random_craters
from utils.geometry import Region
from utils.survey.dem_decoys import random_relief

EDGES = (0, 9, -3, 3)  # at 474 m/px
Y, X = np.mgrid[:384, :576]
LON, LAT = (X + 0.5) / 64, 3 - (Y + 0.5) / 64


@pytest.fixture(scope="module")
def ground():
    craters = random_craters(Region(*EDGES), 120, (4, 25), seed=2)
    rough = 25 * random_relief(np.random.default_rng(0), 576, 0.8, 1.8)[:384]
    return (heights_m(LON, LAT, craters) + rough).astype(np.float32)


def spikes(rng):
    heights_m = rng.uniform(500, 3000, X.shape) * rng.choice([-1, 1], X.shape)
    return heights_m * (rng.random(X.shape) < 0.002)


FLAWS = {
    "stripes along the columns": lambda rng: rng.normal(0, 60, 576),
    "stripes along the rows": lambda rng: rng.normal(0, 25, (384, 1)),
    "a ripple 9.0 px long": lambda rng: 50 * np.sin(2 * np.pi * (0.8 * X + 0.6 * Y) / 9),
    "a ripple 5.5 px long": lambda rng: 20 * np.sin(2 * np.pi * (0.96 * Y - 0.28 * X) / 5.5),
    "spikes": spikes,
}


def read(path, heights, **options):
    write_raster(path, heights.astype(np.float32), EDGES, **options)
    with open_dem(path, repair=True, assume_heights=True) as dem:
        again = pickle.loads(pickle.dumps(dem.cached_in(path.parent, [])))
        sampled = again.sample(LON, LAT)
        return sampled - np.nanmedian(sampled - heights), dem.repairs


def read_repairs(path, heights):
    with open_dem(write_raster(path, heights, EDGES), repair=True, assume_heights=True) as dem:
        return dem.repairs


@pytest.mark.parametrize("name", FLAWS)
def test_a_flaw_is_named_and_mostly_removed(name, ground, tmp_path):
    flaw = FLAWS[name](np.random.default_rng(0)) + np.zeros(X.shape)
    flawed = ground + flaw
    flawed[100:130, 200:260] = np.nan
    heights, repairs = read(tmp_path / "dem.tif", flawed)
    assert len(repairs) == 1
    assert repairs[0].startswith(name)
    left = (heights - ground)[8:-8, 8:-8]
    slopes = [np.nanstd(np.hypot(*np.gradient(values))) for values in (left, flaw)]
    assert np.nanstd(left) < 0.6 * flaw.std()  # its longest waves pass for terrain
    assert slopes[0] < 0.3 * slopes[1]
    assert np.isnan(heights[105:125, 205:255]).all()


def with_landforms(ground):
    ridges = 600 * (X == 300) + 500 * (Y == 250) + 400 * (X - Y == 30)
    peak = np.maximum(2000 - 330 * np.hypot(X - 100, Y - 50), 0)  # as steep as rubble can lie
    return ground + ridges + peak + 300 * (X > 450)


def test_ridges_scarps_and_peaks_are_no_flaws(ground, tmp_path):
    assert read(tmp_path / "dem.tif", with_landforms(ground))[1] == ()


def test_a_ridge_and_a_peak_stay_among_spikes(ground, tmp_path):
    real = with_landforms(ground)
    heights, repairs = read(tmp_path / "dem.tif", real + spikes(np.random.default_rng(0)))
    assert len(repairs) == 1
    assert heights[50, 100] == pytest.approx(real[50, 100], abs=1)
    assert np.quantile(np.abs(heights - real)[:, 300], 0.98) < 1


@pytest.mark.parametrize("factor", [0.6, 0.8, 1.5, 2, 3, 7])
def test_resampling_by_nearest_neighbour_is_no_flaw(factor, data, tmp_path):
    with rasterio.open(data("lola_40m/malapert_massif.tif")) as raster:  # steep and smooth
        rows, columns = (round(factor * side) for side in raster.shape)
        heights = raster.read(1, out_shape=(rows, columns))
    assert read_repairs(tmp_path / "dem.tif", heights[:384, :576]) == ()


@pytest.mark.parametrize("smoothing_px", [0, 1, 6])
def test_noise_and_terraces_are_no_flaws(smoothing_px, tmp_path):
    noise = gaussian_filter(np.random.default_rng(0).normal(size=X.shape), smoothing_px)
    assert read(tmp_path / "dem.tif", 8 * np.rint(2 * noise / noise.std()))[1] == ()


@pytest.mark.parametrize(
    "name", ["moon_gld100_64ppd.tif", "moon_gld100_256ppd_tycho.tif", "lola_40m/haworth.tif"]
)
def test_a_clean_real_dem_is_read_as_it_is(name, data):
    with open_dem(data(name), repair=True) as dem, open_dem(data(name)) as plain:
        assert (dem.repairs, dem.fingerprint) == ((), plain.fingerprint)


def test_a_survey_finds_the_clean_catalogue_through_all_three(ground, stand_in, tmp_path):
    rng = np.random.default_rng(1)
    flawed = ground + sum(FLAWS[name](rng) for name in list(FLAWS)[::2])
    options = dict(model=stand_in, min_diameter_km=5, max_diameter_km=30, assume_heights=True)
    clean = find_craters(write_raster(tmp_path / "clean.tif", ground, EDGES), **options)
    path = write_raster(tmp_path / "flawed.tif", flawed.astype(np.float32), EDGES)
    found = find_craters(path, **options)
    assert len(found.attrs["repairs"]) == 3
    assert share_found(clean, found) > 0.95
    assert find_craters(path, repair=False, **options).attrs["repairs"] == []
