"""Settings: values that are checked against a table of their meanings."""

import difflib
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, ClassVar, NamedTuple

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError

from ..errors import InputError
from ..notes import note

# Each pair says one thing in two ways.
_RIVALS = {("body", "radius_km"): "set the radius", ("resume", "overwrite"): "say where to start"}


class Setting(NamedTuple):
    type: Any  # limits.py has those with limits
    meaning: str
    default: Any = ...  # or a function that returns it. With none, a script or the user gives it.
    flag: str | None = None  # if it is not the setting's name

    def checked(self, name: str, value: Any) -> Any:
        try:
            return _checker(self.type).validate_python(value)
        except ValidationError as error:
            first = error.errors()[0]
            reason = "too few values" if first["type"] == "missing" else first["msg"]
            raise InputError(
                f"Setting {name} cannot be {first['input']}: {reason[0].lower()}{reason[1:]}."
            ) from None


@cache
def _checker(type: Any) -> TypeAdapter[Any]:
    return TypeAdapter(type, config=ConfigDict(allow_inf_nan=False))


_Model: Any = BaseModel  # a type checker cannot know the names in a table of meanings


class Settings(_Model):
    """Checked when made: an unknown name or an impossible value raises `InputError`."""

    model_config = ConfigDict(frozen=True, extra="allow")

    meanings: ClassVar[Mapping[str, Setting]] = {}
    # A script's `SETTINGS`. A name there needs no meaning, so a new hyperparameter is one line.
    defaults: ClassVar[Mapping[str, Any]] = {}

    # For a script that fills an output folder (docs/development.md).
    stage: ClassVar[str]
    products: ClassVar[Iterable[str]]  # the files and folders that it writes there
    unrecorded: ClassVar[Iterable[str]] = ()  # its own settings that change no result
    after_cache: ClassVar[Iterable[str]] = ()  # settings and inputs that act after the network
    unused_code: ClassVar[tuple[tuple[str, str], ...]] = ()  # imports of other stages' steps

    def __init__(self, **given: Any) -> None:
        values = self.usual_values()
        for name in given:
            if name not in values:
                raise InputError(f"There is no setting called {name}: {suggest(name, values)}")
        for name in self.added_names():
            if hasattr(type(self), name):
                raise InputError(f"The settings use the name {name} themselves: choose another.")
        values |= given
        for name, meaning in self.meanings.items():
            if values[name] is ...:
                if close := difflib.get_close_matches(name, self.added_names(), n=1):
                    raise InputError(f"There is no setting called {close[0]}: did you mean {name}?")
                raise InputError(f"Setting {name} has no value: give it one.")
            values[name] = meaning.checked(name, values[name])
        for (one, other), what in _RIVALS.items():
            if values.get(one) and values.get(other):
                raise InputError(f"Settings {one} and {other} both {what}: give only one.")
        if values.get("scheduler") and (values["workers"] or 1) > 1:
            raise InputError("Settings workers and scheduler both say where to run: give only one.")
        super().__init__(**values)
        self.check()

    @classmethod
    def __pydantic_init_subclass__(cls, **_: Any) -> None:
        cls.model_fields = cls.meanings  # programs list a class's settings by pydantic's name

    @classmethod
    def usual_values(cls) -> dict[str, Any]:
        """Return the value that each setting has unless another is given."""
        values = {name: meaning.default for name, meaning in cls.meanings.items()}
        values = {name: value() if callable(value) else value for name, value in values.items()}
        return values | dict(cls.defaults)

    @classmethod
    def added_names(cls) -> list[str]:
        """Return the settings that a user has added to the script."""
        return [name for name in cls.defaults if name not in cls.meanings]

    def values(self, names: Iterable[str]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}

    def check(self) -> None:
        """Refuse values that do not go together."""

    def idle(self) -> dict[str, list[str]]:
        """Return the settings that have no effect, under the reason, such as "views = tiles"."""
        return {}

    def name_the_idle(self, idle: Mapping[str, Iterable[str]]) -> None:
        """Say which of these settings were changed in vain."""
        for reason, names in idle.items():
            if in_vain := [name for name in names if self.is_changed(name)]:
                verb = "have" if in_vain[1:] else "has"
                note(f"With {reason}, {', '.join(in_vain)} {verb} no effect.")

    def is_changed(self, name: str) -> bool:
        usual = self.meanings[name].checked(name, self.usual_values()[name])
        return bool(getattr(self, name) != usual)


def suggest(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, known, n=1)
    return f"did you mean {close[0]}?" if close else "--help lists them."
