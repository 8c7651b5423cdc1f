"""Wherever and however a grid is laid, the same ground has the same heights."""

import re
from contextlib import nullcontext

import numpy as np
import pytest
import rasterio.shutil
from affine import Affine
from helpers import changes_from, write_raster
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.io import netcdf_file

from utils import InputError, find_craters
from utils.data.catalogue_reading import read_catalogue
from utils.data.dem_opening import open_dem
from utils.geometry import Region, wrap_longitude

MARS_M = 3396190.0
SIDE_DEG, COUNT = 2, 160
BOX = dict(body="moon", bounds=(-17, -14.5, -42, -40))
# From radians east of the meridian and north to x and y in radii, and back. PROJ has no part.
MAPS = {
    "longlat": (lambda a, b: (a, b),) * 2,
    "eqc": (lambda a, b: (a, b),) * 2,
    "merc": (lambda a, b: (a, np.arcsinh(np.tan(b))), lambda x, y: (x, np.arctan(np.sinh(y)))),
    "sinu": (lambda a, b: (a * np.cos(b), b), lambda x, y: (x / np.cos(y), y)),
    "stere +lat_0=90": (
        lambda a, b: 2 * np.tan(np.pi / 4 - b / 2) * np.array([np.sin(a), -np.cos(a)]),
        lambda x, y: (np.arctan2(x, -y), np.pi / 2 - 2 * np.arctan(np.hypot(x, y) / 2)),
    ),
}


def terrain_m(east_deg, north_deg):
    """No mirror or turn leaves this as it is."""
    return 700 + 300 * np.sin(2 * east_deg + 1) + 200 * np.cos(3 * north_deg - east_deg + 2)


def write_terrain(path, kind, meridian, lon, lat, fill, flips=(), crs=None):
    """Write the box about lon, lat, which may lie past 180° from `meridian`, with `fill` around."""
    forward, back = MAPS[kind]
    east, north = Region(-1.2, 1.2, -1.2, 1.2).grid(9)
    x, y = forward(np.radians(lon - meridian + east), np.radians(lat + north))
    step = np.radians(SIDE_DEG) / COUNT
    columns, rows = (np.arange(v.min(), v.max(), step) for v in (x, y))
    east, north = np.degrees(back(*np.meshgrid(columns + step / 2, rows[::-1] + step / 2)))
    east, north = wrap_longitude(east + meridian - lon), north - lat
    heights = terrain_m(east, north).astype("float32")
    if fill is not None:
        heights[np.maximum(abs(east), abs(north)) > SIDE_DEG / 2] = fill
    unit = np.degrees(1) if kind == "longlat" else MARS_M
    grid = Affine.scale(unit) @ Affine(step, 0, columns[0], 0, -step, rows[-1] + step)
    if "rows" in flips:
        heights, grid = heights[::-1], grid @ Affine(1, 0, 0, 0, -1, len(rows))
    if "columns" in flips:
        heights, grid = heights[:, ::-1], grid @ Affine(-1, 0, len(columns), 0, 1, 0)
    grid = Affine.scale(-1, 1) @ grid if "west" in flips else grid
    crs = crs or f"+proj={kind} +lon_0={meridian} +R={MARS_M}"
    return write_raster(path, heights, crs=None if crs == "none" else crs, transform=grid)


def assert_same_ground(path, lon, lat, padded=False, **options):
    east, north = Region(-0.9, 0.9, -0.9, 0.9).grid(180)
    with open_dem(path, **options) as dem:
        heights = dem.sample(wrap_longitude(lon + east), lat + north) - terrain_m(east, north)
        assert np.ptp(heights) < 2
        assert dem.km_per_px == pytest.approx(np.radians(SIDE_DEG) / COUNT * MARS_M / 1000, rel=0.6)
        assert dem.extent.contains(lon + east, lat + north).all()
        if padded:
            box = Region(lon - 1, lon + 1, lat - 1, lat + 1)
            area_km2 = dem.area_with_data_km2(box.padded(0.3))
            assert area_km2 == pytest.approx(box.area_km2(dem.radius_km), rel=0.01)


@settings(max_examples=50)
@given(
    st.sampled_from(list(MAPS)),
    st.sampled_from([0, 180, -75, 310]),
    st.sampled_from([-179.5, 180.4, 343]) | st.floats(-180, 358),
    st.floats(-45, 45),
    st.sampled_from([None, 0, -32768, -9999, np.nan]),
    st.sets(st.sampled_from(["rows", "columns", "west"])),
    st.sampled_from(["GTiff", "ISIS3", "PDS4"]),
)
def test_any_map_gives_the_same_heights(
    tmp_path_factory, kind, meridian, east, lat, fill, flips, driver
):
    folder, crs = tmp_path_factory.mktemp("map"), None
    meridian, lat = meridian * (kind != "longlat"), 70 + lat / 4 if "stere" in kind else lat
    west, labelled = "west" in flips, driver != "GTiff" and kind != "longlat"
    if labelled:  # these formats are north up, and keep the direction in their label
        flips = ()
    elif west:
        codes = {"longlat": 49901, "eqc": 49911}
        assume(kind in codes)
        meridian, crs = 0, f"IAU_2015:{codes[kind]}"
    path = write_terrain(folder / "a.tif", kind, meridian, meridian + east, lat, fill, flips, crs)
    if labelled:
        direction = {"LONGITUDE_DIRECTION": "Positive West"} if west and driver == "PDS4" else {}
        path = folder / ("b.xml" if driver == "PDS4" else "b.cub")
        rasterio.shutil.copy(folder / "a.tif", path, driver=driver, **direction)
        if west and driver == "ISIS3":  # as ISIS writes it: the same x, about the same meridian
            label, rest = path.read_bytes()[:65536], path.read_bytes()[65536:]
            label = re.sub(rb"(CenterLongitude\s*= )\S+", rb"\g<1>%g" % (-meridian % 360), label)
            label = label.replace(b"PositiveEast", b"PositiveWest")
            path.write_bytes(label.ljust(65536, b"\0")[:65536] + rest)
        path = path.with_suffix(".img") if driver == "PDS4" else path
    assert_same_ground(path, meridian + east, lat, padded=fill is not None)


@pytest.mark.parametrize("flips", [(), ("rows",), ("columns",), ("rows", "columns")])
@pytest.mark.parametrize("driver", ["GTiff", "AAIGrid", "XYZ"])
def test_degree_axes_without_a_crs_keep_their_order_under_bounds_too(flips, driver, tmp_path):
    path = write_terrain(tmp_path / "a.tif", "longlat", 0, 200, -30, None, flips, "none")
    with rasterio.open(path) as raster:
        (west, east), (south, north) = sorted(raster.bounds[::2]), sorted(raster.bounds[1::2])
    if driver != "GTiff" and "columns" not in flips:
        rasterio.shutil.copy(path, path := tmp_path / "a.txt", driver=driver)
    for bounds in (None, Region(west, east, south, north)):
        assert_same_ground(path, 200, -30, radius_km=MARS_M / 1000, bounds=bounds)


def pds3(path, shape, **changes):
    """A label as MOLA's at 128 px/deg: a rounded scale, and offsets that count from 1."""
    np.zeros(shape, ">i2").tofile(path.with_suffix(".img"))
    keys = dict(MAP_PROJECTION_TYPE='"SIMPLE CYLINDRICAL"', CENTER_LATITUDE=0, CENTER_LONGITUDE=180)
    keys |= {f"{axis}_AXIS_RADIUS": "3396.0 <KM>" for axis in "ABC"}
    keys |= dict(MAP_RESOLUTION="128.0 <PIXEL/DEGREE>", MAP_SCALE="0.463 <KM/PIXEL>")
    keys |= dict(MAXIMUM_LATITUDE=44.0, MINIMUM_LATITUDE=43.0, LINE_PROJECTION_OFFSET=5632.5)
    keys |= dict(WESTERNMOST_LONGITUDE=0, EASTERNMOST_LONGITUDE=2, SAMPLE_PROJECTION_OFFSET=23040.5)
    lines = [
        "PDS_VERSION_ID = PDS3",
        f"RECORD_BYTES = {2 * shape[1]}",
        f'^IMAGE = "{path.stem}.img"',
    ]
    lines += ["OBJECT = IMAGE", f"LINES = {shape[0]}", f"LINE_SAMPLES = {shape[1]}"]
    lines += ["SAMPLE_TYPE = MSB_INTEGER", "SAMPLE_BITS = 16", "END_OBJECT = IMAGE"]
    lines += ["OBJECT = IMAGE_MAP_PROJECTION", *(f"{k} = {v}" for k, v in (keys | changes).items())]
    path.write_text("\r\n".join([*lines, "END_OBJECT = IMAGE_MAP_PROJECTION", "END", ""]))
    return path


@pytest.mark.parametrize(
    ("changes", "west"),
    [
        ({}, 0),
        (dict(LINE_PROJECTION_OFFSET=-5632.5, SAMPLE_PROJECTION_OFFSET=-23040.5), 0),
        (
            dict(
                MAXIMUM_LATITUDE=44 - 1 / 256,
                MINIMUM_LATITUDE=43 + 1 / 256,
                WESTERNMOST_LONGITUDE=1 / 256,
                EASTERNMOST_LONGITUDE=2 - 1 / 256,
            ),
            0,
        ),
        (
            dict(
                POSITIVE_LONGITUDE_DIRECTION="WEST",
                WESTERNMOST_LONGITUDE=100,
                EASTERNMOST_LONGITUDE=98,
            ),
            -100,
        ),
    ],
)
def test_a_pds3_label_is_read_at_the_edges_that_it_states(changes, west, tmp_path):
    with open_dem(pds3(tmp_path / "a.lbl", (128, 256), **changes)) as dem:
        edges = wrap_longitude(dem.extent.edges)
    np.testing.assert_allclose(edges, (west, west + 2, 43, 44), atol=1e-6)


def test_a_label_that_contradicts_itself_is_refused(tmp_path):
    path = pds3(tmp_path / "a.lbl", (100, 200), LINE_PROJECTION_OFFSET=-5632.5)
    with pytest.raises(InputError, match=r"states the edges.*--bounds"), open_dem(path):
        pass


@pytest.fixture(scope="module")
def base(cases, stand_in):
    found = find_craters(cases / "base.tif", model=stand_in, min_confidence=0.1)
    return found.nlargest(2, "diameter_km")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in ("west.lbl", "merc_anti.tif", "merc_360.tif", "sinu_360.cub")),
        *((name, BOX) for name in ("south_up_no_crs.tif", "rising.xyz")),
        *((name, dict(body="moon")) for name in ("gmt.grd", "rising.xyz")),
    ],
)
def test_users_files_give_the_clean_ones_largest_craters(name, options, base, cases, stand_in):
    found = find_craters(cases / name, model=stand_in, min_confidence=0.03, **options)
    assert found.attrs["area_km2"] == pytest.approx(3470, rel=0.005)
    found["lon"] = wrap_longitude(found.lon - 195.75 * (name == "merc_anti.tif"))
    changes = changes_from(base, found).abs()
    assert len(changes) == 2
    assert changes[["lon", "lat"]].max().max() < 0.01
    assert changes.relative_size.max() < 0.06  # some of the files have coarser pixels


def test_mola_is_described_and_its_craters_are_in_their_places(unpublished, data, stand_in, capsys):
    mola = unpublished("cases/megt90n000cb.lbl")
    found = find_craters(mola, model=stand_in, region=(-60, 60, -30, 30), min_confidence=0.1)
    changes = changes_from(read_catalogue(data("RobbinsMarsCraters.csv")), found, MARS_M / 1000)
    assert len(changes) > 20
    assert changes[["lon", "lat"]].median().abs().max() < 0.05  # a fifth of a pixel
    said = "Mars (radius 3396 km), 0° to 360° E, 90° S to 90° N, 14,820 m/px, "
    said += "heights from -8,068 to 21,134 m"
    assert said in capsys.readouterr().err


def test_a_mosaic_keeps_its_sources_west_positive_label(cases, tmp_path):
    rasterio.shutil.copy(cases / "west.lbl", tmp_path / "a.vrt", driver="VRT")
    with open_dem(tmp_path / "a.vrt") as dem:
        np.testing.assert_allclose(dem.extent.edges, BOX["bounds"], atol=1e-6)


@pytest.mark.parametrize(("axes", "units"), [("yx", ""), ("yx", "degrees"), ("xy", "degrees")])
def test_a_netcdf_grid_is_read_by_its_own_axes_or_refused(axes, units, tmp_path):
    x, y, path = np.linspace(19, 21, 161), np.linspace(-29, -31, 161), tmp_path / "a.nc"
    names = dict(x="lon", y="lat") if units else dict(x="x", y="y")
    with netcdf_file(path, "w") as file:
        for axis, values, way in (("x", x, "east"), ("y", y, "north")):
            file.createDimension(names[axis], 161)
            (variable := file.createVariable(names[axis], "d", [names[axis]]))[:] = values
            if units:
                variable.units = f"{units}_{way}"
        heights = terrain_m(x - 20, y[:, None] + 30)
        file.createVariable("z", "d", [names[a] for a in axes])[:] = (
            heights if axes == "yx" else heights.T
        )
    with pytest.raises(InputError, match="transpose") if axes == "xy" else nullcontext():
        assert_same_ground(path, 20, -30, radius_km=MARS_M / 1000)
