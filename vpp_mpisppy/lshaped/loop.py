"""The L-shaped method of section 4.5 of Lima et al. (2021), for any risk measure."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError, RunError
from vpp_mpisppy.lshaped.distributed import DistributedSubproblems
from vpp_mpisppy.lshaped.master.multi_cut import MultiCutMaster
from vpp_mpisppy.lshaped.master.problem import Master, SingleCutMaster
from vpp_mpisppy.lshaped.master.search import Search, mark_of
from vpp_mpisppy.lshaped.solution import Progress, Solution, SpokeBounds, Stop, StopRules
from vpp_mpisppy.model import Model
from vpp_mpisppy.parallel.progress import status
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.risk import RiskMeasure
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers import open_solver
from vpp_mpisppy.solvers.program import Outcome
from vpp_mpisppy.solvers.scaling import refuse_minute_columns

_PILOT_SCENARIOS = 50
_PILOT_GAP = 1e-3
_FIRST_PLAN_GAP = 0.02
_SLOW_SECONDS = 30


def solve_lshaped(
    model: Model, sample: Sample, risk: RiskMeasure, rules: StopRules, team: Team, start: Floats | None = None
) -> Solution:
    return solve_for_each(model, sample, [risk], rules, team, start)[0]


def solve_for_each(
    model: Model,
    sample: Sample,
    risks: Sequence[RiskMeasure],
    rules: StopRules,
    team: Team,
    start: Floats | None = None,
    exchange: Callable[[Progress], SpokeBounds] | None = None,
) -> list[Solution]:
    """Collective. One sample under each measure in turn; a solve inherits the scenarios, cuts and plan.

    `start` is a plan to value first. Every rank calls `exchange` after each iteration.
    """
    first = Progress(rules)
    if team.is_root and model.hook:
        model.first_stage(sample)  # built once, and here while the other ranks may still be starting
    subproblems = DistributedSubproblems(model, sample, team, exchange)

    def solve_all() -> list[Solution]:
        solutions: list[Solution] = []
        before: Master | None = None
        for risk in risks:
            method = LShaped(model, sample, subproblems, risk, Progress(rules) if solutions else first)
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
        risk: RiskMeasure,
        progress: Progress,
    ) -> None:
        self.model, self.sample, self.subproblems = model, sample, subproblems
        self.risk, self.progress = risk, progress
        self.master = _master_for(model, sample, risk, subproblems.probabilities)
        self.search = Search(self.master, len(model.names), progress)

    def run(self, start: Floats | None) -> Solution:
        x: Floats | None = self._first_point(self._pilot_plan() if start is None else start)
        stop: Stop | None = None
        while x is not None and not stop:
            value = self._solve_subproblems(x)
            x, bound = self._solve_master()
            self.progress.tighten(bound)
            self._report(value, x)
            repeats = x is not None and not self.search.visited.is_new(x)
            stop = self.progress.reason_to_stop(timed_out=x is None, repeats=repeats)
        assert stop is not None
        return self.progress.solution(stop, self.subproblems.probabilities)

    def _solve_subproblems(self, point: Floats) -> float:
        """Values a point of the master, and cuts there."""
        x, xhat = self._visit(point)
        profits = self.subproblems.profits(x)
        if np.isneginf(profits).any():
            self.master.add_feasibility_cuts(self.subproblems.feasibility_cuts(x))
            return -np.inf
        value = self.risk.value(profits, self.subproblems.probabilities)
        self.search.observe(x, value, improved=self.progress.offer(xhat, value, profits))
        self.master.add_optimality_cuts(x, profits, self.subproblems)
        return value

    def _solve_master(self) -> tuple[Floats | None, float]:
        answer = self.search.solve()
        if answer.outcome is Outcome.INFEASIBLE:
            raise self._infeasible()
        return answer.x, answer.bound

    def _visit(self, point: Floats) -> tuple[Floats, Floats | None]:
        """The point to value in its place, and its plan. A fractional point has none."""
        self.search.visited.add(mark_of(point))
        if (integral := self.search.integral(point)) is None:
            return point, None
        return self.model.lift(xhat := self.model.plan(integral)), xhat

    def _pilot_plan(self) -> Floats | None:
        """A rough optimum of the first few scenarios, which spares most iterations on all of them."""
        if not self.master.needs_pilot or len(self.subproblems.probabilities) < 4 * _PILOT_SCENARIOS:
            return None
        rules = self.progress.rules
        rules = replace(rules, rel_gap=_PILOT_GAP, max_iterations=min(rules.max_iterations, 100))
        few = DistributedSubproblems(self.model, self.sample, Team.alone(), runs=[range(_PILOT_SCENARIOS)])
        progress = Progress(rules, self.progress.began)
        try:
            return few.lead(lambda: LShaped(self.model, self.sample, few, self.risk, progress).run(None)).xhat
        except RunError:
            return None  # so few scenarios may leave unbounded a problem that is not

    def _first_point(self, start: Floats | None) -> Floats:
        for point in (None if start is None else self.model.lift(start), self.model.core_point):
            if point is not None and self.master.first_stage.allows(point):
                return point
        # A good plan for one scenario, or failing that any plan.
        scenario = self.model.first_scenario(self.sample).program
        for program in (scenario, self.master.first_stage.feasibility_problem()):
            solver = open_solver(self.model.solver_name, program)
            answer = solver.solve(seconds=self.progress.rules.time_limit, rel_gap=_FIRST_PLAN_GAP)
            if answer.x is not None:
                return answer.x[: self.master.columns]
            if answer.outcome is Outcome.LIMIT and program is not scenario:
                raise RunError("No feasible plan was found before the time limit. Raise --time-limit.")
        raise self._infeasible()

    def _report(self, value: float, following: Floats | None) -> None:
        """To the trace, the terminal and the spokes."""
        progress = self.progress
        progress.end_iteration(value)
        gap = max(progress.bound - progress.objective, 0.0) / max(abs(progress.objective), 1e-9)
        text = f"iteration {len(progress.trace)}" + (f", gap {gap:.4%}" if np.isfinite(gap) else "")
        nearly_there = gap < 0.01 and progress.seconds > _SLOW_SECONDS
        status(text + ("; a wider --rel-gap would end it" if nearly_there else ""))
        spokes = self.subproblems.exchange(progress)
        progress.tighten(spokes.bound)
        progress.told_to_stop = spokes.stop
        # The following point has its turn next. Valued now, it would look as if the method had stalled.
        for x in map(self.model.lift, spokes.plans):
            is_next = following is not None and mark_of(x) == mark_of(following)
            if self.search.visited.is_new(x) and not is_next and self.master.first_stage.allows(x):
                self._solve_subproblems(x)

    def _infeasible(self) -> InputError:
        hint = self.model.hook.infeasibility_hint if self.model.hook else ""
        return InputError(
            "No plan is feasible in every scenario of the sample. "
            + (hint or "Loosen the constraints, or let the second stage pay a penalty for breaking them.")
        )


def _master_for(model: Model, sample: Sample, risk: RiskMeasure, probabilities: Floats) -> Master:
    """A model that is quick to value, or has a core point to sharpen its cuts, does best with few cuts."""
    if model.is_fast or model.core_point is not None:
        return SingleCutMaster(model.first_stage(sample), risk, model.solver_name)
    example = model.first_scenario(sample)
    refuse_minute_columns(example.program, model.names)
    return MultiCutMaster(example, risk, probabilities, model.solver_name)
