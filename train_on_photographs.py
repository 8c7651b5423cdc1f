"""Teach rimfinder your camera, from labelled photographs (docs/photographs.md).

    python train_on_photographs.py --pictures FOLDER --check --out outputs/mine
    python train_on_photographs.py --pictures FOLDER --epochs 0 --out outputs/mine
    python train_on_photographs.py --pictures FOLDER --validation FOLDER --out outputs/mine

The first shows how the labels are read. The second fits only the shipped model's threshold, and the
third fine-tunes its network too. `make photograph-model` trains that model itself.
"""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from numpy.random import Generator

from utils.geometry import Array
from utils.network.backend import keras
from utils.network.keras_models import set_precision
from utils.network.kinds import PHOTOGRAPHS, SUNLIT, Kind
from utils.network.model_folder import PHOTOGRAPH_MODEL, SavedModel, read_model, save_tuning
from utils.network.training import fit, scheduled
from utils.network.training_batches import Batches
from utils.network.training_folder import TrainingFolder
from utils.network.training_replicas import spread_over_devices
from utils.notes import note
from utils.runs.command_line import run_script
from utils.runs.model_settings import PhotographTrainingSettings
from utils.runs.output import OutputFolder
from utils.survey.centres_network import centre_loss
from utils.survey.photograph_examples import Mixture, example, labelled_moon
from utils.survey.photograph_labels import LabelledFolder, read_folder
from utils.survey.photograph_network import (
    build_photograph_network,
    for_fine_tuning,
    give_encoder_weights,
)
from utils.survey.photograph_picture import Picture
from utils.survey.photograph_sheet import write_labels
from utils.survey.photograph_tuning import choose_thresholds, survey_pictures

SETTINGS: dict[str, Any] = dict(
    pictures=[],
    validation=[],
    start_from=PHOTOGRAPH_MODEL,
    filters=32,
    depth=3,
    kernel_px=3,
    shares=[],
    made_up_share=0.25,
    moon_share=0,
    epochs=2,
    epoch_images=2000,
    batch_size=8,
    learning_rate=2e-4,
    schedule="cosine",
    mixed_precision="off",
    tf32=True,
    xla=True,
    checkpoint_steps=None,
    workers=None,
    seed=0,
    out="outputs/photographs",
)
PRESETS = {
    "shipped": dict(
        pictures=["images/wac/train", "images/nac/train", "images/ctx/train"],
        validation=["images/wac/validation", "images/nac/validation", "images/ctx/validation"],
        shares=[0.4, 0.14, 0.18],
        # By the craters' shading, only the NAC boxes reach beyond the rims.
        with_margin=["images/nac/train"],
        made_up_share=0.23,
        moon_share=0.05,
        start_from=None,
        epochs=180,
        batch_size=16,
        learning_rate=1e-3,
    )
}
_VALIDATION_IMAGES = 64  # on which the loss is measured after each epoch


class PhotographTraining(PhotographTrainingSettings):
    """Train a network on labelled photographs. By default it fine-tunes the shipped one."""

    defaults = SETTINGS


def batches_of(mixture: Mixture, kind: Kind, count: int, settings: PhotographTraining) -> Batches:
    def make(_: int, rng: Generator) -> tuple[Array, Array]:
        return example(rng, mixture, kind)

    return Batches(make, count, settings.batch_size, settings.seed)


def first_network(settings: PhotographTraining) -> Any:
    if settings.start_from:
        network = read_model(settings.start_from).load()
        set_precision(network, settings.mixed_precision)
        return for_fine_tuning(network)
    network = build_photograph_network(**settings.values(["filters", "depth", "kernel_px"]))
    if settings.encoder:
        give_encoder_weights(network, settings.located(settings.encoder))
    return network


def train_network(
    mixture: Mixture, held_out: Mixture, settings: PhotographTraining, out: TrainingFolder
) -> None:
    count = settings.epoch_images
    training = batches_of(mixture, out.kind, count, settings)
    validation = batches_of(held_out, out.kind, min(_VALIDATION_IMAGES, count), settings)
    with spread_over_devices(settings):
        network = first_network(settings)
        rate = scheduled(settings.learning_rate, settings.schedule, settings.epochs * len(training))
        adam = keras.optimizers.Adam(rate, global_clipnorm=2)
    fit(network, centre_loss, adam, training, validation, out, score=lambda _: {})


def to_learn_from(folder: LabelledFolder, settings: PhotographTraining) -> list[Picture]:
    pictures = list(folder.pictures.values())
    if folder.path in map(settings.located, settings.with_margin):
        return [picture.without_margin(settings.margin_px) for picture in pictures]
    return pictures


def trained_model(
    folders: list[LabelledFolder], held_out: list[LabelledFolder], settings: PhotographTraining
) -> SavedModel:
    """Train a network, and choose its threshold with an equal say for each held-out folder."""
    ignores_sun = settings.start_from and read_model(settings.start_from).draws != SUNLIT.name
    kind = PHOTOGRAPHS if ignores_sun else SUNLIT
    with ExitStack() as stack:
        moon = stack.enter_context(labelled_moon(settings.data)) if settings.moon_share else None
        mixture = Mixture(
            [to_learn_from(folder, settings) for folder in folders],
            settings.shares or [1] * len(folders),
            settings.made_up_share,
            moon,
            settings.moon_share,
        )
        unseen = Mixture([list(one.pictures.values()) for one in held_out], [1] * len(held_out))
        sources = [*folders, moon] if moon else folders
        with TrainingFolder(settings, kind, [train], sources, held_out).claim() as out:
            if not out.holds_the_model():
                train_network(mixture, unseen, settings, out)
    model = read_model(out.path)
    if model.record["thresholds"]:
        return model
    cameras = [survey_pictures(pictures, out.path) for pictures in unseen.folders]
    return save_tuning(model, {"thresholds": choose_thresholds(cameras)}, out.path)


def fitted_model(folders: list[LabelledFolder], settings: PhotographTraining) -> SavedModel:
    """Copy a model, with the threshold that gives as many craters as these pictures have."""
    assert settings.start_from
    model = read_model(settings.start_from)
    with OutputFolder(settings, [train], {"pictures": folders, "model": model}).claim() as out:
        pictures = [picture for folder in folders for picture in folder.pictures.values()]
        results = survey_pictures(pictures, model.folder, settings.metres_per_px)
        thresholds = choose_thresholds([results])
        tuning = {"thresholds": thresholds, "fitted_to": [one.settings for one in folders]}
        save_tuning(model, tuning, out.result.draft)
    return read_model(out.path)


def train(settings: PhotographTraining) -> Path:
    """Return the folder that was written."""
    folders = [read_folder(settings.located(path), settings) for path in settings.pictures]
    held_out = [read_folder(settings.located(path), settings) for path in settings.validation]
    if settings.check_labels:
        write_labels(folders + held_out, settings.out)
        return settings.out
    craters = sum(folder.labels.sure.sum() for folder in folders + held_out)
    print(f"Read {craters:,} sure labels.")
    if settings.epochs:
        model = trained_model(folders, held_out, settings)
    else:
        model = fitted_model(folders + held_out, settings)
        note("A count on ground unlike that of these pictures can stray more than this fit says.")
    chosen = model.record["thresholds"]
    print(
        f"The threshold is {chosen['min_confidence']:g}, and the error that remains in a count is "
        f"{chosen['count_error']:.0%}.\nTo use this model, survey with --model {model.folder}"
    )
    return model.folder


if __name__ == "__main__":
    run_script(train, PhotographTraining, SETTINGS, PRESETS)
