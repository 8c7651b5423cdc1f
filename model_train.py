"""The steps of stage 2: image sets to a trained UNET (paper, sections 2.3, 2.6 and 2.7).

Its settings are in run_model_training.py. In utils/paper, network_input.py scales each image,
unet.py has the layers, and loss.py has the loss. docs/changing.md shows how to edit each.
"""

from collections import ChainMap
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import get_unique_craters
from run_model_training import SETTINGS
from utils.errors import InputError
from utils.geometry import Array
from utils.network.backend import keras
from utils.network.training import fit, scheduled
from utils.network.training_folder import ARCHITECTURE
from utils.network.training_replicas import spread_over_devices
from utils.old_flags import OldTrainingFlags, forwards_old_flags
from utils.paper.augmentation import augment
from utils.paper.kind import RINGS
from utils.paper.loss import loss
from utils.paper.stage_2 import TrainingRun, run_training
from utils.paper.unet import build_unet
from utils.runs.settings import values_for
from utils.runs.stage_settings import Matching, TrainingSettings

__all__ = ["Training", "build_model", "train"]


class Training(TrainingSettings, OldTrainingFlags):
    """Stage 2: train the UNET on image sets.

    Each setting is a keyword, and `python run_model_training.py --help` explains them. One that
    you leave out takes its value from `SETTINGS` in that script. Give the result to `train`.

    Examples
    --------
    >>> Training(filters=16, epochs=1).filters
    16
    """

    # The scores after each epoch use the thresholds at the top of stage 3.
    defaults = ChainMap(SETTINGS, values_for(Matching, get_unique_craters.SETTINGS))


@forwards_old_flags
def unet_for(settings: Training, examples: Array, image_px: int | None = None) -> Any:
    return build_unet(
        examples,
        filters=settings.filters,
        depth=settings.depth,
        kernel_px=settings.kernel_px,
        dropout=settings.dropout,
        l2=settings.l2,
        last_layer_start=settings.last_layer_start,
        image_px=image_px,
    )


def train_unet(run: TrainingRun, settings: Training, callbacks: Sequence[Any]) -> None:
    # 2.7: training images are flipped, rotated and shifted at random.
    training = run.training_batches(partial(augment, max_shift_px=settings.max_shift_px))
    validation = run.validation_batches()
    with spread_over_devices(settings):
        # 2.3: the UNET.
        unet = unet_for(settings, run.examples())
        # 2.6 and 2.7: binary cross-entropy, minimised by Adam.
        rate = scheduled(settings.learning_rate, settings.schedule, settings.epochs * len(training))
        adam = keras.optimizers.Adam(rate)
    # After each epoch, craters are extracted from the validation images and scored.
    fit(unet, loss(), adam, training, validation, run.out, score=run.score, callbacks=callbacks)


@forwards_old_flags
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
    return run_training(settings, train_unet, callbacks)


def build_model(*, image_px: int | None = 256, **architecture: Any) -> "keras.Model":
    """Return the UNET, uncompiled; with no arguments, that of run_model_training.py.

    Parameters
    ----------
    image_px : int or None
        The side of the input images, in pixels. With None, the network takes any size.
    **architecture
        Any of `filters`, `depth`, `kernel_px`, `dropout` and `l2`, as in `Training`.

    Returns
    -------
    keras.Model
        The network, with random weights. It turns images of shape (N, side, side, 1) into maps of
        that shape, which run from 0 (no rim) to 1 (rim).

    Examples
    --------
    >>> build_model(filters=16).count_params()
    210305
    """
    for name in architecture:
        if name in Training.fields() and name not in ARCHITECTURE:
            raise InputError(f"{name} is no part of a network: give filters, depth or the like.")
    examples = np.zeros((1, 16, 16, RINGS.channels), np.float32)
    return unet_for(Training(**architecture), examples, image_px)
