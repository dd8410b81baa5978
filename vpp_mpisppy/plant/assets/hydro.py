"""Pumped hydro (equations A.19 to A.26, with a spill and a shared hour for turbine and pump)."""

from typing import Any, Self

import numpy as np
import pyomo.environ as pyo
from pydantic import model_validator

from vpp_mpisppy.plant.assets.storage import Storage
from vpp_mpisppy.plant.display import DispatchLabel
from vpp_mpisppy.plant.kernels.store_offers import Store
from vpp_mpisppy.plant.parts import Parts, Scenario
from vpp_mpisppy.series import Horizon
from vpp_mpisppy.validation import Amount, Number, Positive, exceeds

HM3_PER_M3S_HOUR = 0.0036


class Hydro(Storage):
    level_key, final_key, level_unit = "initial_volume_hm3", "final_volume_hm3", "hm³"
    range_keys = "min_volume_hm3", "max_volume_hm3"

    turbine_mw_per_m3s: Positive
    pump_mw_per_m3s: Positive
    max_turbine_m3s: Amount
    max_pump_m3s: Amount
    inflow_m3s: Amount
    initial_volume_hm3: Amount
    min_volume_hm3: Amount
    max_volume_hm3: Amount
    final_volume_hm3: Amount
    end_value_per_hm3: Number = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_order(
            "turbine_mw_per_m3s", "pump_mw_per_m3s", "the plant would make energy from nothing"
        )
        self.require_order("min_volume_hm3", "max_volume_hm3")
        self.correct_the_reading()
        # The range holds at the end of each hour, so the first hour may bring the volume into it.
        store = self.store
        if exceeds(store.lowest, store.initial + store.inflow + store.fill):
            self.require_order("min_volume_hm3", "initial_volume_hm3", "hour 1 cannot make up for that")
        if exceeds(store.initial - store.drain, store.highest):
            self.require_order("initial_volume_hm3", "max_volume_hm3", "hour 1 cannot release that much")
        self.require_order("final_volume_hm3", "max_volume_hm3")
        return self

    def dispatch_label(self) -> DispatchLabel:
        return DispatchLabel("pumped hydro", "blue", "MW; below 0 it pumps")

    def least_drawn_mwh(self, horizon: Horizon) -> float:
        hours = horizon.hours
        rise = max(self.final_volume_hm3, self.min_volume_hm3) - self.initial_volume_hm3
        pumped = max(rise / HM3_PER_M3S_HOUR - hours * self.inflow_m3s, -hours * self.max_turbine_m3s)
        return pumped * (self.pump_mw_per_m3s if pumped > 0 else self.turbine_mw_per_m3s)

    def build(self, block: Any, scenario: Scenario) -> Parts:
        steps, step_h = range(1, scenario.horizon.steps + 1), scenario.horizon.step_h
        block.turbine = pyo.Var(steps, bounds=(0, self.max_turbine_m3s))
        block.pump = pyo.Var(steps, bounds=(0, self.max_pump_m3s))
        block.spill = pyo.Var(steps, bounds=(0, self.inflow_m3s))
        block.volume = pyo.Var(steps, bounds=(self.min_volume_hm3, self.max_volume_hm3))
        block.volume[steps[-1]].setlb(max(self.min_volume_hm3, self.final_volume_hm3))
        for t in np.flatnonzero(~self.available_steps(scenario.horizon)).tolist():
            block.turbine[t + 1].ub = block.pump[t + 1].ub = 0

        @block.Constraint(steps)
        def water_balance(b: Any, t: int) -> Any:
            before = b.volume[t - 1] if t > 1 else self.initial_volume_hm3
            flow = self.inflow_m3s + b.pump[t] - b.turbine[t] - b.spill[t]
            return (b.volume[t] - before) / (HM3_PER_M3S_HOUR * step_h) == flow

        if self.max_turbine_m3s and self.max_pump_m3s:

            @block.Constraint(steps)
            def shared_step(b: Any, t: int) -> Any:
                return b.turbine[t] / self.max_turbine_m3s + b.pump[t] / self.max_pump_m3s <= 1

        return Parts(
            [
                self.turbine_mw_per_m3s * block.turbine[t] - self.pump_mw_per_m3s * block.pump[t]
                for t in steps
            ],
            self.end_value_per_hm3 * (block.volume[steps[-1]] - self.initial_volume_hm3),
        )

    @property
    def store(self) -> Store:
        return Store(
            lowest=self.min_volume_hm3,
            highest=self.max_volume_hm3,
            initial=self.initial_volume_hm3,
            final=self.final_volume_hm3,
            inflow=HM3_PER_M3S_HOUR * self.inflow_m3s,
            drain=HM3_PER_M3S_HOUR * self.max_turbine_m3s,
            output_mw=self.turbine_mw_per_m3s * self.max_turbine_m3s,
            discharge_cost=0.0,
            fill=HM3_PER_M3S_HOUR * self.max_pump_m3s,
            input_mw=self.max_pump_m3s * self.pump_mw_per_m3s,
            end_value=self.end_value_per_hm3,
        )
