"""What is left of a second stage once the first is fixed, and the way back from its duals to a cut."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array, eye_array, hstack

from vpp_mpisppy.arrays import Bools, Floats, Ints
from vpp_mpisppy.solvers.interior.cholesky import elimination_order, pattern_of
from vpp_mpisppy.solvers.interior.mehrotra import Optima, maximise
from vpp_mpisppy.solvers.program import Program, largest_entries

_EQUAL = 1e-10  # bounds as near as this
# An interior point leaves a slack row a dual this small, and such slopes would cripple the master's solver.
_NOISE = 1e-6  # or as much less as the largest gain is less than 100
_CROSSED = 1e-7  # a solver's tolerance, by which a point of the master may leave bounds the wrong way round


class Range(NamedTuple):
    """Bounds, and the rows that set them: −1 where none does."""

    lower: Floats
    upper: Floats
    lower_from: Ints
    upper_from: Ints

    @classmethod
    def of(cls, lower: Floats, upper: Floats) -> "Range":
        return cls(lower.copy(), upper.copy(), np.full(len(lower), -1), np.full(len(lower), -1))

    def tighten(self, places: Ints, rows: Ints, scales: Floats, lower: Floats, upper: Floats) -> None:
        """By rows `lower <= scale * place <= upper`. Of equal bounds, the first stays."""
        low, high = np.where(scales > 0, [lower, upper], [upper, lower]) / scales
        for sign, bounds, sources, offers in (
            (-1.0, self.lower, self.lower_from, low),
            (1.0, self.upper, self.upper_from, high),
        ):
            least = sign * bounds
            np.minimum.at(least, places, sign * offers)
            best = (sign * offers <= least[places] + _EQUAL) & (least < sign * bounds - _EQUAL)[places]
            changed, first = np.unique(places[best], return_index=True)
            bounds[changed], sources[changed] = offers[best][first], rows[best][first]


class SecondStage:
    """Its matrix has one row for all those that are multiples of each other, such as a unit's two ramps."""

    def __init__(self, program: Program, split: int, varying: Ints) -> None:
        """`varying` are the columns whose bounds differ by scenario."""
        self.program, self.varying = program, varying - split
        self.lower, self.upper = program.lower[split:].copy(), program.upper[split:].copy()
        self.lower[self.varying], self.upper[self.varying] = -np.inf, np.inf
        self.technology, matrix = program.matrix[:, :split], program.matrix[:, split:].sorted_indices()
        matrix.eliminate_zeros()
        filled = np.diff(matrix.indptr) > 0
        self.scales = np.where(filled, largest_entries(matrix), 1.0)
        self.scales[filled] *= np.sign(matrix.data[matrix.indptr[:-1][filled]])
        matrix.data = matrix.data / np.repeat(self.scales, np.diff(matrix.indptr))
        firsts: dict[bytes, int] = {}
        same_as = [
            firsts.setdefault(matrix.indices[a:b].tobytes() + matrix.data[a:b].tobytes(), row)
            for row, (a, b) in enumerate(zip(matrix.indptr[:-1], matrix.indptr[1:], strict=True))
        ]
        distinct = np.array(list(firsts.values()))
        order, self.work = elimination_order(matrix[distinct])
        self.matrix = matrix[distinct[order]]
        self.merged_into = np.argsort(order)[np.searchsorted(distinct, same_as)]
        self.transposed, size = csr_array(self.matrix.T), abs(self.matrix)
        self.ones, self.rising, self.falling = size.sign(), (self.matrix + size) / 2, (self.matrix - size) / 2

    def rows_at(self, x: Floats) -> Range:
        endless, shift = np.full(self.matrix.shape[0], np.inf), self.technology @ x
        rows, sides = Range.of(-endless, endless), (self.program.row_lower, self.program.row_upper)
        rows.tighten(self.merged_into, np.arange(len(shift)), self.scales, sides[0] - shift, sides[1] - shift)
        return rows


class Presolved:
    """It depends on the point and not on the scenarios, so neither does a result on the other scenarios."""

    def __init__(self, stage: SecondStage, x: Floats) -> None:
        self._stage, self._rows = stage, stage.rows_at(x)
        self._columns = Range.of(stage.lower, stage.upper)
        self._rounds: list[tuple[Ints, Ints, Floats]] = []
        self._kept, live, lower, upper = self._reduce()
        crossings = (self._columns.lower - self._columns.upper, lower - upper)
        empty = stage.ones @ live == 0
        worst = np.concatenate([*crossings, lower[empty], -upper[empty]]).max()
        self.may_be_feasible = bool(worst <= _CROSSED)
        self._standard_form(live, lower[self._kept], upper[self._kept])

    def maximise(self, gain: Floats, constant: Floats, lower: Floats, upper: Floats) -> Optima:
        """One column a scenario. The bounds are those of the varying columns."""
        count, columns = len(constant), self._standard_columns
        lowers, uppers = (np.repeat(side[:, None], count, axis=1) for side in (self._lower, self._upper))
        lowers[self._varying], uppers[self._varying] = lower, upper
        constant = np.where((lower <= upper).all(axis=0), constant + (self._fixed @ gain)[0], np.nan)
        return maximise(self._pattern, self._rhs, columns @ gain, constant, lowers, uppers)

    def row_duals(self, gain: Floats, duals: Floats) -> Floats:
        """The duals of the program's own rows, one column a scenario."""
        stage, merged = self._stage, np.zeros((len(self._rows.lower), duals.shape[1]))
        merged[self._kept] = duals
        for rows, columns, entries in reversed(self._rounds):
            reduced = gain[columns] - stage.transposed[columns] @ merged
            merged[rows] = _shares(self._columns, columns, rows, reduced) / entries[:, None]
        merged[np.abs(merged) < _NOISE * np.minimum(np.abs(gain).max(axis=0) / 100, 1.0)] = 0.0
        places = stage.merged_into
        return _shares(self._rows, places, np.arange(len(places)), merged[places]) / stage.scales[:, None]

    def _reduce(self) -> tuple[Bools, Bools, Floats, Floats]:
        """Turns rows with one column into bounds, which may fix it and so leave more such rows.

        Returns the rows and columns that stay, and the rows' bounds less the fixed columns.
        """
        stage, columns = self._stage, self._columns
        matrix, ones = stage.matrix, stage.ones
        kept, varies = np.ones(matrix.shape[0], bool), np.zeros(matrix.shape[1])
        varies[stage.varying] = 1.0
        steady = ones @ varies == 0
        while True:
            live = columns.upper - columns.lower > _EQUAL
            shift, counts = matrix @ np.where(live, 0.0, columns.lower), ones @ live
            lower, upper = self._rows.lower - shift, self._rows.upper - shift
            if not len(rows := np.flatnonzero(kept & steady & (counts == 1))):
                break
            places = (ones @ (live * np.arange(len(live))))[rows].astype(int)
            entries = (matrix @ live)[rows]
            columns.tighten(places, rows, entries, lower[rows], upper[rows])
            self._rounds.append((rows, places, entries))
            kept[rows] = False
        # A side that the columns' bounds already ensure is dropped.
        least = stage.rising @ columns.lower + stage.falling @ columns.upper
        most = stage.rising @ columns.upper + stage.falling @ columns.lower
        ranged = (counts > 0) & (lower < upper)
        lower[ranged & (least >= self._rows.lower)] = -np.inf
        upper[ranged & (most <= self._rows.upper)] = np.inf
        return kept & (counts > 0) & (np.isfinite(lower) | np.isfinite(upper)), live, lower, upper

    def _standard_form(self, live: Bools, row_lower: Floats, row_upper: Floats) -> None:
        """Inequalities get a slack. A column counts from its bound nearer zero, and a free one is split."""
        stage, width = self._stage, len(live)
        ranged = row_upper - row_lower > _EQUAL
        self._rhs = np.where(ranged, 0.0, row_lower)
        matrix = csc_array(hstack([stage.matrix[self._kept], -eye_array(len(ranged))]))
        lower, upper = np.append(self._columns.lower, row_lower), np.append(self._columns.upper, row_upper)
        lower[stage.varying] = upper[stage.varying] = 0.0
        used = np.append(live, ranged)
        rising = np.flatnonzero(used & (np.abs(lower) <= np.abs(upper)))
        falling = np.flatnonzero(used & ((np.abs(lower) > np.abs(upper)) | np.isinf(lower)))
        source, sign = np.append(rising, falling), np.repeat([1.0, -1.0], [len(rising), len(falling)])
        lower, upper = np.append(lower[rising], -upper[falling]), np.append(upper[rising], -lower[falling])
        # Columns of equal length stand together, so that the processor can foresee the inner loops.
        order = np.lexsort((np.diff(matrix.indptr)[source], np.isinf(upper)))
        self._lower = np.where(np.isinf(lower), 0.0, lower)[order]
        self._upper = upper[order][: np.isfinite(upper).sum()]
        source, sign = source[order], sign[order]
        place = np.empty(len(used), int)
        place[source] = np.arange(len(source))
        self._varying = place[stage.varying]
        chosen = csr_array((sign, source, np.arange(len(source) + 1)), (len(source), len(used)))
        self._pattern, self._standard_columns = pattern_of(csc_array(matrix @ chosen.T)), chosen[:, :width]
        self._fixed = csr_array(np.where(live, 0.0, self._columns.lower)[None])


def _shares(bounds: Range, places: Ints, rows: Ints, prices: Floats) -> Floats:
    """A positive price goes to the row that set the upper bound, and a negative one to that of the lower."""
    sets_lower, sets_upper = (source[places, None] == rows[:, None] for source in bounds[2:])
    return np.where(np.where(prices > 0, sets_upper, sets_lower), prices, 0.0)
