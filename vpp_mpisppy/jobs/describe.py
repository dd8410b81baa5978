"""The engine's profits as the parts of a result, in the model's own sense."""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.intervals import Interval, two_sided
from vpp_mpisppy.confidence.procedures import Assessment, Certificate, bounds_of
from vpp_mpisppy.confidence.runner import SaaRunner
from vpp_mpisppy.confidence.vss_evpi import VssEvpi
from vpp_mpisppy.jobs.loading.plant import plant_model
from vpp_mpisppy.jobs.setup import Setup
from vpp_mpisppy.lshaped.solution import Solution
from vpp_mpisppy.model import Model
from vpp_mpisppy.results import entries
from vpp_mpisppy.results.commands import AssessedResult, OptimisedResult
from vpp_mpisppy.results.entries import combined
from vpp_mpisppy.results.json_form import json_ready
from vpp_mpisppy.results.plan import PlanByAsset
from vpp_mpisppy.results.week import Operation, PlannedWeek
from vpp_mpisppy.risk import RiskMeasure, cvar, value_at_risk
from vpp_mpisppy.samples import Sample

_BINS = 48


def heading(setup: Setup) -> OptimisedResult:
    """What was optimised."""
    plant, week, design = setup.plant, setup.week, setup.design
    full = design.full_list
    return OptimisedResult(
        sense="max" if setup.model.sign > 0 else "min",
        name=setup.name,
        risk=entries.Objective.of(setup.risk, setup.alpha),
        listed=entries.FullList(scenarios=full.size, solved_whole=design.solves_full_list) if full else None,
        plant=json_ready(plant and plant.tables()),
        week=PlannedWeek(**week.view()) if week else None,
    )


def operation(setup: Setup, xhat: Floats, sample: Sample) -> Operation:
    if setup.plant is None:
        return Operation()
    from vpp_mpisppy.jobs.routine import operation_of

    return operation_of(setup, xhat, sample)


def forecast(setup: Setup) -> tuple[Sample, Model | None]:
    """The sample whose mean is the model's own, and the model that it is of if that is not the run's."""
    plant, week = setup.plant, setup.week
    if plant is None or week is None:
        return setup.design.threshold(setup.alpha), None
    from vpp_mpisppy.jobs.mean_week import mean_week

    source, sample = mean_week(week, plant)
    return sample, plant_model(plant, source, sample.size, setup.settings)


def unconverged(solutions: Sequence[Solution]) -> int:
    return sum(solved.status != "optimal" for solved in solutions)


def effort(*runners: SaaRunner) -> entries.Evaluation:
    return entries.Evaluation(
        scenarios=sum(runner.pairs_valued for runner in runners),
        seconds=sum(runner.seconds_valuing for runner in runners),
    )


def assessed(
    setup: Setup,
    runner: SaaRunner,
    assessment: Assessment,
    certificate: Certificate | None = None,
) -> AssessedResult:
    """Of the first plan. The solves of the `certificate` bound the optimum, or else those of the gap."""
    replications, found = (certificate.replications, certificate.found) if certificate else ([], [])
    survey, solves = assessment.survey, replications or assessment.gap_solutions
    return combined(
        AssessedResult,
        heading(setup),
        valued(setup, assessment, 0, solves, setup.risk),
        operation(setup, assessment.plans[0], setup.design.illustration()),
        distribution=distribution(setup, survey.profits[0, 0], survey.probabilities[0]),
        gap=gap(assessment, 0),
        solves=[solved(setup, *pair) for pair in zip_longest(solves, found)],
        unconverged=unconverged(replications + assessment.gap_solutions),
        evaluation=effort(runner),
    )


def decided(setup: Setup, xhat: Floats) -> entries.Decided:
    by_name = dict(zip(setup.model.names, (xhat + 0.0).tolist(), strict=True))
    by_asset = PlanByAsset.of(setup.recourse.first_stage.table(xhat)) if setup.plant else None
    return entries.Decided(xhat=by_name, decisions=by_asset)


def solved(setup: Setup, solution: Solution, candidate: int | None = None) -> entries.Solved:
    return combined(
        entries.Solved,
        decided(setup, solution.xhat),
        objective=float(setup.model.sign * solution.objective),
        bound=float(setup.model.sign * solution.bound),
        iterations=solution.iterations,
        seconds=solution.seconds,
        status=solution.status,
        stop=solution.stop,
        candidate=candidate,
    )


def interval(setup: Setup, profits: Floats) -> Interval:
    if len(profits) == 1 and np.isfinite(profits[0]):  # of a full list, and so exact
        return Interval(*[setup.model.sign * float(profits[0])] * 3)
    return two_sided(profits, setup.design.confidence).times(setup.model.sign)


def valued(
    setup: Setup, assessment: Assessment, index: int, solves: Sequence[Solution], risk: RiskMeasure
) -> entries.Valued:
    """The true optimum lies between a plan's value and the mean optimum of the samples in `solves`."""
    evaluation, sign = assessment.evaluation, setup.model.sign

    def of(batches: Floats) -> Interval:
        # One infeasible scenario, in any batch, leaves the plan without a value.
        return interval(setup, batches[:, index] - (np.inf if assessment.infeasible[index] else 0.0))

    lower, upper = (of(evaluation.objective(risk)), interval(setup, bounds_of(solves)))[::sign]
    thresholds = (sign * assessment.survey.var[0, index]).tolist()
    return combined(
        entries.Valued,
        decided(setup, assessment.plans[index]),
        lower_bound=lower,
        upper_bound=upper,
        expected=of(evaluation.mean),
        cvar=[
            combined(entries.Tail, of(evaluation.cvar[:, :, place]), alpha=level, var=thresholds[place])
            for place, level in enumerate(evaluation.levels)
        ],
        worst=combined(entries.Worst, of(evaluation.worst), of=setup.design.evaluation()[0].size),
        infeasible_share=float(assessment.infeasible[index]),
    )


def gap(assessment: Assessment, index: int) -> entries.GapBound | None:
    if not assessment.gaps:
        return None
    if assessment.infeasible[index]:
        return entries.GapBound(np.nan, np.nan, [])
    found = assessment.gaps[index]
    return entries.GapBound(found.estimate, found.high, found.batches.tolist())


def distribution(setup: Setup, profits: Floats, probabilities: Floats) -> entries.Distribution | None:
    count, possible = len(profits), probabilities > 0
    profits, probabilities = profits[possible], probabilities[possible]
    if not np.isfinite(profits).all():
        return None
    sign, alpha, probabilities = setup.model.sign, setup.alpha, probabilities / probabilities.sum()
    values = sign * profits
    spread = max(float(np.ptp(values)), 1e-6 * float(np.abs(values).max()), 1e-6)
    shares, edges = np.histogram(
        values, _BINS, (values.min(), values.min() + spread * (1 + 1e-9)), weights=probabilities
    )
    return entries.Distribution(
        scenarios=count,
        edges=edges.tolist(),
        shares=shares.tolist(),
        mean=float(probabilities @ values),
        var=float(sign * value_at_risk(profits, probabilities, alpha)),
        cvar=float(sign * cvar(profits, probabilities, alpha)),
        worst=float(sign * profits.min()),
    )


def worth(setup: Setup, found: VssEvpi) -> entries.Worth:
    """With one batch the figures are exact for it, and have no interval."""

    def estimate(values: Floats) -> Interval:
        if len(values) == 1:
            return Interval(float(values[0]), np.nan, np.nan)
        return two_sided(values, setup.design.confidence)

    vss, evpi = (
        entries.Advantage(estimate(gain.mean), estimate(gain.cvar)) if gain else None
        for gain in (found.stochastic_solution, found.perfect_information)
    )
    if found.mean_plan is None:
        return entries.Worth(vss, evpi, None)
    plan = combined(
        entries.MeanPlan, decided(setup, found.mean_plan), infeasible_share=found.mean_plan_infeasible
    )
    return entries.Worth(vss, evpi, plan)
