"""Run the tests with the released values of the scripts' SETTINGS, whatever a user has edited.

python tests/pinned.py SCRIPT ...    runs a script with those values
python tests/pinned.py               fails if a script's own values differ from them
"""

import json
import runpy
import sys
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))
RELEASED = json.loads((ROOT / "tests/fixtures/settings.json").read_text())
SCRIPT_OF = {
    "Generation": "run_input_data_gen",
    "Training": "run_model_training",
    "Extraction": "get_unique_craters",
    "Reproduction": "reproduce_paper",
}


def pin():
    from utils.runs import command_line

    for script, groups in RELEASED.items():  # a later script borrows from the earlier ones
        _pin(import_module(script).SETTINGS, import_module(script).PRESETS, groups)
    parse = command_line.parse_settings

    def parse_pinned(kind, values, presets, *more, **options):
        """A script that runs as __main__ makes its SETTINGS anew."""
        if "paper" in presets:
            _pin(values, presets, RELEASED[SCRIPT_OF[kind.__name__]])
        return parse(kind, values, presets, *more, **options)

    command_line.parse_settings = parse_pinned


def _pin(settings, presets, groups):
    for name, values in groups.items():
        group = settings if name == "SETTINGS" else presets[name]
        group.update(values)


def differences():
    for script, groups in RELEASED.items():
        module = import_module(script)
        for name, values in groups.items():
            group = module.SETTINGS if name == "SETTINGS" else module.PRESETS[name]
            now = json.loads(json.dumps(group, default=str))
            for setting, value in values.items():
                if now.get(setting, "nothing") != value:
                    yield f"{script}.py, {name}: {setting} was released as {value}"


if __name__ == "__main__":
    if not sys.argv[1:]:
        sys.exit("\n".join(differences()) or 0)
    pin()
    del sys.argv[0]
    runpy.run_path(sys.argv[0], run_name="__main__")
