"""A scenario of probability 0 neither counts nor constrains the plan."""

from collections.abc import Sequence

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.subproblems.recourse import Scenarios


class PossibleScenarios(Scenarios):
    """Each part holds the scenarios at some places of the run. All others earn 0, whatever the plan."""

    def __init__(self, weights: Floats, parts: Sequence[tuple[Ints, Scenarios]]) -> None:
        self.weights, self._parts = weights, parts

    def profits(self, x: Floats) -> Floats:
        profits = np.zeros(len(self.weights))
        for places, part in self._parts:
            profits[places] = part.profits(x)
        return profits

    def cuts(self, x: Floats, weights: Floats) -> Floats:
        cuts = np.zeros((len(weights), len(x) + 1))
        for places, part in self._parts:
            if weights[:, places].any():
                cuts += part.cuts(x, np.ascontiguousarray(weights[:, places]))
        return cuts

    def cuts_by_part(self, x: Floats, weights: Floats) -> Floats:
        shares = ((part, np.ascontiguousarray(weights[:, places])) for places, part in self._parts)
        return np.sum([part.cuts_by_part(x, own) for part, own in shares if own.any()], axis=0)

    def feasibility_cuts(self, x: Floats) -> Floats:
        return np.vstack([super().feasibility_cuts(x), *(p.feasibility_cuts(x) for _, p in self._parts)])

    def relaxation(self) -> Scenarios:
        parts = [(places, part.relaxation()) for places, part in self._parts]
        same = all(new is old for (_, new), (_, old) in zip(parts, self._parts, strict=True))
        return self if same else PossibleScenarios(self.weights, parts)


def stretches(places: Ints) -> list[Ints]:
    """Split where they are not consecutive."""
    return np.split(places, np.flatnonzero(np.diff(places) > 1) + 1) if len(places) else []
