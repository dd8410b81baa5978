"""What every job does around its own work: load the problem, hold the folder, write the results."""

import contextlib
import logging
import os
import platform
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from vpp_mpisppy.confidence.design import Design
from vpp_mpisppy.confidence.runner import SaaRunner
from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import log
from vpp_mpisppy.jobs.loading import Loaded, load
from vpp_mpisppy.jobs.result import Result
from vpp_mpisppy.lshaped.solution import StopRules
from vpp_mpisppy.options import Output, Problem, Settings
from vpp_mpisppy.paper.design import Study
from vpp_mpisppy.parallel.host import library_call
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.report.files import FORMAT, json_ready, write_outputs
from vpp_mpisppy.risk import MeanCVaR, worst_of
from vpp_mpisppy.runs.folder import RunFolder
from vpp_mpisppy.runs.identity import Identity
from vpp_mpisppy.samples import Stream, WholeList
from vpp_mpisppy.version import __version__

_LIBRARIES = ("pyomo", "mpi-sppy", "numpy", "scipy", "numba", "highspy")
_SEARCH, _TARGET, _GAP = (
    ("replications", "selection_batches"),
    ("target_gap", "max_rounds"),
    ("gap_scens", "gap_batches"),
)
_ALWAYS_SOLVED_WHOLE = 100
# The L-shaped method's work grows in proportion to the scenarios, and a run solves about this many samples.
_SAMPLES_IN_A_RUN = 20
_SMALLEST_REGION = 2**10
_UNUSED_SETTINGS = {
    "solve": (*_SEARCH, *_TARGET, *_GAP, "eval_scens", "eval_batches", "confidence_level", "estimator"),
    "gap": (*_SEARCH, *_TARGET, "worth"),
    "frontier": (*_TARGET, *_GAP, "beta", "mean_weight", "worth"),
}


class Record:
    """Collects a run's notes and warnings, holds its folder, and writes its results."""

    def __init__(self, command: str, output: Output | None, stack: contextlib.ExitStack) -> None:
        self.command, self.team, self.began = command, Team.world(), time.perf_counter()
        self.folder: RunFolder | None = None
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._output, self._stack, self._settings = output, stack, dict[str, Any]()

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

    def open(self, settings: dict[str, Any], defaults: Mapping[str, Any] | None = None) -> None:
        """`settings` must hold all that the results depend on. `defaults` go before the dataclasses' own."""
        self._settings = json_ready(settings)
        study = asdict(Study()) if self.command == "study" else {}
        defaults = json_ready(asdict(Data()) | asdict(Settings()) | study | dict(defaults or {}))
        if (output := self._output) is not None:

            def open_folder() -> None:
                out = None if output.out is None else Path(os.path.expanduser(output.out))  # noqa: PTH111
                identity = Identity(self._settings, defaults, _versions())
                flags = {"resume": output.resume, "overwrite": output.overwrite}
                self.folder = self._stack.enter_context(RunFolder.open(out, self.command, identity, **flags))

            self.team.from_root(open_folder)

    def finish(
        self, body: Callable[[], dict[str, Any]], files: Callable[[], Mapping[str, str]] = dict
    ) -> Result:
        """Rank 0 alone calls `body`, for the results' own keys, and `files`, for further files."""

        def write() -> Result:
            head = {"format": FORMAT, "command": self.command} | body()
            tail = {
                "notes": self.notes,
                "warnings": self.warnings,
                "settings": self._settings,
                "versions": _versions(),
            }
            results = json_ready(
                head | tail | {"seconds": head.get("seconds", time.perf_counter() - self.began)}
            )
            if self.folder is not None:
                write_outputs(self.folder.path, results, files())
                self.folder.finish()
            return Result(results, self.folder.path if self.folder else None)

        return self.team.from_root(write)


@cache
def _versions() -> dict[str, str]:
    own = {"vpp-mpisppy": __version__, "python": platform.python_version()}
    return own | {name: metadata.version(name) for name in _LIBRARIES}


@dataclass
class Run:
    """A job on a model."""

    record: Record
    loaded: Loaded
    settings: Settings
    design: Design
    risk: MeanCVaR

    def start(self, further_settings: Mapping[str, Any] | None = None) -> SaaRunner:
        """Take the folder. Call it once every input has been read."""
        settings, design = asdict(self.settings), asdict(self.design)
        sizes = {name: size for name, size in design.items() if name in settings}
        for name in _UNUSED_SETTINGS.get(self.record.command, ()):
            del settings[name]
            sizes.pop(name, None)
        self.record.open(
            self.loaded.description
            | settings
            | sizes
            | {"files": self.loaded.files}
            | dict(further_settings or {}),
            defaults={name: size for name, size in sizes.items() if settings[name] is None},
        )
        return runner_for(self.record, self.loaded, self.settings)


def runner_for(record: Record, loaded: Loaded, settings: Settings) -> SaaRunner:
    rules = StopRules(settings.rel_gap, settings.max_iterations, settings.time_limit)
    store = record.folder.checkpoint if record.folder else None
    listed = loaded.whole.model if loaded.whole else None
    return SaaRunner(loaded.model, record.team, rules, settings.method == "ef", store, listed=listed)


@contextlib.contextmanager
def recording(command: str, output: Output | None) -> Iterator[Record]:
    with library_call(), contextlib.ExitStack() as stack:
        yield Record(command, output, stack)


@contextlib.contextmanager
def running(command: str, problem: Problem, settings: Settings, output: Output | None) -> Iterator[Run]:
    with recording(command, output) as record:
        with record.listening():
            loaded = load(problem, settings, record.team, take_listed=command == "solve")
            if loaded.model.extensive_form and settings.method != "ef":
                log.info("ef_dict_callback extends the extensive form, so that is what is solved.")
                settings = replace(settings, method="ef")
            risk = _risk(settings, loaded.num_scens)
            design = _with_list(design_for(settings, loaded), settings, loaded)
            if problem.module_name is not None and not (loaded.listed or loaded.whole or loaded.model.hook):
                region = record.team.from_root(lambda: _region(design, command, settings, loaded))
                design = replace(design, region=region)
        yield Run(record, loaded, settings, design, risk)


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


def _region(design: Design, command: str, settings: Settings, loaded: Loaded) -> int:
    """A module that seeds with a multiple of the scenario's number cannot take the usual large ones."""
    last = design.first_sample()
    if command == "gap":
        last = (design.gap() or design.evaluation())[-1]
    elif command != "solve":
        last = design.foresight(0.0)[-1] if settings.worth else design.pilot()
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
        eval_batches=settings.eval_batches or (20 if fast else 10),
        gap_scens=settings.gap_scens or loaded.num_scens,
        gap_batches=batches if settings.gap_batches is None else settings.gap_batches,
        seed=settings.seed,
        sobol=settings.sampling == "sobol" and not loaded.listed,
        confidence=settings.confidence_level,
        fixes_var=settings.estimator == "valid",
    )


def _risk(settings: Settings, num_scens: int) -> MeanCVaR:
    alpha = worst_of(num_scens) if settings.alpha == "worst" else settings.alpha
    if settings.alpha != "worst" and alpha < 0.5:
        log.warning(
            f"--alpha is the share of outcomes left out, so {alpha:g} makes the CVaR the mean of the worst "
            f"{100 * (1 - alpha):g}%."
            + (f" For the worst {100 * alpha:g}%, give {1 - alpha:g}." if alpha else "")
        )
    mean_weight = 1.0 - settings.beta if settings.mean_weight is None else settings.mean_weight
    return MeanCVaR(mean_weight, settings.beta, alpha)
