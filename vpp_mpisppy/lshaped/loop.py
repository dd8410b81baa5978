"""The L-shaped method of section 4.5 of Lima et al. (2021), for any risk measure."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError, RunError
from vpp_mpisppy.lshaped.budget import Budget
from vpp_mpisppy.lshaped.distributed import DistributedSubproblems
from vpp_mpisppy.lshaped.extensive import solve_extensive
from vpp_mpisppy.lshaped.master.by_part import FEWEST_PARTS, ByPartMaster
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
_TURNS = 4
_MOST_RETAINED = 2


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
    *,
    may_hand_over: bool = False,
) -> list[Solution]:
    """Collective. One sample under each measure in turn; a solve inherits the scenarios, cuts and plan.

    `start` is a plan to value first. Every rank calls `exchange` after each iteration. With `may_hand_over`,
    the extensive form takes over where cuts cannot solve the problem, or do so too slowly.
    """
    first = Progress(rules)
    if team.is_root and model.hook:
        model.first_stage(sample)  # built once, and here while the other ranks may still be starting
    subproblems = DistributedSubproblems(model, sample, team, exchange)

    def solve_all() -> list[Solution]:
        if (subproblems.are_relaxed or model.integer_recourse) and not model.has_binary_plan(sample):
            if not may_hand_over:
                raise InputError(
                    "The second stage has integer variables, so the L-shaped method needs a first stage that "
                    "is all binary. Solve the extensive form. Or, if they are decided before the scenario is "
                    "known, list them among the first-stage variables."
                )
            return [replace(solve_extensive(model, sample, risk, rules), handed_over=True) for risk in risks]
        solutions: list[Solution] = []
        before: Master | None = None
        for risk in risks:
            progress = Progress(rules) if solutions else first
            method = LShaped(model, sample, subproblems, risk, progress, may_hand_over)
            if before:
                method.master.inherit(before)
            solutions.append(method.run(solutions[-1].xhat if solutions else start))
            before = method.master
        return solutions

    return subproblems.lead(solve_all)


class LShaped:
    """With integer recourse, it is the method of Laporte and Louveaux (1993), with alternating cuts."""

    def __init__(
        self,
        model: Model,
        sample: Sample,
        subproblems: DistributedSubproblems,
        risk: RiskMeasure,
        progress: Progress,
        may_hand_over: bool = False,
    ) -> None:
        self.model, self.sample, self.subproblems = model, sample, subproblems
        self.risk, self.progress = risk, progress
        self.budget = Budget(model, sample, risk, limited=may_hand_over)
        self.master = _master_for(model, sample, risk, subproblems.probabilities)
        self.search = Search(self.master, len(model.names), progress, self.budget)

    def run(self, start: Floats | None) -> Solution:
        x: Floats | None = self._first_point(self._pilot_plan() if start is None else start)
        stop: Stop | None = None
        while x is not None and not stop:
            value = self._solve_subproblems(x)
            x = self._solve_master()
            if self.budget.is_spent and not self.progress.gap_closed:
                if solution := self._hand_over(value):
                    return solution
                x = self._solve_master()
            self._report(value, x)
            stop = self.progress.reason_to_stop(timed_out=x is None, repeats=self._has_all_cuts(x))
        assert stop is not None
        if self.search.awaiting and not self.progress.gap_closed:
            self._solve_integer_subproblems(
                max(self.search.awaiting, key=lambda m: self.search.awaiting[m][0])
            )
        return self.progress.solution(stop, self.subproblems.probabilities)

    def _solve_subproblems(self, point: Floats) -> float:
        """Values a point of the master, and cuts there.

        With integer recourse a plan first gets the cuts of the LP relaxation. It then awaits its true value,
        which it needs only if the master comes back to it (Angulo, Ahmed and Dey, 2016).
        """
        x, xhat = self._visit(point)
        if xhat is not None and mark_of(xhat) in self.search.awaiting:
            return self._solve_integer_subproblems(mark_of(xhat))
        profits = self.subproblems.profits(x)
        self.budget.count_subproblems(len(profits))
        if np.isneginf(profits).any():
            self.master.add_feasibility_cuts(self.subproblems.feasibility_cuts(x))
            self._retain(int(profits.argmin()))
            return -np.inf
        value = self.risk.value(profits, self.subproblems.probabilities)
        if xhat is not None and self.subproblems.are_relaxed:
            self.search.awaiting[mark_of(xhat)], xhat = (value, xhat, profits), None
        self.search.observe(x, value, improved=self.progress.offer(xhat, value, profits))
        self.master.add_optimality_cuts(x, profits, self.subproblems)
        return value

    def _retain(self, infeasible: int) -> None:
        """Feasibility cuts describe an integer design poorly, and a few whole scenarios do it well."""
        most = min(_MOST_RETAINED, len(self.subproblems.probabilities) // 4)
        suits = isinstance(self.master, MultiCutMaster) and self.master.first_stage.integer.any()
        if suits and self.master.retained < most:
            self.master.retain(self.model.program(self.sample, infeasible))

    def _solve_integer_subproblems(self, mark: bytes) -> float:
        """In turns: each lowers the plan's value, and the rest are spared once it cannot be the best."""
        value, xhat, profits = self.search.awaiting.pop(mark)
        x, runs = self.model.lift(xhat), self.subproblems.runs
        for turn in range(min(_TURNS, len(runs))):
            if value > self.progress.objective:
                rows = np.concatenate(runs[turn::_TURNS])
                profits[rows] = self.subproblems.integer_profits(x, runs[turn::_TURNS])
                self.budget.count_subproblems(len(rows), integer=True)
                feasible = np.isfinite(profits).all()
                value = self.risk.value(profits, self.subproblems.probabilities) if feasible else -np.inf
        self.progress.offer(xhat, value, profits)
        self.master.add_integer_cut(xhat)
        return value

    def _solve_master(self) -> Floats | None:
        answer = self.search.solve()
        if answer.outcome is Outcome.INFEASIBLE:
            raise self._infeasible()
        # After integer cuts, the master bounds only the plans that have yet to be valued.
        known = self.progress.objective if self.master.excludes_plans else -np.inf
        self.progress.tighten(max(answer.bound, known))
        return answer.x

    def _has_all_cuts(self, x: Floats | None) -> bool:
        if x is None or self.search.visited.is_new(x):
            return False
        point = self.search.integral(x) if self.search.awaiting else None
        return point is None or mark_of(self.model.plan(point)) not in self.search.awaiting

    def _hand_over(self, value: float) -> Solution | None:
        """None if the extensive form fails, as it does where a solver's licence allows none so large."""
        self.budget.limited, progress = False, self.progress
        progress = replace(progress, trace=[*progress.trace, (value, progress.objective, progress.bound)])
        status("the extensive form takes over")
        try:
            return replace(
                solve_extensive(self.model, self.sample, self.risk, progress.rules, progress),
                handed_over=True,
            )
        except RunError:
            return None

    def _visit(self, point: Floats) -> tuple[Floats, Floats | None]:
        """The point to value in its place, and its plan. A fractional point has none."""
        self.search.visited.add(mark_of(point))
        if (integral := self.search.integral(point)) is None:
            return point, None
        return self.model.lift(xhat := self.model.plan(integral)), xhat

    def _pilot_plan(self) -> Floats | None:
        """A rough optimum of the first few scenarios, which spares most iterations on all of them."""
        few_already = len(self.subproblems.probabilities) < 4 * _PILOT_SCENARIOS
        if few_already or self.subproblems.are_relaxed or not self.master.needs_pilot:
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
        # A good plan for one scenario, or failing that any plan. With sharp cuts, any plan will do.
        scenario = self.model.first_scenario(self.sample).program
        any_plan = self.master.first_stage.feasibility_problem()
        for program in (scenario, any_plan) if self.model.core_point is None else (any_plan,):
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
    if sum(len(columns) > 0 for columns in model.parts) >= FEWEST_PARTS:
        return ByPartMaster(model.first_stage(sample), risk, model.parts, model.solver_name)
    if model.is_fast or model.core_point is not None:
        return SingleCutMaster(model.first_stage(sample), risk, model.solver_name)
    example = model.first_scenario(sample)
    refuse_minute_columns(example.program, model.names)
    return MultiCutMaster(example, risk, probabilities, model.solver_name)
