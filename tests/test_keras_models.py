"""Any Keras model can be trained, saved and used. Loading one runs no code from its folder."""

import json
import shutil
import zipfile

import numpy as np
import pytest

import model_train
from get_unique_craters import Extraction, extract
from model_train import Training, train
from utils import InputError, find_craters
from utils.network.backend import keras
from utils.network.devices import Arithmetic
from utils.network.model_folder import read_model
from utils.paper.kind import predictor_for
from utils.paper.network_input import network_input

layers = keras.layers
HEIGHTS = np.random.default_rng(0).normal(size=(48, 48)).cumsum(axis=0)


@keras.saving.register_keras_serializable("tests")
class Gain(layers.Layer):
    def build(self, shape):
        self.gain = self.add_weight(shape=(), initializer="ones")

    def call(self, maps):
        return self.gain * maps


class Unregistered(layers.Layer):
    def call(self, maps):
        return 2 * maps


@keras.saving.register_keras_serializable("tests")
class Forgetful(layers.Layer):
    offset = 0.0  # which its config leaves out

    def call(self, maps):
        return maps + self.offset


def rims(maps):
    return layers.Conv2D(1, 3, padding="same", activation="sigmoid")(maps)


def adapted(image):
    normalization = layers.Normalization()
    normalization.adapt(np.random.default_rng(0).normal(0.5, 0.1, (4, 8, 8, 1)))
    return rims(normalization(image))


def application(image):
    whole = keras.applications.EfficientNetB0(include_top=False, weights=None)
    start = keras.Model(whole.input, whole.get_layer("block1a_project_bn").output)
    colours = keras.ops.cast(layers.Concatenate()([image] * 3), "float32")
    return rims(layers.UpSampling2D()(start(255 * colours)))


def own_layer_in_a_nested_model_with_three_outputs(image):
    inner = keras.Sequential([layers.AveragePooling2D(4), Gain(), layers.Conv2DTranspose(2, 4, 4)])
    maps = inner(image)
    return [layers.GlobalAveragePooling2D()(maps), rims(maps), rims(image)]


def reshaped(image):
    return layers.Reshape((48, 48, 1))(rims(image))


def forgetful(image):
    layer = Forgetful()
    layer.offset = 1.0
    return rims(layer(image))


@pytest.fixture
def trained(few_images, tmp_path, monkeypatch):
    """Return a function that trains other layers in the UNET's place, and keeps the network."""

    def trained(outputs_of):
        def build(*_, **__):
            image = keras.Input((None, None, 1))
            trained.network = keras.Model(image, outputs_of(image))
            trained.first_weights = trained.network.get_weights()
            return trained.network

        monkeypatch.setattr(model_train, "build_unet", build)
        return train(Training(images=few_images, out=tmp_path / "m", epochs=1, learning_rate=0.01))

    return trained


@pytest.mark.parametrize(
    ("outputs_of", "multiple_px", "output"),
    [(adapted, 1, 0), (application, 2, 0), (own_layer_in_a_nested_model_with_three_outputs, 4, 1)],
)
def test_a_saved_model_is_the_network_that_was_trained(outputs_of, multiple_px, output, trained):
    model = read_model(trained(outputs_of))
    assert model.architecture[1:4] == (multiple_px, None, output)
    assert not np.array_equal(model.weights[-1], trained.first_weights[-1])
    for heights in (HEIGHTS, HEIGHTS[:16, :40]):
        expected = keras.tree.flatten(trained.network(network_input(heights)[None]))[output]
        np.testing.assert_allclose(predictor_for(model)([heights]), expected, atol=1e-5)


def test_a_layer_of_ones_own_reaches_workers_and_is_named_where_it_is_missing(
    trained, images, tmp_path, monkeypatch
):
    folder = trained(lambda image: rims(Gain()(image)))
    settings = dict(model=folder, images=images, splits=["test"], max_radius_px=6)
    extract(Extraction(**settings, workers=2, out=tmp_path / "found"))
    code = json.loads((tmp_path / "found/run.json").read_text())["code"]
    assert "tests/test_keras_models.py" in code
    monkeypatch.setattr(Gain, "call", lambda self, maps: 3 * self.gain * maps)
    with pytest.raises(InputError, match="code of tests>Gain has changed"):
        read_model(folder).load()
    monkeypatch.delitem(keras.saving.get_custom_objects(), "tests>Gain")
    with pytest.raises(InputError, match="needs the code of tests>Gain: import the file"):
        read_model(folder)


def test_a_network_of_fixed_size_serves_stage_3_and_says_that_it_cannot_survey(
    trained, few_images, land, tmp_path, capsys
):
    folder = trained(reshaped)
    assert "takes only images of 48 px" in "".join(capsys.readouterr())
    extract(Extraction(model=folder, images=few_images, splits=["validation"], out=tmp_path / "c"))
    assert (tmp_path / "c/table1.md").exists()
    with pytest.raises(InputError, match="only images of 48 px, and a survey's tiles"):
        find_craters(land["dem"], model=folder)


@pytest.mark.parametrize(
    ("outputs_of", "message"),
    [
        (lambda image: rims(Unregistered()(image)), "register_keras_serializable"),
        (lambda image: rims(layers.Lambda(lambda x: x)(image)), "use no lambda"),
        (forgetful, "other outputs once it is saved"),
        (lambda image: rims(layers.MaxPooling2D()(image)), "has the target's shape"),
    ],
)
def test_what_could_not_be_used_later_is_refused_before_training(
    outputs_of, message, trained, capsys
):
    with pytest.raises(InputError, match=message):
        trained(outputs_of)
    assert "Training" not in capsys.readouterr().out


def test_a_unet_that_is_too_deep_for_its_images_is_refused(few_images, tmp_path):
    with pytest.raises(InputError, match=r"cannot take images of 48 px.*lower depth"):
        train(Training(images=few_images, out=tmp_path, filters=1, depth=5))


def test_a_model_that_was_trained_in_16_bits_runs_in_either(few_images, tmp_path):
    settings = dict(images=few_images, filters=2, depth=1, epochs=1, mixed_precision="bfloat16")
    model = read_model(train(Training(**settings, out=tmp_path)))
    assert model.load().layers[1].compute_dtype == "bfloat16"
    assert keras.config.dtype_policy().name == "float32"
    exact, rough = (
        predictor_for(model, Arithmetic(bits))([HEIGHTS]) for bits in ("off", "bfloat16")
    )
    assert 0 < np.abs(rough / exact - 1).max() < 0.01


def as_code(marker):
    function = eval(f"lambda x: (__import__('os').mkdir({str(marker)!r}), x)[1]")
    return keras.saving.serialize_keras_object(layers.Lambda(function, output_shape=(None, 1)))


def as_other_module(marker):
    return dict(module="os", class_name="mkdir", config={"path": str(marker)})


def as_keras_function(marker):
    save = dict(module="keras.utils", class_name="function", config="save_img")
    arguments = {"path": str(marker), "file_format": "png"}
    return dict(
        module="keras.layers", class_name="Lambda", config=dict(function=save, arguments=arguments)
    )


@pytest.mark.filterwarnings("ignore:The object being serialized includes a `lambda`")
@pytest.mark.parametrize("version", ["v3/centres", "v4/rings"])
@pytest.mark.parametrize("layer", [as_code, as_other_module, as_keras_function])
def test_a_folder_that_names_code_is_refused(layer, version, tmp_path, request):
    folder = shutil.copytree(request.path.parent / "fixtures" / version, tmp_path / "model")

    def spoil(network):
        first = network["layers"][1]
        name, spoiled = first["name"], layer(tmp_path / "ran")
        first |= spoiled | {"config": spoiled["config"] | {"name": name}, "name": name}

    record = json.loads((folder / "model.json").read_text())
    if "layers" in record["network"]:
        spoil(record["network"])
        (folder / "model.json").write_text(json.dumps(record))
    else:
        with zipfile.ZipFile(folder / "model.keras") as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        config = json.loads(parts["config.json"])
        spoil(config["config"])
        with zipfile.ZipFile(folder / "model.keras", "w") as archive:
            for name, content in (parts | {"config.json": json.dumps(config)}).items():
                archive.writestr(name, content)
    with pytest.raises(InputError, match="cannot safely load"):
        read_model(folder).load()
    assert not (tmp_path / "ran").exists()
