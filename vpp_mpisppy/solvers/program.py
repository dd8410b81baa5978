"""A linear or mixed-integer program as matrices, and what is asked of a solver for it."""

from dataclasses import dataclass, replace
from enum import Enum
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from vpp_mpisppy.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Program:
    """Maximise `gain @ x + constant` with `row_lower <= matrix @ x <= row_upper`, `lower <= x <= upper`."""

    gain: Floats
    constant: float
    matrix: csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools

    def part(self, rows: Ints | Bools | slice, columns: Ints | Bools | slice) -> "Program":
        return Program(
            self.gain[columns],
            self.constant,
            self.matrix[rows][:, columns],
            self.row_lower[rows],
            self.row_upper[rows],
            self.lower[columns],
            self.upper[columns],
            self.integer[columns],
        )

    def aimless(self) -> "Program":
        """The same, with every feasible point optimal."""
        return replace(self, gain=np.zeros_like(self.gain))

    def allows(self, x: Floats) -> bool:
        """Whether the point is feasible, to a solver's tolerance."""
        levels, sizes = self.matrix @ x, np.maximum(np.abs(x), 1.0)
        slack = 1e-6 * (1.0 + abs(self.matrix) @ sizes)
        return bool(
            np.all((levels >= self.row_lower - slack) & (levels <= self.row_upper + slack))
            and np.all((x >= self.lower - 1e-6 * sizes) & (x <= self.upper + 1e-6 * sizes))
            and np.all(np.abs(x - x.round())[self.integer] <= 1e-5)
        )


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
    reduced_gains: Floats | None = None


class Solver(Protocol):
    """Holds one program, and keeps what it can between solves."""

    def add_rows(self, matrix: csr_array, lower: Floats, upper: Floats) -> None: ...

    def delete_rows(self, rows: Ints) -> None: ...

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...

    def solve(self, *, seconds: float = np.inf, abs_gap: float = 0.0, rel_gap: float = 0.0) -> Answer:
        """The gaps concern only programs with integer columns."""
