"""Assets that need linear programs: those without a kernel, and those that a grid limit couples."""

from collections.abc import Sequence

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.plant.asset import Recourse
from vpp_mpisppy.plant.dispatch.template import Template
from vpp_mpisppy.plant.grid import Grid
from vpp_mpisppy.series import ScenarioData
from vpp_mpisppy.subproblems.integer import IntegerScenarios, scenarios_of
from vpp_mpisppy.subproblems.linear import LpScenarios


class LpRecourse(Recourse):
    """`free` holds the assets' separate best responses, if they all have kernels.

    Where those keep the limits of `grid` they are best under them too, and the scenario needs no LP.
    """

    def __init__(
        self,
        template: Template,
        own: Sequence[ScenarioData],
        free: Recourse | None,
        solver_name: str,
        core: Floats,
        grid: Grid | None,
    ) -> None:
        self._grid = grid
        self._template, self._own, self._free, self._solver_name = template, own, free, solver_name
        self._core, self._count = core if len(core) else None, len(own[0])
        self._hard: Ints = np.empty(0, int)
        self._lps: LpScenarios | IntegerScenarios | None = None
        self._point: Floats | None = None

    def profits(self, x: Floats) -> Floats:
        profits = self._free.profits(x) if self._free else np.empty(self._count)
        if lps := self._lps_at(x):
            profits[self._hard] = lps.profits(x)
        return profits

    def cuts(self, x: Floats, weights: Floats) -> Floats:
        lps, free_weights = self._lps_at(x), weights.copy()
        free_weights[:, self._hard] = 0.0
        cuts = self._free.cuts(x, free_weights) if self._free else np.zeros((len(weights), 1 + len(x)))
        return cuts + lps.cuts(x, weights[:, self._hard]) if lps else cuts

    def feasibility_cuts(self, x: Floats) -> Floats:
        return np.vstack([part.feasibility_cuts(x) for part in (self._lps_at(x), self._free) if part])

    def supply(self, x: Floats) -> Floats:
        supply = self._free.supply(x) if self._free else np.empty((len(self._own), *self._own[0].price.shape))
        if lps := self._lps_at(x):
            for scenario, solution in zip(self._hard, lps.solutions(x), strict=True):
                supply[:, scenario] = self._template.supply(np.concatenate([x, solution]))
        return supply

    def _lps_at(self, x: Floats) -> LpScenarios | IntegerScenarios | None:
        if self._point is None or not np.array_equal(x, self._point):
            self._point, hard, grid = x, np.arange(self._count), self._grid
            if self._free and grid:
                hard = np.flatnonzero(grid.exceeded(self._free.supply(x).sum(axis=0)))
            if not np.array_equal(hard, self._hard):
                self._hard, self._lps = hard, self._build(hard) if len(hard) else None
        return self._lps

    def _build(self, scenarios: Ints) -> LpScenarios | IntegerScenarios:
        programs, columns = self._template.programs(self._own, scenarios), self._template.first_stage_columns
        return scenarios_of(programs, np.ones(len(scenarios)), columns, self._solver_name, self._core)
