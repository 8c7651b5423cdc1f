"""Geological maps and other tools' counts, as geologists really have them."""

import shutil
import sqlite3
import zipfile
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyogrio.raw
import pyproj
import pytest
import shapely
from helpers import MOON, MOON_KM, ROOT, craters, write_raster, write_units
from made_up_maps import add_layer
from test_ages import box, page_data

from utils import InputError, count_craters, find_craters
from utils.data.catalogue_reading import read_catalogue
from utils.data.craterstats_reading import read_finished
from utils.data.dem_opening import open_dem
from utils.data.gis_units import read_units
from utils.geometry import Region
from utils.geometry.outline import outline_area_km2, outline_of


@pytest.fixture
def maps(map_cases):
    return map_cases


@pytest.fixture
def human(tmp_path):
    craters([1, 1, 5], [1.2, 1, 9], [2, 1, 6]).to_csv(tmp_path / "human.csv", index=False)
    return tmp_path / "human.csv"


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("label_layer.gpkg", "layer Geology"),
        ("legend_table.gpkg", "layer Geology"),
        ("symbols.shp", "field UnitSymbol"),
        ("map.gdb", "field Unit"),
        ("map.zip", "field Unit"),
    ],
)
def test_each_map_has_its_two_units(name, said, maps, human, tmp_path, capsys):
    table = count_craters(human, maps / name, out=tmp_path)
    np.testing.assert_allclose(table.area_km2, [88_705, 133_057], atol=1)
    assert said in capsys.readouterr().err


@pytest.mark.parametrize(
    ("catalogue", "area", "expected"),
    [
        ("vesta.gpkg", "meridian.gpkg", dict(craters=3, area_km2=1971)),
        ("perimeter.scc", "perimeter.scc", dict(perimeter_km=6.06)),
        ("buffered.scc", "buffered.scc", dict(craters=0.734)),
        ("globe.scc", "square.shp", dict(craters=2, area_km2=919.5)),
        ("globe.scc", "globe.scc", dict(craters=3, area_km2=37_932_328)),
        ("unclosed.diam", "square.shp", dict(craters=2, area_km2=919.5)),
    ],
)
def test_each_count_has_its_right_result(catalogue, area, expected, maps, tmp_path):
    row = count_craters(maps / catalogue, maps / area, out=tmp_path).iloc[0]
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize(("name", "method"), [("perimeter", "b-poisson"), ("buffered", "c-fit")])
def test_a_finished_count_is_written_and_dated_as_its_author_left_it(name, method, maps, tmp_path):
    theirs = maps / f"{name}.scc"
    count_craters(theirs, theirs, out=tmp_path)
    before, after = read_finished(theirs), read_finished(tmp_path / f"units/{name}.scc")
    np.testing.assert_allclose(after.fractions, before.fractions)
    assert after.perimeter_km == (before.perimeter_km or after.perimeter_km)
    assert f"type={method}," in page_data(tmp_path)["units"][0]["command"]


def test_layers_are_chosen_or_listed(human, tmp_path):
    path, big, small = tmp_path / "map.gpkg", [box(0, 2, 0, 2)], [box(0, 0.1, 0, 0.1)]
    add_layer(path, "UnitContacts", [shapely.LineString([(0, 0), (1, 1)])])
    add_layer(path, "Map_Boundary", [box(-9, 9, -9, 9)])
    add_layer(path, "Terrain", big, MapUnit=["Im"], Name=["mare"])
    assert count_craters(human, path).unit.tolist() == ["Im"]
    add_layer(path, "UnitBoxes", small)
    with pytest.raises(InputError, match=r"--layer one of .*Terrain, UnitBoxes"):
        count_craters(human, path)
    assert count_craters(human, path, layer="terrain").unit.tolist() == ["Im"]
    with pytest.raises(InputError, match="no layer x"):
        count_craters(human, path, layer="x")


def test_an_archive_may_hold_a_geodatabase_or_several_shapefiles(maps, human, tmp_path):
    shutil.make_archive(tmp_path / "gdb", "zip", maps, "map.gdb")
    assert count_craters(human, tmp_path / "gdb.zip").unit.tolist() == ["A", "B"]
    with zipfile.ZipFile(tmp_path / "two.zip", "w") as archive:
        for part in maps.glob("symbols.*"):
            archive.write(part, f"A map/GIS/Geology{part.suffix}")
            archive.writestr(f"__MACOSX/A map/GIS/._Geology{part.suffix}", "")
        for part in maps.glob("square.*"):
            archive.write(part, f"A map/Other/Labels{part.suffix}")
    assert count_craters(human, tmp_path / "two.zip").unit.tolist() == ["Ec", "pIc1"]


@pytest.mark.parametrize("projection", ["robin", "moll", "eck4", "sinu", "eqc"])
@pytest.mark.parametrize("edges", [(150, 180, -20, 30), (-180, 180, 60, 90), (-180, 180, -90, 90)])
def test_a_unit_may_run_along_the_edge_of_a_map(projection, edges, tmp_path):
    crs = pyproj.CRS(proj=projection, R=1000 * MOON_KM)
    lon, lat = shapely.get_coordinates(box(*edges).segmentize(0.25)).T
    x, y = pyproj.Proj(crs)(lon, lat)
    drawn = shapely.Polygon(np.c_[x + np.sign(x), y + np.sign(y)])  # rounded outwards by a metre
    units, _ = read_units(write_units(tmp_path / "a.gpkg", {"a": drawn}, crs.to_wkt()), MOON_KM)
    area_km2 = outline_area_km2(units[0].outline, MOON_KM)
    assert area_km2 == pytest.approx(Region(*edges).area_km2(MOON_KM), rel=1e-3)


def test_the_unit_on_the_edge_of_the_robinson_map(maps):
    (unit,), _ = read_units(maps / "map_edge.shp", 3396.19)
    assert outline_area_km2(unit.outline, 3396.19) == pytest.approx(12_078_488, rel=2e-5)


@pytest.mark.parametrize("edges", [(-180, 180, -60, 60), (0, 360, -90, 90), (0, 90, -90, 90)])
def test_an_scc_outline_may_be_a_band_or_run_from_pole_to_pole(edges):
    outline = outline_of([(shapely.get_coordinates(box(*edges)), False)])
    assert outline_area_km2(outline, 1) == pytest.approx(Region(*edges).area_km2(1), rel=1e-4)


@pytest.mark.parametrize(("kind", "scale"), [("longlat", 1), ("eqc", np.radians(1000 * MOON_KM))])
def test_another_prime_meridian_moves_maps_and_dems(kind, scale, human, tmp_path):
    crs = pyproj.CRS(proj=kind, R=1000 * MOON_KM, pm=30).to_wkt()
    edges = scale * np.array([-30, -28.5, 0, 2])
    area = write_units(tmp_path / "a.gpkg", {"a": box(*edges)}, crs)
    assert count_craters(human, area).craters[0] == 2
    heights = np.random.default_rng(0).normal(size=(64, 48)).cumsum(0).cumsum(1)
    path = write_raster(tmp_path / "dem.tif", heights, tuple(edges), crs=crs)
    with open_dem(path, assume_heights=True) as dem:
        np.testing.assert_allclose(dem.extent.edges, (0, 1.5, 0, 2), atol=1e-6)


def test_planetographic_latitudes_are_said_not_to_be_converted(human, tmp_path, capsys):
    for code, stated in ((49901, True), (49900, False), (49932, False)):
        crs = f"IAU_2015:{code}"
        count_craters(human, write_units(tmp_path / "a.gpkg", {"a": box(1, 99, 1, 80)}, crs))
        assert ("not converted" in capsys.readouterr().err) == stated
        dem = write_raster(tmp_path / "dem.tif", np.eye(9), (1, 9, 1, 9), crs=crs)
        with open_dem(dem, assume_heights=True):
            assert ("not converted" in capsys.readouterr().err) == stated


def test_one_bad_unit_does_not_stop_a_map(human, page, tmp_path):
    units = {
        "eight": shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)]),
        "flat": shapely.Polygon([(0, 0), (1, 1), (2, 2)]),
        "sliver": box(0, 20, 1, 1.0001),
        "speck": box(1, 1 + 1e-9, 1, 1 + 1e-9),
        "good": box(0, 3, 0, 2),
    }
    table = count_craters(human, write_units(tmp_path / "a.gpkg", units), out=tmp_path)
    assert table.n5_per_km2.notna().tolist() == [False, False, False, False, True]
    assert table.notes[:2].str.contains("is broken").all()
    assert table.notes[2:4].str.contains("sliver").all()
    page.goto((tmp_path / "counts.html").as_uri())
    has_command = []
    for name in units:
        page.click(f"#list >> text={name}")
        has_command.append(page.is_visible("#dating"))
    assert has_command == [False, False, False, False, True]


@pytest.mark.parametrize(
    ("code", "shape", "is_kept"),
    [
        (30100, box(170, 190, -5, 5) - box(178, 182, -1, 1) | box(160, 162, 0, 2), True),
        (30135, shapely.Point(0, 0).buffer(2e5), True),
        (30100, box(-180, 180, -90, -80), False),  # no grid of degrees can show it in one piece
    ],
)
def test_a_pair_is_in_the_maps_crs_and_comes_back(code, shape, is_kept, tmp_path):
    rows = [[-175, 0, 30], [179.9, 4, 20], [161, 1, 9], [0, -89.9, 20], [50, -86, 9]]
    craters(*rows).to_csv(human := tmp_path / "human.csv", index=False)
    area = write_units(tmp_path / "a.gpkg", {"a": shape}, f"IAU_2015:{code}")
    first = count_craters(human, area, out=tmp_path)
    pair = tmp_path / "units/a_CRATER.shp"
    about, _, shapes, _ = pyogrio.raw.read(pair.with_name("a_AREA.shp"))
    ours, theirs = pyproj.CRS(about["crs"]), pyproj.CRS(f"IAU_2015:{code}")
    assert ("Stereographic_of_unit" not in ours.name) == is_kept
    if is_kept:
        drawn = shapely.union_all(shapely.from_wkb(shapes))
        assert ours.is_projected == theirs.is_projected
        assert (drawn ^ shape).area < 1e-3 * shape.area
    assert (shapely.get_num_geometries(shapely.from_wkb(shapes)) == 1).all()
    again = count_craters(pair, pair)
    np.testing.assert_allclose(again.iloc[0, 1:4].tolist(), first.iloc[0, 1:4].tolist(), rtol=1e-3)


def test_edits_and_marks_in_a_pair_are_respected(human, tmp_path):
    area = write_units(tmp_path / "a.gpkg", {"a": box(0, 3, 0, 2)})
    count_craters(human, area, out=tmp_path, complete_from_km=4)
    pair = tmp_path / "units/a_CRATER.shp"
    about, _, shapes, (sizes, x, y, tags, *_) = pyogrio.raw.read(pair)
    assert list(about["fields"]) == ["Diam_km", "x_coord", "y_coord", "tag", "cluster", "score"]
    tags[0], km = "marked", 1 / np.radians(MOON_KM)
    shapes[1] = shapely.Point(1.2, 1).buffer(10 * km).wkb  # resized, with its field unchanged
    drawn = np.array([shapely.Point(0.5, 0.5).buffer(4 * km).wkb, None], object)
    fields = [np.r_[column, np.nan, np.nan] for column in (sizes, x, y)]
    fields.append(np.r_[tags, None, None])
    shapes = np.r_[shapes, drawn]
    pyogrio.raw.write(pair, shapes, fields, about["fields"][:4], geometry_type="Polygon", crs=MOON)
    np.testing.assert_allclose(read_catalogue(pair).diameter_km, [5, 20, 6, 8], rtol=2e-3)
    row = count_craters(pair, pair, out=tmp_path / "again").iloc[0]
    assert (row.craters, row.complete_from_km) == (3, 4)
    assert "The counter marked 1 crater." in row.notes
    assert pyogrio.raw.read(tmp_path / "again/units/a_CRATER.shp")[3][3][0] == "marked"
    assert count_craters(pair, pair, count_marked=True).craters[0] == 4


def test_an_scc_file_has_the_lines_that_opencratertool_imports(human, tmp_path):
    """It starts a polygon at each `# Area_name`, and takes only rows of five cells between tabs."""
    area = write_units(tmp_path / "a.gpkg", {"a = b": box(0, 1.5, 0, 2) | box(1.8, 3, 0, 2)})
    table = count_craters(human, area, out=tmp_path)
    lines = (tmp_path / "units/a_b.scc").read_text().splitlines()
    names = [line.split("=")[1] for line in lines if line.startswith("# Area_name")]
    sizes = [line.split("=")[1].split(" ")[1] for line in lines if line.startswith("# Area_size")]
    assert names == [" a b"] * 2
    assert sum(map(float, sizes)) == pytest.approx(table.area_km2[0], rel=1e-4)
    rows = [line.split("\t") for line in lines if line[0].isdigit()]
    assert {len(row) for row in rows} == {5}
    assert [float(row[0]) for row in rows[-3:]] == [5, 9, 6]


def test_an_scc_file_without_its_brace_is_refused_by_name(maps, tmp_path):
    (tmp_path / "cut.scc").write_text((maps / "buffered.scc").read_text().rstrip("}\n"))
    with pytest.raises(InputError, match="closing brace"):
        read_catalogue(tmp_path / "cut.scc")


def test_a_globe_with_a_border_is_covered_once(maps):
    with open_dem(maps / "padded_globe.cub") as dem:
        assert dem.area_with_data_km2(dem.extent) == pytest.approx(74_778_354, abs=1)
        lon, lat = np.meshgrid(np.linspace(-2, 2, 9), np.linspace(-89.9, 89.9, 9))
        np.testing.assert_allclose(dem.sample(lon, lat, (0, 0)), dem.sample(lon + 360, lat, (0, 0)))


def test_the_earth_is_surveyed_only_when_its_radius_is_given(maps, stand_in):
    options = dict(model=stand_in, radius_km=6371, min_diameter_km=0.3)
    found = find_craters(maps / "earth_utm.tif", **options)
    pd.testing.assert_series_equal(
        found.diameter_km, pd.Series([1.2]), rtol=0.025, check_names=False
    )
    for body in (None, "mars"):
        with pytest.raises(InputError, match="Earth CRS"):
            find_craters(maps / "earth_utm.tif", body=body)


@pytest.mark.parametrize("name", ["plain.scc", "plain_CRATER.shp"])
@pytest.mark.parametrize("version", ["v2", "v3"])
def test_a_stored_count_gives_its_own_table_again(version, name):
    folder = ROOT / "tests/fixtures" / version / "counts"
    stored = pd.read_csv(folder / "counts.csv")
    again = count_craters(folder / "units" / name, folder / "units" / name)
    columns = ["area_km2", "craters", "perimeter_km", "n8_per_km2", "complete_from_km"]
    np.testing.assert_allclose(again[columns], stored[columns], rtol=1e-3)


def test_qgis_gets_a_crs_that_it_knows_and_a_style_without_fill(human, tmp_path):
    """QGIS 3.22 rejects a CRS that ends in AUTHORITY["IAU", ...], and warns of GeoPackage 1.4."""
    count_craters(human, write_units(tmp_path / "a.gpkg", {"a": box(0, 3, 0, 2)}), out=tmp_path)
    with closing(sqlite3.connect(tmp_path / "counts.gpkg")) as file:
        assert file.execute("PRAGMA user_version").fetchone() == (10200,)
        (wkt,) = file.execute("SELECT definition FROM gpkg_spatial_ref_sys").fetchall()[-1]
    assert '"IAU"' not in wkt
    assert pyproj.CRS(wkt).to_authority() == ("IAU_2015", "30100")
    for name in ("counts", "units/a_CRATER", "units/a_AREA"):
        style = ElementTree.parse(tmp_path / f"{name}.qml")
        assert style.find(".//prop[@k='style']").get("v") == "no"
