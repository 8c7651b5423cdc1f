"""The convolutions of benchmarks/winograd.py must be TensorFlow's, except for rounding."""

import shutil

import numpy as np
import pytest
from helpers import require
from hypothesis import example, given, settings
from hypothesis import strategies as st

from benchmarks import winograd
from utils.errors import InputError
from utils.network.backend import keras, tf


@pytest.fixture(scope="module", autouse=True)
def compiler():
    require(shutil.which("gcc"), "gcc is not on the PATH")


def output_and_gradients(layer, maps):
    with tf.GradientTape() as tape:
        tape.watch(maps)
        output = layer(maps)
        loss = tf.reduce_sum(tf.sin(output))
    return [output, *tape.gradient(loss, [maps, layer.kernel])]


def both_ways(layer, shape):
    keras.utils.set_random_seed(0)
    maps = tf.random.normal(shape)
    plain = output_and_gradients(layer, maps)
    with winograd.winograd_convolutions():
        return list(zip(output_and_gradients(layer, maps), plain, strict=True))


channels = st.sampled_from([16, 32, 48])


@settings(max_examples=15)
@given(st.integers(1, 3), st.integers(1, 30), st.integers(1, 30), channels, channels)
@example(2, 128, 136, 16, 16)  # more tiles than one block holds
@example(1, 8, 8, 464, 16)  # more channels than one pass adds
def test_outputs_and_gradients_are_tensorflows(images, height_px, width_px, inputs, outputs):
    layer = keras.layers.Conv2D(outputs, 3, padding="same")
    for ours, plain in both_ways(layer, (images, height_px, width_px, inputs)):
        assert ours.shape == plain.shape
        # With no difference at all, the method would not have been used.
        assert 0 < np.linalg.norm(ours - plain) < 3e-4 * np.linalg.norm(plain)


@pytest.mark.parametrize(
    "other",
    [
        dict(filters=8),
        dict(kernel_size=5),
        dict(strides=2),
        dict(dilation_rate=2),
        dict(padding="valid"),
        dict(dtype="float64"),
    ],
)
def test_other_layers_are_left_to_tensorflow(other):
    layer = keras.layers.Conv2D(**(dict(filters=16, kernel_size=3, padding="same") | other))
    for ours, plain in both_ways(layer, (1, 8, 8, 16)):
        np.testing.assert_array_equal(ours, plain)


def test_a_gpu_is_refused(monkeypatch):
    monkeypatch.setattr(winograd, "device_type", lambda: "GPU")
    with pytest.raises(InputError, match="only for a CPU"), winograd.winograd_convolutions():
        pass
