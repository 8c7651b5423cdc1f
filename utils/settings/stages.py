"""What the paper's settings mean, and their limits. Their values are in the three scripts."""

from collections.abc import Mapping
from itertools import combinations
from pathlib import Path
from typing import Any, Literal

from ..errors import InputError
from ..geometry import Region
from . import beyond
from .base import Setting, Settings
from .limits import NotNegative, Positive, one_or_more, real, whole
from .shared import DATA, MACHINE, OVERWRITE, TERRAIN, region_of, regions_from_edges

Split = Literal["train", "validation", "test"]
SPLITS = ("train", "validation", "test")

_COUNT = Setting(whole(0, 10_000_000), "how many images this set has; 0 skips it")
_ARITHMETIC = dict(
    mixed_precision=Setting(
        Literal["off", "float16", "bfloat16"],
        "compute in 16 bits, which is faster on a GPU, and with bfloat16 on some CPUs",
    ),
    tf32=Setting(bool, "let a newer NVIDIA GPU round what it multiplies to 10 bits, for speed"),
    xla=Setting(bool, "on a GPU, let TensorFlow compile the network, for speed"),
)

_IMAGES = dict(
    out=Setting(Path, "the folder for the image sets"),
    train_images=_COUNT,
    validation_images=_COUNT,
    test_images=_COUNT,
    image_px=Setting(whole(32, 2048, step=16), "the side of an image, in pixels"),
    min_crop_km=Setting(
        Positive, "the side, in km, of the smallest piece of ground that an image shows"
    ),
    max_crop_km=Setting(
        Positive, "the side, in km, of the largest piece of ground that an image shows"
    ),
    resampling=Setting(
        Literal["bicubic", "nearest"],
        "how the DEM's pixels become an image's; nearest is rougher, and is what the authors' "
        "code does",
    ),
    bits=Setting(whole(8, 16, step=8), "bits in each pixel of an image: 8 or 16"),
    min_ring_px=Setting(
        NotNegative, "a crater gets no ring if its diameter, in pixels, is smaller than this"
    ),
    seed=Setting(whole(0), "the same seed gives the same images"),
    overwrite=OVERWRITE,
)
_TRAINING = dict(
    filters=Setting(
        whole(1, 512),
        "the number of filters in the UNET's first block, which doubles in each deeper one; 16 "
        "suits a CPU",
    ),
    depth=Setting(
        whole(1, 6), "the number of blocks on the UNET's way down, and again on its way up"
    ),
    kernel_px=Setting(whole(1, 11), "the side of a filter, in pixels"),
    dropout=Setting(
        real(ge=0, lt=1),
        "the share of values that training drops at random after each skip connection",
    ),
    l2=Setting(NotNegative, "the strength of the penalty on large weights"),
    last_layer_start=Setting(
        Literal["small", "he_normal"],
        "the first weights of the last layer: small ones, with which rims start out rare, or "
        "those of the authors' code",
    ),
    images=Setting(Path, "the output of stage 1, or a folder of the paper's data sets"),
    out=Setting(Path, "the model folder to write"),
    epochs=Setting(
        whole(1), "the number of passes over the training set; raise it to train a model further"
    ),
    batch_size=Setting(whole(1, 4096), "the number of images in each update of the weights"),
    learning_rate=Setting(real(gt=0, le=1), "the step size of the Adam optimiser"),
    schedule=Setting(
        Literal["constant", "cosine"],
        "how the learning rate changes; with cosine it rises briefly and then falls almost to 0",
    ),
    max_shift_px=Setting(
        whole(0), "the most, in pixels, that a training image is shifted at random"
    ),
    validation_images=Setting(whole(1), "how many images are scored after each epoch"),
    **_ARITHMETIC,
    checkpoint_steps=Setting(
        whole(1) | None,
        "the number of updates between checkpoints, from which a stopped run continues; by "
        "default one is saved every minute",
    ),
    workers=Setting(
        whole(1, 1024) | None,
        "local processes that make the batches; by default 6 for each GPU",
    ),
    seed=Setting(whole(0), "sets the first weights, the order of images and the augmentation"),
    resume=Setting(
        bool,
        "continue the training in the output folder although settings or code have changed",
        False,
    ),
    overwrite=OVERWRITE,
)
# How a network's maps become a catalogue (sections 2.4 and 2.5).
THRESHOLDS = dict(
    binary_threshold=Setting(
        real(gt=0, lt=1),
        "a pixel of the network's output counts as rim if it is above this (the paper's B)",
    ),
    match_threshold=Setting(
        real(gt=0, lt=1),
        "a circle counts as a crater if it correlates with a ring by more than this (the "
        "paper's P_m)",
    ),
    min_radius_px=Setting(whole(2), "the radius, in pixels, of the smallest ring that is sought"),
    max_radius_px=Setting(
        whole(2, 250), "the radius, in pixels, of the largest ring that is sought"
    ),
    image_max_offset2=Setting(
        Positive, "like max_offset2, but for duplicates within one image (the paper's D_xy)"
    ),
    image_max_ratio=Setting(
        Positive, "like max_ratio, but for duplicates within one image (the paper's D_r)"
    ),
    circle_position=Setting(
        Literal["centre", "index"],
        "where in its pixel a circle lies; the authors' code uses the index, which is half a "
        "pixel up and left",
    ),
    coordinates=Setting(
        Literal["exact", "first-order"],
        "how pixels become degrees; first-order is the paper's formula",
    ),
    max_offset2=Setting(
        Positive,
        "two craters are duplicates only if (their distance / the smaller radius)² is under "
        "this (the paper's D_LL)",
    ),
    max_ratio=Setting(
        Positive,
        "two craters are duplicates only if their difference in radius / the smaller radius is "
        "under this (the paper's D_R)",
    ),
    keep_duplicate=Setting(
        Literal["best", "first"],
        "which of several duplicates is kept: the most confident, or the first that is seen, as "
        "in the authors' code",
    ),
    min_diameter_km=Setting(
        NotNegative, "craters under this diameter, in km, are left out of the catalogue"
    ),
    scoring=Setting(
        Literal["rimfinder", "deepmoon"],
        "how Table 1 is scored: by the paper's equations, or as the authors' code does",
    ),
    complete_above_km=Setting(
        NotNegative, "the diameter, in km, from which the known craters count in the scores"
    ),
    **_ARITHMETIC,
)
_EXTRACTION = dict(
    images=Setting(Path, "the output of stage 1, or a folder of the paper's data sets"),
    model=Setting(Path, "the output of stage 2, or the paper's .h5 file"),
    out=Setting(Path, "the folder for the catalogues"),
    splits=Setting(
        one_or_more(tuple[Split, ...]), "the sets to catalogue: any of train, validation and test"
    ),
    overwrite=OVERWRITE,
)

# The short list of what acts after the network's detections are cached. A higher match_threshold
# only chooses among them. A cache is named after the one image set that it is of.
AFTER_DETECTION = (
    *("match_threshold", "coordinates", "max_offset2", "max_ratio", "min_diameter_km"),
    *("circle_position", "keep_duplicate", "scoring"),
    *("complete_above_km", "images", "splits", "catalogues", "columns"),
)
# A kind of network names these beside its way of reading circles, but only training runs them.
ONLY_FOR_TRAINING = tuple(
    ("kind.py", name) for name in ("unet.py", "loss.py", "augmentation.py", "targets.py")
)


class GenerationSettings(Settings):
    meanings = TERRAIN | _IMAGES | DATA | MACHINE | beyond.IMAGES
    stage = "images"
    products = tuple(f"{s}_{end}" for s in SPLITS for end in ("images.hdf5", "sheet.png"))

    @property
    def counts(self) -> dict[str, int]:
        """The number of images of each split that has any."""
        counts = {split: getattr(self, f"{split}_images") for split in SPLITS}
        return {split: count for split, count in counts.items() if count}

    @property
    def regions(self) -> dict[str, Region]:
        return {split: region_of(self, split) for split in self.counts}

    def check(self) -> None:
        if self.min_crop_km > self.max_crop_km:
            raise InputError("Setting min_crop_km exceeds max_crop_km: lower it.")
        if not self.regions:
            raise InputError("No images are asked for: raise train_images or test_images.")
        for a, b in combinations(self.counts, 2):
            if self.regions[a].overlaps(self.regions[b]):
                raise InputError(
                    f"Settings {a}_region and {b}_region overlap, which would flatter every "
                    f"score: move one, or set {a}_images to 0."
                )
        if self.resampling == "nearest" and (self.crop != "box" or self.labelled_regions):
            raise InputError(
                "Setting resampling = nearest needs crop = box and no labelled_regions: use "
                "bicubic."
            )
        if bool(self.kind_column) != bool(self.kinds):
            raise InputError("Settings kind_column and kinds go together: give both, or neither.")
        regions_from_edges(self.labelled_regions, "labelled_regions")
        regions_from_edges(self.worn_regions, "worn_regions")

    def idle(self) -> dict[str, list[str]]:
        skipped = [split for split in SPLITS if split not in self.counts]
        idle = {"no images of that set": [f"{split}_region" for split in skipped]}
        if not (self.worn_catalogues or self.kinds):
            idle["no worn_catalogues"] = ["worn_regions", "worn_above_km"]
        if not (self.catalogues or self.worn_catalogues or self.disputed):
            idle["no catalogues"] = ["columns", "kind_column", "kinds"]
        return idle


class TrainingSettings(Settings):
    meanings = _TRAINING | beyond.TRAINING
    stage = "model"
    products = ("model.json", "model.keras", "weights.npz", "checkpoint.npz", "loss.png")
    unrecorded = ("images", "more_images", "checkpoint_steps", "resume")
    # These only give the scores that are printed after each epoch.
    unused_code = (("kind.py", "templates.py"), ("model_train.py", "predictions.py"))

    def check(self) -> None:
        if self.worn_craters and self.output == "rings":
            raise InputError("Setting worn_craters needs output = centres: change one of them.")

    def idle(self) -> dict[str, list[str]]:
        idle = {}
        if self.output == "rings":
            idle["output = rings"] = ["complete_above_km"]
        if self.start_from:
            idle["start_from"] = ["last_layer_start"]
        if not self.plant_share:
            idle["plant_share = 0"] = ["diffused_share"]
        return idle


class ExtractionSettings(Settings):
    meanings = _EXTRACTION | THRESHOLDS | DATA | MACHINE | beyond.EXTRACTION | TERRAIN
    stage = "catalogue"
    products = (
        *("table1.md", "table1.csv", "all_craters.csv", "all_craters.json"),
        *(f"{split}_craters.{end}" for split in SPLITS for end in ("csv", "json", "npy", "png")),
    )
    after_cache = (*AFTER_DETECTION, "tune_for_recall", "worn_catalogues", "worn_regions")
    unused_code = ONLY_FOR_TRAINING

    def check(self) -> None:
        check_thresholds(self)
        if self.tune_for_recall and (self.views != "tiles" or "validation" not in self.splits):
            raise InputError(
                "Setting tune_for_recall needs views = tiles and the validation split: "
                "add them, or set it to none."
            )
        if self.views == "tiles" and self.coordinates != "exact":
            raise InputError("Setting coordinates must be exact for tiles: change it, or views.")
        regions_from_edges(self.worn_regions, "worn_regions")

    def idle(self) -> dict[str, list[str]]:
        if self.views == "images":  # they hold their own terrain, craters and regions
            idle = {"views = images": [*TERRAIN, "dem_cache"]}
        else:
            of_images = ["images", "circle_position", "scoring"]
            idle = {"views = tiles": [*of_images, "max_offset2", "max_ratio", "keep_duplicate"]}
        if not self.tune_for_recall:
            idle["no tune_for_recall"] = ["worn_catalogues", "worn_regions"]
        return idle


def check_thresholds(settings: Settings) -> None:
    if settings.min_radius_px > settings.max_radius_px:
        raise InputError("Setting min_radius_px exceeds max_radius_px: lower it.")


def thresholds_in(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of stage 3's settings that say how maps become a catalogue, and any added."""
    only_in_stage_3 = _EXTRACTION | beyond.EXTRACTION
    return {name: value for name, value in values.items() if name not in only_in_stage_3}
