"""Each source of our data, as a small stand-in in its true layout, fetched and converted."""

import hashlib
import io
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import rasterio
import shapely
from helpers import MOON_KM, assert_refused, run
from PIL import Image

from utils.data import download_gld100 as gld100
from utils.data import download_lola as lola
from utils.data.dem_opening import open_dem
from utils.data.download_products import PRODUCTS


@pytest.fixture
def convert(server, tmp_path, monkeypatch):
    """Return a function that serves stand-ins for some of a product's files, and fetches it."""

    def fetch(name, stand_ins):
        listed = {file.name: file for file in PRODUCTS[name].files}
        files = [replace(listed[file], size_bytes=None, checksum=None) for file in stand_ins]
        monkeypatch.setitem(PRODUCTS, name, replace(PRODUCTS[name], files=tuple(files)))
        server.files = stand_ins
        return run("download_data.py", name, "--data", tmp_path / "data", "--mirror", server.url)

    return fetch


def rows(path):
    return pd.read_csv(path).to_numpy().tolist()


def dbase(folder, *craters):
    table = pd.DataFrame(craters, columns=["ID", "Longitude", "Latitude", "Diameter_m", "Depth_m"])
    points = shapely.to_wkb(shapely.points(table.Longitude, table.Latitude))
    columns = [table[name].to_numpy() for name in table]
    path = folder / "tile.shp"
    pyogrio.raw.write(path, points, columns, table.columns, geometry_type="Point", crs="EPSG:4326")
    return path.with_suffix(".dbf").read_bytes()


def test_wang_and_wu_are_split_by_place_and_size(convert, server, tmp_path):
    tiles = {
        "HKPolyU_60-90W_0-30N.dbf": dbase(tmp_path, (1, -70, 5, 2000.5, 90), (2, -71, 6, 1990, 80)),
        "HKPolyU_0-30E_0-30N.dbf": dbase(tmp_path, (3, 10, 5, 3908.4, 400), (4, 11, 6, 2400, 70)),
        "HKPolyU_0-30W_0-30N.dbf": dbase(tmp_path, (3, 10, 5, 3908.4, 400)),
        "HKPolyU_0-30E_60-90S.dbf": dbase(tmp_path, (5, 9, -84, 1100, 60), (6, 9, -82, 9000, 800)),
    }
    data = tmp_path / "data"
    convert("moon-wang-wu", tiles)
    assert rows(data / "WangWuTraining.csv") == [[-70, 5, 2.0005, 90]]
    assert rows(data / "WangWuCraters.csv") == [[10, 5, 3.908, 400]]
    assert rows(data / "WangWuSouthPole.csv") == [[9, -84, 1.1, 60]]
    assert len(list(data.iterdir())) == 3

    assert "Left to download: 0.0 MB" in convert("moon-wang-wu", tiles).stdout
    assert len(server.starts) == len(tiles)

    (data / "WangWuCraters.csv").write_text("edited")
    (data / "WangWuTraining.csv").unlink()
    convert("moon-wang-wu", tiles)
    assert (data / "WangWuCraters.csv").read_text() == "edited"
    assert rows(data / "WangWuTraining.csv") == [[-70, 5, 2.0005, 90]]


def geojson(*features):
    listed = [
        {"type": "Feature", "properties": fields, "geometry": {"type": "Point", "coordinates": at}}
        for at, fields in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed}).encode()


def test_lagains_verdicts_become_labels(convert, tmp_path):
    green, white, blue = "0, 255, 0, 1", "255, 255, 255, 1", "0, 0, 255, 1"
    reviews = [
        ("valid", [green, "25, 0, 0, 1"]),
        ("ghost", [white, blue]),
        ("secondary", ["255, 0, 255, 1"]),
        ("false", ["255, 0, 0, 1"]),
        ("uncertain", [green, white]),
        ("uncertain", []),
    ]
    listed = [([n, 45], {"CRATER_ID": f"09-{n}", "radius": 2500.0}) for n in range(len(reviews))]
    flagged = [
        (at, {**fields, "flagColor": colour})
        for (at, fields), (_, colours) in zip(listed, reviews, strict=True)
        for colour in colours
    ]
    left_out = [
        listed[0],
        ([0, 0], {"CRATER_ID": "small", "radius": 2490.0}),
        ([0, -61], {"CRATER_ID": "polar", "radius": 9000.0}),
        ([70, -31], {"CRATER_ID": "beyond the tropics of the test third", "radius": 9000.0}),
    ]
    in_folder = {file.name.split("/")[0]: file.name for file in PRODUCTS["mars-lagain"].files}
    files = {"North": listed, "South": left_out, "North_reviewed": flagged}
    convert("mars-lagain", {in_folder[name]: geojson(*some) for name, some in files.items()})
    expected = [[n, 45, 5, label] for n, (label, _) in enumerate(reviews)]
    assert rows(tmp_path / "data/LagainMarsCraters.csv") == expected


def test_robbinss_three_lists(convert, tmp_path):
    header = b"LATITUDE_CIRCLE_IMAGE,LONGITUDE_CIRCLE_IMAGE,DIAM_CIRCLE_IMAGE,LAT_Y_PX,LONG_X_PX\n"
    tiles = {
        "CSV_Tile_00_-30_0_0_30_px.csv": header + b"-6.5,30,12.5,1664,7680\n-2,16,4.9,512,4096\n",
        "CSV_Tile_01_-30_0_30_60_px.csv": header + b"-6.5,30,12.5,1664,0\n",
    }
    convert("mars-robbins", tiles)
    assert rows(tmp_path / "data/RobbinsMarsCraters.csv") == [[-6.5, 30, 12.5]]

    listed = b"lat,lon,diam\n-19.5,264.7,40.5\n10,61,30\n61,10,30\n"
    convert("moon-robbins", {"lunar_craters_ge20km.csv": listed})
    assert rows(tmp_path / "data/RobbinsMoonCraters.csv") == [[-95.3, -19.5, 40.5]]

    listed = b"""selenographic crater coordinates: ID, X, Y, Z, a_dia_metres, b_dia_metres, angle
01-1-000001, 0.0, -1228527.3, 1228527.3, 9.0, 4.0, 2.0943951
01-1-000002, 0.0, 1737400.0, 0.0, 9.0, 4.0, 0.0
"""
    convert("moon-ellipses", {"robbins_navigation_dataset.txt": listed})
    assert rows(tmp_path / "data/RobbinsMoonEllipses.csv") == [[-90, 45, 6, 9, 4, 150]]


def test_lola_sites_lie_where_their_transforms_say(convert, tmp_path):
    heights = np.add.outer(np.arange(50), np.arange(60) ** 2).astype("float32")
    np.save(array := io.BytesIO(), heights)
    about = json.dumps({"transform": [40, 0, 30_000, 0, -40, 1000]}).encode()
    names = [file.name for file in PRODUCTS["moon-lola-sites"].files]
    convert("moon-lola-sites", {n: array.getvalue() if "npy" in n else about for n in names})
    for site in lola.SITES:
        with rasterio.open(tmp_path / "data" / site) as raster:
            np.testing.assert_array_equal(raster.read(1), heights)
    with open_dem(tmp_path / "data" / site) as dem:
        assert dem.radius_km == MOON_KM
        assert dem.extent.contains(90, -90 + np.degrees(31 / MOON_KM))


def source_name(product, part):
    return next(file.name for file in PRODUCTS[product].files if part in file.name)


def test_wac_tiles_are_split_by_place_and_cut_boxes_are_unsure(convert, tmp_path):
    boxes = b"0 0.5 0.25 0.0625 0.05\n0 0.1 0.0125 0.05 0.025"
    stand_ins = {}
    for tile in ("A-1-42", "D-0-21"):
        stand_ins[source_name("photographs-wac", f"images/Lunar_{tile}_")] = tile.encode()
        stand_ins[source_name("photographs-wac", f"labels/Lunar_{tile}_")] = boxes
    convert("photographs-wac", stand_ins)
    folder = tmp_path / "data/images/wac"
    assert (folder / "validation/D-0-21.jpg").read_text() == "D-0-21"
    expected = [["A-1-42.jpg", 320, 160, 32, 1], ["A-1-42.jpg", 64, 8, 32, 0]]
    assert rows(folder / "train/craters.csv") == expected
    ((_, *edges),) = rows(folder / "train/bounds.csv")
    assert edges == pytest.approx([-122.381, -121.009, -2.744, -1.372], abs=1e-3)


def test_nac_and_ctx_boxes_become_circles(convert, tmp_path):
    names = "train/M115143943_mosaic_train_small", "test/M161142858RE_cal_echo_1_2"
    boxes = b"ID,X,Y,W,H,C_X,CY\n5,350,738,7,9,354,742\n"
    stand_ins = {f"{name}.png": b"\0 picture" for name in names}
    stand_ins |= {f"{names[0]}.txt": boxes, f"{names[1]}.txt": boxes.replace(b",", b"\t")}
    convert("photographs-nac", stand_ins)
    for name, split in zip(names, ("train", "validation"), strict=True):
        listed = rows(tmp_path / "data/images/nac" / split / "craters.csv")
        assert listed == [[f"{name.split('/')[1]}.png", 353.5, 742.5, 8, 1]]

    box = "<bndbox><xmin>10</xmin><ymin>40</ymin><xmax>20</xmax><ymax>49</ymax></bndbox>"
    stand_ins = {}
    for tile, votes in (("MC11E-A", 2), ("MC11E-H", 3)):
        crater = f"<object>{box}<confidence>{votes}</confidence></object>"
        labels = f'<?xml version="1.0" ?><annotation>{crater}</annotation>'
        stand_ins[f"annotations/clustered/{tile}.xml"] = labels.encode()
        stand_ins[f"images/{tile}.png"] = b"\0 picture"
    convert("photographs-ctx", stand_ins)
    folder = tmp_path / "data/images/ctx"
    assert rows(folder / "train/craters.csv") == [["MC11E-A.png", 15, 44.5, 9.5, 2, 0]]
    assert rows(folder / "validation/craters.csv") == [["MC11E-H.png", 15, 44.5, 9.5, 3, 1]]


@pytest.mark.parametrize("camera", ["wac", "nac", "ctx"])
def test_the_pinned_photographs_are_ours_and_no_others(data, camera):
    files = PRODUCTS[f"photographs-{camera}"].files
    pinned = [file.checksum for file in files if file.name.endswith((".jpg", ".png"))]
    pictures = data(f"images/{camera}").glob("*/*.??g")
    ours = [f"sha256:{hashlib.sha256(path.read_bytes()).hexdigest()}" for path in pictures]
    assert sorted(pinned) == sorted(ours)
    assert len(files) == 2 * len(ours)  # each has its labels


def tile_of(heights_m):
    codes = heights_m.astype("<i4") + 10_000
    red_green_blue = np.ascontiguousarray(codes).view("u1").reshape(256, 256, 4)[..., :3]
    # Pillow goes by a file's content, and a bitmap is far quicker to write than a PNG.
    Image.fromarray(red_green_blue).save(tile := io.BytesIO(), "BMP")
    return tile.getvalue()


def test_tiles_are_joined_only_if_they_give_the_expected_heights(convert, tmp_path, monkeypatch):
    stored = np.random.default_rng(0).integers(-4000, 5000, (512, 256), dtype="<i2")
    north, south = np.vsplit(2 * stored, 2)
    checksum = hashlib.sha256(stored.data).hexdigest()
    mosaic = replace(gld100.TYCHO, columns=(-18,), rows=(-39, -40), heights_sha256=checksum)
    product = PRODUCTS["moon-tycho"]
    conversion = replace(product.conversion, convert=mosaic.assemble)
    monkeypatch.setitem(PRODUCTS, "moon-tycho", replace(product, conversion=conversion))
    path = tmp_path / "data" / mosaic.name

    tiles = {"256p-18-39.png": tile_of(north), "256p-18-40.png": tile_of(north)}
    assert_refused(convert("moon-tycho", tiles), "expected heights", "remove that folder")
    assert not path.exists()

    next(path.parent.glob("*/256p-18-40.png")).unlink()
    convert("moon-tycho", {**tiles, "256p-18-40.png": tile_of(south)})
    with rasterio.open(path) as raster:
        np.testing.assert_array_equal(raster.read(1), stored)
        assert (tuple(raster.bounds), raster.scales) == ((-18, -40, -17, -38), (2,))


def test_tiles_rebuild_the_dem_behind_our_figures(data, tmp_path, monkeypatch):
    """Cut the real DEM into tiles of the published layout, and ask for it back.

    The test above decodes tiles and writes a whole file. Here both would only take long.
    """
    with rasterio.open(data("moon_gld100_64ppd.tif")) as raster:
        heights, profile = raster.read(1), (raster.crs, raster.transform, raster.scales)

    def read_tile_m(path):
        x, y = map(int, re.fullmatch(r"64p-(\d+)-(\d+)\.png", path.name).groups())
        left = (256 * x + 11520) % 23040
        rows = np.clip(np.arange(256) + 256 * (y - 7) - 129, 0, 7679)
        return 8 * heights[rows, left : left + 256]

    def write_a_corner(mosaic, joined, path, write=gld100.Mosaic._write):
        assert np.array_equal(joined, heights)
        write(mosaic, joined[:256, :256], path)

    monkeypatch.setattr(gld100, "_read_tile_m", read_tile_m)
    monkeypatch.setattr(gld100.Mosaic, "_write", write_a_corner)
    gld100.GLOBAL.assemble(tmp_path, tmp_path)
    with rasterio.open(tmp_path / "moon_gld100_64ppd.tif") as raster:
        assert (raster.crs, raster.transform, raster.scales) == profile
