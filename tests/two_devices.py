"""Run by test_devices.py: TensorFlow can split the CPU only before its first use."""

import json
import sys
from pathlib import Path

import numpy as np
import tensorflow as tf

from model_train import Training, train
from utils.network.backend import keras
from utils.network.training_replicas import (
    devices_for,
    for_replicas,
    separate_dropout,
    spread_over_devices,
)


def one_update(inputs, max_gradient_norm, mixed_precision="off"):
    """Return the weights, from 0, of a line whose gradient is the mean of `inputs`."""
    with spread_over_devices(Training(batch_size=2)):
        line = keras.Sequential([keras.Input([2]), keras.layers.Dense(1, None, False, "zeros")])
        adam = keras.optimizers.Adam(0.1, global_clipnorm=max_gradient_norm)
        optimizer = for_replicas(adam, mixed_precision, devices_for(2))
        line.compile(optimizer, lambda target, output: output, auto_scale_loss=False)
    line.fit(np.float32(inputs), np.zeros((2, 1)), batch_size=2, shuffle=False, verbose=0)
    return [variable.numpy().ravel().tolist() for variable in (*line.weights, *optimizer.variables)]


def dropout_masks():
    with spread_over_devices(Training(batch_size=2)):
        network = keras.Sequential([keras.Input([64]), keras.layers.Dropout(0.5)])
    separate_dropout(network)
    strategy = network.distribute_strategy
    step = tf.function(lambda: strategy.run(lambda: network(tf.ones((1, 64)), training=True)))
    return [
        m.numpy().tolist() for _ in range(2) for m in strategy.experimental_local_results(step())
    ]


if __name__ == "__main__":
    (cpu,) = tf.config.list_physical_devices("CPU")
    tf.config.set_logical_device_configuration(cpu, [tf.config.LogicalDeviceConfiguration()] * 2)
    settings = json.loads(sys.argv[1])
    train(Training(**settings))
    results = dict(
        overflow=one_update([[1, 1], [1e37, 1]], max_gradient_norm=None, mixed_precision="float16"),
        scaled=one_update([[6, 0], [0, 8]], max_gradient_norm=1, mixed_precision="float16"),
        clipped=one_update([[6, 0], [0, 8]], max_gradient_norm=1),
        masks=dropout_masks(),
    )
    Path(settings["out"], "results.json").write_text(json.dumps(results))
