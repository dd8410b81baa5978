from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vpp_mpisppy.risk import CVaR, MeanCVaR, cvar, value_at_risk, worst_of

PROFITS, EQUAL = np.array([20.0, 0.0, 30.0, 10.0]), np.full(4, 0.25)


@st.composite
def lotteries(draw):
    """Profits with ties, a second set for the same scenarios, and whole-number odds, some of them zero."""
    rows = draw(st.lists(st.tuples(*[st.integers(-9, 9)] * 2, st.integers(0, 5)), min_size=1, max_size=8))
    profits, others, odds = np.array(rows).T
    odds[draw(st.integers(0, len(rows) - 1))] += 1
    return 1.0 * profits, 1.0 * others, odds


percents = st.integers(0, 99)


def worst_share(profits, odds, percent):
    """The tail, by listing each scenario a hundred times for each of its odds."""
    return np.sort(np.repeat(profits, 100 * odds))[: (100 - percent) * odds.sum()]


@pytest.mark.parametrize(("alpha", "tail_mean", "var"), [(0.75, 0, 0), (0.6, 3.75, 10), (0, 15, 30)])
def test_a_scenario_on_the_boundary_counts_in_part(alpha, tail_mean, var):
    assert cvar(PROFITS, EQUAL, alpha) == pytest.approx(tail_mean)
    assert value_at_risk(PROFITS, EQUAL, alpha) == var


@given(lotteries(), percents)
def test_cvar_and_var_are_the_mean_and_the_best_of_the_tail(lottery, percent):
    profits, _, odds = lottery
    tail, arguments = worst_share(profits, odds, percent), (profits, odds / odds.sum(), percent / 100)
    assert cvar(*arguments) == pytest.approx(tail.mean(), abs=1e-9)
    assert value_at_risk(*arguments) == tail.max()
    at_threshold = partial(CVaR(percent / 100).lower_bound, *arguments[:2])
    assert at_threshold([tail.max()]) == pytest.approx(tail.mean(), abs=1e-9)
    assert all(at_threshold([other]) <= tail.mean() + 1e-9 for other in range(-10, 11))


@given(lotteries(), percents, st.sampled_from([0, 0.3, 1]))
def test_weights_touch_the_measure_here_and_lie_above_it_elsewhere(lottery, percent, beta):
    profits, others, odds = lottery
    risk, probabilities = MeanCVaR.of(beta, percent / 100), odds / odds.sum()

    def bound(outcomes):
        return sum(w * min(t.weights(profits, probabilities) @ outcomes) for t, w in risk.terms().items())

    def measure(outcomes):
        return (1 - beta) * probabilities @ outcomes + beta * worst_share(outcomes, odds, percent).mean()

    assert risk.value(profits, probabilities) == pytest.approx(measure(profits), abs=1e-9)
    assert bound(profits) == pytest.approx(measure(profits), abs=1e-9)
    assert bound(others) >= measure(others) - 1e-9


@pytest.mark.parametrize("count", [1, 3, 10, 49, 5000, 199_999])
def test_the_worst_of_n_is_one_scenario_whatever_the_rounding(count):
    arguments = np.arange(count, 0.0, -1), np.full(count, 1 / count), worst_of(count)
    assert cvar(*arguments) == value_at_risk(*arguments) == 1


@pytest.mark.parametrize("method", ["lshaped", "ef"])
@pytest.mark.parametrize(("sense", "alpha", "expected"), [(-1, 0.75, 0), (-1, 0.6, 3.75), (1, 0.75, 30)])
def test_the_tail_of_a_model_that_minimises_holds_its_highest_costs(tmp_path, method, sense, alpha, expected):
    from vpp_mpisppy import Problem, Settings, run_solve

    (module := tmp_path / "four_outcomes.py").write_text(f"""
import pyomo.environ as pyo
from mpisppy.utils import sputils

def scenario_creator(name):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 0))
    model.y = pyo.Var()
    model.outcome = pyo.Constraint(expr=model.y == model.x + 10 * sputils.extract_num(name))
    model.objective = pyo.Objective(expr=model.y, sense={"pyo.minimize" if sense == 1 else "pyo.maximize"})
    sputils.attach_root_node(model, 0, [model.x])
    return model

def scenario_names_creator(count, start=None):
    return [f"s{{number}}" for number in range(count)]

def kw_creator(cfg):
    return {{}}
""")
    result = run_solve(Problem(module_name=module), Settings(beta=1, alpha=alpha, num_scens=4, method=method))
    assert result["objective"] == pytest.approx(expected, abs=1e-7)
