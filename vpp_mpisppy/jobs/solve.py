"""One sampled or given problem."""

from dataclasses import replace

from vpp_mpisppy.confidence.diagnostics import are_unequal
from vpp_mpisppy.confidence.runner import Job, SaaRunner
from vpp_mpisppy.confidence.vss_evpi import vss_and_evpi
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.jobs import describe
from vpp_mpisppy.jobs.checking import check_plans
from vpp_mpisppy.jobs.plans import GivenXhat, named_plans, read_plans
from vpp_mpisppy.jobs.run import GAP, SEARCH, TARGET, ModelRun
from vpp_mpisppy.lshaped.solution import Solution, cure
from vpp_mpisppy.options import Output, Problem, Settings, check_arguments
from vpp_mpisppy.report.results import SolveResult
from vpp_mpisppy.risk import tail_levels
from vpp_mpisppy.samples import Sample

_UNUSED = (*SEARCH, *TARGET, *GAP, "eval_scens", "eval_batches", "confidence_level", "estimator")


def run_solve(
    problem: Problem = Problem(),
    settings: Settings = Settings(),
    output: Output | None = None,
    *,
    xhat: "GivenXhat | None" = None,
) -> SolveResult:
    """Solve one sample: that of `run_saa`'s first replication. `xhat` is a plan to start from."""
    check_arguments(problem, settings, output)
    if len(named := [] if xhat is None else named_plans(xhat)) > 1:
        raise InputError(f"xhat holds {len(named)} plans. Give one to start from.")
    with ModelRun(SolveResult.command, output) as run:
        run.load(problem, settings, take_listed=True)
        run.reach(run.design.first_sample())
        starts, hashes = read_plans(run, named)
        runner = run.start(_UNUSED, xhat=hashes)
        if stored := run.stored(SolveResult):
            return stored
        sample = Sample(0, run.loaded.num_scens) if run.loaded.listed else run.design.first_sample()
        job = Job(sample, (run.risk,), starts[0] if starts else None)
        solved = _with_profits(runner, sample, runner.solve([job], "Solving", keep_profits=True)[0][0])
        check_plans(run, runner, [(solved.xhat, sample)])
        if solved.status != "optimal":
            run.warn(
                f"The solve stopped at its {solved.status.replace('_', ' ')} before it converged. The plan "
                "is the best so far, and the bound holds. " + cure(solved.stalled)
            )
        _warn_of_wider_tail(run, solved)
        worth = None
        if settings.worth:
            worth = describe.worth(
                run, vss_and_evpi(runner, solved.xhat, run.alpha, sample, [sample], [sample])
            )
        return run.finish(lambda: replace(_result(run, sample, solved), worth=worth))


def _warn_of_wider_tail(run: ModelRun, solved: Solution) -> None:
    assert solved.probabilities is not None
    if run.settings.alpha == "worst" and tail_levels(run.risk) and are_unequal(solved.probabilities):
        least = solved.probabilities[solved.probabilities > 0].min()
        alone = f" For the worst one alone, give --alpha {1 - least:.12g}." if least >= 1e-9 else ""
        run.warn(
            "The scenarios are not equally likely, so --alpha worst takes the worst "
            f"1/{len(solved.probabilities):,} of probability, which may hold several of them.{alone}"
        )


def _with_profits(runner: SaaRunner, sample: Sample, solved: Solution) -> Solution:
    """The extensive form need not optimise scenarios outside the tail, so its plan is valued afresh."""
    if solved.profits is not None:
        return solved
    valued = runner.value([solved.xhat], [sample], [], "Valuing", keep_profits=sample.size)
    return replace(solved, profits=valued.profits[0, 0], probabilities=valued.probabilities[0])


def _result(run: ModelRun, sample: Sample, solved: Solution) -> SolveResult:
    assert solved.profits is not None and solved.probabilities is not None
    point, best, bound = (run.model.sign * solved.trace.T).tolist()
    return SolveResult(
        trace={"point": point, "best": best, "bound": bound},
        distribution=describe.distribution(run, solved.profits, solved.probabilities),
        **describe.heading(run),
        **vars(describe.solved(run, replace(solved, seconds=run.building_seconds + solved.seconds))),
        **describe.dispatch(run, solved.xhat, sample),
    )
