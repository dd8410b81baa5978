"""Scenarios are made in fixed, aligned blocks, so that none depends on which others were asked for."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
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


@dataclass(eq=False)
class FittedScenarios(ABC):
    """A model's scenarios, and what was fitted."""

    horizon: Horizon
    facts: dict[str, dict[str, Any]]  # for each series of a scenario: labels, each with a text or a number
    slopes: dict[str, float]  # of the price, on each series for which that could be fitted
    wind_height_m: float | None

    def draw(self, sample: Sample, rows: range) -> ScenarioData:
        series = {name: np.empty((len(rows), self.horizon.steps)) for name in self.facts}
        for block, inside, place in pieces(sample, rows):
            for name, paths in series.items():
                paths[place] = _cached_paths(self, block)[name][inside]
        return ScenarioData(self.horizon, series, wind_height_m=self.wind_height_m)

    @abstractmethod
    def paths(self, block: Block) -> dict[str, Floats]:
        """Always a full block: the rounding of a matrix product depends on its shape."""


@lru_cache(maxsize=1)
def _cached_paths(source: FittedScenarios, block: Block) -> dict[str, Floats]:
    """mpi-sppy asks for one scenario at a time."""
    return source.paths(block)


def pieces(sample: Sample, rows: range) -> Iterator[tuple[Block, slice, slice]]:
    """Each block that holds some of these rows of the sample, with their places in it and in `rows`."""
    check_rows(sample, rows)
    offset, scramble = (0, sample.start) if sample.sobol else (sample.start, None)
    done = 0
    while done < len(rows):
        number, first = divmod(offset + rows[done], BLOCK_ROWS)
        count = min(len(range(first, BLOCK_ROWS, rows.step)), len(rows) - done)
        inside = slice(first, first + count * rows.step, rows.step)
        yield Block(number, scramble), inside, slice(done, done + count)
        done += count


def check_rows(sample: Sample, rows: range) -> None:
    """Rows beyond a sample would silently be another sample's scenarios."""
    if rows.step < 0 or (rows and (rows[0] < 0 or rows[-1] >= sample.size)):
        raise IndexError(f"{rows} is not a rising range of positions in a sample of {sample.size}")
