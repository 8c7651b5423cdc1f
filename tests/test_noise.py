"""Which craters a default survey leaves out as the work of noise, or of an edge."""

import numpy as np
import pandas as pd
import pytest
from helpers import write_raster

from benchmarks.detail import hills
from find_craters import find_craters
from utils.data.dem_detail import Part
from utils.data.dem_opening import open_dem
from utils.geometry import Region
from utils.network.model_folder import SHIPPED_MODEL, read_model
from utils.survey.noise import is_doubtful
from utils.survey.plan import plan_survey


@pytest.fixture
def plan(tmp_path):
    """Of 474 m/px, and trusted from 4.7 km."""
    heights = np.random.default_rng(0).normal(0, 10, (512, 1024)).astype("f4")
    with open_dem(write_raster(tmp_path / "dem.tif", heights, (0, 16, -4, 4))) as dem:
        plan = plan_survey(dem, read_model(SHIPPED_MODEL).architecture)
        yield plan.with_detail([Part(None, 1, dem.km_per_px, dem.km_per_px)])


def sightings(region, diameter_km, scores):
    lon, lat = region.lattice(400)
    return pd.DataFrame(
        dict(lon=lon, lat=lat, diameter_km=diameter_km, confidence_complete=np.resize(scores, 400))
    )


@pytest.mark.parametrize(
    ("lon", "diameter_km", "score", "doubtful"),
    [
        (4, 3, 0.5, False),  # on real ground
        (12, 6, 0.5, True),  # in noise
        (12, 6, 0.9, False),
        (12, 3, 0.9, True),
        (12, 40, 0.5, False),  # far larger than the noise
        (0.06, 3, 0.5, True),  # at the edge
        (0.06, 3, 0.9, False),
        (0.2, 12, 0.5, False),
    ],
)
def test_a_crater_needs_more_where_few_sightings_are_clear(plan, lon, diameter_km, score, doubtful):
    real = sightings(Region(0, 8, -4, 4), 4, [0.2, 0.9])
    noise = sightings(Region(8, 16, -4, 4), 4, [0.15, 0.2, 0.4])
    crater = pd.DataFrame(
        [dict(lon=lon, lat=0, diameter_km=diameter_km, confidence_complete=score)]
    )
    assert is_doubtful(crater, pd.concat([real, noise, crater]), plan, 0.45).tolist() == [doubtful]


def test_a_larger_least_size_adds_no_crater_in_random_hills(tmp_path):
    heights = hills(np.zeros((448, 448)), seed=1).astype("f4")
    dem = write_raster(tmp_path / "dem.tif", heights, (0, 7, -3.5, 3.5))
    by_default, larger = (find_craters(dem, min_diameter_km=km) for km in (None, 4.8))
    assert len(larger) <= len(by_default) <= 2
    assert (
        larger.attrs["count_error"] == read_model(SHIPPED_MODEL).record["thresholds"]["count_error"]
    )
