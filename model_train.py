"""The steps of stage 2: image sets to a trained UNET (paper, sections 2.3, 2.6 and 2.7).

Its settings are in run_model_training.py. The UNET's layers are in utils/paper/unet.py, and the
loss is in utils/paper/loss.py. docs/changing.md shows how to edit each.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from run_model_training import SETTINGS
from utils.errors import InputError
from utils.network import keras, kind_of
from utils.paper.augmentation import augment
from utils.paper.unet import build_unet
from utils.settings import TrainingSettings
from utils.stages.beyond import other_examples
from utils.stages.checks import check_training
from utils.stages.examples import batches_of
from utils.stages.predictions import mean_scores
from utils.training import ARCHITECTURE, TrainingFolder, fit, scheduled, spread_over_devices
from utils.views import ImageSet, open_training_sets

__all__ = ["Training", "build_model", "train"]


class Training(TrainingSettings):
    """Stage 2: train the UNET on image sets.

    Each setting is a keyword, and `python run_model_training.py --help` explains them. One that
    you leave out takes its value from `SETTINGS` in that script. Give the result to `train`.

    Examples
    --------
    >>> Training(filters=16, epochs=1).filters
    16
    """

    defaults = SETTINGS


def unet_for(settings: Training, image_px: int | None = None) -> Any:
    return build_unet(
        kind_of(settings.output, settings.worn_craters),  # rings, by default: utils/paper/kind.py
        filters=settings.filters,
        depth=settings.depth,
        kernel_px=settings.kernel_px,
        dropout=settings.dropout,
        l2=settings.l2,
        last_layer_start=settings.last_layer_start,
        image_px=image_px,
    )


def train_unet(
    sets: list[ImageSet],
    held_out: ImageSet,
    settings: Training,
    callbacks: Sequence[Any],
    out: TrainingFolder,
) -> None:
    # 2.7: training images are flipped, rotated and shifted at random.
    at_random = partial(augment, max_shift_px=settings.max_shift_px)
    training = batches_of(sets, out.kind, settings, augment=at_random)
    validation = batches_of([held_out], out.kind, settings, limit=settings.validation_images)
    with spread_over_devices(settings.batch_size, settings.seed, settings.mixed_precision):
        # 2.3: the UNET.
        unet = unet_for(settings)
        # 2.6 and 2.7: binary cross-entropy, minimised by Adam.
        loss = out.kind.loss()
        rate = scheduled(settings.learning_rate, settings.schedule, settings.epochs * len(training))
        adam = keras.optimizers.Adam(rate, global_clipnorm=settings.max_gradient_norm)
    fit(
        unet,
        loss,
        adam,
        training,
        validation,
        out,
        epochs=settings.epochs,
        # After each epoch, craters are extracted from the validation images and scored.
        score=partial(mean_scores, images=held_out, count=validation.count),
        callbacks=callbacks,
    )


def train(settings: Training, callbacks: Sequence["keras.callbacks.Callback"] = ()) -> Path:
    """Train a network, or continue its training.

    Parameters
    ----------
    settings : Training
        The image sets of stage 1, the shape of the UNET, and how it is trained.
    callbacks : sequence of keras.callbacks.Callback, optional
        Keras calls these during training. After each epoch they get `loss`, `val_loss` and the
        scores of the validation images, such as `val_recall` and `val_precision` (0 to 1).

    Returns
    -------
    Path
        The model folder, which holds `model.keras`, `model.json` and `loss.png`.

    Examples
    --------
    >>> folder = train(Training(images="outputs/images", filters=16, epochs=1))
    >>> print(folder)
    outputs/model
    """
    with open_training_sets(settings.images, settings.more_images) as (sets, held_out):
        check_training(sets, held_out, settings)
        steps = [train, other_examples(settings)]
        with TrainingFolder(settings, steps, sets, held_out, callbacks).claim() as out:
            if out.holds_the_model():
                print("This model is trained already.")
            else:
                train_unet(sets, held_out, settings, callbacks, out)
    print(f"{out.path}: the model, and its loss in loss.png")
    return out.path


def build_model(*, image_px: int | None = 256, **architecture: Any) -> "keras.Model":
    """Return the UNET, uncompiled; with no arguments, that of run_model_training.py.

    Parameters
    ----------
    image_px : int or None
        The side of the input images, in pixels. With None, the network takes any size.
    **architecture
        Any of `filters`, `depth`, `kernel_px`, `dropout`, `l2`, `output` and `worn_craters`,
        as in `Training`.

    Returns
    -------
    keras.Model
        The network, with random weights. With `output="rings"` it turns images of shape
        (N, side, side, 1) into maps of that shape, which run from 0 (no rim) to 1 (rim).

    Examples
    --------
    >>> build_model(filters=16).count_params()
    210305
    """
    for name in architecture:
        if name in Training.meanings and name not in ARCHITECTURE:
            raise InputError(f"{name} is no part of a network: give filters, depth or the like.")
    return unet_for(Training(**architecture), image_px)
