from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from random_models import problems, profit, random_problem
from scipy.sparse import csr_array
from solver_names import OTHER_SOLVERS, installed

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.solvers.program import Program
from vpp_mpisppy.solvers.series import HighsSeries
from vpp_mpisppy.subproblems.linear import LpScenarios
from vpp_mpisppy.subproblems.stages import split_stages

INF = np.inf


def load(problem, solver_name="highs", core_point=None):
    return LpScenarios(iter(problem.programs), problem.probabilities, problem.split, solver_name, core_point)


def heights(cuts, points):
    return cuts[:, :1] + cuts[:, 1:] @ np.atleast_2d(points).T


def check_against_scipy(problem, scenarios, count):
    points = np.random.default_rng(0).uniform(0, 4, (count, problem.split))
    truth = np.array([[profit(program, x) for x in points] for program in problem.programs])
    feasible = np.isfinite(truth).all(axis=0)
    for at, x in enumerate(points):
        assert scenarios.profits(x) == pytest.approx(truth[:, at], rel=1e-8)
        if feasible[at]:
            above = heights(scenarios.cuts(x, np.eye(len(truth))), points) - truth
            assert above.min() > -1e-6 and above[:, at].max() < 1e-6
        else:
            cuts = scenarios.feasibility_cuts(x)
            assert len(cuts) and np.all(heights(cuts, x) < 0)
            assert np.all(heights(cuts, points[feasible]) > -1e-7)
    return feasible


@settings(max_examples=25)
@given(problems())
def test_profits_and_cuts_agree_with_a_plain_solve_of_each_scenario(problem):
    check_against_scipy(problem, load(problem, core_point=np.full(problem.split, 2.0)), 5)


@pytest.mark.parametrize("name", OTHER_SOLVERS)
@pytest.mark.parametrize("random", [["rhs", "costs", "bounds"], ["technology", "recourse"]])
def test_other_solvers_agree_too(name, random):
    problem = random_problem(3, scenarios=2, split=2, width=2, random=random)
    feasible = check_against_scipy(problem, load(problem, installed(name)), 6)
    assert feasible.any() and not feasible.all()


def test_one_basis_serves_many_scenarios(monkeypatch):
    solves, solve = [], HighsSeries.solve
    monkeypatch.setattr(HighsSeries, "solve", lambda *a, **k: solves.append(1) or solve(*a, **k))
    problem = random_problem(5, scenarios=80, random=["rhs"], complete=True)
    check_against_scipy(problem, load(problem), 2)
    assert 2 < len(solves) < 40


def test_equal_structure_and_equal_scenarios_are_held_once():
    problem = random_problem(1, scenarios=4, random=["rhs"])
    _, _, (family,) = split_stages(problem.programs * 3, problem.split)
    assert (len(family.scenarios), len(family.row_lower)) == (12, 4)


def selling(price=3.0, demand=5.0):
    """Buy x for 1 each and sell y <= x, up to the demand."""
    gain, matrix = np.array([-1.0, price]), csr_array(np.array([[-1.0, 1.0]]))
    upper = np.array([9.0, demand])
    return Program(gain, 0.0, matrix, np.array([-INF]), np.zeros(1), np.zeros(2), upper, np.zeros(2, bool))


@pytest.mark.parametrize(("core", "slope"), [(0.0, 2.0), (9.0, -1.0)])
def test_at_a_kink_the_cut_is_the_one_that_is_lowest_at_the_core_point(core, slope):
    scenarios, x = LpScenarios([selling()], np.ones(1), 1, "highs", np.array([core])), np.array([5.0])
    scenarios.profits(x)
    assert scenarios.cuts(x, np.ones((1, 1)))[0] == pytest.approx([10 - 5 * slope, slope])


def test_a_cut_from_beyond_a_kink_is_not_taken():
    scenarios, x = LpScenarios([selling()], np.ones(1), 1, "highs", np.array([9.0])), np.array([5.0 - 1e-5])
    scenarios.profits(x)
    assert scenarios.cuts(x, np.ones((1, 1)))[0] == pytest.approx([0, 2], abs=1e-9)


def test_solutions_are_the_second_stage_values():
    programs = [selling(), selling(demand=2), selling(price=-1), selling()]
    values = LpScenarios(programs, np.ones(4), 1, "highs").solutions(np.array([4.0]))
    assert values[:, 0] == pytest.approx([4, 2, 0, 4])


def test_a_point_on_a_feasibility_cut_is_feasible_to_a_solvers_tolerance():
    scenarios = LpScenarios([replace(selling(), lower=np.array([0.0, 2.0]))], np.ones(1), 1, "highs")
    assert scenarios.profits(np.array([2 - 5e-7])) == pytest.approx([4], abs=1e-5)
    assert scenarios.profits(x := np.array([2 - 1e-4])) == [-INF]
    assert scenarios.feasibility_cuts(x) == pytest.approx(np.array([[-2, 1]]))


def test_bounds_that_cross_rule_out_every_plan():
    scenarios = LpScenarios([replace(selling(), lower=np.array([0.0, 6.0]))], np.ones(1), 1, "highs")
    assert scenarios.profits(x := np.array([8.0])) == [-INF]
    assert scenarios.feasibility_cuts(x).tolist() == [[-1, 0]]


def test_no_first_stage_column():
    scenarios = LpScenarios([selling(), selling(demand=-1)], np.ones(2), 0, "highs")
    assert scenarios.profits(np.empty(0)).tolist() == [10, -INF]
    assert scenarios.feasibility_cuts(np.empty(0)).tolist() == [[-1]]


@pytest.mark.parametrize("rows", [slice(None), slice(0)])
def test_unbounded_recourse_is_refused(rows):
    program = replace(selling(demand=INF), row_lower=np.zeros(1), row_upper=np.array([INF]))
    with pytest.raises(InputError, match="unbounded"):
        LpScenarios([program.part(rows, slice(None))], np.ones(1), 1, "highs").profits(np.ones(1))
