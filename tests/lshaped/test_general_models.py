"""The L-shaped method on models with no compiled recourse, against extensive forms built by SciPy alone."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_models import Problem, as_module, optimum, problems, profit, random_problem
from scipy.sparse import csr_array
from solver_names import OTHER_SOLVERS, installed

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.lshaped.master import multi_cut, trust_region
from vpp_mpisppy.lshaped.solution import StopRules
from vpp_mpisppy.lshaped.strategy import solve_lshaped
from vpp_mpisppy.model import Model
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.risk import MeanCVaR
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers.program import Program

INF = np.inf
RISKS = st.tuples(st.sampled_from([0, 0.4, 1]), st.sampled_from([0.0, 0.3, 0.5, 0.9, 0.99]))


def solve(problem, beta=0.0, alpha=0.5, sign=1, solver_name="highs", **rules):
    count = len(problem.programs)
    model = Model(as_module(problem, sign), lambda _: {}, num_scens=count, solver_name=solver_name)
    return solve_lshaped(model, Sample(0, count), MeanCVaR.of(beta, alpha), StopRules(**rules), Team.alone())


def check(problem, beta, alpha, **options):
    truth = optimum(problem, beta, alpha)
    if truth == INF:
        with pytest.raises(InputError, match="unbounded"):
            solve(problem, beta, alpha, **options)
        return
    found = solve(problem, beta, alpha, **options)
    assert found.status == "optimal"
    assert found.objective == pytest.approx(truth, rel=2e-6, abs=1e-6)
    assert found.trace[:, 2].min() >= truth - 1e-7 * (1 + abs(truth))
    profits = np.array([profit(program, found.xhat) for program in problem.programs[:12]])
    assert found.profits[:12] == pytest.approx(profits, rel=1e-6, abs=1e-6)


@settings(max_examples=40)
@given(problems(integer=st.booleans(), bounded=st.booleans()), RISKS, st.sampled_from([1, -1]))
def test_the_optimum_is_that_of_the_extensive_form(problem, risk, sign):
    check(problem, *risk, sign=sign)


@settings(max_examples=10)
@given(problems(scenarios=14, split=6, bounded=st.booleans()), RISKS)
def test_the_same_with_the_economies_of_a_large_problem(problem, risk):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(multi_cut, "_MOST_GROUPS", 4)
        patch.setattr(trust_region, "_FEW_CUTS", 0)
        check(problem, *risk)


@pytest.mark.parametrize("name", OTHER_SOLVERS)
@pytest.mark.parametrize("integer", [False, True])
def test_every_solver_finds_the_same_optimum(name, integer):
    check(
        random_problem(7, scenarios=3, integer=integer, bounded=False), 0.4, 0.5, solver_name=installed(name)
    )


@pytest.mark.parametrize("seed", [31, 116, 128])
def test_the_same_with_penalties_of_a_million(seed):
    problem = random_problem(seed, complete=True)
    programs = [
        replace(p, objective=np.where(p.objective == -40, -1e6, p.objective)) for p in problem.programs
    ]
    check(replace(problem, programs=programs), 0.0, 0.5)


@pytest.mark.parametrize("unit", [1e-4, 1e6])
@settings(max_examples=8)
@given(problem=problems(), risk=RISKS)
def test_the_same_in_any_unit_of_money(unit, problem, risk):
    programs = [
        replace(p, objective=unit * p.objective, constant=unit * p.constant) for p in problem.programs
    ]
    expected = unit * optimum(problem, *risk)
    assert solve(replace(problem, programs=programs), *risk).objective == pytest.approx(expected, rel=2e-6)


def test_a_limit_leaves_a_plan_and_a_bound_on_either_side_of_the_optimum():
    problem = random_problem(2, scenarios=8, split=10, height=8, complete=True)
    found = solve(problem, 0.5, 0.8, max_iterations=3)
    assert (found.status, found.iterations) == ("iteration_limit", 3)
    assert found.objective < optimum(problem, 0.5, 0.8) < found.bound < INF


def trader(demand, price=3.0, integer=False):
    """Buy any amounts x for 1 each and sell up to the demand. Nothing but the recourse limits x."""
    n, free = len(demand), np.full(len(demand), INF)
    return Program(
        np.r_[-np.ones(n), np.full(n, price)],
        0.0,
        csr_array(np.hstack([-np.eye(n), np.eye(n)])),
        -free,
        np.zeros(n),
        np.r_[-free, -free],
        np.r_[free, demand],
        np.arange(2 * n) < (n if integer else 0),
    )


def equally_likely(programs, split):
    return Problem(programs, np.full(len(programs), 1 / len(programs)), split)


@pytest.mark.parametrize(("size", "integer"), [(1e-3, False), (1e7, False), (100, True)])
def test_a_master_that_starts_unbounded(size, integer):
    demands = size * np.random.default_rng(0).uniform(1, 2, (5, 12 - 8 * integer))
    # The first scenario alone is unbounded, so there is no plan to start from either.
    programs = [trader(demands[0], 0.5, integer), *(trader(demand, 3.0, integer) for demand in demands[1:])]
    check(equally_likely(programs, demands.shape[1]), 0.0, 0.5)


def test_a_pilot_that_is_unbounded_does_no_harm():
    check(equally_likely([trader([n], 0.5 if n < 60 else 3.0) for n in range(200)], 1), 0.0, 0.5)


@pytest.mark.parametrize("integer", [False, True])
def test_an_unbounded_problem_is_reported(integer):
    with pytest.raises(InputError, match="The problem appears unbounded"):
        solve(equally_likely([trader([INF, 5], 1.2, integer), trader([INF, 9], 0.9, integer)], 2))


def test_scenarios_that_share_no_plan_are_reported():
    sells_much = replace(trader([9.0]), lower=np.array([0.0, 5.0]))
    buys_little = replace(trader([9.0]), upper=np.array([4.0, 9.0]))
    with pytest.raises(InputError, match="No plan is feasible in every scenario"):
        solve(equally_likely([sells_much, buys_little], 1))


def test_a_variable_that_one_scenario_fixes_is_fixed_for_all():
    module = as_module(equally_likely([trader([5.0]), trader([7.0])], 1))
    create = module.scenario_creator

    def scenario_creator(name):
        scenario = create(name)
        if name == "scen1":
            scenario.v[0].fix(2.5)
        return scenario

    module.scenario_creator = scenario_creator
    model = Model(module, lambda _: {}, num_scens=2)
    found = solve_lshaped(model, Sample(0, 2), MeanCVaR.of(0, 0.5), StopRules(), Team.alone())
    assert (found.xhat[0], found.objective) == pytest.approx((2.5, 5.0))


@given(st.lists(st.sampled_from([0.0, 1e-12, 0.01, 1.0]), max_size=30), st.integers(1, 40))
def test_no_group_is_too_unlikely_for_a_solver_to_see(weights, most):
    probabilities = np.array([0.5, *weights]) / (0.5 + sum(weights))
    numbers = multi_cut.group_scenarios(probabilities, most)
    assert np.bincount(numbers, probabilities).min() >= 0.999 / most
    assert multi_cut.group_scenarios(np.full(most, 1 / most), most).tolist() == list(range(most))
