"""A master for a recourse that is a sum of many independent parts, such as a fleet's units.

One cut on the sum is exact only where every part's is, so its errors grow with their number.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.lshaped.distributed import DistributedSubproblems
from vpp_mpisppy.lshaped.master.problem import Master
from vpp_mpisppy.risk import Expectation, RiskMeasure, Term
from vpp_mpisppy.solvers.program import Program

_RENEWALS = (1, 3, 8, 20, 50)  # the rounds of cuts at which a term takes new weights


class _Mean(NamedTuple):
    """Weights that stay fixed, and where the estimates of the parts' means under them begin."""

    weights: Floats
    first: int


class ByPartMaster(Master):
    """A term is at most the mean under any of its weights, and such a mean splits by part.

    The expectation has only one set of weights. Any other term takes those of a recent point, and also keeps
    its cuts on the sum, which make it exact.
    """

    def __init__(self, first_stage: Program, risk: RiskMeasure, parts: list[Ints], solver_name: str) -> None:
        self._parts, self._round = parts, 0
        self._means: dict[Term, _Mean] = {}
        # No other master has the same weights, so none may inherit these estimates.
        names = {
            (self, term, begun, part): 0.0 for term, begun in _starts(risk) for part in range(len(parts))
        }
        super().__init__(first_stage, risk, {**risk.terms(), **names}, solver_name)

    def add_optimality_cuts(self, x: Floats, profits: Floats, subproblems: DistributedSubproblems) -> None:
        current = {term: term.weights(profits, subproblems.probabilities) for term in self.risk.terms()}
        for term, begun in _starts(self.risk):
            held = self._means.get(term)
            if begun == self._round and not (held and np.array_equal(held.weights, current[term][0])):
                self._begin(term, current[term][0])
        self._round += 1
        on_sums = [
            (term, row)
            for term, rows in current.items()
            for row in rows
            if term not in self._means or not np.array_equal(row, self._means[term].weights)
        ]
        weights = [mean.weights for mean in self._means.values()] + [row for _, row in on_sums]
        cuts = subproblems.cuts(x, np.vstack(weights), by_part=True)
        constants, slopes = np.hsplit(cuts, [len(self._parts)])
        slopes = slopes - self.first_stage.objective
        for row, mean in enumerate(self._means.values()):
            self._add_part_cuts(mean.first, constants[row], slopes[row])
        if on_sums:
            places, rest = np.array([self._places[term] for term, _ in on_sums]), len(self._means)
            self._add_on(places, slopes[rest:], constants[rest:].sum(axis=1))

    def _begin(self, term: Term, weights: Floats) -> None:
        first = self._places[self, term, self._round, 0]
        self._means[term], row = _Mean(weights, first), np.eye(1, len(self._places), self._places[term])
        row[0, first : first + len(self._parts)] = -1.0
        self._add(np.zeros((1, self.columns)), row, np.zeros(1))

    def _add_part_cuts(self, first: int, constants: Floats, slopes: Floats) -> None:
        estimates = first + np.arange(len(self._parts))
        used = [own[slopes[own] != 0] for own in self._parts]
        entries = [np.append(-slopes[own], 1.0) for own in used]
        columns = [
            np.append(own, self.columns + estimate) for own, estimate in zip(used, estimates, strict=True)
        ]
        starts = np.cumsum([0, *map(len, entries)])
        shape = len(used), self.columns + len(self._places)
        self._add_rows(
            csr_array((np.concatenate(entries), np.concatenate(columns), starts), shape), constants
        )


def _starts(risk: RiskMeasure) -> list[tuple[Term, int]]:
    return [
        (term, begun) for term in risk.terms() for begun in ((0,) if term == Expectation() else _RENEWALS)
    ]
