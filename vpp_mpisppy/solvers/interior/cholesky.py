"""Sparse LDLᵀ factors of A·Θ·Aᵀ, for one matrix A and a diagonal Θ in each lane."""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.linalg import splu

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.compiled import kernel
from vpp_mpisppy.solvers.interior.lanes import if_above

Indices = Any  # unsigned, which spares numba a test for negative ones
_LOST_PIVOT = 1e-15  # of the diagonal entry that it came from


class Pattern(NamedTuple):
    """A and L by columns. Each column of L begins with its entry of D."""

    starts: Indices
    rows: Indices
    entries: Floats
    factor_starts: Indices
    factor_rows: Indices
    # For each pair of entries in a column, the place in L that their product goes to.
    pairs: Indices
    factor_pairs: Indices


def elimination_order(matrix: csr_array) -> tuple[Ints, float]:
    """The rows by minimum degree, and the multiplications that a factorisation then takes."""
    ones = csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)
    normal = ones @ ones.T
    dominant = csc_array(diags_array(normal.sum(axis=1) + 1.0) - normal)
    factors = splu(dominant, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    return np.argsort(factors.perm_c), float(np.square(np.diff(factors.L.indptr), dtype=float).sum() / 2)


def pattern_of(matrix: csc_array) -> Pattern:
    """The rows are eliminated in their order."""
    matrix.sort_indices()
    starts, rows = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    ends = np.zeros(len(starts) + matrix.shape[0], np.int64)
    ends[: len(starts)], room = starts, 4 * (len(rows) + matrix.shape[0])
    while not _fill(ends, both := np.append(rows, np.zeros(room, np.int64)), *matrix.shape):
        room *= 4
    factor = ends[matrix.shape[1] :] - len(rows), both[len(rows) : ends[-1]]
    pairs = []
    for own_starts, own_rows in ((starts, rows), factor):
        counts = np.diff(own_starts)
        pairs.append(np.empty((counts * (counts + 1) // 2).sum(), np.uint32))
        _find_pairs(own_starts, own_rows, int(own_rows is not rows), *factor, pairs[-1])
    starts, rows, *factors = (indices.astype(np.uint32) for indices in (starts, rows, *factor))
    return Pattern(starts, rows, matrix.data, factors[0], factors[1], pairs[0], pairs[1])


@kernel
def _fill(starts: Ints, rows: Ints, height: int, width: int) -> bool:
    """Appends the columns of L to those of A, if there is room.

    A column of L is the union of the earlier columns, of both, whose first row still standing is its own.
    """
    latest, earlier, seen = np.full(height, -1), np.full(width + height, -1), np.full(height, -1)
    for column in range(width + height):
        first = starts[column]
        if column >= width:
            if first + height > len(rows):
                return False
            pivot, end = column - width, first + 1
            rows[first], other = pivot, latest[pivot]
            while other >= 0:
                for p in range(starts[other], starts[other + 1]):
                    row = rows[p]
                    if row > pivot and seen[row] != pivot:
                        seen[row], place = pivot, end
                        while rows[place - 1] > row:
                            rows[place] = rows[place - 1]
                            place -= 1
                        rows[place] = row
                        end += 1
                other = earlier[other]
            starts[column + 1] = end
            first += 1
        if first < starts[column + 1]:
            earlier[column], latest[rows[first]] = latest[rows[first]], column
    return True


@kernel
def _find_pairs(
    starts: Ints, rows: Ints, skip: int, factor_starts: Ints, factor_rows: Ints, to: Indices
) -> None:
    count = 0
    for column in range(len(starts) - 1):
        for p in range(starts[column] + skip, starts[column + 1]):
            place = factor_starts[rows[p]]
            for q in range(p, starts[column + 1]):
                while factor_rows[place] != rows[q]:
                    place += 1
                to[count] = place
                count += 1


@register_jitable
def places_of(starts: Indices, column: int) -> range:
    return range(np.uint64(starts[column]), np.uint64(starts[column + 1]))


@register_jitable
def factorise(pattern: Pattern, factor: Any, diagonal: Any) -> None:
    """In place, with D inverted. A row that depends on earlier ones is left out. `diagonal` is scratch."""
    starts, pairs, one, pair = pattern.factor_starts, pattern.factor_pairs, np.uint64(1), np.uint64(0)
    for i in range(len(starts) - 1):
        diagonal[i] = _LOST_PIVOT * factor[starts[i]]
    for i in range(len(starts) - 1):
        first, end = np.uint64(starts[i]), np.uint64(starts[i + 1])
        inverse = if_above(factor[first], diagonal[i], 1.0 / factor[first], 0.0)
        factor[first] = inverse
        for p in range(first + one, end):
            multiplier = factor[p] * inverse
            for q in range(p, end):
                factor[pairs[pair]] -= multiplier * factor[q]
                pair += one
            factor[p] = multiplier


@register_jitable
def substitute(pattern: Pattern, factor: Any, vector: Any) -> None:
    """Turns a right-hand side into the solution."""
    starts, rows, one = pattern.factor_starts, pattern.factor_rows, np.uint64(1)
    for i in range(len(starts) - 1):
        value = vector[i]
        for p in range(starts[i] + one, np.uint64(starts[i + 1])):
            vector[rows[p]] -= factor[p] * value
    for i in range(len(starts) - 2, -1, -1):
        value = vector[i] * factor[starts[i]]
        for p in range(starts[i] + one, np.uint64(starts[i + 1])):
            value -= factor[p] * vector[rows[p]]
        vector[i] = value
