"""What stage 1 cuts its images from: the rasters, the known craters, and the ground to use."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data.catalogue import within
from ..data.catalogue_reading import read_known
from ..data.dem import Dem
from ..data.photograph import open_photograph
from ..data.raster_files import open_raster
from ..errors import InputError
from ..geometry import Region, check_body
from ..notes import note
from ..runs.settings import locate, locate_known
from ..runs.stage_settings import GenerationSettings

# A bare strip along a region's edge is no accident if it is this wide, and lacks so many craters.
_BARE_SHARE, _BARE_CRATERS = 0.1, 20
_TRIED_CRATERS = (20, 100)  # the fewest that tell anything, and the most that are needed
_TRIED_DIAMETERS_PX = (8, 200)
_LEAST_HOLLOW_SHARE = 0.7  # circles at random places give a half


class Labels(NamedTuple):
    """The craters of an image set. Only train_on_dems.py has any but the known ones."""

    known: pd.DataFrame  # these get rings
    worn: pd.DataFrame  # only a complete catalogue lists these
    disputed: pd.DataFrame  # these are neither taught nor punished

    def within(self, region: Region) -> "Labels":
        return Labels(*(within(table, [region]) for table in self))

    def __str__(self) -> str:
        worn = f" and {len(self.worn):,} worn ones" if len(self.worn) else ""
        return f"{len(self.known):,} known craters{worn}"


def known_labels(settings: GenerationSettings, radius_km: float) -> tuple[Labels, list[Path]]:
    """Return the craters of the catalogues, and their files."""
    paths = locate_known(settings.catalogues, settings.data, radius_km)
    known = read_known(paths, settings.columns, radius_km)
    return Labels(known, known[:0], known[:0]), paths


@contextmanager
def open_beside(name: Path, dem: Dem, settings: GenerationSettings) -> Iterator[Dem]:
    """Open one of `more_rasters`. If it has no georeference, it shares the DEM's `bounds`."""
    path = locate(name, settings.data)
    with open_raster(path) as file:
        is_placed = not file.transform.is_identity
    if not (is_placed or settings.bounds):
        raise InputError(f"{path} has no georeference: give it one, as with gdal_translate.")
    bounds = None if is_placed else dem.extent
    radius_km = dem.radius_km if settings.body or settings.radius_km else None
    with open_photograph(path, bounds=bounds, radius_km=radius_km) as raster:
        check_body(path, raster.radius_km, dem.radius_km, "leave it out")
        if not any(region.overlaps(raster.extent) for region in settings.regions.values()):
            raise InputError(f"{path} covers {raster.extent}, which is in no region: leave it out.")
        yield raster


def usable_regions(
    dem: Dem, known: pd.DataFrame, settings: GenerationSettings
) -> dict[str, Region]:
    """Return the part of each split's region that the DEM covers, if crops can be cut from it."""
    regions = {}
    for split, whole in settings.regions.items():
        if len(overlaps := whole.overlaps(dem.extent)) != 1:
            raise InputError(
                f"{dem.path} covers {dem.extent}, which {'splits' if overlaps else 'misses'} "
                f"{split}_region: move the region inside it, or set --{split}-images 0."
            )
        region = regions[split] = overlaps[0]
        # Beyond a radian, an orthographic image is too distorted to use.
        room_km = min(np.radians(min(region.width_deg, region.height_deg)), 1.05) * dem.radius_km
        if settings.max_crop_km > room_km:
            raise InputError(
                f"Setting max_crop_km is {settings.max_crop_km:g}, but {split}_region has room for "
                f"{int(room_km)} km on this DEM: lower it."
            )
        if split == "train" and len(known) and within(known, [region]).empty:
            raise InputError(
                f"The catalogues hold no crater in train_region ({region}): check that they are "
                "for this DEM, or move the region."
            )
    return regions


def warn_of_bare_ground(split: str, region: Region, known: pd.DataFrame) -> None:
    """`known` has all the craters. Beyond them, images would teach that craters are no craters."""
    inside = within(known, [region])
    if inside.empty:
        if len(known):
            note(f"Warning: the catalogues hold no crater in {split}_region, so it has no rings.")
        return
    east_deg = (inside.lon - region.west) % 360
    west, east = region.west + east_deg.min(), region.west + east_deg.max()
    covered = Region(west, east, inside.lat.min(), inside.lat.max())
    bare_share = 1 - covered.area_km2(1) / region.area_km2(1)
    if bare_share > _BARE_SHARE and bare_share * len(inside) > _BARE_CRATERS:
        edges = " ".join(f"{edge:.3g}" for edge in covered.edges)
        note(
            f"Warning: {bare_share:.0%} of {split}_region lies beyond the catalogues' craters, so "
            f"its images have no rings there. If they stop there, give --{split}-region {edges}."
        )


def warn_of_misplaced_craters(dem: Dem, split: str, known: pd.DataFrame) -> None:
    """A crater's floor is lower than its rim, unless the DEM and the catalogue disagree."""
    fewest, most = _TRIED_CRATERS
    sized = known[(known.diameter_km / dem.km_per_px).between(*_TRIED_DIAMETERS_PX)]
    if len(sized) < fewest:
        return
    tried = sized.sample(min(most, len(sized)), random_state=0).iloc[:, :3].to_numpy(float)
    azimuths_rad, radii = np.arange(16) * np.pi / 8, np.linspace(0, 1, 11)
    heights = dem.profiles(tried, azimuths_rad, radii).mean(axis=1)
    depths = heights[:, -1] - heights[:, radii < 0.5].mean(axis=1)
    depths = depths[np.isfinite(depths)]
    if len(depths) >= fewest and (share := np.mean(depths > 0)) < _LEAST_HOLLOW_SHARE:
        note(
            f"Warning: only {share:.0%} of the known craters in {split}_region lie in hollows of "
            f"the DEM, and random circles give 50%. Look at {split}_sheet.png, and check --bounds "
            "(from 0 or from -180?) and whether the catalogues' longitudes run east."
        )
