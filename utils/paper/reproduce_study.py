"""What the parts share: a model, its images and its catalogues, each made when first needed."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..data.catalogue import within
from ..data.catalogue_reading import read_catalogue, read_known, record_of, stated_radius_km
from ..data.dem import Dem
from ..data.dem_opening import open_dem
from ..errors import InputError
from ..geometry import Array, Region, same_body
from ..network.devices import Arithmetic
from ..network.model_folder import PAPER_MODEL, SavedModel, read_model
from ..network.prediction import SavedPredictor
from ..runs.files import fingerprint
from ..runs.output import OutputFolder
from ..runs.reproduction_settings import ReproductionSettings
from ..runs.settings import (
    DEFAULT_DEM,
    DemOptions,
    Machine,
    Terrain,
    dem_options,
    locate,
    locate_known,
    region_of,
)
from ..runs.stage_settings import (
    Cataloguing,
    ExtractionSettings,
    GenerationSettings,
    TrainingSettings,
)
from . import recipe
from .image_sets import ImageSet
from .image_sets_opening import find_image_set, open_image_set
from .kind import predictor_for
from .stage_3 import check_images


def _fills(craters: pd.DataFrame, region: Region) -> bool:
    """Say whether craters reach about as near to a region's edges as a search of it all would."""
    if craters.empty:
        return False
    spans = (
        np.ptp((craters.lon - region.west) % 360) / region.width_deg,
        np.ptp(craters.lat) / region.height_deg,
    )
    return bool(min(spans) > 0.9 - 10 / len(craters))


def with_its_run(settings: ReproductionSettings) -> ReproductionSettings:
    """Fill in the model, the images and the DEM of the setting `run`, unless others are given."""
    if not settings.run or settings.catalogue:
        return settings.model_copy(update={"run": None})
    model = settings.model or settings.run / "model"
    read_model(model)  # which names what is missing
    found: dict[str, Any] = dict(model=model, images=settings.images or settings.run / "images")
    if settings.dem == DEFAULT_DEM or not settings.is_changed("dem"):
        with open_image_set(find_image_set(found["images"], "test")) as images:
            found |= {
                k: images.settings[k] for k in ("dem", *DemOptions.fields()) if k in images.settings
            }
    return type(settings)(**dict(settings) | found)


@dataclass
class Study:
    settings: ReproductionSettings
    # The scripts that hold the steps of each stage, so that an edit to them counts here too.
    stage_1: Any
    stage_2: Any
    stage_3: Any
    files: ExitStack
    _sets: dict[str, ImageSet] = field(default_factory=dict)
    _found: dict[Path, tuple[pd.DataFrame, list[Array]]] = field(default_factory=dict)
    _craters: dict[str, pd.DataFrame] = field(default_factory=dict)

    @cached_property
    def extraction(self) -> ExtractionSettings:
        """Stage 3's settings, as its own script would have them."""
        settings = self.settings
        names = [*Cataloguing.fields(), *Machine.fields(), *settings.added_values()]
        values = settings.values(name for name in names if name != "dem_cache")
        out = settings.run / "catalogue" if settings.run else settings.out
        return self.stage_3.Extraction(**values, model=self.model.folder, out=out)

    @cached_property
    def out(self) -> OutputFolder:
        """It serves only the cache and the workers, so a `run`'s detections are used again."""
        steps = [self.stage_3.unique_craters, *self.model.own_code]
        return OutputFolder(self.extraction, steps, {"model": self.model})

    @property
    def dem_cache(self) -> Path:
        return self.settings.dem_cache or self.settings.out / "cache"

    def generation(self, **values: Any) -> GenerationSettings:
        base = recipe.IMAGES if self.settings.stage_settings == "paper" else {}
        return self.stage_1.Generation(**base | values)

    def training(self, **values: Any) -> TrainingSettings:
        base = recipe.TRAINING if self.settings.stage_settings == "paper" else {}
        shared = self.settings.values([*Arithmetic._fields, "last_layer_start"])
        return self.stage_2.Training(**base | shared | values)

    @cached_property
    def model(self) -> SavedModel:
        return read_model(self.settings.model or PAPER_MODEL)

    @cached_property
    def predict(self) -> SavedPredictor:
        """The network, with any steps that stage 3 takes around it."""
        return self._unet.through(partial(self.stage_3.draw_rims, settings=self.extraction))

    @cached_property
    def _unet(self) -> SavedPredictor:
        return predictor_for(self.model, Arithmetic.of(self.settings))

    def circles_in(self, output: Array) -> Array:
        """Return the circles of one image's map."""
        is_rings = self.model.draws == "rings"
        find = self.stage_3.find_circles if is_rings else self.predict.kind.circles
        return find(output, self.extraction)

    @cached_property
    def dem(self) -> Dem:
        path = locate(self.settings.dem, self.settings.data)
        return self.files.enter_context(open_dem(path, **dem_options(self.settings)))

    def matching_dem(self) -> Dem:
        """Return the DEM, if it can be the one that the images came from."""
        region = self.region("test")
        if not same_body(self.dem.radius_km, self.radius_km) or not (
            region and region.overlaps(self.dem.extent)
        ):
            raise InputError(f"The images are not of {self.dem.path}: give their own --dem.")
        return self.dem

    def terrain(self, region: Region) -> Dem:
        return self.matching_dem().cached_in(self.dem_cache, [region])

    @cached_property
    def _own(self) -> pd.DataFrame:
        assert self.settings.catalogue
        columns = self.settings.catalogue_columns
        return read_catalogue(
            self.settings.catalogue, columns, self.radius_km, "--catalogue-columns"
        )

    @cached_property
    def _known(self) -> pd.DataFrame:
        paths = locate_known(self.settings.catalogues, self.settings.data, self.dem.radius_km)
        return read_known(paths, self.settings.columns, self.dem.radius_km)

    @cached_property
    def inputs(self) -> dict[str, str]:
        """Fingerprints of the inputs. Reading them now shows at once if one is unusable."""
        settings = self.settings
        found = {"model": self.model.fingerprint}
        if settings.images and settings.images.is_file():
            raise InputError(
                f"{settings.images} is one set: give a folder with a validation and a test set."
            )
        if settings.images:
            for split in ("validation", "test"):
                found[f"{split}_images"] = self.images(split).fingerprint
        if settings.catalogue:
            self.craters("test")
            found["catalogue"] = fingerprint(settings.catalogue)
        if settings.catalogue or not settings.images:
            found["dem"] = self.dem.fingerprint
            found["catalogues"] = str(pd.util.hash_pandas_object(self._known).sum())
        return found

    def make_images(self, name: str, **values: Any) -> dict[str, Path]:
        """Run stage 1 with the study's own terrain, unless `values` name another."""
        shared = self.settings.values(
            [*Terrain.fields(), *Machine.fields(), "data", "overwrite", "seed", "resampling"]
        )
        shared |= dict(out=self.settings.out / f"work/{name}", dem_cache=self.dem_cache)
        for split in ("train", "validation", "test"):
            if f"{split}_images" not in values:
                shared[f"{split}_images"] = 0
                del shared[f"{split}_region"]
        return self.stage_1.generate(self.generation(**shared | values))

    def train(self, **values: Any) -> SavedModel:
        """Run stage 2 afresh on one folder of images, for the paper's kind of network."""
        shared = self.settings.values(["seed", "overwrite"])
        shared |= dict(start_from=None)
        return read_model(self.stage_2.train(self.training(**shared | values)))

    def open(self, path: Path) -> ImageSet:
        images = self.files.enter_context(open_image_set(path))
        check_images(images, self.model.architecture, self.settings.coordinates)
        return images

    def images(self, split: str) -> ImageSet:
        if split not in self._sets:
            if self.settings.images:
                path = find_image_set(self.settings.images, split)
            else:
                count = {f"{split}_images": self.settings.image_count}
                path = self.make_images(f"{split}_images", **count)[split]
            self._sets[split] = self.open(path)
            if self._sets[split].catalogue.empty:
                raise InputError(f"{path} has no known craters: make it with --catalogues.")
        return self._sets[split]

    def catalogue(self, images: ImageSet) -> pd.DataFrame:
        return self._found_in(images)[0]

    def circles(self, images: ImageSet) -> list[Array]:
        return self._found_in(images)[1]

    def _found_in(self, images: ImageSet) -> tuple[pd.DataFrame, list[Array]]:
        if images.path not in self._found:
            found = self.stage_3.unique_craters(self._unet, images, self.extraction, self.out)
            self._found[images.path] = found
        return self._found[images.path]

    @property
    def radius_km(self) -> float:
        return self.dem.radius_km if self.settings.catalogue else self.images("test").radius_km

    def region(self, split: str) -> Region | None:
        """Return the ground that is judged; None if the user's catalogue does not cover it."""
        if not (path := self.settings.catalogue):
            return self.images(split).region
        record = record_of(path)
        if not same_body(stated_radius_km(path) or self.radius_km, self.radius_km):
            raise InputError(f"{path} is of another body than {self.dem.path}: give its --dem.")
        covered = map(Region.parse, record.get("regions", [self.dem.extent.edges]))
        parts = [
            part for region in covered for part in region_of(self.settings, split).overlaps(region)
        ]
        return max(parts, key=lambda part: part.area_km2(1), default=None)

    def craters(self, split: str) -> pd.DataFrame:
        """Return the catalogue under study: the user's own, or else the model's."""
        if split not in self._craters:
            if path := self.settings.catalogue:
                region = self.region(split)
                found = within(self._own, [region]) if region else self._own[:0]
                if region and not record_of(path) and not _fills(found, region):
                    found = found[:0]  # it would be blamed for ground that it never searched
                if split == "test" and (found.empty or self.truth(split).empty):
                    raise InputError(
                        f"{path} or the known catalogues do not cover test_region: give the "
                        "ground that both cover with --test-region W E S N."
                    )
            else:
                found = self.catalogue(self.images(split))
            self._craters[split] = found.reset_index(drop=True)
        return self._craters[split]

    def truth(self, split: str) -> pd.DataFrame:
        if not self.settings.catalogue:
            return self.images(split).catalogue
        region = self.region(split)
        return within(self._known, [region]) if region else self._known[:0]

    def describe(self, *splits: str) -> str:
        """Say what a result was made from."""
        if self.settings.catalogue:
            regions = "; ".join(f"{split}: {self.region(split)}" for split in splits)
            return f"Made from {self.settings.catalogue.name} ({regions})."
        sets = (f"{len(self.images(s)):,} {s} images of {self.images(s).region}" for s in splits)
        size = sum(weights.size for weights in self.model.weights)
        return f"Made with a network of {size:,} parameters, from {' and '.join(sets)}."
