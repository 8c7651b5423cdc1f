"""Compare TensorFlow's ways to run the shipped model on a CPU: python -m benchmarks.inference

Run it again with TF_ENABLE_ONEDNN_OPTS=0 to see the plain graph without oneDNN.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from utils.detection._peaks import circles_from_centres
from utils.geometry._sphere import Array
from utils.network._inputs import network_input
from utils.network._model_folder import SHIPPED_MODEL, read_model
from utils.settings._base import DEFAULT_DEM, InDataFolder
from utils.settings._command_line import run_script
from utils.terrain._dem import open_dem
from utils.views._view import view_around

from ._common import one_thread, timed

__all__: list[str] = []


def _options(shape: tuple[int, ...]) -> dict[str, Callable[[Array], Any]]:
    from utils.network._prediction import Predictor
    from utils.network._tensorflow import tf
    from utils.network._unet import build_unet

    model = read_model(SHIPPED_MODEL)
    plain, half = (build_unet(model.architecture, shape[1], p) for p in ("off", "bfloat16"))
    for network in (plain, half):
        network.set_weights(model.weights)
    lite = tf.lite.Interpreter(
        model_content=tf.lite.TFLiteConverter.from_keras_model(plain).convert(), num_threads=1
    )
    return {
        "the graph": Predictor(plain, "centres").forward,
        "XLA": tf.function(lambda x: plain(x), jit_compile=True, autograph=False),
        "TensorFlow Lite": lambda x: lite.get_signature_runner()(**{plain.input.name: x})[
            "output_0"
        ],
        "bfloat16": Predictor(half, "centres").forward,
    }


def _report(settings: InDataFolder) -> None:
    one_thread()
    with open_dem(settings._locate(DEFAULT_DEM)) as dem:
        heights = view_around(10, -40, dem.km_per_px, 768, dem.radius_km).render(dem)
    inputs, results = network_input(heights, "centres")[None], []
    for name, run in _options(inputs.shape).items():
        circles = circles_from_centres(np.asarray(run(inputs))[0], 0.25)
        seconds = min(timed(lambda run=run: run(inputs))[1] for _ in range(6))  # type: ignore[misc]
        results.append((seconds, circles))
        first_s, first = results[0]
        same = circles.shape == first.shape and np.allclose(circles, first, atol=1e-3)
        verdict = "the same circles" if same else "other circles"
        print(f"{name}: {seconds:.3f} s, {seconds / first_s:.2f}× the graph's time, {verdict}")


if __name__ == "__main__":
    run_script(_report, InDataFolder, {}, {})
