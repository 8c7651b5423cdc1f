"""Train the paper's network at the scripts' default settings, and score it as it learns.

python -m benchmarks.full_size --mixed-precision bfloat16

Stop it at any time, and the same command continues. docs/paper.md describes its files.
"""

import time
from pathlib import Path

import pandas as pd

from get_unique_craters import Extraction, extract
from input_data_gen import Generation, generate
from model_train import Training, train
from utils.network import Architecture, Predictor, keras, kind_of
from utils.network.graph import Graph
from utils.paper.table1 import image_rows
from utils.paper.templates import PAPER_MATCHING
from utils.settings import DATA, Setting, Settings, run_script
from utils.settings.limits import Positive, whole
from utils.stages.predictions import Predictions, score_set
from utils.storage import write_table
from utils.views import ImageSet, open_image_set

_SIXTH_OF_THE_TEST_THIRD = (60, 100, -60, 0)


class FullSize(Settings):
    """Train the paper's network for one epoch, and write its scores to OUT/curve.csv as it goes."""

    meanings = dict(
        out=Setting(Path, "the folder for the results", Path("outputs/full_size")),
        core_hours=Setting(Positive, "training ends after so much CPU time, scoring included", 15),
        score_every=Setting(whole(1), "the number of updates between two scorings", 250),
        validation_images=Setting(whole(1), "how many images are scored each time", 1000),
        filters=Training.meanings["filters"]._replace(default=Training().filters),
        mixed_precision=Training.meanings["mixed_precision"]._replace(default="off"),
        **DATA,
    )


class Curve:
    """Table 1's per-image rows at each scoring. A run that continues adds to them."""

    def __init__(self, images: ImageSet, settings: FullSize) -> None:
        self._images, self._settings = images, settings
        self._path = settings.out / "curve.csv"
        self._rows = pd.read_csv(self._path).to_dict("records") if self._path.exists() else []
        earlier_hours = self._rows[-1]["core_hours"] if self._rows else 0
        self._start_hours = time.process_time() / 3600 - earlier_hours
        self.callback = keras.callbacks.LambdaCallback(
            on_train_batch_end=self._after_update, on_train_end=self._score
        )

    def _core_hours(self) -> float:
        return time.process_time() / 3600 - self._start_hours

    def _updates(self) -> int:
        return int(self.callback.model.optimizer.iterations)

    def _after_update(self, batch: int, logs: object = None) -> None:
        if self._updates() % self._settings.score_every == 0:
            self._score()
        if self._core_hours() >= self._settings.core_hours:
            self.callback.model.stop_training = True

    def _score(self, logs: object = None) -> None:
        updates, images, rings = self._updates(), self._images, kind_of("rings")
        if any(row["updates"] == updates for row in self._rows):
            return
        graph = Graph(self.callback.model, Architecture(rings, size_multiple_px=1))
        predictions = Predictions(Predictor(rings, rings.network_input, graph), images)
        circles = predictions.circles(range(len(images)), PAPER_MATCHING)
        scores = image_rows(score_set(circles, images, PAPER_MATCHING.duplicates), "validation")
        progress = {"updates": updates, "core_hours": round(self._core_hours(), 4)}
        self._rows += [progress | row for row in scores.to_dict("records")]
        write_table(self._path, pd.DataFrame(self._rows))


def train_and_score(settings: FullSize) -> None:
    images, model = settings.out / "images", settings.out / "model"
    sets = generate(
        Generation(
            out=images,
            data=settings.data,
            validation_images=settings.validation_images,
            test_region=_SIXTH_OF_THE_TEST_THIRD,
            test_images=Generation().test_images // 6,  # the paper's density
        )
    )
    shared = dict(images=images, mixed_precision=settings.mixed_precision)
    if not (model / "model.json").exists():
        # A callback cannot be compared with that of the interrupted run, so this needs `resume`.
        training = Training(**shared, out=model, filters=settings.filters, epochs=1, resume=True)
        with open_image_set(sets["validation"]) as held_out:
            train(training, [Curve(held_out, settings).callback])
    extract(Extraction(**shared, model=model, splits=["test"], out=settings.out / "catalogue"))


if __name__ == "__main__":
    run_script(train_and_score, FullSize)
