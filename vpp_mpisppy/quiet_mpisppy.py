"""mpi-sppy greets on standard output when it is first imported, and that is where our results go."""

import contextlib
import io

with contextlib.redirect_stdout(io.StringIO()):
    from mpisppy.utils import config, sputils

__all__ = ["config", "sputils"]
