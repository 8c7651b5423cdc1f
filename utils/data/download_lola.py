"""Turn LOLA's DEMs of sites near the Moon's south pole, published as arrays, into GeoTIFFs."""

import json
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine

from ..runs.files import atomic

SITES = (
    "lola_40m/haworth.tif",
    "lola_40m/malapert_massif.tif",
    "lola_40m/nobile_rim_2.tif",
    "lola_40m/shoemaker.tif",
    "lola_40m/more/cabeus_exterior_wall_1.tif",
    "lola_40m/more/connecting_ridge.tif",
    "lola_40m/more/de_gerlache_kocher_massif.tif",
    "lola_40m/more/leibnitz_beta_plateau_extended.tif",
    "lola_40m/more/malapert_crater_1.tif",
    "lola_40m/more/shoemaker_rim_b.tif",
)


def write_sites(sources: Path, data: Path) -> None:
    for name in SITES:
        folder = sources / Path(name).stem
        heights_m = np.load(folder / "elevation.npy")
        about = json.loads((folder / "elevation_meta.json").read_text(encoding="utf-8"))
        profile = dict(
            driver="GTiff",
            height=heights_m.shape[0],
            width=heights_m.shape[1],
            count=1,
            dtype="float32",
            nodata=np.nan,
            crs="IAU_2015:30135",
            transform=Affine(*about["transform"]),
            compress="deflate",
            predictor=3,
        )
        with atomic(data / name) as scratch, rasterio.open(scratch, "w", **profile) as raster:
            raster.write(heights_m, 1)
