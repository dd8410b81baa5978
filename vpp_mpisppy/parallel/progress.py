"""Progress on standard error: bars on a terminal, occasional lines elsewhere. Silent until `enable()`."""

import functools
import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from vpp_mpisppy.parallel.launch import is_first_rank

_QUIET_SECONDS = 2.0
_BAR_DELAY = 0.5
_BAR_INTERVAL = 0.2
_LONGEST_SILENCE = 60.0
_BAR_FORMAT = "{desc} {percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} [{elapsed}, {remaining} left{postfix}]"


class Counter:
    """Counts finished tasks, and shows nothing."""

    def update(self, finished: int, text: str = "") -> None:
        """Count this many more finished tasks. `text` says how the task in hand is going."""

    def clear(self) -> None:
        """Make room for a line of other text."""

    def close(self) -> None:
        """End the display."""


class _Lines(Counter):
    """Lines for a log file, further apart as the work goes on."""

    def __init__(self, stream: TextIO, label: str, total: int, done: int) -> None:
        self._stream, self._label, self._total = stream, label, total
        self._start = time.monotonic()
        self._due = _QUIET_SECONDS
        self._done = self._skipped = done
        self._shown: int | None = None

    def update(self, finished: int, text: str = "") -> None:
        self._done += finished
        elapsed = time.monotonic() - self._start
        if elapsed >= self._due:
            self._due = elapsed + min(2 * elapsed, _LONGEST_SILENCE)
            self._write(elapsed, text)

    def close(self) -> None:
        if self._done == self._total and self._shown not in (None, self._done):
            self._write(time.monotonic() - self._start, "")

    def _write(self, elapsed: float, text: str) -> None:
        line = f"{self._label}: {self._done}/{self._total} after {_duration(elapsed)}"
        if self._skipped < self._done < self._total:
            left = elapsed * (self._total - self._done) / (self._done - self._skipped)
            line += f", about {_duration(left)} left"
        if text:
            line += f" ({text})"
        self._shown = self._done
        _emit(self._stream, line + "\n")


class _Bar(Counter):
    def __init__(self, stream: TextIO, label: str, total: int, done: int) -> None:
        from tqdm import tqdm

        tqdm.set_lock(_lock)  # Its own is a multiprocessing lock, which complains after an abrupt exit.
        self._bar: Any = tqdm(
            desc=label,
            total=total,
            initial=done,
            file=stream,
            bar_format=_BAR_FORMAT,
            delay=_BAR_DELAY,
            mininterval=_BAR_INTERVAL,
            miniters=0,
            smoothing=0,
            leave=False,
            dynamic_ncols=True,
        )

    def update(self, finished: int, text: str = "") -> None:
        self._bar.set_postfix_str(text, refresh=False)
        self._bar.update(finished)

    def clear(self) -> None:
        self._bar.clear()

    def close(self) -> None:
        self._bar.close()


class _Display:
    enabled = False
    stream: TextIO | None = None
    counter: Counter | None = None


_display = _Display()
_lock = threading.RLock()


def enable() -> None:
    """Show progress from now on, if this is the first rank."""
    _display.enabled = is_first_rank()
    _display.stream = _copy_of_stderr() if sys.stderr is sys.__stderr__ else None


def disable() -> None:
    _display.enabled = False
    _display.stream = None


@contextmanager
def counting(label: str, total: int, done: int = 0) -> Iterator[Counter]:
    """Show the progress of `total` tasks. Of several within each other, the outermost one shows.

    `done` of them were finished by an earlier run, and say nothing about the time left.
    """
    if not _display.enabled or _display.counter is not None:
        yield Counter()
        return
    stream = _display.stream or sys.stderr
    counter = _display.counter = (_Bar if stream.isatty() else _Lines)(stream, label, total, done)
    try:
        yield counter
    finally:
        _display.counter = None
        counter.close()


def status(text: str) -> None:
    """Say how a long solve is going, inside `counting` or a pool. Cheap enough for every iteration."""
    if counter := _display.counter:
        with _lock:
            counter.update(0, text)


def write(text: str) -> None:
    """Write full lines to standard error without garbling a bar."""
    with _lock:
        if counter := _display.counter:
            counter.clear()
        _emit(_display.stream or sys.stderr, text)


def write_last_words(text: str) -> None:
    """Like `write`, for a run that is ending: no progress follows."""
    with _lock:
        if isinstance(_display.counter, _Bar):
            _display.counter.close()
        _display.counter = None
        _emit(_display.stream or sys.stderr, text)


class LogHandler(logging.Handler):
    """Sends log records through `write`."""

    def emit(self, record: logging.LogRecord) -> None:
        write(self.format(record) + "\n")


def _emit(stream: TextIO, text: str) -> None:
    with suppress(OSError):  # A log that is lost, or on a full disk, is no reason to lose the run.
        stream.write(text)
        stream.flush()


@functools.cache
def _copy_of_stderr() -> TextIO:
    """Pyomo redirects the original for the length of a solve, while another thread may have news."""
    return os.fdopen(os.dup(2), "w", encoding=sys.stderr.encoding, errors="backslashreplace", closefd=False)


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
