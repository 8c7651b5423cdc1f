"""Which pixels are ground, and which rasters hold heights."""

import numpy as np
import pytest
import rasterio
import skimage.data
from dem_forms import EDGES, FORMS, picture, real_heights
from helpers import MOON_KM, assert_refused, run, share_found, write_raster
from matplotlib.colors import LightSource
from scipy.ndimage import gaussian_filter, uniform_filter, zoom

from utils import InputError, find_craters
from utils.data.dem_opening import open_dem
from utils.geometry import Region


def share_with_data(path, **options):
    with open_dem(path, **options) as dem:
        return dem.area_with_data_km2(dem.extent) / dem.extent.area_km2(dem.radius_km)


def wedge(heights):
    """A fifth of each row, on average, and the same at every latitude."""
    y, x = np.ogrid[: len(heights), : heights.shape[1]]
    return (x - y // 8 - 20) % heights.shape[1] >= 0.8 * heights.shape[1]


@pytest.mark.parametrize(
    ("name", "area_km2", "cause"),
    [
        ("strip_zero.tif", 2603, "value 0"),
        ("strip_32768.tif", 2603, "-32768"),
        ("tiles_gap.vrt", 2609, "holes"),
    ],
)
def test_undeclared_padding_is_masked_and_reported(name, area_km2, cause, cases, stand_in, capsys):
    options = dict(model=stand_in, min_confidence=0.03)
    found = find_craters(cases / name, **options)
    assert found.attrs["area_km2"] == pytest.approx(area_km2, rel=0.002)
    (line,) = (x for x in capsys.readouterr().err.splitlines() if "Masked" in x)
    assert cause in line
    assert "25%" in line
    if name.startswith("strip"):
        declared = find_craters(cases / "strip.tif", **options)
        for one, other in ((found, declared), (declared, found)):
            assert share_found(one[one.confidence > 0.05], other) == 1
        np.testing.assert_allclose(found.iloc[:3, :3], declared.iloc[:3, :3], rtol=0.001)
    assert share_with_data(cases / name, nodata="off") == 1


@pytest.mark.parametrize("enlarged", [1, 5])  # the larger is only sampled
@pytest.mark.parametrize(("fill", "dtype"), [(0, "int16"), (-9999, "float32"), (1234.5, "float32")])
def test_padding_goes_and_ground_at_its_height_stays(
    fill, dtype, enlarged, heights, request, tmp_path
):
    values = zoom(heights.astype(dtype), enlarged, order=1)
    if fill == 0:  # a lava lake at 0, with a shore
        request.getfixturevalue("data")  # made-up craters are too steep to give one
        values -= np.quantile(values, 0.1).astype(dtype)
        middle = (slice(100 * enlarged, -100 * enlarged),) * 2
        values[middle] = np.maximum(values[middle], 0)
        assert np.mean(values == 0) > 0.02
    values[wedge(values)] = fill
    path = write_raster(tmp_path / "a.tif", values, EDGES, tiled=True)
    assert share_with_data(path) == pytest.approx(0.8, abs=0.006)


def test_padding_that_resampling_has_blended_loses_its_fringe_too(heights, tmp_path):
    blended = heights + uniform_filter(wedge(heights).astype(float), 2) * (-32768.0 - heights)
    with open_dem(write_raster(tmp_path / "a.tif", blended.astype("float32"), EDGES)) as dem:
        values = dem.sample(*dem.extent.grid(500))
    assert np.nanmax(values) - np.nanmin(values) < 1.1 * np.ptp(heights)


@pytest.mark.usefixtures("data")  # for real shores
@pytest.mark.parametrize("level_m", [0.5, 83, 400])
def test_a_real_plain_at_zero_stays_unless_it_is_named(level_m, heights, tmp_path):
    flooded = np.maximum(np.rint((heights - np.median(heights)) / level_m) * level_m, 0)
    path = write_raster(tmp_path / "a.tif", flooded.astype("float32"), EDGES)
    assert share_with_data(path) == 1
    assert share_with_data(path, nodata=0) == pytest.approx(np.mean(flooded > 0), abs=0.03)


@pytest.mark.parametrize("fill", [-32768, -9999])
def test_a_usual_fill_is_masked_however_it_is_scattered(fill, heights, tmp_path):
    speckled = np.where(np.random.default_rng(0).random(heights.shape) < 0.02, fill, heights // 4)
    path = write_raster(tmp_path / "a.tif", speckled.astype("int16"), EDGES)
    assert share_with_data(path) == pytest.approx(0.98, abs=0.002)


def test_a_made_up_plain_with_steep_bowls_stays(tmp_path):
    y, x = np.mgrid[:200, :200] % 50 - 24.5
    bowls = np.where(np.hypot(x, y) < 12, 5 * (x * x + y * y) - 400, 0)
    assert share_with_data(write_raster(tmp_path / "a.tif", bowls, EDGES)) == 1


def test_terraces_stay_when_they_are_resampled(heights, tmp_path):
    terraces = np.rint((heights[:100, :100] - np.median(heights[:100, :100])) / 900) * 900
    path = write_raster(tmp_path / "a.tif", zoom(terraces, 2, order=1).astype("float32"), EDGES)
    assert share_with_data(path) == 1


def test_a_labels_dummy_value_is_no_data(heights, tmp_path):
    path = FORMS["pds label"](tmp_path, np.where(wedge(heights), -16000, heights))
    path.write_text(path.read_text().replace(" UNIT", " DUMMY = -32000\n UNIT"))
    assert share_with_data(path, nodata="off") == pytest.approx(0.8, abs=0.003)


@pytest.mark.parametrize("word", ["off", "none", "-1e32"])
def test_the_stages_take_nodata_too(word, cases, tmp_path):
    counts = ["--train-images", 2, "--validation-images", 0, "--test-images", 0, "--image-px", 32]
    crops = ["--train-region", -17, -14.5, -42, -40, "--min-crop-km", 50, "--max-crop-km", 50]
    stage = ["run_input_data_gen.py", "--dem", cases / "strip_zero.tif", "--catalogues", "none"]
    assert "the value 0" in run(*stage, *counts, *crops, "--out", tmp_path / "a").stdout
    result = run(*stage, *counts, *crops, "--out", tmp_path / "b", "--nodata", word)
    assert "2 images" in result.stdout
    assert "the value 0" not in result.stdout


def test_photographs_and_point_clouds_are_refused_with_the_remedy(cases, tmp_path):
    for name, remedy in (
        ("ortho_16bit.tif", "photograph"),
        ("ortho_strip.tif", "photograph"),
        ("run-PC.tif", "--band"),
    ):
        assert_refused(run("find_craters.py", cases / name, "--out", tmp_path), remedy)


@pytest.mark.parametrize(("dtype", "top"), [("uint8", 255), ("uint16", 40_000), ("float32", 0.2)])
def test_a_photograph_of_any_depth_is_refused(dtype, top, heights, tmp_path):
    rng = np.random.default_rng(0)
    albedo = 1 + 3 * gaussian_filter(rng.standard_normal(heights.shape), 12)
    lit = albedo * LightSource(110, 30).hillshade(heights.astype(float), dx=300, dy=474)
    real = skimage.data.moon()  # taken with the Sun high
    for values, edges in ((lit, EDGES), (real, (0, 0.05, 0, 0.05))):
        path = write_raster(tmp_path / "a.tif", (values / values.max() * top).astype(dtype), edges)
        with pytest.raises(InputError, match="photograph"):
            share_with_data(path)


def test_a_band_can_be_chosen(heights, tmp_path):
    path = write_raster(tmp_path / "a.tif", np.stack([heights % 7, heights]), EDGES)
    with pytest.raises(InputError, match=r"2 bands.*--band"):
        share_with_data(path)
    with pytest.raises(InputError, match="lower --band"):
        share_with_data(path, band=3)
    with open_dem(path, band=2) as dem:
        assert np.ptp(dem.sample(*dem.extent.grid(500))[1:-1, 1:-1]) == pytest.approx(
            np.ptp(heights), rel=0.03
        )


def test_no_real_dem_is_refused_or_masked(data, tmp_path, capsys):
    sites = [*data("lola_40m").glob("*.tif"), *data(".").glob("moon_*.tif")]
    whole = dict(bounds=Region(-180, 180, -90, 90), radius_km=3000)
    pictures = [(data(f"{body}_dem_8bit.jpg"), whole) for body in ("mars", "mercury")]
    assert len(sites) == 6
    for path, options in [*((site, {}) for site in sites), *pictures]:
        with open_dem(path, **options):
            pass
    # Negative heights alone rule out a photograph, so these are pictures of heights.
    for west in range(-180, 50, 23):
        edges = (west, west + 4, west % 100 - 55, west % 100 - 51)
        for dtype in ("uint8", "uint16"):
            path = write_raster(
                tmp_path / "a.tif", picture(real_heights(data, edges), dtype), edges
            )
            with open_dem(path) as dem:
                assert dem.radius_km == MOON_KM
    for site in sites[:4]:
        with rasterio.open(site) as raster:
            grid = dict(crs=raster.crs, transform=raster.transform)
            path = write_raster(tmp_path / "a.tif", picture(raster.read(1), "uint8"), **grid)
        with open_dem(path):
            pass
    assert "Masked" not in capsys.readouterr().err
