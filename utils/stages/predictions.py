"""A network's maps of a set of images, and their circles: rows of x, y, radius and confidence."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ..geometry import Array, Rule
from ..network import Predictor, SavedPredictor, needs_of_network
from ..paper.deepmoon_scores import deepmoon_image_scores
from ..paper.image_scores import score_images
from ..paper.templates import PAPER_MATCHING, RingMatching
from ..settings import Settings
from ..storage import OutputFolder, Part, batches, compute_parts
from ..views import ImageSet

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
            self.predict.inputs([self.images.heights(indices[k]) for k in batch])
            for batch in batches(len(indices), _BATCH_SIZE)
        )
        for output in self.predict.each(inputs):
            yield from output

    def circles(self, indices: Sequence[int], matching: RingMatching) -> list[Array]:
        """For the paper's kind of network, this is `circles_from_rings` of paper/templates.py."""
        return [self.predict.kind.circles(maps, matching)[:, :4] for maps in self.maps(indices)]


def ring_matching(settings: Settings) -> RingMatching:
    return RingMatching(
        binary_threshold=settings.binary_threshold,
        match_threshold=settings.match_threshold,
        min_radius_px=settings.min_radius_px,
        max_radius_px=settings.max_radius_px,
        duplicates=Rule(settings.image_max_offset2, settings.image_max_ratio),
    )


def match_templates(
    predictions: Predictions, matching: RingMatching, out: OutputFolder
) -> list[Array]:
    """Return the circles of every image. They are found in parts, which `out` keeps."""
    # Suppression goes best first, so the circles at a lower P_m hold those at any higher
    # one, and trying another P_m or merge rule takes seconds.
    loose = matching._replace(match_threshold=min(matching.match_threshold, _CACHED_FROM))

    def detect(indices: range) -> Part:
        found = predictions.circles(indices, loose)
        return {"circles": np.concatenate(found), "ends": np.cumsum(list(map(len, found)))}

    predict, images = predictions.predict, predictions.images
    assert isinstance(predict, SavedPredictor)
    work = predict.model.fingerprint, images.fingerprint, loose
    out.calls[work] += 1  # a second call may be with other predictions, such as mirrored ones
    folder = out.cache("circles", work, out.calls[work])
    jobs = batches(len(images), _IMAGES_IN_A_PART)
    needs = partial(needs_of_network, predict, predictions.batch_px)
    return [
        found[found[:, 3] > matching.match_threshold]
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


def mean_scores(predict: Predictor, images: ImageSet, count: int) -> dict[str, float]:
    """Return the mean of each score over the first images, at the paper's thresholds."""
    found = Predictions(predict, images).circles(range(count), PAPER_MATCHING)
    return score_set(found, images, PAPER_MATCHING.duplicates).mean().dropna().to_dict()
