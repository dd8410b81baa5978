"""Chooses how a sample is solved: the method, the master, the first point, and when to give up on cuts.

docs/benchmarks.md shows what each choice gains.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError, RunError, log
from vpp_mpisppy.lshaped.budget import Budget
from vpp_mpisppy.lshaped.distributed import DistributedSubproblems
from vpp_mpisppy.lshaped.extensive import needs_one_solve, solve_extensive
from vpp_mpisppy.lshaped.integer import IntegerLShaped
from vpp_mpisppy.lshaped.loop import LShaped, no_feasible_plan
from vpp_mpisppy.lshaped.master.by_part import ByPartMaster
from vpp_mpisppy.lshaped.master.multi_cut import MultiCutMaster
from vpp_mpisppy.lshaped.master.problem import Master, SingleCutMaster
from vpp_mpisppy.lshaped.solution import Progress, Solution, SpokeBounds, StopRules, no_plan_in_time
from vpp_mpisppy.model import Model
from vpp_mpisppy.parallel.progress import status
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.risk import RiskMeasure
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers import open_solver
from vpp_mpisppy.solvers.program import Outcome, Program
from vpp_mpisppy.solvers.scaling import refuse_minute_columns

# With so few scenarios for so many integer variables, the extensive form is solved straight away.
_BINARIES_FOR_A_SCENARIO = 10
_FEW_SCENARIOS = 10

# The work of the extensive form, in the unit of `Budget`.
_ALWAYS_ALLOWED = 2e5
_LARGEST_FORM = 5e6  # entries; a larger one would take gigabytes
_FORM_ENTRY = 10  # times the root of the number of scenarios
_WITH_INTEGERS, _WITHOUT_HOOK, _WITH_CUTS = 15, 5, 5
_SMALL_SCENARIO = 1500  # entries; up to here, a hook's tighter formulation gains little

_FEWEST_PARTS = 8  # with decisions, for each to get its own cuts
_PILOT_SCENARIOS = 50
PILOT_GAP = 1e-3
_FIRST_PLAN_GAP = 0.02


class Method(Enum):
    EXTENSIVE = auto()
    LSHAPED = auto()  # the extensive form takes over where cuts cannot solve the problem, or are too slow
    LSHAPED_ONLY = auto()


def why_extensive(model: Model, sample: Sample) -> str | None:
    """Why samples like this one should go straight to the extensive form, if they should."""
    if model.extensive_form:
        return "ef_dict_callback extends the extensive form"
    if model.integer_recourse:
        if not _has_binary_plan(model, sample):
            reason = "the integer L-shaped method needs a model whose first stage is all binary"
        elif len(model.names) > _BINARIES_FOR_A_SCENARIO * sample.size:
            reason = f"there are few scenarios for {len(model.names):,} first-stage variables"
        else:
            return None
        return f"The second stage has integer variables, and {reason}"
    if model.hook or sample.size > _FEW_SCENARIOS:
        return None
    integers = model.first_stage(sample).integer[: len(model.names)].sum()
    if integers > 2 * _BINARIES_FOR_A_SCENARIO * sample.size:
        return f"There are few scenarios for {integers:,} integer first-stage variables"
    return None


def solve_sample(
    model: Model,
    sample: Sample,
    risks: Sequence[RiskMeasure],
    rules: StopRules,
    team: Team,
    start: Floats | None = None,
    *,
    method: Method,
    exchange: Callable[[Progress], SpokeBounds] | None = None,
) -> list[Solution]:
    """Collective. One sample under each measure in turn; a solve inherits the scenarios, cuts and plan.

    `start` is a plan to evaluate first. Every rank calls `exchange` after each iteration.
    """
    if method is Method.EXTENSIVE:
        return team.from_root(lambda: [solve_extensive(model, sample, risk, rules) for risk in risks])
    first_progress = Progress(rules)  # loading the scenarios counts against its time limit
    subproblems = DistributedSubproblems(model, sample, team, exchange)

    def solve_on_root() -> list[Solution]:
        # Any scenario may turn out to have integer recourse, though the first has none.
        if (subproblems.are_relaxed or model.integer_recourse) and not _has_binary_plan(model, sample):
            return _solve_without_cuts(model, sample, risks, rules, method)
        solutions: list[Solution] = []
        plan, previous = start, None
        for risk in risks:
            progress = Progress(rules) if solutions else first_progress
            budget = _budget(model, sample, risk) if method is Method.LSHAPED else Budget()
            master = _choose_master(model, sample, risk, subproblems.probabilities)
            if previous:
                master.inherit(previous)
            if plan is None and _needs_pilot(master, subproblems):
                plan = _pilot_plan(model, sample, risk, progress)
            kind = IntegerLShaped if subproblems.are_relaxed else LShaped
            loop = kind(model, subproblems, master, progress, budget)
            stop = loop.run(_first_point(model, sample, master.first_stage, plan, rules))
            solutions.append(_hand_over(loop, sample) if stop == "budget_spent" else loop.solution(stop))
            plan, previous = solutions[-1].xhat, master
        return solutions

    return subproblems.lead(solve_on_root)


def solve_lshaped(
    model: Model, sample: Sample, risk: RiskMeasure, rules: StopRules, team: Team, start: Floats | None = None
) -> Solution:
    """By cuts alone: the counterpart of `solve_extensive`, for checking one against the other."""
    return solve_sample(model, sample, [risk], rules, team, start, method=Method.LSHAPED_ONLY)[0]


def _has_binary_plan(model: Model, sample: Sample) -> bool:
    """As the integer L-shaped method needs. A hook's auxiliary variables may hold more than the plan."""
    plan = model.first_stage(sample).part(slice(0), slice(len(model.names)))
    binary = plan.integer & (plan.lower >= 0) & (plan.upper <= 1)
    return model.core_point is None and bool(binary.any() and np.all(binary | (plan.lower == plan.upper)))


def _solve_without_cuts(
    model: Model, sample: Sample, risks: Sequence[RiskMeasure], rules: StopRules, method: Method
) -> list[Solution]:
    if method is Method.LSHAPED_ONLY:
        raise InputError(
            "The second stage has integer variables, so the L-shaped method needs a first stage that "
            "is all binary. Solve the extensive form. Or, if they are decided before the scenario is "
            "known, list them among the first-stage variables."
        )
    return [replace(solve_extensive(model, sample, risk, rules), handed_over=True) for risk in risks]


def _choose_master(model: Model, sample: Sample, risk: RiskMeasure, probabilities: Floats) -> Master:
    if sum(len(columns) > 0 for columns in model.parts) >= _FEWEST_PARTS:
        return ByPartMaster(model.first_stage(sample), risk, model.parts, model.solver_name)
    # Where iterations are cheap, or a core point sharpens the cuts, a small master is worth more of them.
    if model.is_fast or model.core_point is not None:
        return SingleCutMaster(model.first_stage(sample), risk, model.solver_name)
    refuse_minute_columns(model.first_scenario(sample).program, model.names)
    return MultiCutMaster(model, sample, risk, probabilities)


def _needs_pilot(master: Master, subproblems: DistributedSubproblems) -> bool:
    many = len(subproblems.probabilities) >= 4 * _PILOT_SCENARIOS
    return many and isinstance(master, MultiCutMaster) and not subproblems.are_relaxed


def _pilot_plan(model: Model, sample: Sample, risk: RiskMeasure, progress: Progress) -> Floats | None:
    """A rough optimum of the first few scenarios, which spares many iterations on all of them."""
    rules = replace(progress.rules, rel_gap=PILOT_GAP, max_iterations=min(progress.rules.max_iterations, 100))
    few = DistributedSubproblems(model, sample, Team.alone(), runs=[range(_PILOT_SCENARIOS)])

    def solve() -> Floats:
        master = _choose_master(model, sample, risk, few.probabilities)
        loop = LShaped(model, few, master, Progress(rules, progress.began), Budget())
        return loop.solution(loop.run(_first_point(model, sample, master.first_stage, None, rules))).xhat

    try:
        return few.lead(solve)
    except RunError:
        return None  # so few scenarios may leave unbounded a problem that is not


def _first_point(
    model: Model, sample: Sample, first_stage: Program, plan: Floats | None, rules: StopRules
) -> Floats:
    for point in (None if plan is None else model.lift(plan), model.core_point):
        if point is not None and first_stage.allows(point):
            return point
    # A good plan for one scenario, or failing that any plan. With sharpened cuts, any plan will do.
    scenario, any_plan = model.first_scenario(sample).program, first_stage.feasibility_problem()
    for program in (scenario, any_plan) if model.core_point is None else (any_plan,):
        solver = open_solver(model.solver_name, program)
        answer = solver.solve(seconds=rules.time_limit, rel_gap=_FIRST_PLAN_GAP)
        if answer.x is not None:
            return answer.x[: len(first_stage.objective)]
    raise no_plan_in_time() if answer.outcome is Outcome.LIMIT else no_feasible_plan(model)


def _budget(model: Model, sample: Sample, risk: RiskMeasure) -> Budget:
    """Cuts may take about the least work that the extensive form would."""
    entries = model.first_scenario(sample).second_stage_entries
    if entries * sample.size > _LARGEST_FORM:
        return Budget()
    work = _FORM_ENTRY * entries * sample.size * math.sqrt(sample.size)
    if model.integer_recourse:
        work *= _WITH_INTEGERS
    if model.core_point is not None:  # the form lacks the hook's tighter formulation
        work *= np.clip(entries / _SMALL_SCENARIO, 1, _WITHOUT_HOOK)
    if not needs_one_solve(risk):
        work *= _WITH_CUTS
    return Budget(max(work, _ALWAYS_ALLOWED), None if model.is_fast else entries)


def _hand_over(loop: LShaped, sample: Sample) -> Solution:
    """If the extensive form fails, as where a solver's licence allows none so large, the cuts go on."""
    status("the extensive form takes over")
    progress = replace(loop.progress, trace=list(loop.progress.trace))
    try:
        solution = solve_extensive(loop.model, sample, loop.master.risk, progress.rules, progress)
    except RunError as error:
        log.debug(f"The extensive form failed, so the L-shaped method goes on. {error}")
        status("the extensive form failed, so the cuts go on")
    else:
        return replace(solution, handed_over=True)
    return loop.solution(loop.resume())
