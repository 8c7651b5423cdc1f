"""The images that a network for photographs learns from: real, rendered, and both at once."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from ..catalogue import read_catalogue
from ..centres.targets import encode_craters
from ..geometry import Array, Region
from ..settings import DEFAULT_DEM, locate
from ..terrain import open_dem
from .camera import degrade
from .crops import random_crop
from .picture import Picture
from .rendering import LabelledDem, made_up_picture, with_made_up_relief

IMAGE_PX = 128
_RELIEF_SHARE = 0.2  # of the real images, that are given made-up hills and craters
# The two bands of the training third that Wang and Wu's catalogue covers from end to end.
_MOON_REGIONS = [Region(-180, -60, 30, 60), Region(-180, -60, -60, -30)]
_MOON_COMPLETE_KM = 3


@dataclass(frozen=True)
class Mixture:
    """Where training images come from. The shares need not add up to 1."""

    folders: Sequence[Sequence[Picture]]
    folder_shares: Sequence[float]
    made_up_share: float = 0
    dem: LabelledDem | None = None
    dem_share: float = 0

    def draw(self, rng: Generator) -> Picture:
        """Return a new image, as some camera might have taken it."""
        shares = np.array([*self.folder_shares, self.made_up_share, self.dem_share])
        source = rng.choice(len(shares), p=shares / shares.sum())
        if source < len(self.folders):
            picture = _real_picture(rng, self.folders[source])
        elif source == len(self.folders):
            picture = made_up_picture(rng, IMAGE_PX)
        else:
            assert self.dem
            picture = self.dem.picture(rng, IMAGE_PX)
        return replace(picture, brightness=degrade(rng, picture.brightness))


def target_of(picture: Picture) -> Array:
    known = np.isfinite(picture.brightness)
    return encode_craters(picture.circles, picture.sure, known, picture.least_radius_px)


def _real_picture(rng: Generator, pictures: Sequence[Picture]) -> Picture:
    picture = pictures[int(rng.integers(len(pictures)))]
    crop, sun_azimuth_rad = random_crop(rng, picture, IMAGE_PX)
    if sun_azimuth_rad is not None and rng.random() < _RELIEF_SHARE:
        return with_made_up_relief(rng, crop, sun_azimuth_rad)
    return crop


@contextmanager
def labelled_moon(data: Path) -> Iterator[LabelledDem]:
    """Open GLD100 with Wang and Wu's craters, from the data folder."""
    craters = read_catalogue(locate(Path("WangWuTraining.csv"), data))
    with (
        open_dem(locate(DEFAULT_DEM, data)) as dem,
        tempfile.TemporaryDirectory(prefix="rimfinder-") as scratch,
    ):
        cached = dem.cached_in(Path(scratch), _MOON_REGIONS)
        yield LabelledDem(cached, craters, _MOON_REGIONS, _MOON_COMPLETE_KM)
