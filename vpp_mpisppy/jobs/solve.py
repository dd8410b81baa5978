"""One sampled or given problem."""

import time
from dataclasses import replace

from vpp_mpisppy.checks import checks_arguments
from vpp_mpisppy.confidence.design import Design
from vpp_mpisppy.confidence.diagnostics import are_unequal
from vpp_mpisppy.confidence.runner import Job, SaaRunner
from vpp_mpisppy.confidence.vss_evpi import vss_and_evpi
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.jobs import describe
from vpp_mpisppy.jobs.checking import check_plans
from vpp_mpisppy.jobs.plans import GivenXhat, named_plans, read_plans
from vpp_mpisppy.jobs.run import Run
from vpp_mpisppy.jobs.setup import GAP, SEARCH, TARGET, Setup, finish, set_up, start
from vpp_mpisppy.lshaped.solution import Solution, cure
from vpp_mpisppy.options import Output, Problem, Settings
from vpp_mpisppy.results.commands import SolveResult
from vpp_mpisppy.results.entries import Trace, Worth, combined
from vpp_mpisppy.risk import tail_levels
from vpp_mpisppy.samples import Sample

_UNUSED = (*SEARCH, *TARGET, *GAP, "eval_scens", "eval_batches", "confidence_level", "estimator")


@checks_arguments
def run_solve(
    problem: Problem = Problem(),
    settings: Settings = Settings(),
    output: Output | None = None,
    *,
    xhat: "GivenXhat | None" = None,
) -> SolveResult:
    """Solve one sample: that of `run_saa`'s first replication. `xhat` is a plan to start from."""
    with Run(SolveResult, problem, settings, output) as run:
        if len(named := [] if xhat is None else named_plans(xhat)) > 1:
            raise InputError(f"xhat holds {len(named)} plans. Give one to start from.")
        loaded = run.load(problem, settings, take_list=True)
        # The reported time includes building the model, which `set_up` does in order to choose the method.
        began = time.perf_counter()
        setup = set_up(run, loaded, settings, Design.first_sample)
        built = time.perf_counter() - began
        starts, hashes = run.team.from_root(lambda: read_plans(setup, named))
        runner = start(run, setup, _UNUSED, xhat=hashes)
        sample = Sample(0, loaded.model.num_scens) if loaded.is_list else setup.design.first_sample()
        job = Job(sample, (setup.risk,), starts[0] if starts else None)
        solved = _with_profits(runner, sample, runner.solve([job], "Solving", keep_profits=True)[0][0])
        check_plans(setup, runner, [(solved.xhat, sample)])
        if solved.status != "optimal":
            run.warn(
                f"The solve stopped at its {solved.status.replace('_', ' ')} before it converged. The plan "
                "is the best so far, and the bound holds. " + cure(solved.stalled)
            )
        _warn_of_wider_tail(run, setup, solved)
        worth = None
        if settings.worth:
            found = vss_and_evpi(runner, solved.xhat, setup.alpha, sample, [sample], [sample])
            worth = describe.worth(setup, found)
        solved = replace(solved, seconds=built + solved.seconds)
        finish(run, runner, lambda: _result(setup, sample, solved, worth))
    return run.result


def _warn_of_wider_tail(run: Run[SolveResult], setup: Setup, solved: Solution) -> None:
    assert solved.probabilities is not None
    if setup.settings.alpha == "worst" and tail_levels(setup.risk) and are_unequal(solved.probabilities):
        least = solved.probabilities[solved.probabilities > 0].min()
        alone = f" For the worst one alone, give Settings(alpha={1 - least:.12g})." if least >= 1e-9 else ""
        run.warn(
            "The scenarios are not equally likely, so Settings(alpha='worst') takes the worst "
            f"1/{len(solved.probabilities):,} of probability, which may hold several of them.{alone}"
        )


def _with_profits(runner: SaaRunner, sample: Sample, solved: Solution) -> Solution:
    """The extensive form need not optimise scenarios outside the tail, so its plan is valued afresh."""
    if solved.profits is not None:
        return solved
    valued = runner.value([solved.xhat], [sample], [], "Valuing", keep_profits=sample.size)
    return replace(solved, profits=valued.profits[0, 0], probabilities=valued.probabilities[0])


def _result(setup: Setup, sample: Sample, solved: Solution, worth: Worth | None) -> SolveResult:
    assert solved.profits is not None and solved.probabilities is not None
    return combined(
        SolveResult,
        describe.heading(setup),
        describe.solved(setup, solved),
        describe.operation(setup, solved.xhat, sample),
        trace=Trace.of(*(setup.model.sign * solved.trace.T).tolist()),
        distribution=describe.distribution(setup, solved.profits, solved.probabilities),
        worth=worth,
    )
