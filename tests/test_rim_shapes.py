import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely
from helpers import MOON_KM, craters, write_raster
from hypothesis import given, settings
from hypothesis import strategies as st

from utils.data.catalogue import ELLIPSE_COLUMNS, HEIGHT_COLUMNS, within
from utils.data.catalogue_reading import read_catalogue
from utils.data.dem_opening import open_dem
from utils.data.gis_writing import to_geopackage
from utils.geometry import Region
from utils.survey.measuring import measure

SPHERE = pyproj.Geod(a=MOON_KM, f=0)


def measured(path, lat, shape, change=lambda heights, east_km: heights, columns=ELLIPSE_COLUMNS):
    """Measure a circle of 20 km on a bowl with a raised rim of this shape."""
    major_km, minor_km, azimuth_deg = shape
    lon, lats = np.meshgrid(np.arange(-159.5, 160) / 80, lat - np.arange(-79.5, 80) / 80)
    bearing, _, km = SPHERE.inv(0 * lon, lat + 0 * lon, lon, lats)
    turn = np.radians(bearing - azimuth_deg)
    radii = 2 * km * np.hypot(np.cos(turn) / major_km, np.sin(turn) / minor_km)
    heights = 2000 * np.where(radii < 1, radii**2 - 0.8, 0.2 * np.maximum(radii, 1) ** -3)
    heights = change(heights, km * np.sin(np.radians(bearing)))
    with open_dem(write_raster(path, heights, (-2, 2, lat - 1, lat + 1))) as dem:
        return measure(dem, craters([0, lat, 20]))[columns].to_numpy()[0]


@settings(max_examples=12)
@given(st.floats(-60, 60), st.floats(1.08, 1.25), st.floats(0, 180), st.floats(-100, 100))
def test_an_ellipse_comes_back_on_any_slope(tmp_path_factory, lat, ratio, azimuth_deg, m_per_km):
    shape = 20 * ratio**0.5, 20 / ratio**0.5, azimuth_deg
    path = tmp_path_factory.mktemp("rim") / "a.tif"
    *axes_km, found_deg = measured(path, lat, shape, lambda h, east_km: h + m_per_km * east_km)
    np.testing.assert_allclose(axes_km, shape[:2], rtol=0.025)
    assert 0 <= found_deg < 180
    assert abs((found_deg - azimuth_deg + 90) % 180 - 90) < 3


@settings(max_examples=8)
@given(st.floats(-60, 60), st.floats(-25, 25), st.sampled_from([5, 100]))
def test_heights_do_not_follow_the_slope(tmp_path_factory, lat, slope_deg, gap_from_km):
    def tilted(heights, east_km):
        heights = heights + 1000 * np.tan(np.radians(slope_deg)) * east_km
        return np.where(east_km < gap_from_km, heights, np.nan)

    path = tmp_path_factory.mktemp("slope") / "a.tif"
    depth_m, rim_m, found_deg = measured(path, lat, (20, 20, 0), tilted, HEIGHT_COLUMNS)
    assert depth_m == pytest.approx(2000, abs=50)
    assert rim_m == pytest.approx(400 - 400 / 1.9**3, abs=50)  # some ejecta lie that far out
    assert found_deg == pytest.approx(abs(slope_deg), abs=0.1)


def test_heights_are_withheld_if_most_of_the_crater_is_missing(tmp_path):
    def cut(heights, east_km):
        return np.where(east_km < -2, heights, np.nan)

    assert np.isnan(measured(tmp_path / "a.tif", 0, (20, 20, 0), cut, HEIGHT_COLUMNS)).all()


@pytest.mark.parametrize(
    "change",
    [
        lambda heights, east_km: np.where(east_km > 2, np.nan, heights),
        lambda heights, east_km: np.random.default_rng(0).normal(0, 50, heights.shape) - 900,
        lambda heights, east_km: 0 * heights,
    ],
)
def test_a_rim_that_cannot_be_traced_is_left_empty(change, tmp_path):
    assert np.isnan(measured(tmp_path / "a.tif", 0, (20, 20, 0), change)).all()


def test_real_rims_are_stretched_as_robbins_drew_them(data):
    theirs = within(read_catalogue(data("RobbinsMoonEllipses.csv")), [Region(-10, 40, -60, -30)])
    theirs = theirs.query("diameter_km > 10 and major_km > 1.1 * minor_km")
    with open_dem(data("moon_gld100_64ppd.tif")) as dem:
        ours = measure(dem, theirs[["lon", "lat", "diameter_km"]])
    turn_deg = ((ours.azimuth_deg - theirs.azimuth_deg + 90) % 180 - 90).abs().dropna()
    assert len(turn_deg) > 10
    assert turn_deg.median() < 12


def test_gis_files_draw_the_ellipse_or_else_the_circle(tmp_path):
    found = craters([10, 40, 20], [20, 40, 20])
    found[ELLIPSE_COLUMNS] = [[24, 16, 30], [np.nan] * 3]
    to_geopackage(found, tmp_path / "a.gpkg", dict(radius_km=MOON_KM))
    shapes = shapely.from_wkb(pyogrio.raw.read(tmp_path / "a.gpkg")[2])
    for crater, shape, axes_km in zip(
        found.itertuples(), shapes, ([24, 16], [20, 20]), strict=True
    ):
        lon, lat = shapely.get_coordinates(shape).T
        bearing, _, km = SPHERE.inv(crater.lon + 0 * lon, crater.lat + 0 * lon, lon, lat)
        np.testing.assert_allclose([2 * km.max(), 2 * km.min()], axes_km, rtol=2e-3)
        assert axes_km[0] == 20 or bearing[km.argmax()] % 180 == pytest.approx(30, abs=0.1)
