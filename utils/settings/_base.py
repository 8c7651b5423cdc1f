"""What the settings of every script share."""

import difflib
import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from .._errors import InputError
from ..geometry._sphere import BODY_RADII_KM, Region

Edges = tuple[float, float, float, float]
Body = Literal["moon", "mercury", "mars"]
Split = Literal["train", "validation", "test"]
MixedPrecision = Literal["off", "float16", "bfloat16"]
Positive = Annotated[float, Field(gt=0)]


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
        values = self.model_dump(exclude={"data", "out", "overwrite", *leave_out})
        return {name: _plain(value) for name, value in values.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value.name if isinstance(value, Path) else value


class Placement(Settings):
    """Where a DEM lies, for files that do not say."""

    bounds: Edges | None = setting(None, "edges of a plain image, in degrees")
    body: Body | None = setting(None, "the body, if the DEM's CRS does not name it")
    radius_km: Positive | None = setting(None, "the radius of any other body")

    @model_validator(mode="after")
    def _check_placement(self) -> Self:
        if self.body and self.radius_km:
            raise InputError("Settings body and radius_km both set the radius: give only one.")
        self._placement()
        return self

    def _placement(self) -> dict[str, Any]:
        """Return the keyword arguments of `open_dem`."""
        return {
            "bounds": self.bounds and Region.parse(self.bounds, "bounds"),
            "radius_km": BODY_RADII_KM[self.body] if self.body else self.radius_km,
        }


class Sources(Placement):
    """A DEM and its reference catalogues, in the data folder."""

    data: Path = Field(
        default_factory=lambda: Path(os.environ.get("RIMFINDER_DATA", "data")),
        description="the data folder; by default $RIMFINDER_DATA, or else ./data",
    )
    dem: Path = setting(Path("moon_gld100_64ppd.tif"), "a path, or a name in the data folder")
    catalogues: tuple[Path, ...] = setting(
        (Path("HeadCraters.csv"), Path("LROCCraters.csv")), "known craters, likewise; may be none"
    )
    train_region: Edges = setting((-180, -60, -60, 60), "where the network learns")
    validation_region: Edges = setting((-60, 60, -60, 60), "where thresholds are chosen")
    test_region: Edges = setting((60, 180, -60, 60), "where final figures come from")

    @model_validator(mode="after")
    def _check_regions(self) -> Self:
        for split in ("train", "validation", "test"):
            self._region(split)
        return self

    def _region(self, split: str) -> Region:
        return Region.parse(getattr(self, f"{split}_region"), f"{split}_region")

    def _locate(self, path: Path) -> Path:
        found = path if path.exists() or path.parent != Path() else self.data / path
        if not found.exists():
            raise InputError(
                f"{found} is missing: put it there (docs/data.md says where to get it), "
                "or set the data folder with --data or RIMFINDER_DATA."
            )
        return found
