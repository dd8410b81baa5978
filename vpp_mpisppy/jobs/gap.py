"""Procedure 2 and an evaluation, for given plans."""

from collections.abc import Sequence

from vpp_mpisppy.confidence.diagnostics import doubts
from vpp_mpisppy.confidence.procedures import Assessment, assess, distinct, solve_samples
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.jobs import describe
from vpp_mpisppy.jobs.checking import check_samples
from vpp_mpisppy.jobs.plans import GivenXhat, named_plans, read_plans
from vpp_mpisppy.jobs.run import SEARCH, TARGET, ModelRun
from vpp_mpisppy.options import Output, Problem, Settings, check_arguments
from vpp_mpisppy.report.entries import GivenPlan
from vpp_mpisppy.report.results import GapResult


def run_gap(
    problem: Problem = Problem(),
    settings: Settings = Settings(),
    output: Output | None = None,
    *,
    xhat: "GivenXhat | Sequence[GivenXhat]",
) -> GapResult:
    """Bound the gaps of plans: files, results, `plan` tables or arrays. They share their samples."""
    check_arguments(problem, settings, output)
    if not (named := named_plans(xhat)):
        raise InputError("There is no plan to assess. Give --xhat a results.json, xhat.npy or plan.csv.")
    with ModelRun(GapResult.command, output) as run:
        run.load(problem, settings)
        run.reach((run.design.gap() or run.design.evaluation())[-1])
        run.design.check()
        given, hashes = read_plans(run, named)
        runner, (plans, found) = run.start((*SEARCH, *TARGET, "worth"), xhat=hashes), distinct(given)
        if stored := run.stored(GapResult):
            return stored
        solutions = solve_samples(runner, run.design.gap(), run.risk, plans[0], "Solving samples")
        assessment = assess(runner, plans, run.risk, run.design, solutions)
        check_samples(run, assessment)
        for doubt in doubts(assessment, solutions, run.risk, run.design):
            run.warn(doubt)

        def result() -> GapResult:
            entries = [_given(run, assessment, i, name) for (name, _), i in zip(named, found, strict=True)]
            survey = assessment.survey
            return GapResult(
                plans=entries,
                solves=[describe.solved(run, solved) for solved in solutions],
                distribution=describe.distribution(run, survey.profits[0, 0], survey.probabilities[0]),
                **describe.heading(run),
                **vars(entries[0]),
                **describe.effort(runner, solutions),
                **describe.dispatch(run, plans[0], run.design.illustration()),
            )

        return run.finish(result)


def _given(run: ModelRun, assessment: Assessment, index: int, name: str) -> GivenPlan:
    valued = describe.valued(run, assessment, index, assessment.gap_solutions, run.risk)
    value = valued.lower_bound if run.model.sign > 0 else valued.upper_bound
    return GivenPlan(file=name, value=value, gap=describe.gap(assessment, index), **vars(valued))
