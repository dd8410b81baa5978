"""A program as a Pyomo model that follows changes, and passes them on to a persistent solver."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from scipy.sparse import csr_array

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.solvers.program import TOLERANCE, Program


class PyomoProgram:
    """It minimises the negated objective: for a minimum, all interfaces agree on the signs of duals."""

    def __init__(self, program: Program, persistent: Any | None) -> None:
        self.program = program
        self.model = pyo.ConcreteModel()
        self.model.x = pyo.Var(range(len(program.objective)))
        self.model.levels = pyo.VarList()
        self.model.rows = pyo.ConstraintList()
        self.columns = list(self.model.x.values())
        lower, upper = integral_bounds(program)
        for column, variable in enumerate(self.columns):
            variable.domain = pyo.Integers if program.integer[column] else pyo.Reals
            variable.bounds = finite_bounds(lower[column], upper[column])
        self.model.cost = pyo.Objective(expr=self._cost())
        self._persistent = None
        self.rows = [self._new_row(row) for row in range(len(program.row_lower))]
        self._levels: dict[Any, Any] = {}
        if persistent is not None:
            persistent.set_instance(self.model)
            self._persistent = persistent

    def add_rows(self, matrix: csr_array, lower: Floats, upper: Floats) -> None:
        self.program = self.program.with_rows(matrix, lower, upper)
        self.rows += [self._new_row(row) for row in range(len(self.rows), len(self.program.row_lower))]

    def change_to(self, program: Program) -> None:
        """`program` may differ in its costs and bounds."""
        old, self.program = self.program, program
        lower, upper = integral_bounds(program)
        for column in np.flatnonzero((old.lower != program.lower) | (old.upper != program.upper)):
            self._bound(self.columns[column], lower[column], upper[column])
        for row in np.flatnonzero(
            (old.row_lower != program.row_lower) | (old.row_upper != program.row_upper)
        ):
            self._bound(self._level(int(row)), program.row_lower[row], program.row_upper[row])
        if not np.array_equal(old.objective, program.objective):
            self.model.cost.expr = self._cost()
            if self._persistent is not None:
                self._persistent.set_objective(self.model.cost)

    def values(self) -> Floats:
        """A column that no row or cost mentions may have no value, and takes the one nearest zero."""
        x = np.array([variable.value for variable in self.columns], float)
        return np.where(np.isnan(x), np.clip(0.0, *integral_bounds(self.program)), x)

    def _cost(self) -> Any:
        # Writers want a variable in the objective, even if it has no cost.
        columns = np.flatnonzero(self.program.objective) if self.program.objective.any() else np.zeros(1, int)
        return linear_sum(-self.program.objective[columns], columns, self.columns)

    def _new_row(self, row: int) -> Any | None:
        """None for a row with no entry or no bound, which not every interface takes."""
        relation = row_relation(self.program, row, self.columns)
        return None if relation is None or not _entries(self.program, row)[0].any() else self._add(relation)

    def _level(self, row: int) -> Any:
        """A variable equal to the row. In a warm solver Pyomo moves a variable's bounds, but not a row's."""
        if self.rows[row] not in self._levels:
            self._remove(self.rows[row])
            level, body = self.model.levels.add(), linear_sum(*_entries(self.program, row), self.columns)
            if self._persistent is not None:
                self._persistent.add_var(level)
            self.rows[row] = self._add(body - level == 0)
            self._levels[self.rows[row]] = level
        return self._levels[self.rows[row]]

    def _add(self, relation: Any) -> Any:
        constraint = self.model.rows.add(relation)
        if self._persistent is not None:
            self._persistent.add_constraint(constraint)
        return constraint

    def _remove(self, constraint: Any | None) -> None:
        if constraint is not None:
            if self._persistent is not None:
                self._persistent.remove_constraint(constraint)
            del self.model.rows[constraint.index()]

    def _bound(self, variable: Any, low: float, high: float) -> None:
        variable.bounds = finite_bounds(low, high)
        if self._persistent is not None:
            self._persistent.update_var(variable)


def integral_bounds(program: Program) -> tuple[Floats, Floats]:
    """GLPK gives up on an integer column with a fractional bound, in a way that reads as infeasible."""
    return (
        np.where(program.integer, np.ceil(program.lower - TOLERANCE), program.lower),
        np.where(program.integer, np.floor(program.upper + TOLERANCE), program.upper),
    )


def finite_bounds(low: float, high: float) -> tuple[float | None, float | None]:
    return None if low == -np.inf else float(low), None if high == np.inf else float(high)


def linear_sum(entries: Floats, columns: Ints, variables: list[Any]) -> Any:
    terms = zip(entries.tolist(), columns.tolist(), strict=True)
    return LinearExpression([MonomialTermExpression((entry, variables[column])) for entry, column in terms])


def row_relation(program: Program, row: int, variables: list[Any]) -> Any | None:
    """None for a row that restricts nothing."""
    entries, columns = _entries(program, row)
    low, high = program.row_lower[row], program.row_upper[row]
    if (low, high) == (-np.inf, np.inf) or (not entries.any() and low <= 0 <= high):
        return None
    body, (low, high) = linear_sum(entries, columns, variables), finite_bounds(low, high)
    return (body, low) if low == high else (low, body, high)


def _entries(program: Program, row: int) -> tuple[Floats, Ints]:
    matrix = program.matrix
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return matrix.data[span], matrix.indices[span]
