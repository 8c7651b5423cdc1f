"""One patch of the Moon, written in each form that users bring."""

import numpy as np
import rasterio
import rasterio.shutil
from affine import Affine
from helpers import MOON, MOON_KM, write_raster
from PIL import Image
from rasterio.transform import from_bounds
from rasterio.warp import Resampling, calculate_default_transform, reproject

EDGES = WEST, EAST, SOUTH, NORTH = -14, -6, -54, -47
M_PER_DEG = np.radians(1000 * MOON_KM)
PLAIN = dict(bounds=EDGES, body="moon")


def real_heights(data, edges):
    west, east, south, north = edges
    with rasterio.open(data("moon_gld100_64ppd.tif")) as raster:
        return 8 * raster.read(1, window=raster.window(west, south, east, north))


def converted(driver, suffix, **options):
    def write(path, heights):
        grid = Affine.scale(M_PER_DEG) @ Affine(1 / 64, 0, WEST, 0, -1 / 64, NORTH)
        source = write_raster(path / "source.tif", heights, crs="IAU_2015:30110", transform=grid)
        rasterio.shutil.copy(source, path / f"dem.{suffix}", driver=driver, **options)
        return path / f"dem.{suffix}"

    return write


def pds(suffix, kilometres=False):
    """A detached label in the manner of LOLA's: 0 to 360° E, heights as radii."""

    def write(path, heights):
        values = (heights / 1000).astype("<f4") if kilometres else (heights * 2).astype("<i2")
        values.tofile(path / "dem.img")
        image = {
            "LINES": len(values),
            "LINE_SAMPLES": values.shape[1],
            "SAMPLE_TYPE": "PC_REAL" if kilometres else "LSB_INTEGER",
            "SAMPLE_BITS": 8 * values.itemsize,
            "UNIT": "KILOMETER" if kilometres else "METER",
            "SCALING_FACTOR": 1 if kilometres else 0.5,
            "OFFSET": 1737.4 if kilometres else 1737400,
        }
        projection = {
            "MAP_PROJECTION_TYPE": '"SIMPLE CYLINDRICAL"',
            **{f"{axis}_AXIS_RADIUS": "1737.4 <km>" for axis in "ABC"},
            "POSITIVE_LONGITUDE_DIRECTION": '"EAST"',
            "CENTER_LATITUDE": "0. <deg>",
            "CENTER_LONGITUDE": "180. <deg>",
            "MAP_SCALE": f"{M_PER_DEG / 64e3:.9f} <km/pix>",
            "LINE_PROJECTION_OFFSET": NORTH * 64 - 0.5,
            "SAMPLE_PROJECTION_OFFSET": (180 - WEST % 360) * 64 - 0.5,
        }
        lines = ['PDS_VERSION_ID = "PDS3"', "TARGET_NAME = MOON", '^IMAGE = "dem.img"']
        lines += ["RECORD_TYPE = FIXED_LENGTH", f"RECORD_BYTES = {values[0].nbytes}"]
        for name, keys in (("IMAGE", image), ("IMAGE_MAP_PROJECTION", projection)):
            lines += [
                f"OBJECT = {name}",
                *(f" {k} = {v}" for k, v in keys.items()),
                f"END_OBJECT = {name}",
            ]
        (path / "dem.lbl").write_text("\r\n".join([*lines, "END", ""]))
        return path / f"dem.{suffix}"

    return write


def mosaic(path, heights):
    sources = ""
    for number, half in enumerate(np.hsplit(heights, 2)):
        write_raster(
            path / f"{number}.tif", half, (WEST + 4 * number, WEST + 4 * number + 4, SOUTH, NORTH)
        )
        size = f'yOff="0" xSize="256" ySize="{len(half)}"/>'
        sources += (
            f'<SimpleSource><SourceFilename relativeToVRT="1">{number}.tif</SourceFilename>'
            f'<SrcRect xOff="0" {size}<DstRect xOff="{256 * number}" {size}</SimpleSource>'
        )
    (path / "dem.vrt").write_text(
        f'<VRTDataset rasterXSize="512" rasterYSize="{len(heights)}"><SRS>{MOON}</SRS>'
        f"<GeoTransform>{WEST}, 0.015625, 0, {NORTH}, 0, -0.015625</GeoTransform>"
        f'<VRTRasterBand dataType="Int16" band="1">{sources}</VRTRasterBand></VRTDataset>'
    )
    return path / "dem.vrt"


def stereographic(path, heights):
    crs, (rows, columns) = "IAU_2015:30135", heights.shape
    box = WEST, SOUTH, EAST, NORTH
    transform, width, height = calculate_default_transform(
        MOON, crs, columns, rows, *box, resolution=535
    )
    warped = np.full((height, width), np.nan, "float32")
    source = dict(src_transform=from_bounds(*box, columns, rows), src_crs=MOON)
    target = dict(dst_transform=transform, dst_crs=crs, dst_nodata=np.nan)
    reproject(heights.astype("float32"), warped, **source, **target, resampling=Resampling.lanczos)
    return write_raster(path / "dem.tif", warped, crs=crs, transform=transform)


def picture(heights, dtype):
    return np.rint((heights - heights.min()) / np.ptp(heights) * np.iinfo(dtype).max).astype(dtype)


def png(dtype):
    def write(path, heights):
        Image.fromarray(picture(heights, dtype)).save(path / "dem.png")
        return path / "dem.png"

    return write


def tiff(change=lambda heights: heights, edges=EDGES, **options):
    return lambda path, heights: write_raster(path / "dem.tif", change(heights), edges, **options)


def bordered(fill, dtype, **options):
    def pad(heights):
        return np.pad(heights.astype(dtype), 64, constant_values=fill)

    return tiff(pad, (WEST - 1, EAST + 1, SOUTH - 1, NORTH + 1), **options)


FORMS = {
    "cog": converted("COG", "tif"),
    "isis": converted("ISIS3", "cub"),
    "jpeg2000": converted("JP2OpenJPEG", "jp2", reversible=True, quality=100),
    "pds label": pds("lbl"),
    "pds image in km": pds("img", kilometres=True),
    "mosaic": mosaic,
    "metres about 180": tiff(
        edges=tuple(M_PER_DEG * np.add(EDGES, [180, 180, 0, 0])), crs="IAU_2015:30115"
    ),
    "0 to 360": tiff(edges=(WEST + 360, EAST + 360, SOUTH, NORTH)),
    "south up": tiff(np.flipud, (WEST, EAST, NORTH, SOUTH)),
    "scale and offset": tiff(lambda h: (h // 4 + 5000).astype("uint16"), scale=4, offset=-20000),
    "radii in km": tiff(lambda h: h / 1000 + MOON_KM, unit="km"),
    "no-data value": bordered(-32768, "int16", nodata=-32768),
    "nan": bordered(np.nan, "float32"),
    "undeclared lowest float": bordered(-3.4028227e38, "float32"),
    "stereographic": stereographic,
    "png 16": png("uint16"),
    "png 8": png("uint8"),
}
