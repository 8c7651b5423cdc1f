"""A training image with all its labels, changed by more than the paper's augmentation."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ..paper import augmentation
from ..settings import Teaching
from ..views import ImageSet
from .decoys import add_landforms, crater_free_plain
from .examples import Example, read_example
from .flaws import degrade, flood
from .planted import plant_craters

Augment = Callable[[Generator, augmentation.Example], augmentation.Example]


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
