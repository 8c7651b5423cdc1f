"""Each method's scores, and how sure we can be of its difference from the first method."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.cluster.vq import kmeans, vq

from ..geometry import Array, Rule, unit_vectors
from ..paper.scores import PAPER_RULE, STRICT_RULE, errors_of, match_craters
from .score_ground import Contest
from .score_runs import Method, Run

RULES = {"paper": PAPER_RULE, "strict": STRICT_RULE}
FIGURES = ["recall", "precision", "f1", "lon_error", "lat_error", "radius_error"]
DRAWS = 1000
LEAST_PATCHES = 10
_MOST_PATCHES = 64


class Patches:
    """The ground, cut into compact pieces that hold similar numbers of known craters.

    Neighbouring craters are found or missed together, so pieces are resampled, and not craters.
    """

    def __init__(self, known: pd.DataFrame) -> None:
        points = unit_vectors(known.lon, known.lat)
        wanted = min(round(2 * math.sqrt(len(points))), _MOST_PATCHES, len(points))
        first_guess = np.random.default_rng(0).choice(points, wanted, replace=False)
        self._middles, _ = kmeans(points, first_guess, thresh=1e-3 * np.ptp(points, axis=0).max())

    def __len__(self) -> int:
        return len(self._middles)

    def of(self, craters: pd.DataFrame) -> Array:
        """Return the number of each crater's patch."""
        return vq(unit_vectors(craters.lon, craters.lat), self._middles)[0]

    def count(self, craters: pd.DataFrame) -> Array:
        return np.bincount(self.of(craters), minlength=len(self))


@dataclass(frozen=True)
class _Tally:
    """What one run found by one rule. The counts have a value for each patch."""

    known: Array
    matched: Array
    new: Array
    errors: list[tuple[Array, Array]]  # of each kind: the rising errors, and their patches

    def figures(self, times: Array) -> list[float]:
        """Return the `FIGURES` of ground that holds each patch so many times."""
        known, matched, new = times @ self.known, times @ self.matched, times @ self.new
        recall, precision = matched / known, matched / max(matched + new, 1)
        f1 = 2 * matched / (known + matched + new)
        medians = [_median(errors, times[patches]) for errors, patches in self.errors]
        return [recall, precision, f1, *medians]


def _median(rising: Array, times: Array) -> float:
    """Return the median of values that each occur so many times."""
    if not times.any():
        return np.nan
    so_far = times.cumsum()
    half = so_far[-1] / 2
    lower, upper = so_far.searchsorted(half, "left"), so_far.searchsorted(half, "right")
    return (rising[lower] + rising[upper]) / 2


def _tally(run: Run, contest: Contest, rule: Rule, patches: Patches) -> _Tally:
    """Craters count as in `score_catalogue`: a pair by the known crater's size and place."""
    found, truth, least_km = run.craters, contest.truth, contest.min_diameter_km
    in_found, in_truth = match_craters(found, truth, contest.radius_km, rule)
    counts = truth.diameter_km.to_numpy()[in_truth] >= least_km
    ours, theirs = found.iloc[in_found[counts]], truth.iloc[in_truth[counts]]
    new = found.drop(found.index[in_found])
    patch_of_pair, errors = patches.of(theirs), []
    for values in errors_of(ours, theirs, contest.radius_km).to_numpy().T:
        order = np.argsort(values)
        errors.append((values[order], patch_of_pair[order]))
    new_counts = patches.count(new[new.diameter_km >= least_km])
    return _Tally(patches.count(contest.counted), patches.count(theirs), new_counts, errors)


def score_methods(
    methods: Sequence[Method], contest: Contest, patches: Patches
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the tables of scores.csv and of runs.csv (docs/formats.md)."""
    rng = np.random.default_rng(0)
    each_once = np.ones(len(patches), int)
    # Every method is scored on the same draws, so what the ground does to all of them cancels.
    draws = rng.multinomial(len(patches), each_once / len(patches), DRAWS)
    has_intervals = len(methods) > 1 and len(patches) >= LEAST_PATCHES
    method_rows, run_rows = [], []
    for rule_name, rule in RULES.items():
        for method in methods:
            tallies = [_tally(run, contest, rule, patches) for run in method.runs]
            by_run = pd.DataFrame([tally.figures(each_once) for tally in tallies], columns=FIGURES)
            mean, spread = by_run.mean(skipna=False), by_run.std(skipna=False)
            columns = {"": mean, "_sd": spread}
            drawn = _drawn_means(tallies, draws, spread, rng) if has_intervals else None
            if method is methods[0]:
                first_mean, first_drawn = mean, drawn
            else:
                columns["_difference"] = mean - first_mean
                if drawn is not None:
                    columns["_low"], columns["_high"] = _interval(drawn - first_drawn)
            labels = {"name": method.name, "rule": rule_name}
            method_rows.append(labels | {"runs": len(method.runs)} | _side_by_side(columns))
            for run, figures in zip(method.runs, by_run.to_dict("records"), strict=True):
                about = {"file": str(run.path), "seed": run.seed, "craters": len(run.craters)}
                run_rows.append(labels | about | figures)
    basis = {"known_craters": len(contest.counted), "min_diameter_km": contest.min_diameter_km}
    by_runs = pd.DataFrame(run_rows).astype({"seed": "Int64"})
    return pd.DataFrame(method_rows).assign(**basis), by_runs


def _drawn_means(
    tallies: Sequence[_Tally], draws: Array, spread: pd.Series, rng: np.random.Generator
) -> Array:
    """Return a row of `FIGURES` for each draw: a mean over the runs, as it might have been."""
    means = np.mean([[tally.figures(times) for times in draws] for tally in tallies], axis=0)
    if (runs := len(tallies)) > 1:
        # Other seeds would give another mean. Resampling so few would understate by how much.
        standard_error = spread.to_numpy() / math.sqrt(runs)
        means += standard_error * rng.standard_t(runs - 1, (len(draws), 1))
    return means


def _interval(differences: Array) -> tuple[pd.Series, pd.Series]:
    """An error has no interval if some draw holds no matched crater."""
    low, high = np.quantile(differences, [0.025, 0.975], axis=0).clip(-1, 1)
    return pd.Series(low, FIGURES), pd.Series(high, FIGURES)


def _side_by_side(columns: dict[str, pd.Series]) -> dict[str, float]:
    row = {}
    for figure in FIGURES:
        for ending in ("", "_sd", "_difference", "_low", "_high"):
            row[figure + ending] = columns[ending][figure] if ending in columns else np.nan
    return row
