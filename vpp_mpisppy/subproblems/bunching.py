"""Bunching (Wets, 1983): a basis that is optimal for one right-hand side is so wherever it is feasible."""

import numpy as np

from vpp_mpisppy.arrays import Bools, Floats
from vpp_mpisppy.solvers.program import Answer, Program
from vpp_mpisppy.solvers.series import Basis

_FEASIBLE = 1e-9


def bunch(
    program: Program, matrix: Floats, answer: Answer, basis: Basis, lower: Floats, upper: Floats
) -> tuple[Bools, Floats]:
    """Which of these row bounds the basis serves, and their optima. `matrix` is the program's, dense."""
    y, duals, tight = answer.x, answer.row_duals, basis.tight_rows
    assert y is not None and duals is not None
    levels = matrix @ y
    nearer_upper = np.abs(program.row_upper - levels) < np.abs(levels - program.row_lower)
    at_upper = np.where(duals == 0, nearer_upper, duals > 0)
    moves = (np.where(at_upper, upper, lower) - levels)[:, tight]
    finite = np.isfinite(moves).all(axis=1)
    moves[~finite] = 0.0
    columns = matrix[:, basis.columns]
    steps = np.linalg.solve(columns[tight], moves.T).T
    rows_hold = _within(levels + steps @ columns.T, lower, upper)
    bounds_hold = _within(
        y[basis.columns] + steps, program.lower[basis.columns], program.upper[basis.columns]
    )
    return finite & rows_hold & bounds_hold, answer.objective + moves @ duals[tight]


def _within(values: Floats, lower: Floats, upper: Floats) -> Bools:
    return np.all((values >= lower - _FEASIBLE) & (values <= upper + _FEASIBLE), axis=1)
