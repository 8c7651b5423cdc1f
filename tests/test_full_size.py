"""The long training of benchmarks/full_size.py, at a tiny size."""

from types import SimpleNamespace

import pandas as pd
import pytest

import run_input_data_gen
import run_model_training
from benchmarks import full_size
from utils.training import TrainingFolder


@pytest.mark.parametrize(("limit", "scored_at"), [({}, [2, 4, 5]), ({"updates": 3}, [2, 3])])
def test_it_scores_as_it_goes_and_continues_when_stopped(
    limit, scored_at, land, tmp_path, monkeypatch
):
    for name, value in (land | dict(train_images=40, test_images=12)).items():
        monkeypatch.setitem(run_input_data_gen.SETTINGS, name, value)
    for name, value in dict(depth=1, filters=1).items():
        monkeypatch.setitem(run_model_training.SETTINGS, name, value)
    monkeypatch.setitem(run_model_training.PRESETS["cpu"], "filters", 2)
    monkeypatch.setattr(full_size, "_SIXTH_OF_THE_TEST_THIRD", land["test_region"])
    monkeypatch.setattr(full_size, "_CHECKPOINT_UPDATES", 2)
    settings = full_size.FullSize(out=tmp_path, score_every=2, validation_images=4, **limit)
    save = TrainingFolder.save_checkpoint

    def save_only_the_first(self, history, arrays):
        if history["training"][-1]["step"] > 2:
            raise KeyboardInterrupt
        save(self, history, arrays)

    with monkeypatch.context() as stopping, pytest.raises(KeyboardInterrupt):
        stopping.setattr(TrainingFolder, "save_checkpoint", save_only_the_first)
        full_size.train_and_score(settings)
    full_size.train_and_score(settings)
    for name in ("full", "narrow"):
        recall = pd.read_csv(tmp_path / name / "curve.csv").query("metric == 'recall'")
        assert recall.updates.tolist() == scored_at
        assert recall.core_hours.is_monotonic_increasing
        assert recall.ours.notna().all()
        assert set(recall.paper) == {56}
        assert full_size.updates_of(tmp_path / name / "model") == scored_at[-1]
        assert "Post-processed" in (tmp_path / name / "catalogue/table1.csv").read_text()
    assert (tmp_path / "curves.png").exists()


@pytest.mark.parametrize(("done", "stops"), [(2, False), (3, True)])
def test_a_run_that_continues_at_its_limit_takes_no_more_updates(done, stops, tmp_path):
    curve = full_size.Curve(tmp_path / "curve.csv", None, 3, full_size.FullSize())
    network = SimpleNamespace(optimizer=SimpleNamespace(iterations=done), stop_training=False)
    curve.callback.set_model(network)
    curve.callback.on_train_begin()
    assert network.stop_training == stops
