"""JAX and PyTorch give what TensorFlow gives. PyTorch is tried only where it is installed."""

import json
import os
import subprocess
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, command, require, share_found

from get_unique_craters import Extraction, extract
from model_train import Training, train
from utils import find_craters
from utils.network.model_folder import read_model
from utils.paper.kind import predictor_for

HEIGHTS = np.random.default_rng(0).normal(size=(32, 32)).cumsum(axis=0)
RELEASED_MODELS = [
    ROOT / "tests/fixtures" / name for name in ("v1/rings", "v3/centres", "v4/rings")
]


@pytest.fixture(scope="module")
def asked(land, few_images, ring_model):
    """Each backend has its own random numbers, so the training starts from a model."""
    shape = dict(filters=8, depth=2, dropout=0, start_from=ring_model)
    training = dict(**shape, images=few_images, epochs=1, learning_rate=0.003)
    return dict(
        training=training,
        extraction=dict(images=few_images, model=ring_model, splits=["train"], max_radius_px=20),
        survey=dict(dem=land["dem"], min_diameter_km=10, max_diameter_km=14),
        models=RELEASED_MODELS,
    )


@pytest.fixture(scope="module", params=["jax", "torch"])
def elsewhere(request, asked, tmp_path_factory):
    """The folder of the other backend's results. JAX splits the CPU, as if into two GPUs."""
    backend, folder = request.param, tmp_path_factory.mktemp(request.param)
    if backend == "torch" and not find_spec("torch"):
        pytest.skip("PyTorch is not installed")
    require(find_spec(backend), "JAX is not installed")
    (folder / "asked.json").write_text(json.dumps(asked, default=str))
    np.save(folder / "heights.npy", HEIGHTS)
    environment = dict(KERAS_BACKEND=backend, KERAS_TORCH_DEVICE="cpu", JAX_PLATFORMS="cpu")
    # Optimising so small a network would take most of the time.
    environment |= dict(JAX_NUM_CPU_DEVICES="2", JAX_DISABLE_MOST_OPTIMIZATIONS="1")
    result = subprocess.run(
        command("tests/on_backend.py", folder),
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    assert {"jax": "on 2 CPUs, with JAX", "torch": "the CPU, with PyTorch"}[
        backend
    ] in result.stdout
    return folder


def test_training_gives_the_same_network(elsewhere, asked, tmp_path):
    ours = read_model(train(Training(**asked["training"], out=tmp_path)))
    for weights in zip(ours.weights, read_model(elsewhere / "model").weights, strict=True):
        np.testing.assert_allclose(*weights, atol=1e-3)  # a third of one of its three steps


def test_its_own_model_and_the_released_ones_draw_the_same_maps(elsewhere):
    folders = [elsewhere / "model", *RELEASED_MODELS]
    for folder, maps in zip(folders, np.load(elsewhere / "maps.npz").values(), strict=True):
        np.testing.assert_allclose(maps, predictor_for(read_model(folder))([HEIGHTS]), atol=1e-4)


def test_stage_3_and_a_survey_find_the_same_craters(elsewhere, asked, tmp_path):
    stage_3 = extract(Extraction(**asked["extraction"], out=tmp_path))["train"]
    survey = find_craters(**asked["survey"])
    for ours, name in ((stage_3, "catalogue/train_craters.csv"), (survey, "survey.csv")):
        theirs = pd.read_csv(elsewhere / name)
        assert len(ours) == len(theirs) > 5
        assert share_found(ours, theirs) == 1
