"""Any of Pyomo's solvers, on programs given as matrices."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver
from scipy.sparse import csr_array

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.errors import InputError, RunError, log
from vpp_mpisppy.solvers.dialects import dialect_of, solver_of
from vpp_mpisppy.solvers.endings import Ending, ending_of
from vpp_mpisppy.solvers.interfaces import guarded, new_interface
from vpp_mpisppy.solvers.program import Answer, Outcome, Program
from vpp_mpisppy.solvers.pyomo_program import PyomoProgram, integral_bounds
from vpp_mpisppy.solvers.scaling import SOLVER_CURE


class PyomoSolver:
    def __init__(self, name: str, program: Program, *, duals: bool | None = None) -> None:
        """`duals` says whether to ask for them; by default, where the program and the solver have them."""
        self._name, self._dialect = name, dialect_of(name)
        self._interface = new_interface(name)
        self._persistent = isinstance(self._interface, PersistentSolver)
        with guarded(name, program.matrix.shape):
            self._mirror = PyomoProgram(program, self._interface if self._persistent else None)
        self._native = self._interface._solver_model if self._persistent else None
        if self._native is not None and solver_of(name) == "cplex":
            for stream in ("log", "warning", "error"):
                getattr(self._native, f"set_{stream}_stream")(None)
        self._duals = not program.integer.any() and gives_duals(name) if duals is None else duals
        if self._duals:
            self._mirror.model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

    def add_rows(self, matrix: csr_array, lower: Floats, upper: Floats) -> None:
        with guarded(self._name, self._mirror.program.matrix.shape):
            self._mirror.add_rows(matrix, lower, upper)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        program = self._mirror.program
        changed = replace(program, lower=program.lower.copy(), upper=program.upper.copy())
        changed.lower[columns], changed.upper[columns] = lower, upper
        self._mirror.change_to(changed)

    def change_to(self, program: Program) -> None:
        """A program with the same matrix, and other costs or bounds."""
        self._mirror.change_to(program)

    def solve(self, *, seconds: float = np.inf, abs_gap: float = 0.0, rel_gap: float = 0.0) -> Answer:
        program = self._mirror.program
        if _plainly_infeasible(program):
            return Answer(Outcome.INFEASIBLE)
        with guarded(self._name, program.matrix.shape):
            ending, results = self._run(seconds, abs_gap, rel_gap)
            if ending is Ending.NO_OPTIMUM:
                return Answer(self._infeasible_or_unbounded(seconds))
            if ending is Ending.OPTIMAL:
                return self._optimum(results, abs_gap, rel_gap)
            return self._best_at_limit(ending, results)

    def _run(self, seconds: float, abs_gap: float, rel_gap: float = 0.0) -> tuple[Ending, Any]:
        keywords = {"load_solutions": False, "options": self._dialect.settings(seconds, abs_gap, rel_gap)}
        if self._persistent:
            results = self._interface.solve(save_results=False, **keywords)
        else:
            results = self._interface.solve(self._mirror.model, **keywords)
        condition = results.solver.termination_condition
        ending = ending_of(solver_of(self._name), condition, self._native)
        if ending is Ending.INTERRUPTED:  # the solver took the Ctrl-C that was meant for Python
            raise KeyboardInterrupt
        if ending is Ending.FAILED:
            raise RunError(f"The solver '{self._name}' ended with '{condition}'. {SOLVER_CURE}")
        return ending, results

    def _infeasible_or_unbounded(self, seconds: float) -> Outcome:
        program = self._mirror.program
        self._mirror.change_to(program.feasibility_problem())
        ending, _ = self._run(seconds, 0.0)
        self._mirror.change_to(program)
        if ending in (Ending.LIMIT, Ending.LIMIT_WITHOUT_POINT):
            return Outcome.LIMIT
        return Outcome.UNBOUNDED if ending is Ending.OPTIMAL else Outcome.INFEASIBLE

    def _optimum(self, results: Any, abs_gap: float, rel_gap: float) -> Answer:
        x, objective = self._point(results)
        if not self._mirror.program.integer.any():
            return Answer(Outcome.OPTIMAL, x, objective, objective, self._row_duals())
        bound = self._reported_bound(results)
        if self._dialect.interfaces or bound == np.inf:
            allowed = max(abs_gap, rel_gap * abs(objective - self._mirror.program.constant))
            bound = min(bound, objective + (allowed if self._dialect.abs_gap else 0.0))
        return Answer(Outcome.OPTIMAL, x, objective, max(bound, objective))

    def _best_at_limit(self, ending: Ending, results: Any) -> Answer:
        if not self._mirror.program.integer.any():
            return Answer(Outcome.LIMIT)
        bound = self._reported_bound(results)
        found = _is_number(results.problem.upper_bound) if self._persistent else len(results.solution) > 0
        if ending is Ending.LIMIT_WITHOUT_POINT or not found:
            return Answer(Outcome.LIMIT, bound=bound)
        x, objective = self._point(results)
        return Answer(Outcome.LIMIT, x, objective, max(bound, objective))

    def _point(self, results: Any) -> tuple[Floats, float]:
        for variable in self._mirror.columns:
            variable.set_value(None)
        if self._persistent:
            self._interface.load_vars()
        else:
            self._mirror.model.solutions.load_from(results)
        x, program = self._mirror.values(), self._mirror.program
        return x, float(program.objective @ x) + program.constant

    def _row_duals(self) -> Floats | None:
        if not self._duals:
            return None
        if self._persistent and any(row is not None for row in self._mirror.rows):
            self._interface.load_duals()
        duals = self._mirror.model.dual
        return -np.array([0.0 if row is None else duals.get(row, 0.0) for row in self._mirror.rows])

    def _reported_bound(self, results: Any) -> float:
        least_cost = results.problem.lower_bound
        if not _is_number(least_cost):
            return np.inf
        return self._mirror.program.constant - least_cost + self._dialect.bound_error * abs(least_cost)


class PyomoSeries:
    """A `Series` that loads its solver anew only when the matrix changes."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._matrix: csr_array | None = None

    def solve(self, program: Program, key: Hashable, *, with_x: bool = False) -> Answer:
        if program.matrix is not self._matrix:
            self._solver, self._matrix = PyomoSolver(self._name, program), program.matrix
        self._solver.change_to(program)
        return self._solver.solve()

    def basis(self) -> None:
        """Pyomo has no way to ask."""


def _is_number(value: Any) -> bool:
    """Solvers write infinity in many ways."""
    return isinstance(value, int | float) and abs(value) < 1e20


def _plainly_infeasible(program: Program) -> bool:
    empty = abs(program.matrix).sum(axis=1) == 0
    return bool(
        np.any(np.greater(*integral_bounds(program)))
        or np.any(program.row_lower > program.row_upper)
        or np.any(empty & ((program.row_lower > 1e-9) | (program.row_upper < -1e-9)))
    )


def _trial(*, integer: bool) -> Program:
    """Maximise 3x + y with 2x + y <= 3: the row's dual is 1.5, and the integer optimum is 4."""
    coefficients, matrix = np.array([3.0, 1.0]), csr_array(np.array([[2.0, 1.0]]))
    row_lower, row_upper = np.array([-np.inf]), np.array([3.0])
    return Program(
        coefficients, 0.0, matrix, row_lower, row_upper, np.zeros(2), np.full(2, 9.0), np.full(2, integer)
    )


@cache
def gives_duals(name: str) -> bool:
    new_interface(name)
    try:
        duals = PyomoSolver(name, _trial(integer=False), duals=True).solve().row_duals
    except RunError:
        duals = None
    if duals is not None and abs(duals[0] - 1.5) < 1e-6:
        return True
    log.info(f"'{name}' gives no duals through Pyomo, so HiGHS will solve the second stages.")
    return False


@cache
def check_solves_milps(name: str) -> None:
    if abs(PyomoSolver(name, _trial(integer=True)).solve().objective - 4.0) > 1e-4:
        raise InputError(
            f"'{name}' does not solve mixed-integer programs. Use Settings(solver_name='highs')."
        )
