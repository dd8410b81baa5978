"""The parts of a result, in the model's own sense. docs/results.md describes each field.

A field is the key of that name in results.json, unless it names another. A figure that does not exist, such
as the value of an infeasible plan, is not finite here and null there.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from vpp_mpisppy.confidence.intervals import Interval
from vpp_mpisppy.results.json_form import JsonObject
from vpp_mpisppy.results.plan import PlanByAsset

T = TypeVar("T")


def combined(kind: type[T], *parts: object, **further: Any) -> T:
    """A `kind` with the fields of all `parts`. As results.json is flat, a type inherits from its parts."""
    return kind(**{name: value for part in parts for name, value in vars(part).items()} | further)


@dataclass(frozen=True, kw_only=True)
class Objective:
    """`mean_weight`·E + `cvar_weight`·CVaR at `alpha`, or the worst expectation within a `radius`."""

    mean_weight: float = 0.0
    cvar_weight: float = 0.0
    alpha: float
    radius: float | None = None

    @classmethod
    def of(cls, risk: object, alpha: float) -> "Objective":
        return cls(**{"alpha": alpha} | vars(risk))


@dataclass(frozen=True)
class Tail(Interval):
    """The CVaR at the level `alpha`, and the VaR at which that tail begins."""

    alpha: float
    var: float


@dataclass(frozen=True)
class Worst(Interval):
    """The worst outcome in a batch `of` so many scenarios."""

    of: int


@dataclass(frozen=True)
class GapBound:
    """The plan falls short of the true optimum by at most `high`. `batches` holds each sample's gap."""

    estimate: float
    high: float
    batches: list[float]


@dataclass(frozen=True, kw_only=True, eq=False)
class Decided:
    """A plan: its first-stage values by name, and for a plant those of each asset."""

    xhat: dict[str, float]
    decisions: PlanByAsset | None = field(default=None, metadata={"key": "plan"})


@dataclass(frozen=True, kw_only=True, eq=False)
class Solved(Decided):
    """A plan for one sample, whose optimum lies between `objective` and `bound`."""

    objective: float
    bound: float
    iterations: int
    seconds: float
    status: str
    stop: str | None = None  # the exact reason, which earlier releases did not record
    candidate: int | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Valued(Decided):
    """A plan on fresh scenarios. The true optimum lies between the two bounds."""

    lower_bound: Interval
    upper_bound: Interval
    expected: Interval
    cvar: list[Tail]
    worst: Worst
    infeasible_share: float

    def own_value(self, sign: int) -> Interval:
        """The plan's objective is one of the two bounds."""
        return self.lower_bound if sign > 0 else self.upper_bound

    def cvar_at(self, alpha: float) -> Tail:
        return min(self.cvar, key=lambda level: abs(level.alpha - alpha))


@dataclass(frozen=True, kw_only=True, eq=False)
class GivenPlan(Valued):
    file: str
    value: Interval
    gap: GapBound | None


@dataclass(frozen=True, kw_only=True, eq=False)
class FrontierPoint(Valued):
    beta: float
    iterations: int


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """Its figures are those on the selection samples, which flatter the one that they chose."""

    chosen: bool
    times_found: int
    value: float
    expected: float
    infeasible_share: float
    replication: int


@dataclass(frozen=True, kw_only=True)
class Distribution:
    """A histogram of one sample's outcomes, with that sample's own figures."""

    scenarios: int
    edges: list[float]
    shares: list[float]
    mean: float
    var: float
    cvar: float
    worst: float


@dataclass(frozen=True)
class Advantage:
    """Positive where it is better, in either sense."""

    expected: Interval
    cvar: Interval


@dataclass(frozen=True, kw_only=True, eq=False)
class MeanPlan(Decided):
    infeasible_share: float


@dataclass(frozen=True)
class Worth:
    """The VSS and the EVPI."""

    stochastic_solution: Advantage | None
    perfect_information: Advantage | None
    mean_plan: MeanPlan | None


class Trace(JsonObject):
    """For each iteration of a solve: the value of the point tried, that of the best plan, and the bound."""

    point: Sequence[float | None]
    best: Sequence[float | None]
    bound: Sequence[float | None]

    @classmethod
    def of(cls, point: list[float], best: list[float], bound: list[float]) -> "Trace":
        trace = cls(point=point, best=best, bound=bound)
        trace.update(point=point, best=best, bound=bound)  # Programs expect infinities there, not None.
        return trace


class TargetRound(JsonObject):
    num_scens: int
    gap_scens: int
    relative_gap: float
    reached: bool


class Target(JsonObject):
    gap: float
    reached: bool
    rounds: list[TargetRound]


class FullList(JsonObject):
    """The list of scenarios on which plans were valued exactly, and whether it was also solved in full."""

    scenarios: int
    solved_whole: bool


class Evaluation(JsonObject):
    scenarios: int  # pairs of plan and scenario
    seconds: float


class MeanPrice(JsonObject):
    """Of each scenario's mean price: the mean, and the 5% and 95% quantiles."""

    mean: float
    low: float
    high: float
