"""Chooses the next point of the master's LP relaxation, in a trust region (Linderoth and Wright, 2003)."""

from dataclasses import replace

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError, RunError
from vpp_mpisppy.lshaped.master.problem import Master
from vpp_mpisppy.solvers.program import Answer, Outcome
from vpp_mpisppy.solvers.scaling import SOLVER_CURE

# Radii, as shares of the centre's largest entry. Too small a box only creeps.
_FIRST_RADIUS = 0.02
_LEAST_RADIUS = 0.001
_WIDEST_BOX = 1e9  # unless the first point is nearly as large
_VAST_PROFIT = 1e10
# The bound takes a solve without the box, which a master with many cuts can afford only now and then.
_FEW_CUTS = 500
_STEPS_FOR_A_BOUND = 8


class Unbounded(InputError):
    """Of one sample. A larger one may hold the scenarios that limit the plan."""


class RelaxedSearch:
    """Proposes the relaxation's best point in a box around the best point so far.

    The box grows after steps that gain what the master promised, and shrinks after steps that lose much more.
    A master with integer columns, or with no feasible point yet, is boxed in only while it is unbounded.
    """

    def __init__(self, master: Master) -> None:
        self.master = master
        self.best = -np.inf  # of all points valued, fractional ones included
        self._centre = np.clip(0.0, master.first_stage.lower, master.first_stage.upper)
        self._radius, self._widest = self._scale, max(_WIDEST_BOX, 1e3 * self._scale)
        self._promised: float | None = None
        self._steps = self._failures = 0
        self._is_bounded = True  # when last solved without the box
        self._continuous = master.columns > 0 and not master.first_stage.integer.any()

    def observe(self, x: Floats, value: float) -> None:
        """The value of a feasible point."""
        if self.best == -np.inf:
            self._centre = x
            self._widest = max(self._widest, 1e3 * self._scale)
            self._radius = self._scale * (_FIRST_RADIUS if self._continuous else 1.0)
        elif self._promised is not None and self._promised > self.best:
            self._resize((value - self.best) / (self._promised - self.best), np.abs(x - self._centre).max())
        if value > self.best:
            self.best, self._centre = value, x
        self._promised = None

    def propose(self, seconds: float, tolerance: float) -> Answer:
        """`bound` is valid for the relaxation without the box, wherever `x` lies."""
        self._promised = None
        try:
            if self._continuous and self.best > -np.inf:
                return self._trusted_step(seconds, tolerance)
            unboxed = self._without_box(seconds)
            return unboxed if self._is_bounded else self._worthwhile_step(seconds, tolerance)
        except RunError as error:
            # A solver may give up on the size of the numbers before the box is at its widest.
            if self._is_bounded or (self._radius < 1e-3 * self._widest and self.best < _VAST_PROFIT):
                raise
            raise self._unbounded() from error

    @property
    def _scale(self) -> float:
        return float(np.abs(self._centre).max(initial=1.0))

    def _resize(self, kept_promise: float, step: float) -> None:
        self._failures = 0 if kept_promise > 0 else self._failures + 1
        if kept_promise > 0.5 and step > 0.99 * self._radius:
            self._widen(4.0 if kept_promise > 0.9 else 2.0)
        elif kept_promise < (-1 if self._failures >= 3 else -3):
            self._radius = max(self._radius / min(-kept_promise, 4.0), _LEAST_RADIUS * self._scale)
            self._failures = 0

    def _widen(self, factor: float) -> None:
        self._radius = min(self._radius * factor, self._widest)

    def _trusted_step(self, seconds: float, tolerance: float) -> Answer:
        step = self._within_box(seconds)
        bound_is_due = len(self.master.cut_rows) <= _FEW_CUTS or self._steps % _STEPS_FOR_A_BOUND == 0
        self._steps += 1
        promising = self._is_promising(step, tolerance) and self._radius < self._widest
        if step.outcome is Outcome.LIMIT or (promising and not bound_is_due):
            return step
        unboxed = self._without_box(seconds)
        if promising:
            return replace(step, bound=unboxed.bound)
        if not self._is_bounded:
            return self._worthwhile_step(seconds, tolerance)
        if not self._is_promising(unboxed, tolerance):
            self._promised = None
            return unboxed
        while not self._is_promising(step, tolerance / 2) and self._radius < self._widest:
            self._widen(4.0)
            step = self._within_box(seconds)
        return unboxed if step.x is None else replace(step, bound=unboxed.bound)

    def _worthwhile_step(self, seconds: float, tolerance: float) -> Answer:
        """For a relaxation that is unbounded."""
        while self._radius < self._widest:
            step = self._within_box(seconds)
            if step.outcome is Outcome.LIMIT or self._is_promising(step, tolerance):
                return step
            self._widen(4.0)
        raise self._unbounded()

    def _unbounded(self) -> RunError:
        if np.isfinite(self.master.first_stage.upper - self.master.first_stage.lower).all():
            return RunError(f"The solver calls a bounded master unbounded. {SOLVER_CURE}")
        return Unbounded(
            "The problem appears unbounded: its objective still improves as the first stage grows to "
            f"{self._radius:.0e}. Look for a variable that lacks a bound, or a cost with the wrong sign. "
            "If only rare scenarios limit the plan, raise Settings.num_scens."
        )

    def _is_promising(self, answer: Answer, tolerance: float) -> bool:
        if answer.x is None or self.best == -np.inf:
            return answer.x is not None
        return answer.objective - self.best > max(tolerance, 1e-9 * (1.0 + abs(self.best)))

    def _without_box(self, seconds: float) -> Answer:
        answer = self.master.relaxation.solve(seconds=seconds)
        if answer.outcome is Outcome.INFEASIBLE and self.best > -np.inf and not self.master.excludes_plans:
            raise RunError(
                f"The solver calls the master infeasible, though a feasible point is known. {SOLVER_CURE}"
            )
        self._is_bounded = answer.outcome is not Outcome.UNBOUNDED
        return answer

    def _within_box(self, seconds: float) -> Answer:
        first_stage, solver = self.master.first_stage, self.master.relaxation
        columns = np.arange(self.master.columns)
        lower = np.maximum(first_stage.lower, self._centre - self._radius)
        solver.set_bounds(columns, lower, np.minimum(first_stage.upper, self._centre + self._radius))
        answer = solver.solve(seconds=seconds)
        solver.set_bounds(columns, first_stage.lower, first_stage.upper)
        self._promised = answer.objective
        return replace(answer, bound=np.inf, reduced_costs=None)
