"""The settings of the scripts that stand beside the three stages."""

from pathlib import Path
from typing import Literal, Self, get_args

from pydantic import model_validator

from .._errors import InputError
from ..geometry._sphere import Region
from ._base import (
    COLUMNS_HELP,
    LUNAR_CATALOGUES,
    OVERWRITE_HELP,
    DemOptions,
    Edges,
    InDataFolder,
    OnBody,
    Parallel,
    Positive,
    setting,
)

Format = Literal["gpkg", "geojson", "diam", "scc"]


class Survey(Parallel, DemOptions):
    """Find the craters in a DEM, and write them to OUT/craters.csv."""

    dem: Path = setting(..., "the elevation map")
    out: Path = setting(..., "folder for the results")
    region: Edges | None = setting(None, "in degrees east and north; by default the whole DEM")
    min_diameter_km: Positive | None = setting(
        None, "by default the smallest that the DEM resolves", title="min_diameter"
    )
    max_diameter_km: Positive | None = setting(
        None, "by default the largest that fits the DEM", title="max_diameter"
    )
    min_confidence: float | None = setting(None, "0 to 1; by default the model's own", ge=0, le=1)
    model: Path | None = setting(None, "a model folder; by default the shipped one")
    formats: tuple[Format, ...] = setting(get_args(Format), "written beside the CSV; may be none")
    overwrite: bool = setting(False, OVERWRITE_HELP)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.max_diameter_km and (self.min_diameter_km or 0) >= self.max_diameter_km:
            raise InputError("Setting min_diameter is not below max_diameter: lower it.")
        if self.region:
            Region.parse(self.region)
        return self


class Comparison(OnBody, InDataFolder):
    """Score a catalogue against reference catalogues."""

    catalogue: Path = setting(..., "the catalogue to score")
    reference: tuple[Path, ...] = setting(
        LUNAR_CATALOGUES, "joined; paths, or names in the data folder", min_length=1
    )
    columns: tuple[str, ...] = setting((), COLUMNS_HELP)
    reference_columns: tuple[str, ...] = setting((), "the same, for the reference")
    region: Edges | None = setting(None, "by default the surveyed one, or else everywhere")
    min_diameter_km: Positive | None = setting(
        None, "by default the least that both catalogues cover", title="min_diameter"
    )
    min_confidence: float | None = setting(None, "leave out fainter craters", ge=0, le=1)


class Download(InDataFolder):
    """Fetch DEMs and human catalogues into the data folder. With no name, list them."""

    names: tuple[str, ...] = setting((), "what to fetch")
    mirror: str | None = setting(None, "a server that holds the same files, as MIRROR/name")
