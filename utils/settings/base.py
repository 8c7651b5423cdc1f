"""Settings: typed values that are checked when they are made."""

import difflib
import inspect
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic.fields import FieldInfo

from ..errors import InputError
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
        values = {
            name: ... if field.is_required() else field.get_default(call_default_factory=True)
            for name, field in cls.fields().items()
        }
        return values | dict(cls.defaults)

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

    def is_changed(self, name: str) -> bool:
        usual = self.model_copy()
        self.__pydantic_validator__.validate_assignment(usual, name, self.usual_values()[name])
        return bool(getattr(self, name) != getattr(usual, name))


def suggest(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, known, n=1)
    return f"did you mean {close[0]}?" if close else "--help lists them."
