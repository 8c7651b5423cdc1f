"""The surveys behind the accuracy figures. Each keeps its cache, so a second run is quick."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyproj
import rasterio
from scipy.ndimage import gaussian_filter, zoom

from utils import find_craters
from utils.data.catalogue import within
from utils.data.catalogue_reading import read_catalogue, read_catalogues
from utils.data.dem_synthetic import write_lunar_raster
from utils.geometry import Array, Region
from utils.runs.settings import DEFAULT_DEM, LUNAR_CATALOGUES, Data, locate

SERENITATIS = Region(11, 25, 19, 33)
PLAIN = Region(0, 12, -6, 6)


class Surveys(Data):
    out: Path = Path("outputs/accuracy")
    """folder for the surveys and the plots"""
    third: Literal["validation", "test"] = "test"
    """where to score"""
    model: Path | None = None
    """by default the shipped one"""
    workers: int = 1
    """local processes"""

    @property
    def region(self) -> Region:
        return Region(-60, 60, -60, 60) if self.third == "validation" else Region(60, 180, -60, 60)

    def locate(self, name: Path) -> Path:
        return locate(name, self.data)

    def listed(self, region: Region, name: str | None = None) -> pd.DataFrame:
        """Return the craters of one catalogue, or else Head's and Povilaitis's."""
        if name:
            return within(read_catalogue(self.locate(Path(name))), [region])
        return within(read_catalogues(map(self.locate, LUNAR_CATALOGUES)), [region])

    def survey(self, name: str, dem: Path, region: Region | None, **options: Any) -> pd.DataFrame:
        options |= dict(model=self.model, workers=self.workers, formats=[], overwrite=True)
        edges = region.edges if region else None
        return find_craters(self.locate(dem), region=edges, out=self.out / name, **options)

    def moon(self, **options: Any) -> pd.DataFrame:
        return self.survey(self.third, DEFAULT_DEM, self.region, **options)

    def altered(
        self, name: str, region: Region, alter: Callable[[Array], Array], **options: Any
    ) -> pd.DataFrame:
        """Survey a part of the Moon whose heights have been changed."""
        path = self.out / f"{name}.tif"
        if not path.exists():
            with rasterio.open(self.locate(DEFAULT_DEM)) as raster:
                window = raster.window(region.west, region.south, region.east, region.north)
                heights_m = raster.read(1, window=window) * np.float32(raster.scales[0])
            write_lunar_raster(path, region, alter(heights_m))
        return self.survey(name, path.resolve(), region, **options)

    def averaged(self, **options: Any) -> pd.DataFrame:
        return self.altered(f"{self.third}_averaged", self.region, _average, **options)

    def enlarged(self, **options: Any) -> pd.DataFrame:
        def enlarge(heights: Array) -> Array:
            return zoom(_average(heights), 3, mode="nearest", grid_mode=True)

        return self.altered(f"{self.third}_enlarged", self.region, enlarge, **options)

    def plain(self, smoothing_px: int) -> pd.DataFrame:
        """Survey smooth random relief, rounded to about ten levels."""

        def terraces(heights: Array) -> Array:
            noise = np.random.default_rng(smoothing_px).standard_normal(heights.shape)
            relief = gaussian_filter(noise, smoothing_px)
            return 83 * np.rint(1.5 * relief / relief.std())

        return self.altered(f"plain_{smoothing_px}", PLAIN, terraces)


def on_site(craters: pd.DataFrame, dem: Path) -> pd.DataFrame:
    """Return the craters that lie wholly on a polar DEM."""
    with rasterio.open(dem) as raster:
        x, y = pyproj.Proj(raster.crs)(craters.lon, craters.lat)
        left, bottom, right, top = raster.bounds
    margin_m = np.minimum.reduce([x - left, right - x, y - bottom, top - y])
    return craters[margin_m > 500 * craters.diameter_km]


def _average(heights: Array) -> Array:
    return heights.reshape(len(heights) // 4, 4, -1, 4).mean(axis=(1, 3))
