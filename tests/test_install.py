import shutil
import subprocess
import sys
import zipfile

import pandas as pd
from helpers import ROOT, flags

from utils.compiled import compiled


def test_the_wheel_gives_the_command_and_the_package(land, tmp_path):
    source, target = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT / "utils", source / "utils", ignore=shutil.ignore_patterns("__pycache__"))
    for path in [*ROOT.glob("*.*"), ROOT / "LICENSE"]:
        if path.is_file():
            shutil.copy(path, source)
    python = [sys.executable, "-m"]
    subprocess.run(
        [*python, "build", "--wheel", "--no-isolation", "-o", tmp_path, source], check=True
    )
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        top = {name.split("/")[0] for name in archive.namelist() if "dist-info" not in name}
        packed = {name.removeprefix("rimfinder/") for name in archive.namelist()}
    assert top == {"rimfinder"}
    library = (path for path in (source / "utils").rglob("*") if path.is_file())
    assert {path.relative_to(source / "utils").as_posix() for path in library} <= packed
    assert wheel.stat().st_size < 12e6
    subprocess.run(
        [*python, "pip", "install", "--no-deps", "--no-index", "--no-compile", "-t", target, wheel],
        check=True,
    )
    shutil.rmtree(source)

    # A new copy compiles every inner loop again, and optimising them would take most of the time.
    quick = dict(NUMBA_OPT="0", OPENBLAS_NUM_THREADS="1", TF_NUM_INTRAOP_THREADS="1")
    outside = dict(cwd=tmp_path, env=quick | {"PYTHONPATH": str(target)}, text=True)
    region = ["--region", "0", "4", "-2", "2"]
    subprocess.check_call(
        [target / "bin/rimfinder", land["dem"], "--out", "found", *region], **outside
    )
    assert len(pd.read_csv(tmp_path / "found/craters.csv")) > 20
    assert (tmp_path / "found/report.html").exists()
    for name, word in (("download", "moon-small"), ("review", "rimfinder-review tally")):
        arguments = [target / f"bin/rimfinder-{name}", *["--help"] * (name == "review")]
        assert word in subprocess.check_output(arguments, **outside)
    subprocess.check_call([target / "bin/rimfinder-init", "mine"], **outside)
    few = flags(**land | dict(train_images=3, validation_images=0, test_images=0))
    subprocess.check_call(
        [sys.executable, "run_input_data_gen.py", *map(str, few)], cwd=tmp_path / "mine", env=quick
    )
    assert (tmp_path / "mine/outputs/images/train_images.hdf5").exists()
    assert subprocess.call([target / "bin/rimfinder-init", "mine"], **outside) == 1
    probe = "import sys, rimfinder; print(rimfinder.__file__, 'tensorflow' in sys.modules)"
    assert (
        subprocess.check_output([sys.executable, "-c", probe], **outside)
        == f"{target}/rimfinder/__init__.py False\n"
    )


def test_compiled_code_is_cached_apart_for_each_of_the_packages_names():
    def double(x):
        return 2 * x

    assert compiled()(double).py_func.__qualname__.endswith("_utils")
