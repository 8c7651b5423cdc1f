"""The craters that a chronology expects."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array


class Production(NamedTuple):
    sizes_km: Array
    log_ratios: Array  # log10 of N(D) / N(1), at each of those
    ages_ga: Array
    log_n1s: Array  # log10 of N(1) per km², at each of those

    def above(self, km: Array | float) -> Array:
        """Return N(D) / N(1)."""
        return 10 ** np.interp(np.log(km), np.log(self.sizes_km), self.log_ratios)

    def age_ga(self, n1_per_km2: Array | float) -> Array:
        return np.exp(np.interp(np.log10(n1_per_km2), self.log_n1s, np.log(self.ages_ga)))
