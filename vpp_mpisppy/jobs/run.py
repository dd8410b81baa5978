"""What every job does around its own work: load the problem, hold the folder, write the results."""

import contextlib
import logging
import os
import platform
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import asdict, replace
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path
from typing import Any, Self, TypeVar

from vpp_mpisppy.confidence.design import Design
from vpp_mpisppy.confidence.runner import SaaRunner
from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import log
from vpp_mpisppy.jobs.inputs import scenario_model
from vpp_mpisppy.jobs.loading import Loaded, load
from vpp_mpisppy.lshaped.budget import why_extensive
from vpp_mpisppy.lshaped.solution import StopRules
from vpp_mpisppy.memory import blaming_sizes, sizes_given
from vpp_mpisppy.options import Output, Problem, Settings
from vpp_mpisppy.parallel.host import library_call
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.report.files import json_ready
from vpp_mpisppy.report.result import Result
from vpp_mpisppy.risk import MeanCVaR, WorstExpectation, worst_of
from vpp_mpisppy.runs.checkpoint import Checkpoint
from vpp_mpisppy.runs.files import write_atomically
from vpp_mpisppy.runs.folder import RunFolder
from vpp_mpisppy.runs.identity import Identity, is_before_price_models, saved_settings
from vpp_mpisppy.samples import Sample, Stream, WholeList
from vpp_mpisppy.version import __version__

_LIBRARIES = ("pyomo", "mpi-sppy", "numpy", "scipy", "numba", "highspy")
# Settings that only some jobs use.
SEARCH, TARGET = ("replications", "selection_batches"), ("target_gap", "max_rounds")
GAP = ("gap_scens", "gap_batches")
_ALWAYS_SOLVED_WHOLE = 100
# The L-shaped method's work grows in proportion to the scenarios, and a run solves about this many samples.
_SAMPLES_IN_A_RUN = 20
_SMALLEST_REGION = 2**10

ResultType = TypeVar("ResultType", bound=Result)


class Run(contextlib.ExitStack):
    """A context that collects a job's notes and warnings, holds its folder, and writes its result."""

    def __init__(self, command: str, output: Output | None) -> None:
        super().__init__()
        self.command, self._output, self._began = command, output, time.perf_counter()
        self.folder: RunFolder | None = None
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._sizes: list[str] = []  # the options to blame if memory runs out

    def __enter__(self) -> Self:
        self.enter_context(blaming_sizes(self._sizes))
        self.enter_context(library_call())
        self.team = Team.world()
        return self

    @contextlib.contextmanager
    def listening(self) -> Iterator[None]:
        """Keep what is logged meanwhile for results.json."""

        def keep(record: logging.LogRecord) -> bool:
            (self.warnings if record.levelno >= logging.WARNING else self.notes).append(record.getMessage())
            return self.team.is_root and record.levelno >= shown

        level, shown = log.level, log.getEffectiveLevel()
        log.setLevel(min(shown, logging.INFO))
        log.addFilter(keep)
        try:
            yield
        finally:
            log.removeFilter(keep)
            log.setLevel(level)

    def warn(self, text: str) -> None:
        with self.listening():
            log.warning(text)

    @cached_property
    def _begun(self) -> dict[str, Any]:
        """The settings of the run to go on with, whose defaults may not be today's. Collective."""
        if not (self._output and self._output.resume and self._output.out):
            return {}
        out = Path(os.path.expanduser(self._output.out))  # noqa: PTH111
        return self.team.from_root(lambda: saved_settings(Checkpoint(out, Identity({})).path))

    def as_begun(self, problem: Problem) -> Problem:
        """A run that is resumed keeps the price model that was the default when it began."""
        if problem.data.price_model or not (
            problem.data.fitted_model and is_before_price_models(self._begun)
        ):
            return problem
        log.info("The run was begun by an earlier release, so it goes on with --price-model arima.")
        return replace(problem, data=replace(problem.data, price_model="arima"))

    def open(
        self, settings: dict[str, Any], defaults: Mapping[str, Any] | None = None, *, scenario_model: int = 0
    ) -> None:
        """`settings` must hold all that the results depend on. `defaults` go before the dataclasses' own."""
        self._recorded = json_ready(settings)
        defaults = json_ready(asdict(Data()) | asdict(Settings()) | dict(defaults or {}))
        if (output := self._output) is not None:

            def open_folder() -> None:
                out = None if output.out is None else Path(os.path.expanduser(output.out))  # noqa: PTH111
                identity = Identity(self._recorded, defaults, _versions(), self._sources(), scenario_model)
                flags = {"resume": output.resume, "overwrite": output.overwrite}
                self.folder = self.enter_context(RunFolder.open(out, self.command, identity, **flags))

            self.team.from_root(open_folder)

    def stored(self, kind: type[ResultType]) -> ResultType | None:
        """The result of a run that was finished with an earlier scenario model. Collective."""
        if not (self._output and self._output.resume):
            return None
        results, path = self.team.from_root(
            lambda: (self.folder.stored, self.folder.path) if self.folder else (None, None)
        )
        stored = Result(results, path) if results else None
        assert stored is None or isinstance(stored, kind)
        return stored

    def _sources(self) -> dict[str, Any]:
        return {}

    def runner_for(self, loaded: Loaded, settings: Settings) -> SaaRunner:
        rules = StopRules(settings.rel_gap, settings.max_iterations, settings.time_limit)
        store = self.folder.checkpoint if self.folder else None
        listed = loaded.whole.model if loaded.whole else None
        return SaaRunner(loaded.model, self.team, rules, settings.method == "ef", store, listed=listed)

    def finish(self, make_result: Callable[[], ResultType]) -> ResultType:
        """Rank 0 alone makes the result and writes its files. Every rank returns it."""

        def write() -> ResultType:
            result = make_result()
            result = replace(
                result,
                notes=self.notes,
                warnings=self.warnings,
                settings=self._recorded,
                versions=dict(_versions()),
                seconds=result.seconds or time.perf_counter() - self._began,
                folder=self.folder.path if self.folder else None,
            )
            if self.folder is not None:
                for name, content in list(result.files()):
                    write_atomically(self.folder.path / name, content)
                self.folder.finish()
            return result

        return self.team.from_root(write)


@cache
def _versions() -> dict[str, str]:
    own = {"vpp-mpisppy": __version__, "python": platform.python_version()}
    return own | {name: metadata.version(name) for name in _LIBRARIES}


class ModelRun(Run):
    """The run of a job that optimises one model."""

    def load(self, problem: Problem, settings: Settings, *, take_listed: bool = False) -> None:
        """Read the problem, and settle the risk measure and the sizes of the samples."""
        self._sizes += sizes_given(problem, settings)
        with self.listening():
            problem = self.as_begun(problem)
            self.loaded = loaded = load(problem, settings, self.team, take_listed=take_listed)
            began = time.perf_counter()
            if loaded.model.extensive_form and settings.method != "ef":
                log.info("ef_dict_callback extends the extensive form, so that is what is solved.")
                settings = replace(settings, method="ef")
            elif "ef" != settings.method != self._begun.get("method") and (  # a run resumes as it began
                reason := why_extensive(loaded.model, Sample(0, loaded.num_scens))
            ):
                log.info(f"{reason}. So the extensive form is solved.")
                settings = replace(settings, method="ef")
            self.building_seconds = time.perf_counter() - began  # that choice needed the model
            if settings.eval_batches is None and self._begun.get("sampling") == settings.sampling == "sobol":
                settings = replace(settings, eval_batches=self._begun.get("eval_batches"))
            self.problem, self.settings, self.model = problem, settings, loaded.model
            self.risk, self.alpha = risk_of(settings, loaded.num_scens), alpha_of(settings, loaded.num_scens)
            self.design = _with_list(design_for(settings, loaded), settings, loaded)

    def _sources(self) -> dict[str, Any]:
        return self.loaded.sources()

    def reach(self, last: Sample) -> None:
        """Move the samples to lower scenario numbers, if a module cannot make the `last` of them."""
        loaded = self.loaded
        if self.problem.module_name is not None and not (loaded.listed or loaded.whole or loaded.model.hook):
            with self.listening():
                region = self.team.from_root(lambda: _region(self.design, last, loaded))
            self.design = replace(self.design, region=region)

    def start(self, unused: Collection[str] = (), **further_settings: Any) -> SaaRunner:
        """Take the folder, once every input has been read. `unused` settings are not recorded."""
        settings = {name: value for name, value in asdict(self.settings).items() if name not in unused}
        sizes = {name: size for name, size in asdict(self.design).items() if name in settings}
        self.open(
            self.loaded.description | settings | sizes | {"files": self.loaded.files} | further_settings,
            defaults={name: size for name, size in sizes.items() if settings[name] is None},
            scenario_model=scenario_model(self.problem, self.loaded.week),
        )
        self._runner = self.runner_for(self.loaded, self.settings)
        return self._runner

    def finish(self, make_result: Callable[[], ResultType]) -> ResultType:
        if count := self._runner.handed_over:
            with self.listening():
                log.info(f"Cuts alone were slow, so the extensive form finished {count:,} of the solves.")
        return super().finish(make_result)


def _with_list(design: Design, settings: Settings, loaded: Loaded) -> Design:
    """A list stands in for the samples wherever that is no more work than they are."""
    if loaded.whole is None:
        return design
    count, usual = loaded.whole.count, design_for(Settings(), loaded)
    samples = 1 if settings.method == "ef" else _SAMPLES_IN_A_RUN
    solves = count <= max(_ALWAYS_SOLVED_WHOLE, samples * design.num_scens)
    if not solves and count > max(d.eval_scens * d.eval_batches for d in (design, usual)):
        log.info(f"Samples are drawn from the list of {count:,} scenarios, by their probabilities.")
        return design
    solves = solves or settings.target_gap is not None
    log.info(
        f"The list of {count:,} scenarios is the whole distribution, so plans are valued on it exactly. "
        + ("It is solved whole, and no sample is drawn." if solves else "They are made on samples from it.")
    )
    return replace(design, whole=WholeList(0, count), solves_whole=solves)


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
        num_scens=loaded.num_scens,
        replications=settings.replications or batches,
        eval_scens=settings.eval_scens or (8192 if fast else 256),
        selection_batches=settings.selection_batches or (5 if fast else 2),
        eval_batches=settings.eval_batches or (20 if fast or settings.sampling == "sobol" else 10),
        gap_scens=settings.gap_scens or loaded.num_scens,
        gap_batches=batches if settings.gap_batches is None else settings.gap_batches,
        seed=settings.seed,
        sobol=settings.sampling == "sobol" and not loaded.listed,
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
            f"--alpha is the share of outcomes left out, so {alpha:g} makes the CVaR the mean of the worst "
            f"{100 * (1 - alpha):g}%."
            + (f" For the worst {100 * alpha:g}%, give {1 - alpha:g}." if alpha else "")
        )
    mean_weight = 1.0 - settings.beta if settings.mean_weight is None else settings.mean_weight
    return MeanCVaR(mean_weight, settings.beta, alpha)
