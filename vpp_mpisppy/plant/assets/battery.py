"""Batteries. Charge and discharge are measured at the grid, and share each hour."""

from typing import Annotated, Any, ClassVar, Self

import pyomo.environ as pyo
from pydantic import Field, model_validator

from vpp_mpisppy.plant.asset import Parts, Scenario
from vpp_mpisppy.plant.assets.storage import Storage, grid_trouble_of_store
from vpp_mpisppy.plant.dispatch.store_offers import Store
from vpp_mpisppy.plant.table import Amount, Number, exceeds, shown_limit
from vpp_mpisppy.series import Horizon

Efficiency = Annotated[Number, Field(ge=0.01, le=1)]


class Battery(Storage):
    level_key: ClassVar[str] = "initial_mwh"
    power_mw: Amount
    energy_mwh: Amount
    charge_efficiency: Efficiency
    discharge_efficiency: Efficiency
    initial_mwh: Amount
    final_mwh: Amount
    cycle_cost: Amount = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_order("initial_mwh", "energy_mwh")
        self.require_order("final_mwh", "energy_mwh")
        return self

    def check_horizon(self, horizon: Horizon) -> None:
        hours = horizon.hours
        most = self.initial_mwh + hours * self.power_mw * self.charge_efficiency
        if exceeds(self.final_mwh, most):
            raise ValueError(
                f"final_mwh ({self.final_mwh:.14g}) cannot be reached: the battery holds at most "
                f"{shown_limit(most, self.final_mwh)} MWh after {hours} hours of charging. Lower final_mwh."
            )

    def most_absorbed_mw(self) -> float:
        return self.power_mw

    def least_drawn_mwh(self, horizon: Horizon) -> float:
        hours = horizon.hours
        gain = self.final_mwh - self.initial_mwh
        return max(gain / self.charge_efficiency, gain * self.discharge_efficiency, -hours * self.power_mw)

    def grid_trouble(self, least_mw: float, most_mw: float) -> str:
        return grid_trouble_of_store("final_mwh", self.final_mwh > self.initial_mwh, self.power_mw, least_mw)

    def build(self, block: Any, scenario: Scenario) -> Parts:
        steps, step_h = range(1, scenario.horizon.steps + 1), scenario.horizon.step_h
        block.charge = pyo.Var(steps, domain=pyo.NonNegativeReals)
        block.discharge = pyo.Var(steps, domain=pyo.NonNegativeReals)
        block.energy = pyo.Var(steps, bounds=(0, self.energy_mwh))
        block.energy[steps[-1]].setlb(self.final_mwh)

        @block.Constraint(steps)
        def energy_balance(b: Any, t: int) -> Any:
            before = b.energy[t - 1] if t > 1 else self.initial_mwh
            stored = self.charge_efficiency * b.charge[t] - b.discharge[t] / self.discharge_efficiency
            return b.energy[t] == before + step_h * stored

        @block.Constraint(steps)
        def shared_step(b: Any, t: int) -> Any:
            return b.charge[t] + b.discharge[t] <= self.power_mw

        wear = step_h * self.cycle_cost * sum(block.discharge.values())
        return Parts([block.discharge[t] - block.charge[t] for t in steps], -wear)

    @property
    def store(self) -> Store:
        return Store(
            lowest=0.0,
            highest=self.energy_mwh,
            initial=self.initial_mwh,
            final=self.final_mwh,
            inflow=0.0,
            drain=self.power_mw / self.discharge_efficiency,
            output_mw=self.power_mw,
            discharge_cost=self.cycle_cost * self.power_mw,
            fill=self.power_mw * self.charge_efficiency,
            input_mw=self.power_mw,
        )
