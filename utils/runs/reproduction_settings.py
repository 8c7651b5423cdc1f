"""The settings of reproduce_paper.py. One that starts with a part's name affects only that part."""

from collections.abc import Collection
from pathlib import Path
from typing import Literal, get_args

from pydantic import Field

from .settings import Count, Data, FillsFolder, Machine, Paths, Terrain, Words
from .stage_settings import Cataloguing, ImagePx, LastLayerStart, Resampling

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


class ReproductionSettings(Cataloguing, Terrain, FillsFolder, Data, Machine):
    parts: tuple[PartName, ...] = Field(
        (), description=f"the parts to make: any of {', '.join(PARTS)}; by default all"
    )
    figure_format: Literal["png", "pdf", "svg"] = "png"
    """the format of the figures; pdf and svg suit print"""
    model: Path | None
    """the model to judge: a model folder or the paper's .h5 file; by default utils/paper_model"""
    images: Path | None
    """a folder of image sets to judge on; by default they are made"""
    run: Path | None = None
    """a folder with the images, model and catalogue of the three stages, to judge in place of
    --model and --images"""
    stage_settings: Literal["scripts", "paper"] = "scripts"
    """whose settings stages 1 and 2 take when a part runs them"""
    catalogue: Path | None
    """a catalogue of your own, to judge in place of a model"""
    catalogue_columns: Words = ()
    """like --columns, but for --catalogue"""
    image_count: Count
    """how many images to make for each set"""
    table1_verdicts: Paths = ()
    """the files that reviewers saved from review.html, for Table 1"""
    mercury_dem: Path | None = None
    """Mercury's DEM; by default the one in the data folder"""
    mercury_images: Count
    """how many images to make of Mercury"""
    extraction_search_images: Count
    """how many validation images the search over thresholds uses"""
    model_search_models: Count
    """how many models the search over models trains"""
    model_search_filters: int = Field(ge=1, le=512)
    """the number of filters in the first block of each searched model"""
    model_search_image_px: ImagePx
    """the side, in pixels, of the images in the search over models"""
    model_search_images: int = Field(ge=10)
    """how many images each searched model learns from; a tenth as many validate it"""
    model_search_epochs: Count
    """how many epochs each searched model is trained for"""
    side_experiments_images: Count
    """how many validation images the side experiments use"""
    review_craters: int = Field(ge=1, le=5000)
    """how many new craters review.html shows"""
    resampling: Resampling
    """how the DEM's pixels become an image's, as in stage 1"""
    last_layer_start: LastLayerStart
    """the first weights of the last layer, as in stage 2"""
    seed: int = Field(ge=0)
    """the same seed gives the same images, searches and samples"""

    flags = {"table1_verdicts": "verdicts"}
    stage = "reproduction"
    unrecorded = ("parts", "figure_format")  # these choose among files that may lie side by side

    def idle(self) -> dict[str, list[str]]:
        return {"images of your own": ["image_count"]} if self.images else {}

    def of_other_parts(self, parts: Collection[str]) -> list[str]:
        """Return the settings that none of these parts uses."""
        others = tuple(f"{name}_" for name in PARTS if name not in parts)
        return [name for name in self.fields() if name.startswith(others)]
