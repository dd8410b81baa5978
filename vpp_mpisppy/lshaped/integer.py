"""Solves the master with its integer columns."""

import heapq
import time
from dataclasses import replace

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.lshaped.master import Master
from vpp_mpisppy.solvers import open_solver
from vpp_mpisppy.solvers.highs import HighsSolver
from vpp_mpisppy.solvers.program import Answer, Outcome

WHOLE = 1e-6
_MOST_NODES = 300

_Bounds = dict[int, tuple[float, float]]


class IntegerSearch:
    """A tight master is a few warm LPs from its optimum, far less than HiGHS spends on a MILP's root node.

    So a small best-first tree comes first. Once that has failed, the solver gets the MILP.
    """

    def __init__(self, master: Master, plan_columns: int) -> None:
        self.master, self._plan_columns = master, plan_columns
        self._branches_itself = isinstance(master.relaxation, HighsSolver)

    def solve(self, relaxed: Answer, best: float, tolerance: float, seconds: float) -> Answer:
        """`best` is the value of the best plan known. `x` is None if none can beat it, or time ran out."""
        deadline = time.perf_counter() + seconds
        answer = self._branch(relaxed, best + tolerance / 2, deadline) if self._branches_itself else None
        if answer is None:
            self._branches_itself = False
            answer = self._hand_over(relaxed, best, tolerance, deadline - time.perf_counter())
        if answer.outcome is Outcome.INFEASIBLE and np.isfinite(best):
            return Answer(Outcome.OPTIMAL, bound=best)
        return replace(answer, bound=max(answer.bound, best))

    def _branch(self, relaxed: Answer, enough: float, deadline: float) -> Answer | None:
        leaves: list[tuple[float, int, _Bounds, Answer]] = [(-relaxed.objective, 0, {}, relaxed)]
        for node in range(1, _MOST_NODES, 2):
            if not leaves:
                return Answer(Outcome.INFEASIBLE, bound=-np.inf)
            _, _, bounds, answer = heapq.heappop(leaves)
            assert answer.x is not None
            if answer.objective <= enough:
                return Answer(Outcome.OPTIMAL, bound=answer.objective)
            if (column := self._column_to_split(answer.x)) is None:
                return answer
            first_stage, value = self.master.first_stage, answer.x[column]
            low, high = bounds.get(column, (first_stage.lower[column], first_stage.upper[column]))
            for side, limits in enumerate(((low, np.floor(value)), (np.ceil(value), high))):
                child = self._solve_within(bounds | {column: limits}, deadline)
                if child.x is not None:
                    heapq.heappush(leaves, (-child.objective, node + side, bounds | {column: limits}, child))
                elif child.outcome is not Outcome.INFEASIBLE:
                    return Answer(Outcome.LIMIT, bound=answer.objective)
        return None

    def _column_to_split(self, x: Floats) -> int | None:
        """The plan's own columns go before auxiliary ones. Ties tend to be a run of hours: halve it."""
        integer = self.master.first_stage.integer
        distance = np.abs(x - x.round())[: len(integer)] * integer
        own = distance[: self._plan_columns]
        distance = own if own.max(initial=0.0) > WHOLE else distance
        if distance.max(initial=0.0) <= WHOLE:
            return None
        ties = np.flatnonzero(distance >= distance.max() * (1 - 1e-5))
        return int(ties[(len(ties) - 1) // 2])

    def _solve_within(self, bounds: _Bounds, deadline: float) -> Answer:
        solver, first_stage = self.master.relaxation, self.master.first_stage
        columns, (lower, upper) = np.array(list(bounds)), np.array(list(bounds.values())).T.copy()
        if (lower > upper).any():
            return Answer(Outcome.INFEASIBLE)
        solver.set_bounds(columns, lower, upper)
        answer = solver.solve(seconds=deadline - time.perf_counter())
        solver.set_bounds(columns, first_stage.lower[columns], first_stage.upper[columns])
        return answer

    def _hand_over(self, relaxed: Answer, best: float, tolerance: float, seconds: float) -> Answer:
        program = self.master.program()
        assert relaxed.x is not None
        if relaxed.reduced_gains is not None and np.isfinite(best):
            # To move such a column by one costs the relaxation more than its lead over the best plan.
            value = relaxed.x.round()
            settled = program.integer & (np.abs(relaxed.reduced_gains) > relaxed.objective - best)
            settled &= np.abs(relaxed.x - value) < 1e-9
            lower, upper = np.where(settled, value, program.lower), np.where(settled, value, program.upper)
            program = replace(program, lower=lower, upper=upper)
        return open_solver(self.master.solver_name, program).solve(seconds=seconds, abs_gap=tolerance / 2)
