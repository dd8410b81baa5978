"""Running out of memory ends a command with one line, which says what to lower."""

import contextlib
import errno
import re
import resource
from collections.abc import Iterator, Sequence

from vpp_mpisppy.errors import RunError

_FURTHER_SIZES = ("--eval-scens", "--gap-scens", "--hours")
# How the loader and Python's threads fail under `ulimit -v`. Without a limit, these have other causes.
_NO_ROOM = re.compile("failed to map segment|cannot map zero-fill pages|can't start new thread")


@contextlib.contextmanager
def blaming_sizes(arguments: Sequence[str]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if cure := _cure(error, " ".join(arguments).replace("=", " ")):
            raise RunError(f"out of memory. {cure}") from None
        raise


def _cure(error: BaseException | None, line: str) -> str | None:
    """Libraries wrap the error in their own, so look through its causes too."""
    is_limited = resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY
    while error is not None:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            sizes = " or ".join(["--num-scens", *(size for size in _FURTHER_SIZES if size in line.split())])
            method = ", leave out --method ef" if "--method ef" in line else ""
            return f"Lower {sizes}{method}, or give each rank more memory."
        if _NO_ROOM.search(str(error)) and is_limited:
            return "There is no room for a library or a thread. Raise the limit that `ulimit -v` shows."
        error = error.__context__
    return None
