"""How kernels are compiled."""

import contextlib
import hashlib
import inspect
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np

from vpp_mpisppy.arrays import Floats


class _CheckedCache:
    """Stands before numba's files for one kernel. Where they fail, the kernel is compiled instead.

    numba lets a full disk or a damaged file end the run. It also writes an index and the code apart, so
    that after a failed write, or two at once, the index can name the code of another signature or source.
    """

    def __init__(self, files: Any, function: Any) -> None:
        self._files, self._function = files, function

    @property
    def _source(self) -> Any:
        """numba watches only the kernel's own file, but its neighbours' code is compiled in too."""
        return self._files._source_stamp, _digest(Path(inspect.getfile(self._function)).parent)

    def load(self, key: Any) -> Any:
        try:
            label, code = self._files.load(key)
        except Exception:  # Absent, or damaged: unpickling can raise anything.
            return None
        return code if label == (self._source, key) else None

    def save(self, key: Any, code: Any) -> None:
        try:
            self._files.save(key, ((self._source, key), code))
        except Exception:
            self.flush()

    def flush(self) -> None:
        with contextlib.suppress(OSError):
            self._files.flush()


@cache
def _digest(folder: Path) -> bytes:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))).digest()


def kernel(function: Any) -> Any:
    """Compile on first use and keep the result on disk.

    No fast maths: with sums free to be reordered, a fresh kernel and a stored one differ in the last bit.
    """
    try:
        compiled: Any = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # no folder that numba may write to
        return numba.njit(nogil=True, error_model="numpy")(function)
    with contextlib.suppress(AttributeError):  # numba has no public way to do this.
        compiled._cache._cache_file = _CheckedCache(compiled._cache._cache_file, function)
    return compiled


@kernel
def total(terms: Floats) -> float:
    """Four running sums, which the processor can add at once, in an order that never changes."""
    a = b = c = d = 0.0
    fours = len(terms) // 4
    for i in range(fours):
        a += terms[4 * i]
        b += terms[4 * i + 1]
        c += terms[4 * i + 2]
        d += terms[4 * i + 3]
    for i in range(4 * fours, len(terms)):
        a += terms[i]
    return (a + b) + (c + d)


def start_numba() -> None:
    """Most of the time to load the first kernel is numba's own start, which all ranks can make at once."""
    total(np.zeros(1))
