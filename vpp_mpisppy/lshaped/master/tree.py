"""Branch and cut on the master's warm LP. One tree serves all iterations: a cut only lowers its leaves."""

import heapq
import itertools
import time
from dataclasses import dataclass, field, replace

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.lshaped.budget import Budget
from vpp_mpisppy.lshaped.master.branching import INTEGRALITY, Branching, Split
from vpp_mpisppy.lshaped.master.problem import Master
from vpp_mpisppy.solvers.program import Answer, Outcome

# To find plans early, the search stays with a leaf that trails the highest by at most this share of the gap.
_DIVE = 0.25
# Beside a big M, 1e-7 is not zero. That shows when a point is still overrated after it has been valued.
_STRICT_INTEGRALITY = 1e-10


@dataclass(order=True)
class _Leaf:
    minus_bound: float
    number: int
    limits: dict[int, tuple[float, float]] = field(compare=False)
    # The split that made it, and the master's number of cuts at that time. Only until its first solve.
    origin: tuple[Split, int] | None = field(default=None, compare=False)


class Tree:
    def __init__(self, master: Master, plan_columns: int, budget: Budget) -> None:
        self._master, self._budget = master, budget
        self._branching = Branching(master.first_stage.integer, plan_columns)
        self._leaves, self._numbers = [_Leaf(-np.inf, 0, {})], itertools.count(-1, -1)

    @property
    def bound(self) -> float:
        return -self._leaves[0].minus_bound if self._leaves else -np.inf

    def search(self, best: float, enough: float, most_nodes: int, deadline: float) -> Answer | None:
        """An integral point that the master rates above `enough`, or proof of none. None if nodes run out."""
        diving: _Leaf | None = None
        for _ in range(most_nodes):
            if diving is None and self.bound <= enough:
                return Answer(Outcome.OPTIMAL if self._leaves else Outcome.INFEASIBLE, bound=self.bound)
            leaf, diving = diving or heapq.heappop(self._leaves), None
            answer = Answer(Outcome.LIMIT) if self._budget.is_spent else self._solve(leaf, deadline)
            if answer.outcome is Outcome.INFEASIBLE:
                continue
            if answer.x is None:
                heapq.heappush(self._leaves, leaf)
                return Answer(Outcome.LIMIT, bound=self.bound)
            height = -leaf.minus_bound
            top = max(self.bound, height)
            promising, near_top = height > enough, top - height <= _DIVE * (top - best)
            children = self._children(leaf, answer.x) if promising else []
            if children and near_top:
                diving = children.pop()
            for waiting in children or [leaf]:
                heapq.heappush(self._leaves, waiting)
            if children or not promising:
                continue
            # A point valued before comes back only as the master's optimum, which ends the solve.
            if height == top or (near_top and self._master.is_new(answer.x)):
                return replace(answer, bound=top)
        if diving:
            heapq.heappush(self._leaves, diving)
        return None

    def _children(self, leaf: _Leaf, x: Floats) -> list[_Leaf]:
        first_stage, x, children = self._master.first_stage, x[: self._master.columns], []
        lower, upper = first_stage.lower.copy(), first_stage.upper.copy()
        for column, limits in leaf.limits.items():
            lower[column], upper[column] = limits
        tolerance = INTEGRALITY if self._master.is_new(x) else _STRICT_INTEGRALITY
        x = np.clip(x, lower, upper)
        for split in self._branching.splits(x, tolerance):
            column = split.column
            limits = (np.ceil(x[column]), upper[column]) if split.up else (lower[column], np.floor(x[column]))
            origin = split, len(self._master.cut_rows)
            children.append(
                _Leaf(leaf.minus_bound, next(self._numbers), leaf.limits | {column: limits}, origin)
            )
        return children

    def _solve(self, leaf: _Leaf, deadline: float) -> Answer:
        """Lowers the leaf's bound to what the cuts now allow."""
        solver, first_stage = self._master.relaxation, self._master.first_stage
        columns = np.array(list(leaf.limits), int)
        lower, upper = np.reshape(list(leaf.limits.values()), (-1, 2)).T.copy()
        if (lower > upper).any():
            return Answer(Outcome.INFEASIBLE)
        self._budget.count_master(self._master.entries)
        solver.set_bounds(columns, lower, upper)
        answer = solver.solve(seconds=deadline - time.perf_counter())
        solver.set_bounds(columns, first_stage.lower[columns], first_stage.upper[columns])
        if answer.x is not None:
            if leaf.origin and leaf.origin[1] == len(self._master.cut_rows):
                self._branching.learn(leaf.origin[0], -leaf.minus_bound - answer.objective)
            leaf.minus_bound, leaf.origin = max(leaf.minus_bound, -answer.objective), None
        return answer
