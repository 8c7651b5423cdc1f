"""The one training loop."""

import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from tqdm import tqdm

from ..errors import DivergedError, InputError
from ..network import Architecture, Predictor
from ..network.backend import device_type, keras, plain_memory_error, tf
from ..network.devices import check_device, device_name
from ..network.graph import Graph
from ..network.layers import refresh
from ..reports import loss_plot
from .batches import Batches
from .folder import History, Progress, TrainingFolder
from .replicas import for_replicas, separate_dropout
from .trial import as_functional, try_out


class _EachUpdate:
    """Count the updates, advance the bar, and pass each update on to the user's callbacks.

    Keras's `fit` runs only from one checkpoint to the next, so its epochs are not the real ones.
    """

    def __init__(self, bar: tqdm, callbacks: Any, step: int, per_epoch: int) -> None:
        self.step = step
        self._bar = bar
        self._callbacks = callbacks
        self._per_epoch = per_epoch
        self._ends_s: list[float] = []

    def begin(self, batch: int, logs: object = None) -> None:
        self._callbacks.on_train_batch_begin(self.step % self._per_epoch, logs)

    def end(self, batch: int, logs: object = None) -> None:
        self._callbacks.on_train_batch_end(self.step % self._per_epoch, logs)
        self.step += 1
        self._bar.update()
        self._ends_s.append(time.perf_counter())
        if len(self._ends_s) == 3:  # the first update also builds the graph
            remaining = self._bar.total - self._bar.n
            self._bar.write(projection(min(np.diff(self._ends_s)) * remaining))
            sys.stdout.flush()


def stream(batches: Batches, steps: range, devices: int = 1, outputs: int = 1) -> Any:
    """Load batches beside the training. Each of so many outputs gets the same target."""
    shapes = [(None, *array.shape[1:]) for array in batches.load(0)]

    def load(step: Any) -> tuple[Any, Any]:
        arrays = tf.numpy_function(partial(batches.load, devices=devices), [step], [tf.float32] * 2)
        inputs, targets = map(tf.ensure_shape, arrays, shapes)
        return inputs, (targets,) * outputs if outputs > 1 else targets

    return tf.data.Dataset.range(steps.start, steps.stop).map(load).prefetch(4)


@plain_memory_error()
def fit(
    network: Any,
    loss: Any,
    optimizer: Any,
    training: Batches,
    validation: Batches,
    out: TrainingFolder,
    *,
    epochs: int,
    checkpoint_steps: int,
    score: Callable[[Predictor], dict[str, float]],
    callbacks: Sequence[Any] = (),
) -> None:
    """Train a network from where the training in `out` has come to, and save it there.

    `score` is called after each epoch.
    """
    mixed_precision, kind = out.settings["mixed_precision"], out.kind
    check_device(mixed_precision)
    inputs, targets = (array[:1] for array in validation.load(0))
    strategy = network.distribute_strategy
    with strategy.scope():
        network = as_functional(network, inputs)
    out.give_first_weights(network)
    tried = try_out(network, kind, inputs, targets)
    with strategy.scope():
        # It shares the layers, so the network itself is saved without the loss and the optimizer.
        maps = [network.outputs[number] for number in tried["trained_outputs"]]
        trainee = keras.Model(network.inputs[0], maps if len(maps) > 1 else maps[0])
        # Left to itself, Keras compiles with XLA on one GPU, but not on several or on a CPU.
        optimizer = for_replicas(optimizer, mixed_precision)
        trainee.compile(optimizer, loss, auto_scale_loss=False, jit_compile=False)
        trainee.optimizer.build(trainee.trainable_variables)

    def scores() -> dict[str, float]:
        graph = Graph(network, Architecture.of(kind, tried))
        return score(Predictor(kind, kind.network_input, graph))

    history = _train(
        trainee, training, validation, out, epochs, checkpoint_steps, scores, callbacks
    )
    out.save_model(network, tried, inputs, history)


def _train(
    network: Any,
    training: Batches,
    validation: Batches,
    out: TrainingFolder,
    epochs: int,
    checkpoint_steps: int,
    score: Callable[[], dict[str, float]],
    callbacks: Sequence[Any],
) -> History:
    per_epoch = len(training)
    total = epochs * per_epoch
    devices, outputs = network.distribute_strategy.num_replicas_in_sync, len(network.outputs)
    print(f"Training {network.count_params():,} parameters on {device_name(devices)}.", flush=True)
    history = _restore(network, out, total)
    separate_dropout(network)
    step = first_step = _last_step(history)
    held_out = stream(validation, range(len(validation)), devices, outputs)
    users = keras.callbacks.CallbackList(
        list(callbacks), model=network, epochs=epochs, steps=per_epoch, verbose=0
    )
    network.stop_training = False
    logs: dict[str, float] = {}
    users.on_train_begin()
    with tqdm(total=total, initial=step, desc="training", unit="update", mininterval=2) as bar:
        counter = _EachUpdate(bar, users, step, per_epoch)
        each_update = keras.callbacks.LambdaCallback(
            on_train_batch_begin=counter.begin, on_train_batch_end=counter.end
        )
        while step < total and not network.stop_training:
            epoch = step // per_epoch
            if step % per_epoch == 0 or step == first_step:
                users.on_epoch_begin(epoch)
            next_checkpoint = (step // checkpoint_steps + 1) * checkpoint_steps
            end_of_epoch = (epoch + 1) * per_epoch
            steps = range(step, min(next_checkpoint, end_of_epoch))
            batches = stream(training, steps, devices, outputs)
            run = network.fit(batches, verbose=0, shuffle=False, callbacks=[each_update])
            step = counter.step
            loss = float(run.history["loss"][0])
            _check_finite(network, loss, step)
            history["training"].append({"step": step, "loss": loss})
            bar.set_postfix(loss=f"{loss:.4f}", refresh=False)
            if step == end_of_epoch:
                measured = network.evaluate(held_out, verbose=0, return_dict=True)
                scores = {name: float(value) for name, value in measured.items()} | score()
                history["validation"].append({"step": step, **scores})
                figures = ", ".join(f"{name} {value:.3f}" for name, value in scores.items())
                bar.write(f"Epoch {epoch + 1}, per validation image: {figures}")
                logs = {f"val_{name}": value for name, value in scores.items()}
                logs["loss"] = _mean_loss(history, since_step=epoch * per_epoch)
                users.on_epoch_end(epoch, logs)
            loss_plot(history, out / "loss.png")
            out.save_checkpoint(history, [variable.numpy() for variable in _state(network)])
    users.on_train_end(logs)
    if step < total:
        print(f"A callback ended the training after update {step:,} of {total:,}.")
    return history


def projection(seconds: float) -> str:
    """Say how long training will take, and how to shorten it if that is long on a CPU."""
    length = f"{seconds / 3600:.1f} hours" if seconds > 5400 else f"{seconds / 60:.1f} min"
    message = f"Projected time on this {device_type()}: {length}."
    if device_type() == "CPU" and seconds > 4 * 3600:
        message += " Use --preset cpu for a narrower network that suits a laptop."
    return message


def _state(network: Any) -> list[Any]:
    """Return everything that an update changes: weights, dropout's seeds and the optimizer."""
    layers = [variable for layer in network.layers for variable in layer.variables]
    return [*layers, *network.optimizer.variables]


def _last_step(history: History) -> int:
    return history["training"][-1]["step"] if history["training"] else 0


def _mean_loss(history: History, since_step: int) -> float:
    rows = [row for row in history["training"] if row["step"] > since_step]
    updates = np.diff([since_step, *(row["step"] for row in rows)])
    return float(np.average([row["loss"] for row in rows], weights=updates))


def _check_finite(network: Any, loss: float, step: int) -> None:
    # The loss is measured before each update, so it cannot vouch for the last one.
    values = [loss, *(variable.numpy() for variable in _state(network))]
    if not all(np.isfinite(value).all() for value in values):
        raise DivergedError(f"Training diverged by update {step}: lower learning_rate.")


def _restore(network: Any, out: TrainingFolder, total: int) -> History:
    progress = out.progress()
    if progress is None:
        return {"training": [], "validation": []}
    step = _last_step(progress.history)
    if step > total:
        raise InputError(
            f"The training in {out.path} is past update {total:,}, where these settings end it: "
            "raise epochs, or add --overwrite to start again."
        )
    changed = {change.name for change in out.result.changes + out.result.draft_changes}
    _assign(network, progress, step, keep_rate="learning_rate" in changed)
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
            variable.assign(array)
    refresh(network)
    if progress.only_weights:  # the schedule reads this
        network.optimizer.iterations.assign(step)
