"""A model folder during training: when a run continues earlier work, and from what."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..geometry import Array
from ..notes import note
from ..pages.figures import loss_plot
from ..provenance import UNKNOWN
from ..runs.files import atomic, is_whole, load_arrays, save_arrays, write_record
from ..runs.output import OutputFolder
from ..runs.stage_settings import Fitting
from .devices import Arithmetic
from .inputs import describe_input
from .keras_models import sample_output, set_weights
from .kinds import WORN_CENTRES, Kind
from .model_folder import read_model
from .training_trial import save_faithfully

# The settings that shape a network.
_SHAPE = ("filters", "depth", "kernel_px", "dropout", "l2")
ARCHITECTURE = (*_SHAPE, "output", "worn_craters")
CHECKPOINT = "checkpoint.npz"
# "training" has a row for every few updates, and "validation" one for each epoch.
History = dict[str, list[dict[str, Any]]]

# Any other callback may change the weights, in ways that cannot be compared.
_ONLY_WATCHING = ("TensorBoard", "CSVLogger", "ModelCheckpoint", "ProgbarLogger", "RemoteMonitor")


class Progress(NamedTuple):
    """How far a training has come."""

    history: History
    arrays: list[Array]
    only_weights: bool  # or else all that an update changes, the optimizer's state too


class TrainingFolder(OutputFolder):
    _settings: Fitting

    def __init__(
        self,
        settings: Fitting,
        kind: Kind,
        steps: Sequence[Any],
        sets: Sequence[Any],
        held_out: Any,
        callbacks: Sequence[Any] = (),
    ) -> None:
        """`sets` and `held_out` are the training and the validation images."""
        self.kind, self.epochs = kind, settings.epochs
        self.raster_count = 1  # that the network sees
        self.scored_with: dict[str, float] = {}  # the thresholds of the scores after each epoch
        self.arithmetic = Arithmetic.of(settings)
        self.checkpoint_steps = settings.checkpoint_steps
        self._start_from = read_model(settings.start_from) if settings.start_from else None
        self._check_start(settings)
        super().__init__(
            settings,
            steps,
            {
                "training_images": [*sets],
                "validation_set": held_out,
                "first_weights": self._start_from,
            },
            {"callbacks": [_name_of(one) for one in callbacks if not _only_watches(one)]},
        )
        self.facts["image_settings"] = sets[0].settings
        self.facts["more_image_settings"] = [images.settings for images in sets[1:]]
        self._continues = False

    def _check_start(self, settings: Fitting) -> None:
        if not (start := self._start_from):
            return
        if (start.draws == "rings") != (self.kind.name == "rings"):
            raise InputError(
                f"The model in {start.folder} has the output {start.draws}, and this network has "
                f"{self.kind.name}: start from one of the same kind."
            )
        for name in ("filters", "depth", "kernel_px"):
            if getattr(settings, name) != (needed := start.record["architecture"][name]):
                raise InputError(
                    f"Setting {name} differs from the model in {start.folder}: set it to {needed}."
                )

    def give_first_weights(self, network: Any) -> None:
        """Give a new network the weights of the model to start from, if there is one."""
        if not (start := self._start_from):
            return
        *weights, kernel, biases = start.weights
        if self.kind is WORN_CENTRES and not start.knows_worn_craters:
            channels = [0, 1, 2, 3, 0]  # both scores begin as its only one
            kernel, biases = kernel[..., channels], biases[channels]
        weights += [kernel, biases]
        if [tuple(one.shape) for one in network.weights] != [one.shape for one in weights]:
            raise InputError(
                f"The weights in {start.folder} do not fit the network that build_unet makes now: "
                "undo the edit to its layers, or set start_from to none."
            )
        set_weights(network, weights)

    def _start(self) -> None:
        settings, result = self._settings, self.result
        if settings.overwrite:
            result.count_continuing_as_a_change()
        if settings.overwrite or result.is_damaged:
            super()._start()
            return
        changed = {change.name for change in result.changes + result.draft_changes}
        more_epochs = settings.epochs > result.earlier_settings.get("epochs", 0)
        has_ended = (self.path / "model.json").exists() and not (self / CHECKPOINT).exists()
        if changed and has_ended and not more_epochs:
            result.refuse_changes(
                "choose another --out, or add --overwrite to train again from the start"
            )
        if changed - {"epochs"} and not settings.resume:
            result.refuse_changes(
                "add --resume to continue it all the same, or --overwrite to start again"
            )
        self._continues = bool(changed)
        result.start(carry_over=self._continues)

    def holds_the_model(self) -> bool:
        """Say whether this very model is finished. If so, its plot is drawn again."""
        if self.result.existing("model.json") != self.path / "model.json":
            return False
        loss_plot(read_model(self.path).record["training"]["history"], self / "loss.png")
        return True

    def progress(self) -> Progress | None:
        """Return the point that the training goes on from; None if it starts afresh."""
        checkpoints = [self / CHECKPOINT]
        if self._continues:
            checkpoints.append(self.path / CHECKPOINT)
        for path in checkpoints:
            if is_whole(path):
                history, *arrays = load_arrays(path)
                return Progress(json.loads(str(history)), arrays, only_weights=False)
            if path.exists():
                note(f"{path} is damaged, so its updates are made again.")
        if self._continues and (self.path / "model.json").exists():
            note(f"{self.path} has no {CHECKPOINT}, so Adam's running means start again from 0.")
            model = read_model(self.path)
            return Progress(model.record["training"]["history"], model.weights, only_weights=True)
        return None

    def save_checkpoint(self, history: History, arrays: Sequence[Array]) -> None:
        save_arrays(self / CHECKPOINT, [np.array(json.dumps(history)), *arrays])

    def save_model(
        self, network: Any, tried: dict[str, Any], inputs: Array, history: History, trained_on: str
    ) -> None:
        """`tried` is what `try_out` returned, and `inputs` are for checking the saved file."""
        if tried["own_code"]:  # which may be edited later, or differ on another machine
            size_px = inputs.shape[1]
            sample = sample_output(network, size_px, tried["output"])
            tried = tried | {"sample_px": size_px, "sample_output": sample}
        course: dict[str, Any] = {
            "trained_on": trained_on,
            "continued_after": self.result.continued_after,
        }
        course["scored_with"] = self.scored_with
        drawn = {"output": self.kind.name, "worn_craters": self.kind is WORN_CENTRES}
        record = {
            "architecture": self._settings.values(_SHAPE) | drawn,
            "network": tried | {"raster_count": self.raster_count},
            **describe_input(self.kind),
            "thresholds": {},
            "training": self.settings | self.facts | course | {"history": history},
        }
        with atomic(self / "model.keras") as scratch:
            save_faithfully(network, scratch, inputs)
        write_record(self / "model.json", "model", record)


def _only_watches(callback: Any) -> bool:
    kind = type(callback)
    return kind.__module__.startswith("keras.") and kind.__name__ in _ONLY_WATCHING


def _name_of(callback: Any) -> str:
    return f"{type(callback).__name__}, which {UNKNOWN}"
