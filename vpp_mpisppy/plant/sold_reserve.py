"""Reserve that is sold, but that its asset can no longer hold: after a corrected level, or a trip."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vpp_mpisppy.errors import log
from vpp_mpisppy.plant.assets.battery import Battery
from vpp_mpisppy.plant.assets.thermal.unit import Thermal
from vpp_mpisppy.plant.markets.reserve import Reserve, reserves_by_holder
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.series import Horizon

_EXACT_MWH = 1e-9
_LEAST_TOLD_MW = 1e-4  # less is the rounding of the solve that sold it


def with_reserve_it_can_hold(plant: Plant, horizon: Horizon, origin: str) -> Plant:
    """Lowers such blocks in `sold_mw` and warns of each, since the operator still needs a schedule."""
    assets, labels = list(plant.assets), list(plant.labelled)
    for index, places in reserves_by_holder(assets).items():
        reserves = {at: one for at in places if isinstance(one := assets[at], Reserve) and any(one.sold_mw)}
        if not reserves or not isinstance(holder := assets[index], Battery | Thermal):
            continue
        sales = _Sales(list(reserves.values()), [f"{origin}: {labels[at]}" for at in reserves], horizon)
        available = holder.available_hours(horizon).copy()
        if isinstance(holder, Thermal) and not holder.starts_on:
            available[: holder.hours_owed(horizon.hours)] = False
        for hour in np.flatnonzero(~available).tolist():
            sales.lower(hour * horizon.steps_per_hour, "both", 0.0, f"{labels[index]} is out of service")
        if isinstance(holder, Battery) and holder.has_kernel():  # another block may have other levels
            _lower_to_the_level(holder, labels[index], sales, horizon)
        for (at, reserve), mw in zip(reserves.items(), sales.mw, strict=True):
            assets[at] = reserve.changed(sold_mw=[*mw[: len(reserve.sold_mw)], *reserve.sold_mw[len(mw) :]])
    return replace(plant, assets=tuple(assets))


class _Sales:
    """The MW that are sold in each block of one asset's reserves."""

    def __init__(self, reserves: Sequence[Reserve], labels: Sequence[str], horizon: Horizon) -> None:
        self._reserves, self._labels, self._horizon = reserves, labels, horizon
        self._blocks = [reserve.blocks(horizon) for reserve in reserves]
        self.mw = [Reserve.default_decisions(reserve, horizon).tolist() for reserve in reserves]

    def held(self, step: int) -> list[float]:
        """The fields of `Held` in this step."""
        sold = np.array([mw[blocks[step]] for mw, blocks in zip(self.mw, self._blocks, strict=True)])
        return list(sold @ [reserve.claims for reserve in self._reserves])

    def lower(self, step: int, direction: str, share: float, cause: str) -> None:
        """Keep this share of the blocks in this step that hold reserve in this direction."""
        for reserve, label, mw, blocks in zip(
            self._reserves, self._labels, self.mw, self._blocks, strict=True
        ):
            if direction != "both" and (reserve.direction not in (direction, "both") or not reserve.hold_h):
                continue
            sold = mw[block := blocks[step]]
            mw[block] = math.floor(1e6 * share * sold) / 1e6
            if sold - mw[block] >= _LEAST_TOLD_MW:
                first, times = int(np.searchsorted(blocks, block)), self._horizon.times()
                hour = first // self._horizon.steps_per_hour + 1
                when = times[first].isoformat(timespec="minutes") if times else f"hour {hour}"
                log.warning(
                    f"{label}: block {block + 1}, from {when}, has {sold:.6g} MW in sold_mw, but {cause}. "
                    f"The plan holds {mw[block]:.6g} MW there, and counts no penalty. Cover the other "
                    f"{sold - mw[block]:.6g} MW elsewhere, or correct the plant's state."
                )


def _lower_to_the_level(battery: Battery, label: str, sales: _Sales, horizon: Horizon) -> None:
    """Follows the range of levels that the battery can reach while it holds what is sold."""
    least, most = battery.min_mwh, battery.energy_mwh
    low = high = battery.initial_mwh

    def needed(step: int) -> tuple[float, float]:
        _, _, up_mwh, down_mwh = sales.held(step)
        return up_mwh / battery.discharge_efficiency, down_mwh * battery.charge_efficiency

    for step, available in enumerate(battery.available_steps(horizon).tolist()):
        up, down, _, _ = sales.held(step)
        if sum(needed(step)) > most - least + 1e-6 or up + down > battery.power_mw + battery.input_mw + 1e-6:
            return  # No level would do, so sold_mw itself is wrong.
        if (below := needed(step)[0]) > (stock := max(high - least, 0.0)) + _EXACT_MWH:
            cause = f"needs a level of {least + below:.6g} MWh and has at most {high:.6g}"
            sales.lower(step, "up", stock / below, f"{label} {cause}: {least + below - high:.6g} MWh short")
        if (above := needed(step)[1]) > (room := max(most - low, 0.0)) + _EXACT_MWH:
            cause = f"needs a level of at most {most - above:.6g} MWh and has at least {low:.6g}"
            sales.lower(step, "down", room / above, f"{label} {cause}: {low - most + above:.6g} MWh too full")
        (up, down, _, _), (below, above) = sales.held(step), needed(step)
        if step:
            low, high = max(low, least + below), min(high, most - above)
        if available:
            charge = battery.input_mw - down
            rise = charge * battery.charge_efficiency if charge > 0 else charge / battery.discharge_efficiency
            low += horizon.step_h * battery.store.least_change(battery.power_mw - up)
            high += horizon.step_h * rise
        low, high = max(low, least + below), min(high, most - above)
