"""A training's state: saving it, and going on from it."""

from typing import Any

import numpy as np

from ..errors import DivergedError, InputError
from ..pages.figures import loss_plot
from .backend import keras
from .keras_models import refresh
from .training_folder import History, Progress, TrainingFolder


def last_step(history: History) -> int:
    return history["training"][-1]["step"] if history["training"] else 0


def _state(network: Any) -> list[Any]:
    """Return everything that an update changes: weights, dropout's seeds and the optimizer."""
    layers = [variable for layer in network.layers for variable in layer.variables]
    return [*layers, *network.optimizer.variables]


def check_finite(values: list[Any], step: int) -> None:
    if not all(np.isfinite(value).all() for value in values):
        raise DivergedError(f"Training diverged by update {step}: lower learning_rate.")


def save_checkpoint(network: Any, history: History, out: TrainingFolder) -> None:
    arrays = [keras.ops.convert_to_numpy(variable) for variable in _state(network)]
    # The loss is measured before each update, so it cannot vouch for the last one.
    check_finite(arrays, last_step(history))
    loss_plot(history, out / "loss.png")
    out.save_checkpoint(history, arrays)


def restore(network: Any, out: TrainingFolder, total: int) -> History:
    """Give the network the state that its training has come to, and return the history so far."""
    progress = out.progress()
    if progress is None:
        return {"training": [], "validation": []}
    step = last_step(progress.history)
    if step > total:
        raise InputError(
            f"The training in {out.path} is past update {total:,}, where these settings end it: "
            "raise epochs, or add --overwrite to start again."
        )
    changed = {change.name for change in out.result.changes + out.result.draft_changes}
    _assign(network, progress, step, keep_rate="learning_rate" in changed)
    if changed:  # or a run that is stopped early would go on with the old learning rate
        save_checkpoint(network, progress.history, out)
    print(f"Continuing from update {step:,} of {total:,}.")
    if out.settings["schedule"] == "cosine" and "epochs" in changed:
        print(
            f"The cosine schedule now spans {total:,} updates, so the learning rate goes to "
            f"{float(network.optimizer.learning_rate):.2g} and decays again from there."
        )
    return progress.history


def _assign(network: Any, progress: Progress, step: int, *, keep_rate: bool) -> None:
    variables = network.weights if progress.only_weights else _state(network)
    if [tuple(variable.shape) for variable in variables] != [a.shape for a in progress.arrays]:
        raise InputError(
            "The interrupted training does not fit the present network and optimizer: undo that "
            "change, or add --overwrite to start again."
        )
    for variable, array in zip(variables, progress.arrays, strict=True):
        if not (keep_rate and variable.name == "learning_rate"):
            variable.assign(array.astype(variable.dtype))  # backends differ in their seeds' type
    refresh(network)
    if progress.only_weights:  # the schedule reads this
        network.optimizer.iterations.assign(step)
