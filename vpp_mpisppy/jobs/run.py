"""What every job does around its own work: hold the folder, collect the notes, and write the result."""

import contextlib
import logging
import os
import platform
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import log
from vpp_mpisppy.jobs.loading import Loaded, load
from vpp_mpisppy.memory import blaming_sizes, sizes_given
from vpp_mpisppy.options import Output, Problem, Settings
from vpp_mpisppy.parallel.host import library_call
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.results.json_form import json_ready
from vpp_mpisppy.results.result import RecordedSettings, Result
from vpp_mpisppy.runs.checkpoint import Checkpoint
from vpp_mpisppy.runs.files import write_atomically
from vpp_mpisppy.runs.folder import RunFolder
from vpp_mpisppy.runs.identity import Identity, is_before_price_models, saved_settings
from vpp_mpisppy.version import __version__

_LIBRARIES = ("pyomo", "mpi-sppy", "numpy", "scipy", "numba", "highspy")

ResultType = TypeVar("ResultType", bound=Result)


@dataclass(frozen=True)
class Messages:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @contextlib.contextmanager
    def collecting(self, *, show: bool) -> Iterator[None]:
        """Keep what is logged meanwhile. With `show`, the log's handlers get it as usual."""

        def keep(record: logging.LogRecord) -> bool:
            (self.warnings if record.levelno >= logging.WARNING else self.notes).append(record.getMessage())
            return show and record.levelno >= least_shown

        level, least_shown = log.level, log.getEffectiveLevel()
        log.setLevel(min(least_shown, logging.INFO))
        log.addFilter(keep)
        try:
            yield
        finally:
            log.removeFilter(keep)
            log.setLevel(level)


class _AlreadyFinished(Exception):
    """Leaves the block of a run whose folder already holds its result."""


class Run(contextlib.ExitStack, Generic[ResultType]):
    """The context of a job, which reads its inputs, calls `open`, works, and calls `finish`.

    After the block, every rank has the `result`. That keeps what was logged before `open` and within
    `finish`. What is logged between them depends on the ranks and the checkpoint, so only `warn` adds to it.
    """

    result: ResultType

    def __init__(
        self, kind: type[ResultType], problem: Problem, settings: Settings, output: Output | None
    ) -> None:
        super().__init__()
        self._command, self._output, self._sizes = kind.command, output, sizes_given(problem, settings)
        self._began, self._reading = time.perf_counter(), contextlib.ExitStack()
        self._out = Path(os.path.expanduser(output.out)) if output and output.out is not None else None  # noqa: PTH111
        self.messages = Messages()
        self.folder: RunFolder | None = None

    def __enter__(self) -> Self:
        self.enter_context(blaming_sizes(self._sizes))
        self.enter_context(library_call())
        self.enter_context(contextlib.suppress(_AlreadyFinished))
        self.team = Team.world()
        self.enter_context(self._reading).enter_context(self._collecting())
        return self

    def _collecting(self) -> contextlib.AbstractContextManager[None]:
        return self.messages.collecting(show=self.team.is_root)

    def warn(self, *texts: str) -> None:
        """For use between `open` and `finish`."""
        with self._collecting():
            for text in texts:
                log.warning(text)

    @cached_property
    def begun(self) -> dict[str, Any]:
        """The settings of the run to go on with, whose defaults may not be today's. Collective."""
        if not (self._output and self._output.resume and self._output.out and (out := self._out)):
            return {}
        return self.team.from_root(lambda: saved_settings(Checkpoint(out, Identity({})).path))

    def as_begun(self, problem: Problem) -> Problem:
        """A run that is resumed keeps the price model that was the default when it began."""
        takes_default = problem.data.fitted_model and not problem.data.price_model
        if not (takes_default and is_before_price_models(self.begun)):
            return problem
        log.info("The run was begun by an earlier release, so it goes on with Data(price_model='arima').")
        return replace(problem, data=replace(problem.data, price_model="arima"))

    def load(self, problem: Problem, settings: Settings, *, take_list: bool = False) -> Loaded:
        return load(self.as_begun(problem), settings, self.team, take_list=take_list)

    def open(
        self,
        settings: dict[str, Any],
        defaults: Mapping[str, Any] | None = None,
        *,
        scenario_model: int = 0,
        sources: Callable[[], dict[str, Any]] = dict,
    ) -> None:
        """Take the folder. `settings` must hold all that the results depend on. Collective.

        `defaults` go before the dataclasses' own. If the run was finished with an earlier scenario model,
        its stored result is kept, and the rest of the block is skipped.
        """
        self._reading.close()
        self._recorded = recorded = json_ready(settings)
        if (output := self._output) is None:
            return
        defaults = json_ready(asdict(Data()) | asdict(Settings()) | dict(defaults or {}))

        def open_folder() -> Any:
            identity = Identity(recorded, defaults, _versions(), sources(), scenario_model)
            flags = {"resume": output.resume, "overwrite": output.overwrite}
            self.folder = self.enter_context(RunFolder.open(self._out, self._command, identity, **flags))
            return Result(self.folder.stored, self.folder.path) if self.folder.stored else None

        if (stored := self.team.from_root(open_folder)) is not None:
            self.result = stored
            raise _AlreadyFinished

    @property
    def checkpoint(self) -> Checkpoint | None:
        return self.folder.checkpoint if self.folder else None

    def finish(self, make_result: Callable[[], ResultType]) -> None:
        """Rank 0 alone makes the result and writes its files. Collective."""

        def write() -> ResultType:
            with self._collecting():
                result = make_result()
            result = replace(
                result,
                notes=self.messages.notes,
                warnings=self.messages.warnings,
                settings=RecordedSettings(**self._recorded),
                versions=dict(_versions()),
                seconds=result.seconds or time.perf_counter() - self._began,
                folder=self.folder.path if self.folder else None,
            )
            if self.folder is not None:
                for name, content in list(result.files()):
                    write_atomically(self.folder.path / name, content)
                self.folder.finish()
            return result

        self.result = self.team.from_root(write)


@cache
def _versions() -> dict[str, str]:
    own = {"vpp-mpisppy": __version__, "python": platform.python_version()}
    return own | {name: metadata.version(name) for name in _LIBRARIES}
