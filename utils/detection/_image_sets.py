"""Circles in the images of an image set."""

from collections.abc import Callable, Iterator, Sequence

from ..geometry._sphere import Array
from ..settings._stages import RingMatching
from ..storage._runs import batches
from ..views._image_set import ImageSet
from ..views._images import to_heights
from ._peaks import circles_from_centres
from ._rings import circles_from_rings

Predict = Callable[[Sequence[Array]], Array]

_BATCH_SIZE = 8
_MIN_PEAK = 0.5


def circles_in_images(
    predict: Predict, output: str, images: ImageSet, indices: range, matching: RingMatching
) -> Iterator[Array]:
    """Yield rows of x, y, radius and confidence for each image."""
    for batch in batches(len(indices), _BATCH_SIZE):
        for maps in predict([to_heights(images.images[indices[k]]) for k in batch]):
            if output == "rings":
                yield circles_from_rings(maps[..., 0], matching)
            else:
                yield circles_from_centres(maps, _MIN_PEAK)
