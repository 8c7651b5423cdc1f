"""Faster 3 x 3 convolutions, for training the full-size network on a CPU.

Winograd's method gets a tile of 8 x 8 outputs from 100 products, where the plain sums take 576. It
treats the tile and the kernel as polynomials, and multiplies their values at a few points. The
result is the same except for rounding. The inner loops are in winograd.c.
"""

import ctypes
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from utils.errors import InputError
from utils.geometry import Array
from utils.network.backend import device_type, keras, tf

# These three are also in winograd.c.
_TILE_PX = 8
_PATCH_PX = 10
_LINE = 16  # the channels in a line of the CPU's cache; a layer's must be a multiple of this

_BLOCK_TILES = 444
_CACHE_LINE_BYTES = 64
# Where the polynomials are evaluated, besides infinity. Others that we tried round worse.
_POINTS = np.array([0, 1.2, -1.2, 1 / 1.2, -1 / 1.2, 2.5, -2.5, 1 / 2.5, -1 / 2.5])
_in_use = threading.Lock()  # each call takes all the cores, and the same scratch arrays


@contextmanager
def winograd_convolutions() -> Iterator[None]:
    """Make Keras's Conv2D layers use the method where it fits. A saved model is unchanged."""
    if device_type() == "GPU":
        raise InputError("These convolutions are only for a CPU: leave out --winograd.")
    _library()  # so that a lack of a compiler shows now, and not inside TensorFlow
    plain = keras.layers.Conv2D.convolution_op

    def convolution_op(layer: Any, maps: Any, kernel: Any) -> Any:
        if _fits(layer):
            return tf.custom_gradient(_with_gradient)(maps, tf.convert_to_tensor(kernel))
        return plain(layer, maps, kernel)

    with mock.patch.object(keras.layers.Conv2D, "convolution_op", convolution_op):
        yield


def _fits(layer: Any) -> bool:
    height_px, width_px, inputs, outputs = layer.kernel.shape
    return (
        height_px == width_px == 3
        and inputs % _LINE == outputs % _LINE == 0
        and layer.strides == layer.dilation_rate == (1, 1)
        and layer.padding == "same"
        and layer.groups == 1
        and layer.data_format == "channels_last"
        and layer.compute_dtype == "float32"
    )


def _with_gradient(maps: Any, kernel: Any) -> tuple[Any, Any]:
    def gradient(upstream: Any) -> tuple[Any, Any]:
        mirrored = tf.transpose(tf.reverse(kernel, (0, 1)), (0, 1, 3, 2))
        of_kernel = tf.py_function(_kernel_gradient, [maps, upstream], tf.float32)
        return _convolution(upstream, mirrored), tf.ensure_shape(of_kernel, kernel.shape)

    return _convolution(maps, kernel), gradient


def _convolution(maps: Any, kernel: Any) -> Any:
    result = tf.py_function(_convolve, [maps, kernel], tf.float32)
    result.set_shape((*maps.shape[:3], kernel.shape[3]))
    return result


def _convolve(maps: Any, kernel: Any) -> Any:
    _, height_px, width_px, _ = maps.shape
    maps = _in_whole_tiles(maps)
    result = _call(_library().convolve, maps, kernel, (*maps.shape[:3], kernel.shape[3]))
    return result[:, :height_px, :width_px]


def _kernel_gradient(maps: Any, upstream: Any) -> Any:
    shape = (3, 3, maps.shape[3], upstream.shape[3])
    maps, upstream = _in_whole_tiles(maps), _in_whole_tiles(upstream)
    return _call(_library().kernel_gradient, maps, upstream, shape)


def _in_whole_tiles(maps: Any) -> Any:
    _, height_px, width_px, _ = maps.shape
    return tf.pad(maps, [(0, 0), (0, -height_px % _TILE_PX), (0, -width_px % _TILE_PX), (0, 0)])


def _call(function: Any, maps: Any, other: Any, result_shape: tuple[int, ...]) -> Any:
    inputs, outputs = maps.shape[3], result_shape[3]
    result = tf.raw_ops.Empty(shape=result_shape, dtype=tf.float32)
    arrays = [
        # A memoryview shows a tensor's own memory, so nothing is copied.
        *(np.asarray(memoryview(tensor)) for tensor in (maps, other, result)),
        _scratch("kernel", inputs, outputs),
        _scratch("input", _BLOCK_TILES, inputs),
        _scratch("output", _BLOCK_TILES, outputs),
        *_transforms(),
    ]
    job = [*maps.shape, outputs, _BLOCK_TILES, *(array.ctypes.data for array in arrays)]
    with _in_use:
        function((ctypes.c_long * len(job))(*job))
    return result


@cache
def _scratch(purpose: str, items: int, channels: int) -> Array:
    """Return room for transformed values, which starts at a line of the CPU's cache."""
    size = _PATCH_PX**2 * (items * channels + _LINE)
    room = np.zeros(size + _CACHE_LINE_BYTES, np.float32)
    bytes_to_skip = -room.ctypes.data % _CACHE_LINE_BYTES
    return room[bytes_to_skip // room.itemsize :]


@cache
def _transforms() -> list[Array]:
    """Return the matrices for a patch, a kernel and a tile, and the last two transposed."""

    def evaluation(terms: int) -> Array:
        at_infinity = np.eye(terms)[-1]
        return np.vstack([np.vander(_POINTS, terms, increasing=True), at_infinity])

    patch = np.linalg.inv(evaluation(_PATCH_PX)).T
    kernel, tile = evaluation(3), evaluation(_TILE_PX).T
    matrices = patch, kernel, tile, kernel.T, tile.T
    return [np.ascontiguousarray(matrix, np.float32) for matrix in matrices]


@cache
def _library() -> ctypes.CDLL:
    source = Path(__file__).with_suffix(".c")
    with tempfile.TemporaryDirectory(prefix="rimfinder-") as scratch:
        built = Path(scratch, "winograd.so")
        flags = ["-O3", "-march=native", "-fopenmp", "-shared", "-fPIC"]
        try:
            subprocess.run(["gcc", *flags, str(source), "-o", str(built)], check=True)
        except (FileNotFoundError, subprocess.CalledProcessError):
            raise InputError(
                f"{source.name} could not be compiled: install gcc, or leave out --winograd."
            ) from None
        return ctypes.CDLL(str(built))
