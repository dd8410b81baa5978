"""The risk measure: profits and probabilities in, a value and weights out."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from vpp_mpisppy.arrays import Floats

_RIVALS = 4
_ROUNDING = 1e-9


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
    """The mean profit of the tail."""
    return float(tail_weights(profits, probabilities, alpha) @ profits)


def cvar_at_threshold(profits: Floats, probabilities: Floats, alpha: float, threshold: float) -> float:
    """Rockafellar and Uryasev's function: at most the CVaR, and equal to it when `threshold` is the VaR."""
    return threshold - float(probabilities @ np.maximum(threshold - profits, 0.0)) / (1.0 - alpha)


def worst_of(num_scens: int) -> float:
    """The α whose tail is one of this many equally likely scenarios."""
    return (num_scens - 1) / num_scens


@dataclass(frozen=True)
class MeanCVaR:
    """`mean_weight`·E + `cvar_weight`·CVaR, for profits."""

    mean_weight: float
    cvar_weight: float
    alpha: float

    @classmethod
    def of(cls, beta: float, alpha: float) -> "MeanCVaR":
        return cls(1.0 - beta, float(beta), float(alpha))

    def value(self, profits: Floats, probabilities: Floats) -> float:
        tail_mean = cvar(profits, probabilities, self.alpha) if self.cvar_weight else 0.0
        return self.mean_weight * float(probabilities @ profits) + self.cvar_weight * tail_mean

    def terms(self) -> dict[Hashable, float]:
        """The measure is a sum of terms with these weights. Each term is the least of some means."""
        weights = {"mean": self.mean_weight, ("cvar", self.alpha): self.cvar_weight}
        return {term: weight for term, weight in weights.items() if weight}

    def supports(self, profits: Floats, probabilities: Floats) -> tuple[list[Hashable], Floats]:
        """Rows of scenario weights, and the term that each belongs to.

        A row's mean of any profits is at least its term. At these profits, each term equals its first row's.
        """
        rows = [probabilities] if self.mean_weight else []
        terms: list[Hashable] = ["mean"] * len(rows)
        if self.cvar_weight:
            tails = self._tails(profits, probabilities)
            terms += [("cvar", self.alpha)] * len(tails)
            rows += tails
        return terms, np.array(rows)

    def _tails(self, profits: Floats, probabilities: Floats) -> list[Floats]:
        """Where one scenario can fill the tail, the next worst are the likeliest to take its place."""
        tail = tail_weights(profits, probabilities, self.alpha)
        if np.count_nonzero(tail) > 1:
            return [tail]
        fills = (probabilities > (1.0 - self.alpha) * (1 - _ROUNDING)) & (tail == 0)
        rivals = np.flatnonzero(fills)[np.argsort(profits[fills])[:_RIVALS]]
        return [tail, *(np.eye(1, len(profits), rival)[0] for rival in rivals)]
