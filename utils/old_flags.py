"""The flags, keywords and presets with which the three stages once trained the survey's model.

They keep working: each is forwarded to the steps that train_on_dems.py runs, which load only then.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from pydantic import Field

from .errors import InputError
from .notes import note
from .runs.model_settings import (
    CropsAndLabels,
    DemImageSettings,
    DemTrainingSettings,
    Teaching,
    TuningSettings,
    WornLabels,
)
from .runs.settings import (
    Data,
    Precision,
    Settings,
    Terrain,
    dem_options,
    locate,
    locate_known,
    region_of,
    values_for,
)
from .runs.stage_settings import ExtractionSettings, GenerationSettings, Matching, TrainingSettings

if TYPE_CHECKING:
    import pandas as pd

F = TypeVar("F", bound=Callable[..., Any])
_Presets = dict[str, dict[str, Any]]


class OldImageFlags(CropsAndLabels):
    retired = tuple(CropsAndLabels.fields())


class OldTrainingFlags(Teaching):
    retired = tuple(Teaching.fields())


class OldExtractionFlags(Terrain, WornLabels, Data):
    views: Literal["images", "tiles"] = "images"
    """what the network looks at: stage 1's crops, or a survey's tiles of --dem"""
    tune_for_recall: float | None = Field(None, gt=0, le=1)
    """with tiles, tune the model's thresholds for this recall"""

    retired = ("views", "tune_for_recall", *Terrain.fields(), *WornLabels.fields(), "data")

    def check(self) -> None:
        super().check()
        values = dict(self)
        if self.tune_for_recall and (self.views != "tiles" or "validation" not in values["splits"]):
            raise InputError(
                "Setting tune_for_recall needs views = tiles and the validation split: "
                "add them, or set it to none."
            )
        if self.views == "tiles" and values["coordinates"] != "exact":
            raise InputError("Setting coordinates must be exact for tiles: change it, or views.")

    def idle(self) -> dict[str, list[str]]:
        if self.views == "images":  # they hold their own terrain, craters and regions
            idle = {"views = images": [*Terrain.fields(), "dem_cache"]}
        else:
            of_images = ["images", "circle_position", "scoring", *Precision.fields()]
            idle = {"views = tiles": [*of_images, "max_offset2", "max_ratio", "keep_duplicate"]}
        if not self.tune_for_recall:
            idle["no tune_for_recall"] = ["worn_catalogues", "worn_regions"]
        return idle


class Presets(dict[str, dict[str, Any]]):
    """A stage's own presets. An old name still finds its preset."""

    def __init__(self, stage: int, **presets: dict[str, Any]) -> None:
        super().__init__(presets)
        self._old = {1: _IMAGES, 2: _TRAINING, 3: _EXTRACTION}[stage]

    def __missing__(self, name: str) -> dict[str, Any]:
        return self._old[name]


def forwards_old_flags(step: F) -> F:
    """A call that sets an old flag runs today's step for it, in place of the script's."""

    @wraps(step)
    def either(settings: Any, *arguments: Any, **keywords: Any) -> Any:
        if getattr(settings, "views", None) == "tiles":
            return _survey_splits(settings)
        asked = settings.retired_in_use()
        if isinstance(settings, ExtractionSettings) or not asked:
            return step(settings, *arguments, **keywords)
        from .survey import dem_recipe as recipe

        if step.__name__ == "unet_for":
            return recipe.network_for(_as(DemTrainingSettings, settings), *arguments, **keywords)
        note(f"With {asked[0]}, the steps of train_on_dems.py run in place of this script's.")
        if isinstance(settings, GenerationSettings):
            return recipe.make_images(_as(DemImageSettings, settings))
        assert isinstance(settings, TrainingSettings)
        return recipe.train(_as(DemTrainingSettings, settings), *arguments, **keywords)

    return either  # type: ignore[return-value]


def _as(kind: type[Settings], settings: Settings) -> Any:
    """The script's values stay the usual ones, so that only a changed one is named as idle."""
    defaults = {"defaults": values_for(kind, settings.defaults), "__module__": __name__}
    return type(kind.__name__, (kind,), defaults)(**values_for(kind, dict(settings)))


def _survey_splits(settings: Any) -> dict[str, "pd.DataFrame"]:
    """Survey each split, after any tuning, and write the files that stage 3 wrote of it."""
    import numpy as np
    import pandas as pd

    from .data.catalogue import in_release_order, to_csv, within
    from .data.catalogue_reading import read_known
    from .data.dem_opening import open_dem
    from .network.model_folder import read_model
    from .pages.maps import found_and_known, region_map
    from .paper.scores import is_matched, score_both_ways
    from .paper.stage_3 import save_split, stage_record
    from .runs.output import OutputFolder
    from .survey.tuning import survey_split, tune

    model, catalogues, regions = read_model(settings.model), {}, []
    with open_dem(locate(settings.dem, settings.data), **dem_options(settings), quiet=True) as dem:
        paths = locate_known(settings.catalogues, settings.data, dem.radius_km)
        known = read_known(paths, settings.columns, dem.radius_km)
        inputs = {"dem": dem, "catalogues": paths, "model": model}
        facts = {} if settings.tune_for_recall else {"thresholds": model.record["thresholds"]}
        with OutputFolder(settings, [tune], inputs, facts).claim() as out:
            if model.draws == "rings":
                thresholds = model.record["thresholds"] | settings.values(Matching.fields())
                model = replace(model, record=model.record | {"thresholds": thresholds})
            if settings.tune_for_recall:
                model = tune(_as(TuningSettings, settings), model)
            for split in sorted(settings.splits, key=lambda split: split != "validation"):
                craters = survey_split(settings, split, model)
                of_survey = {k: x for k, x in craters.attrs.items() if k not in _OF_ONE_SURVEY}
                out.facts |= model.origin | of_survey
                catalogues[split] = craters = craters.drop(columns="trusted_diameter_km")
                craters.attrs = {}
                own_regions = region_of(settings, split).overlaps(dem.extent)
                regions += own_regions
                save_split(craters, split, out, dem.radius_km, own_regions)
                truth = within(known, own_regions)
                layers = found_and_known(craters, truth)
                region_map(dem, own_regions[0], layers, out / f"{split}_craters.png")
                if len(truth):
                    least_km = settings.complete_above_km
                    loose, strict = score_both_ways(craters, truth, dem.radius_km, least_km)
                    print(f"  the paper's rule: {loose}\n  the strict rule:  {strict}")
            thirds = [craters.assign(third=split) for split, craters in catalogues.items()]
            joined = pd.concat(thirds, ignore_index=True)
            joined["status"] = np.where(is_matched(joined, known, dem.radius_km), "known", "new")
            record = stage_record(out, dem.radius_km, regions)
            to_csv(in_release_order(joined), out / "all_craters.csv", record)
    return catalogues


_OF_ONE_SURVEY = ("settings", "source_files", "made_by", "area_km2", "outline", "left_out")

_IMAGES: _Presets = {}
_IMAGES["survey"] = dict(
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
_IMAGES["moon"] = _IMAGES["survey"] | dict(
    out="outputs/worlds/moon",
    disputed=["RobbinsMoonCraters.csv"],
    train_images=36_000,
    min_crop_km=48,
    min_ring_px=2,
)
_IMAGES["mars"] = _IMAGES["moon"] | dict(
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
_IMAGES["worn-moon"] = _IMAGES["moon"] | dict(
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
_IMAGES["worn-mars"] = _IMAGES["mars"] | dict(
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

_TRAINING: _Presets = {}
_TRAINING["survey"] = dict(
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
_TRAINING["worlds"] = _TRAINING["survey"] | dict(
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
_TRAINING["worn"] = _TRAINING["worlds"] | dict(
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

_EXTRACTION: _Presets = {}
_EXTRACTION["survey"] = dict(
    model="outputs/survey/model",
    out="outputs/survey/catalogue",
    views="tiles",
    tune_for_recall=0.945,
)
_EXTRACTION["worlds"] = _EXTRACTION["survey"] | dict(
    model="outputs/worlds/model", out="outputs/worlds/catalogue", tune_for_recall=0.947
)
_EXTRACTION["worn"] = _EXTRACTION["survey"] | dict(
    model="outputs/worn/model",
    out="outputs/worn/catalogue",
    splits=["validation"],
    tune_for_recall=0.92,  # the second score brings in more
    worn_catalogues=["WangWuCraters.csv"],
    worn_regions=[*(-60, 0, -60, 60), *(0, 60, 0, 60)],
)
