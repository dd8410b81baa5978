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
from vpp_mpisppy.validation import exceeds, shown_limit

_READING_ERROR = 0.01  # of a store's range


class Storage(PhysicalAsset, HasKernel, HelpsTheMaster, HasState, MayWasteEnergy, IsStore):
    # The keys of its level: before the horizon, at its end, and the two limits. Then the level's unit.
    level_key: ClassVar[str]
    final_key: ClassVar[str]
    range_keys: ClassVar[tuple[str, str]]
    level_unit: ClassVar[str]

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

    def check_horizon(self, horizon: Horizon) -> None:
        store, available, limits = self.store, self.available_hours(horizon), " to ".join(self.range_keys)
        rise, fall = store.inflow + store.fill * available[0], store.drain * available[0]
        if exceeds(store.lowest, store.initial + horizon.step_h * rise) or exceeds(
            store.initial - horizon.step_h * fall, store.highest
        ):
            raise ValueError(
                f"{self.level_key} ({store.initial:.14g}) is further outside {limits} than the first step "
                "can make up. Bring it within them."
            )
        hours = int(available.sum())
        if exceeds(store.final, most := store.initial + hours * store.fill + horizon.hours * store.inflow):
            raise ValueError(
                f"{self.final_key} ({store.final:.14g}) cannot be reached: it holds at most "
                f"{shown_limit(most, store.final)} {self.level_unit} after filling for {hours} hours"
                f"{' outside its outages' if hours < horizon.hours else ''}. Lower {self.final_key}."
            )

    def most_absorbed_mw(self) -> float:
        return self.store.input_mw

    def grid_trouble(self, least_mw: float, most_mw: float) -> str:
        store, (lowest_key, highest_key) = self.store, self.range_keys
        if store.initial > store.highest and np.isfinite(most_mw):
            return (
                f"must come down to {highest_key} in the first step through export_limit_mw ({most_mw:g}). "
                f"Lower {self.level_key}, or raise the limit."
            )
        if max(store.lowest, store.final) > store.initial and store.input_mw and np.isfinite(least_mw):
            key = lowest_key if store.lowest > store.final else self.final_key
            return (
                f"must reach {key} through import_limit_mw ({-least_mw:g}) and the plant's own output. "
                f"Lower {key}, or raise the limit."
            )
        return ""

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
