"""Scenarios with integer recourse. They give no cuts, but can value a plan of the extensive form."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.lshaped.recourse import Scenarios
from vpp_mpisppy.solvers import open_solver
from vpp_mpisppy.solvers.program import Program


class IntegerScenarios(Scenarios):
    def __init__(self, programs: Sequence[Program], weights: Floats, solver_name: str) -> None:
        self.weights, self._programs, self._solver_name = weights, programs, solver_name

    def profits(self, x: Floats) -> Floats:
        return np.array([self._profit(program, x) for program in self._programs])

    def _profit(self, program: Program, x: Floats) -> float:
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[: len(x)], upper[: len(x)] = np.maximum(lower[: len(x)], x), np.minimum(upper[: len(x)], x)
        return open_solver(self._solver_name, replace(program, lower=lower, upper=upper)).solve().objective

    def cuts(self, x: Floats, weights: Floats) -> Floats:
        raise TypeError("integer recourse has no cuts")
