"""Assets that need linear programs: those without a kernel, and those that a grid limit couples."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.plant.kernels.template import Template
from vpp_mpisppy.plant.markets.pool import Revenue
from vpp_mpisppy.plant.protocols import Recourse
from vpp_mpisppy.series import ScenarioData
from vpp_mpisppy.subproblems.integer import IntegerScenarios, scenarios_of
from vpp_mpisppy.subproblems.linear import LpScenarios

if TYPE_CHECKING:
    from vpp_mpisppy.subproblems.coupled import Dispatched


class Relaxation(NamedTuple):
    """A group's recourse without the limits of `revenue`. Where it keeps them, it is best under them too."""

    recourse: Recourse
    revenue: Revenue


class LpRecourse(Recourse):
    """Each scenario goes to the first of three methods that can prove its optimum.

    1. The relaxation, if there is one.
    2. The compiled interior-point method.
    3. The solver.
    """

    def __init__(
        self,
        template: Template,
        own: Sequence[ScenarioData],
        relaxation: Relaxation | None,
        solver_name: str,
        core: Floats,
    ) -> None:
        self._relaxation, self._relaxed = relaxation, relaxation.recourse if relaxation else None
        self._template, self._own, self._solver_name = template, own, solver_name
        self._core, self._count = core if len(core) else None, len(own[0])
        self._hard: Ints = np.empty(0, int)  # those that the relaxation does not settle
        self._left: Ints = np.empty(0, int)  # of these, the solver's
        self._dispatched: Dispatched | None = None
        self._lps: LpScenarios | IntegerScenarios | None = None
        self._point: Floats | None = None

    def profits(self, x: Floats) -> Floats:
        self._move_to(x)
        profits = self._relaxed.profits(x) if self._relaxed else np.empty(self._count)
        if self._dispatched:
            profits[self._hard] = self._dispatched.profits
        if self._lps:
            profits[self._left] = self._lps.profits(x)
        return profits

    def cuts(self, x: Floats, weights: Floats) -> Floats:
        self._move_to(x)
        cuts, weights = np.zeros((len(weights), 1 + len(x))), weights.copy()
        if self._lps:
            cuts += self._lps.cuts(x, weights[:, self._left])
            weights[:, self._left] = 0.0
        if self._dispatched:
            cuts += self._dispatched.cuts(weights[:, self._hard], self._core)
            weights[:, self._hard] = 0.0
        return cuts + self._relaxed.cuts(x, weights) if self._relaxed else cuts

    def feasibility_cuts(self, x: Floats) -> Floats:
        self._move_to(x)
        parts = (part.feasibility_cuts(x) for part in (self._lps, self._relaxed) if part)
        return np.vstack([super().feasibility_cuts(x), *parts])

    def supply(self, x: Floats) -> Floats:
        """By the solver: an interior point mixes all best dispatches, even those that waste free energy."""
        supply = (
            self._relaxed.supply(x)
            if self._relaxed
            else np.empty((len(self._own), *self._own[0].price.shape))
        )
        if len(hard := self._hard_at(x)):
            for scenario, solution in zip(hard, self._build(hard).solutions(x), strict=True):
                supply[:, scenario] = self._template.supply(np.concatenate([x, solution]))
        return supply

    def _hard_at(self, x: Floats) -> Ints:
        if relaxation := self._relaxation:
            return np.flatnonzero(relaxation.revenue.exceeded(relaxation.recourse.supply(x).sum(axis=0)))
        return np.arange(self._count)

    def _move_to(self, x: Floats) -> None:
        if self._point is not None and np.array_equal(x, self._point):
            return
        self._point, self._dispatched = x.copy(), None
        left = self._hard = self._hard_at(x)
        if len(left) and (compiled := self._template.compiled):
            self._dispatched = compiled.at(x, *self._template.inputs(self._own, left))
            left = left[np.isnan(self._dispatched.profits)]
        if not np.array_equal(left, self._left):
            self._left, self._lps = left, self._build(left) if len(left) else None

    def _build(self, scenarios: Ints) -> LpScenarios | IntegerScenarios:
        programs, columns = self._template.programs(self._own, scenarios), self._template.first_stage_columns
        return scenarios_of(programs, np.ones(len(scenarios)), columns, self._solver_name, self._core)
