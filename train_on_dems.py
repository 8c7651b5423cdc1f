"""Train a network for surveys of DEMs, such as the shipped one (docs/changing.md).

    python train_on_dems.py images    cuts a DEM into labelled images
    python train_on_dems.py train     trains the network on them
    python train_on_dems.py tune      chooses its thresholds, by a survey of other ground

Each takes --help. `make model` runs them with the presets that gave the shipped model.
"""

import sys
from typing import Any

from utils.paper.kind import PAPER_MATCHING
from utils.runs.command_line import run_script
from utils.runs.model_settings import DemImageSettings, DemTrainingSettings, TuningSettings
from utils.survey.dem_recipe import make_images, train
from utils.survey.tuning import tune

# The images. A survey tiles the DEM itself, so there is no test set.
IMAGES: dict[str, Any] = dict(
    out="outputs/survey/images",
    train_images=40_000,
    validation_images=1_000,
    test_images=0,
    image_px=128,
    min_crop_km=54,
    max_crop_km=1800,
    small_crop_bias=0.75,
    crop="square",
    bits=16,
    min_ring_px=4,
    resampling="bicubic",
    seed=0,
)
IMAGES_PRESETS: dict[str, dict[str, Any]] = {}
# The two sources of a model of classic craters alone, such as utils/classic_model.
IMAGES_PRESETS["moon"] = dict(
    out="outputs/worlds/moon",
    disputed=["RobbinsMoonCraters.csv"],
    train_images=36_000,
    min_crop_km=48,
    min_ring_px=2,
)
IMAGES_PRESETS["mars"] = IMAGES_PRESETS["moon"] | dict(
    out="outputs/worlds/mars",
    dem="mars_dem_8bit.jpg",
    bounds=(0, 360, -90, 90),
    body="mars",
    catalogues=["RobbinsMarsCraters.csv"],
    disputed=[],
    train_region=(-180, -60, -30, 30),
    train_images=14_000,
    validation_images=0,
    min_crop_km=160,
    max_crop_km=2400,
)
# The two sources of the shipped model, which knows worn craters too.
IMAGES_PRESETS["worn-moon"] = IMAGES_PRESETS["moon"] | dict(
    out="outputs/worn/moon",
    disputed=[],
    worn_catalogues=["WangWuTraining.csv"],
    worn_regions=[
        *(-180, -60, 30, 60),
        *(-90, -60, 0, 30),
        *(-180, -150, -30, 0),
        *(-120, -60, -30, 0),
        *(-180, -60, -60, -30),
    ],
    worn_above_km=2.4,
    train_images=60_000,
    validation_images=100,
    min_crop_km=42,
)
IMAGES_PRESETS["worn-mars"] = IMAGES_PRESETS["mars"] | dict(
    out="outputs/worn/mars",
    catalogues=["LagainMarsCraters.csv"],
    kind_column="label",
    kinds=["valid=classic", "ghost=worn", "secondary=worn", "uncertain=disputed", "false=false"],
    worn_above_km=5,
    train_region=(-180, -60, -60, 60),
    train_images=24_000,
    min_crop_km=180,
    max_crop_km=3000,
)

# The network, which draws each crater's centre and radius.
TRAINING: dict[str, Any] = dict(
    images="outputs/survey/images",
    out="outputs/survey/model",
    output="centres",
    filters=32,
    dropout=0,
    l2=1e-6,
    epochs=3,
    batch_size=12,
    learning_rate=1e-3,
    schedule="cosine",
    max_gradient_norm=2,
    max_shift_px=0,
    degrade=True,
    depth=3,
    kernel_px=3,
    last_layer_start="small",
    validation_images=1000,
    seed=0,
    tf32=True,
    xla=True,
)
TRAINING_PRESETS: dict[str, dict[str, Any]] = {}
# That network, trained further on the Moon and Mars.
TRAINING_PRESETS["worlds"] = dict(
    images="outputs/worlds/moon",
    more_images=["outputs/worlds/mars"],
    start_from="outputs/survey/model",
    out="outputs/worlds/model",
    epochs=2,
    learning_rate=7e-4,
    flood_share=0.08,
    plant_share=0.4,
    decoy_share=0.2,
    validation_images=300,
)
# The shipped model.
TRAINING_PRESETS["worn"] = TRAINING_PRESETS["worlds"] | dict(
    images="outputs/worn/moon",
    more_images=["outputs/worn/mars"],
    start_from="utils/classic_model",
    out="outputs/worn/model",
    worn_craters=True,
    epochs=5,
    batch_size=16,
    learning_rate=1e-3,
    flood_share=0.05,
    plant_share=0.35,
    diffused_share=0.6,
    decoy_share=0.3,
    validation_images=100,
)

# Its calibration and thresholds, from a survey of the validation region.
TUNING: dict[str, Any] = dict(
    model="outputs/survey/model",
    out="outputs/survey/catalogue",
    tune_for_recall=0.945,
)
TUNING_PRESETS: dict[str, dict[str, Any]] = {}
TUNING_PRESETS["worlds"] = dict(
    model="outputs/worlds/model", out="outputs/worlds/catalogue", tune_for_recall=0.947
)
TUNING_PRESETS["worn"] = dict(
    model="outputs/worn/model",
    out="outputs/worn/catalogue",
    tune_for_recall=0.92,  # the second score brings in more
    worn_catalogues=["WangWuCraters.csv"],
    worn_regions=[*(-60, 0, -60, 60), *(0, 60, 0, 60)],
)


class Images(DemImageSettings):
    """Cut a DEM into images, with the craters of its catalogues."""

    defaults = IMAGES


class Training(DemTrainingSettings):
    """Train a network of centres on those images."""

    defaults = dict(PAPER_MATCHING) | TRAINING


class Tuning(TuningSettings):
    """Survey the validation region, and store calibrations and thresholds in the model."""

    defaults = TUNING


if __name__ == "__main__":
    match sys.argv.pop(1) if sys.argv[1:] else "":
        case "images":
            run_script(make_images, Images, IMAGES, IMAGES_PRESETS)
        case "train":
            run_script(train, Training, TRAINING, TRAINING_PRESETS)
        case "tune":
            run_script(tune, Tuning, TUNING, TUNING_PRESETS)
        case "--help" | "-h":
            print(__doc__)
        case _:
            sys.exit("error: There is no such step: give images, train or tune.")
