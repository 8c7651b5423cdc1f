"""The files that crater counters keep."""

import numpy as np
import pandas as pd
import pyogrio.raw
import pyproj
import pytest
import shapely
from helpers import MOON_KM, assert_refused, craters, run

from utils import InputError
from utils.data.catalogue import rims
from utils.data.catalogue_reading import read_catalogue, stated_outline, stated_radius_km
from utils.geometry.outline import in_outline, outline_of

KNOWN = craters([-16.5, -40.5, 12], [100.25, 8, 5.5])


def score(cases, reference, *options):
    return run("score_catalogue.py", "truth.csv", "--reference", reference, *options, cwd=cases)


@pytest.mark.parametrize(
    "name",
    [
        "count_CRATER.shp",
        "points_z.shp",
        "rims_only.gpkg",
        "circlecraters.diam",
        "units_row.csv",
        "hemispheres.csv",
        "table.xlsx",
    ],
)
def test_each_gives_all_four_craters(name, cases):
    np.testing.assert_allclose(
        read_catalogue(cases / name), read_catalogue(cases / "truth.csv"), atol=1e-3
    )


@pytest.mark.parametrize("name", ["mars_unit.scc", "mars_CRATER.shp"])
def test_a_stated_body_is_used_and_two_are_refused(name, cases):
    assert "on Mars" in score(cases, name).stdout
    assert_refused(score(cases, name, "--body", "moon"), "is of Mars", "one body")
    assert_refused(
        run("score_catalogue.py", "unit.scc", "--reference", name, cwd=cases), "one body"
    )
    stage = ["run_input_data_gen.py", "--dem", "base.tif", "--catalogues", name]
    assert_refused(run(*stage, cwd=cases), "one body")


def test_craters_outside_a_counts_outline_are_not_false(cases):
    assert "recall 100.0%, precision 100.0%" in score(cases, "unit.scc").stdout


def test_refusals_name_the_right_cause_and_option(cases, real_counts, tmp_path):
    assert_refused(
        score(cases, "metres_as_km.csv", "--body", "moon"), "metres", "--reference-columns"
    )
    assert_refused(score(cases, "no_positions.diam", "--body", "moon"), "sizes only")
    assert_refused(score(cases, real_counts / "ejecta01_AREA.shp"), "not round")
    small = read_catalogue(real_counts / "c1.scc").eval("diameter_km = 1000 * diameter_km")
    small.to_csv(tmp_path / "metres.csv", index=False)
    with pytest.raises(InputError, match="in metres"):
        read_catalogue(tmp_path / "metres.csv", radius_km=MOON_KM)


@pytest.mark.parametrize(
    ("name", "area_km2"), [("c1", 11.4656), ("Im2", 25604.6), ("sample", 232884)]
)
def test_real_outlines_have_their_known_areas(name, area_km2, real_counts):
    """The last lists each hole twice, and states less than its parts (242,261) less its holes."""
    path = real_counts / f"{name}.scc"
    sphere = pyproj.Geod(a=stated_radius_km(path), f=0)
    parts = shapely.get_parts(stated_outline([path]))
    areas = [sphere.geometry_area_perimeter(shapely.geometry.polygon.orient(p))[0] for p in parts]
    assert sum(areas) == pytest.approx(area_km2, rel=0.01)


def test_a_real_shapefiles_rims_agree_with_its_own_fields(real_counts):
    path = real_counts / "ejecta01_CRATER.shp"
    fields = read_catalogue(path, ["lon=x_coord", "lat=y_coord"])
    np.testing.assert_allclose(read_catalogue(path), fields, atol=1e-4)
    assert in_outline(stated_outline([path]), fields.lon, fields.lat).mean() > 0.9


def test_an_outline_may_cross_the_antimeridian_or_hold_a_pole():
    seam = np.array([[170, -10], [-170, -10], [-170, 10], [170, 10]])
    cap = np.array([[0, -80], [120, -80], [240, -80]])
    outline = outline_of(
        [(seam, False), (seam * [1, 0.1] + [[9, 0], [-9, 0], [-9, 0], [9, 0]], True), (cap, False)]
    )
    lon, lat, held = np.array(
        [[175, 0, 1], [185, 5, 1], [180, 0, 0], [0, 0, 0], [77, -89, 1], [60, -82, 0]]
    ).T
    np.testing.assert_array_equal(in_outline(outline, lon, lat), held)


@pytest.mark.parametrize(
    "crs", ["IAU_2015:30100", "IAU_2015:30115", "IAU_2015:30135", "IAU_2015:49901"]
)
def test_rims_alone_give_positions_and_sizes(crs, tmp_path):
    crs = pyproj.CRS(crs)
    known = pd.concat([KNOWN, craters([179.9, -30, 40])], ignore_index=True)
    x, y = rims(known, crs.ellipsoid.semi_major_metre / 1000, 90)
    x, y = pyproj.Proj(crs)(x, y) if crs.is_projected else (-x if "Mars" in crs.name else x, y)
    shapes = [*shapely.to_wkb(shapely.polygons(np.dstack([x, y]))), None]  # one was deleted
    path = tmp_path / "rims.shp"
    pyogrio.raw.write(
        path, np.array(shapes, object), [], [], geometry_type="Polygon", crs=crs.to_wkt()
    )
    np.testing.assert_allclose(read_catalogue(path), known, rtol=1e-3)


@pytest.mark.parametrize(
    ("suffix", "content"),
    [
        ("csv", "lon,lat,diam_km\n16.5° W,40.5°S,12\nE100.25,8 n,5.5"),
        ("csv", "lon;lat;diam_km\n16,5W;40,5S;12\n100,25E;8N;5,5"),
        ("csv", "Lon (°W),Lat,Diam_km\n16.5,-40.5,12\n259.75,8,5.5"),
        (
            "csv",
            "Lon,Lat,Radius,Name\n[deg W],[deg],[metres],\n16.5,-40.5,6000,a\n-100.25,8,2750,b",
        ),
        ("csv", "x_coord,y_coord,Diam_km\n°,°,km\n-16.5,-40.5,12\n100.25,8,5.5"),
        ("diam", "Area <km^2> = 9\n#diameter, fraction, lon, lat\n12 -16.5 -40.5\n5.5 100.25 8"),
        ("csv", "Lon,EW,Lat,NS,diam_km\n-16.5,W,-40.5,S,12\n100.25,E,8,N,5.5"),
        ("csv", "Lon,EW,Lat,NS,diam_km\n16.5,W,40.5,S,12\n100.25,E,8,N,5.5"),
        ("diam", "area = 9\ndiameter (km) latitude longitude\n12.0, -40.5, -16.5\n5.5, 8, 100.25"),
        ("diam", "area = 9\n12 1 -16.5 -40.5\n5.5 0.5 100.25 8"),
        ("diam", "area = 9\n# lat, lon, diameter\n-40.5 -16.5 12\n8 100.25 5.5"),
        ("diam", "area=9\ncrater={diameter, lon, lat ; km\n12 -16.5 -40.5 ;a\n5.5 100.25 8\n}"),
    ],
)
def test_dialects(suffix, content, tmp_path):
    (path := tmp_path / f"count.{suffix}").write_text(content)
    pd.testing.assert_frame_equal(read_catalogue(path), KNOWN)


@pytest.mark.parametrize(
    ("suffix", "content", "message"),
    [
        ("csv", "lon,lat,diam_km\n-16.5W,40.5S,12", "lon is '-16.5W'"),
        ("csv", "lon,lat,diam_km\n40.5S,16.5W,12", "lon is '40.5S'"),
        ("csv", "lon,lat,diam_km\ndeg,deg,m\n1,2,12", "a size with its unit"),
        ("csv", "lon,lat,diam_km\nrad,rad,km\n1,0.2,12", "no column for lon"),
        ("diam", "area = 9\n12 -16.5 -40.5\n5.5 1 100.25 8", "row 2 does not fit"),
        ("diam", "Area <km^2> = 9\n#diameter, km\n12\n5.5", "sizes only"),
        ("diam", "# diameter, fraction, reference_area\n12 1 10", "sizes only"),
        ("xlsx", "lon,lat,diam_km\n1,2,3", "not a workbook"),
    ],
)
def test_doubtful_dialects_are_refused(suffix, content, message, tmp_path):
    (path := tmp_path / f"count.{suffix}").write_text(content)
    with pytest.raises(InputError, match=message):
        read_catalogue(path)


def test_a_workbook_may_have_notes_a_title_and_units(tmp_path):
    rows = [
        ["My count", "", ""],
        ["Lon", "Lat", "Diameter"],
        ["deg", "deg", "km"],
        *KNOWN.astype(str).values,
    ]
    path = tmp_path / "count.xlsx"
    for sheet, cells in (("notes", [["a", "b", "c"]]), ("data", rows)):
        columns = list(np.array(cells, object).T)
        pyogrio.raw.write(path, None, columns, list("xyz"), layer=sheet, append=path.exists())
    pd.testing.assert_frame_equal(read_catalogue(path), KNOWN)


@pytest.mark.parametrize("radius", ["1737.4 <km>", "1.7374E+03 <km>", "1737400"])
def test_a_radius_in_any_spelling(radius, tmp_path):
    (tmp_path / "a.scc").write_text(f"a-axis radius = {radius}\ncrater = {{diam,lon,lat\n1 2 3\n}}")
    assert stated_radius_km(tmp_path / "a.scc") == pytest.approx(MOON_KM)


def test_the_outline_beside_a_shapefile_is_found_and_must_be_placed(real_counts, tmp_path):
    for file in real_counts.glob("ejecta01_*"):
        (tmp_path / file.name.replace("ejecta01", "GaleCrater")).write_bytes(file.read_bytes())
    assert stated_outline([tmp_path / "GaleCrater_CRATER.shp"]).area > 0
    (tmp_path / "GaleCrater_AREA.prj").unlink()
    with pytest.raises(InputError, match=r"restore its \.prj"):
        stated_outline([tmp_path / "GaleCrater_CRATER.shp"])
