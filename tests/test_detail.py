"""The detail of a DEM, place by place, and what a survey lists and trusts because of it."""

import numpy as np
import pytest
import shapely
from helpers import MOON_KM, craters, write_raster, write_units
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter, zoom

from utils import count_craters, find_craters
from utils.data.dem_detail import measure_parts
from utils.data.dem_opening import open_dem
from utils.geometry import Region
from utils.network.model_folder import SHIPPED_MODEL, read_model
from utils.survey.plan import plan_survey
from utils.survey.trust import trust_in_words

ROWS, COLUMNS = np.mgrid[:320, :320]


def written(folder, heights, south=0):
    """A pixel is 1/64 of a degree high, and as wide on the ground."""
    height_deg, width_deg = np.array(heights.shape) / 64
    edges = 0, width_deg / np.cos(np.radians(south + height_deg / 2)), south, south + height_deg
    return write_raster(folder / "dem.tif", heights.astype("f4"), edges)


@pytest.fixture(scope="module")
def pixels_of(tmp_path_factory):
    """Return a function from heights to their greatest blur, and the true pixel of most of them."""
    folder = tmp_path_factory.mktemp("detail")

    def measure(heights, **where):
        path = written(folder, heights, **where)
        with open_dem(path, assume_heights=True, nodata="off", quiet=True) as dem:
            parts = measure_parts(dem, [dem.extent])
        return max(part.blur_km for part in parts) / dem.km_per_px, parts[0].true_km / dem.km_per_px

    return measure


@pytest.mark.parametrize(
    ("factor", "order"), [(1, 0), (2, 3), (3, 0), (3, 1), (3, 3), (5, 3), (16, 3)]
)
def test_enlarging_adds_no_detail(sharp, pixels_of, factor, order):
    some = sharp[: 960 // factor, : 960 // factor]
    _, true_px = pixels_of(zoom(some, factor, order=order, mode="nearest", grid_mode=True))
    assert 0.95 < true_px / factor < 1.4


def spiked(heights, rng, share):
    return heights + rng.uniform(500, 3000, heights.shape) * (rng.random(heights.shape) < share)


FLAWS = {
    "faint noise": lambda heights, rng: heights + rng.normal(0, 5, heights.shape),
    "noise": lambda heights, rng: heights + rng.normal(0, 25, heights.shape),
    "loud noise": lambda heights, rng: heights + rng.normal(0, 150, heights.shape),
    "a few spikes": lambda heights, rng: spiked(heights, rng, 1e-4),
    "many spikes": lambda heights, rng: spiked(heights, rng, 2e-3),
    "striped rows": lambda heights, rng: heights + rng.normal(0, 60, (len(heights), 1)),
    "striped columns": lambda heights, rng: heights + rng.normal(0, 60, len(heights)),
    "gaps": lambda heights, rng: np.where(rng.random(heights.shape) < 1e-3, np.nan, heights),
}


@pytest.mark.parametrize("flaw", FLAWS)
@pytest.mark.parametrize("factor", [1, 3])
def test_no_flaw_makes_a_dem_look_sharper(flaw, factor, sharp, pixels_of):
    clean = zoom(sharp[: 640 // factor, : 640 // factor], factor)
    flawed = FLAWS[flaw](clean, np.random.default_rng(0))
    assert 0.9 < pixels_of(flawed)[1] / pixels_of(clean)[1] < 2.5


@settings(max_examples=8)
@given(st.floats(0, np.pi), st.floats(8, 40), st.sampled_from(["dunes", "graben"]))
def test_landforms_do_not_pass_for_blur(sharp, pixels_of, azimuth_rad, length_px, kind):
    wave = np.sin(
        2 * np.pi * (ROWS * np.cos(azimuth_rad) + COLUMNS * np.sin(azimuth_rad)) / length_px
    )
    landforms = 400 * wave if kind == "dunes" else -800 * np.exp(3 * (wave - 1))
    assert pixels_of(sharp[:320, :320] + landforms)[0] < 1.5


@pytest.mark.parametrize(
    "change",
    [np.rot90, lambda heights: heights[:60], lambda heights: heights[:, :60]],
    ids=["turned", "a strip of rows", "a strip of columns"],
)
def test_a_blur_is_the_same_in_any_direction_and_on_a_strip(sharp, pixels_of, change):
    blurred = gaussian_filter(sharp, 2)
    assert pixels_of(change(blurred)) == pytest.approx(pixels_of(blurred), rel=0.25)


def test_a_blur_in_one_direction_counts(sharp, pixels_of):
    both = pixels_of(gaussian_filter(sharp, 2))
    for sigmas_px in ((2, 0), (0, 2)):
        assert pixels_of(gaussian_filter(sharp, sigmas_px)) == pytest.approx(both, rel=0.25)


def test_narrow_pixels_near_a_pole_are_no_blur(sharp, tmp_path):
    heights = zoom(sharp[:256, :256], (1, 4))
    path = write_raster(tmp_path / "dem.tif", heights, (0, 16, 73.5, 77.5))
    with open_dem(path, assume_heights=True) as dem:
        (part,) = measure_parts(dem, [dem.extent])
    assert part.true_km < 1.5 * dem.km_per_px


def test_what_cannot_be_measured_is_sought_but_not_trusted(sharp, stand_in, tmp_path):
    path = written(tmp_path, sharp[:24, :24])
    record = find_craters(path, model=stand_in, out=tmp_path / "out", formats=()).attrs
    assert record["true_km_per_px"] is None
    assert record["searched_diameters_km"][0] == pytest.approx(4.5 * record["km_per_px"])
    counts = count_craters(tmp_path / "out/craters.csv", diameters_km=[5])
    assert counts.n5_per_km2.isna().all()


def test_one_source_has_one_limit_at_any_pixel_size_and_in_any_region(data, tmp_path):
    def true_km(name, *boxes):
        with open_dem(data(name), quiet=True) as dem:
            cached = dem.cached_in(tmp_path, [])
            (km,) = {measure_parts(cached, [Region(*edges)])[0].true_km for edges in boxes}
        return km

    fine_km = true_km("moon_gld100_256ppd_tycho.tif", (-12, -11, -44, -43), (-9, -8, -41, -40))
    coarse_km = true_km("moon_gld100_64ppd.tif", (-30, -26, -25, -21), (18, 22, 25, 29))
    assert 0.9 < fine_km < coarse_km < 1.6


def test_the_terraces_of_rounded_plains_are_no_blocks(data, tmp_path):
    mars = dict(radius_km=3396.19, bounds=Region(0, 360, -90, 90), quiet=True)
    with open_dem(data("mars_dem_8bit.jpg"), **mars) as dem:
        (part,) = measure_parts(dem.cached_in(tmp_path, []), [Region(-145, -130, -5, 8)])
    assert part.blur_km == dem.km_per_px


def test_the_parts_are_told_from_the_finest_to_the_unknown():
    parts = [
        dict(share=0.005, true_km_per_px=None, trusted_diameter_km=600),
        dict(share=0.995, true_km_per_px=1.15, trusted_diameter_km=5.75),
    ]
    assert trust_in_words({"parts": parts}) == "5.75 km on 99.5% of the ground, unknown on 0.5%"


def finest_px(plan):
    return min(tile.view.km_per_px for _, tile in plan.tiles()) / plan.dem.km_per_px


def test_sizes_and_scales_that_a_blur_hides_are_left_out_unless_asked_for(sharp, tmp_path):
    architecture = read_model(SHIPPED_MODEL).architecture
    with open_dem(written(tmp_path, sharp[:320, :320])) as dem:
        plan = plan_survey(dem, architecture).with_detail()
        assert (plan.min_diameter_km / dem.km_per_px, finest_px(plan)) == pytest.approx(
            (4.5, 0.5**0.5)
        )
    with open_dem(written(tmp_path, zoom(sharp[:64, :64], 8))) as dem:
        plan = plan_survey(dem, architecture).with_detail()
        assert 14 < plan.min_diameter_km / dem.km_per_px < 24
        assert finest_px(plan) > 1.7
        stated = plan_survey(dem, architecture, min_diameter_km=2.5).with_detail()
        assert (stated.min_diameter_km, finest_px(stated)) == pytest.approx((2.5, 0.5**0.5))


def test_each_part_of_a_mosaic_is_listed_and_counted_from_its_own_size(
    sharp, stand_in, tmp_path, capsys
):
    heights = sharp[:320].copy()
    heights[:, 320:] = gaussian_filter(heights, 3.5)[:, 320:]
    path = write_raster(tmp_path / "dem.tif", heights, (0, 40, -10, 10))
    found = find_craters(path, model=stand_in, out=tmp_path / "out", formats=())
    assert "on the coarsest ground" in capsys.readouterr().err
    km_per_px = np.radians(1 / 16) * MOON_KM
    fine, coarse = sorted(found.attrs["parts"], key=lambda part: part["true_km_per_px"])
    assert (fine["share"], coarse["share"]) == pytest.approx((0.5, 0.5), abs=0.1)
    assert fine["trusted_diameter_km"] == pytest.approx(10 * km_per_px, rel=0.01)
    assert 30 < coarse["trusted_diameter_km"] / km_per_px < 50
    assert found.attrs["trusted_diameter_km"] == coarse["trusted_diameter_km"]
    on_fine_ground = found.trusted_diameter_km[found.lon < 17]
    assert on_fine_ground.unique() == pytest.approx([fine["trusted_diameter_km"]])
    with open_dem(path) as dem:
        plan = plan_survey(dem, read_model(stand_in).architecture).with_detail()
    assert plan.wants(craters([10, 0, 12], [30, 0, 12], [30, 0, 50])).tolist() == [
        True,
        False,
        True,
    ]

    boxes = {"fine": (2, -8, 17, 8), "coarse": (25, -8, 38, 8), "both": (10, -8, 30, 8)}
    units = write_units(
        tmp_path / "units.gpkg", {name: shapely.box(*boxes[name]) for name in boxes}
    )
    counts = count_craters(tmp_path / "out/craters.csv", units, diameters_km=[20, 100])
    assert counts.n20_per_km2.notna().tolist() == [True, False, False]
    assert counts.n100_per_km2.notna().all()
    assert counts.notes.str.contains("coarser").tolist() == [False, True, True]
    stated = count_craters(
        tmp_path / "out/craters.csv", units, diameters_km=[12], complete_from_km=10
    )
    assert stated.n12_per_km2.notna().tolist() == [True, False, False]  # those were never listed
