"""A network's maps of a set of images, and their circles: rows of x, y, radius and confidence."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..geometry import Array, Rule
from ..network.prediction import Predictor, SavedPredictor, needs_of_network
from ..runs.output import OutputFolder
from ..runs.parts import Part, batches, compute_parts
from ..runs.stage_settings import Matching
from .deepmoon_scores import deepmoon_image_scores
from .image_scores import score_images
from .image_sets import ImageSet

_BATCH_SIZE = 8
_IMAGES_IN_A_PART = 200
_CACHED_FROM = 0.4  # the highest match_threshold at which circles are cached


@dataclass
class Predictions:
    """The maps would fill the memory, so they are made on use."""

    predict: Predictor
    images: ImageSet

    @property
    def batch_px(self) -> int:
        return _BATCH_SIZE * self.images.size_px**2

    def maps(self, indices: Sequence[int]) -> Iterator[Array]:
        inputs = (
            self.predict.inputs([self.images.rasters(indices[k]) for k in batch])
            for batch in batches(len(indices), _BATCH_SIZE)
        )
        for output in self.predict.each(inputs):
            yield from output


def circles_of_each_image(
    predict: SavedPredictor,
    images: ImageSet,
    find_circles: Callable[[Array, Any], Array],
    settings: Matching,
    out: OutputFolder,
) -> list[Array]:
    """Call `find_circles` on every image's map. That is done in parts, which `out` keeps."""
    if predict.kind.name != "rings":  # a survey's network draws no rims
        find_circles = predict.kind.circles
    # Suppression goes best first, so the circles at a lower P_m hold those at any higher
    # one, and trying another P_m or merge rule takes seconds.
    lowest = min(settings.match_threshold, _CACHED_FROM)
    loose = settings.model_copy(update={"match_threshold": lowest})
    predictions = Predictions(predict, images)

    def detect(indices: range) -> Part:
        found = [find_circles(one, loose)[:, :4] for one in predictions.maps(indices)]
        return {"circles": np.concatenate(found), "ends": np.cumsum(list(map(len, found)))}

    work = predict.model.fingerprint, images.fingerprint, repr(loose.values(Matching.fields()))
    out.calls[work] += 1  # a second call may be with other predictions, such as mirrored ones
    folder = out.cache("circles", work, out.calls[work])
    jobs = batches(len(images), _IMAGES_IN_A_PART)
    needs = partial(needs_of_network, predict, predictions.batch_px)
    return [
        found[found[:, 3] > settings.match_threshold]
        for part in compute_parts(detect, jobs, folder, images.path.name, out.workers, needs)
        for found in np.split(part["circles"], part["ends"][:-1])
    ]


def score_set(
    found: Iterable[Array], images: ImageSet, rule: Rule, scoring: str = "rimfinder"
) -> pd.DataFrame:
    """Score the circles of a set's first images."""
    pairs = ((circles, images.circles(index)) for index, circles in enumerate(found))
    scorer = deepmoon_image_scores if scoring == "deepmoon" else score_images
    return scorer(pairs, images.size_px, rule)
