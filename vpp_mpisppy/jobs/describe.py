"""The engine's profits as entries of results.json, in the model's own sense."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.intervals import two_sided
from vpp_mpisppy.confidence.procedures import Assessment
from vpp_mpisppy.confidence.runner import SaaRunner
from vpp_mpisppy.confidence.vss_evpi import Advantage, VssEvpi
from vpp_mpisppy.jobs.run import Run
from vpp_mpisppy.lshaped.solution import Solution
from vpp_mpisppy.risk import MeanCVaR, cvar, value_at_risk
from vpp_mpisppy.samples import Sample, WholeList

_BINS = 48


def heading(run: Run) -> dict[str, Any]:
    loaded = run.loaded
    entries: dict[str, Any] = {
        "sense": "max" if loaded.model.sign > 0 else "min",
        "name": loaded.name,
        "risk": asdict(run.risk),
    }
    if whole := run.design.whole:
        entries["listed"] = {"scenarios": whole.size, "solved_whole": run.design.solves_whole}
    if loaded.plant is None or loaded.week is None:
        return entries
    return entries | {"plant": loaded.plant.tables(), "week": loaded.week.view()}


def plan(run: Run, xhat: Floats) -> dict[str, Any]:
    loaded = run.loaded
    entries = {"xhat": dict(zip(loaded.model.names, xhat.tolist(), strict=True))}
    if loaded.plant is None or loaded.week is None:
        return entries
    return entries | {"plan": loaded.recourse.first_stage.view(xhat)}


def bands(run: Run, xhat: Floats, sample: Sample) -> dict[str, Any]:
    if run.loaded.plant is None:
        return {}
    from vpp_mpisppy.plant.bands import bands_view
    from vpp_mpisppy.plant.batch import PlantRecourse

    listed = run.loaded.whole if isinstance(sample, WholeList) else None
    hook = listed.model.hook if listed else run.loaded.recourse
    assert isinstance(hook, PlantRecourse)
    with run.record.listening():
        view = bands_view(hook, xhat, sample, run.settings.solver_name)
    return {"plan_rows": hook.first_stage.rows(xhat), "bands": view}


def solution(run: Run, solved: Solution) -> dict[str, Any]:
    sign = run.loaded.model.sign
    return {
        "objective": sign * solved.objective,
        "bound": sign * solved.bound,
        "iterations": solved.iterations,
        "seconds": solved.seconds,
        "status": solved.status,
    } | plan(run, solved.xhat)


def effort(runner: SaaRunner, solutions: Sequence[Solution]) -> dict[str, Any]:
    return {
        "unconverged": sum(solved.status != "optimal" for solved in solutions),
        "evaluation": {"scenarios": runner.pairs_valued, "seconds": runner.seconds_valuing},
    }


def interval(run: Run, profits: Floats) -> dict[str, float]:
    if len(profits) == 1 and np.isfinite(profits[0]):  # of a whole list, and so exact
        return dict.fromkeys(("estimate", "low", "high"), run.loaded.model.sign * float(profits[0]))
    return asdict(two_sided(profits, run.design.confidence).times(run.loaded.model.sign))


def bounds(run: Run, plan_values: Floats, optimum_bounds: Floats) -> dict[str, Any]:
    """The true optimum lies between a plan's value and the mean optimum of samples."""
    names = ("lower_bound", "upper_bound")[:: run.loaded.model.sign]
    return {names[0]: interval(run, plan_values), names[1]: interval(run, optimum_bounds)}


def outcomes(run: Run, assessment: Assessment, index: int) -> dict[str, Any]:
    """How a plan fares on fresh scenarios."""
    evaluation, sign = assessment.evaluation, run.loaded.model.sign
    # One infeasible scenario, in any batch, leaves the plan without a value.
    lost = -np.inf if assessment.infeasible[index] else 0.0
    tails = [
        {"alpha": level, "var": sign * assessment.survey.var[0, index, place]}
        | interval(run, evaluation.cvar[:, index, place] + lost)
        for place, level in enumerate(evaluation.levels)
    ]
    return {
        "expected": interval(run, evaluation.mean[:, index] + lost),
        "cvar": tails,
        "worst": interval(run, evaluation.worst[:, index] + lost) | {"of": run.design.evaluation()[0].size},
        "infeasible_share": assessment.infeasible[index],
    }


def plan_values(run: Run, assessment: Assessment, index: int, risk: MeanCVaR | None = None) -> Floats:
    values = assessment.evaluation.objective(risk or run.risk)[:, index]
    return values - (np.inf if assessment.infeasible[index] else 0.0)


def gap(assessment: Assessment, index: int) -> dict[str, Any] | None:
    if not assessment.gaps:
        return None
    if assessment.infeasible[index]:
        return {"estimate": None, "high": None, "batches": []}
    return asdict(assessment.gaps[index])


def distribution(run: Run, profits: Floats, probabilities: Floats) -> dict[str, Any] | None:
    count, possible = len(profits), probabilities > 0
    profits, probabilities = profits[possible], probabilities[possible]
    if not np.isfinite(profits).all():
        return None
    sign, alpha, probabilities = run.loaded.model.sign, run.risk.alpha, probabilities / probabilities.sum()
    values = sign * profits
    spread = max(float(np.ptp(values)), 1e-6 * float(np.abs(values).max()), 1e-6)
    shares, edges = np.histogram(
        values, _BINS, (values.min(), values.min() + spread * (1 + 1e-9)), weights=probabilities
    )
    return {
        "scenarios": count,
        "edges": edges,
        "shares": shares,
        "mean": probabilities @ values,
        "var": sign * value_at_risk(profits, probabilities, alpha),
        "cvar": sign * cvar(profits, probabilities, alpha),
        "worst": sign * profits.min(),
    }


def worth(run: Run, found: VssEvpi) -> dict[str, Any]:
    """Advantages are positive in either sense. With one batch they are exact for it, and have no interval."""

    def estimate(values: Floats) -> dict[str, Any]:
        if len(values) == 1:
            return {"estimate": values[0], "low": None, "high": None}
        return asdict(two_sided(values, run.design.confidence))

    def advantage(gain: Advantage | None) -> dict[str, Any] | None:
        return {"expected": estimate(gain.mean), "cvar": estimate(gain.cvar)} if gain else None

    return {
        "stochastic_solution": advantage(found.stochastic_solution),
        "perfect_information": advantage(found.perfect_information),
        "mean_plan": None
        if found.mean_plan is None
        else plan(run, found.mean_plan) | {"infeasible_share": found.mean_plan_infeasible},
    }
