"""Check that rimfinder works on this machine, and say how long the paper will take: make check"""

import tempfile
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np

from get_unique_craters import Extraction, extract
from input_data_gen import Generation, generate
from model_train import Training, unet_for
from utils.data.catalogue import within
from utils.data.dem_synthetic import random_craters, write_synthetic_dem
from utils.errors import InputError
from utils.geometry import BODY_RADII_KM, Region
from utils.network.devices import (
    Arithmetic,
    all_devices,
    check_device,
    describe_devices,
    device_type,
)
from utils.network.model_folder import PAPER_MODEL
from utils.network.training_speed import in_words, measure_speed
from utils.paper import recipe
from utils.paper.kind import RINGS
from utils.paper.scores import STRICT_RULE, score_catalogue
from utils.runs.command_line import run_script
from utils.runs.machine import usable_cores
from utils.runs.settings import Precision, values_for

_LAND = Region(0, 5, -2.5, 2.5)
_MIDDLE = Region(0.7, 4.3, -1.8, 1.8)  # which many crops show
_IMAGE_COUNT = 32
_LEAST_SHARE = 0.8  # of the made-up craters that must be found, and of the finds that are real
# CPU seconds for an image, besides the network's, roughly as on one core with AVX2.
_MAKING_S, _MATCHING_S = 0.013, 0.019


class Check(Precision):
    """Name the device, check a known answer, and say how long the paper will take here."""

    defaults = values_for(Precision, Training.defaults)


def _check_known_answer(folder: Path, arithmetic: Arithmetic) -> None:
    """Run stages 1 and 3 with our trained network, on terrain whose craters are known."""
    known = random_craters(_LAND, 40, (6, 12), seed=0)
    write_synthetic_dem(folder / "dem.tif", _LAND, known, px_per_deg=64)
    terrain: dict[str, Any] = dict(
        dem=folder / "dem.tif", bounds=None, catalogues=[], test_region=_LAND.edges
    )
    counts: dict[str, Any] = dict(train_images=0, validation_images=0, test_images=_IMAGE_COUNT)
    crops: dict[str, Any] = dict(min_crop_km=80, max_crop_km=120, resampling="bicubic")
    where: dict[str, Any] = dict(
        model=PAPER_MODEL, images=folder / "images", splits=["test"], out=folder / "found"
    )
    with redirect_stdout(StringIO()):
        generate(Generation(**recipe.IMAGES | terrain | counts | crops | {"out": where["images"]}))
        found = extract(Extraction(**recipe.EXTRACTION | where | arithmetic._asdict()))["test"]
    found, known = within(found, [_MIDDLE]), within(known, [_MIDDLE])
    score = score_catalogue(found, known, BODY_RADII_KM["moon"], rule=STRICT_RULE)
    answer = f"{score.recall:.0%} of {len(known)} made-up craters, with a precision of "
    answer += f"{score.precision:.0%}"
    if min(score.recall, score.precision) < _LEAST_SHARE:
        raise InputError(
            f"The network found {answer}, and should reach {_LEAST_SHARE:.0%} in both: undo your "
            "edits to the stages, or try another KERAS_BACKEND or CUDA_VISIBLE_DEVICES=."
        )
    print(f"The known answer is right: the network found {answer}.", flush=True)


def _print_times(training: Training) -> None:
    images = Generation(**recipe.IMAGES)
    examples = np.zeros((1, 16, 16, RINGS.channels), np.float32)
    speed = measure_speed(lambda: unet_for(training, examples), training, images.image_px)
    cores = usable_cores()
    scoring_s = training.validation_images * (2 * speed.prediction_s + _MATCHING_S)
    predicting_s = speed.prediction_s / len(all_devices())
    stages_s = {
        "Stage 1": sum(images.counts.values()) * _MAKING_S / cores,
        "Stage 2": training.epochs * (images.train_images * speed.training_s + scoring_s),
        "Stage 3": (images.validation_images + images.test_images)
        * max(predicting_s, _MATCHING_S / cores),
    }
    print(f"`make paper` will take about {in_words(sum(stages_s.values()))}, after its download:")
    for stage, seconds in stages_s.items():
        print(f"  {stage}: {in_words(seconds)}")
    if device_type() == "CPU":
        print("That needs a GPU. On a CPU, give the three stages --preset cpu.")


def _check(settings: Check) -> None:
    training = Training(**recipe.TRAINING | dict(settings))
    arithmetic = Arithmetic.of(training)
    print(f"Networks run on {describe_devices(arithmetic, len(all_devices()))}.", flush=True)
    check_device(arithmetic)
    with tempfile.TemporaryDirectory(prefix="rimfinder-") as scratch:
        _check_known_answer(Path(scratch), arithmetic)
    _print_times(training)


if __name__ == "__main__":
    run_script(_check, Check)
