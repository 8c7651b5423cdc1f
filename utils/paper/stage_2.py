"""What stage 2 needs around the paper's steps: its image sets, its batches and its folder."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from ..errors import InputError
from ..geometry import Array
from ..network.kinds import Kind, input_of_rasters
from ..network.model_folder import read_model
from ..network.prediction import Predictor
from ..network.training_batches import Batches
from ..network.training_folder import TrainingFolder
from ..notes import number_of
from ..runs.settings import values_for
from ..runs.stage_settings import Thresholds, TrainingSettings
from .augmentation import Example
from .image_sets import ImageSet
from .image_sets_opening import open_training_sets
from .kind import RINGS
from .stage_3_maps import Predictions, score_set

Augment = Callable[[Generator, Example], Example]
_EXAMPLE_COUNT = 64


@dataclass
class TrainingRun:
    sets: list[ImageSet]  # to learn from
    held_out: ImageSet
    settings: TrainingSettings
    out: TrainingFolder

    def pair(
        self, images: ImageSet, index: int, rng: Generator, augment: Augment | None
    ) -> tuple[Array, Array]:
        """Return an image's input and target."""
        rings = images.masks[index][..., None]
        example = Example(images.rasters(index), rings, images.circles(index))
        if augment:
            example = augment(rng, example)
        return input_of_rasters(RINGS.network_input, example.heights), example.rings

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"out": None}  # a worker only makes batches

    def training_batches(self, augment: Augment) -> Batches:
        """The sets' images are shuffled together."""

        def make(index: int, rng: Generator) -> tuple[Array, Array]:
            for images in self.sets:
                if index < len(images):
                    break
                index -= len(images)
            return self.pair(images, index, rng, augment)

        count = sum(len(images) for images in self.sets)
        return Batches(make, count, self.settings.batch_size, self.settings.seed)

    def validation_batches(self) -> Batches:
        def make(index: int, rng: Generator) -> tuple[Array, Array]:
            return self.pair(self.held_out, index, rng, None)

        count = min(len(self.held_out), self.settings.validation_images)
        return Batches(make, count, self.settings.batch_size, self.settings.seed)

    def examples(self) -> Array:
        """Return the network's inputs for the first few training images."""
        images, rng = self.sets[0], np.random.default_rng(0)
        indices = range(min(len(images), _EXAMPLE_COUNT))
        return np.stack([self.pair(images, index, rng, None)[0] for index in indices])

    def score(self, predict: Predictor) -> dict[str, float]:
        """Return the mean of each score over the validation images."""
        matching = self.settings.model_copy(update=self.out.scored_with)
        indices = range(self.validation_batches().count)
        maps = Predictions(predict, self.held_out).maps(indices)
        found = (predict.kind.circles(one, matching) for one in maps)
        return score_set(found, self.held_out, matching.duplicates).mean().dropna().to_dict()


def run_training(
    settings: TrainingSettings,
    train_network: Callable[..., None],
    callbacks: Sequence[Any],
    kind: Kind = RINGS,
    run_of: type[TrainingRun] = TrainingRun,
    more_images: Sequence[Path] = (),
) -> Path:
    """Call `train_network(run, settings, callbacks)`, unless that model is finished already."""
    with open_training_sets(settings.images, more_images) as (sets, held_out):
        _check_sets(sets, held_out, settings)
        folder = TrainingFolder(settings, kind, [train_network], sets, held_out, callbacks)
        folder.raster_count, folder.scored_with = held_out.raster_count, _thresholds_for(settings)
        with folder.claim() as out:
            if out.holds_the_model():
                print("This model is trained already.")
            else:
                train_network(run_of(sets, held_out, settings, out), settings, callbacks)
    print(f"{out.path}: the model, and its loss in loss.png")
    return out.path


def _thresholds_for(settings: TrainingSettings) -> dict[str, float]:
    """A model that is trained further keeps its tuned thresholds, unless others are given."""
    is_continued = (settings.out / "model.json").exists() and not settings.overwrite
    earlier = settings.out if is_continued else settings.start_from
    tuned = values_for(Thresholds, read_model(earlier).record["thresholds"]) if earlier else {}
    given = filter(settings.is_changed, Thresholds.fields())
    return settings.values(Thresholds.fields()) | tuned | settings.values(given)


def _check_sets(sets: list[ImageSet], validation: ImageSet, settings: TrainingSettings) -> None:
    for images in sets:
        if images.path == validation.path:
            print(f"{images.path} is also the validation set, so its scores will flatter.")
        if images.catalogue.empty:
            raise InputError(
                f"{images.path} has no craters to learn from: run run_input_data_gen.py with "
                "--catalogues, or put the paper's *_craters.hdf5 beside its images."
            )
    for images in (*sets, validation):
        if (images.size_px, images.raster_count) != (sets[0].size_px, sets[0].raster_count):
            raise InputError(
                f"{images.path} has images of {images.size_px} px and "
                f"{number_of(images.raster_count, 'raster')}, unlike {sets[0].path}: make them "
                f"again with --image-px {sets[0].size_px} and the same --more-rasters."
            )
    if settings.max_shift_px >= images.size_px / 2:
        raise InputError(f"Setting max_shift_px must be under {images.size_px // 2}: lower it.")
