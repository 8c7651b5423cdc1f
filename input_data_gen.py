"""The steps of stage 1: a DEM and catalogues to images and ring targets (paper, section 2.1)."""

import shutil
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

from utils._errors import InputError
from utils.catalogue._reading import read_catalogues
from utils.catalogue._table import within
from utils.geometry._sphere import Array, Region
from utils.reports._pictures import contact_sheet
from utils.settings._stages import Generation
from utils.storage._files import fingerprint
from utils.storage._runs import Part, batches, claim_folder, compute_parts
from utils.terrain._dem import Dem, open_dem
from utils.views._crops import random_box, random_side_km, random_square
from utils.views._image_set import image_set_path, pack, write_image_set
from utils.views._opening import open_image_set
from utils.views._samples import Sample, make_sample

__all__ = ["Generation", "generate"]

_IMAGES_IN_A_PART = 200
_MAX_EMPTY_CROPS = 200


def generate(settings: Generation) -> dict[str, Path]:
    """Write an image set and a contact sheet for each split. Return the sets' paths."""
    with open_dem(settings._locate(settings.dem), **settings._dem_options()) as dem:
        catalogue_paths = settings._catalogue_paths(dem.radius_km)
        craters = read_catalogues(catalogue_paths, settings.columns)
        regions = {
            split: _usable_region(dem, craters, split, settings) for split in settings._counts()
        }
        sources = [dem.fingerprint, fingerprint(*catalogue_paths)]
        recipe = {"stage": "images", **settings._record(), "source_files": sources}
        products = [
            f"{split}_{name}"
            for split in ("train", "validation", "test")
            for name in ("images.hdf5", "sheet.png", "parts")
        ]
        claim_folder(settings.out, recipe, products, overwrite=settings.overwrite)
        dem = dem.cached_in(settings._dem_cache(), list(regions.values()))
        return {
            split: _make_set(dem, craters, split, region, settings)
            for split, region in regions.items()
        }


def _usable_region(dem: Dem, craters: pd.DataFrame, split: str, settings: Generation) -> Region:
    """Return the part of a split's region that the DEM covers, if crops can be cut from it."""
    overlaps = settings._region(split).overlaps(dem.extent)
    if len(overlaps) != 1:
        raise InputError(
            f"{dem.path} covers {dem.extent}, which {'splits' if overlaps else 'misses'} "
            f"{split}_region: move the region inside it, or set --{split}-images 0."
        )
    region = overlaps[0]
    # Beyond a radian, an orthographic image is too distorted to use.
    room_km = min(np.radians(min(region.width_deg, region.height_deg)), 1.05) * dem.radius_km
    if settings.max_crop_km > room_km:
        raise InputError(
            f"Setting max_crop_km is {settings.max_crop_km:g}, but {split}_region has room for "
            f"{int(room_km)} km on this DEM: lower it."
        )
    if split == "train" and len(craters) and within(craters, [region]).empty:
        raise InputError(
            f"The catalogues hold no crater in train_region ({region}): check that they are "
            "for this DEM, or move the region."
        )
    return region


def _make_set(
    dem: Dem, craters: pd.DataFrame, split: str, region: Region, settings: Generation
) -> Path:
    path, parts = image_set_path(settings.out, split), settings.out / f"{split}_parts"
    count = settings._counts()[split]
    craters = within(craters, [region])
    rows = craters.to_numpy(float)

    def make_part(indices: range) -> Part:
        # Each image has its own stream, so it does not depend on those made before it.
        seeds = ([settings.seed, zlib.crc32(split.encode()), index] for index in indices)
        return pack(
            [_random_sample(dem, rows, region, np.random.default_rng(s), settings) for s in seeds]
        )

    if not path.exists():
        jobs = batches(count, _IMAGES_IN_A_PART)
        write_image_set(
            path,
            compute_parts(make_part, jobs, parts, f"{split} images", settings._workers()),
            shape=(count, settings.image_px, settings.image_px),
            bits=settings.bits,
            region=region,
            radius_km=dem.radius_km,
            catalogue=craters,
            settings=settings._record(),
        )
    shutil.rmtree(parts, ignore_errors=True)
    with open_image_set(path) as images:
        contact_sheet(images, settings.out / f"{split}_sheet.png")
    print(f"{path}: {count:,} images of {region}, which holds {len(craters):,} known craters")
    return path


def _random_sample(
    dem: Dem, craters: Array, region: Region, rng: np.random.Generator, settings: Generation
) -> Sample:
    """Crop at random, until a crop has some terrain in it."""
    random_view = random_box if settings.crop == "box" else random_square
    for _ in range(_MAX_EMPTY_CROPS):
        side_km = random_side_km(
            rng, settings.min_crop_km, settings.max_crop_km, settings.small_crop_bias
        )
        view = random_view(rng, region, side_km, settings.image_px, dem.radius_km)
        sample = make_sample(
            dem, view, craters, bits=settings.bits, min_ring_px=settings.min_ring_px
        )
        if sample.image.any():
            return sample
    raise InputError(f"{dem.path} has almost no data in {region}: choose another region.")
