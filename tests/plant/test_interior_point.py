"""The compiled interior-point method, on linear programs of any shape, against scipy's solver."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from vpp_mpisppy.solvers.program import Program
from vpp_mpisppy.subproblems.coupled import CoupledDispatch

SPLIT, COUNT = 3, 11


def random_program(seed, rows=14, columns=13):
    """Every kind of row and column. It is feasible at the point that comes with it."""
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-3, 4, (rows, columns)) * (rng.random((rows, columns)) < 0.25)
    matrix[0], matrix[1, SPLIT:], matrix[2, SPLIT:] = np.append([1, 0, 1], -2 * matrix[3, SPLIT:]), 0, 0
    matrix[2, -1] = 2
    matrix = np.vstack([matrix, np.eye(columns)[SPLIT:] + np.eye(columns)[SPLIT - 1 : -1]])
    point = rng.uniform(-5, 5, columns)
    levels, room = matrix @ point, rng.choice([0, 2, 4, np.inf], (2, len(matrix)))
    room[:, rows:] = 9  # these rows keep it bounded
    width = rng.choice([0, 1, 3, np.inf], (2, columns))
    width[:, :SPLIT] = 1
    bounds = levels - room[0], levels + room[1], point - width[0], point + width[1]
    program = Program(rng.normal(0, 5, columns), 7.0, csr_array(matrix), *bounds, np.zeros(columns, bool))
    varying, sold = np.array([SPLIT + 1, SPLIT + 4]), csr_array(rng.integers(-1, 2, (2, columns)) * 1.0)
    below, above = rng.choice([0, 0.5, 2], (2, 2, COUNT))
    inputs = rng.normal(0, 5, (2, COUNT)), point[varying, None] - below, point[varying, None] + above
    return (program, SPLIT, varying, sold, np.array([1.0, -2.0])), inputs, point[:SPLIT]


def optima(problem, inputs, x):
    (program, _, varying, sold, anyway), found = problem, []
    for prices, least, most in zip(*(part.T for part in inputs), strict=True):
        lower, upper = np.append(x, program.lower[SPLIT:]), np.append(x, program.upper[SPLIT:])
        lower[varying], upper[varying] = least, most
        rows = LinearConstraint(program.matrix, program.row_lower, program.row_upper)
        result = milp(-program.objective - prices @ sold, constraints=rows, bounds=Bounds(lower, upper))
        found.append(program.constant + prices @ anyway - result.fun if result.success else -np.inf)
    return np.array(found)


def test_what_it_proves_is_the_optimum_and_its_cuts_hold_elsewhere():
    feasible = proved = 0
    for seed in range(25):
        problem, inputs, x = random_program(seed)
        inputs = [part[:, :3] for part in inputs]
        points = x + np.vstack([np.zeros(SPLIT), np.random.default_rng(seed).uniform(-1, 1, (2, SPLIT))])
        dispatch, expected = CoupledDispatch(*problem), np.array([optima(problem, inputs, p) for p in points])
        for at, point in enumerate(points):
            found = dispatch.at(point, *inputs)
            solved = ~np.isnan(found.profits)
            feasible, proved = feasible + np.isfinite(expected[at]).sum(), proved + solved.sum()
            assert found.profits[solved] == pytest.approx(expected[at, solved], rel=1e-8, abs=1e-7), seed
            for core in (None, x):
                cuts = found.cuts(np.eye(3)[solved], core)
                heights = cuts[:, 0] + points @ cuts[:, 1:].T
                assert heights[at] == pytest.approx(expected[at, solved], rel=1e-8, abs=1e-7), seed
                assert (heights >= expected[:, solved] - 1e-6).all(), seed
    assert proved >= 0.9 * feasible > 80


def test_a_scenario_gets_the_same_bits_in_any_company():
    problem, inputs, x = random_program(3)
    dispatch = CoupledDispatch(*problem)
    inputs[1][0, 4] = inputs[2][0, 4] + 1  # an infeasible neighbour
    together = dispatch.at(x, *inputs)
    assert np.flatnonzero(np.isnan(together.profits)).tolist() == [4]
    for chosen in ([0], [10], [9, 4, 2], list(range(COUNT))[::-1]):
        apart = dispatch.at(x, *(part[:, chosen] for part in inputs))
        np.testing.assert_array_equal(apart.profits, together.profits[chosen])
        np.testing.assert_array_equal(apart.duals, together.duals[:, chosen])


def test_it_claims_nothing_outside_the_first_stages_bounds_or_where_the_profit_is_unbounded():
    (program, *rest), inputs, x = random_program(3)
    narrow = replace(program, upper=np.append(x - 0.1, program.upper[SPLIT:]))
    assert np.isnan(CoupledDispatch(narrow, *rest).at(x, *inputs).profits).all()
    endless = np.full(len(program.row_lower), np.inf)
    upper = np.append(program.upper[:-1], np.inf)
    loose = replace(program, objective=np.full(13, 99.0), row_lower=-endless, row_upper=endless, upper=upper)
    assert np.isnan(CoupledDispatch(loose, *rest).at(x, *inputs).profits).all()


def test_integer_columns_and_extreme_costs_are_left_to_the_solver():
    (program, *rest), _, _ = random_program(0, rows=60)
    assert CoupledDispatch.of(program, *rest)
    assert CoupledDispatch.of(replace(program, integer=~program.integer), *rest) is None
    assert CoupledDispatch.of(replace(program, objective=1e8 * program.objective), *rest) is None
