"""PDS3 labels that GDAL misreads, and heights that cannot be right."""

import pickle

import numpy as np
import pytest
import rasterio.shutil
from affine import Affine
from helpers import MOON_KM, made_up_heights, write_raster
from rasterio.vrt import WarpedVRT

from utils import InputError
from utils.data.dem_opening import open_dem
from utils.geometry import wrap_longitude

EDGES = -14, -12, -43, -42
KM_PER_PX = np.radians(MOON_KM) / 64
HEIGHTS = made_up_heights(EDGES).astype(float)
LON, LAT = np.meshgrid(-14 + (np.arange(128) + 0.5) / 64, -42 - (np.arange(64) + 0.5) / 64)
PLACE = {
    **{f"{axis}_AXIS_RADIUS": f"{MOON_KM} <KM>" for axis in "ABC"},
    "MAP_PROJECTION_TYPE": '"SIMPLE CYLINDRICAL"',
    "CENTER_LATITUDE": 0,
    "CENTER_LONGITUDE": 180,
    "MAP_RESOLUTION": "64 <PIXEL/DEGREE>",
    "MAP_SCALE": f"{KM_PER_PX} <KM/PIXEL>",
    "WESTERNMOST_LONGITUDE": 346,
    "EASTERNMOST_LONGITUDE": 348,
    "MINIMUM_LATITUDE": -43,
    "MAXIMUM_LATITUDE": -42,
    "LINE_PROJECTION_OFFSET": -42 * 64 - 0.5,
    "SAMPLE_PROJECTION_OFFSET": -166 * 64 - 0.5,
}
OFFSETS = ["LINE_PROJECTION_OFFSET", "SAMPLE_PROJECTION_OFFSET"]
SCALES = ["MAP_SCALE", "MAP_RESOLUTION"]


def write_pds(folder, values=None, sample_type="MSB_INTEGER", image=(), before=(), **place):
    """A keyword whose value is None is left out."""
    values = HEIGHTS.astype(">i2") if values is None else values
    values.tofile(folder / "dem.img")
    lines = ["PDS_VERSION_ID = PDS3", "TARGET_NAME = MOON", '^IMAGE = "dem.img"', *before]
    lines += ["OBJECT = IMAGE", f"LINES = {len(values)}", f"LINE_SAMPLES = {values.shape[1]}"]
    lines += [f"SAMPLE_TYPE = {sample_type}", f"SAMPLE_BITS = {8 * values.itemsize}", *image]
    lines += ["UNIT = METER", "END_OBJECT = IMAGE", "OBJECT = IMAGE_MAP_PROJECTION"]
    lines += [f"{name} = {value}" for name, value in (PLACE | place).items() if value is not None]
    lines += ["END_OBJECT = IMAGE_MAP_PROJECTION", "END", ""]
    (folder / "dem.lbl").write_text("\r\n".join(lines))
    return folder / "dem.lbl"


def assert_is_the_ground(path):
    with open_dem(path) as dem:
        np.testing.assert_allclose(wrap_longitude(dem.extent.edges), EDGES, atol=1e-5)
        for reader in (dem, pickle.loads(pickle.dumps(dem))):  # as a worker gets it
            assert np.ptp(reader.sample(LON, LAT, (0, 0)) - HEIGHTS) < 0.5


def assert_not_opened(path, words, **options):
    with pytest.raises(InputError, match=words), open_dem(path, **options):
        pass


@pytest.mark.parametrize(
    ("sample_type", "order_and_kind"),
    [
        *((name, ">i") for name in ("MSB_INTEGER", "INTEGER", "SUN_INTEGER", '"MSB INTEGER"')),
        *((name, "<i") for name in ("LSB_INTEGER", "PC_INTEGER /* a remark */", "VAX_INTEGER")),
        *((name, ">u") for name in ("MSB_UNSIGNED_INTEGER", "UNSIGNED_INTEGER")),
        *((name, "<u") for name in ("LSB_UNSIGNED_INTEGER", "PC_UNSIGNED_INTEGER")),
        *((name, ">f") for name in ("IEEE_REAL", "REAL")),
        *((name, "<f") for name in ("PC_REAL", '"PC_REAL"', "4BYTE_FLOAT", "pc_real")),
    ],
)
def test_every_type_of_number_gives_the_same_heights(sample_type, order_and_kind, tmp_path):
    heights = HEIGHTS + 20_000 * order_and_kind.endswith("u")
    for size in (4, 8) if order_and_kind.endswith("f") else (2, 4):
        values = heights.astype(f"{order_and_kind}{size}")
        assert_is_the_ground(write_pds(tmp_path, values, sample_type))


def test_so_do_integers_of_64_bits(tmp_path):
    assert_is_the_ground(write_pds(tmp_path, HEIGHTS.astype("<i8"), "LSB_INTEGER"))


def test_a_previews_type_is_not_the_images(tmp_path):
    preview = ["OBJECT = BROWSE_IMAGE", "SAMPLE_TYPE = PC_REAL", "END_OBJECT = BROWSE_IMAGE"]
    assert_is_the_ground(write_pds(tmp_path, HEIGHTS.astype(">i4"), before=preview))


@pytest.mark.parametrize(
    ("fill", "stated"),
    [
        (-(2**31), []),
        (-(2**31) + 1, ["MISSING_CONSTANT = -2147483647"]),
        (-(2**31) + 2, ["MISSING_CONSTANT = 16#80000002#"]),
        (-77_777, ["NULL = -77777"]),
    ],
)
def test_gaps_in_long_integers_are_gaps(fill, stated, tmp_path):
    gaps = np.random.default_rng(0).random(HEIGHTS.shape) < 0.02
    values = np.where(gaps, fill, HEIGHTS).astype(">i4")
    with open_dem(write_pds(tmp_path, values, image=stated)) as dem:
        assert (dem.has_data(LON.ravel(), LAT.ravel()) == ~gaps.ravel()).all()


def test_kaguyas_dummy_is_a_gap(tmp_path):
    values = HEIGHTS.astype("<f4")
    values[5, 7] = 99.999
    with open_dem(write_pds(tmp_path, values, "4BYTE_FLOAT", ["DUMMY_DATA = 99.999"])) as dem:
        assert np.flatnonzero(~dem.has_data(LON.ravel(), LAT.ravel())).tolist() == [5 * 128 + 7]


@pytest.mark.parametrize("name", ["VAX_REAL", "IBM_REAL"])
def test_a_type_that_cannot_be_read_is_refused(name, tmp_path):
    assert_not_opened(write_pds(tmp_path, HEIGHTS.astype("<f4"), name), name)


@pytest.mark.parametrize(
    "lacking",
    [["MAP_SCALE"], SCALES, OFFSETS, OFFSETS[:1], ["MAP_SCALE", *OFFSETS], SCALES + OFFSETS],
)
@pytest.mark.parametrize(("blank", "inset_deg"), [('"N/A"', 0), ("UNK", 1 / 128), (None, 0)])
def test_a_grid_of_degrees_needs_only_its_edges(lacking, blank, inset_deg, tmp_path):
    edges = dict(WESTERNMOST_LONGITUDE=346 + inset_deg, EASTERNMOST_LONGITUDE=348 - inset_deg)
    edges |= dict(MINIMUM_LATITUDE=-43 + inset_deg, MAXIMUM_LATITUDE=-42 - inset_deg)
    assert_is_the_ground(write_pds(tmp_path, **edges, **dict.fromkeys(lacking, blank)))


@pytest.mark.parametrize("meridian", [0, 13, 180])
def test_so_does_one_whose_longitudes_run_west(meridian, tmp_path):
    place = dict(POSITIVE_LONGITUDE_DIRECTION="WEST", CENTER_LONGITUDE=meridian)
    place |= dict(WESTERNMOST_LONGITUDE=14, EASTERNMOST_LONGITUDE=12)
    assert_is_the_ground(write_pds(tmp_path, **place, **dict.fromkeys(SCALES + OFFSETS, '"N/A"')))


def polar(pole, reach_px, **changes):
    """The keywords of a map whose stated latitude lies this far from the pole."""
    limit = np.sign(pole) * (90 - 2 * np.degrees(np.arctan(reach_px * KM_PER_PX / 2 / MOON_KM)))
    place = dict(MAP_PROJECTION_TYPE='"POLAR STEREOGRAPHIC"', CENTER_LATITUDE=pole)
    place |= dict(CENTER_LONGITUDE=0, WESTERNMOST_LONGITUDE=0, EASTERNMOST_LONGITUDE=360)
    place |= dict(MINIMUM_LATITUDE=min(pole, limit), MAXIMUM_LATITUDE=max(pole, limit))
    return place | dict.fromkeys(OFFSETS, '"N/A"') | changes


@pytest.mark.parametrize("pole", [-90, 90])
@pytest.mark.parametrize("reach_px", [32, 32 * 2**0.5])
@pytest.mark.parametrize("changes", [{}, dict(MAP_SCALE='"N/A"')])
def test_a_polar_map_with_no_offsets_has_the_pole_in_its_middle(pole, reach_px, changes, tmp_path):
    square, side_m = HEIGHTS[:, :64], 32_000 * KM_PER_PX
    crs = "IAU_2015:30130" if pole > 0 else "IAU_2015:30135"
    twin = write_raster(tmp_path / "twin.tif", square, (-side_m, side_m) * 2, crs=crs)
    path = write_pds(tmp_path, square.astype(">i2"), **polar(pole, reach_px, **changes))
    lon, lat = np.meshgrid(np.arange(0.0, 360, 10), np.sign(pole) * np.linspace(89.55, 89.95, 9))
    with open_dem(path) as dem, open_dem(twin) as expected:
        assert np.ptp(dem.sample(lon, lat, (0, 0)) - expected.sample(lon, lat, (0, 0))) < 0.5


@pytest.mark.parametrize(
    "place",
    [
        polar(-90, 500),  # a part of the cap, which may lie anywhere in it
        polar(-90, 32, MAP_SCALE='"N/A"', MAP_RESOLUTION='"N/A"'),
        dict.fromkeys(OFFSETS, '"N/A"') | dict(EASTERNMOST_LONGITUDE=356),
        dict.fromkeys([*OFFSETS, "MINIMUM_LATITUDE"], '"N/A"'),
        dict.fromkeys(SCALES + OFFSETS, '"N/A"') | dict(EASTERNMOST_LONGITUDE=356),
        dict.fromkeys(SCALES, '"N/A"') | dict(EASTERNMOST_LONGITUDE=356, MINIMUM_LATITUDE=-50),
    ],
)
def test_a_label_that_leaves_the_place_in_doubt_is_refused(place, tmp_path):
    assert_not_opened(write_pds(tmp_path, **place), "lacks a scale or offsets.*--bounds")


@pytest.mark.parametrize("label", [dict(values=HEIGHTS.astype(">i4")), polar(-90, 32)])
def test_a_mosaic_of_a_misread_label_is_refused(label, tmp_path):
    rasterio.shutil.copy(write_pds(tmp_path, **label), tmp_path / "dem.vrt", driver="VRT")
    assert_not_opened(tmp_path / "dem.vrt", "GDAL misreads")


def test_so_is_one_that_is_cropped_nested_or_warped_unless_it_is_placed_anew(tmp_path):
    label = write_pds(tmp_path, **polar(-90, 32))
    rasterio.shutil.copy(label, tmp_path / "whole.vrt", driver="VRT")
    with rasterio.open(label) as source:
        grid, crs = source.transform, source.crs
        with WarpedVRT(source, crs=crs, resolution=2 * grid.a) as warped:
            rasterio.shutil.copy(warped, tmp_path / "warped.vrt", driver="VRT")
    assert_not_opened(tmp_path / "warped.vrt", "GDAL misreads")

    def crop(name, place):
        (tmp_path / "crop.vrt").write_text(
            f'<VRTDataset rasterXSize="40" rasterYSize="40"><SRS>{crs.to_wkt()}</SRS>'
            f"<GeoTransform>{', '.join(map(str, place.to_gdal()))}</GeoTransform>"
            '<VRTRasterBand dataType="Int16" band="1"><SimpleSource>'
            f'<SourceFilename relativeToVRT="1">{name}</SourceFilename>'
            '<SrcRect xOff="9" yOff="5" xSize="40" ySize="40"/>'
            '<DstRect xOff="0" yOff="0" xSize="40" ySize="40"/>'
            "</SimpleSource></VRTRasterBand></VRTDataset>"
        )
        return tmp_path / "crop.vrt"

    for name in (label.name, "whole.vrt"):
        assert_not_opened(crop(name, grid @ Affine.translation(9, 5)), "GDAL misreads")
        with open_dem(crop(name, grid @ Affine.translation(-20, -20))) as dem:
            assert dem.extent.south == -90


@pytest.mark.parametrize("is_misplaced", [True, False])
def test_a_geotiff_of_a_misplaced_label_gets_a_warning(is_misplaced, tmp_path, capsys):
    label = write_pds(tmp_path, **(polar(-90, 32) if is_misplaced else {}))
    rasterio.shutil.copy(label, tmp_path / "dem.tif")
    with open_dem(tmp_path / "dem.tif"):
        assert ("Check its place" in capsys.readouterr().err) == is_misplaced


def test_a_mosaic_that_reads_its_numbers_rightly_is_not(tmp_path):
    label = write_pds(tmp_path).rename(tmp_path / "other.lbl")
    rasterio.shutil.copy(label, tmp_path / "dem.vrt", driver="VRT")
    assert_is_the_ground(tmp_path / "dem.vrt")

    write_pds(tmp_path, HEIGHTS.astype(">i4"))
    (tmp_path / "dem.vrt").write_text(
        '<VRTDataset rasterXSize="128" rasterYSize="64"><SRS>IAU_2015:30100</SRS>'
        "<GeoTransform>-14, 0.015625, 0, -42, 0, -0.015625</GeoTransform>"
        '<VRTRasterBand dataType="Int32" band="1" subClass="VRTRawRasterBand">'
        '<SourceFilename relativeToVRT="1">dem.img</SourceFilename><ByteOrder>MSB</ByteOrder>'
        "</VRTRasterBand></VRTDataset>"
    )
    assert_is_the_ground(tmp_path / "dem.vrt")


ROUGH = HEIGHTS + np.random.default_rng(0).normal(0, 20, HEIGHTS.shape)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("values", "unit", "words"),
    [
        (ROUGH.astype("f4").byteswap(), "", "check the type"),
        (ROUGH.astype("f8").byteswap(), "", "check the type"),
        (ROUGH.astype("i4").byteswap(), "", "no body"),
        (ROUGH.astype("i2").byteswap(), "", "from one pixel to the next"),
        (ROUGH.astype("i4").view("f4"), "", "too small"),
        (ROUGH.astype("f4").view("i4"), "", "no body"),
        (ROUGH, "km", "no body"),
        (ROUGH + 1e9, "m", "no body"),
    ],
)
def test_heights_that_no_body_could_have_are_refused(values, unit, words, tmp_path):
    assert_not_opened(write_raster(tmp_path / "dem.tif", values, EDGES, unit=unit), words)


def test_the_right_unit_a_few_spikes_and_a_lumpy_asteroid_pass(tmp_path):
    path = write_raster(tmp_path / "mm.tif", 1000 * HEIGHTS, EDGES)
    assert_not_opened(path, "--metres-per-unit")
    with open_dem(path, metres_per_unit=0.001) as dem:
        assert np.ptp(dem.sample(LON, LAT, (0, 0)) - HEIGHTS) < 0.5

    spiky = HEIGHTS.copy()
    spiky[9, 9] = 1e7
    radii_m = 10_000 + 7000 * np.cos(np.radians(2 * 180 * LON))  # as Eros's range
    for values, edges, km in ((spiky, EDGES, MOON_KM), (radii_m, (0, 360, -90, 90), 8.4)):
        with open_dem(write_raster(tmp_path / "dem.tif", values, edges), radius_km=km) as dem:
            assert dem.in_metres
