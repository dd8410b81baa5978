"""The main job: Procedure 1, then Procedure 2 on the plan that it chose."""

import math
from dataclasses import replace

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.checks import checks_arguments
from vpp_mpisppy.confidence.design import Design
from vpp_mpisppy.confidence.diagnostics import doubts, has_thin_tail
from vpp_mpisppy.confidence.intervals import Interval
from vpp_mpisppy.confidence.procedures import Certificate, certify
from vpp_mpisppy.confidence.runner import SaaRunner
from vpp_mpisppy.confidence.sequential import Round, certify_to_target
from vpp_mpisppy.confidence.vss_evpi import vss_and_evpi
from vpp_mpisppy.jobs import describe
from vpp_mpisppy.jobs.checking import check_plans, check_samples
from vpp_mpisppy.jobs.run import Run
from vpp_mpisppy.jobs.setup import Setup, finish, set_up, start
from vpp_mpisppy.options import Output, Problem, Settings
from vpp_mpisppy.results.commands import SaaResult
from vpp_mpisppy.results.entries import Candidate, Target, TargetRound, Worth, combined
from vpp_mpisppy.samples import Sample


@checks_arguments
def run_saa(
    problem: Problem = Problem(), settings: Settings = Settings(), output: Output | None = None
) -> SaaResult:
    """Find a plan, and bound its distance from the true optimum. Without `output`, no file is written."""
    with Run(SaaResult, problem, settings, output) as run:
        loaded = run.load(problem, settings)
        setup = set_up(run, loaded, settings, _last_foresight if settings.worth else Design.pilot)
        setup.design.check()
        runner = start(run, setup)
        if settings.target_gap is None:
            certificate, target = certify(runner, setup.risk, setup.design), None
        else:
            certificate, target = _toward(settings.target_gap, run, setup, runner)
        setup = replace(setup, design=certificate.design)  # Further rounds have larger samples.
        assessment, replications = certificate.assessment, certificate.replications
        xhat, origin = assessment.plans[0], certificate.found.index(certificate.chosen)
        check_samples(setup, runner, assessment, [(setup.risk, replications)])
        check_plans(setup, runner, [(xhat, setup.design.optimisation()[origin])])
        run.warn(*doubts(assessment, replications + assessment.gap_solutions, setup.risk, setup.design))
        worth = _worth(run, setup, runner, xhat) if settings.worth and not assessment.infeasible[0] else None

        def result() -> SaaResult:
            assessed = describe.assessed(setup, runner, assessment, certificate)
            found = [_candidate(setup, certificate, index) for index in range(len(certificate.candidates))]
            return combined(SaaResult, assessed, candidates=found, target=target, worth=worth)

        finish(run, runner, result)
    return run.result


def _last_foresight(design: Design) -> Sample:
    return design.foresight(0.0)[-1]


def _toward(
    target: float, run: Run[SaaResult], setup: Setup, runner: SaaRunner
) -> tuple[Certificate, Target]:
    risk, design = setup.risk, setup.design
    if design.solves_full_list:
        certificate = certify(runner, risk, design)
        rounds = [_only_round(certificate, setup, target)]
        cure = "Lower Settings.rel_gap, or raise the solver's limits."
    else:
        certificate, rounds = certify_to_target(runner, risk, design, target, setup.settings.max_rounds)
        cure = "Raise Settings.max_rounds or Settings.num_scens, or try Settings(sampling='sobol')."
    if not (reached := rounds[-1].reached):
        run.warn(
            f"The target gap of {100 * target:g}% was not reached in {len(rounds)} rounds. The bound that is "
            f"reported still holds. {cure}"
        )
    return certificate, Target(gap=target, reached=reached, rounds=[combined(TargetRound, r) for r in rounds])


def _only_round(certificate: Certificate, setup: Setup, target: float) -> Round:
    assessment, count = certificate.assessment, setup.design.evaluation()[0].size
    gap, size = assessment.gaps[0].high, abs(float(assessment.evaluation.objective(setup.risk)[0, 0]))
    relative_gap = gap / size if size else math.inf if gap > 1e-9 else 0.0
    return Round(count, count, relative_gap, relative_gap <= target)


def _worth(run: Run[SaaResult], setup: Setup, runner: SaaRunner, xhat: Floats) -> Worth:
    design, alpha = setup.design, setup.alpha
    few = design.foresight(alpha)
    forecast, forecaster = describe.forecast(setup)
    worth = describe.worth(
        setup, vss_and_evpi(runner, xhat, alpha, forecast, design.evaluation(), few, forecaster)
    )
    if (
        (evpi := worth.perfect_information)
        and few != [design.full_list]
        and has_thin_tail(few[0].size, alpha)
    ):
        worth = replace(worth, perfect_information=replace(evpi, cvar=Interval(*[math.nan] * 3)))
        run.warn(
            f"Perfect foresight is tried on batches of {few[0].size} scenarios, too few for the CVaR at "
            f"{alpha:g}, so that figure is left out. Lower Settings.alpha, or use `solve` with "
            "Settings(worth=True) on a large sample."
        )
    return worth


def _candidate(setup: Setup, certificate: Certificate, index: int) -> Candidate:
    selection = certificate.selection
    return Candidate(
        chosen=index == certificate.chosen,
        times_found=certificate.found.count(index),
        value=setup.model.sign * float(selection.objective(setup.risk)[:, index].mean()),
        expected=setup.model.sign * float(selection.mean[:, index].mean()),
        infeasible_share=float(selection.infeasible[:, index].mean()),
        replication=certificate.found.index(index),
    )
