"""What a DEM's file says about itself, and the files that are refused."""

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from dem_forms import EDGES, FORMS, NORTH, WEST, mosaic, picture, tiff
from helpers import MOON_KM, write_raster
from matplotlib.colors import LightSource
from PIL import Image

from utils import InputError
from utils.data.dem_opening import open_dem
from utils.geometry import Region


def opening(path, **options):
    with open_dem(path, **options) as dem:
        return dem.radius_km


def test_the_body_comes_from_the_crs_and_never_from_the_earths(tmp_path):
    values = np.zeros((32, 32), "int16")
    assert (
        opening(write_raster(tmp_path / "mars.tif", values, EDGES, crs="IAU_2015:49900")) == 3396.19
    )
    earth = write_raster(tmp_path / "earth.tif", values, EDGES, crs="EPSG:4326")
    with pytest.raises(InputError, match=r"Earth CRS.*--body"):
        opening(earth)
    assert opening(earth, radius_km=MOON_KM) == MOON_KM
    with pytest.raises(InputError, match=r"no georeference.*--bounds"):
        opening(write_raster(tmp_path / "none.tif", values, (0, 32, 0, 32), crs=None))
    with pytest.raises(InputError, match=r"which body.*--body"):
        opening(write_raster(tmp_path / "degrees.tif", values, EDGES, crs=None))


@pytest.mark.parametrize("edges", [EDGES, (-30, -20, 30, 40), (20, 30, -20, -10)])
@pytest.mark.parametrize(("azimuth", "dtype"), [(315, "uint8"), (270, "int16"), (20, "float32")])
def test_shaded_relief_is_told_from_heights(terrain, edges, azimuth, dtype, tmp_path):
    heights = terrain(edges)
    shaded = LightSource(azimuth).hillshade(heights.astype(float), dx=474, dy=474)
    path = write_raster(tmp_path / "shaded.tif", picture(shaded, "uint8").astype(dtype), edges)
    with pytest.raises(InputError, match=r"shaded relief.*--assume-heights"):
        opening(path)
    assert opening(path, assume_heights=True) == MOON_KM
    assert (
        opening(write_raster(tmp_path / "plain.tif", picture(heights, "uint8"), edges)) == MOON_KM
    )


def test_a_colour_picture_is_refused_and_a_grey_jpeg_is_not(heights, data, tmp_path):
    grey = picture(heights, "uint8")
    path = write_raster(tmp_path / "colour.tif", np.stack([grey, 255 - grey, grey // 2]), EDGES)
    with pytest.raises(InputError, match=r"colour picture.*--assume-heights"):
        opening(path)
    assert (
        opening(data("mercury_dem_8bit.jpg"), bounds=Region(-180, 180, -90, 90), radius_km=5) == 5
    )


@pytest.mark.parametrize(
    "form", ["0 to 360", "cog", "isis", "jpeg2000", "pds image in km", "png 8"]
)
def test_a_truncated_dem_is_refused_when_it_is_opened(form, heights, tmp_path):
    path = FORMS[form](tmp_path, heights)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match=r"truncated|whole \.img"):
        opening(path, bounds=Region(*EDGES), radius_km=MOON_KM)


def test_wrong_kinds_of_file_are_refused(heights, tmp_path):
    path = mosaic(tmp_path, heights)
    text = path.read_text()
    (tmp_path / "0.tif").unlink()
    huge = text.replace('"512"', '"2000000000"').replace('rasterYSize="448"', 'rasterYSize="9000"')
    for content, message in [
        (text, "missing file"),
        (huge, "over the limit"),
        ("<html>", "not a raster"),
        ("", "not a raster"),
    ]:
        path.write_text(content)
        with pytest.raises(InputError, match=message):
            opening(path)


def test_metres_under_an_earth_crs_are_refused_even_with_a_body(tmp_path):
    for crs, message in (("EPSG:4087", "projected Earth CRS"), ("EPSG:4326", "not on a grid")):
        path = write_raster(tmp_path / "a.tif", np.zeros((32, 32)), (0, 2e4, -1e4, 1e4), crs=crs)
        with pytest.raises(InputError, match=message):
            opening(path, radius_km=MOON_KM)


def test_narrow_gaps_do_not_count_as_area(tmp_path):
    values = np.zeros((64, 16000), "int16")
    values[:, ::4] = -1
    region = Region(0, 250, 0, 1)
    with open_dem(write_raster(tmp_path / "a.tif", values, region.edges, nodata=-1)) as dem:
        assert dem.area_with_data_km2(region) == pytest.approx(
            0.75 * region.area_km2(MOON_KM), rel=0.002
        )


def test_a_shuffled_grey_palette_is_applied(heights, tmp_path):
    grey, order = (
        picture(heights, "uint8"),
        np.random.default_rng(0).permutation(256).astype("uint8"),
    )
    image = Image.fromarray(np.argsort(order).astype("uint8")[grey])
    image.putpalette(np.repeat(order, 3).tobytes())
    image.save(tmp_path / "a.png")
    with open_dem(tmp_path / "a.png", bounds=Region(*EDGES), radius_km=MOON_KM) as dem:
        centres = Region(WEST + 1 / 128, WEST + 127 / 128, NORTH - 127 / 128, NORTH - 1 / 128)
        np.testing.assert_allclose(dem.sample(*centres.grid(64)), grey[:64, :64], atol=0.01)


def test_scales_that_gdal_does_not_explain(heights, tmp_path):
    with open_dem(tiff(scale=0.001)(tmp_path, heights)) as dem:  # km, with no unit
        assert not dem.in_metres
    path, points = FORMS["jpeg2000"](tmp_path, heights), Region(-12, -11, -50, -49).grid(64)
    with open_dem(path) as dem:
        stored = dem.sample(*points)
    (tmp_path / "dem_JP2.LBL").write_text("UNIT = METER\nSCALING_FACTOR = 0.5\n")
    with open_dem(path) as dem:
        np.testing.assert_allclose(dem.sample(*points), stored / 2)


def test_statistics_that_a_gis_adds_do_not_make_it_another_dem(heights, tmp_path):
    path = tiff()(tmp_path, heights)
    with open_dem(path) as before, rasterio.open(path) as raster:
        raster.stats()
    assert (tmp_path / "dem.tif.aux.xml").exists()
    with open_dem(path) as after:
        assert after.fingerprint == before.fingerprint
