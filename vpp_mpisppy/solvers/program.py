"""A linear or mixed-integer program as matrices, and what is asked of a solver for it."""

from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from vpp_mpisppy.arrays import Bools, Floats, Ints

# A solver's point is right to about this share of its size, and no better.
TOLERANCE = 1e-6
_ROUNDING = 1e-12
_MOST_DOUBT = 1e-3
# Solvers' tolerances are absolute, and suit costs between these powers of two.
_SMALLEST_COST, _LARGEST_COST = -10, 20
_WIDEST_SPAN = 36
# A row whose entries all lie below this is in too small a unit for an absolute tolerance.
SMALL_ROW = 2.0**-13


def largest_entries(matrix: csr_array) -> Floats:
    """In size, of each row."""
    largest, filled = np.zeros(matrix.shape[0]), np.diff(matrix.indptr) > 0
    largest[filled] = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1][filled])
    return largest


def row_units(matrix: csr_array) -> Floats:
    """What counts as 1 in each row."""
    largest = largest_entries(matrix)
    return np.where((largest > 0) & (largest < SMALL_ROW), largest, 1.0)


def slack_at(
    x: Floats, integer: Bools, magnitudes: csr_array, units: Floats | float = 1.0
) -> tuple[Floats, Floats]:
    """By how much `x` may miss rows with entries of these magnitudes, and its own bounds.

    An integer column at an integral value counts as exact. Any slack for it would let a big-M row through.
    """
    doubt = np.where(integer & (x == x.round()), _ROUNDING, TOLERANCE) * np.maximum(np.abs(x), 1.0)
    return TOLERANCE * units + _row_doubt(magnitudes, x, doubt), TOLERANCE + doubt


def _row_doubt(magnitudes: csr_array, x: Floats, doubt: Floats) -> Floats:
    """A column near zero counts as 1, but a vast coefficient on it must not excuse any miss of the row."""
    return np.minimum(magnitudes @ doubt, _MOST_DOUBT + magnitudes @ (doubt * np.minimum(np.abs(x), 1.0)))


def unit_of(coefficients: Floats) -> float:
    """The power of two to divide these costs by before a solver sees them. For most it is 1."""
    sizes = np.abs(coefficients[coefficients != 0])
    if not len(sizes):
        return 1.0
    least, most = np.log2([sizes.min(), sizes.max()])
    if least >= _SMALLEST_COST and most <= _LARGEST_COST:
        return 1.0
    least = max(least, most - _WIDEST_SPAN)
    return 2.0 ** round((least + most - _SMALLEST_COST - _LARGEST_COST) / 2)


@dataclass(frozen=True)
class Program:
    """Maximise `objective @ x + constant`: `row_lower <= matrix @ x <= row_upper`, `lower <= x <= upper`."""

    objective: Floats
    constant: float
    matrix: csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools

    def part(self, rows: Ints | Bools | slice, columns: Ints | Bools | slice) -> "Program":
        return Program(
            self.objective[columns],
            self.constant,
            self.matrix[rows][:, columns],
            self.row_lower[rows],
            self.row_upper[rows],
            self.lower[columns],
            self.upper[columns],
            self.integer[columns],
        )

    def with_rows(self, matrix: csr_array, lower: Floats, upper: Floats) -> "Program":
        old = self.matrix
        entries, columns = np.append(old.data, matrix.data), np.append(old.indices, matrix.indices)
        starts = np.append(old.indptr, old.nnz + matrix.indptr[1:])
        return replace(
            self,
            matrix=csr_array((entries, columns, starts), shape=(len(starts) - 1, old.shape[1])),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
        )

    def feasibility_problem(self) -> "Program":
        """The same, with every feasible point optimal."""
        return replace(self, objective=np.zeros_like(self.objective))

    def relaxed(self) -> "Program":
        return replace(self, integer=np.zeros_like(self.integer))

    def fixing(self, x: Floats) -> "Program":
        """With its first columns fixed at these values."""
        return replace(
            self, lower=np.append(x, self.lower[len(x) :]), upper=np.append(x, self.upper[len(x) :])
        )

    def in_unit(self, unit: float) -> "Program":
        return (
            self
            if unit == 1
            else replace(self, objective=self.objective / unit, constant=self.constant / unit)
        )

    def rounded(self, x: Floats) -> Floats:
        return np.where(self.integer, x.round(), x) + 0.0

    def unearned(self, x: Floats) -> float:
        """What the point costs by lying outside its bounds."""
        return max(float(self.objective @ (x - np.clip(x, self.lower, self.upper))), 0.0)

    def allows(self, x: Floats) -> bool:
        """Whether the point is feasible, to a solver's tolerance."""
        return bool(np.all(np.abs(x - self.rounded(x)) <= 10 * TOLERANCE)) and not np.any(self._missed(x))

    def nearly_allows(self, x: Floats) -> bool:
        """Whether the point keeps the rows and bounds, to the tolerance of the loosest solver."""
        doubt, levels = 10 * TOLERANCE * np.maximum(np.abs(x), 1.0), self.matrix @ x
        if not np.all(np.maximum(self.lower - x, x - self.upper) <= doubt):
            return False
        misses = np.maximum(self.row_lower - levels, levels - self.row_upper)
        return bool(np.all(misses <= 10 * TOLERANCE * self._units + self._magnitudes @ doubt))

    def violated(self, x: Floats) -> Floats:
        """The rows and bounds that the point breaks, as cuts `[constant, *slopes]`, negative at it."""
        under, over = map(np.flatnonzero, self._missed(x))
        lower, upper = self._limits
        cuts = [[-lower[row], *self._slopes(row)] for row in under]
        cuts += [[upper[row], *-self._slopes(row)] for row in over]
        return np.array(cuts).reshape(-1, len(x) + 1)

    def _missed(self, x: Floats) -> tuple[Bools, Bools]:
        """Of the rows and then the columns: which lie under their limits, and which over."""
        levels, (lower, upper) = np.concatenate([self.matrix @ x, x]), self._limits
        slack = np.concatenate(slack_at(x, self.integer, self._magnitudes, self._units))
        return ~(levels >= lower - slack), levels > upper + slack

    @property
    def _limits(self) -> tuple[Floats, Floats]:
        return np.concatenate([self.row_lower, self.lower]), np.concatenate([self.row_upper, self.upper])

    @cached_property
    def _magnitudes(self) -> csr_array:
        return abs(self.matrix)

    @cached_property
    def _units(self) -> Floats:
        return row_units(self.matrix)

    def _slopes(self, row: np.integer) -> Floats:
        rows, columns = self.matrix.shape
        return self.matrix[[row]].toarray()[0] if row < rows else np.eye(1, columns, int(row) - rows)[0]


class Outcome(Enum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    LIMIT = "limit"


@dataclass(frozen=True)
class Answer:
    """`x` is None where no feasible point was found. The optimum lies at or below `bound`."""

    outcome: Outcome
    x: Floats | None = None
    objective: float = -np.inf
    bound: float = np.inf
    # For a linear program: the objective's rate of change with each row's bound, and each column's.
    row_duals: Floats | None = None
    reduced_costs: Floats | None = None

    def times(self, unit: float) -> "Answer":
        """From the answer for `program.in_unit(unit)`, that for the program."""
        if unit == 1:
            return self
        duals = (None if part is None else unit * part for part in (self.row_duals, self.reduced_costs))
        return Answer(self.outcome, self.x, unit * self.objective, unit * self.bound, *duals)


class Solver(Protocol):
    """Holds one program, and keeps what it can between solves."""

    def add_rows(self, matrix: csr_array, lower: Floats, upper: Floats) -> None: ...

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...

    def solve(self, *, seconds: float = np.inf, abs_gap: float = 0.0, rel_gap: float = 0.0) -> Answer:
        """The gaps concern only programs with integer columns."""
