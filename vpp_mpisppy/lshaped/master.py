"""The master problem: the first stage, and an estimate of each term of the risk measure."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.solvers import open_solver
from vpp_mpisppy.solvers.program import Answer, Program

# Slopes this far below a cut's largest are what rounding leaves of terms that cancel.
_NOISE = 1e-13


class Master:
    """Its columns are the first stage's, then one for each term, which estimates a weighted mean of profits.

    The first stage's own gain is taken out of the estimates, which keeps the cuts sparse. An estimate is held
    at zero until its first cut. The LP relaxation stays loaded in the solver throughout.
    """

    def __init__(
        self, first_stage: Program, term_weights: Floats, solver_name: str, gain_weight: float
    ) -> None:
        self.first_stage, self.solver_name = first_stage, solver_name
        self.columns, terms = len(first_stage.gain), len(term_weights)
        self._has_cut = np.zeros(terms, bool)
        self._program = Program(
            np.concatenate([gain_weight * first_stage.gain, term_weights]),
            0.0,
            csr_array(hstack([first_stage.matrix, csr_array((len(first_stage.row_lower), terms))])),
            first_stage.row_lower,
            first_stage.row_upper,
            np.concatenate([first_stage.lower, np.zeros(terms)]),
            np.concatenate([first_stage.upper, np.zeros(terms)]),
            np.concatenate([first_stage.integer, np.zeros(terms, bool)]),
        )
        self._cuts: list[tuple[csr_array, Floats]] = []
        continuous = np.zeros_like(self._program.integer)
        self.relaxation = open_solver(solver_name, replace(self._program, integer=continuous))

    @property
    def estimates_all(self) -> bool:
        """Whether its optimum is a bound."""
        return bool(self._has_cut.all())

    @property
    def cut_count(self) -> int:
        return sum(len(constants) for _, constants in self._cuts)

    def add_optimality_cuts(self, terms: Ints, cuts: Floats) -> None:
        slopes = cuts[:, 1:] - self.first_stage.gain
        self._add(slopes, np.eye(len(self._has_cut))[terms], cuts[:, 0])
        if len(first_cut := np.setdiff1d(terms, np.flatnonzero(self._has_cut))):
            self._release(first_cut, np.full(len(first_cut), np.inf))

    def _release(self, terms: Ints, highest: Floats) -> None:
        self._has_cut[terms] = True
        columns = self.columns + terms
        lower, upper = self._program.lower.copy(), self._program.upper.copy()
        lower[columns], upper[columns] = -np.inf, highest
        self._program = replace(self._program, lower=lower, upper=upper)
        self.relaxation.set_bounds(columns, lower[columns], upper[columns])

    def add_feasibility_cuts(self, cuts: Floats) -> None:
        self._add(cuts[:, 1:], np.zeros((len(cuts), len(self._has_cut))), cuts[:, 0])

    def _add(self, slopes: Floats, estimates: Floats, constants: Floats) -> None:
        size = np.abs(slopes)
        slopes = np.where(size > _NOISE * size.max(axis=1, initial=0.0, keepdims=True), slopes, 0.0)
        self._append(csr_array(np.hstack([-slopes, estimates])), constants)

    def _append(self, rows: csr_array, constants: Floats) -> None:
        self._cuts.append((rows, constants))
        self.relaxation.add_rows(rows, np.full(len(constants), -np.inf), constants)

    def solve_relaxation(self, seconds: float) -> Answer:
        return self.relaxation.solve(seconds=seconds)

    def program(self) -> Program:
        """The whole master, with its integer columns."""
        constants = np.concatenate([np.empty(0), *(constants for _, constants in self._cuts)])
        return replace(
            self._program,
            matrix=csr_array(vstack([self._program.matrix, *(rows for rows, _ in self._cuts)])),
            row_lower=np.concatenate([self._program.row_lower, np.full(len(constants), -np.inf)]),
            row_upper=np.concatenate([self._program.row_upper, constants]),
        )
