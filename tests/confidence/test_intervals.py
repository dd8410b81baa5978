import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from vpp_mpisppy.confidence.diagnostics import _repeats
from vpp_mpisppy.confidence.intervals import Interval, margin_of, two_sided


@given(st.integers(0, 10**6), st.integers(2, 40), st.floats(0.5, 0.999))
def test_intervals_are_scipys(seed, count, confidence):
    values = np.random.default_rng(seed).normal(100, 7, count)
    interval, test = two_sided(values, confidence), stats.ttest_1samp(values, 0)
    assert (interval.low, interval.high) == pytest.approx(tuple(test.confidence_interval(confidence)))
    one_sided = stats.ttest_1samp(values, 0, alternative="less").confidence_interval(confidence)
    assert values.mean() + margin_of(values, confidence) == pytest.approx(one_sided.high)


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
