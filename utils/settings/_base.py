"""What the settings of every script share."""

import difflib
import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from .._errors import InputError
from ..geometry._sphere import BODY_RADII_KM, Region, is_moon
from ..storage._workers import Workers

Edges = tuple[float, float, float, float]
Body = Literal["moon", "mercury", "mars"]
Split = Literal["train", "validation", "test"]
MixedPrecision = Literal["off", "float16", "bfloat16"]
Positive = Annotated[float, Field(gt=0)]

DEFAULT_DEM = Path("moon_gld100_64ppd.tif")
LUNAR_CATALOGUES = (Path("HeadCraters.csv"), Path("LROCCraters.csv"))
OVERWRITE_HELP = "replace results in the output folder that other settings made"
COLUMNS_HELP = "unrecognised columns, as in: lon=X lat=Y radius_m=R"
_NOT_IN_RESULTS = ("data", "out", "overwrite", "workers", "scheduler", "dem_cache")


def setting(default: Any, description: str, **limits: Any) -> Any:
    return Field(default, description=description, **limits)


class Settings(BaseModel):
    """Checked when made: an unknown name or an impossible value raises `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError(self._explain(error)) from None

    @classmethod
    def _explain(cls, error: ValidationError) -> str:
        first = error.errors()[0]
        if not first["loc"]:
            return first["msg"].removeprefix("Value error, ")
        name = str(first["loc"][0])
        if first["type"] == "extra_forbidden":
            close = difflib.get_close_matches(name, cls.model_fields, n=1)
            remedy = f"did you mean {close[0]}?" if close else "--help lists them."
            return f"There is no setting called {name}: {remedy}"
        reason = "too few values" if first["type"] == "missing" else first["msg"]
        return f"Setting {name} cannot be {first['input']}: {reason[0].lower()}{reason[1:]}."

    def _record(self, *leave_out: str) -> dict[str, Any]:
        """Return the settings for an output's record. Files go by name, so that it can move."""
        values = self.model_dump(exclude={*_NOT_IN_RESULTS, *leave_out})
        return {name: _plain(value) for name, value in values.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value.name if isinstance(value, Path) else value


class OnBody(Settings):
    body: Body | None = setting(None, "the body, if the file does not name it")
    radius_km: float | None = setting(None, "the radius of any other body", gt=0, le=20_000)

    @model_validator(mode="after")
    def _check_body(self) -> Self:
        if self.body and self.radius_km:
            raise InputError("Settings body and radius_km both set the radius: give only one.")
        return self

    def _radius_km(self) -> float | None:
        return BODY_RADII_KM[self.body] if self.body else self.radius_km


class DemOptions(OnBody):
    """What a DEM's file does not say, or says wrongly."""

    bounds: Edges | None = setting(None, "edges of a plain image, in degrees")
    metres_per_unit: Positive | None = setting(None, "what one stored unit of height is worth")
    assume_heights: bool = setting(False, "accept a DEM that looks coloured or shaded")

    def _dem_options(self) -> dict[str, Any]:
        """Return the keyword arguments of `open_dem`."""
        return {
            "bounds": self.bounds and Region.parse(self.bounds, "bounds"),
            "radius_km": self._radius_km(),
            "metres_per_unit": self.metres_per_unit,
            "assume_heights": self.assume_heights,
        }


class Parallel(Settings):
    """Where work is done. It changes no result."""

    out: Path
    workers: int = setting(1, "local processes", ge=1, le=1024)
    scheduler: str | None = setting(None, "the address of a Dask scheduler to run on instead")
    dem_cache: Path | None = setting(None, "folder for the DEM's tiles; by default OUT/cache")

    @model_validator(mode="after")
    def _check_workers(self) -> Self:
        if self.scheduler and self.workers > 1:
            raise InputError("Settings workers and scheduler both say where to run: give only one.")
        return self

    def _workers(self) -> Workers:
        return Workers(self.workers, self.scheduler)

    def _dem_cache(self) -> Path:
        return self.dem_cache or self.out / "cache"


class InDataFolder(Settings):
    data: Path = Field(
        default_factory=lambda: Path(os.environ.get("RIMFINDER_DATA", "data")),
        description="the data folder; by default $RIMFINDER_DATA, or else ./data",
    )

    def _locate(self, path: Path) -> Path:
        found = path if path.exists() or path.parent != Path() else self.data / path
        if not found.exists():
            raise InputError(
                f"{found} is missing: fetch it with download_data.py (see --help), "
                "or set the data folder with --data or RIMFINDER_DATA."
            )
        return found

    def _locate_known(self, catalogues: tuple[Path, ...], radius_km: float) -> list[Path]:
        if catalogues == LUNAR_CATALOGUES and not is_moon(radius_km):
            print("This DEM is not of the Moon, so the lunar catalogues are not used.")
            return []
        return [self._locate(path) for path in catalogues]


class Sources(DemOptions, InDataFolder):
    """A DEM and its reference catalogues, in the data folder."""

    dem: Path = setting(DEFAULT_DEM, "a path, or a name in the data folder")
    catalogues: tuple[Path, ...] = setting(LUNAR_CATALOGUES, "known craters, likewise; may be none")
    columns: tuple[str, ...] = setting((), COLUMNS_HELP)
    train_region: Edges = setting((-180, -60, -60, 60), "where the network learns")
    validation_region: Edges = setting((-60, 60, -60, 60), "where thresholds are chosen")
    test_region: Edges = setting((60, 180, -60, 60), "where final figures come from")

    @model_validator(mode="after")
    def _check_regions(self) -> Self:
        for split in ("train", "validation", "test"):
            self._region(split)
        return self

    def _catalogue_paths(self, radius_km: float) -> list[Path]:
        return self._locate_known(self.catalogues, radius_km)

    def _region(self, split: str) -> Region:
        return Region.parse(getattr(self, f"{split}_region"), f"{split}_region")
