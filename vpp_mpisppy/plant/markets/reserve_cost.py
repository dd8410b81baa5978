"""What a plan's reserves earn, and what holding them costs in energy trading."""

from dataclasses import replace

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.bands import shown_scenarios
from vpp_mpisppy.plant.batch import PlantRecourse, may_need_lps
from vpp_mpisppy.plant.markets.reserve import Reserve
from vpp_mpisppy.results.plan import Plan
from vpp_mpisppy.results.week import ReserveWorth
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import ScenarioData

_MOST_DISPATCHES, _MOST_WITH_LPS = 20_000, 1000  # for the costs of all single blocks
_FEWEST_SCENARIOS = 8


def reserve_worth(
    hook: PlantRecourse, xhat: Floats, plan: Plan, sample: Sample, solver_name: str
) -> tuple[ReserveWorth | None, Plan]:
    """Also the plan with each block's figures. A block costs what trading would gain if it alone went."""
    entries = {
        index: entry for index, entry in enumerate(hook.plant.entries) if entry.asset.kind == Reserve.kind
    }
    if not entries:
        return None, plan
    if any(reserve.sold_mw for reserve in hook.plant.of_type(Reserve)):
        assets = (a.changed(sold_mw=()) if isinstance(a, Reserve) else a for a in hook.plant.assets)
        hook = PlantRecourse(replace(hook.plant, assets=tuple(assets)), hook.source)
    reserves = hook.plant.of_kind(Reserve.kind)
    x, columns = hook.lift(xhat), hook.first_stage.columns(list(entries))

    def expected(data: ScenarioData, dropped: Floats) -> tuple[Floats, Floats]:
        """Each block's income, and the cost of the blocks that each row of `dropped` selects."""
        recourse = hook.recourse(data, hook.plant.own_data(data), solver_name)
        incomes = x[columns] * np.hstack([reserve.income_per_mw(data) for reserve in reserves])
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
    blocks, plan = zip(incomes.round(2).tolist(), costs.round(2).tolist(), strict=True), dict(plan)
    for entry in entries.values():
        plan[entry.place] = [
            row._replace(income=income, trading_cost=its_cost)
            for row, (income, its_cost) in zip(plan[entry.place], blocks, strict=False)
        ]
    sizes = {"scenarios": len(data), "block_scenarios": len(few)}
    return ReserveWorth(income=incomes.sum(), trading_cost=cost, **sizes), plan
