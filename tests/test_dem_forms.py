"""The same heights in every form that users bring give the same craters."""

import struct
import zlib

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from affine import Affine
from helpers import MOON, MOON_KM, share_found, write_raster
from matplotlib.colors import LightSource
from PIL import Image
from rasterio.transform import from_bounds
from rasterio.warp import Resampling, calculate_default_transform, reproject

from input_data_gen import Generation, generate
from utils import InputError, find_craters
from utils.geometry._sphere import Region
from utils.terrain._dem import open_dem
from utils.views._opening import open_image_set

EDGES = WEST, EAST, SOUTH, NORTH = -14, -6, -54, -47
M_PER_DEG = np.radians(1000 * MOON_KM)
PLAIN = dict(bounds=EDGES, body="moon")


def real_heights(data, edges):
    west, east, south, north = edges
    with rasterio.open(data("moon_gld100_64ppd.tif")) as raster:
        return 8 * raster.read(1, window=raster.window(west, south, east, north))


@pytest.fixture(scope="module")
def heights(data):
    return real_heights(data, EDGES)


@pytest.fixture(scope="module")
def expected(heights, tmp_path_factory):
    found = find_craters(write_raster(tmp_path_factory.mktemp("dem") / "a.tif", heights, EDGES))
    assert len(found) > 50
    return found


def converted(driver, suffix, **options):
    def write(path, heights):
        grid = Affine.scale(M_PER_DEG) @ Affine(1 / 64, 0, WEST, 0, -1 / 64, NORTH)
        source = write_raster(path / "source.tif", heights, crs="IAU_2015:30110", transform=grid)
        rasterio.shutil.copy(source, path / f"dem.{suffix}", driver=driver, **options)
        return path / f"dem.{suffix}"

    return write


def pds(suffix, kilometres=False):
    """A detached label in the manner of LOLA's: 0 to 360° E, heights as radii."""

    def write(path, heights):
        values = (heights / 1000).astype("<f4") if kilometres else (heights * 2).astype("<i2")
        values.tofile(path / "dem.img")
        image = {
            "LINES": len(values),
            "LINE_SAMPLES": values.shape[1],
            "SAMPLE_TYPE": "PC_REAL" if kilometres else "LSB_INTEGER",
            "SAMPLE_BITS": 8 * values.itemsize,
            "UNIT": "KILOMETER" if kilometres else "METER",
            "SCALING_FACTOR": 1 if kilometres else 0.5,
            "OFFSET": 1737.4 if kilometres else 1737400,
        }
        projection = {
            "MAP_PROJECTION_TYPE": '"SIMPLE CYLINDRICAL"',
            **{f"{axis}_AXIS_RADIUS": "1737.4 <km>" for axis in "ABC"},
            "POSITIVE_LONGITUDE_DIRECTION": '"EAST"',
            "CENTER_LATITUDE": "0. <deg>",
            "CENTER_LONGITUDE": "180. <deg>",
            "MAP_SCALE": f"{M_PER_DEG / 64e3:.9f} <km/pix>",
            "LINE_PROJECTION_OFFSET": NORTH * 64 - 0.5,
            "SAMPLE_PROJECTION_OFFSET": (180 - WEST % 360) * 64 - 0.5,
        }
        lines = ['PDS_VERSION_ID = "PDS3"', "TARGET_NAME = MOON", '^IMAGE = "dem.img"']
        lines += ["RECORD_TYPE = FIXED_LENGTH", f"RECORD_BYTES = {values[0].nbytes}"]
        for name, keys in (("IMAGE", image), ("IMAGE_MAP_PROJECTION", projection)):
            lines += [
                f"OBJECT = {name}",
                *(f" {k} = {v}" for k, v in keys.items()),
                f"END_OBJECT = {name}",
            ]
        (path / "dem.lbl").write_text("\r\n".join([*lines, "END", ""]))
        return path / f"dem.{suffix}"

    return write


def mosaic(path, heights):
    sources = ""
    for number, half in enumerate(np.hsplit(heights, 2)):
        write_raster(
            path / f"{number}.tif", half, (WEST + 4 * number, WEST + 4 * number + 4, SOUTH, NORTH)
        )
        size = f'yOff="0" xSize="256" ySize="{len(half)}"/>'
        sources += (
            f'<SimpleSource><SourceFilename relativeToVRT="1">{number}.tif</SourceFilename>'
            f'<SrcRect xOff="0" {size}<DstRect xOff="{256 * number}" {size}</SimpleSource>'
        )
    (path / "dem.vrt").write_text(
        f'<VRTDataset rasterXSize="512" rasterYSize="{len(heights)}"><SRS>{MOON}</SRS>'
        f"<GeoTransform>{WEST}, 0.015625, 0, {NORTH}, 0, -0.015625</GeoTransform>"
        f'<VRTRasterBand dataType="Int16" band="1">{sources}</VRTRasterBand></VRTDataset>'
    )
    return path / "dem.vrt"


def stereographic(path, heights):
    crs, (rows, columns) = "IAU_2015:30135", heights.shape
    box = WEST, SOUTH, EAST, NORTH
    transform, width, height = calculate_default_transform(
        MOON, crs, columns, rows, *box, resolution=535
    )
    warped = np.full((height, width), np.nan, "float32")
    source = dict(src_transform=from_bounds(*box, columns, rows), src_crs=MOON)
    target = dict(dst_transform=transform, dst_crs=crs, dst_nodata=np.nan)
    reproject(heights.astype("float32"), warped, **source, **target, resampling=Resampling.lanczos)
    return write_raster(path / "dem.tif", warped, crs=crs, transform=transform)


def picture(heights, dtype):
    return np.rint((heights - heights.min()) / np.ptp(heights) * np.iinfo(dtype).max).astype(dtype)


def png(dtype):
    def write(path, heights):
        Image.fromarray(picture(heights, dtype)).save(path / "dem.png")
        return path / "dem.png"

    return write


def tiff(change=lambda heights: heights, edges=EDGES, **options):
    return lambda path, heights: write_raster(path / "dem.tif", change(heights), edges, **options)


def bordered(fill, dtype, **options):
    def pad(heights):
        return np.pad(heights.astype(dtype), 64, constant_values=fill)

    return tiff(pad, (WEST - 1, EAST + 1, SOUTH - 1, NORTH + 1), **options)


FORMS = {
    "cog": converted("COG", "tif"),
    "isis": converted("ISIS3", "cub"),
    "jpeg2000": converted("JP2OpenJPEG", "jp2", reversible=True, quality=100),
    "pds label": pds("lbl"),
    "pds image in km": pds("img", kilometres=True),
    "mosaic": mosaic,
    "metres about 180": tiff(
        edges=tuple(M_PER_DEG * np.add(EDGES, [180, 180, 0, 0])), crs="IAU_2015:30115"
    ),
    "0 to 360": tiff(edges=(WEST + 360, EAST + 360, SOUTH, NORTH)),
    "south up": tiff(np.flipud, (WEST, EAST, NORTH, SOUTH)),
    "scale and offset": tiff(lambda h: (h // 4 + 5000).astype("uint16"), scale=4, offset=-20000),
    "radii in km": tiff(lambda h: h / 1000 + MOON_KM, unit="km"),
    "no-data value": bordered(-32768, "int16", nodata=-32768),
    "nan": bordered(np.nan, "float32"),
    "undeclared lowest float": bordered(-3.4028227e38, "float32"),
    "stereographic": stereographic,
    "png 16": png("uint16"),
    "png 8": png("uint8"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_craters(form, heights, expected, tmp_path):
    options = PLAIN if "png" in form else {}
    found = find_craters(FORMS[form](tmp_path, heights), **options)
    least = 0.9 if form in ("stereographic", "png 8") else 0.98
    assert min(share_found(expected, found), share_found(found, expected)) >= least
    assert found.attrs["area_km2"] == pytest.approx(expected.attrs["area_km2"], rel=0.01)
    if options:
        assert found.depth_m.isna().all()
    else:
        assert found.depth_m.median() == pytest.approx(expected.depth_m.median(), rel=1 - least)


def test_unlabelled_kilometres_are_not_taken_for_metres(heights, tmp_path):
    path = tiff(lambda h: h / 1000)(tmp_path, heights)
    with open_dem(path) as dem:
        assert not dem.in_metres
    with open_dem(path, metres_per_unit=1000) as dem:
        relief_m = np.ptp(dem.sample(*Region(*EDGES).grid(500))[1:-1, 1:-1])
    assert relief_m == pytest.approx(np.ptp(heights), rel=0.02)


def test_the_papers_png_is_read_without_holding_it(tmp_path):
    def chunk(kind, body):
        return (
            struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        )

    width, height = 92160, 30720
    rows = 512 * (b"\0" + (np.arange(width) // 360).astype("uint8").tobytes())  # a ramp to the east
    packer, check = zlib.compressobj(1, wbits=-15), 1
    band = packer.compress(rows) + packer.flush(zlib.Z_FULL_FLUSH)
    for _ in range(60):
        check = zlib.adler32(rows, check)
    stream = b"\x78\x01" + 60 * band + packer.flush() + struct.pack(">I", check)
    header = chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0))
    (tmp_path / "moon.png").write_bytes(
        b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT", stream) + chunk(b"IEND", b"")
    )
    with open_dem(
        tmp_path / "moon.png", bounds=Region(-180, 180, -60, 60), radius_km=MOON_KM
    ) as dem:
        assert dem.km_per_px == pytest.approx(0.1185, abs=1e-4)
        np.testing.assert_allclose(dem.sample(*Region(90.2, 90.8, 1, 1.6).grid(64)), 192)


def test_16_bit_mars_and_robbins_make_a_training_set(land, tmp_path):
    with rasterio.open(land["dem"]) as raster:
        path = write_raster(
            tmp_path / "mars.tif",
            raster.read(1).astype("int16"),
            (-12, 0, -2, 2),
            crs="IAU_2015:49900",
        )
    known = np.loadtxt(land["catalogues"][0], delimiter=",", skiprows=1) * [1, 1, 3396.19 / MOON_KM]
    header = "LONGITUDE_CIRCLE_IMAGE,LATITUDE_CIRCLE_IMAGE,DIAM_CIRCLE_IMAGE"
    np.savetxt(
        tmp_path / "robbins.csv",
        known + np.array([348, 0, 0]),
        delimiter=",",
        header=header,
        comments="",
    )
    counts = dict(
        train_images=10, validation_images=0, test_images=0, max_crop_km=200, min_crop_km=150
    )
    sources = dict(dem=path, catalogues=[tmp_path / "robbins.csv"], train_region=(-12, 0, -2, 2))
    with open_image_set(
        generate(Generation(**counts, **sources, out=tmp_path, bits=16))["train"]
    ) as made:
        image, mask, circles = made.images[0], made.masks[0], made.circles(0).astype(int)
    assert len(np.unique(image)) > 5000
    floors = image[circles[:, 1], circles[:, 0]]
    assert np.median(image[mask > 0]) > np.median(image[image > 0]) > np.median(floors)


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
        opening(write_raster(tmp_path / "none.tif", values, EDGES, crs=None))


@pytest.mark.parametrize("edges", [EDGES, (-30, -20, 30, 40), (20, 30, -20, -10)])
@pytest.mark.parametrize(("azimuth", "dtype"), [(315, "uint8"), (270, "int16"), (20, "float32")])
def test_shaded_relief_is_told_from_heights(data, edges, azimuth, dtype, tmp_path):
    heights = real_heights(data, edges)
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
