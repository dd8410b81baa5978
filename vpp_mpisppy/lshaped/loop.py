"""The L-shaped method of section 4.5 of Lima et al. (2021), for any risk measure of `risk.py`."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError, RunError
from vpp_mpisppy.lshaped.distributed import DistributedSubproblems
from vpp_mpisppy.lshaped.exchange import HubBounds, SpokeBounds
from vpp_mpisppy.lshaped.master.branching import INTEGRALITY
from vpp_mpisppy.lshaped.master.integer import IntegerSearch
from vpp_mpisppy.lshaped.master.multi_cut import MultiCutMaster
from vpp_mpisppy.lshaped.master.problem import Master, SingleCutMaster
from vpp_mpisppy.lshaped.master.trust_region import RelaxedSearch
from vpp_mpisppy.lshaped.solution import Solution, Status, StopRules, cure
from vpp_mpisppy.lshaped.visited import Visited, mark_of
from vpp_mpisppy.model import Model
from vpp_mpisppy.parallel import progress
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.risk import MeanCVaR
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers import open_solver
from vpp_mpisppy.solvers.program import Answer, Outcome
from vpp_mpisppy.solvers.scaling import refuse_minute_columns

_PILOT_SCENARIOS = 50
_PILOT_GAP = 1e-3
_FIRST_PLAN_GAP = 0.02
_SLOW_SECONDS = 30


def solve_lshaped(
    model: Model,
    sample: Sample,
    risk: MeanCVaR,
    rules: StopRules,
    team: Team,
    *,
    start: Floats | None = None,
    exchange: Callable[[HubBounds], SpokeBounds] | None = None,
) -> Solution:
    """Collective. `start` is a plan to value first. Every rank calls `exchange` after each iteration."""
    began = time.perf_counter()
    subproblems = DistributedSubproblems(model, sample, team, exchange)
    adviser = subproblems.side_job if exchange else None
    return subproblems.lead(
        lambda: LShaped(model, sample, subproblems, risk, rules, began, adviser).run(start)
    )


def solve_for_each(
    model: Model,
    sample: Sample,
    risks: Sequence[MeanCVaR],
    rules: StopRules,
    team: Team,
    start: Floats | None,
) -> list[Solution]:
    """One sample under each risk measure in turn. Each solve inherits the scenarios, cuts and plan."""
    began = time.perf_counter()
    if team.is_root and model.hook:
        model.first_stage(sample)  # built once, and here while the other ranks may still be starting
    subproblems = DistributedSubproblems(model, sample, team)

    def solve_all() -> list[Solution]:
        solutions: list[Solution] = []
        before: Master | None = None
        for risk in risks:
            method = LShaped(
                model, sample, subproblems, risk, rules, time.perf_counter() if solutions else began
            )
            if before:
                method.master.inherit(before)
            solutions.append(method.run(solutions[-1].xhat if solutions else start))
            before = method.master
        return solutions

    return subproblems.lead(solve_all)


class LShaped:
    def __init__(
        self,
        model: Model,
        sample: Sample,
        subproblems: DistributedSubproblems,
        risk: MeanCVaR,
        rules: StopRules,
        began: float,
        adviser: Callable[[HubBounds], Any] | None = None,
    ) -> None:
        self.model, self.sample, self.subproblems, self.risk, self.rules = (
            model,
            sample,
            subproblems,
            risk,
            rules,
        )
        self.began, self.adviser = began, adviser
        self.master = _master_for(model, sample, risk, subproblems.probabilities)
        self.search = RelaxedSearch(self.master)
        self.visited = Visited()
        self.integer_search = IntegerSearch(self.master, len(model.names), self.visited.is_new)
        self.xhat: Floats | None = None
        self.profits: Floats | None = None
        self.objective, self.bound = -np.inf, np.inf
        self.trace: list[tuple[float, float, float]] = []

    def run(self, start: Floats | None) -> Solution:
        x = self._first_point(self._pilot_plan() if start is None else start)
        while True:
            value = self._value_and_cut(x)
            following = self._propose()
            self.trace.append((value, self.objective, self.bound))
            self._show_progress()
            told_to_stop = self._take_advice(following)
            if status := self._reason_to_stop(following, told_to_stop):
                cut_short = told_to_stop or len(self.trace) >= self.rules.max_iterations
                return self._solution(status, stalled=status == "iteration_limit" and not cut_short)
            assert following is not None
            x = following

    def _pilot_plan(self) -> Floats | None:
        """A rough optimum of the first few scenarios, which spares most iterations on all of them."""
        if not self.master.needs_pilot or len(self.subproblems.probabilities) < 4 * _PILOT_SCENARIOS:
            return None
        rules = replace(self.rules, rel_gap=_PILOT_GAP, max_iterations=min(self.rules.max_iterations, 100))
        few = DistributedSubproblems(self.model, self.sample, Team.alone(), runs=[range(_PILOT_SCENARIOS)])
        try:
            return few.lead(
                lambda: LShaped(self.model, self.sample, few, self.risk, rules, self.began).run(None)
            ).xhat
        except RunError:
            return None  # so few scenarios may leave unbounded a problem that is not

    def _first_point(self, start: Floats | None) -> Floats:
        if start is not None and self.master.first_stage.allows(lifted := self.model.lift(start)):
            return lifted
        if self.model.core_point is not None and self.master.first_stage.allows(self.model.core_point):
            return self.model.core_point
        # A good plan for one scenario, or failing that any plan.
        scenario = self.model.first_scenario(self.sample).program
        for program in (scenario, self.master.first_stage.feasibility_problem()):
            solver = open_solver(self.model.solver_name, program)
            answer = solver.solve(seconds=self.rules.time_limit, rel_gap=_FIRST_PLAN_GAP)
            if answer.x is not None:
                return answer.x[: self.master.columns]
            if answer.outcome is Outcome.LIMIT and program is not scenario:
                raise RunError("No feasible plan was found before the time limit. Raise --time-limit.")
        raise self._infeasible()

    def _value_and_cut(self, x: Floats) -> float:
        self.visited.add(x)
        xhat = self._as_plan(x)
        x = x if xhat is None else self.model.lift(xhat)
        profits, probabilities = self.subproblems.profits(x), self.subproblems.probabilities
        if np.isneginf(profits).any():
            self.master.add_feasibility_cuts(self.subproblems.feasibility_cuts(x))
            return -np.inf
        value = self.risk.value(profits, probabilities)
        if improved := xhat is not None and value > self.objective:
            self.xhat, self.objective, self.profits = xhat, value, profits
        self.search.observe(x, value)
        if improved and self.master.drop_idle_cuts():
            self.visited.forget_all_but(x)  # the others may be worth cutting again
        self.master.cut_at(x, profits, self.subproblems)
        return value

    def _as_plan(self, x: Floats) -> Floats | None:
        """None if an integer column is fractional."""
        first_stage = self.master.first_stage
        whole = np.where(first_stage.integer, x.round(), np.clip(x, first_stage.lower, first_stage.upper))
        if np.abs(whole - x)[first_stage.integer].max(initial=0.0) > INTEGRALITY:
            return None
        return self.model.plan(whole + 0.0)

    def _propose(self) -> Floats | None:
        """Cuts are gathered on the LP relaxation first. Only then is the master solved as a MILP."""
        seconds = self._seconds_left() if self.trace else np.inf
        answer = self._note(self.search.propose(seconds, self.rules.tolerance(self.search.best)))
        if answer.x is not None and not self._gap_closed() and self._relaxation_is_spent(answer):
            tolerance = self.rules.tolerance(self.objective if self.xhat is not None else answer.objective)
            answer = self._note(
                self.integer_search.solve(answer, self.objective, tolerance, self._seconds_left())
            )
        return None if answer.x is None else answer.x[: self.master.columns]

    def _note(self, answer: Answer) -> Answer:
        if answer.outcome is Outcome.INFEASIBLE:
            raise self._infeasible()
        if self.master.estimates_all:
            self.bound = min(self.bound, answer.bound)
        return answer

    def _relaxation_is_spent(self, relaxed: Answer) -> bool:
        assert relaxed.x is not None
        x = relaxed.x[: self.master.columns]
        is_bounded = self.master.estimates_all and not np.isinf(relaxed.bound)
        if not (is_bounded and self.master.first_stage.integer.any()):
            return False
        if self._as_plan(x) is not None:
            return not self.visited.is_new(x)  # then it may be whole only to a tolerance
        share = max(1e-4, self.rules.rel_gap / 4)
        worth_closing = min(share * abs(relaxed.bound), 0.1 * (relaxed.bound - self.objective))
        return relaxed.bound - self.search.best <= worth_closing or not self.visited.is_new(x)

    def _show_progress(self) -> None:
        gap = max(self.bound - self.objective, 0.0) / max(abs(self.objective), 1e-9)
        status = f"iteration {len(self.trace)}" + (f", gap {gap:.4%}" if np.isfinite(gap) else "")
        nearly_there = gap < 0.01 and time.perf_counter() - self.began > _SLOW_SECONDS
        progress.status(status + ("; a wider --rel-gap would end it" if nearly_there else ""))

    def _take_advice(self, following: Floats | None) -> bool:
        if self.adviser is None:
            return False
        advice = self.adviser(HubBounds(len(self.trace), self.xhat, self.objective, self.bound, self.profits))
        self.bound = min(self.bound, advice.bound)
        # The following point has its turn next. Valued now, it would look as if the method had stalled.
        coming = None if following is None else mark_of(following)
        for x in map(self.model.lift, advice.plans):
            if self.visited.is_new(x) and mark_of(x) != coming and self.master.first_stage.allows(x):
                self._value_and_cut(x)
        return bool(advice.stop)

    def _reason_to_stop(self, following: Floats | None, told_to_stop: bool) -> Status | None:
        if self._gap_closed():
            return "optimal"
        if self._seconds_left() <= 0 or following is None:
            return "time_limit"
        if len(self.trace) >= self.rules.max_iterations or told_to_stop:
            return "iteration_limit"
        if not self.visited.is_new(following):
            # No further cut can come, so the solver's own tolerances are all that is left of the gap.
            close = self.xhat is not None and self.bound - self.objective <= 1e-6 * max(
                abs(self.objective), 1.0
            )
            return "optimal" if close else "iteration_limit"
        return None

    def _gap_closed(self) -> bool:
        return self.xhat is not None and self.bound - self.objective <= self.rules.tolerance(self.objective)

    def _seconds_left(self) -> float:
        return self.rules.time_limit - (time.perf_counter() - self.began)

    def _solution(self, status: Status, stalled: bool) -> Solution:
        if self.xhat is None:
            limit = status.replace("_", " ")
            raise RunError(f"No feasible plan was found before the {limit}. {cure(stalled)}")
        bound, seconds = max(self.bound, self.objective), time.perf_counter() - self.began
        return Solution(
            self.xhat,
            self.objective,
            bound,
            status,
            len(self.trace),
            seconds,
            np.array(self.trace),
            self.profits,
            self.subproblems.probabilities,
            stalled,
        )

    def _infeasible(self) -> InputError:
        hint = self.model.hook.infeasibility_hint if self.model.hook else ""
        return InputError(
            "No plan is feasible in every scenario of the sample. "
            + (hint or "Loosen the constraints, or let the second stage pay a penalty for breaking them.")
        )


def _master_for(model: Model, sample: Sample, risk: MeanCVaR, probabilities: Floats) -> Master:
    """A model that is quick to value, or has a core point to sharpen its cuts, does best with few cuts."""
    if model.is_fast or model.core_point is not None:
        return SingleCutMaster(model.first_stage(sample), risk, model.solver_name)
    example = model.first_scenario(sample)
    refuse_minute_columns(example.program, model.names)
    return MultiCutMaster(example, risk, probabilities, model.solver_name)
