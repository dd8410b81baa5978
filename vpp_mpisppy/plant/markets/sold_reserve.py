"""Reserve that is sold already: how much of it its asset can still hold, and the state that it needs."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import log
from vpp_mpisppy.plant.markets.reserve import Reserve, reserves_by_holder
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.plant.protocols import AdaptsItsState, Held, SoldReserve, Successors, provides
from vpp_mpisppy.series import Horizon

_LEAST_TOLD_MW = 1e-4  # less is the rounding of the solve that sold it


def with_reserve_it_can_hold(plant: Plant, horizon: Horizon, origin: str) -> Plant:
    """After a corrected level or a trip, some blocks in `sold_mw` are too much.

    They are lowered with a warning and not refused, since the operator still needs a schedule.
    """
    assets, labels = list(plant.assets), list(plant.labelled)
    for place, own in reserves_by_holder(assets).items():
        reserves = {at: reserve for at, reserve in own.items() if any(reserve.sold_mw)}
        if reserves and provides(holder := assets[place], AdaptsItsState):
            names = [f"{origin}: {labels[at]}" for at in reserves]
            sold = _SoldBlocks(labels[place], list(reserves.values()), names, horizon)
            holder.lower_sold_reserve(sold, horizon)
            for (at, reserve), mw in zip(reserves.items(), sold.mw, strict=True):
                assets[at] = reserve.changed(
                    sold_mw=[*mw[: len(reserve.sold_mw)], *reserve.sold_mw[len(mw) :]]
                )
    return replace(plant, assets=tuple(assets))


def ready_for_reserves(
    plant: Plant,
    successors: list[Successors],
    steps: int,
    decisions: list[Floats],
    supply: Floats,
    horizon: Horizon,
) -> list[Successors]:
    """The assets' successors after these steps of `supply`, able to hold the rest of the plan's reserve."""
    ready = list(successors)
    for place, own in reserves_by_holder(plant.assets).items():
        if provides(holder := plant.assets[place], AdaptsItsState):
            held = Held.total([reserve.held(decisions[at], horizon) for at, reserve in own.items()], horizon)
            ready[place] = [
                (holder.ready_to_hold(successor, steps, supply[place], held, horizon), rest)
                for successor, rest in successors[place]
            ]
    return ready


class _SoldBlocks(SoldReserve):
    def __init__(
        self, holder: str, reserves: Sequence[Reserve], labels: Sequence[str], horizon: Horizon
    ) -> None:
        self._holder, self._reserves, self._labels, self._horizon = holder, reserves, labels, horizon
        self._blocks = [reserve.blocks(horizon) for reserve in reserves]
        self.mw = [Reserve.default_decisions(reserve, horizon).tolist() for reserve in reserves]

    def held(self, step: int) -> list[float]:
        sold = np.array([mw[blocks[step]] for mw, blocks in zip(self.mw, self._blocks, strict=True)])
        return list(sold @ [reserve.claims for reserve in self._reserves])

    def cancel(self, hours: Iterable[int]) -> None:
        for hour in hours:
            self.lower(hour * self._horizon.steps_per_hour, "both", 0.0, "is out of service")

    def lower(self, step: int, direction: str, share: float, cause: str) -> None:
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
                    f"{label}: block {block + 1}, from {when}, has {sold:.6g} MW in sold_mw, but "
                    f"{self._holder} {cause}. The plan holds {mw[block]:.6g} MW there, and counts no "
                    f"penalty. Cover the other {sold - mw[block]:.6g} MW elsewhere, or correct the plant's "
                    "state."
                )
