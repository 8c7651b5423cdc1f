"""Each table, figure and search of the paper: python reproduce_paper.py [PART ...] --out DIR

With --quick, all of them run at a small size. docs/paper.md goes through the results.
The stages run with the settings and the steps of their own scripts.
"""

from collections import ChainMap
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import get_unique_craters
import input_data_gen
import model_train
import run_input_data_gen
import run_model_training
from utils.paper import recipe
from utils.paper.reproduce import run_parts
from utils.paper.reproduce_study import Study, with_its_run
from utils.runs.command_line import run_script
from utils.runs.reproduction_settings import ReproductionSettings
from utils.runs.settings import Terrain, values_for
from utils.runs.stage_settings import Cataloguing

__all__ = ["Reproduction", "reproduce"]

# --help says what each one means.
SETTINGS: dict[str, Any] = dict(
    model=None,  # our narrow ring network; or your own, such as "outputs/model"
    images=None,  # made here; or your own, such as "outputs/images"
    run=None,  # or both, with their detections, such as "outputs"
    catalogue=None,
    stage_settings="scripts",
    image_count=run_input_data_gen.SETTINGS["test_images"],
    mercury_images=5000,
    extraction_search_images=30_000,
    # The search over models, at a size that suits a CPU.
    model_search_models=60,
    model_search_filters=8,
    model_search_image_px=48,
    model_search_images=1600,
    model_search_epochs=1,
    side_experiments_images=400,
    review_craters=361,
    resampling=run_input_data_gen.SETTINGS["resampling"],
    last_layer_start=run_model_training.SETTINGS["last_layer_start"],
    seed=run_input_data_gen.SETTINGS["seed"],
)

PRESETS: dict[str, dict[str, Any]] = dict(
    # Patches of the two thirds, so that few images still cover the ground many times.
    quick=dict(
        validation_region=(0, 26, -50, -24),
        test_region=(130, 156, -58, -32),
        image_count=700,
        mercury_images=400,
        extraction_search_images=100,
        model_search_models=3,
        model_search_filters=4,
        model_search_images=240,
        side_experiments_images=30,
        review_craters=40,
    ),
    paper=dict(
        # The run of the three stages with this preset, if there is one.
        run=recipe.FOLDER if Path(recipe.FOLDER, "model/model.json").exists() else None,
        model=None,
        images=None,
        # As published, whatever you edit in any script.
        stage_settings="paper",
        **values_for(Cataloguing, recipe.EXTRACTION),
        **Terrain.usual_values(),  # GLD100, unless the run had another DEM
        seed=0,
        image_count=30_000,
        extraction_search_images=30_000,
        resampling="nearest",
        last_layer_start="he_normal",
        # The search over models at the paper's size: 60 full trainings, for GPUs.
        model_search_models=60,
        model_search_filters=112,
        model_search_image_px=256,
        model_search_images=30_000,
        model_search_epochs=4,
    ),
)


class Reproduction(ReproductionSettings):
    """Make each table, figure and search of the paper, with ours beside its values.

    Each setting is a keyword, and `python reproduce_paper.py --help` explains them. Only `out`
    must be given: the others take their values from the scripts. Give the result to `reproduce`.

    Examples
    --------
    >>> Reproduction(parts=["table1"], out="outputs/paper").parts
    ('table1',)
    """

    defaults = ChainMap(
        SETTINGS,
        values_for(Cataloguing, get_unique_craters.SETTINGS),
        get_unique_craters.Extraction.added_values(),
        values_for(Terrain, run_input_data_gen.SETTINGS),
    )


def reproduce(settings: Reproduction) -> None:
    """Make the paper's tables, figures and searches, unless they are already there.

    Parameters
    ----------
    settings : Reproduction
        The parts to make, the model to judge, and the number of images.

    Returns
    -------
    None
        Each part writes files of its own name to `settings.out`, such as `table1.md`.

    Examples
    --------
    >>> reproduce(Reproduction(parts=["table1"], image_count=700, out="outputs/paper"))
    """
    with ExitStack() as files:
        stages = input_data_gen, model_train, get_unique_craters
        run_parts(Study(with_its_run(settings), *stages, files), PRESETS["quick"])


if __name__ == "__main__":
    run_script(reproduce, Reproduction, SETTINGS, PRESETS, positional="parts")
