"""A mosaic that is mostly empty costs what its data cost, and gives what its parts give."""

from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
import rasterio
from affine import Affine
from helpers import MOON, MOON_KM, craters, share_found, write_raster

from utils import InputError, count_craters, find_craters
from utils.data import raster_files as rasters
from utils.data.dem_opening import open_dem
from utils.data.dem_synthetic import heights_m
from utils.geometry import Region

PX_PER_DEG, SIDE_PX, GAP = 64, 128, -9999
CORNERS = [(-150, 31), (20, -9)]  # the west and north of each part
KNOWN = craters([-149.4, 30.3, 14], [-148.6, 29.7, 9], [20.7, -9.8, 16], [21.4, -10.4, 10])


def part(west, north):
    rows, columns = (np.indices((SIDE_PX, SIDE_PX)) + 0.5) / PX_PER_DEG
    return heights_m(west + columns, north - rows, KNOWN)


def vrt(path, size_px, corner, sources, nodata=""):
    """Each source is a file's name, its width and height, and the west and north of its place."""
    west, north = corner
    listed = "".join(
        f'<ComplexSource><SourceFilename relativeToVRT="1">{name}</SourceFilename>'
        f'<SrcRect xOff="0" yOff="0" xSize="{width}" ySize="{height}"/>'
        f'<DstRect xOff="{(lon - west) * PX_PER_DEG}" yOff="{(north - lat) * PX_PER_DEG}" '
        f'xSize="{width}" ySize="{height}"/></ComplexSource>'
        for name, width, height, lon, lat in sources
    )
    path.write_text(
        f'<VRTDataset rasterXSize="{size_px[0]}" rasterYSize="{size_px[1]}"><SRS>{MOON}</SRS>'
        f"<GeoTransform>{west}, {1 / PX_PER_DEG}, 0, {north}, 0, {-1 / PX_PER_DEG}</GeoTransform>"
        f'<VRTRasterBand dataType="Float32" band="1">{nodata}{listed}</VRTRasterBand></VRTDataset>'
    )
    return path


def mosaic(folder, nodata=""):
    for number, (west, north) in enumerate(CORNERS):
        write_raster(
            folder / f"{number}.tif", part(west, north), (west, west + 2, north - 2, north)
        )
    sources = [(f"{number}.tif", SIDE_PX, SIDE_PX, *at) for number, at in enumerate(CORNERS)]
    return vrt(folder / "mosaic.vrt", (23_040, 11_520), (-180, 90), sources, nodata)


def nested(folder):
    nodata = f"<NoDataValue>{GAP}</NoDataValue>"
    inner = mosaic(folder, nodata).name, 23_040, 11_520, -180, 90
    return vrt(folder / "outer.vrt", (23_040, 11_520), (-180, 90), [inner], nodata)


def tiled(folder, **options):
    place = Affine(1 / PX_PER_DEG, 0, -160, 0, -1 / PX_PER_DEG, 35)
    options |= dict(crs=MOON, transform=place, dtype="float32", nodata=GAP, tiled=True)
    with rasterio.open(folder / "dem.tif", "w", "GTiff", 11_900, 3000, 1, **options) as raster:
        for west, north in CORNERS:
            window = raster.window(west, north - 2, west + 2, north).round_offsets().round_lengths()
            raster.write(part(west, north), 1, window=window)
    return folder / "dem.tif"


FORMS = {
    "a mosaic": mosaic,
    "a mosaic of a mosaic": nested,
    "blocks left out": lambda folder: tiled(folder, sparse_ok=True),
    "blocks compressed": lambda folder: tiled(folder, compress="deflate"),
}


@pytest.mark.parametrize("form", FORMS)
def test_only_the_data_are_read_and_kept(form, tmp_path):
    with open_dem(FORMS[form](tmp_path)) as dem:
        assert dem.in_metres
        assert dem.level_step < 1  # it was sampled where the data are
        assert len(dem.islands) == 2
        assert sum(box.width_deg * box.height_deg for box in dem.islands) < 100
        with mock.patch("utils.data.raster_band.read_window", wraps=rasters.read_window) as reads:
            cached = dem.cached_in(tmp_path / "cache", [dem.extent])
            assert np.isnan(cached.sample(*dem.extent.grid(200))).mean() > 0.9
            for west, north in CORNERS:
                rows, columns = (np.indices((SIDE_PX, SIDE_PX)) + 0.5) / PX_PER_DEG
                change = cached.sample(west + columns, north - rows) - part(west, north)
                assert np.ptp(change) < 0.01
    windows = [call.kwargs["window"] for call in reads.call_args_list]
    assert sum(window.width * window.height for window in windows) < 8e6
    assert sum(file.stat().st_size for file in (tmp_path / "cache").rglob("*")) < 30e6


def test_a_survey_gives_the_craters_and_the_area_of_the_parts(stand_in, tmp_path):
    path, options = mosaic(tmp_path), dict(model=stand_in, min_diameter_km=6, formats=())
    found = find_craters(path, out=tmp_path / "out", **options)
    assert len(found) == 4
    assert share_found(KNOWN, found) == 1
    area_km2 = sum(Region(w, w + 2, n - 2, n).area_km2(MOON_KM) for w, n in CORNERS)
    assert found.attrs["area_km2"] == pytest.approx(area_km2, rel=1e-3)
    counts = count_craters(tmp_path / "out/craters.csv")
    assert counts.area_km2.sum() == pytest.approx(area_km2, rel=1e-3)
    with pytest.raises(InputError, match="has no data in 0° to 9"):
        find_craters(path, region=(0, 9, 0, 9), **options)


@pytest.mark.parametrize("layout", [{}, dict(tiled=True)])
def test_a_survey_that_cannot_fit_is_refused_at_the_start(layout, stand_in, tmp_path, monkeypatch):
    path = write_raster(tmp_path / "dem.tif", part(20, -9), (20, 22, -11, -9), **layout)
    options = dict(model=stand_in, min_diameter_km=6, dem_cache=tmp_path / "cache")
    needed = SIDE_PX**2 * (4 + 4 / 3)  # the heights, and their reductions

    def survey_with(free_bytes):
        monkeypatch.setattr("shutil.disk_usage", lambda folder: SimpleNamespace(free=free_bytes))
        return find_craters(path, **options)

    with pytest.raises(InputError, match=r"needs at least .* --dem-cache"):
        survey_with(0.95 * needed)
    assert not (tmp_path / "cache").exists()
    assert len(survey_with(1.05 * needed)) == 2
    with open_dem(path, repair=True) as dem:  # what is cached already needs no room
        monkeypatch.setattr("shutil.disk_usage", lambda folder: SimpleNamespace(free=needed / 10))
        dem.cached_in(tmp_path / "cache", [dem.extent], [dem.extent])
