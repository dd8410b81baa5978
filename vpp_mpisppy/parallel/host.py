"""What a library call changes in the process that hosts it."""

import contextlib
from collections.abc import Iterator

from vpp_mpisppy.parallel.launch import limit_threads


@contextlib.contextmanager
def library_call() -> Iterator[None]:
    limit_threads()
    yield
