"""Solvers for a long series of linear programs, most of which differ little from one another."""

from collections.abc import Hashable
from typing import Any, NamedTuple, Protocol

import highspy
import numpy as np

from vpp_mpisppy.arrays import Bools, Ints
from vpp_mpisppy.solvers.highs import HighsSolver, accepted
from vpp_mpisppy.solvers.program import Answer, Outcome, Program

_DEVEX = 1


class Basis(NamedTuple):
    """The basic columns, and as many rows that are held at a bound."""

    columns: Ints
    tight_rows: Bools


class Series(Protocol):
    """Arrays that a program shares with the one before, by identity, are not loaded again."""

    def solve(self, program: Program, key: Hashable, *, with_x: bool = False) -> Answer:
        """Programs with one `key` have one matrix, and each starts from where the last of them ended."""

    def basis(self) -> Basis | None:
        """That of the last optimum, if the solver tells it."""


class HighsSeries:
    """One HiGHS instance, and a basis for each key."""

    def __init__(self) -> None:
        self._loaded: Program | None = None
        self._key: Hashable = None
        self._bases: dict[Hashable, Any] = {}

    def solve(self, program: Program, key: Hashable, *, with_x: bool = False) -> Answer:
        kept = self._load(program)
        highs = self._highs
        if key in self._bases and not (kept and key == self._key):
            accepted(highs.setBasis(self._bases[key]), "a basis")
        self._key = key
        if self._solver.run() != highspy.HighsModelStatus.kOptimal:
            return self._solver.solve()
        self._bases[key] = highs.getBasis()
        solution, objective = highs.getSolution(), highs.getObjectiveValue()
        x = np.array(solution.col_value) if with_x else None
        return Answer(Outcome.OPTIMAL, x, objective, objective, np.array(solution.row_dual))

    def basis(self) -> Basis | None:
        status, basic = self._highs.getBasicVariables()
        if status != highspy.HighsStatus.kOk:
            return None
        tight_rows = np.ones(len(basic), bool)
        tight_rows[-1 - basic[basic < 0]] = False
        return Basis(basic[basic >= 0], tight_rows)

    def _load(self, program: Program) -> bool:
        """Whether the matrix could stay."""
        loaded, self._loaded = self._loaded, program
        if loaded is None or loaded.matrix is not program.matrix:
            self._solver = HighsSolver(program)
            self._highs: Any = self._solver.highs  # its stubs lack some methods
            self._solver.set_option("presolve", "off")
            # Steepest-edge weights cost more to set up for each basis than the few pivots that follow.
            self._solver.set_option("simplex_dual_edge_weight_strategy", _DEVEX)
            self._rows, self._columns = (np.arange(size, dtype=np.int32) for size in program.matrix.shape)
            return False
        highs, rows, columns = self._highs, self._rows, self._columns
        if loaded.objective is not program.objective:
            accepted(highs.changeColsCost(len(columns), columns, program.objective), "a cost")
        if loaded.lower is not program.lower or loaded.upper is not program.upper:
            accepted(highs.changeColsBounds(len(columns), columns, program.lower, program.upper), "a bound")
        accepted(highs.changeRowsBounds(len(rows), rows, program.row_lower, program.row_upper), "a limit")
        return True
