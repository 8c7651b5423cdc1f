"""The figures for photographs in docs/accuracy.md: python -m benchmarks.photographs"""

import io
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from PIL import Image

from utils import find_craters
from utils.counting.dating import HOW_TO_GET_IT, date_plots
from utils.counting.limits import Sizes
from utils.geometry import Array, Region
from utils.network.model_folder import PHOTOGRAPH_MODEL, read_model
from utils.runs.command_line import run_script
from utils.runs.files import markdown_table, write_table
from utils.runs.settings import DEFAULT_DEM, Data
from utils.survey.photograph_labels import LabelledFolder, read_folder
from utils.survey.photograph_picture import Picture
from utils.survey.photograph_tuning import (
    LEAST_CONFIDENCE,
    Results,
    choose_thresholds,
    confident,
    pair_up,
    tally,
)

from .common import one_thread, timed

_LEAST_PX = {"wac": 18, "nac": 10, "ctx": 10}  # the diameters from which each set is scored
_CONFIDENT = 0.6
_NAC_KM_PER_PX = 0.0005
_WAC_KM_PER_PX = 0.065  # from north to south
_WAC_GROUNDS = {
    "Mare Imbrium": Region(-35, -15, 30, 45),
    "the highlands west of Sinus Iridum": Region(-50, -40, 35, 45),
}
_MOST_TILES = 12
_FITTED_CRATERS = 100
_DATED_CRATERS = 50
_COLUMNS = ["x_px", "y_px", "diameter_px", "confidence"]
Part = Literal["scores", "fits", "changes", "ages", "cost"]


class Benchmark(Data):
    """Measure a model for photographs on the validation folders."""

    parts: tuple[Part, ...] = ("scores", "fits", "changes", "ages", "cost")
    """the tables to make"""
    model: Path = PHOTOGRAPH_MODEL
    """the model folder"""
    save: Path | None = None
    """a folder for the craters that are scored; any that it holds are used again"""


def _folder(settings: Benchmark, camera: str) -> LabelledFolder:
    return read_folder(settings.data / "images" / camera / "validation")


def _threshold(settings: Benchmark) -> float:
    return read_model(settings.model).record["thresholds"]["min_confidence"]


def _quiet_survey(path: Path, **options: Any) -> pd.DataFrame:
    with redirect_stdout(io.StringIO()):
        return find_craters(path, workers=1, **options)


@cache
def _survey(settings: Benchmark, camera: str) -> Results:
    """Survey each file as a user would, but keep the faint craters too. Any saved ones are used."""
    pictures = _folder(settings, camera).pictures
    saved = settings.save and settings.save / f"{camera}.csv"
    if saved and saved.exists():
        table = pd.read_csv(saved)
    else:
        options = dict(metres_per_px=1, model=settings.model, min_confidence=LEAST_CONFIDENCE)
        table = pd.concat(
            _quiet_survey(path, photograph=True, **options)[_COLUMNS].assign(image=path.name)
            for path in pictures
        )
    if saved:
        write_table(saved, table)
    found = [table.loc[table.image == path.name, _COLUMNS].to_numpy(float) for path in pictures]
    return [
        (rows * [1, 1, 0.5, 1], replace(picture, least_radius_px=_LEAST_PX[camera] / 2))
        for rows, picture in zip(found, pictures.values(), strict=True)
    ]


def scores(settings: Benchmark) -> Iterator[Sequence[object]]:
    yield "camera", "from", "labels", "recall", "precision", "F1", "diameter bias", "count bias"
    for camera, least_px in _LEAST_PX.items():
        every = _survey(settings, camera)
        results = confident(every, _threshold(settings))
        hits, misses, false = score = tally(results, least_px)
        ratios = [
            found[circle, 2] / picture.circles[label, 2]
            for found, picture in results
            for circle, label in pair_up(found, picture).items()
            if picture.sure[label] and 2 * picture.circles[label, 2] >= least_px
        ]
        shares = hits / (hits + misses), hits / (hits + false), score.f1
        biases = np.median(ratios) - 1, _count_bias(every, _threshold(settings))
        yield (
            *(camera.upper(), f"{least_px} px", f"{hits + misses:,}"),
            *(f"{share:.3f}" for share in shares),
            *(f"{bias:+.0%}" for bias in biases),
        )


def _numbers(results: Results, threshold: float) -> tuple[Array, Array]:
    """Return for each picture our number of craters from the scored size, and people's."""
    ours = [
        np.sum(found[:, 2] >= picture.least_radius_px)
        for found, picture in confident(results, threshold)
    ]
    theirs = [np.sum(one.circles[one.sure, 2] >= one.least_radius_px) for _, one in results]
    return np.array(ours), np.array(theirs)


def _count_bias(results: Results, threshold: float) -> float:
    ours, theirs = _numbers(results, threshold)
    return float(ours.sum() / theirs.sum() - 1)


def _fits(results: Results) -> Iterator[tuple[dict[str, float], Results]]:
    """Yield a fit to about 100 craters of pictures drawn at random, and the other pictures."""
    rng, drawn = np.random.default_rng(0), set()
    for _ in range(20):
        order = rng.permutation(len(results))
        _, labels = _numbers([results[k] for k in order], 0)
        taken = min(int(np.searchsorted(np.cumsum(labels), _FITTED_CRATERS)) + 1, len(order) - 1)
        if (chosen := frozenset(order[:taken])) not in drawn:
            drawn.add(chosen)
            fitted = [results[k] for k in order[:taken]]
            fitted[-1] = _top_of(fitted[-1], _FITTED_CRATERS - labels[: taken - 1].sum())
            yield choose_thresholds([fitted]), [results[k] for k in order[taken:]]


def _errors_in_groups(results: Results, threshold: float) -> Array:
    """Return the logarithm of our number over people's, on pieces of ground that one might date."""
    ours, theirs = _numbers(results, threshold)
    groups = (np.cumsum(theirs) - theirs) // _DATED_CRATERS
    sums = pd.DataFrame({"ours": ours, "theirs": theirs}).groupby(groups).sum()
    return np.log((sums.ours + 1) / (sums.theirs + 1)).to_numpy()


def fits(settings: Benchmark) -> Iterator[Sequence[object]]:
    """How far a count is off on other pictures, after a fit to 100 craters of that camera."""
    yield (
        *("camera", "fits", "median bias", "worst bias"),
        *("error of one count", "error that the fit records"),
    )
    for camera in _LEAST_PX:
        biases, errors, recorded = [], [], []
        for chosen, others in _fits(_survey(settings, camera)):
            biases.append(abs(_count_bias(others, chosen["min_confidence"])))
            errors += list(_errors_in_groups(others, chosen["min_confidence"]))
            recorded.append(chosen["count_error"])
        spreads = [np.sqrt(np.mean(np.square(some))) for some in (errors, recorded)]
        shares = np.median(biases), max(biases), *spreads
        yield camera.upper(), len(biases), *(f"{share:.0%}" for share in shares)


def _top_of(result: tuple[Array, Picture], count: int) -> tuple[Array, Picture]:
    """Keep the rows of a picture that hold so many of its scored labels."""
    found, picture = result
    is_scored = picture.sure & (picture.circles[:, 2] >= picture.least_radius_px)
    bottom_px = np.r_[np.sort(picture.circles[is_scored, 1]), [np.inf] * (count + 1)][count]
    above = picture.circles[:, 1] < bottom_px
    labels = replace(picture, circles=picture.circles[above], sure=picture.sure[above])
    return found[found[:, 1] < bottom_px], labels


# Each change of a square picture, and what it does to a point, as x + iy from the middle.
_CHANGES: dict[str, tuple[Callable[[Image.Image], Image.Image], Callable[[Array], Array]]] = {
    "turned by 90°": (lambda image: image.rotate(90), lambda at: at * -1j),
    "turned by 30°": (
        lambda image: image.rotate(30, Image.Resampling.BICUBIC, expand=True),
        lambda at: at * np.exp(-1j * np.radians(30)),
    ),
    "mirrored": (lambda image: image.transpose(Image.Transpose.FLIP_TOP_BOTTOM), np.conj),
    "16 bits, rescaled": (
        lambda image: Image.fromarray(np.asarray(image, np.uint16) * 37 + 5000),
        lambda at: at,
    ),
    "gamma 0.6": (lambda image: image.point(lambda v: 255 * (v / 255) ** 0.6), lambda at: at),
}


def changes(settings: Benchmark) -> Iterator[Sequence[object]]:
    """How many confident craters of a picture are still in the catalogue once it is changed."""
    yield "camera", "confident craters", *_CHANGES
    for camera, least_px in _LEAST_PX.items():
        pictures = _folder(settings, camera).pictures.items()
        path, picture = max(pictures, key=lambda one: one[1].sure.sum())
        image = Image.open(path).convert("L")
        before = _circles_in(image, settings)
        before = before[(before[:, 3] >= _CONFIDENT) & (2 * before[:, 2] >= least_px)]
        places = before[:, 0] + 1j * before[:, 1] - complex(*image.size) / 2
        kept = []
        for change, move in _CHANGES.values():
            changed = change(image)
            at = move(places) + complex(*changed.size) / 2
            circles = np.column_stack([at.real, at.imag, before[:, 2]])
            wanted = replace(picture, circles=circles, sure=np.ones(len(circles), bool))
            kept.append(len(pair_up(_circles_in(changed, settings), wanted)) / len(before))
        yield camera.upper(), len(before), *(f"{share:.1%}" for share in kept)


def _circles_in(image: Image.Image, settings: Benchmark) -> Array:
    with tempfile.TemporaryDirectory() as scratch:
        image.save(path := Path(scratch, "picture.png"))
        craters = _quiet_survey(path, photograph=True, metres_per_px=1, model=settings.model)
    return craters[_COLUMNS].to_numpy() * [1, 1, 0.5, 1]


def ages(settings: Benchmark) -> Iterator[Sequence[object]]:
    """Poisson ages in Neukum's chronology of 1983, from our craters and from the labels."""
    if not (program := shutil.which("craterstats")):
        yield (HOW_TO_GET_IT,)
        return
    yield "ground", "from", "our craters", "labels", "our age in Ga", "the labels' age in Ga"
    for name, sizes, area_km2, ours_km, labels_km in _grounds(settings):
        counts = [km[sizes.hold(km)] for km in (ours_km, labels_km)]
        lists = ["\n".join(map(str, km)) for km in counts]
        files = [f"Total_area = {area_km2:f}\ncrater = {{diam\n{one}\n}}\n" for one in lists]
        options = f"type=poisson,range=[{sizes.low_km},{sizes.high_km}],snap=0"
        dated = date_plots(program, "MoonNeukum83", [(file, options) for file in files])
        texts = [age and f"{age.ga:.3g} (+{age.plus_ga:.2g}, -{age.minus_ga:.2g})" for age in dated]
        yield name, f"{1000 * sizes.low_km:,.0f} m", *map(len, counts), *texts


def _grounds(settings: Benchmark) -> Iterator[tuple[str, Sizes, float, Array, Array]]:
    """Yield a name, the sizes to date by, the area, and our diameters and the labels' in km."""
    survey = partial(_quiet_survey, photograph=True, model=settings.model, body="moon")
    for path, picture in _folder(settings, "nac").pictures.items():
        craters = survey(path, metres_per_px=1000 * _NAC_KM_PER_PX)
        labels_km = 2 * _NAC_KM_PER_PX * picture.circles[:, 2]
        ours = craters.attrs["area_km2"], craters.diameter_km.to_numpy()
        yield f"NAC {path.name.split('_')[0]}", Sizes(0.01, 0.4), *ours, labels_km

    wac = _folder(settings, "wac")
    tiles = pd.read_csv(wac.path / "bounds.csv", index_col="image")
    for name, region in _WAC_GROUNDS.items():
        area_km2, found, labelled = 0.0, [], []
        for file, edges in tiles[region.contains(tiles.west, tiles.south)][:_MOST_TILES].iterrows():
            craters = survey(wac.path / file, bounds=edges[["west", "east", "south", "north"]])
            area_km2 += craters.attrs["area_km2"]
            found.append(craters.diameter_km)
            picture = wac.pictures[wac.path / file]
            labelled.append(2 * _WAC_KM_PER_PX * picture.circles[picture.sure, 2])
        diameters_km = np.concatenate(found), np.concatenate(labelled)
        yield f"WAC, {len(found)} tiles of {name}", Sizes(1.3, 30), area_km2, *diameters_km


def cost(settings: Benchmark) -> Iterator[Sequence[object]]:
    """The CPU time for each pixel of a photograph's survey, over that of a DEM's."""
    photograph = next(iter(_folder(settings, "ctx").pictures))
    surveys = [  # of about 4 million pixels each
        partial(
            _quiet_survey, photograph, photograph=True, metres_per_px=500, model=settings.model
        ),
        partial(_quiet_survey, settings.data / DEFAULT_DEM, region=(-15, 15, -15, 15)),
    ]
    costs = []
    for survey in surveys:
        survey(min_diameter_km=100)  # which loads the network
        craters, seconds = timed(survey)
        costs.append(seconds * craters.attrs["km_per_px"] ** 2 / craters.attrs["area_km2"])
    yield ("a photograph's CPU time for each pixel, over a DEM's",)
    yield (f"{costs[0] / costs[1]:.2f}",)


def main(settings: Benchmark) -> None:
    one_thread()
    if settings.save:
        settings.save.mkdir(parents=True, exist_ok=True)
    tables = {"scores": scores, "fits": fits, "changes": changes, "ages": ages, "cost": cost}
    for part in settings.parts:
        print(markdown_table(list(tables[part](settings))), flush=True)


if __name__ == "__main__":
    run_script(main, Benchmark)
