"""Where a solve stands, when it stops, and what it returns. All values are profits."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import RunError, spelt

Stop = Literal[
    "gap_closed",
    "solver_precision",  # no further cut can come, and only the solver's tolerances are left of the gap
    "stalled",  # no further cut can come, though a gap is left
    "time_limit",
    "iteration_limit",
    "told_to_stop",  # by the hub
    "budget_spent",  # the extensive form then takes over, so no solution has this one
]
Status = Literal["optimal", "time_limit", "iteration_limit"]
_STATUS: dict[Stop, Status] = {
    "gap_closed": "optimal",
    "solver_precision": "optimal",
    "time_limit": "time_limit",
}
_ABSOLUTE_GAP = 1e-9
_SLOW_SECONDS = 30


@dataclass(frozen=True)
class StopRules:
    rel_gap: float = 1e-6
    max_iterations: int = 5000
    time_limit: float = 10_800.0

    def tolerance(self, objective: float) -> float:
        return max(self.rel_gap * abs(objective), _ABSOLUTE_GAP)


@dataclass(frozen=True)
class Solution:
    """The sample's optimum lies between `objective`, the value of `xhat`, and `bound`."""

    xhat: Floats
    objective: float
    bound: float
    stop: Stop
    iterations: int
    seconds: float
    trace: Floats = field(repr=False)  # for each iteration: the point's value, the best value, the bound
    profits: Floats | None = field(default=None, repr=False)  # of `xhat` in each scenario, where known
    probabilities: Floats | None = field(default=None, repr=False)
    handed_over: bool = False  # whether the L-shaped method left it to the extensive form

    @classmethod
    def stored(cls, status: str = "", stalled: bool = False, **fields: Any) -> "Solution":
        """From a checkpoint. An older one has `status` and `stalled` in place of `stop`."""
        stop: Any = "stalled" if stalled else "gap_closed" if status == "optimal" else status
        return cls(**{"stop": stop} | fields)

    @property
    def status(self) -> Status:
        return _STATUS.get(self.stop, "iteration_limit")

    @property
    def stalled(self) -> bool:
        return self.stop == "stalled"


@dataclass
class Progress:
    """The best plan so far, and the bound."""

    rules: StopRules
    began: float = field(default_factory=time.perf_counter)
    xhat: Floats | None = None
    objective: float = -np.inf
    bound: float = np.inf
    profits: Floats | None = None  # of `xhat`, in each scenario
    trace: list[tuple[float, float, float]] = field(default_factory=list)
    told_to_stop: bool = False

    def offer(self, xhat: Floats | None, value: float, profits: Floats | None) -> None:
        """It is kept if it is a plan, and the best so far."""
        if xhat is not None and value > self.objective:
            self.xhat, self.objective, self.profits = xhat, value, profits

    def tighten(self, bound: float) -> None:
        self.bound = min(self.bound, bound)

    def end_iteration(self, value: float) -> None:
        self.trace.append((value, self.objective, self.bound))

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.began

    @property
    def seconds_left(self) -> float:
        return self.rules.time_limit - self.seconds

    @property
    def gap_closed(self) -> bool:
        return self.xhat is not None and self.bound - self.objective <= self.rules.tolerance(self.objective)

    def describe(self) -> str:
        """For the terminal."""
        gap = max(self.bound - self.objective, 0.0) / max(abs(self.objective), 1e-9)
        text = f"iteration {len(self.trace)}" + (f", gap {gap:.4%}" if np.isfinite(gap) else "")
        nearly_there = gap < 0.01 and self.seconds > _SLOW_SECONDS
        return text + (spelt("; a wider Settings.rel_gap would end it") if nearly_there else "")

    def reason_to_stop(self, *, timed_out: bool, repeats: bool) -> Stop | None:
        """Whether the master's solve `timed_out`, and whether it `repeats` a point that has its cuts."""
        if self.gap_closed:
            return "gap_closed"
        if timed_out or self.seconds_left <= 0:
            return "time_limit"
        if self.told_to_stop:
            return "told_to_stop"
        if len(self.trace) >= self.rules.max_iterations:
            return "iteration_limit"
        if not repeats:
            return None
        close = self.xhat is not None and self.bound - self.objective <= 1e-6 * max(abs(self.objective), 1.0)
        return "solver_precision" if close else "stalled"

    def solution(self, stop: Stop, probabilities: Floats) -> Solution:
        if self.xhat is None:
            limit = "time" if stop == "time_limit" else "iteration"
            raise RunError(f"No feasible plan was found before the {limit} limit. {cure(stop == 'stalled')}")
        values = self.xhat, self.objective, max(self.bound, self.objective)
        effort = len(self.trace), self.seconds, np.array(self.trace)
        return Solution(*values, stop, *effort, self.profits, None if self.profits is None else probabilities)


@dataclass(frozen=True)
class SpokeBounds:
    """What others know that the solve may not: a bound on the same objective, and plans worth a try."""

    bound: float = np.inf
    plans: Sequence[Floats] = ()
    stop: bool = False


def no_plan_in_time() -> RunError:
    return RunError("No feasible plan was found before the time limit. Raise Settings.time_limit.")


def cure(stalled: bool) -> str:
    """For a solve that did not converge."""
    if stalled:
        return (
            "The solver's tolerances allow no progress: bring the model's largest and smallest numbers "
            "nearer together, or try another Settings.solver_name."
        )
    return "Raise Settings.max_iterations or Settings.time_limit."
