"""Every solver keeps the same contract. SciPy and duality are the independent checks."""

from dataclasses import replace
from functools import cache

import highspy
import numpy as np
import pytest
from pyomo.opt import TerminationCondition
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver
from random_models import hard_knapsack
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array, eye_array, vstack
from solver_names import SOLVERS, installed

from vpp_mpisppy.errors import InputError, RunError
from vpp_mpisppy.solvers import check_available, open_series, open_solver
from vpp_mpisppy.solvers.endings import Ending, ending_of
from vpp_mpisppy.solvers.interfaces import new_interface
from vpp_mpisppy.solvers.program import Outcome, Program

INF = np.inf


@pytest.fixture(params=SOLVERS)
def name(request):
    return installed(request.param)


def program(gain, rows, row_lower, row_upper, lower, upper, integer=False):
    matrix = csr_array(np.array(rows, float).reshape(len(row_lower), len(gain)))
    gain, *sides = (np.array(part, float) for part in (gain, row_lower, row_upper, lower, upper))
    return Program(gain, 7.0, matrix, *sides, np.broadcast_to(integer, len(gain)).copy())


def random_program(seed, integer=False):
    """Rows of every kind: at most, at least, equal, ranged, free and empty."""
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(6, 7)) * [[1], [1], [1], [1], [1], [0]]
    level = rows @ rng.integers(0, 4, 7)
    below, above = np.array([INF, 1, 0, 1, INF, 1]), np.array([1, INF, 0, 1, INF, 1])
    whole = (np.arange(7) < 3) & integer
    return program(1e3 * rng.normal(size=7), rows, level - below, level + above, [-2] * 7, [6] * 7, whole)


def optimum(p):
    rows, bounds = LinearConstraint(p.matrix, p.row_lower, p.row_upper), Bounds(p.lower, p.upper)
    options = {"mip_rel_gap": 0}
    return (
        p.constant
        - milp(-p.objective, constraints=rows, bounds=bounds, integrality=p.integer, options=options).fun
    )


def dual_objective(p, duals):
    duals = np.where(np.abs(duals) > 1e-9, duals, 0.0)
    reduced = p.objective - duals @ p.matrix
    row_sides = np.select([duals > 0, duals < 0], [p.row_upper, p.row_lower])
    return p.constant + duals @ row_sides + reduced @ np.where(reduced > 0, p.upper, p.lower)


def test_duals_prove_the_optimum_to_full_precision(name, capfd):
    for p in map(random_program, range(3)):
        answer = open_series(name).solve(replace(p, constant=0.0), None, with_x=True)
        assert p.constant + answer.objective == pytest.approx(optimum(p), rel=1e-11)
        assert dual_objective(p, answer.row_duals) == pytest.approx(optimum(p), rel=1e-11)
        assert p.matrix[[2]] @ answer.x == pytest.approx(p.row_lower[2], abs=1e-11)
    assert capfd.readouterr() == ("", "")


def test_a_series_follows_gains_bounds_and_matrices(name):
    first, series = replace(random_program(0), constant=0.0), open_series(name)
    wider = replace(first, row_lower=first.row_lower - 0.5, row_upper=first.row_upper + 0.25)
    other = replace(random_program(1), constant=0.0)
    changes = [
        first,
        wider,
        replace(wider, objective=-first.objective),
        replace(first, upper=first.upper + 1),
        other,
        first,
    ]
    for p in changes:
        answer = series.solve(p, id(p.matrix))
        assert answer.objective == pytest.approx(optimum(p), rel=1e-9)
        assert dual_objective(p, answer.row_duals) == pytest.approx(optimum(p), rel=1e-9)


@pytest.mark.parametrize("integer", [False, True])
def test_rows_and_bounds_change_between_solves(name, integer):
    p = random_program(4, integer)
    solver = open_solver(name, p)
    first = solver.solve()
    assert (first.objective, first.bound) == pytest.approx((optimum(p), optimum(p)), rel=1e-9)

    row, limit = csr_array(p.objective[None] / 1e3), (first.objective - p.constant) / 1e3 - 0.3
    solver.add_rows(row, np.array([-INF]), np.array([limit]))
    solver.set_bounds(np.array([0, 5]), np.array([0.0, -1.0]), np.array([4.0, 7.0]))
    p.lower[[0, 5]], p.upper[[0, 5]] = [0, -1], [4, 7]
    cut = replace(
        p,
        matrix=vstack([p.matrix, row]),
        row_lower=np.append(p.row_lower, -INF),
        row_upper=np.append(p.row_upper, limit),
    )
    assert solver.solve().objective == pytest.approx(optimum(cut), rel=1e-7)


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize(
    ("parts", "outcome"),
    [
        (([1, 1], [1, -1], [-INF], [1], [0, 0], [INF, INF]), Outcome.UNBOUNDED),
        (([1, 1], [1, 1], [5], [INF], [0, 0], [2, 2]), Outcome.INFEASIBLE),
        (([1, 0, 0], [0, 1, 1, 0, 1, 1], [3, -INF], [INF, 2], [0] * 3, [INF] * 3), Outcome.INFEASIBLE),
        (([1, 1], [0, 0], [1], [2], [0, 0], [2, 2]), Outcome.INFEASIBLE),
        (([1, 1], [], [], [], [0, 0], [2, INF]), Outcome.UNBOUNDED),
    ],
)
def test_infeasible_and_unbounded_are_told_apart(name, parts, outcome, integer, capfd):
    assert open_solver(name, program(*parts, integer)).solve().outcome is outcome
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("gain", [0, 1])
def test_no_rows_and_an_unused_column(name, gain, integer):
    answer = open_solver(name, program([gain, 0], [], [], [], [0, 3], [2, 5], integer)).solve()
    assert answer.objective == pytest.approx(7 + 2 * gain)
    assert 3 <= answer.x[1] <= 5


@cache
def a_knapsack_value():
    p = hard_knapsack()
    rows = LinearConstraint(p.matrix, ub=p.row_upper)
    known = milp(
        -p.objective, constraints=rows, bounds=Bounds(0, 1), integrality=1, options={"mip_rel_gap": 0.03}
    )
    return p.constant - known.fun


def check_knapsack(answer):
    p = hard_knapsack()
    assert answer.bound > max(answer.objective, a_knapsack_value())
    assert np.all(p.matrix @ answer.x <= p.row_upper + 1e-4)
    assert answer.x == pytest.approx(answer.x.round(), abs=1e-5)
    assert answer.objective == pytest.approx(p.constant + p.objective @ answer.x)


def test_a_time_limit_leaves_a_bound_and_in_the_end_a_point(name):
    for seconds in (0.0, 0.1, 0.4, 2.0, 10.0, 60.0):
        answer = open_solver(name, hard_knapsack()).solve(seconds=seconds)
        assert answer.outcome is Outcome.LIMIT
        assert answer.bound > a_knapsack_value()
        if answer.x is not None:
            break
    check_knapsack(answer)


@pytest.mark.parametrize("name", [name for name in SOLVERS if name != "glpk"])  # Pyomo gets no bound from it
@pytest.mark.parametrize(
    ("gap", "widest"), [({"abs_gap": 2e3}, 2e3), ({"rel_gap": 0.07}, 2.5e3)], ids=["abs", "rel"]
)
def test_a_gap_ends_a_solve_that_would_otherwise_run_out_of_time(name, gap, widest):
    answer = open_solver(installed(name), hard_knapsack()).solve(seconds=120, **gap)
    assert answer.outcome is Outcome.OPTIMAL
    assert answer.bound - answer.objective <= widest
    check_knapsack(answer)


@pytest.mark.parametrize("name", ["cplex", "gurobi", "xpress"])
def test_a_plain_name_gets_the_persistent_interface(name, monkeypatch):
    monkeypatch.setenv("PATH", "")  # CPLEX's executable would come first
    assert isinstance(new_interface(installed(name)), PersistentSolver)


@pytest.mark.parametrize("condition", list(TerminationCondition), ids=str)
def test_no_other_ending_passes_for_a_result(condition):
    results = {"optimal", "globallyOptimal", "locallyOptimal", "maxTimeLimit", "feasible"}
    proofs = {"infeasible", "unbounded", "infeasibleOrUnbounded", "intermediateNonInteger"}
    assert (ending_of("gurobi", condition, None) is Ending.FAILED) == (str(condition) not in results | proofs)


def test_others_may_run_highs_on_two_threads_before_between_and_after_our_solves():
    def theirs():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 2)
        highs.addVariable()
        assert highs.run() == highspy.HighsStatus.kOk

    first, series = replace(random_program(0), constant=0.0), open_series("highs")
    programs = [first, replace(first, objective=-first.objective)]
    optima = [optimum(p) for p in programs]
    highspy.Highs.resetGlobalScheduler(True)
    for p, expected in zip(programs, optima, strict=True):
        theirs()
        assert series.solve(p, None).objective == pytest.approx(expected)
        theirs()
        assert open_solver("highs", p).solve().objective == pytest.approx(expected)
    theirs()
    highspy.Highs.resetGlobalScheduler(True)


@pytest.mark.parametrize(
    "alias", ["cplex_direct", "cplex_persistent", "appsi_cplex", "appsi_cbc", "appsi_highs"]
)
def test_other_names_for_a_solver(alias):
    p = random_program(2, integer=True)
    assert open_solver(installed(alias), p).solve().objective == pytest.approx(optimum(p))


def test_a_misspelt_solver_is_refused_with_the_nearest_name(capfd):
    with pytest.raises(InputError, match=r"no solver 'cplx'\. Did you mean 'cplex'\?$"):
        check_available("cplx")
    assert capfd.readouterr() == ("", "")


def test_a_solver_that_is_not_installed_is_refused_in_one_line(capfd):
    try:
        check_available("mosek")
    except InputError as error:
        assert str(error) == (
            "The solver 'mosek' is not installed. "
            "Install it with 'pip install mosek', or use Settings(solver_name='highs')."
        )
        assert capfd.readouterr() == ("", "")
    else:
        pytest.skip("MOSEK is installed")


@pytest.mark.parametrize(("name", "size"), [("cplex", 1001), ("gurobi", 2001), ("xpress", 2501)])
def test_a_problem_over_the_licence_is_refused_in_one_line(name, size, capfd):
    ones = np.ones(size)
    big = Program(ones, 0.0, csr_array(eye_array(size)), 0 * ones, ones, 0 * ones, ones, ones < 0)
    installed(name)
    try:
        answer = open_solver(name, big).solve()
    except InputError as error:
        assert f"{size:,} rows" in str(error) and "licence" in str(error) and "\n" not in str(error)
        assert capfd.readouterr() == ("", "")
    else:
        assert answer.objective == size  # a full licence


def test_an_integer_column_may_have_fractional_bounds(name):
    p = program([1, -1], [1, 1], [-INF], [99], [0, 0.5], [7.5, 9], integer=True)
    assert open_solver(name, p).solve().x.tolist() == [7, 1]


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_gains_of_any_size_give_the_same_optimum_and_duals(name, unit):
    for p in (random_program(0), random_program(0, integer=True)):
        answer = open_solver(
            name, replace(p, objective=unit * p.objective, constant=unit * p.constant)
        ).solve()
        assert (answer.objective / unit, answer.bound / unit) == pytest.approx([optimum(p)] * 2, rel=2e-5)
        if not p.integer.any() and name != "scip":
            assert dual_objective(p, answer.row_duals / unit) == pytest.approx(optimum(p), rel=1e-9)


def test_a_whole_number_earns_a_big_m_row_no_tolerance():
    p = program([0, 0], [[1, -1e8], [1, 1e8]], [-INF] * 2, [0, 1e8], [0, 0], [INF, 1], [False, True])
    assert [p.allows(np.array(x)) for x in ([5.0, 0.0], [5.0, 1.0], [1e-7, 0.0])] == [False, False, True]
    assert p.violated(np.array([5.0, 0.0])).tolist() == [[0, -1, 1e8]]


@pytest.mark.parametrize("integer", [False, True])
def test_a_row_that_is_barely_tighter_than_a_bound_holds(name, integer):
    p = program([1, 1], [1, 0], [-INF], [0.0196], [0, 0], [0.02, 3], [False, integer])
    assert open_solver(name, p).solve().x == pytest.approx([0.0196, 3])


def test_a_solver_that_breaks_down_after_added_rows_is_loaded_afresh(monkeypatch):
    def break_down(**_):
        raise RunError("HiGHS ended with 'Solve error'.")

    one, none = np.ones(1), np.empty(0)
    solver = open_solver("highs", Program(one, 0.0, csr_array((0, 1)), none, none, 0 * one, 5 * one, one < 0))
    solver.add_rows(csr_array([[1.0]]), 0 * one, 3 * one)
    monkeypatch.setattr(solver._solver, "solve", break_down)
    assert solver.solve().objective == 3
    monkeypatch.setattr(solver._solver, "solve", break_down)
    with pytest.raises(RunError):
        solver.solve()
