"""mpi-sppy greets on standard output when it is first imported, and that is where our results go."""

import contextlib
import io
import logging
import sys

with contextlib.redirect_stdout(io.StringIO()):
    from mpisppy.utils import config, sputils

__all__ = ["config", "sputils"]


class _CurrentStdout:
    def write(self, text: str) -> int:
        return sys.stdout.write(text)

    def flush(self) -> None:
        sys.stdout.flush()


def _free_captured_logs() -> None:
    """Both libraries log to whatever was standard output at their import, which may be a buffer of ours."""
    for name in ("pyomo", "mpisppy"):
        for handler in logging.getLogger(name).handlers:
            if type(handler) is logging.StreamHandler and isinstance(handler.stream, io.StringIO):
                handler.setStream(_CurrentStdout())


_free_captured_logs()
