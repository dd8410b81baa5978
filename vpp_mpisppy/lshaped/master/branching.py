"""Which integer column a tree splits on: by pseudo-costs, the losses that earlier splits on it caused."""

from typing import NamedTuple

import numpy as np

from vpp_mpisppy.arrays import Bools, Floats

INTEGRALITY = 1e-6
_LEAST_LOSS = 1e-3  # of the usual one, so that a side that loses nothing does not hide the other


class Split(NamedTuple):
    """One side of a split, and how far it moves the column."""

    column: int
    up: bool
    distance: float


class Branching:
    def __init__(self, integer: Bools, plan_columns: int) -> None:
        self._integer, self._plan_columns = integer, plan_columns
        self._losses, self._counts = np.zeros((2, 2, len(integer)))

    def learn(self, split: Split, loss: float) -> None:
        self._losses[int(split.up), split.column] += max(loss, 0.0) / split.distance
        self._counts[int(split.up), split.column] += 1

    def splits(self, x: Floats, tolerance: float = INTEGRALITY) -> list[Split]:
        """Both sides, the nearer last; none if `x` is integral. A plan's columns go before auxiliary ones."""
        x = x[: len(self._integer)]
        columns = np.flatnonzero(self._integer & (np.abs(x - x.round()) > tolerance))
        if not len(columns):
            return []
        if columns[0] < self._plan_columns:
            columns = columns[columns < self._plan_columns]
        distances = np.array([x[columns] % 1.0, -x[columns] % 1.0])
        scores = np.maximum(self._rates()[:, columns] * distances, _LEAST_LOSS).prod(axis=0)
        # Ties tend to be a run of hours: halve it.
        ties = np.flatnonzero(scores >= scores.max() * (1 - 1e-5))
        chosen = ties[(len(ties) - 1) // 2]
        sides = [Split(int(columns[chosen]), bool(up), distances[up, chosen]) for up in (0, 1)]
        return sorted(sides, key=lambda side: -side.distance)

    def _rates(self) -> Floats:
        """The loss for each unit moved, down and up, as a multiple of the usual one."""
        rates, known = np.ones_like(self._losses), self._counts > 0
        if (means := self._losses[known] / self._counts[known]).any():
            rates[known] = means / means.mean()
        return rates
