"""Survey labelled pictures, and choose a model's threshold from them."""

import io
from collections.abc import Mapping, Sequence
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ..geometry import Array
from ..photographs.picture import Picture
from ..photographs.scoring import tally
from .confidence import error_in_number
from .find import find_craters
from .trust import LEAST_TRUSTED_PX

# Each picture, after the craters found in it: rows of x, y and radius in pixels, and confidence.
Results = list[tuple[Array, Picture]]

_THRESHOLDS = [hundredths / 100 for hundredths in range(10, 81, 2)]
_F1_TO_SPARE = 0.005


def survey_pictures(pictures: Mapping[Path, Picture], model: Path) -> Results:
    """Survey each as a user would, but keep the faint craters too."""
    results = []
    for path, picture in tqdm(pictures.items(), "surveying", unit="picture", delay=3):
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):  # their many notes
            craters = find_craters(
                path,
                photograph=True,
                metres_per_px=1,  # any scale gives the same craters
                model=model,
                min_confidence=_THRESHOLDS[0],
                workers=1,
            )
        found = craters[["x_px", "y_px", "diameter_px", "confidence"]].to_numpy(float)
        results.append((found * [1, 1, 0.5, 1], picture))
    return results


def confident(results: Results, threshold: float) -> Results:
    return [(found[found[:, 3] >= threshold], picture) for found, picture in results]


def choose_thresholds(folders: Sequence[Results]) -> dict[str, float]:
    """Return the lowest threshold with nearly the best F1, as a mean over the folders.

    F1 is level around its peak, and counts use this threshold too, so it should miss few craters.
    """

    def mean_f1(threshold: float) -> float:
        tallies = [tally(confident(results, threshold), _least_px(results)) for results in folders]
        return float(np.mean([one.f1 for one in tallies]))

    scores = {threshold: mean_f1(threshold) for threshold in _THRESHOLDS}
    least_f1 = max(scores.values()) - _F1_TO_SPARE
    chosen = min(threshold for threshold, f1 in scores.items() if f1 >= least_f1)
    error = count_error_on([confident(results, chosen) for results in folders])
    return {"min_confidence": chosen, "count_confidence": chosen, "count_error": error}


def count_error_on(folders: Sequence[Results]) -> float:
    """Return the error in a picture's number of craters. Each folder has an equal say."""
    errors = []
    for results in folders:
        least_radius_px, numbers = _least_px(results) / 2, []
        for found, picture in results:
            ours = (found[:, 2] >= least_radius_px).sum()
            is_sure = picture.sure[picture.circles[:, 2] >= least_radius_px]
            # A label that is not sure may be counted or not.
            numbers.append([ours, np.clip(ours, is_sure.sum(), len(is_sure))])
        errors.append(error_in_number(*np.transpose(numbers)))
    return round(float(np.sqrt(np.mean(np.square(errors)))), 2)


def _least_px(results: Results) -> float:
    return max(2 * results[0][1].least_radius_px, LEAST_TRUSTED_PX)
