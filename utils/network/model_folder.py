"""A trained model on disk: `model.keras` and `model.json` (docs/formats.md)."""

import json
import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import old_models as old_folders
from ..errors import InputError
from ..geometry import Array
from ..old_models import STRETCHED
from ..provenance import LIBRARY
from ..runs.files import fingerprint, is_whole, load_arrays, read_record, write_record
from ..runs.results import adopt
from .authors_files import read_authors_file
from .backend import keras
from .inputs import how_to_get_its_code
from .keras_models import find_own_code, in_brief, load_keras_file, sample_output

SHIPPED_MODEL = LIBRARY / "shipped_model"
CLASSIC_MODEL = LIBRARY / "classic_model"  # the shipped one starts from it
PAPER_MODEL = LIBRARY / "paper_model"
PHOTOGRAPH_MODEL = LIBRARY / "photograph_model"


class Architecture(NamedTuple):
    """What must be known of a network to feed it and to read its output."""

    is_local: bool  # its input depends only on nearby ground, so an image may be any size
    size_multiple_px: int  # an image's sides must be multiples of this
    only_size_px: int | None = None  # the side of its images, if it can take no other
    output: int = 0  # which of its outputs is the map
    raster_count: int = 1  # the DEM, and any more rasters that it sees


@dataclass(frozen=True)
class SavedModel:
    """Two models are equal if they give the same output."""

    fingerprint: str
    folder: Path = field(compare=False)  # or one of the paper's files
    record: dict[str, Any] = field(compare=False)
    _build: Callable[[], Any] = field(compare=False)
    own_code: tuple[Any, ...] = ()  # the user's registered layers

    @property
    def knows_worn_craters(self) -> bool:
        """Say whether it gives two scores: for classic catalogues, and for complete ones."""
        return bool(self.record["architecture"].get("worn_craters"))

    @property
    def draws(self) -> str:
        """The name of its kind: "rings", "centres", "photographs" or "sunlit photographs"."""
        return self.record["architecture"]["output"]

    @property
    def sees_photographs(self) -> bool:
        return self.draws.endswith("photographs")

    @property
    def architecture(self) -> Architecture:
        stated = self.record["network"]
        sizes_px = stated["size_multiple_px"], stated["only_size_px"]
        raster_count = stated.get("raster_count", 1)
        return Architecture(self.draws != "rings", *sizes_px, stated["output"], raster_count)

    @property
    def origin(self) -> dict[str, Any]:
        """What a catalogue records of the model that made it."""
        training = {name: x for name, x in self.record["training"].items() if name != "history"}
        return {"weights_file": self.fingerprint, "training": training}

    @cached_property
    def weights(self) -> list[Array]:
        return self.load().get_weights()

    def load(self) -> Any:
        """Return the Keras model."""
        try:
            network = self._build()
        except (KeyError, TypeError, ValueError, IndexError, AttributeError, OSError) as error:
            raise InputError(
                f"Keras {keras.version()} cannot safely load the network in {self.folder} "
                f"({in_brief(error)}): restore the folder, or upgrade Keras."
            ) from None
        if not all(np.isfinite(array).all() for array in network.get_weights()):
            raise InputError(f"The weights in {self.folder} are not all finite: train again.")
        stated = self.record["network"]
        if "sample_output" in stated:
            sample = sample_output(network, stated["sample_px"], stated["output"])
            if not np.allclose(sample, stated["sample_output"], rtol=0.05, atol=1e-5):
                raise InputError(
                    f"The code of {', '.join(stated['own_code'])} has changed since the model in "
                    f"{self.folder} was trained: {how_to_get_its_code(self.folder)}."
                )
        return network


def read_model(folder: Path) -> SavedModel:
    """Read a folder of any version, or one of the paper's files. No code in it can run."""
    if folder.is_file() and folder.suffix.lower() in (".h5", ".hdf5"):
        architecture, weights = read_authors_file(folder)
        stated = dict(
            architecture=architecture, preprocessing=STRETCHED, thresholds={}, training={}
        )
        record = old_folders.upgraded(stated)
        build = partial(old_folders.build, record, weights)
        return SavedModel(fingerprint(folder), folder, record, build)
    if not (folder / "model.json").is_file():
        raise InputError(
            f"There is no finished model in {folder}: run run_model_training.py to its end "
            "first, or give the folder that it wrote."
        )
    record = read_record(folder / "model.json", "model")
    try:
        return _read_folder(folder, record)
    except (KeyError, TypeError):
        raise InputError(
            f"{folder}/model.json is incomplete: restore it, or train again."
        ) from None


def _read_folder(folder: Path, record: dict[str, Any]) -> SavedModel:
    for name in ("architecture", "thresholds", "training"):
        if name not in record:
            raise KeyError(name)
    is_old = record["format_version"] < 4
    path = folder / ("weights.npz" if is_old else "model.keras")
    if not is_whole(path):
        raise InputError(f"{path} is missing or damaged: restore it, or train with --overwrite.")
    meaning = ("architecture", "network", "preprocessing", "input_signature")
    identity = fingerprint(path, note=json.dumps([record.get(name) for name in meaning]))
    if is_old:
        record = old_folders.upgraded(record)
        return SavedModel(
            identity, folder, record, partial(old_folders.build, record, load_arrays(path))
        )
    own_code = find_own_code(record["network"]["own_code"], folder)
    build = partial(load_keras_file, path.read_bytes(), own_code)
    return SavedModel(identity, folder, record, build, tuple(own_code.values()))


def save_tuning(model: SavedModel, tuning: Mapping[str, Any], folder: Path) -> SavedModel:
    """Store `thresholds` and calibrations in the model's own folder, or in a copy of it."""
    if folder != model.folder:
        folder.mkdir(exist_ok=True)
        for path in [*model.folder.glob("model.*"), *model.folder.glob("weights.npz")]:
            shutil.copyfile(path, folder / path.name)
    stored = read_record(folder / "model.json", "model") | dict(tuning)
    stored["format_version"] = max(stored["format_version"], 2)  # which brought calibrations
    write_record(folder / "model.json", "model", stored)
    adopt(folder / "model.json")
    return replace(model, record=model.record | dict(tuning))
