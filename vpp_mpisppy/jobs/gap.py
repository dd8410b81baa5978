"""Procedure 2 and an evaluation, for given plans."""

from collections.abc import Sequence

from vpp_mpisppy.checks import checks_arguments
from vpp_mpisppy.confidence.diagnostics import doubts
from vpp_mpisppy.confidence.procedures import Assessment, assess, distinct, solve_samples
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.jobs import describe
from vpp_mpisppy.jobs.checking import check_samples
from vpp_mpisppy.jobs.plans import GivenXhat, named_plans, read_plans
from vpp_mpisppy.jobs.run import Run
from vpp_mpisppy.jobs.setup import SEARCH, TARGET, Setup, finish, set_up, start
from vpp_mpisppy.options import Output, Problem, Settings
from vpp_mpisppy.results.commands import GapResult
from vpp_mpisppy.results.entries import GivenPlan, combined


@checks_arguments
def run_gap(
    problem: Problem = Problem(),
    settings: Settings = Settings(),
    output: Output | None = None,
    *,
    xhat: "GivenXhat | Sequence[GivenXhat]",
) -> GapResult:
    """Bound the gaps of plans: files, results, `plan` tables or arrays. They share their samples."""
    with Run(GapResult, problem, settings, output) as run:
        if not (named := named_plans(xhat)):
            raise InputError(
                "There is no plan to assess. Give run_gap(xhat=...) a results.json, xhat.npy or plan.csv."
            )
        loaded = run.load(problem, settings)
        setup = set_up(run, loaded, settings, lambda design: (design.gap() or design.evaluation())[-1])
        setup.design.check()
        given, hashes = run.team.from_root(lambda: read_plans(setup, named))
        runner = start(run, setup, (*SEARCH, *TARGET, "worth"), xhat=hashes)
        plans, found = distinct(given)
        solutions = solve_samples(runner, setup.design.gap(), setup.risk, plans[0], "Solving samples")
        assessment = assess(runner, plans, setup.risk, setup.design, solutions)
        check_samples(setup, runner, assessment)
        run.warn(*doubts(assessment, solutions, setup.risk, setup.design))

        def result() -> GapResult:
            each = [_given(setup, assessment, i, name) for (name, _), i in zip(named, found, strict=True)]
            return combined(GapResult, describe.assessed(setup, runner, assessment), each[0], plans=each)

        finish(run, runner, result)
    return run.result


def _given(setup: Setup, assessment: Assessment, index: int, name: str) -> GivenPlan:
    valued = describe.valued(setup, assessment, index, assessment.gap_solutions, setup.risk)
    value = valued.own_value(setup.model.sign)
    return combined(GivenPlan, valued, file=name, value=value, gap=describe.gap(assessment, index))
