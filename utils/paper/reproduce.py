"""Which part writes which files, and running those that are not finished."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from ..notes import note
from ..pages.latex import latex_of_markdown, latex_table
from ..provenance import code_of
from ..runs.files import fingerprint, write_text
from ..runs.lock import FolderLock
from ..runs.recipes import Recipe, settings_record
from ..runs.reproduction_settings import PARTS
from ..runs.results import Result
from ..runs.settings import Terrain
from .reproduce_errors import errors
from .reproduce_figures import comparison, network, sample
from .reproduce_mercury import mercury, mercury_files
from .reproduce_model_search import cost_of_model_search, model_search
from .reproduce_side_experiments import side_experiments
from .reproduce_sizes import csfd, recall_by_size
from .reproduce_study import Study
from .reproduce_tables import review, table
from .reproduce_threshold_searches import extraction_search, merge_search
from .review_verdicts import read_verdicts, rows_in

# Each function takes the study, then a path for each of these endings. A figure's is a setting.
_MAKERS: dict[str, tuple[Callable[..., None], str]] = {
    "table1": (table, "md csv"),
    "sample": (sample, "figure"),
    "network": (network, "figure"),
    "comparison": (comparison, "figure"),
    "csfd": (csfd, "figure md"),
    "mercury": (mercury, "figure md"),
    "extraction_search": (extraction_search, "csv"),
    "merge_search": (merge_search, "csv"),
    "model_search": (model_search, "csv"),
    "errors": (errors, "md"),
    "recall_by_size": (recall_by_size, "figure md"),
    "side_experiments": (side_experiments, "md"),
    "review": (review, "html"),
}
_ON_TERRAIN = ("comparison", "csfd", "review")
_THAT_TRAIN = ("model_search", "side_experiments")
_OF_A_CATALOGUE = ("table1", "comparison", "csfd", "recall_by_size", "review")


def _chosen(study: Study) -> list[str]:
    """Return the parts that are asked for; by default, all that apply."""
    settings, obstacles = study.settings, {}
    if study.model.draws != "rings":
        obstacles["extraction_search"] = "needs a model that predicts rings: give one with --model"
    if settings.images and not study.images("test").has_boxes:
        obstacles["errors"] = "needs the paper's crops: make the images with crop = box"
    if study.model.architecture.raster_count > 1:
        of_a_dem_alone = ("mercury", "side_experiments")
        obstacles |= dict.fromkeys(
            of_a_dem_alone, "needs a model that sees only a DEM: leave it out"
        )
    if settings.catalogue:
        of_a_model = set(PARTS) - set(_OF_A_CATALOGUE)
        obstacles |= dict.fromkeys(of_a_model, "judges a model: leave out --catalogue")
    for name in settings.parts:
        if name in obstacles:
            raise InputError(f"The {name} part {obstacles[name]}.")
    return [name for name in settings.parts or PARTS if name not in obstacles]


def _inputs(study: Study, name: str) -> dict[str, str]:
    inputs = dict(study.inputs)
    if name == "mercury":
        inputs["mercury_files"] = fingerprint(*mercury_files(study.settings))
    if name == "table1" and (paths := study.settings.table1_verdicts):
        verdicts = read_verdicts(paths)
        if study.settings.catalogue:
            rows_in(study.craters("test"), verdicts, "the test catalogue")
        inputs["verdicts"] = fingerprint(*paths)
    if name in _ON_TERRAIN and study.settings.images:
        inputs["dem"] = study.matching_dem().fingerprint
    return inputs


def _recipe(study: Study, name: str) -> Recipe:
    """A part depends on its own code, and on the scripts of the stages that it runs."""
    settings = settings_record(study.settings, study.settings.of_other_parts([name]))
    steps = [_MAKERS[name][0], study.stage_3.unique_craters, *study.model.own_code]
    unused_code = study.extraction.unused_code
    if not study.settings.images or name in ("mercury", *_THAT_TRAIN):
        steps.append(study.stage_1.generate)
        own = settings_record(study.generation(), [*Terrain.fields(), "train_images"])
        settings |= {f"stage 1's {setting}": value for setting, value in own.items()}
    if name in _THAT_TRAIN:
        steps.append(study.stage_2.train)
        unused_code = ()
        own = settings_record(study.training())
        settings |= {f"stage 2's {setting}": value for setting, value in own.items()}
    return Recipe(name, settings, _inputs(study, name), code_of(*steps, without=unused_code))


def _file_names(part: str, figure_format: str) -> list[str]:
    """A part that has a table also has it as LaTeX, which comes last."""
    endings = _MAKERS[part][1].replace("figure", figure_format).split()
    if "md" in endings or "csv" in endings:
        endings.append("tex")
    return [f"{part}.{ending}" for ending in endings]


def _make(study: Study, part: str, paths: list[Path]) -> None:
    _MAKERS[part][0](study, *(path for path in paths if path.suffix != ".tex"))
    by_ending = {path.suffix: path for path in paths}
    if ".md" in by_ending:
        latex = latex_of_markdown(by_ending[".md"].read_text(encoding="utf-8"))
        write_text(by_ending[".tex"], latex)
    elif ".csv" in by_ending:
        cells = pd.read_csv(by_ending[".csv"], header=None, dtype=str, keep_default_na=False)
        caption = f"The {part.replace('_', ' ')}, with the best first."
        write_text(by_ending[".tex"], latex_table(cells.to_numpy(), caption))


def _say_what_is_judged(study: Study) -> None:
    settings = study.settings
    if settings.catalogue:
        return
    if not settings.model:
        note("Judging rimfinder's narrow ring network. To judge your own, give --model FOLDER.")
    elif not settings.images:
        learned_on = study.model.record["training"].get("image_settings", {})
        made = settings_record(study.generation()) | settings.values(["resampling"])
        names = ("image_px", "min_crop_km", "max_crop_km", "bits", "resampling")
        unlike = [name for name in names if learned_on.get(name, made[name]) != made[name]]
        if unlike:
            note(
                f"{settings.model} learned on images of another {' and '.join(unlike)} than "
                "run_input_data_gen.py gives. To judge it on its own kind, give --images FOLDER."
            )


def run_parts(study: Study, quick: Mapping[str, Any]) -> None:
    """`quick` is that preset, whose values for other parts are no mistake of the user's."""
    settings = study.settings
    # Whatever can be refused is refused now, not hours into the run.
    recipes = {name: _recipe(study, name) for name in _chosen(study)}
    unused = settings.values(settings.of_other_parts(recipes))
    given = [name for name, value in unused.items() if value != quick.get(name)]
    settings.name_the_idle({"the parts that you chose": given})
    _say_what_is_judged(study)
    own_files = [path for path in (settings.catalogue, *settings.table1_verdicts) if path]
    with FolderLock(settings.out) as lock:
        results = {
            name: Result(
                settings.out,
                recipe,
                _file_names(name, settings.figure_format),
                own_files,
                record=f"work/{name}.json",
                draft=f"work/unfinished_{name}",
                patch=f"work/{name}.patch",
            )
            for name, recipe in recipes.items()
        }
        if not settings.overwrite:
            for result in results.values():
                result.refuse_changes()
        if "model_search" in results and not results["model_search"].existing("model_search.csv"):
            note(cost_of_model_search(study))
        for name, result in results.items():
            files = _file_names(name, settings.figure_format)
            if all(result.existing(file) == settings.out / file for file in files):
                print(f"== {name}: already done")
            else:
                print(f"== {name}", flush=True)
                result.start()
                _make(study, name, [result.draft / file for file in files])
                lock.check_held()
                result.finish()
            print("   " + ", ".join(str(settings.out / file) for file in files), flush=True)
    if "table1" in results:
        table = settings.out / "table1.md"
        print(f"\n{table.read_text(encoding='utf-8')}\nThat is {table}")
