"""The command `rimfinder-init`, which gives an installed package's user a copy to edit."""

import shutil
import zipfile
from pathlib import Path

from ..errors import InputError
from .command_line import run_script
from .patches import RELEASED_SOURCES
from .settings import Settings

_PACKAGE = Path(__file__).resolve().parent.parent
_SCRIPTS = (
    "run_input_data_gen.py",
    "input_data_gen.py",
    "run_model_training.py",
    "model_train.py",
    "get_unique_craters.py",
    "reproduce_paper.py",
    "find_craters.py",
    "count_craters.py",
    "score_catalogue.py",
    "download_data.py",
    "train_on_dems.py",
    "train_on_photographs.py",
    "check_machine.py",
)


class Starter(Settings):
    """Write the scripts of the three stages, and the library that they use, to a folder to edit."""

    folder: Path
    """where to write them"""


def _write_copy(settings: Starter) -> None:
    """The library is copied too, so the UNET can be edited and an upgrade changes no result."""
    folder = settings.folder
    for name in (*_SCRIPTS, "utils"):
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists, and may hold your edits: give a new folder.")
    in_a_wheel = (_PACKAGE / "scripts").is_dir()
    scripts = _PACKAGE / "scripts" if in_a_wheel else _PACKAGE.parent
    if _PACKAGE in (folder.resolve() / "utils").parents:
        raise InputError(f"{folder} lies inside rimfinder itself: give another folder.")
    for path in _PACKAGE.rglob("*"):
        inside = path.relative_to(_PACKAGE)
        if path.is_file() and not {"__pycache__", "scripts"} & set(inside.parts):
            (folder / "utils" / inside).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, folder / "utils" / inside)  # writable, whatever the original is
    for name in _SCRIPTS:
        shutil.copyfile(scripts / name, folder / name)
    with zipfile.ZipFile(folder / RELEASED_SOURCES, "w", zipfile.ZIP_DEFLATED) as released:
        for path in [*(folder / name for name in _SCRIPTS), *folder.glob("utils/**/*.py")]:
            released.write(path, path.relative_to(folder))
    print(
        f"{folder} now holds the scripts and their library. Edit the settings at the top of each, "
        "and run these there in turn:\n"
        "  python download_data.py moon-catalogues moon-gld100\n"
        "  python run_input_data_gen.py\n"
        "  python run_model_training.py\n"
        "  python get_unique_craters.py"
    )


def main() -> None:
    run_script(_write_copy, Starter, positional="folder")
