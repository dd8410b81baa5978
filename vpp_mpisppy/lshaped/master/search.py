"""Finds the master's next point: on its LP relaxation while cuts there help, and then with its integers."""

import time
from dataclasses import replace

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.lshaped.budget import Budget
from vpp_mpisppy.lshaped.master.branching import INTEGRALITY
from vpp_mpisppy.lshaped.master.problem import Master
from vpp_mpisppy.lshaped.master.tree import Tree
from vpp_mpisppy.lshaped.master.trust_region import RelaxedSearch
from vpp_mpisppy.lshaped.solution import Progress
from vpp_mpisppy.solvers import is_highs, open_solver
from vpp_mpisppy.solvers.program import Answer, Outcome

_MOST_NODES = 2000  # in a row, without a point to value


class Search:
    def __init__(self, master: Master, plan_columns: int, progress: Progress, budget: Budget) -> None:
        self._master, self._progress, self._budget = master, progress, budget
        self.relaxed = RelaxedSearch(master)
        self._tree = Tree(master, plan_columns, budget) if is_highs(master.solver_name) else None

    def integral(self, x: Floats) -> Floats | None:
        """The point, rounded and within its bounds. None if an integer column is fractional."""
        first_stage = self._master.first_stage
        point = np.where(first_stage.integer, x.round(), np.clip(x, first_stage.lower, first_stage.upper))
        return None if np.abs(point - x)[first_stage.integer].max(initial=0.0) > INTEGRALITY else point + 0.0

    def solve(self, best_estimate: float) -> Answer:
        """`x` is a first-stage point; None if none can beat the best plan, or time or budget ran out.

        The best plan that has been visited is thought to be worth `best_estimate`, which guides the tree.
        """
        progress, rules = self._progress, self._progress.rules
        seconds = progress.seconds_left if progress.trace else np.inf
        answer = self.relaxed.propose(seconds, rules.tolerance(self.relaxed.best))
        self._budget.count_master(self._master.entries)
        bound = answer.bound if self._master.estimates_all else np.inf
        closed = replace(progress, bound=min(progress.bound, bound)).gap_closed
        if np.isfinite(bound) and not closed and self._relaxation_is_spent(answer):
            answer = self._with_integers(answer, best_estimate)
            bound = min(bound, max(answer.bound, progress.objective))
        if answer.outcome is Outcome.INFEASIBLE and progress.xhat is not None:
            return Answer(Outcome.OPTIMAL, bound=progress.objective)  # no other plan is left
        x = None if answer.x is None else answer.x[: self._master.columns]
        return Answer(answer.outcome, x, bound=bound)

    def _relaxation_is_spent(self, relaxed: Answer) -> bool:
        if relaxed.x is None or not self._master.first_stage.integer.any():
            return False
        if not self._master.is_new(x := relaxed.x[: self._master.columns]):
            return True  # even if it is integral, which it may be only to a tolerance
        share = max(1e-4, self._progress.rules.rel_gap / 4)
        worth_closing = min(share * abs(relaxed.bound), 0.1 * (relaxed.bound - self._progress.objective))
        return self.integral(x) is None and relaxed.bound - self.relaxed.best <= worth_closing

    def _with_integers(self, relaxed: Answer, best_estimate: float) -> Answer:
        """A solver starts each MILP afresh, and HiGHS's root node alone costs dozens of warm LPs.

        So our own tree comes first. Where that gets nowhere, the solver's cuts and presolve are needed.
        """
        best, deadline = self._progress.objective, time.perf_counter() + self._progress.seconds_left
        gap = self._progress.rules.tolerance(best if np.isfinite(best) else relaxed.objective) / 2
        answer = self._tree.search(best_estimate, best + gap, _MOST_NODES, deadline) if self._tree else None
        if answer is None:
            self._tree, answer = None, self._by_solver(relaxed, best, gap)
        return answer

    def _by_solver(self, relaxed: Answer, best: float, gap: float) -> Answer:
        self._budget.count_master(self._master.entries, integer=True)
        program = self._master.program()
        assert relaxed.x is not None
        if relaxed.reduced_costs is not None and np.isfinite(best):
            # To move such a column by one costs the relaxation more than its lead over the best plan.
            value = relaxed.x.round()
            settled = program.integer & (np.abs(relaxed.reduced_costs) > relaxed.objective - best)
            settled &= np.abs(relaxed.x - value) < 1e-9
            lower, upper = np.where(settled, value, program.lower), np.where(settled, value, program.upper)
            program = replace(program, lower=lower, upper=upper)
        solver = open_solver(self._master.solver_name, program)
        return solver.solve(seconds=self._progress.seconds_left, abs_gap=gap)
