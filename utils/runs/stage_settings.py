"""What the paper's settings mean, and their limits. Their values are in the three scripts."""

from itertools import combinations
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from ..errors import InputError
from ..geometry import Region, Rule
from .settings import (
    Count,
    Data,
    FillsFolder,
    Machine,
    NotNegative,
    Paths,
    Positive,
    Precision,
    Settings,
    Terrain,
    region_of,
)

Split = Literal["train", "validation", "test"]
SPLITS = ("train", "validation", "test")
Resampling = Literal["bicubic", "nearest"]
LastLayerStart = Literal["small", "he_normal"]
ImagePx = Annotated[int, Field(ge=32, le=2048, multiple_of=16)]
_ImageCount = Annotated[int, Field(ge=0, le=10_000_000)]


class GenerationSettings(Terrain, FillsFolder, Data, Machine):
    more_rasters: Paths = ()
    """photographs, slope maps or the like, which the network sees beside the DEM"""
    train_images: _ImageCount
    """how many images the training set has; 0 skips it"""
    validation_images: _ImageCount
    """how many images the validation set has; 0 skips it"""
    test_images: _ImageCount
    """how many images the test set has; 0 skips it"""
    image_px: ImagePx
    """the side of an image, in pixels"""
    min_crop_km: Positive
    """the side, in km, of the smallest piece of ground that an image shows"""
    max_crop_km: Positive
    """the side, in km, of the largest piece of ground that an image shows"""
    resampling: Resampling
    """how the DEM's pixels become an image's; nearest is rougher, and is what the authors' code
    does"""
    bits: int = Field(ge=8, le=16, multiple_of=8)
    """bits in each pixel of an image: 8 or 16"""
    min_ring_px: NotNegative
    """a crater gets no ring if its diameter, in pixels, is smaller than this"""
    seed: int = Field(ge=0)
    """the same seed gives the same images"""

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
        super().check()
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

    def idle(self) -> dict[str, list[str]]:
        skipped = [split for split in SPLITS if split not in self.counts]
        idle = {"no images of that set": [f"{split}_region" for split in skipped]}
        return idle if self.catalogues else idle | {"no catalogues": ["columns"]}


class Thresholds(Settings):
    """How the circles are read from one map of rims (section 2.4). They go with a model."""

    binary_threshold: float = Field(gt=0, lt=1)
    """a pixel of the network's output counts as rim if it is above this (the paper's B)"""
    match_threshold: float = Field(gt=0, lt=1)
    """a circle counts as a crater if it correlates with a ring by more than this (the paper's
    P_m)"""
    image_max_offset2: Positive
    """like max_offset2, but for duplicates within one image (the paper's D_xy)"""
    image_max_ratio: Positive
    """like max_ratio, but for duplicates within one image (the paper's D_r)"""

    @property
    def duplicates(self) -> Rule:
        return Rule(self.image_max_offset2, self.image_max_ratio)


class Matching(Thresholds):
    min_radius_px: int = Field(ge=2)
    """the radius, in pixels, of the smallest ring that is sought"""
    max_radius_px: int = Field(ge=2, le=250)
    """the radius, in pixels, of the largest ring that is sought"""

    def check(self) -> None:
        super().check()
        if self.min_radius_px > self.max_radius_px:
            raise InputError("Setting min_radius_px exceeds max_radius_px: lower it.")


class Fitting(FillsFolder, Precision):
    """What every training has."""

    start_from: Path | None = None
    """a model folder whose weights the training starts from"""
    filters: int = Field(ge=1, le=512)
    """the number of filters in the UNET's first block, which doubles in each deeper one; 16 suits
    a CPU"""
    depth: int = Field(ge=1, le=6)
    """the number of blocks on the UNET's way down, and again on its way up"""
    kernel_px: int = Field(ge=1, le=11)
    """the side of a filter, in pixels"""
    epochs: Count
    """the number of passes over the training set; raise it to train a model further"""
    batch_size: int = Field(ge=1, le=4096)
    """the number of images in each update of the weights"""
    learning_rate: float = Field(gt=0, le=1)
    """the step size of the Adam optimiser"""
    schedule: Literal["constant", "cosine"]
    """how the learning rate changes; with cosine it rises briefly and then falls almost to 0"""
    seed: int = Field(ge=0)
    """sets the first weights, the order of images and the augmentation"""
    checkpoint_steps: Count | None = None
    """the number of updates between checkpoints, from which a stopped run continues; by default
    one is saved every minute"""
    workers: int | None = Field(None, ge=1, le=1024)
    """local processes that make the batches; by default up to 6 for each GPU"""
    resume: bool = False
    """continue the training in the output folder although settings or code have changed"""

    stage = "model"
    products = ("model.json", "model.keras", "weights.npz", "checkpoint.npz", "loss.png")
    unrecorded = ("images", "more_images", "checkpoint_steps", "resume", *Matching.model_fields)
    # These only give the scores that are printed after each epoch.
    unused_code = (
        ("kind.py", "templates.py"),
        ("stage_2.py", "stage_3_maps.py"),
        ("model_train.py", "get_unique_craters.py"),
    )

    def check(self) -> None:
        super().check()
        if self.start_from and self.start_from.resolve() == self.out.resolve():
            raise InputError("Settings start_from and out are one folder: choose another --out.")


class TrainingSettings(Fitting, Matching):
    images: Path
    """the output of stage 1, or a folder of the paper's data sets"""
    dropout: float = Field(ge=0, lt=1)
    """the share of values that training drops at random after each skip connection"""
    l2: NotNegative
    """the strength of the penalty on large weights"""
    last_layer_start: LastLayerStart
    """the first weights of the last layer: small ones, with which rims start out rare, or those of
    the authors' code"""
    max_shift_px: int = Field(ge=0)
    """the most, in pixels, that a training image is shifted at random"""
    validation_images: Count
    """how many images are scored after each epoch"""

    def idle(self) -> dict[str, list[str]]:
        return {"start_from": ["last_layer_start"]} if self.start_from else {}


class Cataloguing(Matching, Precision):
    """How a network's maps become a catalogue, and how that is scored (sections 2.4 to 2.6)."""

    circle_position: Literal["centre", "index"]
    """where in its pixel a circle lies; the authors' code uses the index, which is half a pixel up
    and left"""
    coordinates: Literal["exact", "first-order"]
    """how pixels become degrees; first-order is the paper's formula"""
    max_offset2: Positive
    """two craters are duplicates only if (their distance / the smaller radius)² is under this (the
    paper's D_LL)"""
    max_ratio: Positive
    """two craters are duplicates only if their difference in radius / the smaller radius is under
    this (the paper's D_R)"""
    keep_duplicate: Literal["best", "first"]
    """which of several duplicates is kept: the most confident, or the first that is seen, as in
    the authors' code"""
    min_diameter_km: NotNegative
    """craters under this diameter, in km, are left out of the catalogue"""
    scoring: Literal["rimfinder", "deepmoon"]
    """how Table 1 is scored: by the paper's equations, or as the authors' code does"""
    complete_above_km: NotNegative
    """the diameter, in km, from which the known craters count in the scores"""


# What acts after the network's detections are cached. A higher match_threshold only chooses among
# them. A cache is named after the one image set that it is of.
AFTER_DETECTION = (
    *("match_threshold", "coordinates", "max_offset2", "max_ratio", "min_diameter_km"),
    *("circle_position", "keep_duplicate", "scoring"),
    *("complete_above_km", "images", "splits", "catalogues", "columns"),
)


class ExtractionSettings(Cataloguing, FillsFolder, Machine):
    images: Path
    """the output of stage 1, or a folder of the paper's data sets"""
    model: Path
    """the output of stage 2, or the paper's .h5 file"""
    splits: tuple[Split, ...] = Field(min_length=1)
    """the sets to catalogue: any of train, validation and test"""

    stage = "catalogue"
    products = (
        *("table1.md", "table1.csv", "all_craters.csv", "all_craters.json"),
        *(f"{split}_craters.{end}" for split in SPLITS for end in ("csv", "json", "npy", "png")),
    )
    after_cache = AFTER_DETECTION
    unused_code = (*FillsFolder.unused_code, ("get_unique_craters.py", "model_train.py"))
