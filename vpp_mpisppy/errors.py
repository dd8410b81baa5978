"""Errors that are shown to users as one message, and the log that carries notes and warnings.

A message names an option as Python does: `Data.start`, or with a value `Settings(sampling='sobol')`, or for a
job's own argument `run_backtest(weeks=...)`. A command has these spelt as its flags.
"""

import contextlib
import logging
from collections.abc import Callable, Iterator

# `log.info` says what was understood; `log.warning` says what deserves a second look.
log = logging.getLogger("vpp_mpisppy")


class RunError(Exception):
    """A run cannot go on, for a cause that the message names. Commands exit with status 1."""

    exit_status = 1


class OutOfMemoryError(RunError, MemoryError):
    """The message says what to lower."""


class InputError(RunError):
    """Bad input or usage. The message names the place and the cure. Commands exit with status 2."""

    exit_status = 2


_spellings: list[Callable[[str], str]] = [str]  # not a context variable: a signal's thread reads it too


def spelt(text: str) -> str:
    """The text, with its options as the user who is being served would write them."""
    return _spellings[-1](text)


@contextlib.contextmanager
def spelling(spell: Callable[[str], str]) -> Iterator[None]:
    """Meanwhile `spell` rewrites what is logged, shown or raised."""
    _spellings.append(spell)
    log.filters.insert(0, _spell_record)  # before any filter that keeps the messages
    try:
        yield
    except RunError as error:
        error.args = (spell(str(error)),)
        raise
    finally:
        log.removeFilter(_spell_record)
        _spellings.pop()


def _spell_record(record: logging.LogRecord) -> bool:
    record.msg, record.args = spelt(record.getMessage()), ()
    return True
