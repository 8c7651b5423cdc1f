"""From a network to circles, whichever kind of output it has."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..geometry._sphere import Array
from ..network._model_folder import Predict, SavedPredictor
from ..settings._stages import RingMatching
from ..storage._runs import Part, batches, cache_folder, compute_parts
from ..storage._workers import ALONE, Workers
from ..views._image_set import ImageSet
from ..views._images import to_heights
from ._peaks import circles_from_centres
from ._rings import circles_from_rings

_BATCH_SIZE = 8
_IMAGES_IN_A_PART = 200
_MIN_PEAK = 0.5


def circles_in_output(
    maps: Array, output: str, matching: RingMatching, min_peak: float = _MIN_PEAK
) -> Array:
    """Return rows of x, y, radius and confidence, from either kind of network."""
    if output == "rings":
        return circles_from_rings(maps[..., 0], matching)
    return circles_from_centres(maps, min_peak)


def predict_images(predict: Predict, images: ImageSet, indices: Sequence[int]) -> Iterator[Array]:
    for batch in batches(len(indices), _BATCH_SIZE):
        yield from predict([to_heights(images.images[indices[k]]) for k in batch])


def circles_in_images(
    predict: Predict, output: str, images: ImageSet, indices: range, matching: RingMatching
) -> Iterator[Array]:
    """Yield rows of x, y, radius and confidence for each image."""
    for maps in predict_images(predict, images, indices):
        yield circles_in_output(maps, output, matching)


def detections_folder(
    cache: Path, predict: SavedPredictor, matching: RingMatching, *sources: str
) -> Path:
    recipe = matching.model_dump(include=set(RingMatching.model_fields))
    return cache_folder(cache, {**recipe, "from": [*predict.identity, *sources]})


def circles_in_set(
    predict: SavedPredictor,
    images: ImageSet,
    matching: RingMatching,
    cache: Path,
    workers: Workers = ALONE,
) -> Iterator[Array]:
    """Yield the circles of every image of a set. The network runs only if `cache` lacks them."""
    # Suppression goes best first, so the circles at a lower P_m hold those at any higher
    # one, and trying another P_m or merge rule takes seconds.
    loose = matching.model_copy(update={"match_threshold": min(matching.match_threshold, 0.4)})
    output = predict.model.architecture.output

    def detect(indices: range) -> Part:
        found = list(circles_in_images(predict, output, images, indices, loose))
        return {"circles": np.concatenate(found), "ends": np.cumsum(list(map(len, found)))}

    folder = detections_folder(cache, predict, loose, images.fingerprint)
    jobs = batches(len(images), _IMAGES_IN_A_PART)
    for part in compute_parts(detect, jobs, folder, images.path.name, workers):
        for found in np.split(part["circles"], part["ends"][:-1]):
            yield found[found[:, 3] > matching.match_threshold]
