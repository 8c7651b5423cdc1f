"""The paper's own data sets and model files. The models are built here, to its two layouts."""

import shutil

import h5py
import numpy as np
import pytest
from zenodo_files import COLUMNS, write_data_set, write_keras_file

from get_unique_craters import Extraction, extract
from model_train import Training, build_model, train
from utils import InputError
from utils.network.model_folder import PAPER_MODEL, read_model
from utils.paper.image_sets_opening import open_image_set

pytestmark = pytest.mark.usefixtures("eagerly")


@pytest.fixture(scope="module")
def zenodo(images, tmp_path_factory):
    """Made-up terrain in the layout of the paper's data sets."""
    folder = tmp_path_factory.mktemp("zenodo")
    write_data_set(images / "train_images.hdf5", folder, "train", 96)
    write_data_set(images / "validation_images.hdf5", folder, "dev", 16)
    write_data_set(images / "test_images.hdf5", folder, "test", 16)
    return folder


@pytest.fixture(scope="module")
def deepmoons(unpublished, tmp_path_factory):
    """Data sets that the paper's own code wrote."""
    folder = tmp_path_factory.mktemp("deepmoons")
    for split in ("dev", "test"):
        for kind in ("images", "craters"):
            source = unpublished(f"data/deepmoon_samples/original_{kind}.hdf5")
            shutil.copyfile(source, folder / f"{split}_{kind}.hdf5")
    return folder


def test_our_stand_ins_have_its_layout(zenodo, deepmoons):
    def layout(path):
        found = {}
        with h5py.File(path) as file:
            file.visititems(lambda name, item: found.update({name: getattr(item, "dtype", None)}))
        return found

    for name in ("test_images.hdf5", "test_craters.hdf5"):
        assert layout(zenodo / name).items() <= layout(deepmoons / name).items()
    with h5py.File(deepmoons / "test_craters.hdf5") as theirs:
        np.testing.assert_array_equal(theirs["img_00/block0_items"], COLUMNS)


def test_its_tables_and_geometry_agree_with_ours(deepmoons):
    with open_image_set(deepmoons / "test_images.hdf5") as images:
        assert (len(images), len(images.craters(0)), len(images.craters(21))) == (24, 17, 396)
        first = [125.17869, -26.76476, 95.70352, 133.90791, 252.71898, 70.71141]
        np.testing.assert_allclose(images.craters(0)[0], first, atol=1e-5)
        for index in range(24):
            theirs = images.craters(index)
            ours = images.view(index).craters_to_circles(*theirs[:, :3].T)
            np.testing.assert_allclose(ours, theirs[:, 3:], rtol=0.01, atol=1.2)  # whole-px padding
        assert images.region.contains(images.catalogue.lon, images.catalogue.lat).all()


@pytest.mark.parametrize("version", [1, 2])
def test_either_model_file_gives_the_models_own_weights(version, tmp_path):
    model = read_model(PAPER_MODEL)
    loaded = read_model(write_keras_file(tmp_path / "model.h5", model, version))
    assert [loaded.record["architecture"][name] for name in ("filters", "depth")] == [16, 3]
    for ours, theirs in zip(model.weights, loaded.weights, strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_a_full_size_file_that_keras_itself_wrote_is_the_papers_network(tmp_path):
    network = build_model()
    network.save(tmp_path / "model_keras2.h5")
    loaded = read_model(tmp_path / "model_keras2.h5")
    assert sum(weights.size for weights in loaded.weights) == 10_278_017
    np.testing.assert_array_equal(loaded.weights[20], network.get_weights()[20])


def test_stage_3_on_its_images_with_its_model_file(deepmoons, tmp_path):
    model = write_keras_file(tmp_path / "model_keras1.2.2.h5", read_model(PAPER_MODEL), 1)
    settings = dict(images=deepmoons, model=model, coordinates="first-order")
    found = extract(Extraction(**settings, splits=["test"], out=tmp_path / "all"))
    row = (tmp_path / "all/table1.md").read_text().splitlines()[2].split("|")
    assert 45 < float(row[2].split("±")[0]) < 75  # the recall in each image

    bare = shutil.copy(deepmoons / "test_images.hdf5", tmp_path / "dev_images.hdf5")
    alone = extract(Extraction(**{**settings, "images": bare}, out=tmp_path / "one"))
    assert list(alone) == ["validation"]
    assert alone["validation"].equals(found["test"])


def test_stage_2_learns_from_its_data_sets(zenodo, tmp_path):
    small = dict(filters=4, depth=1, dropout=0, epochs=2, learning_rate=0.02, max_shift_px=2)
    model = read_model(train(Training(images=zenodo, out=tmp_path, **small)))
    first, last = (epoch["loss"] for epoch in model.record["training"]["history"]["validation"])
    assert last < first


def test_an_empty_table_is_read_and_a_missing_one_refused(zenodo, tmp_path):
    for kind in ("images", "craters"):
        shutil.copy(zenodo / f"dev_{kind}.hdf5", tmp_path)
    with h5py.File(tmp_path / "dev_craters.hdf5", "r+") as store:
        del store["img_01"], store["img_02"]
        store["img_01/axis1"] = np.zeros(1)
        store["img_01/axis1"].attrs["shape"] = np.bytes_("(I0\ntp0\n.")
    with open_image_set(tmp_path / "dev_images.hdf5") as images:
        assert images.circles(1).shape == (0, 3)
        with pytest.raises(InputError, match="no crater table for img_02"):
            images.circles(2)


def swap_a_join(layers):
    next(x for x in layers if x["class_name"] == "Concatenate")["inbound_nodes"][0].reverse()


@pytest.mark.parametrize(
    "change",
    [
        swap_a_join,
        lambda layers: layers[1]["config"].update(activation="elu"),
        lambda layers: layers[3].update(class_name="Lambda"),
    ],
)
def test_another_network_is_refused(change, tmp_path):
    path = write_keras_file(tmp_path / "model.h5", read_model(PAPER_MODEL), 2, change=change)
    with pytest.raises(InputError, match="another network"):
        read_model(path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="damaged"):
        read_model(path)
