"""Stand-ins for the files of the paper's Zenodo record, in their layouts."""

import json

import h5py
import numpy as np

from model_train import build_model
from utils.paper.image_sets_opening import open_image_set

COLUMNS = np.array(["Diameter (km)", "Long", "Lat", "x", "y", "Diameter (pix)"], "S")


def write_data_set(source, folder, name, count):
    """Write the first images of one of our sets as NAME_images.hdf5 and NAME_craters.hdf5.

    Of the small groups beside the images, only the one that we read is written.
    """
    with (
        open_image_set(source) as ours,
        h5py.File(folder / f"{name}_images.hdf5", "w") as images,
        h5py.File(folder / f"{name}_craters.hdf5", "w") as tables,
    ):
        images["input_images"] = ours.images[:count]
        images["target_masks"] = ours.masks[:count].astype("float32")
        for index in range(count):
            key = f"img_{index:0{len(str(count))}d}"
            images[f"longlat_bounds/{key}"] = ours.view(index).clip.edges
            lon, lat, diameter_km, x, y, radius_px = ours.craters(index).T
            tables[f"{key}/axis0"] = tables[f"{key}/block0_items"] = COLUMNS
            tables[f"{key}/axis1"] = np.arange(len(lon))
            values = np.c_[diameter_km, lon, lat, x, y, 2 * radius_px]
            tables[f"{key}/block0_values"] = values.astype(float)


def write_keras_file(path, model, version, *, change=lambda layers: None):
    """Write what `model.save` wrote in Keras 1.2.2 or 2."""
    convolution, join = ("Convolution2D", "Merge") if version == 1 else ("Conv2D", "Concatenate")
    network = build_model(**model.record["architecture"])
    network.set_weights(model.weights)
    makers = {id(layer.output): layer.name for layer in network.layers}
    with h5py.File(path, "w") as file:
        stored, layers = file.create_group("model_weights"), []
        stored.attrs["layer_names"] = [np.bytes_(layer.name) for layer in network.layers]
        for layer in network.layers:
            kind, group = type(layer).__name__, stored.create_group(layer.name)
            ends = ("_W:0", "_b:0") if version == 1 else ("/kernel:0", "/bias:0")
            names = [layer.name + end for end in ends[: len(layer.weights)]]
            group.attrs["weight_names"] = [np.bytes_(name) for name in names]
            for name, values in zip(names, layer.get_weights(), strict=True):
                group[name] = values
            inputs = layer.input if isinstance(layer.input, list) else [layer.input]
            layers.append(
                {
                    "name": layer.name,
                    "class_name": {"Conv2D": convolution, "Concatenate": join}.get(kind, kind),
                    "config": {"activation": layer.get_config().get("activation")},
                    "inbound_nodes": [[[makers[id(x)], 0, 0] for x in inputs]],
                }
            )
        layers.append(
            {"name": "reshape", "class_name": "Reshape", "config": {}}
        )  # the paper's last
        change(layers)
        config = {"class_name": "Model", "config": {"layers": layers}}
        file.attrs["model_config"] = np.bytes_(json.dumps(config))
        file.create_group("optimizer_weights")["iterations"] = 7
    return path
