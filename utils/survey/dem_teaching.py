"""A training image, changed by more than the paper's augmentation."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter, uniform_filter

from ..data.dem_synthetic import plant, plant_worn
from ..geometry import Array, known_at
from ..paper import augmentation
from ..paper.image_sets import ImageSet
from ..paper.rings import draw_rings
from ..paper.stage_2 import Augment
from ..runs.model_settings import Teaching
from .centres_targets import depths_of
from .dem_decoys import add_landforms, crater_free_plain, log_uniform, mean_step, random_relief
from .dem_examples import CLASSIC, DISPUTED, REAL, Example, read_example


def make_example(
    images: ImageSet, index: int, rng: Generator, augment: Augment | None, settings: Teaching
) -> Example:
    """With no `augment`, as for validation, the image stays as it is."""
    example = read_example(images, index, settings.complete_above_km)
    return _vary(rng, moved(rng, example, augment), settings) if augment else example


def moved(rng: Generator, example: Example, augment: Augment) -> Example:
    """Apply the paper's augmentation. The unlabelled ground travels as a second channel."""
    pictures = np.dstack([example.rings, ~example.worn_labelled])
    heights, pictures, craters = augment(
        rng, augmentation.Example(example.heights, pictures, example.craters)
    )
    rings, labelled = pictures[..., :1], pictures[..., 1] == 0
    return replace(example, heights=heights, rings=rings, craters=craters, worn_labelled=labelled)


def _vary(rng: Generator, example: Example, settings: Teaching) -> Example:
    if _chance(rng, settings.decoy_share):
        example = _with_decoys(rng, example)
    if _chance(rng, settings.plant_share):
        example = plant_craters(rng, example, settings.diffused_share)
    heights = example.heights
    if _chance(rng, settings.flood_share):
        heights = flood(rng, heights)
    if settings.degrade:
        heights = degrade(rng, heights)
    return replace(example, heights=heights)


def _with_decoys(rng: Generator, example: Example) -> Example:
    """Add hills and valleys to the image, or put a plain with no craters in its place."""
    if rng.random() < 0.4:
        example = Example(
            heights=crater_free_plain(rng, len(example.heights)),
            rings=np.zeros_like(example.rings),
            craters=np.empty((0, 4)),
            worn_labelled=np.ones_like(example.worn_labelled),
            classic_above_px=0,
            worn_above_px=0,
        )
        if rng.random() >= 0.4:
            return example
    return replace(example, heights=add_landforms(rng, example.heights))


def _chance(rng: Generator, share: float) -> bool:
    return share > 0 and rng.random() < share


# Lava, and the flaws of other DEMs, for training images.


def flood(rng: Generator, heights: Array) -> Array:
    """Fill the low ground with lava, through which buried relief still shows faintly."""
    known = np.isfinite(heights)
    if not known.any():
        return heights
    filled = np.where(known, heights, np.nanmean(heights))
    lava = uniform_filter(filled, 61)
    lava = uniform_filter(lava, 61) + rng.uniform(-0.7, 0.7) * np.nanstd(heights - lava)
    showing_share = rng.uniform(0.03, 0.2)
    return np.maximum(heights, lava + showing_share * (heights - lava))


def degrade(rng: Generator, heights: Array) -> Array:
    """Imitate other DEMs, some of the time: steep, blurred, noisy, in coarse levels, or with gaps.

    Heights come and go in steps of the DEM's levels.
    """
    known = np.isfinite(heights)
    step = mean_step(heights)
    if not step:
        return heights
    heights = np.where(known, heights, 0)

    def blurred(values: Array, sigma_px: Array | float) -> Array:
        weight = gaussian_filter(known.astype(np.float32), sigma_px)
        return gaussian_filter(values * known, sigma_px) / np.maximum(weight, 1e-6)

    if rng.random() < 0.25:  # as on the wall of a much larger crater, or on a small body
        heights = heights + random_relief(rng, len(heights), 24, 1) * step * rng.uniform(0.5, 4)
    if rng.random() < 0.3:  # unequal along the axes, as a grid of degrees is near a pole
        heights = blurred(heights, rng.uniform(0.4, 1.6) * rng.uniform(0.7, 1.3, 2))
    if rng.random() < 0.2:
        noise = gaussian_filter(rng.standard_normal(heights.shape), rng.uniform(0.3, 2, 2))
        heights = heights + noise * (rng.uniform(0, 0.6) * step / noise.std())
    coarse_level = step * log_uniform(rng, 0.3, 10) if rng.random() < 0.3 else 0
    if coarse_level > 1:
        heights = blurred(np.rint(heights / coarse_level), rng.uniform(0.2, 0.8))
    elif rng.random() < 0.15:  # a DEM that was resampled hides its step
        heights = heights * 10
    if rng.random() < 0.15:
        known &= ~_random_gaps(rng, len(heights))
    return np.where(known, heights, np.nan)


def _random_gaps(rng: Generator, size_px: int) -> Array:
    """Return a mask of one to three ellipses."""
    gaps = np.zeros((size_px, size_px), bool)
    y, x = np.ogrid[:size_px, :size_px]
    for _ in range(rng.integers(1, 4)):
        centre_x, centre_y = rng.uniform(0, size_px, 2)
        half_width, half_height = np.exp(rng.uniform(0, 3.7, 2))
        gaps |= np.hypot((x - centre_x) / half_width, (y - centre_y) / half_height) <= 1
    return gaps


# Made-up craters in training images. Their labels are exact, which no catalogue's are.


def plant_craters(rng: Generator, example: Example, diffused_share: float) -> Example:
    """Add up to 15 craters, from fresh to barely visible, the largest first.

    `diffused_share` of them have worn as small craters do, and have lost their rims.
    """
    heights = example.heights.copy()
    craters = example.craters.copy()
    step = mean_step(heights)
    blur_px = rng.uniform(0.4, 1)
    radii_px = 2.2 * (1 + rng.pareto(1.3, rng.integers(2, 16)))
    radii_px = np.minimum(radii_px, rng.uniform(8, 24))
    for radius_px in np.sort(radii_px)[::-1]:
        x, y = rng.uniform(0, len(heights), 2)
        # Both are in radii of the new crater.
        distances = np.hypot(craters[:, 0] - x, craters[:, 1] - y) / radius_px
        sizes = craters[:, 2] / radius_px
        # It may cut a crater of its own size, but not hide one.
        would_hide = (distances < 1.3) & (sizes > 0.5) & (sizes < 2)
        if would_hide.any() or not known_at(np.isfinite(heights), x, y):
            continue
        circle = np.array([x, y, radius_px])
        if diffused_share and rng.random() < diffused_share:
            # With no rim, only its depth tells it from the ground's own dips of that size.
            contrast = log_uniform(rng, 3, 14)
            depth = contrast * _depth_of_dips(rng, example.heights, radius_px)
            plant_worn(rng, heights, circle, depth=depth, age=rng.random(), blur_px=blur_px)
            kind = REAL if contrast > 4 else DISPUTED
        else:
            wear = rng.random()
            # The contrast is the slope of its walls, as a multiple of the ground's.
            contrast = log_uniform(rng, 2, 9) * (1 - 0.6 * wear)
            depth = contrast * step * radius_px
            plant(rng, heights, circle, depth=depth, wear=wear, blur_px=blur_px)
            kind = CLASSIC if contrast > 1.3 else DISPUTED
        erased = (distances <= 1.1) & (sizes <= 1)
        craters[erased, 3] = DISPUTED
        craters = np.vstack([craters, [x, y, radius_px, kind]])
    planted = craters[len(example.craters) :]
    rings = example.rings | draw_rings(planted, len(heights))[..., None]
    return replace(example, heights=heights, rings=rings, craters=craters)


def _depth_of_dips(rng: Generator, heights: Array, radius_px: float) -> float:
    """Return the standard deviation of the depth of a circle that is laid down at random."""
    circles = np.column_stack([rng.uniform(0, len(heights), (40, 2)), np.full(40, radius_px)])
    depths = depths_of(heights, circles)
    depths = depths[np.isfinite(depths)]
    # The median is not raised by the few circles that fall on craters.
    return 1.48 * float(np.median(np.abs(depths))) if len(depths) else 0
