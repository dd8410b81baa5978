"""What a batch of scenarios says of some plans."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.lshaped.distributed import normalised, runs_of, share_of
from vpp_mpisppy.model import Model
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.risk import CVaR, Expectation, RiskMeasure, Term, other_terms, tail_levels
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.subproblems.integer import IntegerScenarios

# Profits held at once. If more plans are to be valued than fit, the batch is loaded again for the rest.
_MOST_PROFITS = 4_000_000


@dataclass(frozen=True)
class Valuation:
    """Arrays over batch, plan and measure. A plan that is infeasible is worth minus infinity."""

    measures: list[Term]  # the CVaRs first
    mean: Floats
    worst: Floats
    infeasible: Floats  # the share of scenarios
    var: Floats  # the dual variables of each measure in turn: for a CVaR, its VaR
    cvar: Floats  # each measure, at the given duals if there were any, and otherwise at each batch's own
    profits: Floats  # of the first few scenarios
    probabilities: Floats
    seconds: float

    @classmethod
    def of(cls, measures: Sequence[Term], batches: Sequence[dict[str, Any]]) -> "Valuation":
        arrays = {f.name: np.array([batch[f.name] for batch in batches]) for f in fields(cls)[1:-1]}
        return cls(list(measures), **arrays, seconds=sum(batch["seconds"] for batch in batches))

    @property
    def levels(self) -> list[float]:
        return [measure.alpha for measure in self.measures if isinstance(measure, CVaR)]

    def objective(self, risk: RiskMeasure) -> Floats:
        values = dict(zip(self.measures, np.moveaxis(self.cvar, 2, 0), strict=True))
        values[Expectation()] = self.mean
        return np.sum([weight * values[term] for term, weight in risk.terms().items()], 0)


def measures_of(risk: RiskMeasure, levels: Sequence[float] = ()) -> list[Term]:
    """What a valuation needs for this objective, and for the CVaR at these levels."""
    return [*map(CVaR, sorted({*levels, *tail_levels(risk)})), *other_terms(risk)]


def value_batch(
    model: Model,
    plans: Sequence[Floats],
    sample: Sample,
    team: Team,
    measures: Sequence[Term],
    duals: Floats | None,
    keep_profits: int,
    rel_gap: float,
) -> dict[str, Any]:
    """Collective; only the root's answer counts."""
    # In this order, plans that begin alike follow one another, and a recourse can reuse its work.
    order = sorted(range(len(plans)), key=lambda plan: plans[plan].tobytes())
    at_once = max(_MOST_PROFITS // sample.size, 1)
    summaries: dict[int, dict[str, Any]] = {}
    for first in range(0, len(plans), at_once):
        group = order[first : first + at_once]
        points = [model.lift(plans[plan]) for plan in group]
        shares = team.gather(_profits(model, points, sample, team, rel_gap))
        if shares is None:
            continue
        probabilities = normalised(np.concatenate([weights for weights, _ in shares]))
        for row, plan in enumerate(group):
            profits = np.concatenate([share[row] for _, share in shares])
            given = None if duals is None else duals[plan]
            summaries[plan] = _summary(profits, probabilities, measures, given)
            summaries[plan]["profits"] = profits[:keep_profits].copy()
    if not team.is_root:
        return {}
    by_name = {name: np.array([summaries[plan][name] for plan in range(len(plans))]) for name in summaries[0]}
    return by_name | {"probabilities": probabilities[:keep_profits]}


def _profits(
    model: Model, points: Sequence[Floats], sample: Sample, team: Team, rel_gap: float
) -> tuple[Floats, Floats]:
    """This rank's scenarios: their weights, and their profits at each point."""
    runs = share_of(team, runs_of(model, sample))
    size = sum(len(rows) for rows in runs)
    weights, profits = np.empty(size), np.empty((len(points), size))
    for rows in runs:
        scenarios = model.load(sample, rows)
        place = slice(rows.start - runs[0].start, rows.stop - runs[0].start)
        if isinstance(scenarios, IntegerScenarios):
            scenarios.rel_gap = rel_gap  # a plan's value is a lower bound, so it needs no proof
        weights[place] = scenarios.weights
        for row, x in enumerate(points):
            profits[row, place] = scenarios.profits(x)
    return weights, profits


def _summary(
    profits: Floats, probabilities: Floats, terms: Sequence[Term], given: Floats | None
) -> dict[str, Any]:
    ends = np.cumsum([0, *(len(term.duals(np.zeros(1), np.ones(1))) for term in terms)])
    duals, values = np.full(ends[-1], -np.inf), np.full(len(terms), -np.inf)
    mean = worst = -np.inf
    if not (infeasible := float(probabilities[np.isneginf(profits)].sum())):
        profits, probabilities = profits[probabilities > 0], probabilities[probabilities > 0]
        mean, worst = float(probabilities @ profits), profits.min()
        for index, (term, own) in enumerate(zip(terms, map(slice, ends, ends[1:]), strict=True)):
            fixed = duals[own] if given is None else given[own]
            duals[own] = fixed if np.isfinite(fixed).all() else term.duals(profits, probabilities)
            values[index] = term.lower_bound(profits, probabilities, duals[own])
    return {"mean": mean, "worst": worst, "infeasible": infeasible, "var": duals, "cvar": values}
