"""Kill each step, or fill its disk, and run it again."""

import resource
import subprocess

import numpy as np
import pytest
from helpers import assert_same_images, command, flags, kill_when

from get_unique_craters import Extraction, extract
from input_data_gen import Generation, generate
from model_train import Training, train
from utils import find_craters
from utils.network.model_folder import read_model


def test_stage_1_continues_after_a_kill(land, images, tmp_path):
    part = tmp_path / "unfinished/train_parts/000000.npz"
    kill_when(part.exists, "run_input_data_gen.py", *flags(**land, out=tmp_path))
    assert not (tmp_path / "train_images.hdf5").exists()
    generate(Generation(**land, out=tmp_path))
    assert_same_images(tmp_path, images)


def test_a_full_disk_leaves_nothing_that_looks_finished(land, images, tmp_path):
    limit = (images / "train_images.hdf5").stat().st_size * 3 // 4

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    arguments = command("run_input_data_gen.py", *flags(**land, out=tmp_path))
    result = subprocess.run(arguments, capture_output=True, text=True, preexec_fn=fill_disk)
    assert result.returncode == 1
    assert "Traceback" not in result.stderr
    assert "free space" in result.stderr.splitlines()[-1]
    assert not list(tmp_path.rglob("*.hdf5"))
    kept = (tmp_path / "unfinished/train_parts/000000.npz").exists()
    generate(Generation(**land, out=tmp_path))
    assert kept
    assert_same_images(tmp_path, images)


def test_training_continues_from_its_checkpoint(images, tmp_path, capsys):
    settings = dict(images=images, filters=4, depth=1, epochs=1, checkpoint_steps=10)
    killed = tmp_path / "killed"
    kill_when(
        (killed / "unfinished/checkpoint.npz").exists,
        "run_model_training.py",
        *flags(**settings, out=killed),
    )
    assert not (killed / "model.json").exists()
    resumed = read_model(train(Training(**settings, out=killed)))
    assert "Continuing from update" in capsys.readouterr().out
    whole = read_model(train(Training(**settings, out=tmp_path / "whole")))
    for ours, theirs in zip(resumed.weights, whole.weights, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-5)


@pytest.mark.parametrize("stage", ["get_unique_craters.py", "find_craters.py"])
def test_a_catalogue_continues_after_a_kill(stage, land, images, ring_model, stand_in, tmp_path):
    if stage == "find_craters.py":
        name, arguments = "craters.csv", [land["dem"], "--model", stand_in]

        def finish(out):
            find_craters(land["dem"], model=stand_in, out=out)
    else:
        name, arguments = "test_craters.csv", flags(images=images, model=ring_model, splits="test")

        def finish(out):
            extract(Extraction(images=images, model=ring_model, splits=["test"], out=out))

    killed, whole = tmp_path / "killed", tmp_path / "whole"
    kill_when(lambda: list(killed.glob("cache/*/0*.npz")), stage, *arguments, "--out", killed)
    assert not (killed / name).exists()
    done = {path: path.stat().st_mtime_ns for path in killed.glob("cache/*/0*.npz")}
    finish(killed)
    finish(whole)
    assert (killed / name).read_text() == (whole / name).read_text()
    assert all(path.stat().st_mtime_ns == time for path, time in done.items())
