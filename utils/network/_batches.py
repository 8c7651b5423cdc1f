"""Batches streamed from an image set through `tf.data`."""

from functools import lru_cache

import numpy as np

from ..geometry._sphere import Array
from ..settings._stages import Training
from ..views._image_set import ImageSet
from ..views._images import to_heights
from ._augmentation import degrade, flood, move
from ._centres import encode_craters
from ._inputs import network_input
from ._tensorflow import tf


def example(
    images: ImageSet, index: int, settings: Training, rng: np.random.Generator | None = None
) -> tuple[Array, Array]:
    """Return one input and its target, augmented if there is an `rng`."""
    heights, mask = to_heights(images.images[index]), images.masks[index]
    circles = images.circles(index) if settings.output == "centres" else np.empty((0, 3))
    if rng:
        heights, mask, circles = move(rng, heights, mask, circles, settings.max_shift_px)
        if settings.flood_share and rng.random() < settings.flood_share:
            heights = flood(rng, heights)
        if settings.degrade:
            heights = degrade(rng, heights)
    if settings.output == "rings":
        target = mask[..., None].astype(np.float32)
    else:
        least_radius_px = settings.complete_above_km / 2 / images.view(index).km_per_px
        target = encode_craters(circles, np.isfinite(heights), least_radius_px)
    return network_input(heights, settings.output), target


def steps_per_epoch(count: int, settings: Training) -> int:
    return -(-count // settings.batch_size)


@lru_cache(2)
def _shuffled(count: int, seed: int, epoch: int) -> Array:
    return np.random.default_rng([seed, 0, epoch]).permutation(count)


def stream(
    images: ImageSet,
    count: int,
    steps: range,
    settings: Training,
    *,
    augment: bool,
    devices: int = 1,
) -> tf.data.Dataset:
    """Yield batches of the first `count` images.

    A batch depends only on the seed and its step, so a resumed run sees the same ones.
    """

    def load(step: int) -> list[Array]:
        epoch, batch = divmod(int(step), steps_per_epoch(count, settings))
        indices = _shuffled(count, settings.seed, epoch)[batch * settings.batch_size :]
        rng = np.random.default_rng([settings.seed, 1, step]) if augment else None
        pairs = [example(images, index, settings, rng) for index in indices[: settings.batch_size]]
        pairs += pairs[-1:] * (-len(pairs) % devices)  # an epoch's last batch may not share evenly
        return [np.stack(arrays) for arrays in zip(*pairs, strict=True)]

    shapes = [(None, *array.shape) for array in example(images, 0, settings)]

    def load_tensors(step: tf.Tensor) -> tuple[tf.Tensor, ...]:
        return tuple(
            map(tf.ensure_shape, tf.numpy_function(load, [step], [tf.float32] * 2), shapes)
        )

    return tf.data.Dataset.range(steps.start, steps.stop).map(load_tensors).prefetch(4)
