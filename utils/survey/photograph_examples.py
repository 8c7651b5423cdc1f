"""The images that a network for photographs learns from: real, rendered, and both at once."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy.ndimage import gaussian_filter

from ..data.catalogue_reading import read_catalogue
from ..data.dem_opening import open_dem
from ..geometry import Array, Region
from ..network.kinds import SUNLIT, Kind
from ..network.slopes import marked_as_turned
from ..runs.settings import DEFAULT_DEM, locate
from .centres_targets import encode_craters
from .dem_decoys import log_uniform, mean_step
from .photograph_picture import Picture
from .photograph_rendering import LabelledDem, made_up_picture, with_made_up_relief

IMAGE_PX = 128
_UNKNOWN_SUN_SHARE = 0.22  # of the images, so that the network can also find the sun
_SUN_ERROR_RAD = 0.2
_LEAST_AGREEMENT = 0.35  # of the dark sides of craters under a low sun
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

    def draw(self, rng: Generator, sun_rad: float) -> Picture:
        """Return a new image with the sun at this azimuth, as some camera might have taken it."""
        shares = np.array([*self.folder_shares, self.made_up_share, self.dem_share])
        source = rng.choice(len(shares), p=shares / shares.sum())
        if source < len(self.folders):
            picture = _real_picture(rng, self.folders[source], sun_rad)
        elif source == len(self.folders):
            picture = made_up_picture(rng, IMAGE_PX, sun_rad)
        else:
            assert self.dem
            picture = self.dem.picture(rng, IMAGE_PX, sun_rad)
        return replace(picture, brightness=degrade(rng, picture.brightness))


def example(rng: Generator, mixture: Mixture, kind: Kind) -> tuple[Array, Array]:
    """Return an input and its target. sun.py explains the two ways to show an image."""
    if kind is SUNLIT and rng.random() > _UNKNOWN_SUN_SHARE:
        sun_rad = rng.uniform(-np.pi / 4, np.pi / 4) + rng.normal(0, _SUN_ERROR_RAD)
        picture = mixture.draw(rng, sun_rad)
        inputs = marked_as_turned(kind.network_input(picture.brightness))
    else:
        # With no sun only shape tells a hill from a crater, so show more made-up hills.
        hilly = replace(mixture, made_up_share=3 * mixture.made_up_share)
        picture = hilly.draw(rng, rng.uniform(0, 2 * np.pi))
        inputs = kind.network_input(picture.brightness)
    known = np.isfinite(picture.brightness)
    return inputs, encode_craters(picture.circles, picture.sure, known, picture.least_radius_px)


def _real_picture(rng: Generator, pictures: Sequence[Picture], sun_rad: float) -> Picture:
    picture = pictures[int(rng.integers(len(pictures)))]
    crop = random_crop(rng, picture, IMAGE_PX, sun_rad)
    shows_its_sun = picture.sure.any() and abs(picture.sides.mean()) > _LEAST_AGREEMENT
    if shows_its_sun and rng.random() < _RELIEF_SHARE:
        return with_made_up_relief(rng, crop, sun_rad)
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


# Cut a training image from a labelled picture, at any angle and scale.

# At these zooms a crater's radius is one that the network answers for.
_SEEN_PX = (3.5, 18)
_MOST_ZOOM = 1.5


def random_crop(rng: Generator, picture: Picture, size_px: int, sun_rad: float) -> Picture:
    """Return a square of the picture, turned so that the sun has this azimuth."""
    height, width = picture.brightness.shape
    least_zoom = min(0.8 * size_px / min(height, width), 1)
    craters = picture.circles[picture.sure]
    if len(craters) and rng.random() < 0.6:
        # Large craters are rare, so they are chosen more often than their share.
        x, y, radius_px = rng.choice(craters, p=craters[:, 2] / craters[:, 2].sum())
        zoom = np.clip(log_uniform(rng, *_SEEN_PX) / radius_px, least_zoom, _MOST_ZOOM)
        middle = complex(x, y) + complex(*rng.uniform(-0.4, 0.4, 2)) * size_px / zoom
    else:
        zoom = np.clip(log_uniform(rng, 2, 10) / picture.least_radius_px, least_zoom, _MOST_ZOOM)
        zoom = max(zoom * rng.choice([1, 1, 0.5]), least_zoom)
        middle = complex(rng.uniform(0, width), rng.uniform(0, height))
    inset_px = min(0.4 * size_px / zoom, width / 2, height / 2)
    middle = complex(
        np.clip(middle.real, inset_px, width - inset_px),
        np.clip(middle.imag, inset_px, height - inset_px),
    )
    is_mirrored = rng.random() < 0.5
    unmirrored_sun_rad = -sun_rad if is_mirrored else sun_rad
    turn = zoom * np.exp(1j * (unmirrored_sun_rad - picture.sun_rad_at(middle)))
    brightness = _resample(picture.labelled_brightness, middle, turn, size_px)
    centres = (picture.circles[:, 0] + 1j * picture.circles[:, 1] - middle) * turn
    if is_mirrored:
        brightness, centres = brightness[::-1], centres.conj()
    circles = np.column_stack(
        [centres.real + size_px / 2, centres.imag + size_px / 2, zoom * picture.circles[:, 2]]
    )
    near = np.maximum(np.abs(centres.real), np.abs(centres.imag)) < size_px / 2 + circles[:, 2]
    return Picture(brightness, circles[near], picture.sure[near], zoom * picture.least_radius_px)


def _resample(brightness: Array, middle: complex, turn: complex, size_px: int) -> Array:
    """Return the square in which a point p of the picture lies (p - middle) * turn from the middle.

    As in a survey, pixels are first averaged by powers of two, and then interpolated.
    """
    factor = 2 ** int(np.log2(max(1 / abs(turn) / 0.8, 1)))
    reach_px = 0.75 * size_px / abs(turn) + 3 * factor
    left, top = int(max(middle.real - reach_px, 0)), int(max(middle.imag - reach_px, 0))
    window = brightness[top : int(middle.imag + reach_px), left : int(middle.real + reach_px)]
    image = Image.fromarray(window.astype(np.float32)).reduce(factor)
    step = 1 / turn / factor
    corner = (middle - complex(left, top)) / factor - step * complex(size_px, size_px) / 2
    matrix = (step.real, -step.imag, corner.real, step.imag, step.real, corner.imag)
    how = Image.Transform.AFFINE, matrix, Image.Resampling.BICUBIC
    return np.asarray(image.transform((size_px, size_px), *how, fillcolor=np.nan))


# What cameras, stretches and mosaics do to a picture, at random.


def degrade(rng: Generator, brightness: Array) -> Array:
    """Return the picture as another camera, or another hand, might have left it."""
    known = np.isfinite(brightness)
    if not known.any():
        return brightness
    low, high = np.nanmin(brightness), np.nanmax(brightness)
    picture = (np.where(known, brightness, np.nanmean(brightness)) - low) / max(high - low, 1e-9)
    if rng.random() < 0.5:
        picture = (picture + 0.1) ** log_uniform(rng, 0.5, 2)
    if rng.random() < 0.25:
        picture = gaussian_filter(picture, rng.uniform(0.4, 1.2))
    step = mean_step(picture)
    if rng.random() < 0.3:
        noise = gaussian_filter(rng.standard_normal(picture.shape), rng.uniform(0, 0.8))
        picture = picture + noise / noise.std() * step * log_uniform(rng, 0.2, 2)
    if rng.random() < 0.1:  # the stripes of a line scanner
        lines = _distances_px(rng, len(picture)).astype(int)
        picture = picture + rng.standard_normal(4 * len(picture))[lines] * step * rng.random()
    if rng.random() < 0.1:  # a seam between two frames
        beyond = _distances_px(rng, len(picture)) > 0
        other = (picture - picture.mean()) * log_uniform(rng, 0.6, 1.6) + picture.mean()
        picture = np.where(beyond, other + rng.normal(0, 2) * picture.std(), picture)
    if rng.random() < 0.15:  # a hard stretch
        picture = np.clip(
            picture, *np.quantile(picture, [0.05 * rng.random(), 1 - 0.03 * rng.random()])
        )
    if rng.random() < 0.1 and step:  # few grey levels
        picture = np.rint(picture / (step * rng.uniform(0.5, 2)))
    return np.where(known, picture, np.nan).astype(np.float32)


def _distances_px(rng: Generator, size_px: int) -> Array:
    """Return each pixel's distance beyond a random line, which is negative before it."""
    y, x = np.ogrid[:size_px, :size_px]
    x0, y0 = rng.uniform(0, size_px, 2)
    angle_rad = rng.uniform(0, 2 * np.pi)
    return (x - x0) * np.cos(angle_rad) + (y - y0) * np.sin(angle_rad)
