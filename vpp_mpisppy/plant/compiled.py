"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(*, vectorise: bool = False) -> Callable[[Any], Any]:
    """Compile on first use and keep the result on disk. `vectorise` lets sums be reordered for SIMD."""
    fastmath = {"reassoc", "nnan", "nsz"} if vectorise else False

    def decorate(function: Any) -> Any:
        options: dict[str, Any] = {"nogil": True, "fastmath": fastmath, "error_model": "numpy"}
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # no folder that numba may write to
            return numba.njit(**options)(function)

    return decorate
