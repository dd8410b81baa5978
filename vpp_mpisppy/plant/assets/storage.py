"""What batteries and pumped hydro share."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.assets.outages import PhysicalAsset
from vpp_mpisppy.plant.kernels.storage import StorageRecourse
from vpp_mpisppy.plant.kernels.store_offers import Store
from vpp_mpisppy.plant.kernels.wind_and_store import IsStore, StoreInSteps
from vpp_mpisppy.plant.protocols import (
    HasKernel,
    HasState,
    HelpsTheMaster,
    MayWasteEnergy,
    Recourse,
    Successors,
)
from vpp_mpisppy.series import Horizon, ScenarioData
from vpp_mpisppy.validation import exceeds

_READING_ERROR = 0.01  # of a store's range


class Storage(PhysicalAsset, HasKernel, HelpsTheMaster, HasState, MayWasteEnergy, IsStore):
    level_key: ClassVar[str]  # of the level before the horizon

    @property
    @abstractmethod
    def store(self) -> Store: ...

    def correct_the_reading(self) -> None:
        """A level a little out of range, which hour 1 cannot bring back, is taken to be at the limit."""
        store = self.store
        limit = min(max(store.initial, store.lowest), store.highest)
        stuck = exceeds(limit, store.initial + store.inflow + store.fill) or exceeds(
            store.initial - store.drain, limit
        )
        if stuck and abs(limit - store.initial) <= _READING_ERROR * (store.highest - store.lowest):
            why = f"({store.initial:.14g}) is taken as {limit:.14g}, the nearest level within its range"
            self.take_as(self.level_key, limit, why)

    def check_first_step(self, horizon: Horizon, limits: str) -> None:
        store, available = self.store, self.available_hours(horizon)[0]
        rise, fall = store.inflow + store.fill * available, store.drain * available
        if exceeds(store.lowest, store.initial + horizon.step_h * rise) or exceeds(
            store.initial - horizon.step_h * fall, store.highest
        ):
            raise ValueError(
                f"{self.level_key} ({store.initial:.14g}) is further outside {limits} than the first step "
                "can make up. Bring it within them."
            )

    def recourse(self, data: ScenarioData) -> Recourse:
        return StorageRecourse(self.store.in_steps(data.horizon), self.available_steps(data.horizon), data)

    def as_store(self, horizon: Horizon) -> StoreInSteps:
        return StoreInSteps(self.store.in_steps(horizon), self.available_steps(horizon))

    def default_decisions(self, horizon: Horizon) -> Floats:
        return np.empty(0)

    def after(self, hours: int, decisions: Floats, supply: Floats, horizon: Horizon) -> Successors:
        """It loses energy, or spills, only where it would overflow."""
        store = self.store.in_steps(horizon)
        level = store.initial
        for mw in supply.tolist():
            per_mw = (
                store.drain / (store.output_mw or 1.0) if mw > 0 else store.fill / (store.input_mw or 1.0)
            )
            level = min(max(level - mw * per_mw + store.inflow, store.lowest), store.highest)
        return [(self.later(hours, **{self.level_key: level * horizon.step_h}), decisions)]

    def overlap_mwh(self, supply: Floats, horizon: Horizon) -> Floats:
        """The least that keeps the store from overflowing: each such MWh lowers the level by its losses."""
        store, excess = self.store.in_steps(horizon), np.zeros(len(supply))
        if not (store.output_mw and store.input_mw):
            return excess
        fall, rise = store.drain / store.output_mw, store.fill / store.input_mw
        level = np.full(len(supply), store.initial)
        for mw in supply.T:
            level = np.maximum(level - mw * np.where(mw > 0, fall, rise), store.lowest)
            excess += np.maximum(level - store.highest, 0.0)
            level = np.minimum(level, store.highest)
        return horizon.step_h * excess / (fall - rise) if exceeds(fall, rise) else 0.0 * excess


def in_hours(available: int, horizon: Horizon) -> str:
    return f"{available} hours" + " outside its outages" * (available < horizon.hours)


def grid_trouble_of_store(final_key: str, must_gain: bool, input_mw: float, least_mw: float) -> str:
    if not (must_gain and input_mw and np.isfinite(least_mw)):
        return ""
    return (
        f"must reach {final_key} through import_limit_mw ({-least_mw:g}) and the plant's own output. "
        f"Lower {final_key}, or raise the limit."
    )
