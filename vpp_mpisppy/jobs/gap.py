"""Procedure 2 and an evaluation, for given plans."""

import os
from collections.abc import Sequence
from typing import Any

from vpp_mpisppy.confidence.diagnostics import doubts
from vpp_mpisppy.confidence.procedures import Assessment, assess, bounds_of, distinct, solve_samples
from vpp_mpisppy.data_options import FilePath
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.jobs import describe
from vpp_mpisppy.jobs.plans import read_plans
from vpp_mpisppy.jobs.result import Result
from vpp_mpisppy.jobs.run import Run, running
from vpp_mpisppy.options import Output, Problem, Settings


def run_gap(
    problem: Problem = Problem(),
    settings: Settings = Settings(),
    output: Output | None = None,
    *,
    xhat: FilePath | Sequence[FilePath],
) -> Result:
    """Bound the gap of the plans in these files. They share one optimisation stage."""
    paths = [xhat] if isinstance(xhat, str | os.PathLike) else list(xhat)
    if not paths:
        raise InputError("There is no plan to assess. Give --xhat a results.json, xhat.npy or plan.csv.")
    with running("gap", problem, settings, output) as run:
        run.design.check()
        given, files = read_plans(run, paths)
        runner, (plans, found) = run.start({"xhat": files}), distinct(given)
        solutions = solve_samples(runner, run.design.gap(), run.risk, plans[0], "Solving samples")
        assessment = assess(runner, plans, run.risk, run.design, solutions)
        for doubt in doubts(assessment, solutions, run.risk, run.design):
            run.record.warn(doubt)

        def results() -> dict[str, Any]:
            entries = [
                {"file": str(path)} | _plan(run, assessment, i) for path, i in zip(paths, found, strict=True)
            ]
            survey = assessment.survey
            return {
                **describe.heading(run),
                **entries[0],
                "plans": entries,
                "replications": [describe.solution(run, solved) for solved in solutions],
                **describe.effort(runner, solutions),
                "distribution": describe.distribution(run, survey.profits[0, 0], survey.probabilities[0]),
                **describe.bands(run, plans[0], run.design.illustration()),
            }

        return run.record.finish(results)


def _plan(run: Run, assessment: Assessment, index: int) -> dict[str, Any]:
    values = describe.plan_values(run, assessment, index)
    return {
        "value": describe.interval(run, values),
        **describe.bounds(run, values, bounds_of(assessment.gap_solutions)),
        "gap": describe.gap(assessment, index),
        **describe.outcomes(run, assessment, index),
        **describe.plan(run, assessment.plans[index]),
    }
