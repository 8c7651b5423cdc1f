"""The 95% range of an age, on made-up surfaces and against known answers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import gamma

from benchmarks.surfaces import KINDS, PRODUCTION, n1_per_km2, random_sample
from utils.counting.choosing import choose_ranges, fits_an_isochron, may_be_far_off
from utils.counting.confidence import count_error
from utils.counting.histories import Sample, weigh
from utils.counting.limits import Sizes, likely_complete

SIZES = Sizes(0.5, 100)


def n1_range(sample):
    return weigh(sample, SIZES, PRODUCTION).n1_range(0)


def given_n1(sample):
    """Return the N(1) of the chosen diameters, or None if its age is withheld."""
    weighed = weigh(sample, SIZES, PRODUCTION)
    ranges = choose_ranges(sample, weighed, PRODUCTION)
    fits = all(fits_an_isochron(sample, sizes, PRODUCTION) for sizes in ranges)
    if not fits or may_be_far_off(sample, ranges[0], weighed, PRODUCTION):
        return None
    edges_km = np.array(ranges[0])
    return (sample.numbers(edges_km) / sample.expected(edges_km, PRODUCTION)).item()


def less(sample, place):
    return Sample(np.delete(sample.diameters_km, place), sample.fractions[1:], sample.area_km2)


@pytest.mark.parametrize("kind", KINDS)
def test_the_range_holds_the_true_age(kind):
    rng = np.random.default_rng(0)
    made = [random_sample(kind, number, 0.5, rng) for number in [15, 50, 150, 400] * 25]
    low, high = np.transpose([n1_range(sample) for sample, _ in made])
    true = [n1_per_km2(age_ga) for _, age_ga in made]
    assert np.mean((low <= true) & (true <= high)) >= 0.9


def test_plain_surfaces_get_an_age_and_a_narrow_range():
    rng = np.random.default_rng(0)
    samples = [random_sample("plain", 150, 0.5, rng)[0] for _ in range(100)]
    low_ga, high_ga = PRODUCTION.age_ga([n1_range(sample) for sample in samples]).T
    is_given = [given_n1(sample) is not None for sample in samples]
    assert np.mean(is_given & (high_ga / low_ga < 1.9)) >= 0.9


@pytest.mark.parametrize("buffered_km", [0, 400])
def test_with_no_crater_the_upper_end_is_poissons(buffered_km):
    sizes_km = np.geomspace(*SIZES, 5000)
    areas_km2 = 100 + (buffered_km * sizes_km / 2 + np.pi * sizes_km**2 / 4) * bool(buffered_km)
    expected = -np.trapezoid(areas_km2, PRODUCTION.above(sizes_km))
    _, high = n1_range(Sample(np.empty(0), np.empty(0), 100, buffered_km))
    assert high * expected == pytest.approx(gamma.ppf(0.975, 1), rel=0.02)


@given(st.sampled_from(KINDS), st.integers(15, 400), st.integers(0, 9999), st.floats(0, 0.999))
def test_one_crater_never_moves_a_given_age_out_of_its_range(kind, number, seed, place):
    sample, _ = random_sample(kind, number, 0.5, np.random.default_rng(seed))
    # Half of the trials take one of the few large craters, which tell the most.
    fewer = less(sample, int(np.sqrt(place) * len(sample.diameters_km)) if seed % 2 else -1)
    for one, other in ((sample, fewer), (fewer, sample)):
        low, high = n1_range(one)
        if (n1 := given_n1(one)) and (other_n1 := given_n1(other)):
            assert min(low, n1) <= other_n1 * 1.1 and other_n1 <= max(high, n1)
            assert 0.5 < other_n1 / n1 < 2


@given(st.sampled_from(KINDS), st.integers(100, 400), st.integers(0, 9999), st.integers(1, 50))
def test_one_crater_hardly_moves_a_catalogues_likely_limit(kind, number, seed, place):
    sample, _ = random_sample(kind, number, 0.5, np.random.default_rng(seed))
    before, after = (likely_complete(one.diameters_km) for one in (sample, less(sample, place)))
    assert after.low_km == pytest.approx(before.low_km, rel=0.2)


def test_a_model_is_less_sure_away_from_what_it_was_tuned_on():
    record = dict(count_error=0.1, other_count_error=0.3)
    on_moon = [count_error(record, 1737.4, km) for km in (7, 3, 0.5)]
    assert on_moon == pytest.approx([0.1, 0.2, 0.3])
    assert count_error(record, 3396.19, 20) == 0.3
    assert (
        count_error({}, 1737.4, 7)
        < 0.15
        < 0.3
        < count_error({"settings": {"photograph": True}}, 1737.4, 7)
    )
