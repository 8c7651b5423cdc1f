"""The settings of train_on_photographs.py."""

from pathlib import Path
from typing import ClassVar

from ..errors import InputError
from .base import Setting, Settings
from .limits import NotNegative, Paths, Positive, whole
from .shared import DATA
from .stages import TrainingSettings

_AS_IN_STAGE_2 = (
    *("out", "start_from", "filters", "depth", "kernel_px", "batch_size", "learning_rate"),
    *("schedule", "mixed_precision", "tf32", "xla", "checkpoint_steps", "workers", "seed"),
    *("resume", "overwrite"),
)


class PhotographTrainingSettings(Settings):
    meanings = dict(
        pictures=Setting(
            Paths,
            "folders of labelled pictures to learn from: paths, or paths in the data folder",
        ),
        validation=Setting(Paths, "folders of other labelled pictures, to choose the threshold on"),
        shares=Setting(
            tuple[Positive, ...], "how often each of --pictures is drawn; by default 1 each"
        ),
        made_up_share=Setting(NotNegative, "how often made-up terrain is drawn, beside those"),
        moon_share=Setting(NotNegative, "how often the Moon's DEM is rendered, beside those"),
        epochs=Setting(whole(1), "the length of the training; raise it to train a model further"),
        epoch_images=Setting(whole(1), "the number of images in an epoch"),
        **{name: TrainingSettings.meanings[name] for name in _AS_IN_STAGE_2},
        **DATA,
    )
    stage = "model"
    products = TrainingSettings.products
    unrecorded = ("checkpoint_steps", "resume")

    output: ClassVar[str] = "photographs"
    worn_craters: ClassVar[bool] = False
    dropout: ClassVar[float] = 0
    l2: ClassVar[float] = 0

    def check(self) -> None:
        if not (self.pictures and self.validation):
            raise InputError("Training needs labelled pictures: give --pictures and --validation.")
        if self.shares and len(self.shares) != len(self.pictures):
            raise InputError("Setting shares needs one number for each of pictures, or none.")
        if set(map(self.located, self.pictures)) & set(map(self.located, self.validation)):
            raise InputError("A folder is in both pictures and validation: keep them apart.")

    def located(self, folder: Path) -> Path:
        in_data = self.data / folder
        return (in_data if in_data.exists() and not folder.exists() else folder).resolve()
