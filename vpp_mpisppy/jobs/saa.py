"""The main job: Procedure 1, then Procedure 2 on the plan that it chose."""

import math
from dataclasses import asdict, replace
from typing import Any

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.diagnostics import doubts, has_thin_tail
from vpp_mpisppy.confidence.intervals import Interval
from vpp_mpisppy.confidence.procedures import Certificate, certify
from vpp_mpisppy.confidence.runner import SaaRunner
from vpp_mpisppy.confidence.sequential import Round, certify_to_target
from vpp_mpisppy.confidence.vss_evpi import vss_and_evpi
from vpp_mpisppy.jobs import describe
from vpp_mpisppy.jobs.checking import check_plans, check_samples
from vpp_mpisppy.jobs.run import ModelRun
from vpp_mpisppy.options import Output, Problem, Settings, check_arguments
from vpp_mpisppy.report.entries import Candidate, Worth
from vpp_mpisppy.report.results import SaaResult


def run_saa(
    problem: Problem = Problem(), settings: Settings = Settings(), output: Output | None = None
) -> SaaResult:
    """Find a plan, and bound its distance from the true optimum. Without `output`, no file is written."""
    check_arguments(problem, settings, output)
    with ModelRun(SaaResult.command, output) as run:
        run.load(problem, settings)
        run.reach(run.design.foresight(0.0)[-1] if settings.worth else run.design.pilot())
        run.design.check()
        runner = run.start()
        if stored := run.stored(SaaResult):
            return stored
        certificate, target = _certify(run, runner)
        run.design = design = certificate.design
        assessment, origin = certificate.assessment, certificate.found.index(certificate.chosen)
        check_samples(run, assessment, [(run.risk, certificate.replications)])
        check_plans(run, runner, [(assessment.plans[0], design.optimisation()[origin])])
        for doubt in doubts(
            assessment, certificate.replications + assessment.gap_solutions, run.risk, design
        ):
            run.warn(doubt)
        feasible = not assessment.infeasible[0]
        worth = _worth(run, runner, assessment.plans[0]) if settings.worth and feasible else None
        return run.finish(lambda: replace(_result(run, runner, certificate), target=target, worth=worth))


def _certify(run: ModelRun, runner: SaaRunner) -> tuple[Certificate, dict[str, Any] | None]:
    target = run.settings.target_gap
    if target is None:
        return certify(runner, run.risk, run.design), None
    if run.design.solves_whole:
        certificate = certify(runner, run.risk, run.design)
        rounds = [_whole_round(certificate, run, target)]
        cure = "Lower --rel-gap, or raise the solver's limits."
    else:
        certificate, rounds = certify_to_target(runner, run.risk, run.design, target, run.settings.max_rounds)
        cure = "Raise --max-rounds or --num-scens, or try --sampling sobol."
    if not rounds[-1].reached:
        run.warn(
            f"The target gap of {100 * target:g}% was not reached in {len(rounds)} rounds. The bound that is "
            f"reported still holds. {cure}"
        )
    return certificate, {"gap": target, "reached": rounds[-1].reached, "rounds": list(map(asdict, rounds))}


def _whole_round(certificate: Certificate, run: ModelRun, target: float) -> Round:
    assessment, count = certificate.assessment, run.design.evaluation()[0].size
    gap, size = assessment.gaps[0].high, abs(float(assessment.evaluation.objective(run.risk)[0, 0]))
    relative_gap = gap / size if size else math.inf if gap > 1e-9 else 0.0
    return Round(count, count, relative_gap, relative_gap <= target)


def _worth(run: ModelRun, runner: SaaRunner, xhat: Floats) -> Worth:
    design, alpha = run.design, run.alpha
    few = design.foresight(alpha)
    forecast, forecaster = describe.forecast(run)
    worth = describe.worth(
        run, vss_and_evpi(runner, xhat, alpha, forecast, design.evaluation(), few, forecaster)
    )
    if (evpi := worth.perfect_information) and few != [design.whole] and has_thin_tail(few[0].size, alpha):
        worth = replace(worth, perfect_information=replace(evpi, cvar=Interval(*[math.nan] * 3)))
        run.warn(
            f"Perfect foresight is tried on batches of {few[0].size} scenarios, too few for the CVaR at "
            f"{alpha:g}, so that figure is left out. Lower --alpha, or use `solve --worth` on a large sample."
        )
    return worth


def _result(run: ModelRun, runner: SaaRunner, certificate: Certificate) -> SaaResult:
    assessment, solves, survey = (
        certificate.assessment,
        certificate.replications,
        certificate.assessment.survey,
    )
    return SaaResult(
        gap=describe.gap(assessment, 0),
        candidates=[_candidate(run, certificate, index) for index in range(len(certificate.candidates))],
        solves=[describe.solved(run, *pair) for pair in zip(solves, certificate.found, strict=True)],
        distribution=describe.distribution(run, survey.profits[0, 0], survey.probabilities[0]),
        **describe.heading(run),
        **vars(describe.valued(run, assessment, 0, solves, run.risk)),
        **describe.effort(runner, solves + assessment.gap_solutions),
        **describe.dispatch(run, assessment.plans[0], run.design.illustration()),
    )


def _candidate(run: ModelRun, certificate: Certificate, index: int) -> Candidate:
    selection = certificate.selection
    return Candidate(
        chosen=index == certificate.chosen,
        times_found=certificate.found.count(index),
        value=run.model.sign * float(selection.objective(run.risk)[:, index].mean()),
        expected=run.model.sign * float(selection.mean[:, index].mean()),
        infeasible_share=float(selection.infeasible[:, index].mean()),
        replication=certificate.found.index(index),
    )
