"""Train a network on labelled photographs (docs/photographs.md).

    python train_on_photographs.py --pictures FOLDER --validation FOLDER --out outputs/mine

That fine-tunes the shipped model. `--preset shipped` trains that model itself.
"""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from numpy.random import Generator

from utils.geometry import Array
from utils.network.backend import keras
from utils.network.kinds import PHOTOGRAPHS
from utils.network.model_folder import CLASSIC_MODEL, PHOTOGRAPH_MODEL, read_model, save_tuning
from utils.network.training import fit, scheduled
from utils.network.training_batches import Batches
from utils.network.training_folder import TrainingFolder
from utils.network.training_replicas import spread_over_devices
from utils.runs.command_line import run_script
from utils.runs.model_settings import PhotographTrainingSettings
from utils.survey.centres_network import build_centres_network, centre_loss
from utils.survey.photograph_examples import Mixture, labelled_moon, target_of
from utils.survey.photograph_labels import read_folder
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
        shares=[0.36, 0.14, 0.25],
        made_up_share=0.2,
        moon_share=0.05,
        start_from=CLASSIC_MODEL,
        epochs=52,
        learning_rate=1e-3,
    )
}
_VALIDATION_IMAGES = 64  # on which the loss is measured after each epoch


class PhotographTraining(PhotographTrainingSettings):
    """Train a network on labelled photographs. By default it fine-tunes the shipped one."""

    defaults = SETTINGS


def batches_of(mixture: Mixture, count: int, batch_size: int, seed: int) -> Batches:
    def make(_: int, rng: Generator) -> tuple[Array, Array]:
        picture = mixture.draw(rng)
        return PHOTOGRAPHS.network_input(picture.brightness), target_of(picture)

    return Batches(make, count, batch_size, seed)


def train_unet(
    mixture: Mixture, held_out: Mixture, settings: PhotographTraining, out: TrainingFolder
) -> None:
    pace = settings.batch_size, settings.seed
    training = batches_of(mixture, settings.epoch_images, *pace)
    validation = batches_of(held_out, min(_VALIDATION_IMAGES, settings.epoch_images), *pace)
    with spread_over_devices(settings):
        shape = settings.values(["filters", "depth", "kernel_px", "dropout", "l2"])
        unet = build_centres_network(PHOTOGRAPHS, **shape)
        rate = scheduled(settings.learning_rate, settings.schedule, settings.epochs * len(training))
        adam = keras.optimizers.Adam(rate, global_clipnorm=2)
    fit(unet, centre_loss, adam, training, validation, out, score=lambda _: {})


def train(settings: PhotographTraining) -> Path:
    """Train a network, choose its threshold, and return its folder."""
    folders = [read_folder(settings.located(path)) for path in settings.pictures]
    held_out = [read_folder(settings.located(path)) for path in settings.validation]
    with ExitStack() as stack:
        moon = stack.enter_context(labelled_moon(settings.data)) if settings.moon_share else None
        mixture = Mixture(
            [list(folder.pictures.values()) for folder in folders],
            settings.shares or [1] * len(folders),
            settings.made_up_share,
            moon,
            settings.moon_share,
        )
        unseen = Mixture([list(one.pictures.values()) for one in held_out], [1] * len(held_out))
        sources = [*folders, moon] if moon else folders
        with TrainingFolder(settings, PHOTOGRAPHS, [train], sources, held_out).claim() as out:
            if not out.holds_the_model():
                train_unet(mixture, unseen, settings, out)
    model = read_model(out.path)
    if not model.record["thresholds"]:
        results = [survey_pictures(folder.pictures, out.path) for folder in held_out]
        model = save_tuning(model, {"thresholds": choose_thresholds(results)}, out.path)
    threshold = model.record["thresholds"]["min_confidence"]
    print(f"{out.path}: the model, whose threshold is {threshold:g}. Use it with --model.")
    return out.path


if __name__ == "__main__":
    run_script(train, PhotographTraining, SETTINGS, PRESETS)
