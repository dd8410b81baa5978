"""Errors that are shown to users as one message, and the log that carries notes and warnings."""

import logging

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
