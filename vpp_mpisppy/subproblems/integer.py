"""Scenarios with integer recourse. They give no cuts, but can value a plan of the extensive form."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import RunError
from vpp_mpisppy.solvers import open_solver
from vpp_mpisppy.solvers.program import TOLERANCE, Outcome, Program
from vpp_mpisppy.solvers.scaling import RESCALE
from vpp_mpisppy.subproblems.family import unbounded_recourse
from vpp_mpisppy.subproblems.recourse import Scenarios


def integral_point(program: Program, x: Floats) -> Floats:
    """A solver's point, rounded and within its bounds. Its objective counts for nothing if that matters."""
    point = np.clip(program.rounded(x), program.lower, program.upper) + 0.0
    if not program.allows(point):
        raise RunError(
            "The solver's optimum breaks a constraint once its variables are whole and within their bounds. "
            "Make each big-M coefficient and penalty as small as the model allows. "
            f"{RESCALE}, or try another --solver-name."
        )
    if program.unearned(x) > 10 * TOLERANCE * (1.0 + np.abs(program.objective) @ np.abs(point)):
        raise RunError(
            "The solver's optimum earns a penalty back by missing a bound within its tolerance. "
            "Make each penalty as small as the model allows, or try another --solver-name."
        )
    return point


class IntegerScenarios(Scenarios):
    def __init__(self, programs: Sequence[Program], weights: Floats, solver_name: str) -> None:
        self.weights, self._programs, self._solver_name = weights, programs, solver_name

    def profits(self, x: Floats) -> Floats:
        return np.array([self._profit(program, x) for program in self._programs])

    def _profit(self, program: Program, x: Floats) -> float:
        if not program.part(slice(0), slice(len(x))).allows(x):
            return -np.inf
        lower, upper = (np.append(x, side[len(x) :]) for side in (program.lower, program.upper))
        answer = open_solver(self._solver_name, replace(program, lower=lower, upper=upper)).solve()
        if answer.outcome is Outcome.UNBOUNDED:
            raise unbounded_recourse()
        if answer.x is not None:
            integral_point(program, answer.x)
        return answer.objective

    def cuts(self, x: Floats, weights: Floats) -> Floats:
        raise TypeError("integer recourse has no cuts")
