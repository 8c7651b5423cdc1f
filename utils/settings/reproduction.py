"""The settings of reproduce_paper.py. One that starts with a part's name affects only that part."""

from collections.abc import Collection
from pathlib import Path
from typing import Literal, get_args

from .base import Setting, Settings
from .limits import Paths, Words, whole
from .shared import DATA, MACHINE, OVERWRITE, TERRAIN
from .stages import (
    AFTER_DETECTION,
    ONLY_FOR_TRAINING,
    THRESHOLDS,
    GenerationSettings,
    TrainingSettings,
    check_thresholds,
)

PartName = Literal[
    "table1",
    "sample",
    "network",
    "comparison",
    "csfd",
    "mercury",
    "extraction_search",
    "merge_search",
    "model_search",
    "errors",
    "recall_by_size",
    "side_experiments",
    "review",
]
PARTS: tuple[PartName, ...] = get_args(PartName)

_REPRODUCTION = dict(
    parts=Setting(
        tuple[PartName, ...], f"the parts to make: any of {', '.join(PARTS)}; by default all", ()
    ),
    out=Setting(Path, "the folder for the results"),
    figure_format=Setting(
        Literal["png", "pdf", "svg"], "the format of the figures; pdf and svg suit print", "png"
    ),
    model=Setting(
        Path | None,
        "the model to judge: a model folder or the paper's .h5 file; by default utils/paper_model",
    ),
    images=Setting(Path | None, "a folder of image sets to judge on; by default they are made"),
    run=Setting(
        Path | None,
        "a folder with the images, model and catalogue of the three stages, to judge in place of "
        "--model and --images",
    ),
    stage_settings=Setting(
        Literal["scripts", "paper"], "whose settings stages 1 and 2 take when a part runs them"
    ),
    catalogue=Setting(Path | None, "a catalogue of your own, to judge in place of a model"),
    catalogue_columns=Setting(Words, "like --columns, but for --catalogue", ()),
    image_count=Setting(whole(1), "how many images to make for each set"),
    table1_verdicts=Setting(
        Paths, "the files that reviewers saved from review.html, for Table 1", (), flag="verdicts"
    ),
    mercury_dem=Setting(Path | None, "Mercury's DEM; by default the one in the data folder", None),
    mercury_images=Setting(whole(1), "how many images to make of Mercury"),
    extraction_search_images=Setting(
        whole(1), "how many validation images the search over thresholds uses"
    ),
    model_search_models=Setting(whole(1), "how many models the search over models trains"),
    model_search_filters=Setting(
        whole(1, 512), "the number of filters in the first block of each searched model"
    ),
    model_search_image_px=Setting(
        whole(32, 2048, step=16), "the side, in pixels, of the images in the search over models"
    ),
    model_search_images=Setting(
        whole(10), "how many images each searched model learns from; a tenth as many validate it"
    ),
    model_search_epochs=Setting(whole(1), "how many epochs each searched model is trained for"),
    side_experiments_images=Setting(
        whole(1), "how many validation images the side experiments use"
    ),
    review_craters=Setting(whole(1, 5000), "how many new craters review.html shows"),
    resampling=GenerationSettings.meanings["resampling"],
    last_layer_start=TrainingSettings.meanings["last_layer_start"],
    seed=Setting(whole(0), "the same seed gives the same images, searches and samples"),
    overwrite=OVERWRITE,
)


class ReproductionSettings(Settings):
    meanings = _REPRODUCTION | THRESHOLDS | TERRAIN | DATA | MACHINE
    stage = "reproduction"
    unrecorded = ("parts", "figure_format")  # these choose among files that may lie side by side
    after_cache = (*AFTER_DETECTION, *_REPRODUCTION)  # its own choose the model and the images
    unused_code = ONLY_FOR_TRAINING

    def check(self) -> None:
        check_thresholds(self)

    def idle(self) -> dict[str, list[str]]:
        return {"images of your own": ["image_count"]} if self.images else {}

    def of_other_parts(self, parts: Collection[str]) -> list[str]:
        """Return the settings that none of these parts uses."""
        others = tuple(f"{name}_" for name in PARTS if name not in parts)
        return [name for name in _REPRODUCTION if name.startswith(others)]
