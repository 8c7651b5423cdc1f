"""Print how fast the other steps could feed a GPU: python -m benchmarks.feeding

A stand-in for the network answers at once, with what the real one gave for the same input. So
there are as many peaks to pick, and rings to match, as in a real run.
"""

import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

from pydantic import Field

from input_data_gen import Generation, generate
from model_train import Training
from utils.data.dem_opening import open_dem
from utils.geometry import Array, Region
from utils.network import prediction
from utils.network.devices import Arithmetic
from utils.network.model_folder import PAPER_MODEL, SHIPPED_MODEL, SavedModel, read_model
from utils.network.prediction import SavedPredictor, needs_of_network
from utils.network.training_batches import feeding
from utils.paper.augmentation import augment
from utils.paper.image_sets import ImageSet
from utils.paper.image_sets_opening import open_image_set
from utils.paper.kind import PAPER_MATCHING, predictor_for
from utils.paper.stage_2 import TrainingRun
from utils.paper.stage_3_maps import Predictions
from utils.runs.command_line import run_script
from utils.runs.machine import usable_cores
from utils.runs.settings import DEFAULT_DEM, Count, Data, Edges, locate
from utils.runs.workers import Workers, run_jobs
from utils.survey.detecting import detect, in_jobs
from utils.survey.frames import frames_for
from utils.survey.plan import plan_survey

from .common import check, one_thread, timed


class _Feeding(Data):
    """Measure the tiles and images a second that all but the network can handle."""

    region: Edges = (0, 20, -20, 0)
    """W E S N of the survey, whose first part is used"""
    images: int = Field(64, ge=8)
    """in a job of stage 3"""
    repeats: Count = 6
    """how often each worker does its job"""


def _rates(
    model: SavedModel, job: Callable[[SavedPredictor], Any], items: int, repeats: int
) -> Iterator[str]:
    """`job` returns what it found, and gives the network so many `items`."""
    real, recorded = prediction.load_graph(model, Arithmetic()), {}

    def stand_in(inputs: Array) -> Array:
        key = inputs.shape, inputs.ravel()[::9973].tobytes()
        if key not in recorded:
            recorded[key] = real(inputs)
        return recorded[key]

    with (
        mock.patch.object(prediction, "load_graph", lambda *_: stand_in),
        mock.patch("utils.network.prediction.has_gpu", lambda: True),
    ):
        predict = predictor_for(model)
        expected = len(job(predict))

        def run(workers: Workers, count: int) -> None:
            jobs, needs = dict.fromkeys(range(count)), partial(needs_of_network, predict, 0)
            results = run_jobs(lambda _: len(job(predict)), jobs, workers, needs)
            check(all(found == expected for _, found in results), "each run finds as much")

        _, cpu_s = timed(lambda: run(Workers(1), repeats))
        yield f"{items * repeats / cpu_s:.1f} a CPU second, in one process"
        if (cores := usable_cores()) == 1:
            return
        workers, fed = Workers(cores), items * repeats * cores
        with workers.kept():
            run(workers, cores)  # starts them
            start_s = time.perf_counter()
            _, owner_s = timed(lambda: run(workers, repeats * cores))
            rate = fed / (time.perf_counter() - start_s)
        yield f"{rate:.1f} a second from {cores} workers, or {rate / cores:.1f} for each core"
        yield f"{fed / owner_s:.0f} a CPU second of the process that owns the device"


def _tiles(path: Path, scratch: Path, settings: _Feeding) -> Iterator[str]:
    model = read_model(SHIPPED_MODEL)
    with open_dem(path) as dem:
        plan = plan_survey(dem, model.architecture, Region.parse(settings.region))
        plan = plan.cached_in(scratch).with_detail()
        dem, tiles = plan.dem, in_jobs(plan.tiles())[0]
        pixels = sum(tile.view.width_px * tile.view.height_px for _, tile in tiles) / len(tiles)
        frames = frames_for((tile.view.height_px, tile.view.width_px) for _, tile in plan.tiles())
        job = partial(detect, dem, job=tiles, frames=frames, matching=PAPER_MATCHING)
        for rate in _rates(model, job, len(tiles), settings.repeats):
            yield f"A survey's tiles of {pixels / 1e6:.2f} megapixels: {rate}"


def _ring_maps(images: ImageSet, settings: _Feeding) -> Iterator[str]:
    def job(predict: SavedPredictor) -> list[Array]:
        maps = Predictions(predict, images).maps(range(len(images)))
        found = (predict.kind.circles(one, PAPER_MATCHING) for one in maps)
        return [circle for circles in found for circle in circles]

    for rate in _rates(read_model(PAPER_MODEL), job, len(images), settings.repeats):
        yield f"Stage 3's images, with template matching: {rate}"


def _training(images: ImageSet, settings: _Feeding) -> Iterator[str]:
    settings_of_stage_2 = Training(**Training.defaults)
    at_random = partial(augment, max_shift_px=settings_of_stage_2.max_shift_px)
    run = TrainingRun([images], images, settings_of_stage_2, out=mock.Mock())
    batches = run.training_batches(at_random)
    steps = range(100 * settings.repeats)
    for count in sorted({1, usable_cores()}):
        with feeding(batches, steps, Workers(count)) as data_set:
            first, *others = range(len(steps))
            data_set[first]  # which starts the workers
            start_s, start_cpu_s = time.perf_counter(), time.process_time()
            fed = sum(len(data_set[number][0]) for number in others)
            wall_s, cpu_s = time.perf_counter() - start_s, time.process_time() - start_cpu_s
        yield (
            f"Training's images, from {count} worker(s): {fed / wall_s:.0f} a second, and "
            f"{fed / cpu_s:.0f} a CPU second of the process that owns the device"
        )


def _report(settings: _Feeding) -> None:
    one_thread()
    dem = locate(DEFAULT_DEM, settings.data)
    counts: dict[str, Any] = dict(train_images=settings.images, validation_images=0, test_images=0)
    with tempfile.TemporaryDirectory() as scratch:
        path = generate(Generation(data=dem.parent, out=Path(scratch, "images"), **counts))["train"]
        with open_image_set(path) as images:
            for lines in (
                _tiles(dem, Path(scratch), settings),
                _ring_maps(images, settings),
                _training(images, settings),
            ):
                for line in lines:
                    print(line, flush=True)


if __name__ == "__main__":
    run_script(_report, _Feeding)
