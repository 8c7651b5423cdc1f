"""Training for longer, and callbacks."""

import itertools
import json
import shutil

import numpy as np
import pytest

import model_train
from model_train import Training, train
from utils import InputError
from utils.network import training as loop
from utils.network.backend import keras
from utils.network.model_folder import read_model
from utils.paper import augmentation
from utils.paper.kind import predictor_for

pytestmark = pytest.mark.usefixtures("eagerly")


@pytest.fixture(scope="module")
def tiny(few_images):
    return dict(images=few_images, filters=2, depth=1, learning_rate=0.01)


@pytest.fixture(scope="module")
def one_epoch(tiny, tmp_path_factory):
    return train(Training(**tiny, epochs=1, out=tmp_path_factory.mktemp("one")))


@pytest.fixture
def out(one_epoch, tmp_path):
    return shutil.copytree(one_epoch, tmp_path / "model")


def steps(folder):
    return [row["step"] for row in read_model(folder).record["training"]["history"]["validation"]]


def test_raising_epochs_gives_what_one_longer_run_gives(tiny, out, tmp_path, capsys):
    train(Training(**tiny, epochs=2, out=out))
    assert "Continuing from update 3 of 6" in capsys.readouterr().out
    whole = train(Training(**tiny, epochs=2, out=tmp_path / "whole"))
    for ours, theirs in zip(read_model(out).weights, read_model(whole).weights, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-5)
    with pytest.raises(InputError, match="epochs = 2, not 1"):
        train(Training(**tiny, epochs=1, out=out))


def test_a_changed_training_continues_only_if_asked_and_says_so(tiny, out):
    (out / "checkpoint.npz").unlink()  # as in a folder that was copied without it
    changed = tiny | dict(learning_rate=0.02, schedule="cosine", out=out)
    with pytest.raises(InputError, match=r"learning_rate = 0\.01, not 0\.02.*--resume"):
        train(Training(**changed, epochs=2))
    with pytest.raises(InputError, match="train again from the start"):
        train(Training(**changed, epochs=1, resume=True))  # nothing is left to continue
    train(Training(**changed, epochs=2, resume=True))
    assert steps(out) == [3, 6]
    assert "learning_rate = 0.01" in read_model(out).record["training"]["continued_after"][0]
    train(Training(**changed, epochs=2, overwrite=True))
    assert read_model(out).record["training"]["continued_after"] == []


class Interrupt(keras.callbacks.Callback):
    def on_epoch_begin(self, epoch, logs=None):
        self.rate = float(self.model.optimizer.learning_rate)
        if epoch == 1 and self.armed:
            raise KeyboardInterrupt


def test_an_interrupted_overwrite_keeps_the_old_model_and_can_take_a_new_rate(tiny, out):
    before, callback = read_model(out), Interrupt()
    callback.armed = True
    with pytest.raises(KeyboardInterrupt):
        train(Training(**tiny, epochs=2, seed=1, out=out, overwrite=True), [callback])
    assert read_model(out) == before
    callback.armed = False
    slower = tiny | dict(learning_rate=0.002, epochs=2, seed=1, out=out)
    train(Training(**slower, resume=True), [callback])
    assert callback.rate == pytest.approx(0.002)
    assert steps(out) == [3, 6]


def test_early_stopping_and_tensorboard_work(tiny, tmp_path):
    def callbacks(patience):
        stop = keras.callbacks.EarlyStopping("val_loss", min_delta=10, patience=patience)
        return [stop, keras.callbacks.TensorBoard(tmp_path / "logs")]

    settings = Training(**tiny, epochs=9, out=tmp_path / "model", checkpoint_steps=2)
    assert steps(train(settings, callbacks(2))) == [3, 6, 9]
    (events,) = tmp_path.glob("logs/validation/events.*")
    assert events.read_bytes().count(b"epoch_loss") == 3
    with pytest.raises(InputError, match="callbacks, which cannot be compared"):
        train(settings, callbacks(5))


def test_a_damaged_checkpoint_costs_only_its_updates(tiny, out, capsys):
    (out / "checkpoint.npz").write_bytes((out / "checkpoint.npz").read_bytes()[:500])
    assert steps(train(Training(**tiny, epochs=2, out=out))) == [3, 6]
    assert "checkpoint.npz is damaged" in "".join(capsys.readouterr())


def test_a_callback_that_only_watches_is_no_change(tiny, out, capsys):
    train(Training(**tiny, epochs=1, out=out), [keras.callbacks.CSVLogger(out / "log.csv")])
    assert "trained already" in capsys.readouterr().out


def test_a_model_of_an_input_that_is_gone_is_refused(out):
    record = json.loads((out / "model.json").read_text())
    record |= dict(input_signature=[0.4, 0.2, 0.5])
    (out / "model.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match="learned from another input"):
        predictor_for(read_model(out))([np.eye(32)])


def test_checkpoints_follow_the_clock_and_change_no_weight(tiny, one_epoch, tmp_path, monkeypatch):
    def rows(folder):
        return read_model(folder).record["training"]["history"]["training"]

    monkeypatch.setattr(loop, "_CHECKPOINT_S", 0)
    often = train(Training(**tiny, epochs=1, out=tmp_path))
    assert [row["step"] for row in rows(often)] == [1, 2, 3]
    (once,) = rows(one_epoch)
    assert once["loss"] == pytest.approx(np.mean([row["loss"] for row in rows(often)]))
    assert_same_weights(often, one_epoch)


def test_workers_make_the_batches_that_one_process_does(tiny, one_epoch, tmp_path):
    assert_same_weights(train(Training(**tiny, epochs=1, workers=2, out=tmp_path)), one_epoch)


def test_a_fault_in_making_a_batch_reaches_the_user_as_it_is(tiny, tmp_path, monkeypatch):
    calls = itertools.count()

    def augment(rng, example, max_shift_px):
        if next(calls) == 20:  # in the last batch, which Keras's own threads ask for
            raise InputError("A damaged image.")
        return augmentation.augment(rng, example, max_shift_px)

    monkeypatch.setattr(model_train, "augment", augment)
    with pytest.raises(InputError, match="A damaged image"):
        train(Training(**tiny, epochs=1, out=tmp_path))


def assert_same_weights(folder, other):
    for ours, theirs in zip(read_model(folder).weights, read_model(other).weights, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-6)
