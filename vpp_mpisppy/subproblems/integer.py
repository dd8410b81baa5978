"""Scenarios with integer recourse. MILPs give their values, and their LP relaxations give cuts."""

from collections.abc import Iterable, Sequence

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import RunError
from vpp_mpisppy.solvers import open_solver
from vpp_mpisppy.solvers.program import TOLERANCE, Answer, Outcome, Program
from vpp_mpisppy.solvers.scaling import SOLVER_CURE
from vpp_mpisppy.subproblems.family import unbounded_recourse
from vpp_mpisppy.subproblems.linear import LpScenarios
from vpp_mpisppy.subproblems.recourse import Scenarios


def integral_point(program: Program, x: Floats) -> Floats:
    """A solver's point, rounded and within its bounds. Its objective counts for nothing if that matters."""
    point = np.clip(program.rounded(x), program.lower, program.upper) + 0.0
    if not program.allows(point):
        raise RunError(
            "The solver's optimum breaks a constraint once its variables are integral and within their "
            "bounds. Make each big-M coefficient and penalty as small as the model allows. "
            f"{SOLVER_CURE}"
        )
    if program.unearned(x) > 10 * TOLERANCE * (1.0 + np.abs(program.objective) @ np.abs(point)):
        raise RunError(
            "The solver's optimum earns a penalty back by missing a bound within its tolerance. "
            "Make each penalty as small as the model allows, or try another Settings.solver_name."
        )
    return point


class IntegerScenarios(Scenarios):
    """Each program is a full scenario, with the first-stage columns first."""

    rel_gap = 0.0  # by which a profit may fall short of the best

    def __init__(self, programs: Sequence[Program], weights: Floats, columns: int, solver_name: str) -> None:
        self.weights, self._programs = weights, programs
        self._columns, self._solver_name = columns, solver_name

    def profits(self, x: Floats) -> Floats:
        return np.array([self._solve(program, x).objective for program in self._programs])

    def solutions(self, x: Floats) -> Floats:
        """The second-stage values at `x`, one row a scenario. NaN stands where there is none."""
        values = np.full((len(self.weights), max(len(p.objective) for p in self._programs) - len(x)), np.nan)
        for row, program in zip(values, self._programs, strict=True):
            if (found := self._solve(program, x).x) is not None:
                row[: len(found) - len(x)] = found[len(x) :]
        return values

    def _solve(self, program: Program, x: Floats) -> Answer:
        if not program.part(slice(0), slice(len(x))).allows(x):
            return Answer(Outcome.INFEASIBLE)
        answer = open_solver(self._solver_name, program.fixing(x)).solve(rel_gap=self.rel_gap)
        if answer.outcome is Outcome.UNBOUNDED:
            raise unbounded_recourse()
        if answer.x is not None:
            integral_point(program, answer.x)
        return answer

    def cuts(self, x: Floats, weights: Floats) -> Floats:
        raise TypeError("only the relaxation of integer recourse has cuts")

    def relaxation(self) -> Scenarios:
        return LpScenarios(self._programs, self.weights, self._columns, self._solver_name)


def has_integer_recourse(program: Program, columns: int) -> bool:
    integer = program.integer[columns:]
    return bool(integer.any() and (integer & (program.lower != program.upper)[columns:]).any())


def scenarios_of(
    programs: Iterable[Program], weights: Floats, columns: int, solver_name: str, core: Floats | None = None
) -> IntegerScenarios | LpScenarios:
    programs = list(programs)
    if any(has_integer_recourse(program, columns) for program in programs):
        return IntegerScenarios(programs, weights, columns, solver_name)
    return LpScenarios(programs, weights, columns, solver_name, core)
