"""The folder of one run: who may write to it, and what may be replaced."""

import contextlib
import itertools
import json
import shutil
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from vpp_mpisppy.errors import InputError, RunError, log, spelt
from vpp_mpisppy.parallel.signals import on_stop
from vpp_mpisppy.runs.checkpoint import Checkpoint
from vpp_mpisppy.runs.files import remove_partial_files, write_atomically, write_error
from vpp_mpisppy.runs.identity import Identity, check_identity, has_other_scenarios, write_identity
from vpp_mpisppy.runs.lock import locked

_RESULTS = "results.json"
# What the commands write beside the results. In a folder that no run has used, these are the user's own.
_OUTPUTS = (
    "plan.csv",
    "xhat.npy",
    "report.html",
    "scenarios.csv",
    "history.csv",
    "forecast_read.csv",
    "replications.csv",
    "bounds.csv",
    "frontier.csv",
    "backtest.csv",
    "schedule.csv",
    "next_plant.toml",
    "appendix_c.csv",
    "table[0-9]*.csv",
    "figure[s0-9]*.csv",
)
_LEAST_FREE_BYTES = 2**20
_START_AFRESH = "To start afresh, add Output(overwrite=True) or choose another Output.out."


class RunFolder:
    """Rank 0's hold on `Output.out`. Use `with RunFolder.open(...) as folder`."""

    def __init__(self, path: Path, identity: Identity) -> None:
        self.path = path
        self.checkpoint = Checkpoint(path, identity)
        # The results of a run that an earlier scenario model finished.
        self.stored: dict[str, Any] | None = None
        self._finished_file = self.checkpoint.path / "finished"
        self._earlier_outputs: dict[str, tuple[int, int]] = {}

    @classmethod
    @contextlib.contextmanager
    def open(
        cls, out: Path | None, command: str, identity: Identity, *, resume: bool, overwrite: bool
    ) -> Iterator["RunFolder"]:
        """Lock and prepare the folder. With both switches, resume if possible and else start afresh."""
        if resume and out is None:
            log.warning(
                "Output(resume=True) needs the Output.out of the run to go on with; starting afresh in a "
                "new folder"
            )
        with contextlib.ExitStack() as stack:
            try:
                path = stack.enter_context(_made(out, command))
                folder = cls(path, replace(identity, settings={"command": command, **identity.settings}))
                stack.enter_context(locked(path / ".vpp.lock", path))
                stack.callback(folder._remove_if_unused)
                folder._prepare(resume, overwrite)
            except OSError as error:
                raise write_error(out or "to the current folder", error) from error
            stack.enter_context(on_stop(lambda: folder._advice(was_named=out is not None)))
            yield folder

    def finish(self) -> None:
        """Call once every output is written. The checkpoint stays, so that resuming redoes nothing."""
        write_atomically(self._finished_file, "")
        if left := sorted(name for name, _ in self._earlier_outputs.items() & self._outputs().items()):
            log.warning("%s also holds files that are not from this run: %s", self.path, ", ".join(left))

    def _is_finished(self) -> bool:
        return (self.path / _RESULTS).exists() or self._finished_file.exists()

    def _outputs(self) -> dict[str, tuple[int, int]]:
        """By name, the inode and time of each, which change when it is replaced."""
        paths = [path for name in _OUTPUTS for path in sorted(self.path.glob(name)) if path.exists()]
        return {path.name: (path.stat().st_ino, path.stat().st_mtime_ns) for path in paths}

    def _prepare(self, resume: bool, overwrite: bool) -> None:
        going_on = resume and self._can_go_on(overwrite)
        if not going_on and not overwrite:
            self._check_nothing_to_lose()
        remove_partial_files(self.path)
        remove_partial_files(self.checkpoint.path)
        if not going_on:
            self._start_afresh()
        elif has_other_scenarios(self.checkpoint.path, self.checkpoint.identity):
            self._leave_earlier_model()
        elif count := self.checkpoint.count():
            log.info("Resuming in %s, where %s of the tasks are finished", self.path, count)
        self._check_space()

    def _leave_earlier_model(self) -> None:
        """Bounds from the tasks of two scenario models would be about no distribution."""
        with contextlib.suppress(FileNotFoundError, ValueError):
            self.stored = json.loads((self.path / _RESULTS).read_bytes())
        if self.stored:
            log.warning(
                f"{self.path} was finished with an earlier scenario model. These are its stored results, and "
                f"its files stay as they are. Today's model would give others. {_START_AFRESH}"
            )
            return
        log.warning(
            f"The tasks saved in {self.path} belong to an earlier scenario model, so they are done again "
            "with today's. None of them is deleted."
        )
        write_identity(self.checkpoint.path, self.checkpoint.identity)

    def _can_go_on(self, overwrite: bool) -> bool:
        if not (self.checkpoint.has_tasks() or (self.checkpoint.identity_file.exists() and self._is_used())):
            return False
        try:
            check_identity(self.checkpoint.path, self.checkpoint.identity, _START_AFRESH)
        except InputError:
            if overwrite:
                return False
            raise
        return True

    def _is_used(self) -> bool:
        return self.checkpoint.has_tasks() or self._is_finished() or bool(self._outputs())

    def _check_nothing_to_lose(self) -> None:
        if self._is_finished():
            raise InputError(
                f"{self.path} holds a finished run. Choose another Output.out, or add Output(overwrite=True) "
                "to replace it."
            )
        if self.checkpoint.has_tasks():
            raise InputError(
                f"{self.path} holds an unfinished run. Add Output(resume=True) to go on with it, "
                "or Output(overwrite=True) to start afresh."
            )
        if names := self._outputs():
            raise InputError(
                f"{self.path} already holds {', '.join(names)}, which a run may replace. "
                "Choose another Output.out, or add Output(overwrite=True)."
            )

    def _start_afresh(self) -> None:
        # Old outputs stay until they are replaced, as one of them may be this run's input.
        self._earlier_outputs = self._outputs()
        # The identity changes last: after a kill at any point, no task lies under another run's identity.
        (self.path / _RESULTS).unlink(missing_ok=True)
        self._finished_file.unlink(missing_ok=True)
        self.checkpoint.clear()
        self.checkpoint.path.mkdir(exist_ok=True)
        write_identity(self.checkpoint.path, self.checkpoint.identity)

    def _check_space(self) -> None:
        usage = shutil.disk_usage(self.path)
        if usage.total and usage.free < _LEAST_FREE_BYTES:  # Some network file systems report no size.
            raise RunError(f"the disk of {self.path} is full. Free some space, or choose another Output.out.")

    def _remove_if_unused(self) -> None:
        if not self._is_used():
            with contextlib.suppress(OSError):
                self.checkpoint.identity_file.unlink(missing_ok=True)
                self.checkpoint.path.rmdir()

    def _advice(self, was_named: bool) -> str:
        if count := self.checkpoint.count():
            out = "" if was_named else f"out={str(self.path)!r}, "
            return spelt(
                f"Finished tasks are saved in {self.path} ({count} so far). "
                f"To go on, run the same command with Output({out}resume=True)"
            )
        return "No task had finished, so there is nothing to resume."


@contextlib.contextmanager
def _made(out: Path | None, command: str) -> Iterator[Path]:
    """The folder, which is removed again if it was new and stays empty."""
    if out is not None and out.exists() and not out.is_dir():
        raise InputError(f"Output(out={str(out)!r}) is a file. Name a folder.")
    is_new = out is None or not out.exists()
    path = _new_folder(command) if out is None else out
    path.mkdir(parents=True, exist_ok=True)
    try:
        yield path
    finally:
        if is_new:
            with contextlib.suppress(OSError):
                path.rmdir()


def _new_folder(command: str) -> Path:
    stem = f"vpp-{command}-{time.strftime('%Y%m%d-%H%M%S')}"
    for attempt in itertools.count(1):
        path = Path(stem if attempt == 1 else f"{stem}-{attempt}")
        with contextlib.suppress(FileExistsError):
            path.mkdir()
            break
    return path
