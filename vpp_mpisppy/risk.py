"""Risk measures of profits. Each is a weighted sum of terms, and a term is the least of some means."""

from abc import abstractmethod
from bisect import bisect
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from vpp_mpisppy.arrays import Floats

_NEXT_WORST = 4
_ROUNDING = 1e-9


class RiskMeasure(Protocol):
    """All that the masters, the extensive form and the estimators ask. Its `repr` names it in checkpoints."""

    def terms(self) -> "dict[Term, float]":
        """Each with its weight, which is positive."""

    def value(self, profits: Floats, probabilities: Floats) -> float:
        return sum(weight * term.value(profits, probabilities) for term, weight in self.terms().items())


class Term(RiskMeasure):
    """A coherent risk measure. For a new one, make a frozen dataclass with these three methods."""

    @abstractmethod
    def weights(self, profits: Floats, probabilities: Floats) -> Floats:
        """Rows of probabilities whose mean of any profits is at least the measure. The first attains it."""

    @abstractmethod
    def duals(self, profits: Floats, probabilities: Floats) -> Floats:
        """Those at which `lower_bound` equals the measure. Their number is fixed."""

    @abstractmethod
    def lower_bound(self, profits: Floats, probabilities: Floats, duals: Floats) -> float:
        """At most the measure, whatever the duals.

        With the duals fixed, it must be the mean of some function of each scenario's profit. A sample then
        estimates it without bias, which is not so of the measure itself.
        """

    def terms(self) -> "dict[Term, float]":
        return {self: 1.0}

    def value(self, profits: Floats, probabilities: Floats) -> float:
        return float(self.weights(profits, probabilities)[0] @ profits)


@dataclass(frozen=True)
class Expectation(Term):
    def weights(self, profits: Floats, probabilities: Floats) -> Floats:
        return probabilities[None]

    def duals(self, profits: Floats, probabilities: Floats) -> Floats:
        return np.empty(0)

    def lower_bound(self, profits: Floats, probabilities: Floats, duals: Floats) -> float:
        return self.value(profits, probabilities)


@dataclass(frozen=True)
class CVaR(Term):
    """The mean of the worst `1 - alpha` share. Its dual variable is the VaR (Rockafellar and Uryasev)."""

    alpha: float

    def weights(self, profits: Floats, probabilities: Floats) -> Floats:
        """Where one scenario can fill the tail, the next worst are the likeliest to take its place."""
        tail = tail_weights(profits, probabilities, self.alpha)
        if np.count_nonzero(tail) > 1:
            return tail[None]
        fills = (probabilities > (1.0 - self.alpha) * (1 - _ROUNDING)) & (tail == 0)
        others = np.flatnonzero(fills)[np.argsort(profits[fills])[:_NEXT_WORST]]
        return np.array([tail, *(np.eye(1, len(profits), other)[0] for other in others)])

    def duals(self, profits: Floats, probabilities: Floats) -> Floats:
        return np.array([value_at_risk(profits, probabilities, self.alpha)])

    def lower_bound(self, profits: Floats, probabilities: Floats, duals: Floats) -> float:
        return float(duals[0] - probabilities @ np.maximum(duals[0] - profits, 0.0) / (1.0 - self.alpha))


@dataclass(frozen=True)
class WorstExpectation(Term):
    """The least mean under any probabilities q within the χ² ball Σ (q − p)² / p ≤ `radius`.

    The worst q is p·(η − profit)⁺ / λ, for the dual variables η and λ.
    """

    radius: float

    def weights(self, profits: Floats, probabilities: Floats) -> Floats:
        weights = probabilities * np.maximum(self.duals(profits, probabilities)[0] - profits, 0.0)
        if not weights.any():  # the ball allows all weight on the worst outcome
            weights = probabilities * (profits == profits[probabilities > 0].min())
        return weights[None] / weights.sum()

    def duals(self, profits: Floats, probabilities: Floats) -> Floats:
        def within_ball(threshold: float) -> bool:
            shortfall = np.maximum(threshold - profits, 0.0)
            return bool(probabilities @ shortfall**2 <= (1 + self.radius) * (probabilities @ shortfall) ** 2)

        levels = np.unique(profits[probabilities > 0])
        highest = levels[bisect(levels[1:].tolist(), False, key=within_ball)]  # of those that keep a weight
        p, kept = probabilities * (profits <= highest), profits - levels[0]
        mean = p @ kept / (mass := p.sum())
        room = max(
            self.radius * mass - probabilities[profits > highest].sum(), _ROUNDING * self.radius * mass
        )
        spread = np.sqrt(p @ (kept - mean) ** 2 / mass / room)
        least = _ROUNDING * (1.0 + abs(levels[0])) / (1 + self.radius)
        return np.array([levels[0] + mean + spread, max(mass * spread, least)])

    def lower_bound(self, profits: Floats, probabilities: Floats, duals: Floats) -> float:
        squares = probabilities @ np.maximum(duals[0] - profits, 0.0) ** 2
        return float(duals[0] - duals[1] * (1 + self.radius) / 2 - squares / (2 * duals[1]))


@dataclass(frozen=True)
class MeanCVaR(RiskMeasure):
    """`mean_weight`·E + `cvar_weight`·CVaR."""

    mean_weight: float
    cvar_weight: float
    alpha: float

    @classmethod
    def of(cls, beta: float, alpha: float) -> "MeanCVaR":
        return cls(1.0 - beta, float(beta), float(alpha))

    def terms(self) -> dict[Term, float]:
        weights = {Expectation(): self.mean_weight, CVaR(self.alpha): self.cvar_weight}
        return {term: weight for term, weight in weights.items() if weight}


NEUTRAL = MeanCVaR(1.0, 0.0, 0.0)


def tail_terms(risk: RiskMeasure) -> list[CVaR]:
    return [term for term in risk.terms() if isinstance(term, CVaR)]


def other_terms(risk: RiskMeasure) -> list[Term]:
    """Those that are known only by the methods of `Term`: all but the expectation and the CVaRs."""
    return [term for term in risk.terms() if term not in (Expectation(), *tail_terms(risk))]


def tail_levels(risk: RiskMeasure) -> list[float]:
    return [term.alpha for term in tail_terms(risk)]


def tail_weights(profits: Floats, probabilities: Floats, alpha: float) -> Floats:
    """Weights that average the worst `1 - alpha` share. A scenario on the boundary counts in part."""
    share, order = 1.0 - alpha, np.argsort(profits)
    ordered = probabilities[order]
    left = share - (np.cumsum(ordered) - ordered)
    weights = np.empty(len(profits))
    # What rounding leaves of the share must not bring one more scenario into the tail.
    weights[order] = np.where(left > _ROUNDING * share, np.minimum(left, ordered), 0.0)
    return weights / weights.sum()


def value_at_risk(profits: Floats, probabilities: Floats, alpha: float) -> float:
    """The best profit within the tail."""
    return float(profits[tail_weights(profits, probabilities, alpha) > 0].max())


def cvar(profits: Floats, probabilities: Floats, alpha: float) -> float:
    return CVaR(alpha).value(profits, probabilities)


def worst_of(num_scens: int) -> float:
    """The α whose tail is one of this many equally likely scenarios."""
    return (num_scens - 1) / num_scens
