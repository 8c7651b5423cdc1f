"""Small files in the forms that users have had trouble with, of made-up ground and craters.

The maintainers' own set, cut from real terrain, has no public source. These take its place.
"""

import numpy as np
import pyogrio.raw
import pyproj
import rasterio.shutil
import shapely
from helpers import MOON, MOON_KM, craters, write_raster
from matplotlib.colors import LightSource
from scipy.io import netcdf_file

from utils.data.dem_synthetic import heights_m
from utils.geometry import Region, travel

GROUND = Region(-17, -14.5, -42, -40)
CRATERS = craters([-16.5, -40.5, 12], [-15.5, -41.2, 8], [-15, -40.4, 5.5], [-16.2, -41.6, 6.25])
MARS, MARS_KM = "IAU_2015:49900", 3396.19
LON = GROUND.west + (np.arange(320) + 0.5) / 128
LAT = GROUND.north - (np.arange(256) + 0.5) / 128


def write_cases(folder):
    heights = ground_m(*np.meshgrid(LON, LAT))
    write_raster(folder / "base.tif", heights, GROUND.edges)
    write_grids(folder, heights)
    write_padded(folder, heights)
    write_other_pictures(folder, heights)
    write_tables(folder)
    write_counts(folder)
    write_gis_files(folder)
    return folder


def ground_m(lon, lat):
    return heights_m(lon, lat, CRATERS) - 1500  # so that a padding of 0 ends in a cliff


def write_projected(path, projection, *, moved_deg=0):
    """Write the ground `moved_deg` further east, where x may lie over 180° from the meridian."""
    crs = f"+proj={projection} +R={1000 * MOON_KM} +units=m"
    to_map = pyproj.Proj(f"{crs} +over")
    lon, lat = GROUND.grid(20)
    x, y = to_map(lon + moved_deg, lat)
    x = np.arange(x.min() - 3000, x.max() + 3000, 300)
    y = np.arange(y.max() + 3000, y.min() - 3000, -300)
    lon, lat = to_map(*np.meshgrid(x, y), inverse=True)
    lon -= moved_deg
    heights = np.where(GROUND.contains(lon, lat), ground_m(lon, lat), np.float32(-9999))
    edges = x[0] - 150, x[-1] + 150, y[-1] - 150, y[0] + 150
    return write_raster(path, heights, edges, crs=crs, nodata=-9999)


def write_grids(folder, heights):
    write_projected(folder / "merc_anti.tif", "merc", moved_deg=195.75)
    write_projected(folder / "merc_360.tif", "merc", moved_deg=360)
    sinusoidal = write_projected(folder / "sinu_360.tif", "sinu", moved_deg=360)
    rasterio.shutil.copy(sinusoidal, folder / "sinu_360.cub", driver="ISIS3")

    upside_down = GROUND.west, GROUND.east, GROUND.north, GROUND.south
    write_raster(folder / "south_up_no_crs.tif", heights[::-1], upside_down, crs=None)
    lon, lat = np.meshgrid(LON, LAT[::-1])
    points = np.c_[lon.ravel(), lat.ravel(), heights[::-1].ravel()]
    np.savetxt(folder / "rising.xyz", points, fmt="%.8f %.8f %.0f")
    with netcdf_file(folder / "gmt.grd", "w") as file:
        for name, values, way in (("lon", LON, "east"), ("lat", LAT[::-1], "north")):
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "d", [name])
            axis[:], axis.units = values, f"degrees_{way}"
        file.createVariable("z", "f", ["lat", "lon"])[:] = heights[::-1]

    heights.astype("<i2").tofile(folder / "west.img")
    image = dict(LINES=256, LINE_SAMPLES=320, SAMPLE_TYPE="LSB_INTEGER", SAMPLE_BITS=16)
    projection = {
        "MAP_PROJECTION_TYPE": '"SIMPLE CYLINDRICAL"',
        **{f"{axis}_AXIS_RADIUS": f"{MOON_KM} <km>" for axis in "ABC"},
        "POSITIVE_LONGITUDE_DIRECTION": '"WEST"',
        "CENTER_LATITUDE": 0,
        "CENTER_LONGITUDE": -GROUND.west,
        "MAP_SCALE": f"{np.radians(MOON_KM) / 128:.12f} <km/pix>",
        "LINE_PROJECTION_OFFSET": GROUND.north * 128 - 0.5,
        "SAMPLE_PROJECTION_OFFSET": -0.5,
    }
    lines = ["PDS_VERSION_ID = PDS3", "TARGET_NAME = MOON", '^IMAGE = "west.img"']
    for name, keys in (("IMAGE", image), ("IMAGE_MAP_PROJECTION", projection)):
        lines += [f"OBJECT = {name}", *(f" {key} = {keys[key]}" for key in keys), "END_OBJECT"]
    (folder / "west.lbl").write_text("\r\n".join([*lines, "END", ""]))


def in_strip():
    """Return a slanted strip that holds three quarters of each row."""
    row, column = np.ogrid[:256, :320]
    first = 10 + row // 4
    return (column >= first) & (column < first + 240)


def write_padded(folder, heights):
    for name, fill, dtype, declared in (
        ("strip.tif", -9999, "float32", -9999),
        ("strip_zero.tif", 0, "float32", None),
        ("strip_32768.tif", -32768, "int16", None),
    ):
        padded = np.where(in_strip(), np.rint(heights), fill).astype(dtype)
        write_raster(folder / name, padded, GROUND.edges, nodata=declared)

    size, sources = 'xSize="160" ySize="128"', ""
    for left, top in ((0, 0), (160, 0), (0, 128)):  # three tiles of four
        sources += (
            '<SimpleSource><SourceFilename relativeToVRT="1">base.tif</SourceFilename>'
            f'<SrcRect xOff="{left}" yOff="{top}" {size}/>'
            f'<DstRect xOff="{left}" yOff="{top}" {size}/></SimpleSource>'
        )
    (folder / "tiles_gap.vrt").write_text(
        f'<VRTDataset rasterXSize="320" rasterYSize="256"><SRS>{MOON}</SRS>'
        f"<GeoTransform>{GROUND.west}, {1 / 128}, 0, {GROUND.north}, 0, {-1 / 128}</GeoTransform>"
        f'<VRTRasterBand dataType="Float32" band="1">{sources}</VRTRasterBand></VRTDataset>'
    )


def write_other_pictures(folder, heights):
    """Write what lies beside a stereo DEM: photographs, and a cloud of points."""
    lit = LightSource(100, 30).hillshade(heights.astype(float), dx=180, dy=237)
    photograph = (1 + 30_000 * lit).astype("uint16")
    write_raster(folder / "ortho_16bit.tif", photograph, GROUND.edges, nodata=0)
    strip = np.where(in_strip(), 1 + 250 * lit, 0).astype("uint8")
    write_raster(folder / "ortho_strip.tif", strip, GROUND.edges, nodata=0)
    cloud = np.stack([*np.meshgrid(30_000 * LON, 30_000 * LAT), heights, lit])
    write_raster(folder / "run-PC.tif", cloud.astype("float32"), GROUND.edges)


def rows(template, table=CRATERS):
    return "".join(template.format(**crater) + "\n" for crater in table.to_dict("records"))


def write_tables(folder):
    CRATERS.to_csv(folder / "truth.csv", index=False)
    plain = rows("{lon},{lat},{diameter_km}")
    (folder / "units_row.csv").write_text("Longitude,Latitude,Diameter\ndeg,deg,km\n" + plain)
    lettered = rows("{lon}E,{lat}S,{diameter_km}", CRATERS.eval("lon = lon + 360").abs())
    (folder / "hemispheres.csv").write_text("Longitude,Latitude,Diameter (km)\n" + lettered)
    in_metres = CRATERS.eval("diameter_km = 1000 * diameter_km")
    in_metres.to_csv(folder / "metres_as_km.csv", index=False)

    columns = [CRATERS[name].to_numpy() for name in CRATERS]
    pyogrio.raw.write(folder / "table.xlsx", None, columns, list(CRATERS))


def crater_table(rows):
    return ["crater = {diam, fraction, lon, lat", *(" ".join(map(str, row)) for row in rows)]


def write_count(path, unit, rows, *more_lines, radius_km=MOON_KM):
    corners = shapely.box(unit.west, unit.south, unit.east, unit.north).exterior.coords
    lines = [
        f"a-axis radius = {radius_km} <km>",
        "unit_boundary = {vertex, sub_area, tag, lon, lat",
        *(f"{number} 1 ext {lon} {lat}" for number, (lon, lat) in enumerate(corners, 1)),
        "}",
        f"Total_area = {unit.area_km2(radius_km):.4f} <km^2>",
        *more_lines,
        *crater_table(rows),
    ]
    path.write_text("\n".join(lines) + "\n}\n")


def write_counts(folder):
    bare_rows = f"a_axis_radius = {MOON_KM} <km>\narea = 3470\n" + rows("{diameter_km} {lon} {lat}")
    (folder / "circlecraters.diam").write_text(bare_rows)
    sizes = "area = 3470\ncrater = {diameter,fraction\n" + rows("{diameter_km} 1") + "}\n"
    (folder / "no_positions.diam").write_text(sizes)
    counted = [(diameter_km, 1, lon, lat) for lon, lat, diameter_km in CRATERS.to_numpy()]
    write_count(folder / "unit.scc", Region(-17, -16, -41, -40), counted[:1])
    write_count(folder / "mars_unit.scc", GROUND, counted, radius_km=MARS_KM)


def write_gis_files(folder):
    def write(name, shapes, kind, crs, **fields):
        columns = [column.to_numpy() for column in (CRATERS.diameter_km, *fields.values())]
        names, shapes = ["Diam_km", *fields], shapely.to_wkb(shapes)
        pyogrio.raw.write(folder / name, shapes, columns, names, geometry_type=kind, crs=crs)

    def rims(radius_km):
        bearings = np.linspace(0, 2 * np.pi, 64, endpoint=False)
        return [
            shapely.Polygon(np.c_[travel(lon, lat, bearings, diameter_km / 2 / radius_km)])
            for lon, lat, diameter_km in CRATERS.to_numpy()
        ]

    lon, lat = CRATERS.lon, CRATERS.lat
    write("count_CRATER.shp", rims(MOON_KM), "Polygon", MOON, x_coord=lon, y_coord=lat)
    write("rims_only.gpkg", rims(MOON_KM), "Polygon", MOON)
    write("mars_CRATER.shp", rims(MARS_KM), "Polygon", MARS, lon=lon, lat=lat)
    write("points_z.shp", shapely.points(lon, lat, -1500), "Point Z", MOON)
