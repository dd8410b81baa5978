"""What is settled before a model is optimised: the method, the risk measure and the sizes of the samples."""

from collections.abc import Callable, Collection
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

from vpp_mpisppy.confidence.design import Design
from vpp_mpisppy.confidence.runner import SaaRunner
from vpp_mpisppy.errors import log
from vpp_mpisppy.jobs.inputs import scenario_model
from vpp_mpisppy.jobs.loading import Loaded
from vpp_mpisppy.jobs.run import ResultType, Run
from vpp_mpisppy.lshaped.solution import StopRules
from vpp_mpisppy.lshaped.strategy import why_extensive
from vpp_mpisppy.options import Settings
from vpp_mpisppy.risk import MeanCVaR, WorstExpectation, worst_of
from vpp_mpisppy.samples import Sample, Stream, WholeList, batches

# Settings that only some jobs use.
SEARCH, TARGET = ("replications", "selection_batches"), ("target_gap", "max_rounds")
GAP = ("gap_scens", "gap_batches")
_ALWAYS_SOLVED_IN_FULL = 100
# The L-shaped method's work grows in proportion to the scenarios, and a run solves about this many samples.
_SAMPLES_IN_A_RUN = 20
_SMALLEST_REGION = 2**10


@dataclass(frozen=True, kw_only=True)
class Setup(Loaded):
    settings: Settings
    risk: MeanCVaR | WorstExpectation
    alpha: float  # of the CVaR that is reported
    design: Design


def set_up(run: Run[Any], loaded: Loaded, settings: Settings, last: Callable[[Design], Sample]) -> Setup:
    """`last` picks the job's sample with the highest scenario numbers. Collective."""
    settings = replace(settings, method=_method(loaded, settings, run.begun))
    if settings.eval_batches is None and settings.sampling == run.begun.get("sampling") == "sobol":
        settings = replace(settings, eval_batches=run.begun.get("eval_batches"))
    risk = risk_of(settings, loaded.model.num_scens)
    design = _with_list(design_for(settings, loaded), settings, loaded)
    last_sample = last(design)
    if loaded.problem.module_name is not None and not (loaded.drawn_from or loaded.model.hook):
        design = replace(design, region=run.team.from_root(lambda: _region(design, last_sample, loaded)))
    alpha = alpha_of(settings, loaded.model.num_scens)
    return Setup(**vars(loaded), settings=settings, risk=risk, alpha=alpha, design=design)


def _method(loaded: Loaded, settings: Settings, begun: dict[str, Any]) -> Literal["lshaped", "ef"]:
    """A run is resumed by the method that it began with, unless the model now has only an extensive form."""
    goes_on = settings.method == begun.get("method") and not loaded.model.extensive_form
    if goes_on or settings.method == "ef":
        return settings.method
    if reason := why_extensive(loaded.model, Sample(0, loaded.model.num_scens)):
        log.info(f"{reason}. So the extensive form is solved.")
        return "ef"
    return settings.method


def start(run: Run[Any], setup: Setup, unused: Collection[str] = (), **further_settings: Any) -> SaaRunner:
    """Open the run, once every input has been read. `unused` settings are not recorded."""
    settings = {name: value for name, value in asdict(setup.settings).items() if name not in unused}
    sizes = {name: size for name, size in asdict(setup.design).items() if name in settings}
    run.open(
        setup.description | settings | sizes | {"files": setup.files} | further_settings,
        defaults={name: size for name, size in sizes.items() if settings[name] is None},
        scenario_model=scenario_model(setup.problem, setup.week),
        sources=setup.sources,
    )
    return runner_for(run, setup, setup.settings)


def finish(run: Run[ResultType], runner: SaaRunner, make_result: Callable[[], ResultType]) -> None:
    def noted() -> ResultType:
        if count := runner.handed_over:
            log.info(f"Cuts alone were slow, so the extensive form finished {count:,} of the solves.")
        return make_result()

    run.finish(noted)


def runner_for(run: Run[Any], loaded: Loaded, settings: Settings) -> SaaRunner:
    extensive = settings.method == "ef"
    return SaaRunner(
        loaded.model, run.team, stop_rules(settings), extensive, run.checkpoint, listed=loaded.drawn_from
    )


def stop_rules(settings: Settings) -> StopRules:
    return StopRules(settings.rel_gap, settings.max_iterations, settings.time_limit)


def first_sample(settings: Settings, stream: Stream, size: int) -> Sample:
    """The one that `solve` and `saa` draw first from this stream, with the same settings."""
    return batches(settings.seed, stream, size, 1, sobol=settings.sampling == "sobol")[0]


def _with_list(design: Design, settings: Settings, loaded: Loaded) -> Design:
    """A list stands in for the samples wherever that is no more work than they are."""
    if loaded.drawn_from is None:
        return design
    count, usual = loaded.drawn_from.num_scens, design_for(Settings(), loaded)
    samples = 1 if settings.method == "ef" else _SAMPLES_IN_A_RUN
    solves = count <= max(_ALWAYS_SOLVED_IN_FULL, samples * design.num_scens)
    if not solves and count > max(d.eval_scens * d.eval_batches for d in (design, usual)):
        log.info(f"Samples are drawn from the list of {count:,} scenarios, by their probabilities.")
        return design
    solves = solves or settings.target_gap is not None
    log.info(
        f"The list of {count:,} scenarios is the entire distribution, so plans are valued on it exactly. "
        + ("All of it is solved, and no sample is drawn." if solves else "They are made on samples from it.")
    )
    return replace(design, full_list=WholeList(0, count), solves_full_list=solves)


def _region(design: Design, last: Sample, loaded: Loaded) -> int:
    """A module that seeds with a multiple of the scenario's number cannot take the usual large ones."""
    if last.start == 0 or loaded.model.can_make(last.start + last.size - 1):
        return design.region
    region = design.region
    while (region := region // 2) >= _SMALLEST_REGION:
        if loaded.model.can_make(len(Stream) * region - 1):
            log.info(f"{loaded.name} fails on large numbers, so samples keep below {len(Stream) * region:,}.")
            return region
    return design.region


def design_for(settings: Settings, loaded: Loaded) -> Design:
    fast = loaded.model.is_fast
    batches = 20 if fast and settings.method == "lshaped" else 10
    return Design(
        num_scens=loaded.model.num_scens,
        replications=settings.replications or batches,
        eval_scens=settings.eval_scens or (8192 if fast else 256),
        selection_batches=settings.selection_batches or (5 if fast else 2),
        eval_batches=settings.eval_batches or (20 if fast or settings.sampling == "sobol" else 10),
        gap_scens=settings.gap_scens or loaded.model.num_scens,
        gap_batches=batches if settings.gap_batches is None else settings.gap_batches,
        seed=settings.seed,
        sobol=settings.sampling == "sobol" and not loaded.is_list,
        confidence=settings.confidence_level,
        fixes_var=settings.estimator == "valid",
    )


def alpha_of(settings: Settings, num_scens: int) -> float:
    """The level of the CVaR that is reported, whether or not the objective holds it."""
    return worst_of(num_scens) if settings.alpha == "worst" else settings.alpha


def risk_of(settings: Settings, num_scens: int) -> MeanCVaR | WorstExpectation:
    if settings.radius is not None:
        return WorstExpectation(settings.radius)
    alpha = alpha_of(settings, num_scens)
    if settings.alpha != "worst" and alpha < 0.5:
        log.warning(
            f"Settings.alpha is the share of outcomes left out, so {alpha:g} makes the CVaR the mean of the "
            f"worst {100 * (1 - alpha):g}%."
            + (f" For the worst {100 * alpha:g}%, give {1 - alpha:g}." if alpha else "")
        )
    mean_weight = 1.0 - settings.beta if settings.mean_weight is None else settings.mean_weight
    return MeanCVaR(mean_weight, settings.beta, alpha)
