from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from vpp_mpisppy.confidence.diagnostics import _repeats
from vpp_mpisppy.confidence.intervals import Interval, margin_of, two_sided


@given(st.integers(0, 10**6), st.integers(2, 40), st.floats(0.5, 0.999), st.sampled_from([-1, 1]))
def test_neither_side_is_narrower_than_students(seed, count, confidence, sign):
    values = sign * np.random.default_rng(seed).lognormal(0, 1, count)
    ours, student = (
        two_sided(values, confidence),
        stats.ttest_1samp(values, 0).confidence_interval(confidence),
    )
    assert ours.low <= student.low + 1e-9 and ours.high >= student.high - 1e-9
    assert astuple(two_sided(5 - 3 * values, confidence)) == pytest.approx(
        (5 - 3 * ours.estimate, 5 - 3 * ours.high, 5 - 3 * ours.low)
    )


def test_the_long_side_gets_johnsons_term_and_the_short_side_is_students():
    """Tables give 2.262 for t, and 0.687 for the standard error of the skewness of 10 values."""
    values = np.array([1.0, 1, 2, 2, 3, 3, 4, 6, 9, 19])
    term = (stats.skew(values, bias=False) + 0.687) * (2 * 2.262**2 + 1) / (6 * np.sqrt(10))
    expected = 5 + stats.sem(values) * np.array([0, -2.262, 2.262 + term])
    assert astuple(two_sided(values, 0.95)) == pytest.approx(expected, rel=5e-4)
    assert 5 + margin_of(values, 0.975) == pytest.approx(expected[2], rel=5e-4)


@pytest.mark.parametrize("count", [10, 20])
def test_the_upper_end_holds_on_skewed_batches_where_students_does_not(count):
    runs, law = 6000, stats.gamma(6)  # a skewness of 0.8
    samples = law.rvs((runs, count), random_state=count)
    ours = sum(values.mean() + margin_of(values, 0.975) >= law.mean() for values in samples)
    student = np.sum(stats.ttest_1samp(samples, 0, axis=1).confidence_interval().high >= law.mean())
    assert student < stats.binom.ppf(0.001, runs, 0.975) <= ours < 0.99 * runs


@pytest.mark.parametrize("value", [0.0, 0.1, 1e-300, 1e15])
def test_equal_batches_leave_no_doubt(value):
    assert astuple(two_sided(np.full(10, value), 0.95)) == pytest.approx([value] * 3, rel=1e-14, abs=0)


def test_as_costs_the_ends_change_places():
    assert Interval(2, 1, 4).times(-1) == Interval(-2, -4, -1)


@pytest.mark.parametrize("values", [[1.0], [1.0, -np.inf], [np.inf, 2.0]])
def test_without_two_finite_values_there_is_no_interval(values):
    assert np.isnan(two_sided(np.array(values), 0.95).estimate)


@pytest.mark.parametrize("period", [1, 3, 97])
def test_a_cycle_of_scenarios_is_noticed(period):
    assert _repeats(np.resize(np.random.default_rng(0).normal(size=period), 200))


@pytest.mark.parametrize("seed", range(20))
def test_independent_draws_from_a_short_list_are_not_taken_for_a_cycle(seed):
    assert not _repeats(np.random.default_rng(seed).choice([1.0, 2.0, 3.0], 200, p=[0.8, 0.1, 0.1]))
