"""The rules of docs/development.md."""

import re
import subprocess
import sys
from graphlib import TopologicalSorter

from forking import run_forked
from helpers import ROOT

from utils.provenance import LIBRARY, imported_by

LAYERS = """errors garbage notes provenance compiled geometry settings storage terrain catalogue
    network paper views reports training stages centres photographs evaluation counting survey
    review downloads reproduction starter""".split()  # noqa: SIM905
IMPORTS = {path: set(imported_by(path, ())) - {path} for path in LIBRARY.glob("*/**/*.py")}


def layer_of(path):
    return LAYERS.index(path.relative_to(LIBRARY).parts[0].removesuffix(".py"))


def test_imports_run_one_way():
    for path, imported in IMPORTS.items():
        assert all(layer_of(other) <= layer_of(path) for other in imported), path


def test_no_files_import_each_other_in_a_circle():
    # `from . import name` names the package only to reach one of its files.
    graph = {path: others - {path.with_name("__init__.py")} for path, others in IMPORTS.items()}
    assert set(TopologicalSorter(graph).static_order()) >= set(graph)


def test_the_papers_folder_and_scripts_speak_of_the_paper_alone():
    scripts = [ROOT / name for name in ("input_data_gen.py", "run_input_data_gen.py")]
    scripts += [ROOT / name for name in ("run_model_training.py", "get_unique_craters.py")]
    for path in [*LIBRARY.glob("paper/*.py"), *scripts]:
        assert not re.findall(r"(?i)\b(?:centres|worn|tile)", path.read_text()), path


def run_python(script):
    paths = {"PYTHONPATH": f"{ROOT}:{ROOT / 'tests'}"}
    subprocess.run([sys.executable, "-c", script], env=paths, check=True)


def test_the_papers_stages_load_nothing_of_the_survey_the_counts_or_the_downloads(land, tmp_path):
    script = """if True:
        import os, sys
        from get_unique_craters import Extraction, extract
        from input_data_gen import Generation, generate
        from model_train import Training, train
        os.chdir(sys.argv[1])
        generate(Generation(
            dem=sys.argv[2], catalogues=sys.argv[3:], image_px=32, min_crop_km=25, max_crop_km=60,
            train_images=2, validation_images=2, test_images=0, workers=1,
            train_region=(0, 4, -2, 2), validation_region=(4, 8, -2, 2),
        ))
        train(Training(filters=1, depth=1, epochs=1))
        extract(Extraction(splits=["validation"], workers=1))
        loaded = {name.split(".")[1] for name in sys.modules if name.startswith("utils.")}
        assert not loaded & {"centres", "survey", "counting", "downloads", "review"}, loaded
    """
    (tmp_path / "stages.py").write_text(f"import sys; sys.path.insert(0, {str(ROOT)!r})\n{script}")
    result = run_forked([tmp_path / "stages.py", tmp_path, land["dem"], *land["catalogues"]])
    assert result.returncode == 0, result.stderr


def test_help_and_scoring_start_without_tensorflow():
    script = """if True:
        import sys
        from helpers import ROOT, run
        for path in set(ROOT.glob("[a-z]*.py")) - {ROOT / "demo.py"}:
            assert run(path, "--help").returncode == 0
        path = ROOT / "tests/fixtures/v1/craters.csv"
        assert "recall 100.0%" in run("score_catalogue.py", path, "--reference", path).stdout
        assert "tensorflow" not in sys.modules
    """
    run_python(script)
