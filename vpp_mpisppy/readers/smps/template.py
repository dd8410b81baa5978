"""A core problem as arrays, into which a scenario's random numbers are put."""

import numpy as np
from scipy.sparse import csr_array

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.readers.smps.core import Core, Kind, Place
from vpp_mpisppy.solvers.program import Program


class _Vector:
    """Numbers of the core, of which some may be random."""

    def __init__(self, core: Core, places: list[Place], random: dict[Place, int]) -> None:
        self.values = np.array([core.value(place) for place in places], float)
        self._targets = np.array([at for at, place in enumerate(places) if place in random], int)
        self._sources = np.array([random[place] for place in places if place in random], int)
        self.is_random = len(self._targets) > 0

    def given(self, draws: Floats) -> Floats:
        """One row for each row of draws."""
        values = np.tile(self.values, (len(draws), 1))
        values[:, self._targets] = draws[:, self._sources]
        return values

    def each(self, draws: Floats, factor: float = 1.0) -> list[Floats]:
        """Where nothing is random, every scenario gets the same array."""
        return list(factor * self.given(draws)) if self.is_random else [factor * self.values] * len(draws)


class CoreTemplate:
    def __init__(self, core: Core, columns: list[str], random_places: list[Place]) -> None:
        self.columns, self.rows = columns, [name for name, kind in core.rows.items() if kind != "N"]
        self.sign = 1 if core.maximise else -1
        random = {place: at for at, place in enumerate(random_places)}
        self._cost = _Vector(core, [Place(Kind.ENTRY, core.objective, name) for name in columns], random)
        self._negated_constant = _Vector(core, [Place(Kind.RHS, core.objective)], random)
        self._lower = _Vector(core, [Place(Kind.LOWER, column=name) for name in columns], random)
        self._upper = _Vector(core, [Place(Kind.UPPER, column=name) for name in columns], random)
        self._rhs = _Vector(core, [Place(Kind.RHS, name) for name in self.rows], random)
        self._range = _Vector(core, [Place(Kind.RANGE, name) for name in self.rows], random)
        self._types = np.array([core.rows[name] for name in self.rows], str)
        self._integer = np.array([core.columns[name] for name in columns])

        row_of, column_of = ({name: at for at, name in enumerate(names)} for names in (self.rows, columns))
        entries = {p for p in (*core.numbers, *random) if p.kind is Kind.ENTRY and p.row in row_of}
        ordered = sorted(entries, key=lambda place: (row_of[place.row], column_of[place.column]))
        self._entries = _Vector(core, ordered, random)
        self._indices = np.array([column_of[place.column] for place in ordered], np.int32)
        self._starts = np.searchsorted(
            [row_of[place.row] for place in ordered], np.arange(len(self.rows) + 1)
        )
        self._random_places = random_places

    def limits_at_random(self, count: int) -> bool:
        """Whether a bound or row that concerns only the first `count` columns is random."""
        reaches_further = self._matrix((self._indices >= count).astype(float)).sum(axis=1) > 0
        rows = {name for name, further in zip(self.rows, reaches_further, strict=True) if not further}
        columns = set(self.columns[:count])
        return any(p.row in rows if p.row else p.column in columns for p in self._random_places)

    def programs(self, draws: Floats) -> list[Program]:
        """One for each row of draws, which has a number for each random place."""
        if self._entries.is_random:
            matrices = [self._matrix(entries) for entries in self._entries.given(draws)]
        else:
            matrices = [self._matrix(self._entries.values)] * len(draws)
        parts = (
            self._cost.each(draws, self.sign),
            (-self.sign * self._negated_constant.given(draws)[:, 0]).tolist(),
            matrices,
            *self._row_bounds(draws),
            self._lower.each(draws),
            self._upper.each(draws),
            [self._integer] * len(draws),
        )
        return [Program(*scenario) for scenario in zip(*parts, strict=True)]

    def _matrix(self, entries: Floats) -> csr_array:
        return csr_array((entries, self._indices, self._starts), shape=(len(self.rows), len(self.columns)))

    def _row_bounds(self, draws: Floats) -> tuple[Floats, Floats]:
        """A range extends an L row downwards, a G row upwards and an E row in the direction of its sign."""
        rhs, ranges = self._rhs.given(draws), self._range.given(draws)
        equal = self._types == "E"
        width = np.where(np.isnan(ranges), np.where(equal, 0.0, np.inf), np.abs(ranges))
        width[np.isinf(rhs)] = np.inf  # a row without a limit has none to extend
        downwards = (self._types == "L") | (equal & (ranges < 0))
        far = np.where(np.isinf(width), 0.0, rhs) + np.where(downwards, -width, width)
        return np.where(downwards, far, rhs), np.where(downwards, rhs, far)
