"""Compare the convolutions of winograd.py with TensorFlow's, on the paper's network.

python -m benchmarks.convolutions
"""

from typing import Any

import numpy as np

from benchmarks.common import check, timed
from benchmarks.winograd import winograd_convolutions
from model_train import Training, build_model
from utils.geometry import Array
from utils.network.backend import keras, tf
from utils.network.hardware import cpu_has
from utils.paper.loss import loss
from utils.settings import Settings, run_script
from utils.training import spread_over_devices


class Convolutions(Settings):
    """Print the CPU time of one batch's gradients with each kind of convolution."""


def gradients_and_cpu_s(network: Any, images: Array, rings: Array) -> tuple[list[Array], float]:
    @tf.function(autograph=False)
    def gradients() -> Any:
        with tf.GradientTape() as tape:
            value = loss()(rings, network(images))  # with no dropout, so that two runs compare
        return tape.gradient(value, network.trainable_variables)

    gradients()  # the first call also builds the graph
    found, cpu_s = timed(gradients)
    return [gradient.numpy() for gradient in found], cpu_s


def compare(settings: Convolutions) -> None:
    keras.utils.set_random_seed(0)
    network, rng = build_model(), np.random.default_rng(0)
    images = rng.random((Training().batch_size, *network.input_shape[1:]), np.float32)
    rings = (rng.random(images.shape) < 0.03).astype(np.float32)
    with winograd_convolutions():
        ours, our_s = gradients_and_cpu_s(network, images, rings)
    theirs, their_s = gradients_and_cpu_s(network, images, rings)
    pairs = zip(ours, theirs, strict=True)
    worst = max(np.linalg.norm(our - their) / np.linalg.norm(their) for our, their in pairs)
    check(worst < 0.01, "each layer's gradient is within 1% of TensorFlow's")
    print(f"CPU seconds for a batch: {their_s:.1f} with TensorFlow's, {our_s:.1f} with Winograd's.")
    print(f"The ratio is {their_s / our_s:.1f}. No layer's gradient differs by over {worst:.2%}.")
    if cpu_has("avx512bf16"):
        with spread_over_devices(len(images), seed=0, mixed_precision="bfloat16"):
            network = build_model()
        _, half_s = gradients_and_cpu_s(network, images, rings)
        print(f"In bfloat16 TensorFlow's take {half_s:.1f}, and the ratio is {half_s / our_s:.1f}.")


if __name__ == "__main__":
    run_script(compare, Convolutions)
