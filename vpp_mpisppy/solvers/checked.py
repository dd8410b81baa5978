"""Any solver, given numbers that it can hold, its answers checked against the program as it was given."""

import time
from collections.abc import Callable, Hashable
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.errors import InputError, RunError
from vpp_mpisppy.solvers.program import TOLERANCE, Answer, Outcome, Program, Solver
from vpp_mpisppy.solvers.scaling import (
    INFINITE,
    LEAST_REACH,
    RESCALE,
    SOLVER_CURE,
    column_units,
    faint_costs,
    finite_sizes,
    fitted,
    in_units,
    is_moderate,
    reach_of,
    unit_for,
)

_ROUNDING = 1e-9


class CheckedSolver:
    """`load` gives the solver to check. `program` follows all changes, and stays in the given units."""

    def __init__(self, name: str, load: Callable[[Program], Solver], program: Program) -> None:
        self._name, self._load = name, load
        _refuse_infinite(program.lower, program.upper)
        self.program = replace(program, lower=program.lower.astype(float), upper=program.upper.astype(float))
        self._reach = reach_of(program)
        self._open()

    def _open(self) -> None:
        self._columns = column_units(self.program, self._reach)
        program = in_units(self.program, self._columns)
        self._unit, self._moderate = unit_for(program), is_moderate(self.program.matrix)
        self._faint = self._unit * faint_costs(program.objective / self._unit) / self._columns
        program, self._rows = fitted(program.in_unit(self._unit), self._reach / self._columns)
        self._solver, self._has_added_rows = self._load(program), False

    def add_rows(self, matrix: csr_array, lower: Floats, upper: Floats) -> None:
        self.program = self.program.with_rows(matrix, lower, upper)
        self._moderate = self._moderate and is_moderate(matrix)
        if not self._moderate and np.any(column_units(self.program, self._reach) != self._columns):
            self._open()
            return
        rows = in_units(replace(self.program, matrix=matrix, row_lower=lower, row_upper=upper), self._columns)
        rows, scales = fitted(rows, self._reach / self._columns)
        self._solver.add_rows(rows.matrix, rows.row_lower, rows.row_upper)
        self._rows, self._has_added_rows = np.append(self._rows, scales), True

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        _refuse_infinite(lower, upper)
        self._solver.set_bounds(columns, lower / self._columns[columns], upper / self._columns[columns])
        self.program.lower[columns], self.program.upper[columns] = lower, upper
        freed = np.isinf(upper - lower)
        self._reach[columns] = np.maximum(
            self._reach[columns], np.where(freed, LEAST_REACH, finite_sizes(lower, upper))
        )

    def solve(self, *, seconds: float = np.inf, abs_gap: float = 0.0, rel_gap: float = 0.0) -> Answer:
        deadline = time.perf_counter() + seconds
        try:
            return self._solve(seconds, abs_gap, rel_gap)
        except RunError:
            if not self._has_added_rows:
                raise
        return self._solve_afresh(deadline - time.perf_counter(), abs_gap, rel_gap)

    def _solve_afresh(self, seconds: float, abs_gap: float, rel_gap: float) -> Answer:
        """Added rows can make a solver break down where a fresh one does not, or call for another unit."""
        self._open()
        return self._solve(seconds, abs_gap, rel_gap)

    def _solve(self, seconds: float, abs_gap: float, rel_gap: float) -> Answer:
        answer = self._solver.solve(seconds=seconds, abs_gap=abs_gap / self._unit, rel_gap=rel_gap)
        x, duals, reduced = answer.x, answer.row_duals, answer.reduced_costs
        if x is not None and np.any(self._columns != 1):
            x = np.clip(x * self._columns, self.program.lower, self.program.upper)
        duals = None if duals is None else duals * self._rows
        reduced = None if reduced is None else reduced / self._columns
        answer = Answer(answer.outcome, x, answer.objective, answer.bound, duals, reduced).times(self._unit)
        if fault := self._fault(answer):
            raise RunError(f"The solver '{self._name}' {fault}. {SOLVER_CURE}")
        return answer

    def _fault(self, answer: Answer) -> str | None:
        program, x = self.program, answer.x
        if answer.outcome is Outcome.UNBOUNDED:
            free = np.isinf(
                np.where(program.objective > 0, program.upper, program.lower)[program.objective != 0]
            )
            return None if free.any() else "calls a bounded problem unbounded"
        if x is None:
            return None
        if not program.nearly_allows(x):
            return "returned a point that breaks a constraint"
        if self._moderate and not self._faint.any():
            return None
        sizes = np.where(np.abs(x) > _ROUNDING * self._columns, np.abs(x), 0.0)  # a penalty magnifies noise
        enough = TOLERANCE * float(np.abs(program.objective) @ sizes) + _ROUNDING
        if self._overlooked(x, answer.row_duals) > enough:
            return "overlooks some costs or coefficients, as they are too small beside the others"
        return None

    def _overlooked(self, x: Floats, duals: Floats | None) -> float:
        """What more the program could earn: the duality gap, or without duals, the worth of faint costs."""
        program = self.program
        far = max(np.abs(x).max(initial=1.0), finite_sizes(program.lower, program.upper).max(initial=0.0))
        if duals is None:
            # Which way such a column should move, the rows decide.
            return float(np.abs(self._faint) @ np.minimum(program.upper - program.lower, far))
        magnitudes = abs(program.matrix)
        reduced = program.objective - duals @ program.matrix
        reduced[np.abs(reduced) <= _ROUNDING * (np.abs(program.objective) + np.abs(duals) @ magnitudes)] = 0.0
        rows_far = magnitudes @ np.minimum(program.upper - program.lower, far)
        return _worth(reduced, x, program.lower, program.upper, far) + _worth(
            duals, program.matrix @ x, program.row_lower, program.row_upper, rows_far
        )


class ColdSeries:
    """A `Series` for programs whose numbers call for scaling and checks. Each is loaded afresh."""

    def __init__(self, load: Callable[[Program], Solver]) -> None:
        self._load = load

    def solve(self, program: Program, key: Hashable, *, with_x: bool = False) -> Answer:
        return self._load(program).solve()

    def basis(self) -> None:
        """One that serves another program to an absolute tolerance would prove nothing."""


def _worth(rates: Floats, levels: Floats, lower: Floats, upper: Floats, far: Floats | float) -> float:
    room = np.where(rates > 0, upper - levels, levels - lower)
    return float(np.abs(rates) @ np.clip(room, 0.0, far))


def _refuse_infinite(lower: Floats, upper: Floats) -> None:
    if (size := finite_sizes(lower, upper).max(initial=0.0)) >= INFINITE:
        raise InputError(f"A variable has to reach {size:.3g}, which solvers take for infinite. {RESCALE}.")
