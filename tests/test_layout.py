"""The rules of docs/development.md."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest
from helpers import ROOT

import get_unique_craters
import run_input_data_gen
import run_model_training
from utils.provenance import LIBRARY, imported_by

# From the lowest up. The files of old formats and flags lie beside what they serve.
FLOORS = """errors notes provenance compiled geometry old_records runs data pages network paper
    counting survey old_flags""".split()  # noqa: SIM905
IMPORTS = {path: set(imported_by(path, ())) - {path} for path in LIBRARY.rglob("*.py")}
del IMPORTS[LIBRARY / "__init__.py"]


def floor_of(path):
    name = path.relative_to(LIBRARY).parts[0].removesuffix(".py")
    return FLOORS.index("network" if name == "old_models" else name)


def test_there_are_eight_packages():
    assert len([*LIBRARY.glob("*/**/__init__.py")]) == 8


def test_imports_run_one_way():
    for path, imported in IMPORTS.items():
        others = imported - {LIBRARY / "__init__.py"}
        assert all(floor_of(other) <= floor_of(path) for other in others), path


def test_no_files_import_each_other_in_a_circle():
    # `from . import name` names the package only to reach one of its files.
    graph = {path: others - {path.with_name("__init__.py")} for path, others in IMPORTS.items()}
    assert set(TopologicalSorter(graph).static_order()) >= set(graph)


def test_the_library_imports_nothing_by_string_and_no_script():
    scripts = "|".join(path.stem for path in ROOT.glob("*.py"))
    for path in IMPORTS:
        assert not re.search(
            rf"(?m)import_module|^\s*(from|import) ({scripts})\b", path.read_text()
        )


def test_the_papers_steps_and_scripts_speak_of_the_paper_alone():
    steps = re.findall(r"(?m)^    (\w+\.py) ", (LIBRARY / "paper/__init__.py").read_text())
    scripts = ["run_input_data_gen.py", "input_data_gen.py", "get_unique_craters.py"]
    scripts += ["run_model_training.py", "model_train.py"]
    assert len(steps) > 12
    for path in [*(LIBRARY / "paper" / name for name in steps), *(ROOT / name for name in scripts)]:
        assert not re.findall(r"(?i)\b(?:centres|worn|tile|beyond)", path.read_text()), path


@pytest.mark.parametrize("script", [run_input_data_gen, run_model_training, get_unique_craters])
def test_a_scripts_settings_are_those_that_its_reader_sees(script):
    tree = ast.parse((ROOT / f"{script.__name__}.py").read_text())
    (written,) = (node.value for node in tree.body if isinstance(node, ast.AnnAssign))
    assert {keyword.arg for keyword in written.keywords} == set(script.SETTINGS)


def run_python(script):
    paths = {"PYTHONPATH": f"{ROOT}:{ROOT / 'tests'}"}
    subprocess.run([sys.executable, "-c", script], env=paths, check=True)


def test_each_script_loads_only_what_it_uses():
    run_python("""if True:
        import sys

        def loaded(*names):
            return [one for one in sys.modules if one.startswith(names)]

        import get_unique_craters, model_train
        assert not loaded("rasterio", "pyproj", "shapely", "cartopy", "skimage", "pyogrio")
        import input_data_gen
        assert not loaded("requests", "cartopy", "utils.survey", "utils.counting")

        from helpers import ROOT, run
        for path in set(ROOT.glob("[a-z]*.py")) - {ROOT / "demo.py"}:
            assert run(path, "--help").returncode == 0
        path = ROOT / "tests/fixtures/v1/craters.csv"
        assert "recall 100.0%" in run("score_catalogue.py", path, "--reference", path).stdout
        assert not loaded("keras", "tensorflow")
    """)
