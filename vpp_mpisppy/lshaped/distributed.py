"""A sample's scenarios, spread over the ranks of a team.

The sample is split into runs that depend on its size alone, and sums go in the order of the runs. So every
answer is the same, bit for bit, on any number of ranks.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.lshaped.solution import Progress, SpokeBounds
from vpp_mpisppy.model import Model
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.samples import Sample

R = TypeVar("R")
_MOST_RUNS = 64
_LONGEST_RUN = 1024


def runs_of(model: Model, sample: Sample) -> list[range]:
    length = max(model.chunk_size, min(-(-sample.size // _MOST_RUNS), _LONGEST_RUN))
    return [range(start, min(start + length, sample.size)) for start in range(0, sample.size, length)]


def share_of(team: Team, runs: list[range]) -> list[range]:
    return runs[len(runs) * team.rank // team.size : len(runs) * (team.rank + 1) // team.size]


def normalised(weights: Floats) -> Floats:
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.sum() > 0):
        raise InputError("Scenario probabilities must be numbers that are not negative, and not all zero.")
    return weights / weights.sum()


class DistributedSubproblems:
    """The root asks, and the other ranks answer until it is done. Build it on every rank, then `lead`."""

    def __init__(
        self,
        model: Model,
        sample: Sample,
        team: Team,
        exchange: Callable[[Progress], SpokeBounds] | None = None,
        *,
        runs: list[range] | None = None,
    ):
        """Given `runs`, it holds only those scenarios of the sample."""
        self._team, self._with_spokes = team, exchange
        self.runs = runs or runs_of(model, sample)
        own_runs = share_of(team, self.runs)
        self._exact = {rows: model.load(sample, rows) for rows in own_runs}
        self._runs = [(rows, scenarios.relaxation()) for rows, scenarios in self._exact.items()]
        self.probabilities, self.are_relaxed = np.empty(0), False

    def lead(self, function: Callable[[], R]) -> R:
        """Run `function` on the root, which alone may call the methods below. All ranks get its result."""
        if not self._team.is_root:
            while request := self._team.broadcast(None):
                self._answer(*request)

        def led() -> R:
            try:
                weights, relaxed = zip(*self._ask(self._weights), strict=True)
                self.probabilities, self.are_relaxed = normalised(np.concatenate(weights)), any(relaxed)
                return function()
            finally:
                self._team.broadcast(None)

        return self._team.from_root(led)

    def profits(self, x: Floats) -> Floats:
        return np.concatenate(self._ask(self._profits, x))

    def integer_profits(self, x: Floats, runs: list[range]) -> Floats:
        """All the other methods answer for the LP relaxation of the recourse."""
        return np.concatenate(self._ask(self._integer_profits, x, runs))

    def cuts(self, x: Floats, weights: Floats, *, by_part: bool = False) -> Floats:
        return np.sum(self._ask(self._cuts, x, weights, by_part), axis=0)

    def cut_of_each(self, x: Floats) -> Floats:
        return np.vstack(self._ask(self._cut_of_each, x))

    def feasibility_cuts(self, x: Floats) -> Floats:
        return np.vstack(self._ask(self._feasibility_cuts, x))

    def exchange(self, progress: Progress) -> SpokeBounds:
        """The hub's windows are collective, so every rank takes part."""
        return self._ask(self._exchange, progress)[0] if self._with_spokes else SpokeBounds()

    def _ask(self, method: Callable[..., list[Any]], *arguments: Any) -> list[Any]:
        """Has every rank call its own such method, and joins their lists in the order of the ranks."""
        answers = self._answer(*self._team.broadcast((method.__name__, arguments)))
        assert answers is not None
        return [answer for of_one_rank in answers for answer in of_one_rank]

    def _answer(self, method: str, arguments: tuple[Any, ...]) -> list[list[Any]] | None:
        return self._team.gather(getattr(self, method)(*arguments))

    def _weights(self) -> list[tuple[Floats, bool]]:
        return [(scenarios.weights, scenarios is not self._exact[rows]) for rows, scenarios in self._runs]

    def _integer_profits(self, x: Floats, runs: list[range]) -> list[Floats]:
        return [self._exact[rows].profits(x) for rows in runs if rows in self._exact]

    def _profits(self, x: Floats) -> list[Floats]:
        return [scenarios.profits(x) for _, scenarios in self._runs]

    def _cuts(self, x: Floats, weights: Floats, by_part: bool) -> list[Floats]:
        return [
            (scenarios.cuts_by_part if by_part else scenarios.cuts)(x, np.ascontiguousarray(own))
            for rows, scenarios in self._runs
            if (own := weights[:, rows.start : rows.stop]).any()
        ]

    def _cut_of_each(self, x: Floats) -> list[Floats]:
        return [scenarios.cuts(x, np.eye(len(rows))) for rows, scenarios in self._runs]

    def _feasibility_cuts(self, x: Floats) -> list[Floats]:
        return [scenarios.feasibility_cuts(x) for _, scenarios in self._runs]

    def _exchange(self, progress: Progress) -> list[SpokeBounds]:
        return [self._with_spokes(progress)] if self._with_spokes else []
