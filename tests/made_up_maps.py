"""Made-up stand-ins for the maintainers' geological maps, counts and odd DEMs.

Each is built to have the result that tests/test_maps.py expects of the file that it stands for.
"""

import shutil

import numpy as np
import pyogrio.raw
import pyproj
import rasterio.shutil
import shapely
from helpers import MOON, MOON_KM, craters, write_raster, write_units
from made_up_cases import MARS_KM, crater_table, write_count

from utils.data.dem_synthetic import heights_m
from utils.geometry import BODY_RADII_KM, Region

UNITS = [shapely.box(0, -20, 10, -10), shapely.box(10, -20, 25, -10)]
VESTA_KM = 255


def write_maps(folder):
    write_two_units(folder)
    write_odd_maps(folder)
    write_finished_counts(folder)
    write_odd_dems(folder)
    return folder


def add_layer(path, layer, shapes, crs=MOON, driver=None, **fields):
    values = [np.array(column) for column in fields.values()]
    values = [column.astype(object) if column.dtype.kind == "U" else column for column in values]
    form = dict(layer=layer, driver=driver, geometry_type=shapes and shapes[0].geom_type, crs=crs)
    pyogrio.raw.write(path, shapes and shapely.to_wkb(shapes), values, list(fields), **form)


def write_two_units(folder):
    for name in ("label_layer.gpkg", "legend_table.gpkg"):
        add_layer(folder / name, "Geology", UNITS, Unit=["A", "B"])
    labels = [unit.centroid.buffer(0.3).envelope for unit in UNITS]
    add_layer(folder / "label_layer.gpkg", "Anno_Units", labels, TextString=["A", "B"])
    add_layer(folder / "legend_table.gpkg", "Unit_Description", None, None, Unit=["A", "B"])
    names = dict(UnitName=["Plains", "Plains"], UnitSymbol=["Ec", "pIc1"])
    add_layer(folder / "symbols.shp", None, UNITS, **names)
    add_layer(folder / "map.gdb", "GeoUnits", UNITS, driver="OpenFileGDB", Unit=["A", "B"])
    (folder / "Shapefiles").mkdir()
    add_layer(folder / "Shapefiles/GeoUnits.shp", None, UNITS, Unit=["A", "B"])
    shutil.make_archive(folder / "map", "zip", folder, "Shapefiles")


def box_of_area(west, east, area_km2, radius_km):
    """Return a box of degrees that runs north from the equator."""
    north = np.degrees(np.arcsin(area_km2 / radius_km**2 / np.radians(east - west)))
    return shapely.box(west, 0, east, north)


def write_odd_maps(folder):
    robinson = pyproj.CRS(proj="robin", R=1000 * MARS_KM)
    on_edge = box_of_area(100, 180, 12_078_488, MARS_KM).segmentize(0.1)
    x, y = pyproj.Proj(robinson)(*shapely.get_coordinates(on_edge).T)
    write_units(folder / "map_edge.shp", {"edge": shapely.Polygon(np.c_[x, y])}, robinson.to_wkt())

    vesta = pyproj.CRS(proj="longlat", R=1000 * VESTA_KM).to_wkt()
    points = list(shapely.points([32, 35, 38], 5))
    add_layer(folder / "vesta.gpkg", "craters", points, vesta, Diam_km=[2.0, 3.0, 4.0])
    moved = pyproj.CRS(proj="longlat", R=1000 * VESTA_KM, pm=30).to_wkt()
    write_units(folder / "meridian.gpkg", {"unit": box_of_area(0, 10, 1971, VESTA_KM)}, moved)


def write_finished_counts(folder):
    along_a_line = [(0.3, 1, 20 + step / 40, 0.01) for step in range(1, 7)]
    line = Region(20, 20.2, 0, 0.02)
    write_count(folder / "perimeter.scc", line, along_a_line, "Perimeter = 6.06 <km>")
    beside_a_strip = [(4, 0.1, 20.4, -0.15), (2, 0.234, 21, -0.07), (1, 0.4, 21.5, 0.02)]
    write_count(folder / "buffered.scc", Region(20, 22, 0, 0.05), beside_a_strip)

    two_in_the_square = [(2, 1, 20.5, 0.5), (1, 1, 20.3, 0.7), (3, 1, 25, 1)]
    write_units(folder / "square.shp", {"square": shapely.box(20, 0, 21, 1)})
    write_count(folder / "globe.scc", Region(-180, 180, -90, 90), two_in_the_square)
    header, *lines = crater_table((*row, 1) for row in two_in_the_square)
    unclosed = ["area = 5000", f"{header}, topo_scale_factor", *lines]  # as OpenCraterTool's are
    (folder / "unclosed.diam").write_text("\n".join(unclosed) + "\n")


def write_odd_dems(folder):
    # Mercury at a pixel a degree, with one more pixel all round.
    radius_m = 1000 * BODY_RADII_KM["mercury"]
    heights = heights_m(*np.meshgrid(np.arange(360) + 0.5, 89.5 - np.arange(180)), craters())
    padded = np.pad(np.pad(heights, [(0, 0), (1, 1)], "wrap"), [(1, 1), (0, 0)], "edge")
    edges_m = tuple(np.radians([-181, 181, -91, 91]) * radius_m)
    crs = f"+proj=eqc +lon_0=180 +R={radius_m}"
    source = write_raster(folder / "padded_globe.tif", padded, edges_m, crs=crs)
    rasterio.shutil.copy(source, folder / "padded_globe.cub", driver="ISIS3")

    # One crater, in pixels of 30 m.
    steps_deg = np.degrees((np.arange(160) - 79.5) * 0.03 / MOON_KM)
    heights = heights_m(*np.meshgrid(steps_deg, -steps_deg), craters([0, 0, 1.2]))
    edges_m = (497_600, 502_400, 3_870_000, 3_874_800)
    write_raster(folder / "earth_utm.tif", heights + 1700, edges_m, crs="EPSG:32612")
