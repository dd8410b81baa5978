"""Chooses the next point of the master's LP relaxation."""

from dataclasses import replace

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.lshaped.master import Master
from vpp_mpisppy.solvers.program import Answer, Outcome

_WIDEST_BOX = 1e12


class RelaxedSearch:
    """The relaxation's optimum or, while it has none, the best point of a box that grows."""

    def __init__(self, master: Master) -> None:
        self.master = master
        self.best = -np.inf  # of all points valued, fractional ones included
        self.centre = np.clip(0.0, master.first_stage.lower, master.first_stage.upper)
        self.radius = 0.0

    def observe(self, x: Floats, value: float) -> None:
        if value > self.best:
            self.best, self.centre = value, x

    def propose(self, seconds: float) -> Answer:
        """`bound` is valid for the whole relaxation, wherever `x` lies."""
        answer = self.master.solve_relaxation(seconds)
        return self._within_box(seconds) if answer.outcome is Outcome.UNBOUNDED else answer

    def _within_box(self, seconds: float) -> Answer:
        first_stage, solver = self.master.first_stage, self.master.relaxation
        columns = np.arange(self.master.columns)
        answer = Answer(Outcome.INFEASIBLE)
        while answer.outcome is Outcome.INFEASIBLE:
            self.radius = max(2 * self.radius, 1.0, np.abs(self.centre).max())
            if self.radius > _WIDEST_BOX:
                raise InputError(
                    "The objective improves without end as a first-stage variable grows. "
                    "Look for a variable that lacks a bound, or a cost with the wrong sign."
                )
            lower = np.maximum(first_stage.lower, self.centre - self.radius)
            solver.set_bounds(columns, lower, np.minimum(first_stage.upper, self.centre + self.radius))
            answer = solver.solve(seconds=seconds)
        solver.set_bounds(columns, first_stage.lower, first_stage.upper)
        return replace(answer, bound=np.inf, reduced_gains=None)
