"""Other CPUs, a driver without a GPU, several devices, and shared machines."""

import fcntl
import json
import os
import shutil
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest
from forking import run_forked
from helpers import ROOT, command

import utils.network.devices as devices
import utils.runs.machine as hardware
from model_train import Training, train
from utils import InputError
from utils.network.backend import backend, keras
from utils.network.devices import Arithmetic
from utils.network.model_folder import read_model
from utils.paper.image_sets_opening import open_image_set

TINY = dict(filters=4, depth=1, epochs=1, dropout=0)
SHARED = dict(**TINY, batch_size=14, learning_rate=0.003, checkpoint_steps=12, l2=1e-3)
SHARED |= dict(validation_images=15)  # a last batch of one, which two devices cannot share


@pytest.mark.parametrize(
    ("limit", "usable"),
    [("", 2), ("AVX512_CORE_BF16", 2), ("AVX512_CORE_VNNI", 1), ("avx2", 0), ("AVX2_VNNI", 0)],
)
def test_a_limit_on_onednn_hides_features(limit, usable, monkeypatch):
    features = ["avx512bw", "avx512bf16"]
    monkeypatch.setattr(hardware, "is_x86", lambda: True)
    monkeypatch.setattr(hardware, "get_host_cpu_features", lambda: dict.fromkeys(features, True))
    for name in ("ONEDNN_MAX_CPU_ISA", "DNNL_MAX_CPU_ISA"):
        assert [f for f in features if hardware.cpu_has(f, {name: limit})] == features[:usable]


def test_an_avx2_machine_with_a_driver_no_gpu_and_nowhere_to_cache(tmp_path):
    copy = shutil.copytree(
        ROOT / "utils", tmp_path / "rimfinder", ignore=lambda *_: ["__pycache__"]
    )
    for package in copy.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()  # unlike a mode, this stops root too
    (tmp_path / "nvidia-smi").touch(0o755)
    script = """if True:
        import numpy as np
        from rimfinder.network.model_folder import PAPER_MODEL, read_model
        from rimfinder.network.devices import Arithmetic
        from rimfinder.network.prediction import SavedPredictor
        from rimfinder.data.dem_sampling import _catmull_rom as compiled_function
        from rimfinder.paper.kind import predictor_for
        predict = predictor_for(read_model(PAPER_MODEL), Arithmetic("bfloat16"))
        print(predict([np.eye(16)]).shape[:3])
        assert compiled_function(0.0) == (0, 1, 0, 0)
    """
    environment = dict(PATH=str(tmp_path), HOME=os.devnull, ONEDNN_MAX_CPU_ISA="AVX2")
    environment |= dict(ONEDNN_VERBOSE="1", CUDA_VISIBLE_DEVICES="99")
    result = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    assert "(1, 16, 16)" in result.stdout
    assert "on the CPU" in result.stderr
    assert "finds no GPU" in result.stderr
    if hardware.is_x86():
        assert "convolution" not in result.stdout  # in oneDNN's log
        assert "TensorFlow: failed call to cuInit" in result.stderr
        assert "lacks bfloat16" in result.stderr


def test_a_users_own_onednn_setting_is_kept_with_a_warning(monkeypatch, capsys):
    monkeypatch.setattr(devices, "device_type", lambda: "CPU")
    monkeypatch.setattr(devices, "is_x86", lambda: True)
    monkeypatch.setenv("ONEDNN_MAX_CPU_ISA", "AVX2")
    monkeypatch.setenv("TF_ENABLE_ONEDNN_OPTS", "1")
    devices.check_device.__wrapped__(Arithmetic())
    assert "1,000 times slower" in "".join(capsys.readouterr())
    with pytest.raises(InputError, match="unset TF_ENABLE_ONEDNN_OPTS"):
        devices.check_device.__wrapped__(Arithmetic("bfloat16"))


@pytest.fixture
def gpu(monkeypatch):
    """The CPU stands in for a GPU, so these show our words and choices, and not a card's faults."""
    monkeypatch.setattr(backend(), "gpu_models", lambda: ["Card A", "Card B"])


def test_a_gpu_is_named_with_its_arithmetic(gpu):
    fast = Arithmetic.of(Training())
    assert devices.describe_devices(fast) == "the GPU (Card A), with TensorFlow, XLA on and TF32 on"
    assert devices.describe_devices(Arithmetic()).endswith("XLA off and TF32 off")
    assert devices.describe_devices(fast, 2, as_one=True).endswith("XLA off and TF32 on")


def test_a_gpu_that_cannot_convolve_is_refused_with_its_cause(gpu, monkeypatch):
    devices.check_device.__wrapped__(Arithmetic(xla=True))

    def fail(*_):
        raise RuntimeError("cuModuleLoadData failed with CUDA_ERROR_INVALID_PTX")

    monkeypatch.setattr(keras.layers.Conv2D, "convolution_op", fail)
    words = "Card A.*INVALID_PTX.*--no-xla, another KERAS_BACKEND.*driver.*CUDA_VISIBLE_DEVICES="
    with pytest.raises(InputError, match=words):
        devices.check_device.__wrapped__(Arithmetic(xla=True))


def test_a_hidden_gpu_is_not_missed(tmp_path, monkeypatch):
    (tmp_path / "nvidia-smi").touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert not hardware.expects_nvidia_gpu()
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES")
    assert hardware.expects_nvidia_gpu()


def test_a_backend_that_is_not_installed_is_refused():
    from utils.network import backend as module

    with (
        mock.patch.dict(os.environ, KERAS_BACKEND="theano"),
        pytest.raises(InputError, match="jax"),
    ):
        module._load.__wrapped__()


@pytest.fixture(scope="module")
def two(images, tmp_path_factory):
    out = tmp_path_factory.mktemp("two")
    settings = json.dumps(dict(**SHARED, images=str(images), out=str(out)))
    result = run_forked(command("tests/two_devices.py", settings)[1:], CUDA_VISIBLE_DEVICES="")
    assert result.returncode == 0, result.stderr
    assert "on 2 CPUs" in result.stdout
    return read_model(out), json.loads((out / "results.json").read_text())


def test_two_devices_train_the_same_network_as_one(two, images, tmp_path):
    models = read_model(train(Training(**SHARED, images=images, out=tmp_path))), two[0]
    for ours, theirs in zip(*(model.weights for model in models), strict=True):
        # Sums round differently, which Adam magnifies. This is less than one of its 29 steps.
        np.testing.assert_allclose(ours, theirs, atol=2e-3)
    for name, tolerance in (("training", 1e-3), ("validation", 0.1)):
        losses = [[row["loss"] for row in m.record["training"]["history"][name]] for m in models]
        np.testing.assert_allclose(*losses, rtol=tolerance)


def test_an_overflow_on_the_second_device_skips_the_update_and_halves_the_scale(two):
    weights, *state = two[1]["overflow"]
    assert weights == [0, 0]
    assert [2.0**14] in state
    assert np.isfinite(np.concatenate(state)).all()


@pytest.mark.parametrize("case", ["clipped", "scaled"])
def test_the_whole_batchs_gradient_is_clipped(two, case):
    *_, momentum, _ = two[1][case]  # a tenth of (3, 4), cut to a length of 1
    np.testing.assert_allclose(momentum, [0.06, 0.08], rtol=1e-5)


def test_each_device_and_step_has_its_own_dropout(two):
    assert len(np.unique(two[1]["masks"], axis=0)) == 4


def test_weights_that_are_not_finite_are_neither_saved_nor_used(images, tmp_path):
    class Spoil(keras.callbacks.Callback):
        def on_train_batch_end(self, batch, logs=None):
            if batch == 1:  # the last before a checkpoint, so that the loss is still finite
                self.model.weights[-1].assign([np.nan])

    with pytest.raises(InputError, match="diverged by update 2"):
        train(Training(**TINY, images=images, out=tmp_path, checkpoint_steps=2), [Spoil()])
    assert not list(tmp_path.rglob("*.npz"))
    model = shutil.copytree(ROOT / "tests/fixtures/v3/centres", tmp_path / "model")
    np.savez(model / "weights.npz", *[w * np.nan for w in read_model(model).weights])
    with pytest.raises(InputError, match="not all finite"):
        read_model(model).load()


def test_an_image_set_that_cannot_be_locked_is_read(tmp_path):
    path = tmp_path / "train_images.hdf5"
    shutil.copy(ROOT / "tests/fixtures/v1" / path.name, path)
    with path.open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        with open_image_set(path) as images:
            assert len(images) == 3
