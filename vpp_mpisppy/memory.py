"""Running out of memory ends a job with one line, which says what to lower."""

import contextlib
import errno
import math
import re
import resource
from collections.abc import Iterator, Sequence

from vpp_mpisppy.errors import OutOfMemoryError
from vpp_mpisppy.options import Problem, Settings

_EXTENSIVE_FORM = "Settings(method='ef')"
# How the loader and Python's threads fail under `ulimit -v`. Without a limit, these have other causes.
_NO_ROOM = re.compile("failed to map segment|cannot map zero-fill pages|can't start new thread")
_RAISE_LIMIT = "The libraries alone need about 1 GB. Raise the limit that `ulimit -v` shows."
# The libraries cannot load in less, and OpenBLAS would try for ever.
_LEAST_BYTES = 500e6


def check_room() -> None:
    if _address_space() < _LEAST_BYTES:
        raise OutOfMemoryError(f"out of memory. {_RAISE_LIMIT}")


def _address_space() -> float:
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return math.inf if limit == resource.RLIM_INFINITY else limit


def sizes_given(problem: Problem, settings: Settings) -> list[str]:
    """The options that were given and that take memory, besides the number of scenarios."""
    given = {
        "Settings.eval_scens": settings.eval_scens,
        "Settings.gap_scens": settings.gap_scens,
        "Data.hours": problem.data.hours,
        _EXTENSIVE_FORM: settings.method == "ef",
    }
    return [name for name, value in given.items() if value]


@contextlib.contextmanager
def blaming_sizes(sizes: Sequence[str] = ()) -> Iterator[None]:
    try:
        yield
    except OutOfMemoryError:  # It says what to lower already.
        raise
    except Exception as error:
        if cure := _cure(error, sizes):
            raise OutOfMemoryError(f"out of memory. {cure}") from None
        raise


def _cure(error: BaseException | None, sizes: Sequence[str]) -> str | None:
    """Libraries wrap the error in their own, so look through its causes too."""
    while error is not None:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            lower = " or ".join(["Settings.num_scens", *(size for size in sizes if size != _EXTENSIVE_FORM)])
            method = f", leave out {_EXTENSIVE_FORM}" if _EXTENSIVE_FORM in sizes else ""
            return f"Lower {lower}{method}, or give each rank more memory."
        if _NO_ROOM.search(str(error)) and _address_space() < math.inf:
            return _RAISE_LIMIT
        error = error.__context__
    return None
