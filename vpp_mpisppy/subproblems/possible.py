"""A scenario of probability 0 neither counts nor constrains the plan."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.subproblems.recourse import Scenarios


class PossibleScenarios(Scenarios):
    """Each subset holds the scenarios at some places of the run. All others earn 0, whatever the plan."""

    def __init__(self, weights: Floats, subsets: Sequence[tuple[Ints, Scenarios]]) -> None:
        self.weights, self._subsets = weights, subsets

    def profits(self, x: Floats) -> Floats:
        profits = np.zeros(len(self.weights))
        for places, scenarios in self._subsets:
            profits[places] = scenarios.profits(x)
        return profits

    def cuts(self, x: Floats, weights: Floats) -> Floats:
        no_cuts = np.zeros((len(weights), len(x) + 1))
        return sum((scenarios.cuts(x, own) for scenarios, own in self._weighted(weights)), no_cuts)

    def cuts_by_part(self, x: Floats, weights: Floats) -> Floats:
        return np.sum([scenarios.cuts_by_part(x, own) for scenarios, own in self._weighted(weights)], axis=0)

    def _weighted(self, weights: Floats) -> Iterator[tuple[Scenarios, Floats]]:
        """The subsets that have any weight, each with its own columns of it."""
        for places, scenarios in self._subsets:
            if weights[:, places].any():
                yield scenarios, np.ascontiguousarray(weights[:, places])

    def feasibility_cuts(self, x: Floats) -> Floats:
        return np.vstack([super().feasibility_cuts(x), *(s.feasibility_cuts(x) for _, s in self._subsets)])

    def relaxation(self) -> Scenarios:
        relaxed = [(places, scenarios.relaxation()) for places, scenarios in self._subsets]
        same = all(new is old for (_, new), (_, old) in zip(relaxed, self._subsets, strict=True))
        return self if same else PossibleScenarios(self.weights, relaxed)


def without_impossible(load: Callable[[range], Scenarios], rows: range) -> Scenarios:
    """If some of these rows cannot happen, each stretch of the others is loaded by itself."""
    scenarios = load(rows)
    if np.all(scenarios.weights):
        return scenarios
    possible = np.flatnonzero(scenarios.weights)
    stretches = np.split(possible, np.flatnonzero(np.diff(possible) > 1) + 1) if len(possible) else []
    return PossibleScenarios(
        scenarios.weights, [(own, load(rows[own[0] : own[-1] + 1])) for own in stretches]
    )
