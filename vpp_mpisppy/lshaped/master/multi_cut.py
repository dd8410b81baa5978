"""A master with cuts on groups of scenarios, which saves iterations where scenarios are slow to solve."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.lshaped.distributed import DistributedSubproblems
from vpp_mpisppy.lshaped.master.problem import Master, widened
from vpp_mpisppy.model import Model
from vpp_mpisppy.risk import CVaR, Expectation, RiskMeasure, Term, other_terms, tail_terms, tail_weights
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers import open_solver
from vpp_mpisppy.solvers.program import Program

# The master's work grows with the square of their number, and a MILP's faster still.
_MOST_GROUPS = 1000
_MOST_GROUPS_WITH_INTEGERS = 20
_WIDER_TAIL = 3.0
_LEAST_WIDER_SHARE = 0.3
_MOST_RETAINED = 2


def group_scenarios(probabilities: Floats, most: int) -> Ints:
    """Each scenario's group. Neighbours join until they reach 1/`most`: a solver would overlook far less."""
    reached, enough = np.cumsum(probabilities), (1 - 1e-9) / most
    groups, start, number = np.zeros(len(probabilities), int), 0, 0
    while (end := int(np.searchsorted(reached, (reached[start - 1] if start else 0.0) + enough))) < len(
        groups
    ):
        groups[start:], start, number = number, end + 1, number + 1
    return groups


class MultiCutMaster(Master):
    """Estimates each group's mean profit, and from those the terms of the risk measure.

    A CVaR has Rockafellar and Uryasev's form instead: each group's shortfall (which is negative) below a
    threshold, and that threshold. Any other term has one estimate, under weighted sums of the means.
    """

    def __init__(self, model: Model, sample: Sample, risk: RiskMeasure, probabilities: Floats) -> None:
        self._model, self._sample, self._probabilities = model, sample, probabilities
        first_stage = model.first_stage(sample)
        self._unit = _unit_of_money(model.first_scenario(sample).program.objective)
        most = _MOST_GROUPS_WITH_INTEGERS if first_stage.integer.any() else _MOST_GROUPS
        self._groups = group_scenarios(probabilities, most)
        self._masses = np.bincount(self._groups, probabilities).astype(float)
        self._cvars, self._others, weights = tail_terms(risk), other_terms(risk), risk.terms()
        # For each term, the share that each of its estimates has in it.
        self._shares: dict[Term, Floats] = {}
        if self._others or Expectation() in weights:
            self._shares[Expectation()] = self._masses
        for cvar in self._cvars:
            shortfalls = np.minimum(np.bincount(self._groups, self._caps(cvar)), 1.0)
            self._shares[cvar] = np.append(shortfalls, 1.0)
        self._shares |= dict.fromkeys(self._others, np.ones(1))
        estimates = {
            (term, place): self._unit * (weights.get(term, 0.0) * share)
            for term, shares in self._shares.items()
            for place, share in enumerate(shares)
        }
        super().__init__(first_stage, risk, estimates, model.solver_name)
        for cvar in self._cvars:
            self._highest[self._places[cvar, 0] :][: len(self._masses)] = 0.0
        self._keys: set[bytes] = set()  # of the cuts that are held
        self._retained = 0

    def _caps(self, term: CVaR) -> Floats:
        """The most weight that each scenario can have in the tail."""
        return np.minimum(self._probabilities / (1.0 - term.alpha), 1.0)

    def add_optimality_cuts(self, x: Floats, profits: Floats, subproblems: DistributedSubproblems) -> None:
        cuts = (subproblems.cut_of_each(x) - np.append(0.0, self.first_stage.objective)) / self._unit
        if Expectation() in self._shares:
            self._add_group_cuts(Expectation(), cuts, self._probabilities)
        for cvar in self._cvars:
            for weights in self._tails(cvar, profits):
                self._add_group_cuts(cvar, cuts, weights)
        for term in self._others:
            self._add_term_cut(term, cuts, term.weights(profits, self._probabilities)[0])
        self._release(np.arange(len(self._places)))  # a group outside the tail has no cut on its shortfall

    def _tails(self, term: CVaR, profits: Floats) -> list[Floats]:
        """The tail, whose cuts touch, and a wider one with the scenarios that are likely to enter it."""
        order, wider = np.argsort(profits), np.zeros(len(profits))
        share = max(_WIDER_TAIL * (1.0 - term.alpha), _LEAST_WIDER_SHARE)
        wider[order] = np.where(np.cumsum(self._probabilities[order]) <= share, self._caps(term)[order], 0.0)
        return [tail_weights(profits, self._probabilities, term.alpha), wider]

    def _add_group_cuts(self, term: Term, cuts: Floats, weights: Floats) -> None:
        first, weights = self._places[term, 0], weights / self._shares[term][self._groups]
        scenarios = np.flatnonzero(weights)
        groups, rows = np.unique(self._groups[scenarios], return_inverse=True)
        sums = csr_array((weights[scenarios], (rows, scenarios)), shape=(len(groups), len(weights)))
        estimates = np.zeros((len(groups), len(self._places)))
        estimates[np.arange(len(groups)), first + groups] = 1.0
        if term in self._cvars:
            estimates[:, first + len(self._masses)] = sums.sum(axis=1)
        group_cuts = sums @ cuts
        self._add(group_cuts[:, 1:], estimates, group_cuts[:, 0])

    def _add_term_cut(self, term: Term, cuts: Floats, weights: Floats) -> None:
        """As much of the weights as is in proportion to a group's probabilities falls on its mean."""
        possible, ratios = self._probabilities > 0, np.full(len(self._masses), np.inf)
        np.minimum.at(ratios, self._groups[possible], weights[possible] / self._probabilities[possible])
        ratios[ratios * self._masses < 1e-6] = 0.0  # too faint for a solver
        cut = (weights - ratios[self._groups] * self._probabilities) @ cuts
        estimates = np.eye(1, len(self._places), self._places[term, 0])
        estimates[0, : len(ratios)] = -ratios * self._masses
        self._add(cut[None, 1:], estimates, cut[:1])

    def add_feasibility_cuts(self, x: Floats, profits: Floats, subproblems: DistributedSubproblems) -> None:
        """Such cuts describe an integer design poorly, and a few full scenarios do it well."""
        super().add_feasibility_cuts(x, profits, subproblems)
        if self.first_stage.integer.any() and self._retained < min(_MOST_RETAINED, len(profits) // 4):
            self._retain(self._model.program(self._sample, int(profits.argmin())))

    def _retain(self, scenario: Program) -> None:
        """Takes in a scenario's constraints and recourse, as in partial Benders (Crainic et al., 2021)."""
        old, rows = self.relaxation.program, scenario.matrix
        added = len(scenario.objective) - self.columns
        width = len(old.objective) + added
        columns = np.where(rows.indices < self.columns, rows.indices, rows.indices + width - rows.shape[1])
        rows = csr_array((rows.data, columns, rows.indptr), shape=(rows.shape[0], width))
        wider = replace(
            old,
            objective=np.pad(old.objective, (0, added)),
            matrix=widened(old.matrix, width),
            lower=np.append(old.lower, scenario.lower[self.columns :]),
            upper=np.append(old.upper, scenario.upper[self.columns :]),
            integer=np.pad(old.integer, (0, added)),
        ).with_rows(rows, scenario.row_lower, scenario.row_upper)
        self.relaxation = open_solver(self.solver_name, wider)
        self.entries += rows.nnz
        self._retained += 1

    def _append(self, rows: csr_array, constants: Floats) -> None:
        """Leaves out the cuts that are held already."""
        new = []
        for row, key in enumerate(_keys(rows, constants)):
            if key not in self._keys:
                self._keys.add(key)
                new.append(row)
        if new:
            super()._append(rows[new], constants[new])


def _unit_of_money(costs: Floats) -> float:
    """For the estimates. Solvers lose their way in rows that set a one beside prices in the millions."""
    sizes = np.abs(costs[costs != 0]) if costs.any() else np.ones(1)
    # Most prices may be penalties that are never paid, so only the least one can raise the unit.
    usual, least = np.median(sizes), max(sizes.min(), 1e-8 * sizes.max())
    return float(2.0 ** np.floor(np.log2(np.clip(1.0, least / 10, 10 * usual))))


def _keys(rows: csr_array, constants: Floats) -> list[bytes]:
    """Equal for cuts that agree to about twelve digits."""

    def rounded(values: Floats) -> Ints:
        return (np.ascontiguousarray(values + 0.0).view(np.int64) + (1 << 11)) >> 12

    entries, limits, ends = rounded(rows.data), rounded(constants), rows.indptr.tolist()
    return [
        limit.tobytes() + entries[start:end].tobytes() + rows.indices[start:end].tobytes()
        for limit, start, end in zip(limits, ends, ends[1:], strict=False)
    ]
