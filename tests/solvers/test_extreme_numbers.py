"""Numbers that a solver would drop or take for infinite give the right optimum or a refusal."""

from dataclasses import replace

import numpy as np
import pytest
from random_models import Problem, as_module, optimum, random_problem
from scipy.sparse import csr_array
from solver_names import SOLVERS, installed

from vpp_mpisppy.errors import InputError, RunError
from vpp_mpisppy.lshaped.extensive import solve_extensive
from vpp_mpisppy.lshaped.solution import StopRules
from vpp_mpisppy.lshaped.strategy import solve_lshaped
from vpp_mpisppy.model import Model
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.risk import MeanCVaR
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers import open_solver
from vpp_mpisppy.solvers.checked import CheckedSolver
from vpp_mpisppy.solvers.highs import HighsSolver
from vpp_mpisppy.solvers.program import Answer, Outcome, Program

INF = np.inf


def at_most(gain, rows, limits, upper, integer=False):
    gain, limits, upper = (np.array(part, float) for part in (gain, limits, upper))
    matrix, whole = csr_array(np.array(rows, float)), np.broadcast_to(integer, len(gain)).copy()
    return Program(gain, 0.0, matrix, np.full(len(limits), -INF), limits, np.zeros(len(gain)), upper, whole)


def solution(problem, method, name="highs", beta=0.0):
    count = len(problem.programs)
    model = Model(as_module(problem), lambda _: {}, num_scens=count, solver_name=name)
    arguments = model, Sample(0, count), MeanCVaR.of(beta, 0.5), StopRules()
    return solve_extensive(*arguments) if method == "ef" else solve_lshaped(*arguments, Team.alone())


def solve(*arguments, **options):
    found = solution(*arguments, **options)
    assert found.status == "optimal"
    return found.objective


def in_other_units(problem, rows=1.0, columns=1.0):
    def convert(p):
        matrix = csr_array(np.reshape(rows, (-1, 1)) * p.matrix.toarray() * columns)
        limits = rows * p.row_lower, rows * p.row_upper, p.lower / columns, p.upper / columns
        return Program(p.objective * columns, p.constant, matrix, *limits, p.integer)

    return replace(problem, programs=list(map(convert, problem.programs)))


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize("method", ["lshaped", "ef"])
def test_a_limit_in_gigawatt_hours_on_a_variable_in_watt_hours(name, method):
    programs = [at_most([-0.01, 0.05], [[0, 1e-9], [-1, 1]], [cap, 0], [5e9, INF]) for cap in (1, 2)]
    problem = Problem(programs, np.full(2, 0.5), 1)
    assert solve(problem, method, installed(name)) == pytest.approx(55e6)


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("size", [1e-18, 1e-9, 1e16, 1e25])
def test_a_row_of_any_size_holds_whether_loaded_or_added(name, integer, size):
    p = at_most([3, 1], [[2 * size, size]], [3 * size], [9, 9], [integer, False])
    added = open_solver(installed(name), p.part(slice(0), slice(None)))
    added.add_rows(p.matrix, p.row_lower, p.row_upper)
    for answer in (open_solver(name, p).solve(), added.solve()):
        assert answer.objective == pytest.approx(4 if integer else 4.5)
        if not integer and name != "scip":
            assert size * answer.row_duals == pytest.approx([1.5])


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize("slope", [1e-9, 1e-15])
def test_a_faint_slope_on_a_vast_column_counts_in_a_cut(name, slope):
    p = at_most([0, 1], [[-slope, 1]], [2], [5 / slope, INF])
    solver = open_solver(installed(name), p.part(slice(0), slice(None)))
    solver.add_rows(p.matrix, p.row_lower, p.row_upper)
    assert solver.solve().x == pytest.approx([5 / slope, 7])


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("noise", [1e-10, 1e-12, 1e-17, 1e-300])
def test_what_rounding_leaves_of_a_zero_does_no_harm(noise, integer):
    p = at_most([3, 1, noise], [[2, 1, noise], [noise, 0, 1]], [3, 4], [9, 9, INF], [integer, False, False])
    assert open_solver("highs", p).solve().objective == pytest.approx(4 if integer else 4.5)


@pytest.mark.parametrize("method", ["lshaped", "ef"])
@pytest.mark.parametrize("size", [1e-12, 1e-9, 1e9, 1e16])
def test_random_problems_in_other_units(method, size):
    for seed in (0, 1, 17):
        problem = random_problem(seed, scenarios=3, integer=seed == 0)
        expected, (rows, columns) = (
            pytest.approx(optimum(problem, 0.4), rel=2e-6),
            problem.programs[0].matrix.shape,
        )
        assert (
            solve(in_other_units(problem, rows=size ** (np.arange(rows) % 2)), method, beta=0.4) == expected
        )
        for column in (1, 5):
            units = np.where((np.arange(columns) == column) & ~problem.programs[0].integer, size, 1.0)
            try:
                assert solve(in_other_units(problem, columns=units), method, beta=0.4) == expected
            except RunError as error:
                assert "Choose units" in str(error)


def test_a_column_in_other_units_keeps_its_entries_when_they_are_out_of_order():
    p = at_most([3, 1e-9], [[2, 1e-9]], [3], [9, 9e9], [True, False])
    unsorted = csr_array(([1e-9, 2.0], [1, 0], [0, 2]), shape=(1, 2))
    assert open_solver("highs", replace(p, matrix=unsorted)).solve().x == pytest.approx([1, 1e9])


@pytest.mark.parametrize("name", SOLVERS)
def test_a_penalty_that_drowns_the_other_costs_is_refused(name):
    p = at_most([3, 1, -1e30], [[2, 1, -1]], [3], [9, 9, INF], integer=True)
    with pytest.raises(RunError, match="overlooks some costs"):
        open_solver(installed(name), p).solve()


@pytest.mark.parametrize(("seed", "beta"), [(5, 1.0), (10, 0.0)])
def test_a_steep_penalty_is_not_earned_back_within_the_tolerance(seed, beta):
    problem = random_problem(seed, scenarios=3, complete=True)
    strict = [replace(p, upper=np.where(p.objective == -40, 0, p.upper)) for p in problem.programs]
    steep = [replace(p, objective=np.where(p.objective == -40, -1e10, p.objective)) for p in problem.programs]
    expected = optimum(replace(problem, programs=strict), beta)
    found = solution(replace(problem, programs=steep), "lshaped", beta=beta)
    assert found.objective == pytest.approx(expected, rel=1e-5)
    assert found.bound >= expected - 1e-6


def test_a_penalty_that_drowns_the_other_costs_in_the_rows_of_the_cvar_is_refused():
    problem = Problem([at_most([3, 1, -1e16], [[2, 1, -1]], [3], [9, 9, INF])], np.ones(1), 1)
    with pytest.raises(InputError, match=r"objective holds both 3 and 1e\+16"):
        solve(problem, "ef", beta=1.0)


def test_the_same_without_a_cvar():
    problem = Problem([at_most([3, 1, -1e25], [[2, 1, -1]], [3], [9, 9, INF])], np.ones(1), 1)
    with pytest.raises(RunError, match="overlooks some costs"):
        solve(problem, "ef")


def test_a_minute_first_stage_variable_is_refused_by_name():
    program = at_most([-1e9, 3], [[-1e9, 1]], [0], [5e-9, 2])
    with pytest.raises(InputError, match=r"'v\[0\]' is at most 5e-09"):
        solve(Problem([program], np.ones(1), 1), "lshaped")


def test_numbers_that_no_scaling_can_keep_are_refused():
    with pytest.raises(InputError, match=r"holds both 1 and 1e\+30"):
        open_solver("highs", at_most([1, -1], [[1, -1e30]], [0], [9, 1], integer=True))
    with pytest.raises(InputError, match=r"has to reach 1e\+21"):
        open_solver("highs", replace(at_most([-1], [[1]], [INF], [INF]), lower=np.array([1e21])))


@pytest.mark.parametrize(
    ("entry", "words"), [(1e-9, "dropped a coefficient"), (1e16, "refused a constraint")]
)
def test_what_highs_says_of_a_matrix_is_read(entry, words):
    p = at_most([1], [[entry]], [1], [9])
    with pytest.raises(RunError, match=words):
        HighsSolver(p)
    with pytest.raises(RunError, match=words):
        HighsSolver(p.part(slice(0), slice(None))).add_rows(p.matrix, p.row_lower, p.row_upper)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (Answer(Outcome.OPTIMAL, np.array([2.0, 0.0])), "breaks a constraint"),
        (Answer(Outcome.LIMIT, np.array([-1.0, 0.0])), "breaks a constraint"),
        (Answer(Outcome.OPTIMAL, np.array([np.nan, 0.0])), "breaks a constraint"),
        (Answer(Outcome.UNBOUNDED), "calls a bounded problem unbounded"),
    ],
)
def test_an_answer_that_the_program_belies_is_refused(answer, words):
    class Wrong:
        def solve(self, **_):
            return answer

    with pytest.raises(RunError, match=words):
        CheckedSolver("wrong", lambda _: Wrong(), at_most([3, 1], [[2, 1]], [3], [9, 9])).solve()
