"""Solves the second stages of one family of scenarios at a first-stage point."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from vpp_mpisppy.arrays import Bools, Floats, Ints
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.solvers.program import Answer, Outcome, Program, slack_at, unit_of
from vpp_mpisppy.solvers.scaling import needs_no_scaling
from vpp_mpisppy.solvers.series import Series
from vpp_mpisppy.subproblems.bunching import bunch
from vpp_mpisppy.subproblems.stages import Family

# Bunching pays where the program is small, and for as long as its bases go on serving others.
_MOST_ROWS_TO_BUNCH = 100
_MOST_ENTRIES_TO_BUNCH = 20_000
_FEWEST_TO_BUNCH = 3
_TESTS_FOR_A_SOLVE = 100  # to test a basis on so many members costs about as much as to solve one
_FRUITLESS_TRIES = 4
# At such a price, a bound that is missed within the solver's tolerance earns real money.
_STEEP_COST = 1e7


@dataclass(frozen=True)
class MemberValues:
    """Each member's recourse profit and a cut on it; or minus infinity and a feasibility cut."""

    profits: Floats
    cuts: Floats


class FamilySolver:
    def __init__(
        self, family: Family, integer: Bools, series: Series, elastic_series: Series, cold_series: Series
    ) -> None:
        """`integer` tells the first stage's integer columns. The cold series is for extreme numbers."""
        self.family, self._integer = family, integer
        self._unit = unit_of(family.program.objective)
        self._width = len(family.program.objective)
        self._program = family.program.in_unit(self._unit)
        warm = needs_no_scaling(self._program)
        self._series, self._elastic_series = (series, elastic_series) if warm else (cold_series, cold_series)
        self._is_steep = bool(np.abs(family.program.objective).max(initial=0.0) >= _STEEP_COST)
        self._transposed = family.technology.T
        rows, columns = family.program.matrix.shape
        is_small = 0 < rows <= _MOST_ROWS_TO_BUNCH and rows * columns <= _MOST_ENTRIES_TO_BUNCH
        self._may_bunch = is_small and not self._is_steep

    def value(self, x: Floats, members: Ints) -> MemberValues:
        shift = self.family.technology @ x
        lower, upper = self.family.row_lower[members] - shift, self.family.row_upper[members] - shift
        heights, duals = np.empty(len(members)), np.empty_like(lower)
        feasible, unearned = np.ones(len(members), bool), np.zeros(len(members))
        waiting = np.ones(len(members), bool)
        tries = _FRUITLESS_TRIES * (1 + len(members) // _TESTS_FOR_A_SOLVE) if self._may_bunch else 0
        for place, member in enumerate(members.tolist()):
            if not waiting[place]:
                continue
            waiting[place] = False
            bunching = tries > 0 and int(waiting.sum()) >= _FEWEST_TO_BUNCH
            feasible[place], answer = self._solve(
                member, lower[place], upper[place], x, with_x=bunching or self._is_steep
            )
            heights[place], duals[place] = answer.objective, answer.row_duals
            if self._is_steep and feasible[place] and answer.x is not None:
                unearned[place] = self.family.program.unearned(answer.x)
            if bunching and feasible[place] and (basis := self._series.basis()):
                others = np.flatnonzero(waiting)
                solved = _with_rows(self.family.program, lower[place], upper[place])
                served, optima = bunch(solved, self._dense, answer, basis, lower[others], upper[others])
                others = others[served]
                heights[others], duals[others], waiting[others] = optima[served], duals[place], False
                tries += len(others) - 1 - len(served) // _TESTS_FOR_A_SOLVE
        slopes = -(self._transposed @ duals.T).T
        return MemberValues(
            np.where(feasible, heights - unearned, -np.inf), np.column_stack([heights - slopes @ x, slopes])
        )

    def solution(self, x: Floats, member: int) -> Floats:
        """NaN where there is none."""
        shift = self.family.technology @ x
        lower, upper = self.family.row_lower[member] - shift, self.family.row_upper[member] - shift
        feasible, answer = self._solve(member, lower, upper, x, with_x=True)
        return answer.x if feasible and answer.x is not None else np.full(self._width, np.nan)

    def _solve(
        self, member: int, lower: Floats, upper: Floats, x: Floats, *, with_x: bool = False
    ) -> tuple[bool, Answer]:
        """Whether the member is feasible, and its optimum or else that of its phase-one problem."""
        answer = self._optimum(member, lower, upper, with_x)
        if answer.outcome is Outcome.OPTIMAL:
            return True, answer
        elastic = self._elastic_series.solve(_with_rows(self._elastic, lower, upper), self, with_x=True)
        if elastic.x is None:  # bounds that cross: no plan can help
            return False, Answer(Outcome.INFEASIBLE, objective=-1.0, row_duals=np.zeros(len(lower)))
        short, over = np.maximum(elastic.x[self._width :], 0.0).reshape(2, -1)
        slack, _ = slack_at(x, self._integer, abs(self.family.technology))
        if np.all(short + over <= slack):
            # The point lies on a feasibility cut, as nearly as a master can tell. Wider rows keep cuts valid.
            for widening in (1.0, 2.0):
                margin = (widening - 1.0) * slack
                answer = self._optimum(member, lower - short - margin, upper + over + margin, with_x)
                if answer.outcome is Outcome.OPTIMAL:
                    return True, answer
        return False, elastic

    def _optimum(self, member: int, lower: Floats, upper: Floats, with_x: bool) -> Answer:
        program = _with_rows(self._program, lower, upper)
        if len(lower):
            answer = self._series.solve(program, (self, member), with_x=with_x)
        else:
            answer = _optimum_without_rows(program)
        if answer.outcome is Outcome.UNBOUNDED:
            raise unbounded_recourse()
        return answer.times(self._unit)

    @cached_property
    def _dense(self) -> Floats:
        return self.family.program.matrix.toarray()

    @cached_property
    def _elastic(self) -> Program:
        """The phase-one problem: every row may be missed, at a price of one."""
        program = self.family.program
        rows, columns = program.matrix.shape
        return Program(
            np.concatenate([np.zeros(columns), np.full(2 * rows, -1.0)]),
            0.0,
            csr_array(hstack([program.matrix, eye_array(rows), -eye_array(rows)])),
            program.row_lower,
            program.row_upper,
            np.concatenate([program.lower, np.zeros(2 * rows)]),
            np.concatenate([program.upper, np.full(2 * rows, np.inf)]),
            np.zeros(columns + 2 * rows, bool),
        )


def unbounded_recourse() -> InputError:
    return InputError(
        "The second stage of a scenario is unbounded. "
        "Look for a variable that lacks a bound, or a cost with the wrong sign."
    )


def _with_rows(program: Program, lower: Floats, upper: Floats) -> Program:
    return Program(
        program.objective, 0.0, program.matrix, lower, upper, program.lower, program.upper, program.integer
    )


def _optimum_without_rows(program: Program) -> Answer:
    if np.any(program.lower > program.upper):
        return Answer(Outcome.INFEASIBLE)
    idle = np.clip(0.0, program.lower, program.upper)
    y = np.select([program.objective > 0, program.objective < 0], [program.upper, program.lower], idle)
    if not np.isfinite(y).all():
        return Answer(Outcome.UNBOUNDED)
    objective = float(program.objective @ y)
    return Answer(Outcome.OPTIMAL, y, objective, objective, np.empty(0))
