"""The diameters from which Craterstats dates a unit, and whether that age can be believed."""

import numpy as np
from scipy.special import kolmogorov

from ..geometry import Array
from .histories import Sample, Weighed, bin_edges_km
from .limits import Sizes
from .production import Production
from .ranges import EQUILIBRIUM, rounded

_ENOUGH_CRATERS = 15  # a range gives up its small craters only while so many remain
_FEWEST_ON_SURFACE, _FEWEST_BENEATH = 10, 5  # that can show an isochron of their own
_UNCROWDED = EQUILIBRIUM / 5
_CROWDING_ENDS_KM = 20  # the size from which the oldest ground is counted, by custom
_TELLING_CRATERS = (500, 1000)  # between these, the diameters come to show any erasure themselves
_SLIGHT_LOSS = 0.03
_SLIGHT_MISFIT = 0.1  # a share of the craters
_LEAST_CHANCE = 0.01  # of a misfit that is still taken for chance
# An age is far off if its density is so by this factor, beyond the Poisson error,
_FAR_RATIO = 1.5
_FAR_GA, _FAR_SHARE = 0.15, 0.25  # and if it is itself off by either of these.
_MOST_DOUBT = 0.25  # the chance of that, above which no age is given


def choose_ranges(sample: Sample, weighed: Weighed, production: Production) -> list[Sizes]:
    """Return the range that dates a surface, and one for the ground beneath if that shows."""
    edges_km, histories = weighed.edges_km, weighed.histories
    under = np.r_[0, sample.numbers(edges_km).cumsum()]
    on_surface = under.take(histories.old_from, mode="clip")
    has_two = (on_surface >= _FEWEST_ON_SURFACE) & (under[-1] - on_surface >= _FEWEST_BENEATH)
    if weighed.chances[has_two].sum() < 0.5:
        low_km = _low_km(sample, weighed, ~has_two, edges_km, production)
        return [Sizes(low_km, edges_km[-1])]
    # Between the two ranges only some of the old craters show, so those sizes date nothing.
    chances = weighed.chances * has_two
    end = np.quantile(histories.old_from, 0.2, weights=chances, method="inverted_cdf")
    start = np.quantile(histories.old_whole_from, 0.8, weights=chances, method="inverted_cdf")
    start = min(start, histories.old_from[has_two].max())  # which leaves enough craters
    low_km = _low_km(sample, weighed, has_two, edges_km[: end + 1], production)
    return [Sizes(low_km, edges_km[end]), Sizes(edges_km[start], edges_km[-1])]


def _low_km(
    sample: Sample, weighed: Weighed, among: Array, edges_km: Array, production: Production
) -> float:
    """Return the size from which the likely loss is small beside the Poisson error."""
    diameters_km = np.sort(sample.diameters_km[Sizes(*edges_km[[0, -1]]).hold(sample.diameters_km)])
    if len(diameters_km) <= _ENOUGH_CRATERS:
        return edges_km[0]
    shapes = weighed.shapes[among, : len(edges_km) - 1]
    # Too many craters mislead as much as too few.
    seen = np.average(np.minimum(shapes, 1 / shapes), axis=0, weights=weighed.chances[among])
    expected = sample.expected(edges_km, production)
    loss = np.log(_from_each(expected) / _from_each(seen * expected))
    numbers = _from_each(sample.numbers(edges_km))
    whole_km = _first_under(loss / (_SLIGHT_LOSS + 0.5 / np.sqrt(numbers + 1)), edges_km)

    crowding = numbers / sample.area_km2 * edges_km[:-1] ** 2 / _UNCROWDED
    uncrowded_km = min(_first_under(crowding, edges_km), _CROWDING_ENDS_KM)
    uncrowded_km = np.interp(numbers[0], _TELLING_CRATERS, [uncrowded_km, edges_km[0]])
    last_out_km, first_in_km = diameters_km[-_ENOUGH_CRATERS - 1], diameters_km[-_ENOUGH_CRATERS]
    enough_km = rounded((last_out_km + first_in_km) / 2, up=False)
    return max(min(max(whole_km, uncrowded_km), enough_km), edges_km[0])


def _from_each(in_bins: Array) -> Array:
    return in_bins[::-1].cumsum()[::-1]


def _first_under(ratios: Array, edges_km: Array) -> float:
    """Return the size at which a ratio, given at the start of each bin, first falls to 1."""
    return float(np.interp(-1, -np.minimum.accumulate(ratios), edges_km[:-1]))


def fits_an_isochron(sample: Sample, sizes: Sizes, production: Production) -> bool:
    """Test the diameters against the production function, as Kolmogorov and Smirnov do."""
    edges_km = bin_edges_km(sizes)
    numbers, expected = sample.numbers(edges_km), sample.expected(edges_km, production)
    if not (number := numbers.sum()):
        return True
    misfit = np.abs(numbers.cumsum() / number - expected.cumsum() / expected.sum()).max()
    return bool(misfit < _SLIGHT_MISFIT or kolmogorov(misfit * np.sqrt(number)) > _LEAST_CHANCE)


def may_be_far_off(sample: Sample, sizes: Sizes, weighed: Weighed, production: Production) -> bool:
    """Say whether likely histories put the surface's own age far from that of this range."""
    edges_km = weighed.edges_km.clip(*sizes)
    expected = sample.expected(edges_km, production)
    ratios = weighed.shapes @ expected / expected.sum()
    number = sample.numbers(edges_km).sum() + 1
    is_far = np.abs(np.log(ratios)) > np.log(_FAR_RATIO) + 1 / np.sqrt(number)
    age_ga = production.age_ga(number / expected.sum())
    moves_ga = np.abs(production.age_ga(number / expected.sum() / ratios) - age_ga)
    is_far &= moves_ga > min(_FAR_GA, _FAR_SHARE * age_ga)
    return bool(weighed.chances[is_far].sum() > _MOST_DOUBT)
