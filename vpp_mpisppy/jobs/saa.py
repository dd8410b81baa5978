"""The main job: Procedure 1, then Procedure 2 on the plan that it chose."""

import math
from dataclasses import asdict
from typing import Any

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.diagnostics import doubts, has_thin_tail
from vpp_mpisppy.confidence.procedures import Certificate, bounds_of, certify
from vpp_mpisppy.confidence.runner import SaaRunner
from vpp_mpisppy.confidence.sequential import Round, certify_to_target
from vpp_mpisppy.confidence.vss_evpi import vss_and_evpi
from vpp_mpisppy.jobs import describe
from vpp_mpisppy.jobs.checking import check_plans
from vpp_mpisppy.jobs.result import Result
from vpp_mpisppy.jobs.run import Run, running
from vpp_mpisppy.options import Output, Problem, Settings


def run_saa(
    problem: Problem = Problem(), settings: Settings = Settings(), output: Output | None = None
) -> Result:
    """Find a plan, and bound its distance from the true optimum. Without `output`, no file is written."""
    with running("saa", problem, settings, output) as run:
        run.design.check()
        runner = run.start()
        certificate, further = _certify(run, runner)
        run.design = design = certificate.design
        assessment, origin = certificate.assessment, certificate.found.index(certificate.chosen)
        check_plans(run, runner, [(assessment.plans[0], design.optimisation()[origin])])
        for doubt in doubts(
            assessment, certificate.replications + assessment.gap_solutions, run.risk, design
        ):
            run.record.warn(doubt)
        if settings.worth and not assessment.infeasible[0]:
            further["worth"] = _worth(run, runner, assessment.plans[0])
        return run.record.finish(lambda: _results(run, runner, certificate) | further)


def _certify(run: Run, runner: SaaRunner) -> tuple[Certificate, dict[str, Any]]:
    target = run.settings.target_gap
    if target is None:
        return certify(runner, run.risk, run.design), {}
    if run.design.solves_whole:
        certificate = certify(runner, run.risk, run.design)
        rounds = [_whole_round(certificate, run, target)]
        cure = "Lower --rel-gap, or raise the solver's limits."
    else:
        certificate, rounds = certify_to_target(runner, run.risk, run.design, target, run.settings.max_rounds)
        cure = "Raise --max-rounds or --num-scens, or try --sampling sobol."
    if not rounds[-1].reached:
        run.record.warn(
            f"The target gap of {100 * target:g}% was not reached in {len(rounds)} rounds. The bound that is "
            f"reported still holds. {cure}"
        )
    return certificate, {
        "target": {"gap": target, "reached": rounds[-1].reached, "rounds": list(map(asdict, rounds))}
    }


def _whole_round(certificate: Certificate, run: Run, target: float) -> Round:
    assessment, count = certificate.assessment, run.design.evaluation()[0].size
    gap, size = assessment.gaps[0].high, abs(float(assessment.evaluation.objective(run.risk)[0, 0]))
    relative_gap = gap / size if size else math.inf if gap > 1e-9 else 0.0
    return Round(count, count, relative_gap, relative_gap <= target)


def _worth(run: Run, runner: SaaRunner, xhat: Floats) -> dict[str, Any]:
    design, alpha = run.design, run.risk.alpha
    few = design.foresight(alpha)
    entries = describe.worth(
        run, vss_and_evpi(runner, xhat, alpha, design.threshold(alpha), design.evaluation(), few)
    )
    if few != [design.whole] and has_thin_tail(few[0].size, alpha):
        entries["perfect_information"]["cvar"] = dict.fromkeys(("estimate", "low", "high"))
        run.record.warn(
            f"Perfect foresight is tried on batches of {few[0].size} scenarios, too few for the CVaR at "
            f"{alpha:g}, so that figure is left out. Lower --alpha, or use `solve --worth` on a large sample."
        )
    return entries


def _results(run: Run, runner: SaaRunner, certificate: Certificate) -> dict[str, Any]:
    assessment, (xhat,) = certificate.assessment, certificate.assessment.plans
    survey = assessment.survey
    return {
        **describe.heading(run),
        **describe.bounds(run, describe.plan_values(run, assessment, 0), bounds_of(certificate.replications)),
        "gap": describe.gap(assessment, 0),
        **describe.outcomes(run, assessment, 0),
        **describe.plan(run, xhat),
        "candidates": [_candidate(run, certificate, index) for index in range(len(certificate.candidates))],
        "replications": [
            describe.solution(run, solved) | {"candidate": candidate}
            for solved, candidate in zip(certificate.replications, certificate.found, strict=True)
        ],
        **describe.effort(runner, certificate.replications + assessment.gap_solutions),
        "distribution": describe.distribution(run, survey.profits[0, 0], survey.probabilities[0]),
        **describe.bands(run, xhat, run.design.illustration()),
    }


def _candidate(run: Run, certificate: Certificate, index: int) -> dict[str, Any]:
    """Its value is that on the selection samples, which flatter the one that they chose."""
    selection = certificate.selection
    return {
        "chosen": index == certificate.chosen,
        "times_found": certificate.found.count(index),
        "value": run.loaded.model.sign * selection.objective(run.risk)[:, index].mean(),
        "expected": run.loaded.model.sign * selection.mean[:, index].mean(),
        "infeasible_share": selection.infeasible[:, index].mean(),
        "replication": certificate.found.index(index),
    }
