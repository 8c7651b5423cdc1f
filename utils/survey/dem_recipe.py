"""The images and the training of a network for surveys of DEMs. train_on_dems.py runs them."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from numpy.random import Generator

from ..data.dem import Dem
from ..errors import InputError
from ..geometry import Array
from ..geometry.views import View
from ..network.backend import keras
from ..network.kinds import CENTRES, WORN_CENTRES, Kind
from ..network.training import fit, scheduled
from ..network.training_replicas import spread_over_devices
from ..paper.augmentation import augment
from ..paper.contrast import rescale_intensity
from ..paper.image_sets import ImageSet
from ..paper.kind import RINGS
from ..paper.loss import loss as ring_loss
from ..paper.nearest import project_nearest
from ..paper.rings import craters_in_image, draw_rings
from ..paper.stage_1 import Sample, run_generation
from ..paper.stage_2 import Augment, TrainingRun, run_training
from ..paper.unet import build_unet
from ..runs.model_settings import DemImageSettings, DemTrainingSettings
from .centres_network import build_centres_network, centre_loss
from .centres_targets import centre_target
from .dem_images import random_view, read_labels
from .dem_teaching import make_example


def make_images(settings: DemImageSettings) -> dict[str, Path]:
    if settings.more_rasters:
        raise InputError("A survey's network sees only the DEM: leave out more_rasters.")
    return run_generation(settings, random_view, _make_sample, read_labels)


def _make_sample(
    dem: Dem, _: Sequence[Dem], craters: Array, view: View, settings: DemImageSettings
) -> Sample:
    heights = project_nearest(view, dem) if settings.resampling == "nearest" else view.project(dem)
    image = rescale_intensity(heights, settings.bits)
    shown = craters_in_image(craters, view, image, settings.min_ring_px)
    return Sample(view, image, draw_rings(shown[:, 3:], settings.image_px), shown, heights)


class _Run(TrainingRun):
    settings: DemTrainingSettings

    def pair(
        self, images: ImageSet, index: int, rng: Generator, augment: Augment | None
    ) -> tuple[Array, Array]:
        example = make_example(images, index, rng, augment, self.settings)
        if self.settings.output == "rings":
            return RINGS.network_input(example.heights), example.rings
        target = centre_target(example, self.settings.worn_craters)
        return CENTRES.network_input(example.heights), target


def train(settings: DemTrainingSettings, callbacks: Sequence[Any] = ()) -> Path:
    kind = _kind_for(settings)
    return run_training(settings, _train_network, callbacks, kind, _Run, settings.more_images)


def network_for(settings: DemTrainingSettings, examples: Array, image_px: int | None = None) -> Any:
    names = ["filters", "depth", "kernel_px", "dropout", "l2", "last_layer_start"]
    if settings.output == "rings":
        return build_unet(examples, **settings.values(names), image_px=image_px)
    return build_centres_network(_kind_for(settings), **settings.values(names), image_px=image_px)


def _kind_for(settings: DemTrainingSettings) -> Kind:
    if settings.output == "rings":
        return RINGS
    return WORN_CENTRES if settings.worn_craters else CENTRES


def _train_network(run: _Run, settings: DemTrainingSettings, callbacks: Sequence[Any]) -> None:
    _check_labels(run.sets, settings)
    training = run.training_batches(partial(augment, max_shift_px=settings.max_shift_px))
    with spread_over_devices(settings):
        network = network_for(settings, run.examples())
        loss = ring_loss() if settings.output == "rings" else centre_loss
        rate = scheduled(settings.learning_rate, settings.schedule, settings.epochs * len(training))
        adam = keras.optimizers.Adam(rate, global_clipnorm=settings.max_gradient_norm)
    validation = run.validation_batches()
    fit(network, loss, adam, training, validation, run.out, score=run.score, callbacks=callbacks)


def _check_labels(sets: Sequence[ImageSet], settings: DemTrainingSettings) -> None:
    if settings.worn_craters and not any(images.has_worn_labels for images in sets):
        raise InputError(
            "Setting worn_craters needs images with such labels: make them with --worn-catalogues."
        )
    for images in sets:
        if images.raster_count > 1:
            raise InputError(f"{images.path} has more_rasters: make it again with only the DEM.")
        if images.has_worn_labels and not settings.worn_craters:
            print(f"With worn_craters = False, the worn craters of {images.path} are not taught.")
