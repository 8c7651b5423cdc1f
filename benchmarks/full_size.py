"""Train the paper's network at the scripts' default settings, and score it as it learns.

python -m benchmarks.full_size

Stop it at any time, and the same command continues. docs/paper.md describes its files.
"""

import time
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from benchmarks.winograd import winograd_convolutions
from get_unique_craters import Extraction, extract
from input_data_gen import Generation, generate
from model_train import Training, train
from run_model_training import PRESETS
from utils.errors import InputError
from utils.network import Architecture, Predictor, keras, kind_of, read_model
from utils.network.graph import Graph
from utils.paper.table1 import image_rows
from utils.paper.templates import PAPER_MATCHING
from utils.reports import DARK_BLUE, ORANGE, save_figure
from utils.settings import DATA, Setting, Settings, run_script
from utils.settings.limits import Positive, whole
from utils.stages.predictions import Predictions, score_set
from utils.storage import write_table
from utils.views import ImageSet, find_image_set, open_image_set

_SIXTH_OF_THE_TEST_THIRD = (60, 100, -60, 0)
_CHECKPOINT_UPDATES = 50


class FullSize(Settings):
    """Train the paper's network for one epoch, and then our narrow one for as many updates."""

    meanings = dict(
        out=Setting(Path, "the folder for the results", Path("outputs/full_size")),
        core_hours=Setting(Positive, "training ends after so much CPU time, scoring included", 15),
        updates=Setting(whole(1), "training ends after so many updates, or an epoch", 3750),
        score_every=Setting(whole(1), "the number of updates between two scorings", 250),
        validation_images=Setting(whole(1), "how many images are scored each time", 1000),
        mixed_precision=Training.meanings["mixed_precision"]._replace(default="off"),
        winograd=Setting(bool, "use the faster convolutions of winograd.py, on a CPU", False),
        **DATA,
    )

    def check(self) -> None:
        if self.winograd and self.mixed_precision != "off":
            raise InputError("Setting winograd works only in 32 bits: leave out mixed_precision.")


class Curve:
    """Table 1's per-image rows at each scoring. A run that continues adds to them."""

    def __init__(self, path: Path, images: ImageSet, last_update: int, settings: FullSize) -> None:
        self._path, self._images, self._settings = path, images, settings
        self._last_update = last_update
        self._rows = pd.read_csv(path).to_dict("records") if path.exists() else []
        earlier_hours = self._rows[-1]["core_hours"] if self._rows else 0
        self._start_hours = time.process_time() / 3600 - earlier_hours
        self.callback = keras.callbacks.LambdaCallback(
            on_train_begin=self._stop_at_limit,  # a run that continues may be there already
            on_train_batch_end=self._after_update,
            on_train_end=self._score,
        )

    def _core_hours(self) -> float:
        return time.process_time() / 3600 - self._start_hours

    def _updates(self) -> int:
        return int(self.callback.model.optimizer.iterations)

    def _after_update(self, batch: int, logs: object = None) -> None:
        if self._updates() % self._settings.score_every == 0:
            self._score()
        self._stop_at_limit()

    def _stop_at_limit(self, logs: object = None) -> None:
        out_of_time = self._core_hours() >= self._settings.core_hours
        if out_of_time or self._updates() >= self._last_update:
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


def updates_of(model: Path) -> int:
    return read_model(model).record["training"]["history"]["training"][-1]["step"]


def run_network(folder: Path, recipe: dict[str, Any], last_update: int, settings: FullSize) -> None:
    """Train one network, and then make its Table 1."""
    images, model = settings.out / "images", folder / "model"
    shared = dict(images=images, mixed_precision=settings.mixed_precision)
    if (model / "model.json").exists():
        print(f"{model} is finished, at {updates_of(model):,} updates, and is trained no further.")
    else:
        recipe = recipe | dict(epochs=1, checkpoint_steps=_CHECKPOINT_UPDATES)
        # A callback cannot be compared with that of the interrupted run, so this needs `resume`.
        training = Training(**shared, **recipe, out=model, resume=True)
        with open_image_set(find_image_set(images, "validation")) as held_out:
            train(training, [Curve(folder / "curve.csv", held_out, last_update, settings).callback])
    workers = 1 if settings.winograd else None  # a worker would use TensorFlow's convolutions
    where = dict(model=model, splits=["test"], out=folder / "catalogue")
    extract(Extraction(**shared, **where, workers=workers))


def plot_curves(out: Path) -> None:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    titles = dict(recall="Recall", precision="Precision", radius_error="Radius error")
    networks = ("full", "the paper's network", DARK_BLUE), ("narrow", "our narrow one", ORANGE)
    panels = figure.subplots(1, 3, sharex=True)
    for axes, (metric, title) in zip(panels, titles.items(), strict=True):
        axes.update_datalim([(0, 0)])  # so that both axes show 0
        for name, label, colour in networks:
            curve = pd.read_csv(out / name / "curve.csv")
            rows = curve[curve.metric == metric]
            axes.plot(rows.updates, rows.ours, "o-", color=colour, label=label)
        axes.axhline(rows.paper.iloc[0], color="grey", ls="--", label="as published")
        axes.set(xlabel="Updates", ylabel=f"{title} in an image (%)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    save_figure(figure, out / "curves.png")


def train_and_score(settings: FullSize) -> None:
    out = settings.out
    generation = Generation(
        out=out / "images",
        data=settings.data,
        validation_images=settings.validation_images,
        test_region=_SIXTH_OF_THE_TEST_THIRD,
        test_images=Generation().test_images // 6,  # the paper's density
    )
    with winograd_convolutions() if settings.winograd else nullcontext():
        generate(generation)
        run_network(out / "full", {}, settings.updates, settings)
        run_network(out / "narrow", PRESETS["cpu"], updates_of(out / "full/model"), settings)
    plot_curves(out)


if __name__ == "__main__":
    run_script(train_and_score, FullSize)
