"""How kernels are compiled."""

from typing import Any

import numba
import numpy as np

from vpp_mpisppy.arrays import Floats


def kernel(function: Any) -> Any:
    """Compile on first use and keep the result on disk.

    No fast maths: with sums free to be reordered, a fresh kernel and a stored one differ in the last bit.
    """
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # no folder that numba may write to
        return numba.njit(nogil=True, error_model="numpy")(function)


@kernel
def total(terms: Floats) -> float:
    """Four running sums, which the processor can add at once, in an order that never changes."""
    a = b = c = d = 0.0
    whole = len(terms) // 4
    for i in range(whole):
        a += terms[4 * i]
        b += terms[4 * i + 1]
        c += terms[4 * i + 2]
        d += terms[4 * i + 3]
    for i in range(4 * whole, len(terms)):
        a += terms[i]
    return (a + b) + (c + d)


def start_numba() -> None:
    """Most of the time to load the first kernel is numba's own start, which all ranks can make at once."""
    total(np.zeros(1))
