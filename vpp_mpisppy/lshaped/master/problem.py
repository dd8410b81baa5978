"""The master problem: the first stage, and estimates of the terms of the risk measure."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.lshaped.distributed import DistributedSubproblems
from vpp_mpisppy.risk import RiskMeasure
from vpp_mpisppy.solvers import open_solver
from vpp_mpisppy.solvers.program import TOLERANCE, Program
from vpp_mpisppy.solvers.scaling import finite_sizes

# Slopes this far below a cut's largest are what rounding leaves of terms that cancel,
# unless their columns can be vast.
_NOISE = 1e-13
_STEEP = 1e5


class Master(ABC):
    """Its columns are the first stage's, the estimates (given by name, with their weights), and any recourse.

    The first stage's own profit is left out of the estimates, which keeps the cuts sparse. An estimate is
    held at zero until its first cut. The LP relaxation stays loaded in the solver throughout.
    """

    excludes_plans = False  # whether it has integer cuts

    def __init__(
        self, first_stage: Program, risk: RiskMeasure, estimates: Mapping[Any, float], solver_name: str
    ) -> None:
        self.first_stage, self.risk, self.solver_name = first_stage, risk, solver_name
        self.columns, count = len(first_stage.objective), len(estimates)
        self._places = {name: place for place, name in enumerate(estimates)}
        self._highest, self._has_cut = np.full(count, np.inf), np.zeros(count, bool)
        self._weighted = np.array(list(estimates.values())) != 0
        own = sum(risk.terms().values()) * first_stage.objective
        relaxed = Program(
            np.concatenate([own, list(estimates.values())]),
            0.0,
            widened(first_stage.matrix, self.columns + count),
            first_stage.row_lower,
            first_stage.row_upper,
            np.pad(first_stage.lower, (0, count)),
            np.pad(first_stage.upper, (0, count)),
            np.zeros(self.columns + count, bool),
        )
        self.relaxation = open_solver(solver_name, relaxed)
        self._bound_sizes = finite_sizes(first_stage.lower, first_stage.upper)
        self.entries = first_stage.matrix.nnz  # of its matrix
        self.cut_rows: list[int] = []  # the rows that are optimality or feasibility cuts
        self.visited: set[bytes] = set()  # the keys of the points that have their cuts

    @property
    def estimates_all(self) -> bool:
        """Whether its optimum is a bound."""
        return bool(self._has_cut[self._weighted].all())

    def is_new(self, x: Floats) -> bool:
        """Whether this point, less any estimates, has yet to get its cuts."""
        return key_of(x[: self.columns]) not in self.visited

    @abstractmethod
    def add_optimality_cuts(self, x: Floats, profits: Floats, subproblems: DistributedSubproblems) -> None:
        """Add the cuts that make the master exact at `x`, where the scenarios have these profits."""

    def add_feasibility_cuts(self, x: Floats, profits: Floats, subproblems: DistributedSubproblems) -> None:
        """The same for a point at which some scenarios have no recourse."""
        cuts = subproblems.feasibility_cuts(x)
        self._add(cuts[:, 1:], np.zeros((len(cuts), len(self._places))), cuts[:, 0])

    def add_integer_cut(self, plan: Floats) -> None:
        """Cuts off this binary plan alone. Its value is known, so the master need not estimate it."""
        binary = (self.first_stage.lower != self.first_stage.upper)[: len(plan)]
        row = np.zeros((1, len(self.relaxation.program.objective)))
        row[0, : len(plan)] = np.where(binary, 2 * plan - 1, 0.0)
        self.relaxation.add_rows(_sparse(row), np.array([-np.inf]), np.array([plan[binary].sum() - 1]))
        self.excludes_plans = True

    def inherit(self, other: "Master") -> None:
        """From the same sample's master under another risk measure, the cuts on estimates that both have."""
        theirs = other.relaxation.program
        rows, constants = theirs.matrix[other.cut_rows], theirs.row_upper[other.cut_rows]
        places = np.array([self._places.get(name, -1) for name in other._places])
        usable = abs(rows[:, self.columns : self.columns + len(places)]) @ (places < 0) == 0
        if usable.any():
            rows, targets = rows[usable], np.append(np.arange(self.columns), self.columns + places)
            shape = rows.shape[0], self.columns + len(self._places)
            self._append(csr_array((rows.data, targets[rows.indices], rows.indptr), shape), constants[usable])

    def program(self) -> Program:
        """The full master, with its integer columns."""
        relaxed = self.relaxation.program
        return replace(relaxed, integer=np.append(self.first_stage.integer, relaxed.integer[self.columns :]))

    def _release(self, estimates: Ints) -> None:
        """Those that have got their first cut are no longer held at zero."""
        if len(held := np.unique(estimates[~self._has_cut[estimates]])):
            self._has_cut[held] = True
            self.relaxation.set_bounds(self.columns + held, np.full(len(held), -np.inf), self._highest[held])

    def _add_on(self, estimates: Ints, slopes: Floats, constants: Floats) -> None:
        """Cuts, each of which bounds one estimate."""
        self._add(slopes, (np.arange(len(self._places)) == estimates[:, None]) * 1.0, constants)

    def _add(self, slopes: Floats, estimates: Floats, constants: Floats) -> None:
        self._add_rows(_sparse(np.hstack([-slopes, estimates])), constants)

    def _add_rows(self, rows: csr_array, constants: Floats) -> None:
        of_row = np.repeat(np.arange(len(constants)), np.diff(rows.indptr))
        is_slope, largest = rows.indices < self.columns, np.zeros(len(constants))
        np.maximum.at(largest, of_row, size := np.abs(rows.data) * is_slope)
        noise = is_slope & (size <= _NOISE * largest[of_row])
        reach = size[noise] * self._bound_sizes[rows.indices[noise]]
        noise[noise] = reach <= TOLERANCE * (1.0 + np.abs(constants[of_row[noise]]))
        # A very steep cut has a dual below the solver's tolerance, which then stops short of the optimum.
        steepest = np.maximum(largest, 1.0)
        scales = np.where(steepest > _STEEP, 2.0 ** -np.round(np.log2(steepest) / 2), 1.0)
        rows.data = np.where(noise, 0.0, scales[of_row] * rows.data)
        rows.eliminate_zeros()
        self._append(rows, scales * constants)

    def _append(self, rows: csr_array, constants: Floats) -> None:
        height, width = self.relaxation.program.matrix.shape
        self.cut_rows += range(height, height + len(constants))
        self.entries += rows.nnz
        self.relaxation.add_rows(widened(rows, width), np.full(len(constants), -np.inf), constants)
        self._release(rows.indices[rows.indices >= self.columns] - self.columns)


class SingleCutMaster(Master):
    """The paper's master: one estimate for each term, such as the expectation and the CVaR."""

    def __init__(self, first_stage: Program, risk: RiskMeasure, solver_name: str) -> None:
        super().__init__(first_stage, risk, risk.terms(), solver_name)

    def add_optimality_cuts(self, x: Floats, profits: Floats, subproblems: DistributedSubproblems) -> None:
        weights = [term.weights(profits, subproblems.probabilities) for term in self._places]
        places = np.repeat(np.arange(len(weights)), [len(rows) for rows in weights])
        cuts = subproblems.cuts(x, np.vstack(weights))
        self._add_on(places, cuts[:, 1:] - self.first_stage.objective, cuts[:, 0])


def key_of(x: Floats) -> bytes:
    """Points that agree to nine decimals count as one."""
    return (x.round(9) + 0.0).tobytes()


def widened(rows: csr_array, width: int) -> csr_array:
    return csr_array((rows.data, rows.indices, rows.indptr), shape=(rows.shape[0], width))


def _sparse(dense: Floats) -> csr_array:
    """scipy's own conversion goes through another format, which takes longer than a small master's solve."""
    rows, columns = dense.nonzero()
    starts = np.searchsorted(rows, np.arange(len(dense) + 1))
    return csr_array((dense[rows, columns], columns, starts), shape=dense.shape)
