"""Programs written against a release keep working. docs/development.md lists that surface."""

import inspect
import json
import re
import tomllib
from importlib import import_module

import pytest
from helpers import ROOT, run

from utils.runs.command_line import parse_settings

RELEASES = [
    json.loads(path.read_text()) for path in sorted(ROOT.glob("tests/fixtures/v*/surface.json"))
]
CLASS_OF = {
    "run_input_data_gen": "input_data_gen.Generation",
    "run_model_training": "model_train.Training",
    "get_unique_craters": "get_unique_craters.Extraction",
    "reproduce_paper": "reproduce_paper.Reproduction",
}
CHANGE_NO_RESULT = ("workers", "checkpoint_steps")  # so their defaults may change


def released(kind):
    """Return the name and the content of each such thing, once for each release that has it."""
    return [pair for release in RELEASES for pair in release[kind].items()]


def member(path):
    module, name = path.split(".")
    return getattr(import_module(module), name)


@pytest.mark.parametrize(("command", "flags"), released("flags"), ids=lambda x: x[:22])
def test_flags(command, flags):
    offered = re.findall(r"--[\w-]+", run(*command.split(), "--help").stdout)
    assert set(flags.split()) <= set(offered)


@pytest.mark.parametrize(("module", "names"), released("names"))
def test_names(module, names):
    for name in names:
        assert name in import_module(module).__all__
        assert callable(member(f"{module}.{name}"))


@pytest.mark.parametrize(("script", "groups"), released("settings"))
def test_each_preset_gives_the_settings_that_it_gave(script, groups):
    module = import_module(script)
    kind = member(CLASS_OF[script])
    for name, values in groups.items():
        released_values = groups["SETTINGS"] | values
        preset = [] if name == "SETTINGS" else ["--preset", name]
        out = [] if "out" in released_values else ["--out", "x"]
        now = parse_settings(kind, module.SETTINGS, module.PRESETS, [*preset, *out])
        then = kind(**dict(now) | released_values | keeping_the_machines(now))
        assert then == now, name


@pytest.mark.parametrize(("path", "defaults"), released("classes"))
def test_settings_classes_take_their_keywords_and_keep_their_defaults(path, defaults):
    kind = member(path)
    plain = kind(out=defaults["out"])
    assert kind(**defaults | keeping_the_machines(plain)) == plain
    assert all(hasattr(plain, name) and name in kind.model_fields for name in defaults)
    assert kind(**defaults).out == plain.out
    with pytest.raises(member("utils.InputError")):
        kind(**defaults, no_such_setting=1)


def keeping_the_machines(settings):
    return {name: getattr(settings, name) for name in CHANGE_NO_RESULT if hasattr(settings, name)}


@pytest.mark.parametrize(("path", "signature"), released("functions"))
def test_signatures(path, signature):
    parameters = inspect.signature(member(path)).parameters
    for name, kind, default in signature:
        now = parameters[name]
        assert now.kind.name == kind
        assert default is None or repr(now.default) == default or name == "workers"
    known = [name for name, *_ in signature]
    assert all(p.default is not p.empty for name, p in parameters.items() if name not in known)


def test_commands():
    commands = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]
    endings = ("", "-score", "-download", "-review", "-count")
    assert {f"rimfinder{ending}" for ending in endings} <= set(commands)
    for target in commands.values():
        module, name = target.replace("rimfinder", "utils").split(":")
        assert callable(getattr(import_module(module), name))


def test_an_old_setting_that_a_program_puts_in_the_script_still_counts(monkeypatch):
    monkeypatch.setitem(import_module("run_model_training").SETTINGS, "output", "centres")
    assert member("model_train.build_model")(filters=1, depth=1).output_shape[-1] == 4
