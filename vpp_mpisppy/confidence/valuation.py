"""What a batch of scenarios says of some plans."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.lshaped.distributed import normalised, runs_of, share_of
from vpp_mpisppy.model import Model
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.risk import MeanCVaR, cvar_at_threshold, value_at_risk
from vpp_mpisppy.samples import Sample

# Profits held at once. More plans than fit are valued in turns, so memory stays flat as batches grow.
_MOST_PROFITS = 4_000_000


@dataclass(frozen=True)
class Valuation:
    """Arrays over batch, plan and (for the tail) level. A plan that is infeasible is worth minus infinity."""

    levels: list[float]
    mean: Floats
    worst: Floats
    infeasible: Floats  # the share of scenarios
    var: Floats
    cvar: Floats  # at the given thresholds if there were any, and otherwise at each batch's own VaR
    profits: Floats  # of the first few scenarios
    probabilities: Floats
    seconds: float

    @classmethod
    def of(cls, levels: Sequence[float], batches: Sequence[dict[str, Any]]) -> "Valuation":
        arrays = {f.name: np.array([batch[f.name] for batch in batches]) for f in fields(cls)[1:-1]}
        return cls(list(levels), **arrays, seconds=sum(batch["seconds"] for batch in batches))

    def tail_mean(self, alpha: float) -> Floats:
        return self.cvar[:, :, self.levels.index(alpha)]

    def objective(self, risk: MeanCVaR) -> Floats:
        parts = [risk.mean_weight * self.mean] if risk.mean_weight else []
        return np.sum(
            parts + ([risk.cvar_weight * self.tail_mean(risk.alpha)] if risk.cvar_weight else []), 0
        )


def value_batch(
    model: Model,
    plans: Sequence[Floats],
    sample: Sample,
    team: Team,
    levels: Sequence[float],
    thresholds: Floats | None,
    keep_profits: int,
) -> dict[str, Any]:
    """Collective; only the root's answer counts."""
    # In this order, plans that begin alike follow one another, and a recourse can reuse its work.
    order = sorted(range(len(plans)), key=lambda plan: plans[plan].tobytes())
    at_once = max(_MOST_PROFITS // sample.size, 1)
    summaries: dict[int, dict[str, Any]] = {}
    for first in range(0, len(plans), at_once):
        turn = order[first : first + at_once]
        shares = team.gather(_profits(model, [model.lift(plans[plan]) for plan in turn], sample, team))
        if shares is None:
            continue
        probabilities = normalised(np.concatenate([weights for weights, _ in shares]))
        for row, plan in enumerate(turn):
            profits = np.concatenate([share[row] for _, share in shares])
            summaries[plan] = _summary(
                profits, probabilities, levels, None if thresholds is None else thresholds[plan]
            )
            summaries[plan]["profits"] = profits[:keep_profits].copy()
    if not team.is_root:
        return {}
    by_name = {name: np.array([summaries[plan][name] for plan in range(len(plans))]) for name in summaries[0]}
    return by_name | {"probabilities": probabilities[:keep_profits]}


def _profits(model: Model, points: Sequence[Floats], sample: Sample, team: Team) -> tuple[Floats, Floats]:
    """This rank's scenarios: their weights, and their profits at each point."""
    runs = share_of(team, runs_of(model, sample))
    size = sum(len(rows) for rows in runs)
    weights, profits = np.empty(size), np.empty((len(points), size))
    for rows in runs:
        scenarios, place = (
            model.load(sample, rows),
            slice(rows.start - runs[0].start, rows.stop - runs[0].start),
        )
        weights[place] = scenarios.weights
        for row, x in enumerate(points):
            profits[row, place] = scenarios.profits(x)
    return weights, profits


def _summary(
    profits: Floats, probabilities: Floats, levels: Sequence[float], thresholds: Floats | None
) -> dict[str, Any]:
    if infeasible := float(probabilities[np.isneginf(profits)].sum()):
        lost = np.full(len(levels), -np.inf)
        return {"mean": -np.inf, "worst": -np.inf, "infeasible": infeasible, "var": lost, "cvar": lost}
    profits, probabilities = profits[probabilities > 0], probabilities[probabilities > 0]
    var, cvar = np.empty(len(levels)), np.empty(len(levels))
    for index, level in enumerate(levels):
        if thresholds is not None and np.isfinite(thresholds[index]):
            var[index] = thresholds[index]
        else:
            var[index] = value_at_risk(profits, probabilities, level)
        cvar[index] = cvar_at_threshold(profits, probabilities, level, var[index])
    return {
        "mean": probabilities @ profits,
        "worst": profits.min(),
        "infeasible": 0.0,
        "var": var,
        "cvar": cvar,
    }
