"""Expected profit against CVaR, over a range of β."""

from collections.abc import Sequence
from dataclasses import replace

from vpp_mpisppy.checks import checks_arguments
from vpp_mpisppy.confidence.design import Design
from vpp_mpisppy.confidence.diagnostics import doubts
from vpp_mpisppy.confidence.frontier import Frontier, trace_frontier
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.jobs import describe
from vpp_mpisppy.jobs.checking import check_plans, check_samples
from vpp_mpisppy.jobs.run import Run
from vpp_mpisppy.jobs.setup import GAP, TARGET, Setup, finish, set_up, start
from vpp_mpisppy.options import DEFAULT_BETAS, Beta, Output, Problem, Settings
from vpp_mpisppy.results.commands import FrontierResult
from vpp_mpisppy.results.entries import FrontierPoint, combined
from vpp_mpisppy.risk import MeanCVaR

_MOST_POINTS = 101
_UNUSED = (*TARGET, *GAP, "beta", "mean_weight", "risk", "radius", "worth")


@checks_arguments
def run_frontier(
    problem: Problem = Problem(),
    settings: Settings = Settings(),
    output: Output | None = None,
    *,
    betas: Sequence[Beta] = DEFAULT_BETAS,
) -> FrontierResult:
    """A plan for each of `betas`, all valued on the same fresh samples. `settings.beta` plays no part."""
    if not 1 <= len(betas := sorted(set(betas))) <= _MOST_POINTS:
        raise InputError(f"run_frontier(betas=...) takes from 1 to {_MOST_POINTS} numbers.")
    if settings.risk != "cvar":
        raise InputError("The frontier is that of the mean and the CVaR. Leave out `risk` and `radius`.")
    with Run(FrontierResult, problem, settings, output) as run:
        settings = replace(settings, beta=1.0, mean_weight=None, gap_batches=0, target_gap=None, worth=False)
        setup = set_up(run, run.load(problem, settings), settings, Design.pilot)
        setup.design.check()
        runner = start(run, setup, _UNUSED, betas=betas)
        frontier = trace_frontier(runner, betas, setup.alpha, setup.design)
        assessment, risks = frontier.assessment, [MeanCVaR.of(beta, setup.alpha) for beta in betas]
        check_samples(setup, runner, assessment, list(zip(risks, frontier.replications, strict=True)))
        check_plans(setup, runner, list(zip(assessment.plans, frontier.origins, strict=True)))
        solutions = [solved for of_one in frontier.replications for solved in of_one]
        run.warn(*doubts(assessment, solutions, setup.risk, setup.design))

        def result() -> FrontierResult:
            return combined(
                FrontierResult,
                describe.heading(setup),
                points=[_point(setup, frontier, place, beta) for place, beta in enumerate(betas)],
                unconverged=describe.unconverged(solutions),
                evaluation=describe.effort(runner),
            )

        finish(run, runner, result)
    return run.result


def _point(setup: Setup, frontier: Frontier, place: int, beta: float) -> FrontierPoint:
    solves, risk = frontier.replications[place], MeanCVaR.of(beta, setup.alpha)
    valued = describe.valued(setup, frontier.assessment, frontier.chosen[place], solves, risk)
    return combined(FrontierPoint, valued, beta=beta, iterations=sum(solved.iterations for solved in solves))
