"""Brings numbers into the range that every solver keeps, by powers of two, which round nothing.

HiGHS, Xpress and SCIP drop a coefficient of 1e-9. HiGHS refuses one of 1e15. To all of them 1e20 is infinite.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.solvers.program import SMALL_ROW, Program, largest_entries, row_units, unit_of

INFINITE = 1e20
RESCALE = "Choose units that bring the model's numbers nearer to 1"
# For a solver that fails, or gives an answer that cannot be right.
SOLVER_CURE = f"{RESCALE}, or try another Settings.solver_name."
_LEAST_ENTRY, _MOST_ENTRY, _MOST_LIMIT = 2.0**-27, 2.0**40, 2.0**63
# Solvers keep an entry this far below 1, but may overlook what its column earns through it.
_FAINT_ENTRY = 2.0**-20
_LARGE_ROW = 2.0**20
_FAINT_COST, _FAINT_COST_IN_ROW = 2.0**-22, 2.0**-16
# A row's tolerance tightens as the row is scaled up, and arithmetic can follow only so far.
_MOST_LIFT = 2.0**17
# A term that cannot reach the first is left out. Nor is one that cannot reach the second worth a refusal.
_NEGLIGIBLE, _TOLERABLE = 1e-8, 1e-4
_CONSIDERABLE = 1e-2
LEAST_REACH = 1e6


def is_moderate(matrix: csr_array) -> bool:
    """Whether every entry can go to a solver as it is."""
    sizes = np.abs(matrix.data[matrix.data != 0])
    least = sizes.min(initial=1.0)
    if least < _FAINT_ENTRY or sizes.max(initial=1.0) > _MOST_ENTRY:
        return False
    return bool(least >= SMALL_ROW and sizes.max(initial=1.0) <= _LARGE_ROW) or not np.any(
        size_scales(matrix) != 1
    )


def faint_costs(coefficients: Floats) -> Floats:
    """Those that lie below a solver's tolerance, with zero for the others."""
    return np.where(np.abs(coefficients) < _FAINT_COST, coefficients, 0.0)


def needs_no_scaling(program: Program) -> bool:
    """Of a program whose costs `unit_of` has scaled."""
    return is_moderate(program.matrix) and not faint_costs(program.objective).any()


def finite_sizes(lower: Floats, upper: Floats) -> Floats:
    sizes = np.abs([lower, upper])
    return np.where(sizes < np.inf, sizes, 0.0).max(axis=0)


def reach_of(program: Program) -> Floats:
    """How large each column can be. One unbounded, or held at 0 for now, counts as large as any limit."""
    limits = finite_sizes(program.lower, program.upper), finite_sizes(program.row_lower, program.row_upper)
    reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
    return np.where((reach > 0) & (reach < np.inf), reach, np.concatenate(limits).max(initial=LEAST_REACH))


def unit_for(program: Program) -> float:
    """As `unit_of`, but also for the costs that columns earn through faint entries."""
    matrix, coefficients = program.matrix, program.objective
    if is_moderate(matrix) or not coefficients.any():
        return unit_of(coefficients)
    sizes = np.abs(matrix.data)
    shares = sizes / np.maximum(largest_entries(matrix), 1e-300)[_rows_of(matrix)]
    counts = (shares < _FAINT_ENTRY) & (shares * reach_of(program)[matrix.indices] > _TOLERABLE)
    return unit_of(np.append(coefficients, np.abs(coefficients).max() * shares[counts]))


def money_unit(program: Program) -> float:
    """For a model whose objective also enters rows, where nothing would show that a cost was lost."""
    reach = reach_of(program)
    units = column_units(program, reach)
    unit = unit_of(coefficients := program.objective * units)
    lost = np.where(np.abs(coefficients / unit) < _FAINT_COST_IN_ROW, np.abs(program.objective), 0.0)
    if unit > 1 and np.any(lost * np.minimum(reach, LEAST_REACH) > _CONSIDERABLE):
        raise InputError(
            f"The objective holds both {lost.max():.3g} and {np.abs(program.objective).max():.3g}, too far "
            f"apart for a solver to keep. {RESCALE}, and make each penalty as small as the model allows."
        )
    return unit


def size_scales(matrix: csr_array) -> Floats:
    """What to multiply each row by, if its entries are all very small or all very large. Otherwise 1."""
    least, filled = np.full(matrix.shape[0], np.inf), matrix.data != 0
    np.minimum.at(least, _rows_of(matrix)[filled], np.abs(matrix.data[filled]))
    units = np.where((least > _LARGE_ROW) & (least < np.inf), least, row_units(matrix))
    return 1 / _power_of_two(units)


def column_units(program: Program, reach: Floats) -> Floats:
    """A unit for each continuous column whose entries and reach both say that it needs one. For most, 1."""
    largest = np.zeros(len(reach))
    np.maximum.at(largest, program.matrix.indices, np.abs(program.matrix.data))
    odd = (
        ((largest < _FAINT_ENTRY) | (largest > _LARGE_ROW))
        & (largest * reach > _CONSIDERABLE)
        & ~program.integer
    )
    units = np.clip(1 / np.where(odd, largest, 1.0), np.minimum(reach, 1.0), np.maximum(reach, 1.0))
    return _power_of_two(units)


def refuse_minute_columns(program: Program, names: list[str]) -> None:
    """Of the first stage, whose points the L-shaped method compares by an absolute tolerance."""
    reach = reach_of(program)
    minute = (column_units(program, reach) < 1) & (reach < SMALL_ROW)
    for column in np.flatnonzero(minute[: len(names)]):
        raise InputError(
            f"The first-stage variable '{names[column]}' is at most {reach[column]:.3g}, "
            f"too small for the L-shaped method to tell its values apart. {RESCALE}."
        )


def in_units(program: Program, units: Floats) -> Program:
    """Its point times `units` is the program's."""
    matrix = program.matrix
    if np.any(units != 1):
        matrix = matrix.copy()  # scipy may sort a matrix in place, so two must not share their indices
        matrix.data = matrix.data * units[matrix.indices]
    lower, upper = program.lower / units, program.upper / units
    return replace(program, objective=program.objective * units, matrix=matrix, lower=lower, upper=upper)


def _row_scales(matrix: csr_array, limits: Floats, reach: Floats) -> Floats:
    """What to multiply each row by: for most, 1. `limits` are the sizes of their finite sides."""
    rows, sizes, largest = _rows_of(matrix), np.abs(matrix.data), largest_entries(matrix)
    counts = sizes * reach[matrix.indices] > _NEGLIGIBLE * np.minimum(largest, 1.0)[rows]
    largest = np.where(largest > 0, largest, 1.0)
    least = largest.copy()
    np.minimum.at(least, rows[counts], sizes[counts])
    scales = size_scales(matrix)
    lift = _LEAST_ENTRY / (scales * least)
    scales *= np.where((lift > 1) & (lift <= _MOST_LIFT), lift, 1.0)
    scales = np.minimum(scales, np.minimum(_MOST_ENTRY / largest, _MOST_LIMIT / np.maximum(limits, 1e-200)))
    return _power_of_two(scales)


def times_rows(matrix: csr_array, scales: Floats) -> csr_array:
    entries = matrix.data * scales[_rows_of(matrix)]
    return csr_array((entries, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)


def fitted(program: Program, reach: Floats) -> tuple[Program, Floats]:
    """The program with rows that a solver keeps intact, and what each was multiplied by."""
    limits = finite_sizes(program.row_lower, program.row_upper)
    if is_moderate(program.matrix) and limits.max(initial=0.0) <= _MOST_LIMIT:
        return program, np.ones(len(limits))
    scales = _row_scales(program.matrix, limits, reach)
    matrix = times_rows(program.matrix, scales)
    rows, sizes = _rows_of(matrix), np.abs(matrix.data)
    lost = sizes < _LEAST_ENTRY / 2
    # A row that had to be scaled down is still judged in its own units.
    tolerable = _TOLERABLE * np.minimum(scales, 1.0) * np.clip(limits, 1.0, LEAST_REACH)
    harm = lost & (sizes * reach[matrix.indices] > tolerable[rows])
    if program.integer.any():  # presolve drops what had to be lifted, and no duals would show the loss
        plain = np.abs(program.matrix.data) * size_scales(program.matrix)[rows]
        harm |= (plain < _LEAST_ENTRY) & (plain * reach[matrix.indices] > _CONSIDERABLE)
    if len(harmed := np.flatnonzero(harm)):
        row = rows[harmed[0]]
        raise InputError(
            f"A constraint or cut holds both {sizes[harmed[0]] / scales[row]:.3g} and "
            f"{max(largest_entries(program.matrix)[row], limits[row]):.3g}, too far apart for a solver to "
            f"keep. {RESCALE}, and write 0 for a coefficient that is meant as none."
        )
    matrix.data[lost] = 0.0
    matrix.eliminate_zeros()
    lower, upper = scales * program.row_lower, scales * program.row_upper
    return replace(program, matrix=matrix, row_lower=lower, row_upper=upper), scales


def _power_of_two(sizes: Floats) -> Floats:
    return np.exp2(np.round(np.log2(sizes)), dtype=float)


def _rows_of(matrix: csr_array) -> Ints:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
