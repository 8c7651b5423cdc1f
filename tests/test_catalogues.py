import json
import os
import subprocess

import numpy as np
import pandas as pd
import pyogrio.raw
import pyproj
import pytest
import shapely
from helpers import MOON_KM, assert_refused, craters, require, run

from utils import InputError
from utils.data.catalogue import COLUMNS, to_csv, to_npy
from utils.data.catalogue_reading import read_catalogue
from utils.data.craterstats_writing import to_diam, to_scc
from utils.data.gis_writing import to_geojson, to_geopackage
from utils.geometry import Region

KNOWN = craters([10.5, -20.25, 8.5], [-170.5, 45, 120])
CLEAN = "lon,lat,diameter_km\n10.5,-20.25,8.5\n-170.5,45,120\n"
FOUND = craters([179.9, 10, 60], [20, -89.5, 50], [-30, 5, 7.5]).assign(
    confidence=0.5, depth_m=[900, np.nan, 80]
)
WRITERS = dict(csv=to_csv, gpkg=to_geopackage, geojson=to_geojson, diam=to_diam, scc=to_scc)


def record(region=(-180, 180, -90, 90), radius_km=MOON_KM):
    return {
        "radius_km": radius_km,
        "regions": [region],
        "area_km2": Region(*region).area_km2(radius_km),
        "trusted_diameter_km": 5,
        "settings": {"dem": "a\narea = 1\n.tif"},
    }


def read(tmp_path, content, *columns):
    path = tmp_path / "craters.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_catalogue(path, columns)


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("HeadCraters.csv", 5185, [-177.9496497, -48.6039219, 76.8884964]),
        ("LROCCraters.csv", 19335, [103.64880819, -58.9153064285, 7.48018711569]),
        ("MercLargeCraters.csv", 6040, [159.672987681, 30.8921597868, 1456.67772526]),
    ],
)
def test_the_human_catalogues_are_read_whole(data, name, count, first):
    table = read_catalogue(data(name))
    assert len(table) == count
    np.testing.assert_allclose(table.iloc[0], first)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        ("Cratères, été\n\n" + CLEAN).encode("cp1252"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").upper(),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\n,,\r\n\r\n"),
        CLEAN.replace("\n", ",\n").replace("-", "\N{MINUS SIGN}"),
        "lon,lat,diam_km,\n10.5,-20.25,8.5,0\n-170.5,45,120,1",
        "# " + CLEAN.replace(",", " "),
        CLEAN + "# checked by A, B, and C",
        "# a note\n# " + CLEAN + "# the end",
        'id,Longitude (°E),Lat,"Radius (m)"\n#1,10.5,-20.25,4250\n#2,189.5,45,60000',
        "DIAM_CIRC_SD_IMG,LAT_CIRC_IMG,LON_CIRC_IMG,DIAM_CIRC_IMG\n,-20.25,10.5,8.5\n3,45,189.5,120",
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, content):
    pd.testing.assert_frame_equal(read(tmp_path, content), KNOWN)


def test_columns_can_be_named(tmp_path):
    content = "lon,Y,X,size\n0,-20.25,10.5,4.25\n0,45,-170.5,60"
    pd.testing.assert_frame_equal(
        read(tmp_path, content, "lon=X", "lat=y", "radius_km=size"), KNOWN
    )
    with pytest.raises(InputError, match="no column for Z"):
        read(tmp_path, CLEAN, "lon=Z")
    with pytest.raises(InputError, match="columns cannot be size=Z"):
        read(tmp_path, CLEAN, "size=Z")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"\x89HDF\r\n\x1a\n\0\0\0", "not a text file"),
        (CLEAN.replace("_km", ""), "a size with its unit.*--columns"),
        ("lon,long,lat,diam_km\n1,2,3,4", "both 'lon' and 'long'.*--columns"),
        (CLEAN.replace("8.5", "n/a"), "row 2: diameter_km is 'n/a'"),
        (CLEAN.replace("8.5", ""), "row 2: diameter_km is missing"),
        (CLEAN.replace("45", "145"), "row 3: lat is 145"),
        (CLEAN.replace("120", "-1"), "row 3: diameter_km is -1"),
        (CLEAN.replace(".", ","), "row 2: it has more cells"),
        ("lon;lat;diameter_m\n1,5;2,5;12.500", "row 2: lon is '1,5'"),
        (CLEAN + "#N/A,#N/A,#N/A", "row 4: lon"),
        ("name,lon,lat,diam_km\nA,1,2,3\nB,4,5,6\nTotal:,5,7,9", "row 4 is 'Total:'"),
        ("id;lon;lat;diam_km\n1;1;2;3\n2;3;4;5\nmean;2;3;4", "row 4 is 'mean'"),
        (CLEAN[:-6], "row 3: .*cut short"),
        ('lon,lat,diam_m\n1,2,"8,500"', "row 2: diameter_m is '8,500'"),
        ('lon,lat,diam_km,tag\n1,2,3,"a\n4,5,6,b\n', "quotes"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize("suffix", [*WRITERS, "npy"])
def test_what_we_write_reads_back_and_a_cut_copy_does_not(suffix, tmp_path):
    path = tmp_path / f"craters.{suffix}"
    to_npy(FOUND, path) if suffix == "npy" else WRITERS[suffix](FOUND, path, record())
    back = read_catalogue(path)
    pd.testing.assert_frame_equal(
        back, FOUND if suffix in ("csv", "gpkg", "geojson") else FOUND[COLUMNS]
    )
    path.write_bytes(path.read_bytes()[: -12 if suffix != "gpkg" else 5000])
    with pytest.raises(InputError):
        read_catalogue(path)


def test_a_shapefile_of_points_gives_its_positions(tmp_path):
    points = shapely.to_wkb(shapely.points(KNOWN[["lon", "lat"]].to_numpy()))
    crs = pyproj.CRS("IAU_2015:30100").to_wkt()
    path = tmp_path / "craters.shp"
    pyogrio.raw.write(
        path, points, [KNOWN.diameter_km.to_numpy()], ["diameter_k"], geometry_type="Point", crs=crs
    )
    pd.testing.assert_frame_equal(read_catalogue(path), KNOWN)


@pytest.mark.parametrize("suffix", ["gpkg", "geojson"])
@pytest.mark.parametrize("radius_km", [MOON_KM, 2439.4])
def test_gdal_reads_whole_rims_on_the_right_body(suffix, radius_km, tmp_path):
    path = tmp_path / f"craters.{suffix}"
    WRITERS[suffix](FOUND, path, record(radius_km=radius_km))
    about, _, shapes, _ = pyogrio.raw.read(path)
    crs, polygons = pyproj.CRS(about["crs"]), shapely.from_wkb(shapes)
    assert crs.ellipsoid.semi_major_metre == pytest.approx(1000 * radius_km)
    assert shapely.is_valid(polygons).all()
    assert 178 < polygons[0].bounds[0] < 180 < polygons[0].bounds[2] < 182
    areas_km2 = [abs(crs.get_geod().geometry_area_perimeter(rim)[0]) / 1e6 for rim in polygons]
    np.testing.assert_allclose(areas_km2, np.pi * FOUND.diameter_km**2 / 4, rtol=0.01)


def test_craterstats_reads_our_counts_and_areas(tmp_path):
    python = require(os.environ.get("CRATERSTATS_PYTHON"), "CRATERSTATS_PYTHON is not set")
    regions = [
        (170, 190, -50, -30),
        (-180, 180, -90, -80),
        (60, 180, -60, 60),
        (1, 1.0001, 0, 0.0001),
    ]
    for number, region in enumerate(regions):
        for suffix in ("diam", "scc"):
            WRITERS[suffix](FOUND, tmp_path / f"{number}.{suffix}", record(region))
    script = """if True:
        import craterstats as cs, json
        for n in range(4):
            counts = [cs.Cratercount(f"{n}.diam"), cs.Cratercount(f"{n}.scc")]
            counts.append(cs.Spatialcount(f"{n}.scc"))  # finds the area from the boundary
            print(json.dumps([(count.area, sorted(count.diam)) for count in counts]))
    """
    lines = subprocess.check_output([python, "-c", script], cwd=tmp_path, text=True).splitlines()
    results = [json.loads(line) for line in lines if line.startswith("[")]  # it prints notes too
    for region, counts in zip(regions, results, strict=True):
        for area_km2, diameters in counts:
            assert area_km2 == pytest.approx(Region(*region).area_km2(MOON_KM), rel=1e-3)
            assert diameters == [7.5, 50, 60]


def test_the_score_command_compares_any_two_catalogues(tmp_path):
    to_npy(FOUND, tmp_path / "ours.npy")
    (tmp_path / "theirs.csv").write_text("X;Y;R\n179,9;10;33\n-30;5;3,75\n0;0;9\n90;0;9")
    arguments = [
        "ours.npy",
        "--reference",
        "theirs.csv",
        "--reference-columns",
        "lon=X",
        "lat=Y",
        "radius_km=R",
    ]
    assert_refused(run("score_catalogue.py", *arguments, cwd=tmp_path), "--body")
    result = run("score_catalogue.py", *arguments, "--body", "mars", cwd=tmp_path)
    assert (
        "recall 50.0%, precision 66.7%, F1 0.571, median errors 0.0% / 0.0% / 4.5%" in result.stdout
    )
