"""Expected profit against CVaR, over a range of β."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real

from vpp_mpisppy.confidence.diagnostics import doubts
from vpp_mpisppy.confidence.frontier import Frontier, trace_frontier
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.jobs import describe
from vpp_mpisppy.jobs.checking import check_plans, check_samples
from vpp_mpisppy.jobs.run import GAP, TARGET, ModelRun
from vpp_mpisppy.options import DEFAULT_BETAS, Output, Problem, Settings, as_tuple, check_arguments
from vpp_mpisppy.report.entries import FrontierPoint
from vpp_mpisppy.report.results import FrontierResult
from vpp_mpisppy.risk import MeanCVaR

_MOST_POINTS = 101


def run_frontier(
    problem: Problem = Problem(),
    settings: Settings = Settings(),
    output: Output | None = None,
    *,
    betas: Sequence[float] = DEFAULT_BETAS,
) -> FrontierResult:
    """A plan for each of `betas`, all valued on the same fresh samples. `settings.beta` plays no part."""
    check_arguments(problem, settings, output)
    betas = sorted({float(beta) for beta in as_tuple("betas", betas, Real)})
    if not 1 <= len(betas) <= _MOST_POINTS or not all(0 <= beta <= 1 for beta in betas):
        raise InputError(f"--betas takes up to {_MOST_POINTS} numbers from 0 to 1, such as 0 0.5 1.")
    if settings.risk != "cvar":
        raise InputError("The frontier is that of the mean and the CVaR. Leave out `risk` and `radius`.")
    with ModelRun(FrontierResult.command, output) as run:
        run.load(
            problem,
            replace(settings, beta=1.0, mean_weight=None, gap_batches=0, target_gap=None, worth=False),
        )
        run.reach(run.design.pilot())
        run.design.check()
        runner = run.start((*TARGET, *GAP, "beta", "mean_weight", "risk", "radius", "worth"), betas=betas)
        if stored := run.stored(FrontierResult):
            return stored
        frontier = trace_frontier(runner, betas, run.alpha, run.design)
        risks = [MeanCVaR.of(beta, run.alpha) for beta in betas]
        check_samples(run, frontier.assessment, list(zip(risks, frontier.replications, strict=True)))
        check_plans(run, runner, list(zip(frontier.assessment.plans, frontier.origins, strict=True)))
        solutions = [solved for of_one in frontier.replications for solved in of_one]
        for doubt in doubts(frontier.assessment, solutions, run.risk, run.design):
            run.warn(doubt)
        return run.finish(
            lambda: FrontierResult(
                points=[_point(run, frontier, place, beta) for place, beta in enumerate(betas)],
                **describe.heading(run),
                **describe.effort(runner, solutions),
            )
        )


def _point(run: ModelRun, frontier: Frontier, place: int, beta: float) -> FrontierPoint:
    solves, risk = frontier.replications[place], MeanCVaR.of(beta, run.alpha)
    valued = describe.valued(run, frontier.assessment, frontier.chosen[place], solves, risk)
    return FrontierPoint(beta=beta, iterations=sum(solved.iterations for solved in solves), **vars(valued))
