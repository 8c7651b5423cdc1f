"""Turn settings into a command line or a function's keywords, and failures into one line."""

import argparse
import ast
import inspect
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, NoReturn, TypeVar, get_args, get_origin

from pydantic.fields import FieldInfo

from ..errors import InputError
from ..notes import note, notes_to_stdout
from ..provenance import VERSION
from .machine import collect_garbage_rarely
from .settings import Edges, Settings, suggest

S = TypeVar("S", bound=Settings)

_EPILOG = "The word none clears a value or a list."
_NO_PART_OF_THE_METHOD = (
    *("data", "images", "model", "run", "out", "overwrite", "resume", "splits", "parts"),
    *("workers", "scheduler", "dem_cache", "checkpoint_steps", "tf32", "xla", "figure_format"),
)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # its own misses -1e32

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}: see --help.")


def _options(annotation: Any, name: str) -> dict[str, Any]:
    """Say how many words a flag takes. The settings class converts and checks them."""
    if type(None) in get_args(annotation):
        annotation = get_args(annotation)[0]
    if get_origin(annotation) is Annotated:
        annotation = get_args(annotation)[0]
    if annotation is bool:
        return {"action": argparse.BooleanOptionalAction}
    if annotation == Edges:
        return {"nargs": 4, "metavar": tuple("WESN")}
    if get_origin(annotation) is Literal:
        return {"metavar": "|".join(get_args(annotation))}
    word = "PATH" if Path in (annotation, *get_args(annotation)) else name.split("_")[-1].upper()
    return {"nargs": "*" if get_origin(annotation) is tuple else None, "metavar": word}


def _shown(value: Any) -> str:
    return " ".join(map(str, value)) if isinstance(value, tuple | list) else str(value)


def _flag_of(name: str, kind: type[Settings]) -> str:
    return "--" + kind.flags.get(name, name).replace("_", "-")


def _meaning(field: FieldInfo) -> str:
    return " ".join((field.description or "").split())


def flags_of(settings: Settings, leave_out: Sequence[str]) -> list[str]:
    """Return the words of a command line that gives these settings."""
    words, usual = [], settings.usual_values()
    for name, value in settings:
        if name in leave_out or value == usual[name]:
            continue
        flag = _flag_of(name, type(settings))
        if isinstance(value, bool):
            words.append(flag if value else f"--no-{flag[2:]}")
        elif isinstance(value, tuple):
            words += [flag, *map(str, value or ["none"])]
        else:
            words += [flag, str(value)]
    return words


def _add_flag(parser: Any, name: str, kind: type[Settings], default: Any) -> str:
    """Add a setting's flag, and return it."""
    flag, declared = _flag_of(name, kind), kind.model_fields.get(name)
    meaning = _meaning(declared) if declared else "added in the script"
    if _shown(default) not in ("", "False", "None", "Ellipsis"):
        meaning = f"{meaning} (default: {_shown(default)})"
    parser.add_argument(
        flag,
        dest=name,
        default=argparse.SUPPRESS,
        required=default is ...,
        help=None if name in kind.retired else meaning.replace("%", "%%"),
        **(_options(declared.annotation, name) if declared else _options_like(default)),
    )
    return flag


def _options_like(default: Any) -> dict[str, Any]:
    """A setting that a user has put in `SETTINGS` takes its type from its value."""
    if isinstance(default, bool):
        return {"action": argparse.BooleanOptionalAction}
    if isinstance(default, int | float):
        return {"type": number}
    if isinstance(default, str):
        return {}
    return {"type": _literal, "nargs": "*" if isinstance(default, tuple | list) else None}


def number(word: str) -> int | float:
    """argparse names this function when it refuses a word."""
    return int(word) if word.lstrip("+-").isdigit() else float(word)


def _literal(word: str) -> Any:
    try:
        return ast.literal_eval(word)
    except (ValueError, SyntaxError):
        return word


def parse_settings(
    kind: type[S],
    values: Mapping[str, Any],
    presets: Mapping[str, Mapping[str, Any]],
    arguments: Sequence[str] | None = None,
    positional: str | None = None,
) -> S:
    """Lay a preset over `values`, and the command line over both."""
    summary = (kind.__doc__ or "").split("\n\n")[0]
    parser = _Parser(description=summary, epilog=_EPILOG, allow_abbrev=False)
    older = parser.add_argument_group("older flags, which still work (see train_on_dems.py)")
    parser.add_argument("--version", action="version", version=f"rimfinder {VERSION}")
    if presets:
        meaning = "a group of settings from PRESETS in this script; other flags override it"
        parser.add_argument("--preset", metavar="|".join(presets), help=meaning)
    if "quick" in presets:
        parser.add_argument(
            "--quick",
            dest="preset",
            action="store_const",
            const="quick",
            help="short for --preset quick",
        )
    flags = ["--preset"]
    for name, default in (kind.usual_values() | dict(values)).items():
        declared = kind.model_fields.get(name)
        if declared and name == positional:
            count = _options(declared.annotation, name)["nargs"]
            parser.add_argument(name, metavar=name.upper(), nargs=count, help=_meaning(declared))
        else:
            flags.append(_add_flag(older if name in kind.retired else parser, name, kind, default))
    parsed, unknown = parser.parse_known_args(arguments)
    if unknown:
        word = unknown[0].split("=")[0]
        raise InputError(f"There is no setting called {word}: {suggest(word, flags)}")
    given = {name: _cleared(words) for name, words in vars(parsed).items()}
    preset_name = given.pop("preset", None)
    try:
        preset = presets[preset_name] if preset_name else {}
    except KeyError:
        raise InputError(
            f"There is no preset {preset_name}: give {' or '.join(presets)}."
        ) from None
    settings = kind(**{**values, **preset, **given})
    if preset_name == "paper":
        _name_departures(
            settings, kind(**{**values, **preset, "out": dict(settings)["out"]}), given
        )
    return settings


def _name_departures(settings: Settings, papers: Settings, given: Mapping[str, Any]) -> None:
    departures = [
        f"{_flag_of(name, type(settings))} {_shown(getattr(settings, name))}, in place "
        f"of {_shown(getattr(papers, name)) or None}"
        for name in given
        if name in settings.fields()
        and name not in _NO_PART_OF_THE_METHOD
        and getattr(settings, name) != getattr(papers, name)
    ]
    departures += [f"{name}, which the script adds" for name in settings.added_values()]
    if departures:
        note(f"This departs from the paper: {'; '.join(departures)}.")


def _cleared(words: Any) -> Any:
    """The word "none" clears a value or a list."""
    if words == "none":
        return None
    return () if words == ["none"] else words


def parameters_section(kind: type[Settings]) -> str:
    """Return a docstring's "Parameters" section, with each setting's default and meaning."""
    defaults = kind.usual_values()
    lines = ["Parameters", "----------"]
    for name, field in kind.fields().items():
        heading = name if defaults[name] is ... else f"{name} : default {defaults[name]!r}"
        if name not in kind.retired:
            lines += [heading, f"    {_meaning(field)[0].upper()}{_meaning(field)[1:]}."]
    return "\n".join(lines)


def takes_settings(function: Any, kind: type[Settings]) -> None:
    """Give a function's `**options` the names, defaults and meanings of settings, for `help`.

    The parameters go into its docstring, before the section "Returns".
    """
    summary, returns, rest = inspect.cleandoc(function.__doc__ or "").partition("\nReturns\n")
    function.__doc__ = f"{summary}\n{parameters_section(kind)}\n{returns}{rest}"

    signature = inspect.signature(function)
    parameters = [one for one in signature.parameters.values() if one.kind is not one.VAR_KEYWORD]
    for name, default in kind.usual_values().items():
        if name not in signature.parameters:
            keyword = inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
            parameters.append(keyword)
    function.__signature__ = signature.replace(parameters=parameters)


def run_script(
    action: Callable[[S], object],
    kind: type[S],
    values: Mapping[str, Any] | None = None,
    presets: Mapping[str, Any] | None = None,
    positional: str | None = None,
) -> None:
    notes_to_stdout()
    collect_garbage_rarely()
    try:
        action(
            parse_settings(
                kind,
                values or kind.defaults,
                {} if presets is None else presets,
                positional=positional,
            )
        )
    except InputError as error:
        sys.exit(f"error: {' '.join(str(error).split())}")
    except OSError as error:
        cause = " ".join(str(error).split())
        sys.exit(f"error: {cause}: check the path and the free space, then run this again.")
    except MemoryError:
        sys.exit("error: Out of memory: ask for a smaller region, batch or network.")
    except KeyboardInterrupt:
        print("\nStopped. The same command continues from here.", file=sys.stderr)
        sys.exit(130)
