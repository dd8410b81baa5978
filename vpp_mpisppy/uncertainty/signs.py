"""LAPACK builds differ in the signs of the vectors that they return, but a seed should mean one thing."""

import numpy as np

from vpp_mpisppy.arrays import Floats


def with_fixed_signs(rows: Floats) -> Floats:
    """Each row turned so that its largest entry is positive."""
    if not rows.size:
        return rows
    largest = np.take_along_axis(rows, np.abs(rows).argmax(axis=1, keepdims=True), axis=1)
    return np.where(largest < 0, -rows, rows)
