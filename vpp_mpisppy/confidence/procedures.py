"""Procedures 1 and 2 of Lima et al. (2021). Everything here is in profits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.design import Design
from vpp_mpisppy.confidence.intervals import Interval, margin_of, two_sided
from vpp_mpisppy.confidence.runner import Job, SaaRunner
from vpp_mpisppy.confidence.valuation import Valuation, measures_of
from vpp_mpisppy.lshaped.solution import Solution
from vpp_mpisppy.lshaped.strategy import PILOT_GAP
from vpp_mpisppy.risk import RiskMeasure, tail_levels
from vpp_mpisppy.samples import Sample

REPORTED_LEVELS = (0.9, 0.95)
_PROFITS_FOR_DISTRIBUTION = 10_000
_PROFITS_FOR_INDEPENDENCE = 256


@dataclass(frozen=True)
class Gap:
    """The plan falls short of the true optimum by at most `high`, with the design's confidence."""

    estimate: float
    high: float
    batches: Floats

    @classmethod
    def of(cls, solutions: Sequence[Solution], values: Floats, confidence: float) -> "Gap":
        """A solve counts with its bound, which holds whether or not it converged."""
        gaps = np.maximum(bounds_of(solutions) - values, 0.0)
        return cls(float(gaps.mean()), float(gaps.mean()) + margin_of(gaps, confidence), gaps)


@dataclass(frozen=True)
class Assessment:
    """Some plans, on samples that had no part in finding them."""

    plans: list[Floats]
    survey: Valuation  # one batch, which gives the VaRs and the distribution
    evaluation: Valuation
    infeasible: Floats  # for each plan, its share of all the scenarios above and of the gap batches
    gap_solutions: list[Solution]
    gaps: list[Gap]  # for each plan; empty if Procedure 2 was skipped


@dataclass(frozen=True)
class Certificate:
    """The outcome of both procedures."""

    design: Design
    replications: list[Solution]
    candidates: list[Floats]
    found: list[int]  # the candidate of each replication
    selection: Valuation
    chosen: int
    assessment: Assessment  # of the chosen plan

    @property
    def optimum_bound(self) -> Interval:
        return two_sided(bounds_of(self.replications), self.design.confidence)


def certify(runner: SaaRunner, risk: RiskMeasure, design: Design) -> Certificate:
    """Procedure 1, then Procedure 2 on the plan that it chose.

    The solves of both go into one pool, so that there is more to share among ranks.
    """
    start = pilot_plan(runner, risk, design)
    jobs = [Job(sample, (risk,), start) for sample in design.optimisation() + design.gap()]
    solutions = [solution for (solution,) in runner.solve(jobs, "Solving samples")]
    count = len(design.optimisation())
    replications, gap_solutions = solutions[:count], solutions[count:]
    candidates, found = distinct([solution.xhat for solution in replications])
    selection = runner.value(candidates, design.selection(), measures_of(risk), "Comparing plans")
    chosen = best_plan(selection, risk)
    assessment = assess(runner, [candidates[chosen]], risk, design, gap_solutions)
    return Certificate(design, replications, candidates, found, selection, chosen, assessment)


def assess(
    runner: SaaRunner, plans: list[Floats], risk: RiskMeasure, design: Design, gap_solutions: list[Solution]
) -> Assessment:
    """The plans share one optimisation stage, `gap_solutions`, on the design's gap samples."""
    levels = sorted({*REPORTED_LEVELS, *tail_levels(risk)})
    measures, sample = measures_of(risk, levels), design.threshold(levels[-1])
    kept = sample.size if design.full_list else _PROFITS_FOR_DISTRIBUTION
    label = "Valuing" if design.full_list else "Placing the VaR"
    survey = evaluation = runner.value(plans, [sample], measures, label, keep_profits=kept)
    duals, gaps, met = survey.var[0] if design.fixes_var else None, [], [(survey, sample.size)]
    if not design.full_list:
        kept = _PROFITS_FOR_INDEPENDENCE
        evaluation = runner.value(
            plans, design.evaluation(), measures, "Valuing", duals=duals, keep_profits=kept
        )
        met.append((evaluation, design.eval_scens))
    if design.solves_full_list and gap_solutions:
        shortfalls = np.maximum(bounds_of(gap_solutions) - survey.objective(risk).T, 0.0)
        gaps = [Gap(float(shortfall[0]), float(shortfall[0]), shortfall) for shortfall in shortfalls]
    elif gap_solutions:
        values = runner.value(plans, design.gap(), measures, "Bounding the gap", duals=duals)
        confidence = design.gap_confidence or design.confidence
        gaps = [Gap.of(gap_solutions, column, confidence) for column in values.objective(risk).T]
        met.append((values, design.gap()[0].size))
    failures = np.sum([valuation.infeasible.sum(axis=0) * size for valuation, size in met], axis=0)
    infeasible = failures / sum(len(valuation.mean) * size for valuation, size in met)
    infeasible = survey.infeasible[0] if design.full_list else infeasible
    return Assessment(plans, survey, evaluation, infeasible, gap_solutions, gaps)


def pilot_plan(runner: SaaRunner, risk: RiskMeasure, design: Design) -> Floats | None:
    """A warm start from a small sample of its own.

    The paper starts from the best replication so far, which would make results depend on their order.
    """
    if runner.extensive or design.solves_full_list:
        return None
    (solutions,) = runner.solve([pilot_job(runner, risk, design)], "Finding a warm start")
    return solutions[0].xhat if solutions else None


def pilot_job(runner: SaaRunner, risk: RiskMeasure, design: Design) -> Job:
    rules = replace(runner.rules, rel_gap=max(runner.rules.rel_gap, PILOT_GAP))
    return Job(design.pilot(), (risk,), rules=rules, may_be_unbounded=True)


def solve_samples(
    runner: SaaRunner, samples: Sequence[Sample], risk: RiskMeasure, start: Floats | None, label: str
) -> list[Solution]:
    return [solutions[0] for solutions in runner.solve([Job(s, (risk,), start) for s in samples], label)]


def distinct(plans: Sequence[Floats]) -> tuple[list[Floats], list[int]]:
    """The different plans in order of appearance, and which of them each given plan is."""
    places: dict[bytes, int] = {}
    found = [places.setdefault((plan.round(6) + 0.0).tobytes(), len(places)) for plan in plans]
    return [plans[found.index(place)] for place in range(len(places))], found


def best_plan(selection: Valuation, risk: RiskMeasure) -> int:
    """The least often infeasible, and then the most valuable."""
    infeasible, value = selection.infeasible.mean(axis=0), selection.objective(risk).mean(axis=0)
    return max(range(len(value)), key=lambda plan: (-infeasible[plan], value[plan]))


def bounds_of(solutions: Sequence[Solution]) -> Floats:
    return np.array([solution.bound for solution in solutions])
