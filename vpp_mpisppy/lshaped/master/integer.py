"""Solves the master with its integer columns."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.lshaped.master.problem import Master
from vpp_mpisppy.lshaped.master.tree import Tree
from vpp_mpisppy.solvers import is_highs, open_solver
from vpp_mpisppy.solvers.program import Answer, Outcome

_MOST_NODES = 2000  # in a row, without a point to value


class IntegerSearch:
    """A solver starts each MILP afresh, and HiGHS's root node alone costs dozens of warm LPs.

    So our own tree comes first. Where that gets nowhere, the solver's cuts and presolve are needed.
    """

    def __init__(self, master: Master, plan_columns: int, is_new: Callable[[Floats], bool]) -> None:
        self.master = master
        self._tree = Tree(master, plan_columns, is_new) if is_highs(master.solver_name) else None

    def solve(self, relaxed: Answer, best: float, tolerance: float, seconds: float) -> Answer:
        """`best` is the value of the best plan known. `x` is None if none can beat it, or time ran out."""
        deadline = time.perf_counter() + seconds
        answer = self._tree.search(best, best + tolerance / 2, _MOST_NODES, deadline) if self._tree else None
        if answer is None:
            self._tree = None
            answer = self._hand_over(relaxed, best, tolerance, deadline - time.perf_counter())
        if answer.outcome is Outcome.INFEASIBLE and np.isfinite(best):
            return Answer(Outcome.OPTIMAL, bound=best)
        return replace(answer, bound=max(answer.bound, best))

    def _hand_over(self, relaxed: Answer, best: float, tolerance: float, seconds: float) -> Answer:
        program = self.master.program()
        assert relaxed.x is not None
        if relaxed.reduced_costs is not None and np.isfinite(best):
            # To move such a column by one costs the relaxation more than its lead over the best plan.
            value = relaxed.x.round()
            settled = program.integer & (np.abs(relaxed.reduced_costs) > relaxed.objective - best)
            settled &= np.abs(relaxed.x - value) < 1e-9
            lower, upper = np.where(settled, value, program.lower), np.where(settled, value, program.upper)
            program = replace(program, lower=lower, upper=upper)
        return open_solver(self.master.solver_name, program).solve(seconds=seconds, abs_gap=tolerance / 2)
