"""What a plan's reserves earn, and what holding them costs in energy trading."""

from dataclasses import replace
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.bands import shown_scenarios
from vpp_mpisppy.plant.batch import PlantRecourse, may_need_lps
from vpp_mpisppy.plant.markets.reserve import Reserve
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import ScenarioData

_MOST_DISPATCHES, _MOST_WITH_LPS = 20_000, 1000  # for the costs of all single blocks
_FEWEST_SCENARIOS = 8


def reserve_view(
    hook: PlantRecourse, xhat: Floats, sample: Sample, solver_name: str
) -> dict[str, Any] | None:
    """The `reserve` of results.json. A cost is what trading would gain without it, all else as planned."""
    if not hook.plant.of_kind("reserve"):
        return None
    if any(reserve.sold_mw for reserve in hook.plant.of_kind("reserve")):
        assets = (a.changed(sold_mw=()) if isinstance(a, Reserve) else a for a in hook.plant.assets)
        hook = PlantRecourse(replace(hook.plant, assets=tuple(assets)), hook.source)
    reserves = {index: asset for index, asset in enumerate(hook.plant.assets) if isinstance(asset, Reserve)}
    x, columns = hook.lift(xhat), hook.first_stage.columns(list(reserves))

    def expected(data: ScenarioData, dropped: Floats) -> tuple[Floats, Floats]:
        """Each block's income, and the cost of the blocks that each row of `dropped` selects."""
        recourse = hook.recourse(data, hook.plant.own_data(data), solver_name)
        incomes = x[columns] * np.hstack([reserve.income_per_mw(data) for reserve in reserves.values()])
        planned, costs = recourse.profits(x).copy(), np.zeros(len(dropped))
        if not (kept := np.isfinite(planned) & (recourse.weights > 0)).any():
            return incomes.mean(axis=0), np.full(len(dropped), np.nan)
        for row in np.flatnonzero(dropped @ x[columns]):
            without = x.copy()
            without[columns] *= 1 - dropped[row]
            gains = recourse.profits(without)[kept] - planned[kept] + incomes[kept] @ dropped[row]
            costs[row] = np.average(gains, weights=recourse.weights[kept])
        return np.average(incomes, axis=0, weights=recourse.weights), costs

    data = shown_scenarios(hook, sample)
    incomes, (cost,) = expected(data, np.ones((1, len(columns))))
    most = (_MOST_WITH_LPS if may_need_lps(hook.plant) else _MOST_DISPATCHES) // len(columns)
    few = data.take(list(range(0, len(data), -(-len(data) // max(most, _FEWEST_SCENARIOS)))))
    costs = expected(few, np.eye(len(columns)))[1]
    return {
        "income": incomes.sum(),
        "trading_cost": cost,
        "scenarios": len(data),
        "block_scenarios": len(few),
        "blocks": [
            {"income": a, "trading_cost": b} for a, b in zip(incomes.round(2), costs.round(2), strict=True)
        ],
    }


def with_reserve_columns(rows: list[dict[str, Any]], view: dict[str, Any] | None) -> list[dict[str, Any]]:
    """The rows of plan.csv, to which the blocks' figures are moved."""
    if view is None:
        return rows
    blocks, empty = iter(view.pop("blocks")), dict.fromkeys(("income", "trading_cost"))
    return [row | (next(blocks) if row["variable"].startswith("reserve[") else empty) for row in rows]
