"""GDAL's wrappers give ! and ; a meaning. In a user's path they have none."""

import shutil

import numpy as np
import pyogrio.raw
import pytest
import shapely
from helpers import MOON_KM, craters, made_up_heights, run, write_raster, write_units

from utils.data.catalogue_reading import read_catalogue, record_of
from utils.data.dem_opening import open_dem
from utils.data.gis_units import read_units
from utils.data.gis_writing import to_geojson, to_geopackage

CRATERS = craters([10.5, -20.25, 8.5], [11.5, -21, 12])
UNITS = {"plain": shapely.box(9, -23, 13, -19)}
RECORD = {"radius_km": MOON_KM}


@pytest.fixture(params=["wow!/file", "folder/new!file", "a.zip!b!/c;d!"])
def odd(request, tmp_path, monkeypatch):
    """Return a function from an ending to an odd path. Nothing may appear anywhere else."""
    monkeypatch.chdir(tmp_path)
    stem = tmp_path / request.param
    stem.parent.mkdir()
    yield lambda ending: stem.with_name(stem.name + ending)
    assert list(tmp_path.iterdir()) == [stem.parent]


@pytest.mark.parametrize(("ending", "write"), [(".gpkg", to_geopackage), (".geojson", to_geojson)])
def test_our_gis_files_are_written_and_read(odd, ending, write):
    write(CRATERS[:1], odd(ending), RECORD)
    write(CRATERS, odd(ending), RECORD)
    assert list(odd("").parent.iterdir()) == [odd(ending)]
    np.testing.assert_allclose(read_catalogue(odd(ending)), CRATERS)
    assert record_of(odd(ending))["radius_km"] == MOON_KM


@pytest.mark.parametrize("ending", [".shp", ".zip", ".gdb", ".xlsx"])
def test_other_files_are_read(odd, ending, tmp_path_factory):
    made = tmp_path_factory.mktemp("made") / "parts" / f"a{ending.replace('zip', 'shp')}"
    made.parent.mkdir()
    columns = [CRATERS[name].to_numpy() for name in CRATERS]
    driver = "OpenFileGDB" if ending == ".gdb" else None
    points = shapely.to_wkb(shapely.points(CRATERS[["lon", "lat"]]))
    place = dict(geometry_type="Point", crs="IAU_2015:30100") if ending != ".xlsx" else {}
    names = ["lon", "lat", "diam_km"]
    pyogrio.raw.write(made, points if place else None, columns, names, driver=driver, **place)
    if ending == ".zip":
        shutil.make_archive(odd(""), "zip", made.parent)
    for part in made.parent.iterdir():
        shutil.move(part, odd(part.suffix))
    np.testing.assert_allclose(read_catalogue(odd(ending)), CRATERS)


def test_a_count_reads_its_units_and_writes_its_shapefiles(odd, tmp_path_factory):
    shutil.move(write_units(tmp_path_factory.mktemp("made") / "a.gpkg", UNITS), odd(".gpkg"))
    CRATERS.to_csv(odd(".csv"), index=False)
    done = run("count_craters.py", odd(".csv"), "--area", odd(".gpkg"), "--out", odd(" out"))
    assert done.returncode == 0, done.stderr
    written = odd(" out") / "units/plain_CRATER.shp"
    assert sorted(read_catalogue(written).diameter_km) == pytest.approx([8.5, 12])
    assert len(read_units(written, MOON_KM)[0]) == 1


def test_a_raster_is_written_and_read(odd):
    edges = 0, 1, 0, 1
    with open_dem(write_raster(odd(".tif"), made_up_heights(edges), edges)) as dem:
        assert dem.extent.edges == edges
