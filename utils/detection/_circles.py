"""From a network to circles, whichever kind of output it has."""

from collections.abc import Iterator

from ..geometry._sphere import Array
from ..network._model_folder import Predict
from ..settings._stages import RingMatching
from ..storage._runs import batches
from ..views._image_set import ImageSet
from ..views._images import to_heights
from ._peaks import circles_from_centres
from ._rings import circles_from_rings

_BATCH_SIZE = 8
_MIN_PEAK = 0.5


def circles_in_output(
    maps: Array, output: str, matching: RingMatching, min_peak: float = _MIN_PEAK
) -> Array:
    """Return rows of x, y, radius and confidence, from either kind of network."""
    if output == "rings":
        return circles_from_rings(maps[..., 0], matching)
    return circles_from_centres(maps, min_peak)


def circles_in_images(
    predict: Predict, output: str, images: ImageSet, indices: range, matching: RingMatching
) -> Iterator[Array]:
    """Yield rows of x, y, radius and confidence for each image."""
    for batch in batches(len(indices), _BATCH_SIZE):
        for maps in predict([to_heights(images.images[indices[k]]) for k in batch]):
            yield circles_in_output(maps, output, matching)
