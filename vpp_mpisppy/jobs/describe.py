"""The engine's profits as the parts of a result, in the model's own sense."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.intervals import Interval, two_sided
from vpp_mpisppy.confidence.procedures import Assessment, bounds_of
from vpp_mpisppy.confidence.runner import SaaRunner
from vpp_mpisppy.confidence.vss_evpi import VssEvpi
from vpp_mpisppy.jobs.loading import plant_model
from vpp_mpisppy.jobs.run import ModelRun
from vpp_mpisppy.lshaped.solution import Solution
from vpp_mpisppy.model import Model
from vpp_mpisppy.report import entries
from vpp_mpisppy.report.files import json_ready
from vpp_mpisppy.risk import RiskMeasure, cvar, value_at_risk
from vpp_mpisppy.samples import Sample

_BINS = 48


def heading(run: ModelRun) -> dict[str, Any]:
    """The fields of an `OptimisedResult`."""
    plant, week, whole = run.loaded.plant, run.loaded.week, run.design.whole
    return {
        "sense": "max" if run.model.sign > 0 else "min",
        "name": run.loaded.name,
        "risk": entries.Objective.of(run.risk, run.alpha),
        "listed": {"scenarios": whole.size, "solved_whole": run.design.solves_whole} if whole else None,
        "plant": json_ready(plant and plant.tables()),
        "week": json_ready(week and week.view()),
    }


def dispatch(run: ModelRun, xhat: Floats, sample: Sample) -> dict[str, Any]:
    """The fields of a `PlanResult` that only a plant has."""
    if run.loaded.plant is None:
        return {}
    from vpp_mpisppy.jobs.routine import plant_fields

    return json_ready(plant_fields(run, xhat, sample))


def forecast(run: ModelRun) -> tuple[Sample, Model | None]:
    """The sample whose mean is the model's own, and the model that it is of if that is not the run's."""
    plant, week = run.loaded.plant, run.loaded.week
    if plant is None or week is None:
        return run.design.threshold(run.alpha), None
    from vpp_mpisppy.jobs.mean_week import mean_week

    source, sample = mean_week(week, plant)
    return sample, plant_model(plant, source, sample.size, run.settings)


def effort(runner: SaaRunner, solutions: Sequence[Solution]) -> dict[str, Any]:
    return {
        "unconverged": sum(solved.status != "optimal" for solved in solutions),
        "evaluation": {"scenarios": runner.pairs_valued, "seconds": runner.seconds_valuing},
    }


def decided(run: ModelRun, xhat: Floats) -> entries.Decided:
    return entries.Decided(
        xhat=dict(zip(run.model.names, (xhat + 0.0).tolist(), strict=True)),
        decisions=json_ready(run.loaded.plant and run.loaded.recourse.first_stage.view(xhat)),
    )


def solved(run: ModelRun, solution: Solution, candidate: int | None = None) -> entries.Solved:
    return entries.Solved(
        objective=float(run.model.sign * solution.objective),
        bound=float(run.model.sign * solution.bound),
        iterations=solution.iterations,
        seconds=solution.seconds,
        status=solution.status,
        candidate=candidate,
        **vars(decided(run, solution.xhat)),
    )


def interval(run: ModelRun, profits: Floats) -> Interval:
    if len(profits) == 1 and np.isfinite(profits[0]):  # of a whole list, and so exact
        return Interval(*[run.model.sign * float(profits[0])] * 3)
    return two_sided(profits, run.design.confidence).times(run.model.sign)


def valued(
    run: ModelRun, assessment: Assessment, index: int, solves: Sequence[Solution], risk: RiskMeasure
) -> entries.Valued:
    """The true optimum lies between a plan's value and the mean optimum of the samples in `solves`."""
    evaluation, sign = assessment.evaluation, run.model.sign

    def of(batches: Floats) -> Interval:
        # One infeasible scenario, in any batch, leaves the plan without a value.
        return interval(run, batches[:, index] - (np.inf if assessment.infeasible[index] else 0.0))

    lower, upper = (of(evaluation.objective(risk)), interval(run, bounds_of(solves)))[::sign]
    thresholds = (sign * assessment.survey.var[0, index]).tolist()
    return entries.Valued(
        lower_bound=lower,
        upper_bound=upper,
        expected=of(evaluation.mean),
        cvar=[
            entries.Tail(alpha=level, var=thresholds[place], **vars(of(evaluation.cvar[:, :, place])))
            for place, level in enumerate(evaluation.levels)
        ],
        worst=entries.Worst(of=run.design.evaluation()[0].size, **vars(of(evaluation.worst))),
        infeasible_share=float(assessment.infeasible[index]),
        **vars(decided(run, assessment.plans[index])),
    )


def gap(assessment: Assessment, index: int) -> entries.GapBound | None:
    if not assessment.gaps:
        return None
    if assessment.infeasible[index]:
        return entries.GapBound(np.nan, np.nan, [])
    found = assessment.gaps[index]
    return entries.GapBound(found.estimate, found.high, found.batches.tolist())


def distribution(run: ModelRun, profits: Floats, probabilities: Floats) -> entries.Distribution | None:
    count, possible = len(profits), probabilities > 0
    profits, probabilities = profits[possible], probabilities[possible]
    if not np.isfinite(profits).all():
        return None
    sign, alpha, probabilities = run.model.sign, run.alpha, probabilities / probabilities.sum()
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


def worth(run: ModelRun, found: VssEvpi) -> entries.Worth:
    """With one batch the figures are exact for it, and have no interval."""

    def estimate(values: Floats) -> Interval:
        if len(values) == 1:
            return Interval(float(values[0]), np.nan, np.nan)
        return two_sided(values, run.design.confidence)

    vss, evpi = (
        entries.Advantage(estimate(gain.mean), estimate(gain.cvar)) if gain else None
        for gain in (found.stochastic_solution, found.perfect_information)
    )
    if found.mean_plan is None:
        return entries.Worth(vss, evpi, None)
    plan = vars(decided(run, found.mean_plan))
    return entries.Worth(vss, evpi, entries.MeanPlan(infeasible_share=found.mean_plan_infeasible, **plan))
