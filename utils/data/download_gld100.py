"""Rebuild the DEMs behind the project's figures from public PNG tiles of LROC WAC GLD100."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine
from PIL import Image

from ..errors import InputError
from ..geometry import Array
from ..notes import progress
from ..runs.files import atomic
from .download_github import address
from .download_transfer import Remote

_TILE_PX = 256


@dataclass(frozen=True)
class Mosaic:
    name: str
    repository: str
    tile_path: str  # in the repository, with {x} and {y} for a tile's column and row
    columns: tuple[int, ...]  # from west to east
    rows: tuple[int, ...]  # from north to south
    kept_rows_px: range  # of the joined tiles
    west: float
    north: float
    px_per_deg: int
    metres_per_unit: int
    heights_sha256: str  # this checks all the tiles at once

    def tile(self, x: int, y: int) -> Remote:
        return Remote(address(self.repository, self.tile_path.format(x=x, y=y)))

    @property
    def tiles(self) -> tuple[Remote, ...]:
        return tuple(self.tile(x, y) for y in self.rows for x in self.columns)

    def assemble(self, sources: Path, data: Path) -> None:
        """Join the tiles in `sources` into a GeoTIFF, if they give the expected heights."""
        joined = np.empty((len(self.rows) * _TILE_PX, len(self.columns) * _TILE_PX), "<i2")
        for number, y in enumerate(progress(self.rows, "joining", "row")):
            row_m = np.hstack([_read_tile_m(sources / self.tile(x, y).name) for x in self.columns])
            top = number * _TILE_PX
            joined[top : top + _TILE_PX] = np.rint(row_m / self.metres_per_unit)
        heights = joined[self.kept_rows_px.start : self.kept_rows_px.stop]
        if hashlib.sha256(heights.data).hexdigest() != self.heights_sha256:
            raise InputError(
                f"The tiles in {sources} do not give the expected heights: remove that folder, "
                "then run this again."
            )
        self._write(heights, data / self.name)

    def _write(self, heights: Array, path: Path) -> None:
        step_deg = 1 / self.px_per_deg
        profile = dict(
            driver="GTiff",
            height=heights.shape[0],
            width=heights.shape[1],
            count=1,
            dtype="int16",
            nodata=-32768,
            crs="IAU_2015:30100",
            transform=Affine(step_deg, 0, self.west, 0, -step_deg, self.north),
            tiled=True,
            compress="zstd",
            predictor=2,
        )
        with atomic(path) as scratch, rasterio.open(scratch, "w", **profile) as raster:
            raster.scales, raster.units = [self.metres_per_unit], ["m"]
            for _, window in raster.block_windows():
                raster.write(heights[window.toslices()], 1, window=window)


def _read_tile_m(path: Path) -> Array:
    try:
        with Image.open(path) as image:
            colours = np.asarray(image.convert("RGB"), np.int32).reshape(_TILE_PX, _TILE_PX, 3)
    except (OSError, ValueError):
        raise InputError(f"{path} is damaged: remove it, then run this again.") from None
    red, green = colours[..., 0], colours[..., 1]
    return red + 256 * green - 10_000


# These tiles span 4°, and are counted east from 0° E and south from 90° N.
GLOBAL = Mosaic(
    name="moon_gld100_64ppd.tif",
    repository="jaanga/moon",
    tile_path="heightmaps/64p/{x}/64p-{x}-{y}.png",
    columns=(*range(45, 90), *range(45)),
    rows=tuple(range(7, 38)),
    kept_rows_px=range(129, 7809),  # 60° N lies 128 px into the first row, which sits 1 px low
    west=-180,
    north=60,
    px_per_deg=64,
    metres_per_unit=8,
    heights_sha256="42bba7456987dbaa277f86728118e80719caef5e6b239c8aa59f6f4ba366b911",
)

# These span 1°, and are named for their south-west corners.
TYCHO = Mosaic(
    name="moon_gld100_256ppd_tycho.tif",
    repository="jaanga/moon-heightmaps-256p-sw",
    tile_path="{x}/256p{x}{y}.png",
    columns=tuple(range(-18, -4)),
    rows=tuple(range(-39, -49, -1)),
    kept_rows_px=range(2560),
    west=-18,
    north=-38,
    px_per_deg=256,
    metres_per_unit=2,
    heights_sha256="bbe251433b4eafd8bf7d9537ba78d84187bef7297380bd84cf5973a27ef2b277",
)
