"""How densely a surface was cratered, when nobody knows which sizes show all of its craters.

A *history* is one way in which a count may depart from its surface's isochron: small craters are
lost, or large ones belong to older ground. Each is weighed by how well it explains the diameters.
So one crater more or less shifts the weights, and never switches from one answer to another.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.special import softmax

from ..geometry import Array
from .limits import Sizes
from .production import Production

_BINS = 40  # the last one holds all larger craters too
_BIN_RATIO = 2**0.25
# The chances of each departure, before any crater is seen. They were chosen on made-up surfaces.
_LOSS, _EXCESS, _RESURFACED = 0.33, 0.002, 0.15
_KNEE = 8  # a loss sets in as sharply as this power of the diameter
_MOST_IN_A_BIN = 500  # more craters tell no more, as no production function is so exact
_LOG_STEP = 0.005


class Sample(NamedTuple):
    """The craters that can date a unit."""

    diameters_km: Array
    fractions: Array
    area_km2: float
    buffered_km: float = 0  # the perimeter, if all craters that touch it count whole

    def numbers(self, edges_km: Array) -> Array:
        return np.histogram(self.diameters_km, edges_km, weights=self.fractions)[0]

    def expected(self, edges_km: Array, production: Production) -> Array:
        """Return the numbers between the edges on a surface whose N(1) is 1 per km²."""
        radii_km = np.sqrt(edges_km[:-1] * edges_km[1:]) / 2
        buffer_km2 = self.buffered_km * radii_km + np.pi * radii_km**2 if self.buffered_km else 0
        per_km2 = np.maximum(-np.diff(production.above(edges_km)), 1e-30)  # it divides others
        return per_km2 * (self.area_km2 + buffer_km2)

    def covered(self, edges_km: Array) -> Array:
        """Return the share of the ground that lies in the craters above each bin."""
        shares = self.fractions * np.pi / 4 * self.diameters_km**2 / self.area_km2
        in_bins = np.histogram(self.diameters_km, edges_km, weights=shares)[0]
        return in_bins.sum() - in_bins.cumsum()


class Weighed(NamedTuple):
    """The histories of one sample. Tables have a row for each, and a column for each bin."""

    edges_km: Array
    histories: np.recarray
    chances: Array
    shapes: Array  # the craters that show, over those that the surface has gained
    number: float  # of craters, as far as they tell
    exposures: Array  # the craters that each history expects, if N(1) is 1 per km²

    def n1_range(self, number_error: float) -> Array:
        """Return the N(1) between which 95% of the chance lies.

        Its logarithm is a sum: of the Poisson mean, the history's share, and the detector's error.
        """
        reach = 6 / np.sqrt(self.number + 1) + 5 * number_error
        log_means = np.log(self.number + 1) + np.arange(-reach, reach, _LOG_STEP)
        of_mean = softmax((self.number + 1) * log_means - np.exp(log_means))
        if number_error:
            of_mean = gaussian_filter1d(of_mean, number_error / _LOG_STEP)
        steps = np.rint(np.log(self.exposures.max() / self.exposures) / _LOG_STEP).astype(int)
        chances = np.convolve(of_mean, np.bincount(steps, self.chances))
        places = np.searchsorted(chances.cumsum(), [0.025, 0.975])
        return np.exp(log_means[0] + places * _LOG_STEP) / self.exposures.max()


def bin_edges_km(sizes: Sizes) -> Array:
    starts_km = sizes.low_km * _BIN_RATIO ** np.arange(_BINS)
    return np.r_[starts_km[starts_km < 0.99 * sizes.high_km], sizes.high_km]


def weigh(sample: Sample, sizes: Sizes, production: Production) -> Weighed:
    edges_km = bin_edges_km(sizes)
    numbers = sample.numbers(edges_km)
    histories, shapes = _histories()
    shapes = shapes[:, : len(numbers)]
    if not numbers.any():  # then there are no sizes to judge, and the plain history stands alone
        histories, shapes = histories[:1].view(np.recarray), shapes[:1]
    kept = np.exp(-np.outer(histories.erasure, sample.covered(edges_km)))

    weights = 1 / (1 + numbers / _MOST_IN_A_BIN)
    number = float(weights @ numbers)
    shown = shapes * kept
    exposures = shown @ (weights * sample.expected(edges_km, production))
    log_likelihoods = np.log(shown) @ (weights * numbers) - number * np.log(exposures)
    chances = softmax(np.log(histories.prior) + log_likelihoods)
    return Weighed(edges_km, histories, chances, shapes, number, exposures)


@cache
def _histories() -> tuple[np.recarray, Array]:
    """Return each history, with its shape. Sizes are numbers of bins above the smallest one.

    Under `whole_from`, the share that shows falls as the diameter to the power `slope`. Between
    `old_from` and `old_whole_from`, the density rises to `contrast` times the surface's. Later
    craters have erased `erasure` times their own area, which takes in their ejecta.
    """
    starts = np.arange(1, 25)
    chances = 1 / (starts + 8) / (1 / (starts + 8)).sum()
    small = [(0, 0.0, 1 - _LOSS - _EXCESS)]
    for slopes, prior in ((2 ** np.arange(0, 3, 0.5), _LOSS), (np.array([-1, -2]), _EXCESS)):
        for (start, chance), slope in product(zip(starts, chances, strict=True), slopes):
            small.append((start, slope, prior * chance / len(slopes)))

    rows = []
    erasures = (0, 1, 2, 3)
    for (start, slope, prior), erasure in product(small, erasures):
        rows.append((start, slope, _BINS, _BINS + 1, 1, erasure, prior / len(erasures)))
    # Lava or ejecta may have renewed a surface, whose own smallest craters may be lost too.
    beneath = list(product(range(3, 21), (1, 3, 6), 2 ** np.arange(1, 13, 0.5)))
    odds = _RESURFACED / (1 - _RESURFACED) / len(beneath)
    for start, slope, prior in ((0, 0, 0.9), (3, 2, 0.1)):
        for span, rise, contrast in beneath:
            end = start + span
            rows.append((start, slope, end, end + rise, contrast, 0, prior * odds))

    names = ["whole_from", "slope", "old_from", "old_whole_from", "contrast", "erasure", "prior"]
    table = pd.DataFrame(rows, columns=names).to_records(index=False)
    bins = np.arange(_BINS)[:, None]
    seen = (1 + _BIN_RATIO ** (_KNEE * (table.whole_from - bins - 0.5))) ** (-table.slope / _KNEE)
    risen = np.clip((bins + 1 - table.old_from) / (table.old_whole_from - table.old_from), 0, 1)
    return table, (seen * table.contrast**risen).T
