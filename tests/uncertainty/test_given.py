import pickle

import numpy as np
import pytest
from random_plants import listed
from scipy import stats

from vpp_mpisppy.samples import Sample
from vpp_mpisppy.uncertainty.given import ResampledScenarios

PRICE = np.array([[50.0, 60], [-5, 0], [99, 99], [20, 30]])
LISTED = listed(PRICE, PRICE + 5, np.array([0.125, 0.5, 0.0, 0.375]))


def counts(drawn):
    return np.array([np.sum(drawn.price[:, 0] == first) for first in PRICE[:, 0]])


def test_scenario_number_n_is_row_n():
    drawn = LISTED.draw(Sample(1, 3), range(0, 3, 2))
    assert (len(LISTED), LISTED.horizon.hours) == (4, 2)
    assert drawn.price.tolist() == [[-5, 0], [20, 30]]
    assert drawn["wind_mw"].tolist() == [[0, 5], [25, 35]]
    assert drawn.probability.tolist() == [0.5, 0.375]


def test_draws_follow_the_probabilities_and_keep_wind_with_its_prices():
    drawn = ResampledScenarios(LISTED).draw(Sample(7, 8000), range(8000))
    assert counts(drawn)[2] == 0
    assert stats.chisquare(counts(drawn)[[0, 1, 3]], [1000, 4000, 3000]).pvalue > 1e-3
    assert np.array_equal(drawn["wind_mw"], drawn.price + 5)
    assert drawn.probability is None


@pytest.mark.parametrize(("given", "expected"), [(LISTED, [8, 32, 0, 24]), (listed(PRICE), [16] * 4)])
def test_sobol_draws_match_the_probabilities_exactly(given, expected):
    assert counts(ResampledScenarios(given).draw(Sample(7, 64, sobol=True), range(64))).tolist() == expected


def test_a_draw_depends_on_its_number_alone():
    source = ResampledScenarios(LISTED)
    part = pickle.loads(pickle.dumps(source)).draw(Sample(100, 200), range(20, 200))
    assert np.array_equal(part.price, source.draw(Sample(0, 300), range(300)).price[120:])
