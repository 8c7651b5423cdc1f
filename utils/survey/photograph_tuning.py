"""Survey labelled pictures, score what is found, and choose a model's threshold from that."""

import io
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from ..data.catalogue_placeless import NO_BODY_KM
from ..errors import InputError
from ..geometry import Array, known_at
from ..notes import progress
from .find import find_craters
from .photograph_picture import Picture
from .trust import LEAST_TRUSTED_PX

_SURE_OVERLAP = 0.5
_UNSURE_OVERLAP = 0.2  # such a label is only roughly placed


class Tally(NamedTuple):
    hits: int
    misses: int
    false: int

    @property
    def f1(self) -> float:
        return 2 * self.hits / max(2 * self.hits + self.misses + self.false, 1)


def overlap(circles: Array, others: Array) -> Array:
    """Return the area that each circle shares with each other, over the area that both cover."""
    apart = np.linalg.norm(circles[:, None, :2] - others[:, :2], axis=-1).clip(1e-9)
    radii = np.broadcast_arrays(circles[:, 2:3], others[:, 2])
    lens = np.zeros_like(apart)
    for radius, other in (radii, radii[::-1]):
        to_chord = np.clip((apart + (radius**2 - other**2) / apart) / 2, -radius, radius)
        half_chord = np.sqrt(radius**2 - to_chord**2)
        lens += radius**2 * np.arctan2(half_chord, to_chord) - to_chord * half_chord
    return lens / (np.pi * (radii[0] ** 2 + radii[1] ** 2) - lens)


def pair_up(circles: Array, picture: Picture) -> dict[int, int]:
    """Return the label of each circle that has one. The greatest overlaps are paired first."""
    shares = overlap(circles, picture.circles)
    candidates = np.argwhere(shares >= np.where(picture.sure, _SURE_OVERLAP, _UNSURE_OVERLAP))
    label_of, taken = {}, set()
    for circle, label in sorted(candidates.tolist(), key=lambda pair: -shares[*pair]):
        if circle not in label_of and label not in taken:
            label_of[circle] = label
            taken.add(label)
    return label_of


def tally(results: Iterable[tuple[Array, Picture]], least_diameter_px: float) -> Tally:
    """`results` has each picture after the circles found in it: rows of x, y and radius.

    A label that is smaller, or is not sure, is neither a hit nor a miss.
    """
    hits = labels = false = 0
    for circles, picture in results:
        label_of = pair_up(circles, picture)
        wanted = picture.sure & (2 * picture.circles[:, 2] >= least_diameter_px)
        unpaired = np.delete(circles, list(label_of), axis=0)
        labels += int(wanted.sum())
        hits += int(wanted[list(label_of.values())].sum())
        false += int((2 * unpaired[:, 2] >= least_diameter_px).sum())
    return Tally(hits, labels - hits, false)


# Each picture, after the craters found in it: rows of x, y and radius in pixels, and confidence.
Results = list[tuple[Array, Picture]]

LEAST_CONFIDENCE = 0.1
_THRESHOLDS = np.arange(1000 * LEAST_CONFIDENCE, 1000) / 1000
_CRATERS_IN_A_GROUP = 50
# How far a count strays on other pictures of a camera, and on other cameras (docs/accuracy.md).
_PICTURE_ERROR, _CAMERA_ERROR = 0.18, 0.32
# Most labels lie near the least size, where people are least sure of what to list and how large
# it is. So a crater's weight in a fit rises with its size, as a multiple of that least one.
_SIZES, _WEIGHTS = (1, 1.5), (0.1, 1)


def survey_pictures(
    pictures: Iterable[Picture], model: Path, metres_per_px: float | None = None
) -> Results:
    """Survey the ground that each one's labels cover, and keep the faint craters too.

    Each lies where a picture of that scale with no place would, so that it is sampled alike.
    """
    results, km_per_px = [], (metres_per_px or 1) / 1000
    deg_per_px = np.degrees(km_per_px / NO_BODY_KM)
    with tempfile.TemporaryDirectory(prefix="rimfinder-") as scratch:
        for picture in progress(list(pictures), "surveying", "picture"):
            Image.fromarray(picture.brightness).save(path := Path(scratch, "picture.tif"))
            height_deg, width_deg = np.multiply(picture.brightness.shape, deg_per_px)
            bounds = 0, width_deg, -height_deg / 2, height_deg / 2
            place: dict[str, Any] = dict(bounds=bounds, radius_km=NO_BODY_KM)
            with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):  # their notes
                craters = find_craters(
                    path, photograph=True, model=model, min_confidence=LEAST_CONFIDENCE, **place
                )
            x_px, y_px = craters.lon / deg_per_px, (height_deg / 2 - craters.lat) / deg_per_px
            found = np.c_[x_px, y_px, craters.diameter_km / 2 / km_per_px, craters.confidence]
            is_covered = known_at(np.isfinite(picture.labelled_brightness), *found[:, :2].T)
            results.append((found[is_covered], picture))
    return results


def confident(results: Results, threshold: float) -> Results:
    return [(found[found[:, 3] >= threshold], picture) for found, picture in results]


def choose_thresholds(cameras: Sequence[Results]) -> dict[str, float]:
    """Return the threshold at which our numbers of craters are nearest to people's.

    Recall then equals precision, which is near the best F1 too.
    """
    misfits = 0
    for results in cameras:
        ours, theirs = _weighted_numbers(results, _THRESHOLDS)
        if not theirs.sum():
            raise InputError(f"No sure label is {LEAST_TRUSTED_PX} px across or more: add some.")
        misfits += np.log((ours.sum(axis=0) + 1) / (theirs.sum() + 1)) ** 2
    chosen = round(float(np.median(_THRESHOLDS[misfits == np.min(misfits)])), 3)
    errors = [_error_on(results, chosen) for results in cameras]
    error = float(np.sqrt(np.mean(np.square(errors))))
    if len(cameras) > 1:  # such a model will meet other cameras
        error = max(error, _CAMERA_ERROR)
    thresholds = dict.fromkeys(["min_confidence", "count_confidence"], chosen)
    return thresholds | dict.fromkeys(["count_error", "other_count_error"], round(error, 2))


def _weighted_numbers(results: Results, thresholds: Array) -> tuple[Array, Array]:
    """Return for each picture our number of craters at each threshold, and people's number."""
    ours, theirs = [], []
    for found, picture in results:
        label_weights = _weights(picture.circles, picture)
        weights = _weights(found, picture)
        # A crater that both list weighs the same in both, so that only its presence matters.
        for circle, label in pair_up(found, picture).items():
            if picture.sure[label]:
                weights[circle] = label_weights[label]
        ours.append(weights @ (found[:, 3:] >= thresholds))
        theirs.append(label_weights[picture.sure].sum())
    return np.array(ours), np.array(theirs)


def _weights(circles: Array, picture: Picture) -> Array:
    return np.interp(2 * circles[:, 2] / _least_px(picture), _SIZES, _WEIGHTS, left=0)


def _error_on(results: Results, threshold: float) -> float:
    """Return the error to expect in a count on another picture, as a spread of its logarithm."""
    ours, theirs = _weighted_numbers(results, np.array([threshold]))
    groups = ((np.cumsum(theirs) - theirs) // _CRATERS_IN_A_GROUP).astype(int)
    ours, theirs = (np.bincount(groups, some)[np.unique(groups)] for some in (ours[:, 0], theirs))
    # The fit leaves one group no error to show, so the usual error stands in for that group's.
    squares = np.log((ours + 1) / (theirs + 1)) ** 2
    between = _PICTURE_ERROR**2 / len(squares) + np.average(squares, weights=theirs)
    # Misses and false craters balance by chance, which makes the threshold itself unsure.
    hits, misses, false = tally(confident(results, threshold), _least_px(results[0][1]))
    return float(np.sqrt(between + (misses + false) / (hits + misses) ** 2))


def _least_px(picture: Picture) -> float:
    return max(2 * picture.least_radius_px, LEAST_TRUSTED_PX)
