"""Scenario programs split by stage, with whatever they have in common held once."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array, hstack

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.solvers.program import Program
from vpp_mpisppy.solvers.scaling import is_moderate, size_scales, times_rows


@dataclass(eq=False)
class Family:
    """Second stages that differ only in their row bounds: `technology @ x + program.matrix @ y` lies within.

    Each *member* is a distinct pair of row bounds. The scenario `scenarios[k]` is the member `members[k]`.
    """

    program: Program
    technology: csr_array
    row_lower: Floats
    row_upper: Floats
    scenarios: Ints
    members: Ints


@dataclass(eq=False)
class Region:
    """The bounds and rows that some scenarios put on the first stage alone."""

    program: Program
    scenarios: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class _Blocks:
    """A scenario's matrix in three parts."""

    first_rows: Ints
    second_rows: Ints
    first_stage: csr_array
    technology: csr_array
    recourse: csr_array


class _Pool:
    """Gives the same object for equal arrays, so that later on identity tells what has changed."""

    def __init__(self) -> None:
        self._vectors: dict[bytes, Floats] = {}
        self._matrices: dict[tuple, csr_array] = {}

    def vector(self, values: Floats) -> Floats:
        content = np.asarray(values, float).tobytes()
        if content not in self._vectors:
            self._vectors[content] = np.frombuffer(content)
        return self._vectors[content]

    def matrix(self, entries: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> csr_array:
        """`rows` must be in order."""
        starts = np.searchsorted(rows, np.arange(shape[0] + 1)).astype(np.int32)
        key = (shape, entries.tobytes(), columns.astype(np.int32).tobytes(), starts.tobytes())
        if key not in self._matrices:
            self._matrices[key] = csr_array((entries, columns.astype(np.int32), starts), shape=shape)
        return self._matrices[key]


def _blocks(matrix: csr_array, split: int, pool: _Pool) -> _Blocks:
    height, width = matrix.shape
    rows = np.repeat(np.arange(height), np.diff(matrix.indptr))
    entries, columns = np.asarray(matrix.data, float), matrix.indices
    in_recourse = (columns >= split) & (entries != 0)
    is_second = np.bincount(rows[in_recourse], minlength=height) > 0
    first_rows, second_rows = np.flatnonzero(~is_second), np.flatnonzero(is_second)

    def block(chosen: np.ndarray, its_rows: Ints, offset: int, its_width: int) -> csr_array:
        places = np.searchsorted(its_rows, rows[chosen])
        return pool.matrix(entries[chosen], places, columns[chosen] - offset, (len(its_rows), its_width))

    return _Blocks(
        first_rows,
        second_rows,
        block((columns < split) & ~is_second[rows], first_rows, 0, split),
        block((columns < split) & is_second[rows], second_rows, 0, split),
        block(in_recourse, second_rows, split, width - split),
    )


def _family(shared: tuple, scenarios: dict[int, tuple[Floats, Floats]]) -> Family:
    technology, recourse, coefficients, lower, upper = shared
    bounds = {(id(low), id(high)): (low, high) for low, high in scenarios.values()}
    member_of = {key: member for member, key in enumerate(bounds)}
    row_lower, row_upper = (np.array(side) for side in zip(*bounds.values(), strict=True))
    if not is_moderate(recourse):  # feasibility is judged in absolute terms, so rows need a usual size
        scales = size_scales(csr_array(hstack([technology, recourse])))
        technology, recourse = times_rows(technology, scales), times_rows(recourse, scales)
        row_lower, row_upper = scales * row_lower, scales * row_upper
    continuous = np.zeros(len(coefficients), bool)
    program = Program(coefficients, 0.0, recourse, row_lower[0], row_upper[0], lower, upper, continuous)
    members = np.array([member_of[id(low), id(high)] for low, high in scenarios.values()])
    return Family(program, technology, row_lower, row_upper, np.array(list(scenarios)), members)


def split_stages(programs: Iterable[Program], split: int) -> tuple[Floats, list[Region], list[Family]]:
    """Each scenario's first-stage profit as a cut, its first stage's region, and its second stage's family.

    `split` is the number of first-stage columns. The second stage is taken as continuous.
    """
    pool = _Pool()
    profits: list[Floats] = []
    regions: dict[tuple[int, ...], Region] = {}
    families: dict[tuple[int, ...], tuple[tuple, dict[int, tuple[Floats, Floats]]]] = {}
    last: Program | None = None
    for scenario, program in enumerate(programs):
        if last is None or program.matrix is not last.matrix:
            blocks = _blocks(program.matrix, split, pool)
        if last is None or not _same_columns(program, last):
            bounds = pool.vector(program.lower[:split]), pool.vector(program.upper[:split])
            columns = [
                pool.vector(part[split:]) for part in (program.objective, program.lower, program.upper)
            ]
        last = program
        profits.append(np.concatenate([[program.constant], program.objective[:split]]))
        sides = (program.row_lower, program.row_upper)
        low, high = (pool.vector(side[blocks.first_rows]) for side in sides)
        first = (blocks.first_stage, low, high, *bounds)
        if (key := tuple(map(id, first))) not in regions:
            regions[key] = Region(Program(np.zeros(split), 0.0, *first, program.integer[:split]))
        regions[key].scenarios.append(scenario)
        second = (blocks.technology, blocks.recourse, *columns)
        low, high = (pool.vector(side[blocks.second_rows]) for side in sides)
        families.setdefault(tuple(map(id, second)), (second, {}))[1][scenario] = (low, high)
    return np.array(profits), list(regions.values()), [_family(*family) for family in families.values()]


def _same_columns(one: Program, other: Program) -> bool:
    return one.objective is other.objective and one.lower is other.lower and one.upper is other.upper
