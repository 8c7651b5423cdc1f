"""The settings of train_on_dems.py and train_on_photographs.py, which train the survey's models."""

from pathlib import Path
from typing import ClassVar, Literal

from pydantic import Field

from ..errors import InputError
from .settings import (
    Body,
    Columns,
    Count,
    Data,
    Edges,
    FillsFolder,
    Machine,
    NotNegative,
    Paths,
    Positive,
    Settings,
    Share,
    Terrain,
    Words,
    regions_from_edges,
)
from .stage_settings import Fitting, GenerationSettings, TrainingSettings


class WornLabels(Settings):
    worn_catalogues: Paths = ()
    """inclusive catalogues, which list worn craters too"""
    worn_regions: tuple[float, ...] = ()
    """W E S N of each box that the inclusive catalogues cover; by default everywhere"""

    def check(self) -> None:
        super().check()
        regions_from_edges(self.worn_regions, "worn_regions")


class CropsAndLabels(WornLabels):
    crop: Literal["box", "square"] = "box"
    """the shape of a crop: a padded box of degrees, as in the paper, or a square of ground at any
    angle"""
    small_crop_bias: float = Field(0, ge=0, le=4)
    """with 0, a crop's side is drawn log-uniformly; a higher value favours small crops"""
    labelled_regions: tuple[float, ...] = ()
    """W E S N, in degrees, of each box that the catalogues cover; other ground is left blank"""
    kind_column: str | None = None
    """the column of the catalogues that gives each crater's kind"""
    kinds: Words = ()
    """the role of each kind, as in: valid=classic ghost=worn unsure=disputed wrong=false"""
    disputed: Paths = ()
    """catalogues of doubtful craters: a network of centres is neither taught them nor punished for
    finding them"""
    worn_above_km: NotNegative = 0
    """the diameter, in km, from which the inclusive catalogues list every crater"""

    def check(self) -> None:
        super().check()
        is_nearest = dict(self)["resampling"] == "nearest"
        if is_nearest and (self.crop != "box" or self.labelled_regions):
            raise InputError(
                "Setting resampling = nearest needs crop = box and no labelled_regions: use "
                "bicubic."
            )
        if bool(self.kind_column) != bool(self.kinds):
            raise InputError("Settings kind_column and kinds go together: give both, or neither.")
        regions_from_edges(self.labelled_regions, "labelled_regions")


class DemImageSettings(GenerationSettings, CropsAndLabels):
    def idle(self) -> dict[str, list[str]]:
        idle = super().idle()
        if not (self.worn_catalogues or self.kinds):
            idle["no worn_catalogues"] = ["worn_regions", "worn_above_km"]
        idle.pop("no catalogues", None)
        if not (self.catalogues or self.worn_catalogues or self.disputed):
            idle["no catalogues"] = ["columns", "kind_column", "kinds"]
        return idle


class Teaching(Settings):
    output: Literal["rings", "centres"] = "rings"
    """what the network draws: rims, as in the paper, or each crater's centre and radius"""
    worn_craters: bool = False
    """also teach a network of centres the worn craters, so that it gives two scores"""
    complete_above_km: NotNegative = 5
    """the diameter, in km, from which the catalogues are complete; a network of centres is not
    punished for finding unlisted craters below it"""
    more_images: Paths = ()
    """more folders of images, to train on as well"""
    max_gradient_norm: Positive | None = None
    """a gradient that is longer than this is scaled down to it"""
    degrade: bool = False
    """give some training images the flaws of other DEMs: slopes, blur, noise, coarse height levels
    and gaps"""
    flood_share: Share = 0
    """the share of images whose low ground is filled with lava"""
    plant_share: Share = 0
    """the share of images in which made-up craters are planted"""
    diffused_share: Share = 0
    """the share of the planted craters that are worn by diffusion, the creep of soil"""
    decoy_share: Share = 0
    """the share of images with made-up hills, valleys, volcanoes or crater-free plains"""

    def check(self) -> None:
        super().check()
        if self.worn_craters and self.output == "rings":
            raise InputError("Setting worn_craters needs output = centres: change one of them.")


class DemTrainingSettings(TrainingSettings, Teaching):
    def idle(self) -> dict[str, list[str]]:
        idle = super().idle()
        if self.output == "rings":
            idle["output = rings"] = ["complete_above_km"]
        if not self.plant_share:
            idle["plant_share = 0"] = ["diffused_share"]
        return idle


class TuningSettings(Terrain, WornLabels, FillsFolder, Data, Machine):
    model: Path
    """the model folder, in which the thresholds are stored"""
    tune_for_recall: float = Field(gt=0, le=1)
    """the recall (0 to 1) that the thresholds are to give in the validation region"""
    complete_above_km: NotNegative = 5
    """the diameter, in km, from which the catalogues are complete"""
    min_diameter_km: NotNegative = 0
    """the smallest diameter to survey, in km; with 0, what the DEM can show"""


class Labels(Columns, Body):
    """How to lay a catalogue on a picture."""

    catalogue: Path | None = None
    """the craters of each picture that is named as a file: any catalogue, or a count's folder"""
    area: Path | None = None
    """the ground on which a catalogue lists every crater; by default its own outline, or else the
    whole picture"""
    metres_per_px: Positive | None = None
    """the scale at which a picture with no place was surveyed and counted"""
    bounds: Edges | None = None
    """the edges, in degrees, of a picture with no georeference"""
    complete_from_px: Positive | None = None
    """the diameter from which every crater is labelled; by default a tenth of the labels are
    taken to lie below it"""


class PhotographTrainingSettings(Fitting, Labels, Data):
    pictures: Paths
    """labelled pictures to learn from, or folders of them: paths, or paths in the data folder"""
    validation: Paths
    """other labelled pictures or folders, to choose the threshold on"""
    epochs: int = Field(ge=0)
    """the number of epochs; with 0, only the threshold is fitted, to all the pictures"""
    check_labels: bool = False
    """train nothing, but write the labels as they are read, and draw some on their pictures"""
    encoder: Path | None = None
    """the weights of ResNet-18, for a network that starts from no model"""
    shares: tuple[Positive, ...]
    """how often each of --pictures is drawn; by default 1 each"""
    with_margin: Paths = ()
    """those of --pictures whose labels are wider than their craters"""
    margin_px: NotNegative = 2
    """how much wider they are"""
    made_up_share: NotNegative
    """how often made-up terrain is drawn, beside those"""
    moon_share: NotNegative
    """how often the Moon's DEM is rendered, beside those"""
    epoch_images: Count
    """the number of images in an epoch"""

    flags = {"check_labels": "check"}
    dropout: ClassVar[float] = 0
    l2: ClassVar[float] = 0

    def check(self) -> None:
        super().check()
        sources = [self.located(path) for path in (*self.pictures, *self.validation)]
        is_training = self.epochs and not self.check_labels
        if not sources or (is_training and not (self.pictures and self.validation)):
            raise InputError(
                "Training needs labelled pictures: give --pictures and --validation, or "
                "--pictures with --epochs 0."
            )
        if not (self.epochs or self.start_from):
            raise InputError("With no epochs there must be a model to fit: give --start-from.")
        if self.catalogue and not any(path.is_file() for path in sources):
            raise InputError("Setting catalogue goes with a picture: name its file in --pictures.")
        if self.shares and len(self.shares) != len(self.pictures):
            raise InputError("Setting shares needs one number for each of pictures, or none.")
        if self.encoder and self.start_from:
            raise InputError("Setting encoder is for a new network: add --start-from none.")
        if is_training and set(sources[: len(self.pictures)]) & set(sources[len(self.pictures) :]):
            raise InputError("A folder is in both pictures and validation: keep them apart.")

    def located(self, path: Path) -> Path:
        in_data = self.data / path
        return (in_data if in_data.exists() and not path.exists() else path).resolve()
