"""Settings, which are typed values that are checked, and those that several scripts have."""

import difflib
import inspect
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.fields import FieldInfo

from ..errors import InputError
from ..geometry import BODY_RADII_KM, Region, is_moon
from ..notes import note

# Each pair says one thing in two ways.
_RIVALS = {("body", "radius_km"): "set the radius", ("resume", "overwrite"): "say where to start"}


class Settings(BaseModel):
    """An unknown name or an impossible value raises `InputError`.

    The docstring under each field is its text in `--help` and in the manual.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="allow",
        allow_inf_nan=False,
        validate_default=True,
        use_attribute_docstrings=True,
        defer_build=True,  # a script then pays only for its own class
        protected_namespaces=(),
    )

    # A script's `SETTINGS`. A name there needs no field, so a new hyperparameter is one line.
    defaults: ClassVar[Mapping[str, Any]] = {}
    flags: ClassVar[Mapping[str, str]] = {}  # those that are not their setting's name
    retired: ClassVar[tuple[str, ...]] = ()  # which only old_flags.py reads

    def __init__(self, **given: Any) -> None:
        usual = self.usual_values()
        for name in given:
            if name not in usual:
                raise InputError(f"There is no setting called {name}: {suggest(name, usual)}")
        for name in self.added_values():
            if hasattr(type(self), name):
                raise InputError(f"The settings use the name {name} themselves: choose another.")
        try:
            super().__init__(**{**self.defaults, **given})
        except ValidationError as error:
            raise InputError(self._in_words(error.errors()[0])) from None
        values = dict(self)
        for (one, other), what in _RIVALS.items():
            if values.get(one) and values.get(other):
                raise InputError(f"Settings {one} and {other} both {what}: give only one.")
        if values.get("scheduler") and (values["workers"] or 1) > 1:
            raise InputError("Settings workers and scheduler both say where to run: give only one.")
        self.check()

    @classmethod
    def _in_words(cls, fault: Mapping[str, Any]) -> str:
        name, *inside = fault["loc"]
        if fault["type"] == "missing" and not inside:
            if close := difflib.get_close_matches(name, cls.added_values(), n=1):
                return f"There is no setting called {close[0]}: did you mean {name}?"
            return f"Setting {name} has no value: give it one."
        reason = "too few values" if fault["type"] == "missing" else fault["msg"]
        return f"Setting {name} cannot be {fault['input']}: {reason[0].lower()}{reason[1:]}."

    @classmethod
    def fields(cls) -> dict[str, FieldInfo]:
        """Return the fields, with the class's own before those that it inherits."""
        names = (name for base in cls.__mro__ for name in inspect.get_annotations(base))
        return {name: cls.model_fields[name] for name in names if name in cls.model_fields}

    @classmethod
    def usual_values(cls) -> dict[str, Any]:
        """Return the value that each setting has unless another is given; `...` for none."""
        return {name: _default(field) for name, field in cls.fields().items()} | dict(cls.defaults)

    @classmethod
    def added_values(cls) -> dict[str, Any]:
        """Return the settings that a user has added to the script."""
        return {name: x for name, x in cls.defaults.items() if name not in cls.model_fields}

    def values(self, names: Iterable[str]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}

    def check(self) -> None:
        """Refuse values that do not go together."""

    def idle(self) -> dict[str, list[str]]:
        """Return the settings that have no effect, under the reason, such as "no area"."""
        return {}

    def name_the_idle(self, idle: Mapping[str, Iterable[str]]) -> None:
        """Say which of these settings were changed in vain."""
        for reason, names in idle.items():
            if in_vain := [name for name in names if self.is_changed(name)]:
                verb = "have" if in_vain[1:] else "has"
                note(f"With {reason}, {', '.join(in_vain)} {verb} no effect.")

    def retired_in_use(self) -> list[str]:
        """Return the retired settings that were set, whether by a flag or at a script's top."""
        return [name for name in self.retired if self._differs(name, _default(self.fields()[name]))]

    def is_changed(self, name: str) -> bool:
        return self._differs(name, self.usual_values()[name])

    def _differs(self, name: str, value: Any) -> bool:
        usual = self.model_copy()
        self.__pydantic_validator__.validate_assignment(usual, name, value)
        return bool(getattr(self, name) != getattr(usual, name))


def _default(field: FieldInfo) -> Any:
    return ... if field.is_required() else field.get_default(call_default_factory=True)


def suggest(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, known, n=1)
    return f"did you mean {close[0]}?" if close else "--help lists them."


Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1)]
Edges = tuple[float, float, float, float]
Paths = tuple[Path, ...]
SomePaths = Annotated[Paths, Field(min_length=1)]
Words = tuple[str, ...]

DEFAULT_DEM = Path("moon_gld100_64ppd.tif")
LUNAR_CATALOGUES = (Path("HeadCraters.csv"), Path("LROCCraters.csv"))


class FillsFolder(Settings):
    """The settings of a script that fills an output folder."""

    out: Path
    """the folder for the results"""
    overwrite: bool = False
    """replace results in the output folder that other settings, data or code made"""

    stage: ClassVar[str]
    products: ClassVar[Iterable[str]]  # the files and folders that it writes there
    unrecorded: ClassVar[Iterable[str]] = ()  # its own settings that change no result
    after_cache: ClassVar[Iterable[str]] = ()  # settings and inputs that act after the network
    # A kind of network imports the UNET only for any layers of the user's own.
    unused_code: ClassVar[tuple[tuple[str, str], ...]] = (("kind.py", "unet.py"),)


class Data(Settings):
    data: Path = Field(default_factory=lambda: Path(os.environ.get("RIMFINDER_DATA", "data")))
    """the data folder, which $RIMFINDER_DATA also sets"""


class Columns(Settings):
    columns: Words = ()
    """the names of columns that are not recognised, as in: lon=X lat=Y radius_m=R"""


class Body(Settings):
    body: Literal["moon", "mercury", "mars"] | None = None
    """the body, if the file does not name it"""
    radius_km: float | None = Field(default=None, gt=0, le=20_000)
    """the body's radius in km, if it is not one that --body can name"""


class DemOptions(Body):
    """What a DEM's file does not say, or says wrongly."""

    bounds: Edges | None = None
    """the west, east, south and north edges, in degrees, of a DEM that has no georeference"""
    metres_per_unit: Positive | None = None
    """the height in metres of one stored unit of the DEM, if its file does not say"""
    assume_heights: bool = False
    """accept the DEM even if it looks like a photograph or a shaded relief"""
    nodata: float | Literal["auto", "off"] | None = "auto"
    """the stored value that marks missing data in the DEM; auto looks for one, and off does not"""
    band: Count | None = None
    """which band holds the heights, if the DEM has several; the first is 1"""


class Terrain(Columns, DemOptions):
    """A DEM, its known craters, and its three regions."""

    dem: Path = DEFAULT_DEM
    """the elevation map: a path, or a name in the data folder"""
    catalogues: Paths = LUNAR_CATALOGUES
    """the catalogues of known craters: paths, names in the data folder, or none"""
    train_region: Edges = (-180, -60, -60, 60)
    """the ground on which the network learns, in degrees"""
    validation_region: Edges = (-60, 60, -60, 60)
    """the ground on which thresholds are chosen, in degrees"""
    test_region: Edges = (60, 180, -60, 60)
    """the ground that is kept for the final scores, in degrees"""


class Machine(Settings):
    """Where work is done. It changes no result."""

    workers: int | None = Field(None, ge=1, le=1024)
    """local processes; by default as many as the cores and the memory allow"""
    scheduler: str | None = None
    """the address of a Dask scheduler to run on instead"""
    dem_cache: Path | None = None
    """folder for the DEM's tiles; by default OUT/cache"""


class Speed(Settings):
    """What a GPU may do to be faster (docs/performance.md)."""

    tf32: bool = False
    """let a newer NVIDIA GPU round what it multiplies to 10 bits, for speed"""
    xla: bool = False
    """on a GPU, let TensorFlow compile the network, for speed"""


class Precision(Speed):
    mixed_precision: Literal["off", "float16", "bfloat16"] = "off"
    """compute in 16 bits, which is faster on a GPU, and with bfloat16 on some CPUs"""


def body_radius_km(settings: Body) -> float | None:
    return BODY_RADII_KM[settings.body] if settings.body else settings.radius_km


def dem_options(settings: DemOptions) -> dict[str, Any]:
    """Return the keyword arguments of `open_dem`."""
    return {
        "bounds": settings.bounds and Region.parse(settings.bounds, "bounds"),
        "radius_km": body_radius_km(settings),
        **settings.values(["metres_per_unit", "assume_heights", "nodata", "band"]),
    }


def locate(path: Path, data: Path) -> Path:
    """Look for a bare name in the current folder, and then in the data folder."""
    is_bare_name = path.parent == Path()
    found = data / path if is_bare_name and not path.exists() else path
    if not found.exists():
        raise InputError(
            f"{found} is missing: fetch it with download_data.py (see --help), "
            "or set the data folder with --data or RIMFINDER_DATA."
        )
    return found


def locate_known(catalogues: Paths, data: Path, radius_km: float) -> list[Path]:
    if catalogues == LUNAR_CATALOGUES and not is_moon(radius_km):
        print("This DEM is not of the Moon, so the lunar catalogues are not used.")
        return []
    return [locate(path, data) for path in catalogues]


def region_of(settings: Terrain, split: str) -> Region:
    return Region.parse(getattr(settings, f"{split}_region"), f"{split}_region")


def regions_from_edges(edges: Sequence[float], name: str = "regions") -> list[Region]:
    """Read a list of numbers that gives W E S N for one box after another."""
    if len(edges) % 4:
        raise InputError(f"Setting {name} has {len(edges)} numbers: give W E S N for each box.")
    regions = []
    for first in range(0, len(edges), 4):
        west, east, south, north = edges[first : first + 4]
        regions.append(Region.parse((west, east, south, north), name))
    return regions


def values_for(kind: type[Settings], values: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of some values that are settings of this kind."""
    return {name: value for name, value in values.items() if name in kind.model_fields}
