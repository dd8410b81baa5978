"""Expected profit against CVaR, over a range of β."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from vpp_mpisppy.confidence.diagnostics import doubts
from vpp_mpisppy.confidence.frontier import Frontier, trace_frontier
from vpp_mpisppy.confidence.procedures import bounds_of
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.jobs import describe
from vpp_mpisppy.jobs.checking import check_plans
from vpp_mpisppy.jobs.result import Result
from vpp_mpisppy.jobs.run import Run, running
from vpp_mpisppy.options import DEFAULT_BETAS, Output, Problem, Settings
from vpp_mpisppy.risk import MeanCVaR

_MOST_POINTS = 101


def run_frontier(
    problem: Problem = Problem(),
    settings: Settings = Settings(),
    output: Output | None = None,
    *,
    betas: Sequence[float] = DEFAULT_BETAS,
) -> Result:
    """A plan for each of `betas`, all valued on the same fresh samples. `settings.beta` plays no part."""
    betas = sorted({float(beta) for beta in betas})
    if not 1 <= len(betas) <= _MOST_POINTS or not all(0 <= beta <= 1 for beta in betas):
        raise InputError(f"--betas takes up to {_MOST_POINTS} numbers from 0 to 1, such as 0 0.5 1.")
    with running(
        "frontier", problem, replace(settings, beta=1.0, mean_weight=None, gap_batches=0), output
    ) as run:
        run.design.check()
        runner = run.start({"betas": betas})
        frontier = trace_frontier(runner, betas, run.risk.alpha, run.design)
        check_plans(run, runner, list(zip(frontier.assessment.plans, frontier.origins, strict=True)))
        solutions = [solved for of_one in frontier.replications for solved in of_one]
        for doubt in doubts(frontier.assessment, solutions, run.risk, run.design):
            run.record.warn(doubt)
        return run.record.finish(
            lambda: {
                **describe.heading(run),
                "points": [_point(run, frontier, place, beta) for place, beta in enumerate(betas)],
                **describe.effort(runner, solutions),
            }
        )


def _point(run: Run, frontier: Frontier, place: int, beta: float) -> dict[str, Any]:
    assessment, index, replications = (
        frontier.assessment,
        frontier.chosen[place],
        frontier.replications[place],
    )
    values = describe.plan_values(run, assessment, index, MeanCVaR.of(beta, run.risk.alpha))
    return {
        "beta": beta,
        **describe.bounds(run, values, bounds_of(replications)),
        **describe.outcomes(run, assessment, index),
        **describe.plan(run, assessment.plans[index]),
        "iterations": sum(solved.iterations for solved in replications),
    }
