"""The recourse of any linear model: a linear program for each scenario, kept warm."""

from collections.abc import Iterable

import numpy as np

from vpp_mpisppy.arrays import Bools, Floats
from vpp_mpisppy.solvers import open_series
from vpp_mpisppy.solvers.program import Program
from vpp_mpisppy.subproblems.family import FamilySolver, MemberValues
from vpp_mpisppy.subproblems.recourse import Scenarios
from vpp_mpisppy.subproblems.sharpening import nearer_core, touches
from vpp_mpisppy.subproblems.stages import split_stages


class LpScenarios(Scenarios):
    """Each program is a full scenario, with the first-stage columns first.

    With a `core_point`, degenerate duals are settled in favour of the cut that is lowest there.
    Answers depend on the calls made to this object, and on nothing else.
    """

    def __init__(
        self,
        programs: Iterable[Program],
        weights: Floats,
        first_stage_columns: int,
        solver_name: str,
        core_point: Floats | None = None,
    ) -> None:
        self.weights = weights
        self._core_point = core_point
        self._first_stage, self._regions, families = split_stages(programs, first_stage_columns)
        integer = self._regions[0].program.integer
        series = open_series(solver_name), open_series(solver_name), open_series(solver_name, cold=True)
        self._solvers = [FamilySolver(family, integer, *series) for family in families]
        self._point: Floats | None = None

    def profits(self, x: Floats) -> Floats:
        self._move_to(x)
        return self._first_stage[:, 0] + self._first_stage[:, 1:] @ x + self._recourse.profits

    def cuts(self, x: Floats, weights: Floats) -> Floats:
        self._move_to(x)
        if self._core_point is not None:
            self._sharpen(x, self._core_point, weights.any(axis=0) & ~self._sharpened)
        return weights @ (self._first_stage + self._recourse.cuts)

    def feasibility_cuts(self, x: Floats) -> Floats:
        self._move_to(x)
        infeasible = self._within_region & np.isneginf(self._recourse.profits)
        return _tightest(np.vstack([*self._broken_rows, self._recourse.cuts[infeasible]]))

    def solutions(self, x: Floats) -> Floats:
        """The second-stage values at `x`, one row a scenario. NaN stands where there is none."""
        width = max(len(solver.family.program.objective) for solver in self._solvers)
        values = np.full((len(self._first_stage), width), np.nan)
        for solver in self._solvers:
            family = solver.family
            found = np.array([solver.solution(x, member) for member in range(len(family.row_lower))])
            values[family.scenarios, : found.shape[1]] = found[family.members]
        return values

    def _move_to(self, x: Floats) -> None:
        if self._point is not None and np.array_equal(x, self._point):
            return
        self._broken_rows = [region.program.violated(x) for region in self._regions]
        self._within_region = np.ones(len(self._first_stage), bool)
        for region, broken in zip(self._regions, self._broken_rows, strict=True):
            if len(broken):
                self._within_region[region.scenarios] = False
        self._recourse = self._value(x, self._within_region)
        self._sharpened = np.zeros(len(self._first_stage), bool)
        self._point = x.copy()

    def _value(self, x: Floats, wanted: Bools) -> MemberValues:
        profits, cuts = np.full(len(wanted), -np.inf), np.zeros_like(self._first_stage)
        for solver in self._solvers:
            chosen = wanted[solver.family.scenarios]
            if chosen.any():
                members, places = np.unique(solver.family.members[chosen], return_inverse=True)
                found, scenarios = solver.value(x, members), solver.family.scenarios[chosen]
                profits[scenarios], cuts[scenarios] = found.profits[places], found.cuts[places]
        return MemberValues(profits, cuts)

    def _sharpen(self, x: Floats, core_point: Floats, wanted: Bools) -> None:
        nearby, profits = self._value(nearer_core(x, core_point), wanted), self._recourse.profits
        excess = nearby.cuts[:, 0] + nearby.cuts[:, 1:] @ x - profits
        touching = np.isfinite(nearby.profits) & touches(excess, profits)
        self._recourse.cuts[touching] = nearby.cuts[touching]
        self._sharpened |= wanted


def _tightest(cuts: Floats) -> Floats:
    """Of cuts with equal slopes, only the one with the least constant."""
    cuts = cuts[np.argsort(cuts[:, 0], kind="stable")]
    _, first = np.unique(cuts[:, 1:], axis=0, return_index=True)
    return cuts[first]
