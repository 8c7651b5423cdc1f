"""Every form of one DEM gives the same craters."""

import struct
import zlib
from functools import partial

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from dem_forms import EDGES, FORMS, PLAIN, tiff
from helpers import MOON_KM, changes_from, share_found, write_raster

from input_data_gen import Generation, generate
from utils import find_craters
from utils.data.dem_detail import Part
from utils.data.dem_opening import open_dem
from utils.geometry import Region
from utils.paper.image_sets_opening import open_image_set

# These change the heights, so a share of the faintest craters may come and go.
LEAST_SHARES = {"stereographic": 0.9, "png 8": 0.85}
DEG_PER_PX = 1 / 64


@pytest.fixture(scope="module")
def survey(stand_in):
    """The scales follow the measured blur, and the faintest craters the scales. So it is fixed."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("utils.survey.plan.measure_parts", lambda *_: [Part(None, 1, 2, 2)])
        yield partial(find_craters, model=stand_in, min_confidence=0.03, min_diameter_km=5)


@pytest.fixture(scope="module")
def expected(heights, survey, tmp_path_factory):
    found = survey(write_raster(tmp_path_factory.mktemp("dem") / "a.tif", heights, EDGES))
    assert len(found) > 50
    return found


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_craters(form, heights, survey, expected, tmp_path):
    options = PLAIN if "png" in form else {}
    found = survey(FORMS[form](tmp_path, heights), **options)
    share = min(share_found(expected, found), share_found(found, expected))
    assert share >= LEAST_SHARES.get(form, 1)
    changes = changes_from(expected, found).abs()
    change = changes.median() if form in LEAST_SHARES else changes.max()
    assert max(change.lon, change.lat) < 0.05 * DEG_PER_PX
    assert change.relative_size < 0.005
    assert found.attrs["area_km2"] == pytest.approx(expected.attrs["area_km2"], rel=0.01)
    if options:
        assert found.depth_m.isna().all()
    else:
        assert found.depth_m.median() == pytest.approx(expected.depth_m.median(), rel=0.02)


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
