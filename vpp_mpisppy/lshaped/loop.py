"""The L-shaped method of section 4.5 of Lima et al. (2021), for any risk measure."""

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.lshaped.budget import Budget
from vpp_mpisppy.lshaped.distributed import DistributedSubproblems
from vpp_mpisppy.lshaped.master.problem import Master, key_of
from vpp_mpisppy.lshaped.master.search import Search
from vpp_mpisppy.lshaped.solution import Progress, Solution, Stop
from vpp_mpisppy.model import Model
from vpp_mpisppy.parallel.progress import status
from vpp_mpisppy.solvers.program import Outcome


class LShaped:
    """One solve, on the root rank. `progress` holds the incumbent, which is the best plan so far."""

    def __init__(
        self,
        model: Model,
        subproblems: DistributedSubproblems,
        master: Master,
        progress: Progress,
        budget: Budget,
    ) -> None:
        self.model, self.subproblems, self.master = model, subproblems, master
        self.progress, self.budget = progress, budget
        self.search = Search(master, len(model.names), progress, budget)

    def run(self, x: Floats | None) -> Stop:
        """Iterates from the first-stage point `x`, until there is a reason to stop."""
        while True:
            assert x is not None, "a master without a next point is a reason to stop"
            value = self._evaluate(*self._visit(x))
            x = self._solve_master()
            self.progress.end_iteration(value)
            status(self.progress.describe())
            self._exchange_with_spokes(x)
            if stop := self._reason_to_stop(x):
                return stop

    def resume(self) -> Stop:
        """Goes on without a budget, after it was spent."""
        self.budget.allowed = np.inf
        x = self._solve_master()
        return self._reason_to_stop(x) or self.run(x)

    def solution(self, stop: Stop) -> Solution:
        return self.progress.solution(stop, self.subproblems.probabilities)

    def _visit(self, point: Floats) -> tuple[Floats, Floats | None]:
        """The point to evaluate in the place of the master's, and its plan. A fractional one has none."""
        self.master.visited.add(key_of(point))
        if (integral := self.search.integral(point)) is None:
            return point, None
        return self.model.lift(xhat := self.model.plan(integral)), xhat

    def _evaluate(self, x: Floats, xhat: Floats | None) -> float:
        """Solves the subproblems at `x`, updates the incumbent, and adds cuts. Returns the point's value."""
        profits = self.subproblems.profits(x)
        self.budget.count_subproblems(len(profits))
        if np.isneginf(profits).any():
            self.master.add_feasibility_cuts(x, profits, self.subproblems)
            return -np.inf
        value = self.master.risk.value(profits, self.subproblems.probabilities)
        self._update_incumbent(xhat, value, profits)
        self.search.relaxed.observe(x, value)
        self.master.add_optimality_cuts(x, profits, self.subproblems)
        return value

    def _update_incumbent(self, xhat: Floats | None, value: float, profits: Floats) -> None:
        self.progress.offer(xhat, value, profits)

    def _solve_master(self) -> Floats | None:
        """Lowers the bound, and returns the next point, if there is one."""
        answer = self.search.solve(self._best_estimate())
        if answer.outcome is Outcome.INFEASIBLE:
            raise no_feasible_plan(self.model)
        # After integer cuts, the master bounds only the plans that have yet to be evaluated.
        known = self.progress.objective if self.master.excludes_plans else -np.inf
        self.progress.tighten(max(answer.bound, known))
        return answer.x

    def _best_estimate(self) -> float:
        """Of the value of the best plan that has been visited."""
        return self.progress.objective

    def _exchange_with_spokes(self, next_point: Floats | None) -> None:
        """Sends the progress to the hub's spokes, if there are any, and takes their bound and plans."""
        spokes = self.subproblems.exchange(self.progress)
        self.progress.tighten(spokes.bound)
        self.progress.told_to_stop = spokes.stop
        for x in map(self.model.lift, spokes.plans):
            # If the master's next point were evaluated here, it would look as if the method had stalled.
            is_next = next_point is not None and key_of(x) == key_of(next_point)
            if self.master.is_new(x) and not is_next and self.master.first_stage.allows(x):
                self._evaluate(*self._visit(x))

    def _reason_to_stop(self, x: Floats | None) -> Stop | None:
        if self.budget.is_spent and not self.progress.gap_closed:
            return "budget_spent"
        return self.progress.reason_to_stop(timed_out=x is None, repeats=x is not None and self._is_done(x))

    def _is_done(self, x: Floats) -> bool:
        """Whether this point already has all the cuts that it can get."""
        return not self.master.is_new(x)


def no_feasible_plan(model: Model) -> InputError:
    cure = "Loosen the constraints, or let the second stage pay a penalty for breaking them."
    return InputError(
        f"No plan is feasible in every scenario of the sample. {model.infeasibility_hint or cure}"
    )
