"""Scenarios are made in fixed, aligned blocks, so that none depends on which others were asked for."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import Horizon, ScenarioData

BLOCK_ROWS = 128  # a power of two, as Sobol points like it


class Block(NamedTuple):
    """A run of `BLOCK_ROWS` scenario numbers, or of positions in one scrambled Sobol sequence."""

    number: int
    scramble: int | None = None

    def generator(self, stream: str = "") -> np.random.Generator:
        """Random numbers that belong to this block and this stream alone."""
        key = (self.number,) if self.scramble is None else (self.number, self.scramble)
        entropy = int.from_bytes(stream.encode() + bytes([len(key)]))
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(entropy, spawn_key=key)))


class Piece(NamedTuple):
    """Rows `inside` a block, and the `place` that they take among the rows asked for."""

    block: Block
    inside: slice
    place: slice


class FittedScenarios(ABC):
    """A model's scenarios, and what was fitted."""

    def __init__(
        self,
        horizon: Horizon,
        facts: dict[str, dict[str, Any]],
        slopes: dict[str, float],
        wind_height_m: float | None,
    ) -> None:
        self.horizon, self._wind_height_m = horizon, wind_height_m
        self.facts = facts  # for each series of a scenario: labels, each with a short text or a number
        self.slopes = slopes  # of the price, on each series for which that could be fitted
        self._latest: tuple[Block, dict[str, Floats]] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_latest": None}

    def draw(self, sample: Sample, rows: range) -> ScenarioData:
        series = {name: np.empty((len(rows), self.horizon.steps)) for name in self.facts}
        for block, inside, place in pieces(sample, rows):
            latest = self._latest
            if latest is None or latest[0] != block:
                latest = self._latest = block, self._paths(block)
            for name, paths in series.items():
                paths[place] = latest[1][name][inside]
        return ScenarioData(self.horizon, series, wind_height_m=self._wind_height_m)

    @abstractmethod
    def _paths(self, block: Block) -> dict[str, Floats]:
        """Always a full block: the rounding of a matrix product depends on its shape."""


def pieces(sample: Sample, rows: range) -> Iterator[Piece]:
    """The parts of blocks that make up these positions of the sample."""
    check_rows(sample, rows)
    offset, scramble = (0, sample.start) if sample.sobol else (sample.start, None)
    done = 0
    while done < len(rows):
        number, first = divmod(offset + rows[done], BLOCK_ROWS)
        count = min(len(range(first, BLOCK_ROWS, rows.step)), len(rows) - done)
        inside = slice(first, first + count * rows.step, rows.step)
        yield Piece(Block(number, scramble), inside, slice(done, done + count))
        done += count


def check_rows(sample: Sample, rows: range) -> None:
    """Rows beyond a sample would silently be another sample's scenarios."""
    if rows.step < 0 or (rows and (rows[0] < 0 or rows[-1] >= sample.size)):
        raise IndexError(f"{rows} is not a rising range of positions in a sample of {sample.size}")
