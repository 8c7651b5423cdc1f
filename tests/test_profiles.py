"""Batches of profiles, and the compiled geometry behind them, against the plain way."""

import numpy as np
import pytest
from helpers import write_raster
from hypothesis import given
from hypothesis import strategies as st

from utils.data.dem_opening import open_dem
from utils.geometry import travel
from utils.geometry.arctan import arctan2_deg

COORDINATES = st.floats(-1, 1).map(lambda value: round(value, 20))


@given(COORDINATES, COORDINATES.map(lambda x: x + 0.0))
def test_the_arctangent_is_numpys(y, x):
    assert arctan2_deg(y, x) == pytest.approx(np.degrees(np.arctan2(y, x)), abs=1e-13)


def test_a_batch_gives_each_crater_its_own_samples_at_poles_seams_and_gaps(tmp_path):
    rng = np.random.default_rng(0)
    heights = rng.normal(0, 100, (360, 720))
    heights[100:140, 200:300] = np.nan
    craters = rng.uniform([-180, -90, 20], [180, 90, 1200], (60, 3))
    craters[:5] = [[179.9, 0, 90], [-179.9, 1, 90], [0, 89.9, 200], [90, -90, 60], [-80, 30, 300]]
    azimuths, radii = np.linspace(0, 6, 48), np.linspace(0, 1.2, 25)
    with open_dem(write_raster(tmp_path / "a.tif", heights, (-180, 180, -90, 90))) as dem:
        profiles = dem.profiles(craters, azimuths, radii)
        for profile, (lon, lat, diameter_km) in zip(profiles, craters, strict=True):
            points = travel(lon, lat, azimuths[:, None], radii * diameter_km / 2 / dem.radius_km)
            np.testing.assert_allclose(profile, dem.sample(*points), atol=1e-3)
    assert 0 < np.isnan(profiles[4]).mean() < 1
