"""The settings and presets of the three stages that go beyond the paper.

They train the survey's model, whose steps are in utils/centres. By default none has any effect.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from .base import Setting
from .limits import NotNegative, Paths, Positive, Share, Words, real

Presets = dict[str, dict[str, Any]]
_Boxes = tuple[float, ...]


def values(meanings: Mapping[str, Setting]) -> dict[str, Any]:
    """Return the defaults, for a script's `SETTINGS`."""
    return {name: meaning.default for name, meaning in meanings.items()}


def _share(meaning: str) -> Setting:
    return Setting(Share, f"the share of {meaning}", 0)


_WORN = dict(
    worn_catalogues=Setting(Paths, "inclusive catalogues, which list worn craters too", []),
    worn_regions=Setting(
        _Boxes, "W E S N of each box that the inclusive catalogues cover; by default everywhere", []
    ),
)

# Stage 1.

CROPS = dict(
    crop=Setting(
        Literal["box", "square"],
        "the shape of a crop: a padded box of degrees, as in the paper, or a square of ground "
        "at any angle",
        "box",
    ),
    small_crop_bias=Setting(
        real(ge=0, le=4),
        "with 0, a crop's side is drawn log-uniformly; a higher value favours small crops",
        0,
    ),
    labelled_regions=Setting(
        _Boxes,
        "W E S N, in degrees, of each box that the catalogues cover; other ground is left blank",
        [],
    ),
)
IMAGES = CROPS | dict(
    kind_column=Setting(
        str | None, "the column of the catalogues that gives each crater's kind", None
    ),
    kinds=Setting(
        Words,
        "the role of each kind, as in: valid=classic ghost=worn unsure=disputed wrong=false",
        [],
    ),
    disputed=Setting(
        Paths,
        "catalogues of doubtful craters: a network of centres is neither taught them nor "
        "punished for finding them",
        [],
    ),
    **_WORN,
    worn_above_km=Setting(
        NotNegative, "the diameter, in km, from which the inclusive catalogues list every crater", 0
    ),
)

IMAGES_PRESETS: Presets = {}
# Images for a network of centres. Stage 3 tiles the DEM, so it needs no test set.
IMAGES_PRESETS["survey"] = dict(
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
)
# The two sources of a model of classic craters alone, such as utils/classic_model.
IMAGES_PRESETS["moon"] = IMAGES_PRESETS["survey"] | dict(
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

# Stage 2.

MADE_UP_TERRAIN = dict(
    degrade=Setting(
        bool,
        "give some training images the flaws of other DEMs: slopes, blur, noise, coarse height "
        "levels and gaps",
        False,
    ),
    flood_share=_share("images whose low ground is filled with lava"),
    plant_share=_share("images in which made-up craters are planted"),
    diffused_share=_share("the planted craters that are worn by diffusion, the creep of soil"),
    decoy_share=_share("images with made-up hills, valleys, volcanoes or crater-free plains"),
)
TRAINING = MADE_UP_TERRAIN | dict(
    output=Setting(
        Literal["rings", "centres"],
        "what the network draws: rims, as in the paper, or each crater's centre and radius",
        "rings",
    ),
    worn_craters=Setting(
        bool, "also teach a network of centres the worn craters, so that it gives two scores", False
    ),
    complete_above_km=Setting(
        NotNegative,
        "the diameter, in km, from which the catalogues are complete; a network of centres is "
        "not punished for finding unlisted craters below it",
        5,
    ),
    more_images=Setting(Paths, "more outputs of stage 1, to train on as well", []),
    start_from=Setting(Path | None, "a model folder whose weights the training starts from", None),
    max_gradient_norm=Setting(
        Positive | None, "a gradient that is longer than this is scaled down to it", None
    ),
)

TRAINING_PRESETS: Presets = {}
# A network of centres, for surveys.
TRAINING_PRESETS["survey"] = dict(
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
)
# That network, trained further on the Moon and Mars.
TRAINING_PRESETS["worlds"] = TRAINING_PRESETS["survey"] | dict(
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

# Stage 3.

EXTRACTION = _WORN | dict(
    views=Setting(
        Literal["images", "tiles"],
        "what the network looks at: stage 1's crops, or tiles of --dem at every scale",
        "images",
    ),
    tune_for_recall=Setting(
        real(gt=0, le=1) | None,
        "with tiles, find the thresholds that give this recall (0 to 1) in the validation "
        "region, and store them in the model",
        None,
    ),
)

EXTRACTION_PRESETS: Presets = {}
EXTRACTION_PRESETS["survey"] = dict(
    model="outputs/survey/model",
    out="outputs/survey/catalogue",
    views="tiles",
    tune_for_recall=0.945,
)
EXTRACTION_PRESETS["worlds"] = EXTRACTION_PRESETS["survey"] | dict(
    model="outputs/worlds/model", out="outputs/worlds/catalogue", tune_for_recall=0.947
)
EXTRACTION_PRESETS["worn"] = EXTRACTION_PRESETS["survey"] | dict(
    model="outputs/worn/model",
    out="outputs/worn/catalogue",
    splits=["validation"],
    tune_for_recall=0.92,  # the second score brings in more
    worn_catalogues=["WangWuCraters.csv"],
    worn_regions=[*(-60, 0, -60, 60), *(0, 60, 0, 60)],
)
