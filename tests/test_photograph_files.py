"""Pictures as archives and people really save them give the pixels and the place of clean ones."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from helpers import MOON_KM, write_raster
from hypothesis import given
from hypothesis import strategies as st
from PIL import ExifTags, Image, ImageDraw, ImageOps
from rasterio.transform import from_origin
from scipy.ndimage import gaussian_filter, rotate

from utils import InputError
from utils.data.dem_opening import open_dem
from utils.data.photograph import open_photograph, open_picture_file, read_pixels
from utils.data.photograph_quality import noise_pixel_px, true_pixel_px
from utils.data.raster_labels import Label, read_label
from utils.geometry import Region

NOISE = np.random.default_rng(0).standard_normal((200, 260))
GROUND = sum(gaussian_filter(NOISE, px) * px for px in (0.7, 2, 6))
GREYS = np.rint(120 + 25 * GROUND / GROUND.std()).clip(1, 254).astype(np.uint8)
EQUIRECTANGULAR = "+proj=eqc +R=1737400"
PROJECTION = """END_OBJECT = IMAGE
OBJECT = IMAGE_MAP_PROJECTION
MAP_SCALE = 0.9
SAMPLE_PROJECTION_OFFSET = 0
LINE_PROJECTION_OFFSET = 0"""


def pixels(path):
    with open_picture_file(path) as raster:
        return read_pixels(raster, range(raster.height), range(raster.width))


def saved(path, values, **options):
    Image.fromarray(values).save(path, **options)
    return path


def pds(path, values, keywords):
    label = (
        f"PDS_VERSION_ID = PDS3\n^IMAGE = 1025 <BYTES>\nOBJECT = IMAGE\nLINES = {len(values)}\n"
        f"LINE_SAMPLES = {values.shape[1]}\nSAMPLE_BITS = 16\nSAMPLE_TYPE = LSB_INTEGER\n"
        f"{keywords}\nEND_OBJECT = IMAGE\nEND\n"
    )
    path.write_bytes(label.encode().ljust(1024) + values.astype("<i2").tobytes())
    return path


@pytest.mark.parametrize(
    "keywords",
    [
        "HIGH_INSTR_SATURATION = 300",
        "INVALID_VALUE = (-20000,\n 300)",
        "CORE_LOW_REPR_SATURATION = 16#012C#",
        "VALID_MAXIMUM = 299",
    ],
)
def test_every_code_that_a_label_names_is_a_gap_in_a_picture_and_in_a_dem(tmp_path, keywords):
    values = GREYS.astype(int)
    values[50:60, 70:80] = 300  # which is near enough to pass for ground
    path = pds(tmp_path / "a.img", values, keywords)
    np.testing.assert_array_equal(pixels(path), np.where(values == 300, np.nan, values))
    place = dict(bounds=Region(0, 2.6, 0, 2), radius_km=MOON_KM, assume_heights=True)
    with open_dem(path, **place) as dem:
        assert dem.has_data(np.array([0.75, 0.9]), np.array([1.45, 1.45])).tolist() == [0, 1]


@pytest.mark.parametrize("driver", ["PDS", "PDS4", "ISIS3"])
def test_a_vrt_keeps_every_code_of_the_file_behind_it(tmp_path, driver):
    values = GREYS.astype("i2")
    values[50:60, 70:80] = -32765
    place = dict(crs=EQUIRECTANGULAR, transform=from_origin(0, 0, 900, 900))
    if driver == "PDS":
        path = pds(tmp_path / "a.img", values, f"INVALID_VALUE = -32765\n{PROJECTION}")
    elif driver == "ISIS3":
        path = write_raster(tmp_path / "a.cub", values, driver=driver, nodata=-32768, **place)
    else:
        path = write_raster(tmp_path / "a.xml", values, driver=driver, nodata=-1, **place)
        code = "<error_constant>0x8003</error_constant></Special_Constants>"
        path.write_text(path.read_text().replace("</Special_Constants>", code))
    source = f"<SimpleSource><SourceFilename>{path}</SourceFilename></SimpleSource>"
    band = f'<VRTRasterBand dataType="Int16" band="1">{source}</VRTRasterBand>'
    vrt = tmp_path / "b.vrt"
    vrt.write_text(f'<VRTDataset rasterXSize="260" rasterYSize="200">{band}</VRTDataset>')
    options = dict(bounds=Region(0, 2.6, 0, 2), radius_km=MOON_KM, assume_heights=True)
    with open_dem(vrt, **options) as dem, rasterio.open(vrt) as raster:
        assert dem.has_data(np.array([0.75, 0.9]), np.array([1.45, 1.45])).tolist() == [0, 1]
        label = read_label(raster)
    assert -32765 in label.no_data(values.dtype) or label.valid_range(values.dtype)[0] > -32765


def test_a_label_may_give_the_bits_of_a_float():
    label = Label(VALID_MINIMUM="16#FF7FFFFA#", CORE_NULL="16#FF7FFFFB#", NULL="N/A")
    assert label.valid_range(np.dtype("f4"))[0] == pytest.approx(-3.4028224e38)
    assert label.no_data(np.dtype("f4")) == pytest.approx([-3.4028227e38])


@pytest.mark.parametrize(
    ("dtype", "wild"), [("int16", -32765), ("uint16", 65535), ("float32", 1e9), ("uint8", 255)]
)
def test_wild_pixels_take_the_brightness_around_them(tmp_path, dtype, wild):
    clean = (GREYS // 2).astype(dtype)
    is_wild = np.random.default_rng(1).random(clean.shape) < 0.003
    is_wild[:2] = is_wild[-2:] = is_wild[:, :2] = is_wild[:, -2:] = False
    read = pixels(write_raster(tmp_path / "a.tif", np.where(is_wild, wild, clean).astype(dtype)))
    assert np.quantile(np.abs(read - clean)[is_wild], 0.9) < 12
    np.testing.assert_array_equal(read[~is_wild], clean[~is_wild])


@pytest.mark.parametrize(("dtype", "level"), [("uint8", 0), ("uint8", 255), ("uint16", 65535)])
@pytest.mark.parametrize("rows", [slice(None), slice(20, 180)])
def test_dead_and_hot_lines_cost_no_ground(tmp_path, dtype, level, rows):
    values = GREYS.astype(dtype)
    values[rows, 30:250:40] = level  # over 1% of the pixels
    read = pixels(write_raster(tmp_path / "a.tif", values))
    assert np.abs(read - GREYS).max() < 30
    np.testing.assert_array_equal(read[values != level], GREYS[values != level])


def test_a_narrow_flat_band_is_no_ground(tmp_path):
    read = pixels(saved(tmp_path / "a.png", np.insert(GREYS, [130] * 12, 120, axis=1)))
    assert np.isnan(read[100, 130:142]).all()
    assert np.isfinite(read).sum() == pytest.approx(GREYS.size, rel=0.02)


@pytest.mark.parametrize("grey", [0, 60, 120, 238, 255])
def test_flat_panels_of_any_grey_are_no_ground_nor_is_their_text(tmp_path, grey):
    screen = np.pad(GREYS, ((8, 0), (90, 0)), constant_values=grey)
    screen[40:160:20, 10:60] = 90  # lines of text
    screen[100:140, 200:260] = 150  # a key
    with open_photograph(saved(tmp_path / "a.png", screen), metres_per_px=1000) as picture:
        area_km2 = picture.area_with_data_km2(picture.extent)
    assert area_km2 == pytest.approx(200 * 260 - 40 * 60, rel=0.03)
    stated = re.search(r"(\d+)% of the picture as padding", picture.left_out)[1]
    assert int(stated) == pytest.approx(100 - 100 * area_km2 / screen.size, abs=2)


@pytest.mark.parametrize(("grey", "ink"), [(35, 230), (200, 0)])
def test_a_panel_full_of_text_is_no_ground_in_a_jpeg_either(tmp_path, grey, ink):
    screen = Image.fromarray(np.pad(GREYS, ((0, 0), (140, 0)), constant_values=grey))
    for top_px in range(4, 200, 18):
        ImageDraw.Draw(screen).text((8, top_px), f"Layer of a mosaic {top_px}", ink)
    path = saved(tmp_path / "a.jpg", np.asarray(screen), quality=80)
    assert np.isfinite(pixels(path)).sum() == pytest.approx(GREYS.size, rel=0.05)


def test_a_narrow_strip_in_an_empty_raster_is_not_blank(tmp_path):
    values = np.zeros((600, 9000), np.uint8)
    values[:, 600:860] = np.tile(GREYS, (3, 1))  # between the windows of an even sample
    with open_photograph(saved(tmp_path / "a.png", values), metres_per_px=10) as picture:
        assert picture.area_with_data_km2(picture.extent) == pytest.approx(6 * 2.6, rel=0.05)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_jpeg_is_read_as_a_viewer_shows_it(tmp_path, orientation):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = orientation
    path = saved(tmp_path / "a.jpg", GREYS, exif=exif, quality=95)
    np.testing.assert_allclose(pixels(path), ImageOps.exif_transpose(Image.open(path)), atol=2)
    if orientation > 1:
        with pytest.raises(InputError, match="upright"):
            pixels(saved(tmp_path / "a.tif", GREYS, exif=exif))


def test_a_vrt_beside_a_picture_places_it_and_its_stretch_is_no_blur(tmp_path):
    wide = np.asarray(Image.fromarray(GREYS).resize((780, 200), Image.Resampling.BICUBIC))
    path = saved(tmp_path / "a.png", wide)
    north_m = 1000 * MOON_KM * np.arccos(1 / 3)
    with rasterio.open(path) as raster:
        rasterio.shutil.copy(raster, tmp_path / "a.vrt", driver="VRT")
    with rasterio.open(tmp_path / "a.vrt", "r+") as raster:
        raster.crs, raster.transform = EQUIRECTANGULAR, from_origin(0, north_m, 2, 2)
    with open_photograph(path) as picture:
        assert picture.area_with_data_km2(picture.extent) == pytest.approx(0.4 * 0.52, rel=0.01)
        assert picture.blur_px == pytest.approx(true_pixel_px([GREYS.astype(float)]), rel=0.25)
    with (
        pytest.raises(InputError, match=r"a\.vrt, pixels are 0\.667 by 2 m"),
        open_photograph(path, metres_per_px=2),
    ):
        pass


@pytest.mark.parametrize(
    ("down_m", "options", "words"),
    [
        (6, {}, "--metres-per-px, which its world file puts at 6"),
        (12, {"metres_per_px": 6}, "square"),
        (6, {"metres_per_px": 1}, "pixels are 6 by 6 m"),
    ],
)
def test_a_world_file_is_not_passed_over(tmp_path, down_m, options, words):
    (tmp_path / "a.pgw").write_text(f"6\n0\n0\n-{down_m}\n-151203\n1093311\n")
    path = saved(tmp_path / "a.png", GREYS)
    with pytest.raises(InputError, match=words), open_photograph(path, **options):
        pass


def test_hirise_is_placed_by_its_label_or_refused(unpublished, tmp_path):
    path = unpublished("cases/pictures/hirise.JP2")
    with open_photograph(path) as picture:
        assert (picture.extent.west, picture.extent.north) == pytest.approx((77.5, 18.4))
    alone = Path(shutil.copy(path, tmp_path))
    with pytest.raises(InputError, match=r"hirise\.LBL"), open_photograph(alone):
        pass


@given(st.floats(0.1, 3))
def test_more_noise_needs_larger_pixels(strength):
    noise = GROUND.std() * np.random.default_rng(2).standard_normal(GROUND.shape)
    less, more = (noise_pixel_px([GROUND + k * strength * noise]) for k in (1, 2))
    assert 1 <= less <= more
    assert noise_pixel_px([GROUND]) == 1 < 2 < noise_pixel_px([GROUND + 2 * noise])


def test_noise_that_was_resampled_still_needs_larger_pixels():
    noisy = GROUND + 2 * GROUND.std() * np.random.default_rng(2).standard_normal(GROUND.shape)
    assert noise_pixel_px([rotate(noisy, 20, reshape=False)[40:-40, 40:-40]]) > 2


def test_no_crop_of_a_clean_picture_is_taken_for_noisy(data):
    """Smooth plains have little contrast at any size."""
    picture = np.asarray(Image.open(data("images/ctx/validation") / "MC11E-I.png"), float)
    corners = np.mgrid[0:1700:150, 0:1700:150].reshape(2, -1).T
    crops = [picture[top : top + 300, left : left + 300] for top, left in corners]
    assert max(noise_pixel_px([crop]) for crop in crops) < 1.5
