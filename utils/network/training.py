"""The one training loop."""

import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from tqdm import tqdm

from ..notes import progress
from ..runs.machine import usable_cores
from ..runs.workers import ALONE, Workers
from .backend import backend, keras, plain_memory_error
from .devices import all_devices, describe_devices, device_type
from .prediction import Graph, Predictor
from .training_batches import Batches, feeding
from .training_checkpoints import check_finite, last_step, restore, save_checkpoint
from .training_folder import History, TrainingFolder
from .training_replicas import compiled_trainee, devices_for, separate_dropout, sharing
from .training_speed import in_words
from .training_trial import as_functional, try_out

_CHECKPOINT_S = 60
_UPDATES_IN_A_ROW = 100  # of the history, and so between two points of the loss's plot
_WORKERS_FOR_A_GPU = 6


@plain_memory_error()
def fit(
    network: Any,
    loss: Any,
    optimizer: Any,
    training: Batches,
    validation: Batches,
    out: TrainingFolder,
    *,
    score: Callable[[Predictor], dict[str, float]],
    callbacks: Sequence[Any] = (),
) -> None:
    """Train a network from where the training in `out` has come to, and save it there.

    `score` is called after each epoch.
    """
    arithmetic, devices = out.arithmetic, devices_for(training.batch_size)
    inputs, targets = (array[:1] for array in validation.load(0))
    with sharing(devices):
        network = as_functional(network, inputs)
    out.give_first_weights(network)
    tried = try_out(network, out.kind, inputs, targets)
    trainee = compiled_trainee(
        network, tried["trained_outputs"], loss, optimizer, arithmetic, devices
    )
    where = describe_devices(arithmetic, len(devices), as_one=True)
    unused = f", which uses only one of the {len(all_devices())}" if _leaves_gpus() else ""
    print(f"Training {network.count_params():,} parameters on {where}{unused}.", flush=True)

    graph = Graph(network, tried["output"], arithmetic._replace(xla=trainee.jit_compile))
    scores = partial(score, Predictor(out.kind, out.kind.network_input, graph))
    history = _train(trainee, training, validation, out, scores, callbacks)
    out.save_model(network, tried, inputs, history, trained_on=where)


def _leaves_gpus() -> bool:
    return not backend().shares_batches and len(all_devices()) > 1


def _train(
    network: Any,
    training: Batches,
    validation: Batches,
    out: TrainingFolder,
    score: Callable[[], dict[str, float]],
    callbacks: Sequence[Any],
) -> History:
    per_epoch, devices = len(training), devices_for(training.batch_size)
    total = out.epochs * per_epoch
    history = restore(network, out, total)
    separate_dropout(network)
    fed = partial(feeding, devices=len(devices), outputs=len(network.outputs))
    workers = out.workers if out.workers.processes else _feeders(len(devices))
    users = keras.callbacks.CallbackList(
        list(callbacks), model=network, epochs=out.epochs, steps=per_epoch, verbose=0
    )
    network.stop_training = False
    logs: dict[str, float] = {}
    users.on_train_begin()
    step = last_step(history)
    bar = progress(None, "training", "update", total=total, initial=step, mininterval=2)
    with bar, workers.kept():
        updates = _Updates(history, out, bar, users, per_epoch)
        while updates.step < total and not network.stop_training:
            epoch = updates.step // per_epoch
            steps = range(updates.step, (epoch + 1) * per_epoch)
            users.on_epoch_begin(epoch)
            with sharing(devices), fed(training, steps, workers) as batches:
                network.fit(batches, verbose=0, shuffle=False, callbacks=[updates.callback])
            if updates.step == steps.stop:
                with sharing(devices), fed(validation, range(len(validation)), ALONE) as batches:
                    measured = network.evaluate(batches, verbose=0, return_dict=True)
                scores = {name: float(value) for name, value in measured.items()} | score()
                history["validation"].append({"step": updates.step, **scores})
                figures = ", ".join(f"{name} {value:.3f}" for name, value in scores.items())
                bar.write(f"Epoch {epoch + 1}, per validation image: {figures}")
                logs = {f"val_{name}": value for name, value in scores.items()}
                logs["loss"] = _mean_loss(history, since_step=epoch * per_epoch)
                users.on_epoch_end(epoch, logs)
            updates.save()
    users.on_train_end(logs)
    if updates.step < total:
        print(f"A callback ended the training after update {updates.step:,} of {total:,}.")
    return history


def _feeders(devices: int) -> Workers:
    """One thread keeps up with a CPU, which needs its cores for the training."""
    if device_type() == "CPU":
        return Workers(1)
    return Workers(None, most=min(_WORKERS_FOR_A_GPU * devices, usable_cores() - 1))


class _Updates:
    """Follow the updates: keep their losses, save checkpoints, and tell the user's callbacks."""

    def __init__(
        self, history: History, out: TrainingFolder, bar: tqdm, users: Any, per_epoch: int
    ) -> None:
        self.step = last_step(history)
        self._history, self._out, self._bar = history, out, bar
        self._users, self._per_epoch = users, per_epoch
        self._losses: list[float] = []  # since the history's last row
        self._loss_sum = 0.0  # since Keras's `fit` began
        self._saved_s = time.monotonic()
        self._first_ends_s: list[float] = []
        self.callback = keras.callbacks.LambdaCallback(
            on_train_batch_begin=self._begin, on_train_batch_end=self._end
        )

    def _begin(self, batch: int, logs: Any = None) -> None:
        self._users.on_train_batch_begin(self.step % self._per_epoch, logs)

    def _end(self, batch: int, logs: Any) -> None:
        self._users.on_train_batch_end(self.step % self._per_epoch, logs)
        self.step += 1
        self._bar.update()
        self._project()
        # Keras gives only the mean loss so far.
        earlier_sum, self._loss_sum = self._loss_sum if batch else 0, logs["loss"] * (batch + 1)
        self._losses.append(self._loss_sum - earlier_sum)
        if self.step % self._per_epoch == 0:  # the checkpoint waits for the validation
            self._add_row()
        elif self._is_checkpoint_due():
            self.save()
        elif self.step % _UPDATES_IN_A_ROW == 0:
            self._add_row()

    def _is_checkpoint_due(self) -> bool:
        if self._out.checkpoint_steps:
            return self.step % self._out.checkpoint_steps == 0
        return time.monotonic() - self._saved_s >= _CHECKPOINT_S

    def _add_row(self) -> None:
        loss, self._losses = float(np.mean(self._losses)), []
        check_finite([loss], self.step)
        self._history["training"].append({"step": self.step, "loss": loss})
        self._bar.set_postfix(loss=f"{loss:.4f}", refresh=False)

    def save(self) -> None:
        if self._losses:
            self._add_row()
        # Under JAX the weights are up to date only when they are reached through a callback.
        save_checkpoint(self.callback.model, self._history, self._out)
        self._saved_s = time.monotonic()

    def _project(self) -> None:
        """Say how long the training will take. The first update also builds the graph."""
        if len(self._first_ends_s) == 3:
            return
        self._first_ends_s.append(time.perf_counter())
        if len(self._first_ends_s) == 3:
            seconds = min(np.diff(self._first_ends_s)) * (self._bar.total - self.step)
            self._bar.write(projection(seconds))
            sys.stdout.flush()


def projection(seconds: float) -> str:
    """Say how long training will take, and how to shorten it if that is long on a CPU."""
    message = f"Projected time on this {device_type()}: {in_words(seconds)}."
    if device_type() == "CPU" and seconds > 4 * 3600:
        message += " Use --preset cpu for a narrower network that suits a laptop."
    return message


def _mean_loss(history: History, since_step: int) -> float:
    rows = [row for row in history["training"] if row["step"] > since_step]
    updates = np.diff([since_step, *(row["step"] for row in rows)])
    return float(np.average([row["loss"] for row in rows], weights=updates))


# How the learning rate changes during a training.


def scheduled(learning_rate: float, schedule: str, updates: int) -> Any:
    """The paper's rate is constant. With "cosine" it rises briefly, and then falls almost to 0."""
    if schedule == "constant":
        return learning_rate
    warmup = min(updates // 20, 300)
    return keras.optimizers.schedules.CosineDecay(
        learning_rate / 50,
        updates - warmup,
        alpha=0.01,
        warmup_target=learning_rate,
        warmup_steps=warmup,
    )
