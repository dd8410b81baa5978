"""The integer L-shaped method of Laporte and Louveaux (1993), for binary plans with integer recourse."""

from typing import Any, NamedTuple

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.lshaped.loop import LShaped
from vpp_mpisppy.lshaped.master.problem import key_of
from vpp_mpisppy.lshaped.solution import Solution, Stop

_BATCHES = 4  # in which a plan's integer subproblems are solved


class _Candidate(NamedTuple):
    """A plan with the profits of its LP relaxations, which are upper bounds on its true ones."""

    xhat: Floats
    value: float
    profits: Floats


class IntegerLShaped(LShaped):
    """With the alternating cuts of Angulo, Ahmed and Dey (2016).

    A plan first gets the cuts of the subproblems' LP relaxations, and becomes a candidate. Only if the
    master comes back to it are the integer subproblems solved, and an integer cut then excludes it.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._candidates: dict[bytes, _Candidate] = {}

    def solution(self, stop: Stop) -> Solution:
        """A solve that stops at a limit still evaluates its most promising candidate."""
        if self._candidates and not self.progress.gap_closed:
            self._evaluate_exactly(max(self._candidates.values(), key=lambda candidate: candidate.value))
        return super().solution(stop)

    def _evaluate(self, x: Floats, xhat: Floats | None) -> float:
        if xhat is not None and key_of(xhat) in self._candidates:
            return self._evaluate_exactly(self._candidates.pop(key_of(xhat)))
        return super()._evaluate(x, xhat)

    def _update_incumbent(self, xhat: Floats | None, value: float, profits: Floats) -> None:
        if xhat is not None:
            self._candidates[key_of(xhat)] = _Candidate(xhat, value, profits)

    def _evaluate_exactly(self, candidate: _Candidate) -> float:
        """Each batch lowers the plan's value. The rest are skipped once it cannot beat the incumbent."""
        xhat, value, profits = candidate
        x, runs, probabilities = self.model.lift(xhat), self.subproblems.runs, self.subproblems.probabilities
        for batch in (runs[first::_BATCHES] for first in range(min(_BATCHES, len(runs)))):
            if value <= self.progress.objective:
                break
            rows = np.concatenate(batch)
            profits[rows] = self.subproblems.integer_profits(x, batch)
            self.budget.count_subproblems(len(rows), integer=True)
            value = self.master.risk.value(profits, probabilities) if np.isfinite(profits).all() else -np.inf
        self.progress.offer(xhat, value, profits)
        self.master.add_integer_cut(xhat)
        return value

    def _best_estimate(self) -> float:
        return max([self.progress.objective, *(candidate.value for candidate in self._candidates.values())])

    def _is_done(self, x: Floats) -> bool:
        if not super()._is_done(x):
            return False
        point = self.search.integral(x)
        return point is None or key_of(self.model.plan(point)) not in self._candidates
