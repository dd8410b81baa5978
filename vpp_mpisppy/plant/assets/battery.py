"""Batteries. Charge and discharge are measured at the grid, and share each hour."""

from typing import Annotated, Any, Self

import numpy as np
import pyomo.environ as pyo
from pydantic import Field, model_validator

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import log
from vpp_mpisppy.plant.asset import Asset
from vpp_mpisppy.plant.assets.storage import Storage
from vpp_mpisppy.plant.display import DispatchLabel
from vpp_mpisppy.plant.kernels.store_offers import Store
from vpp_mpisppy.plant.kernels.wind_and_store import StoreInSteps
from vpp_mpisppy.plant.parts import Parts, Scenario
from vpp_mpisppy.plant.protocols import AdaptsItsState, HasKernel, Held, HoldsReserve, SoldReserve, provides
from vpp_mpisppy.plant.site import add_limit
from vpp_mpisppy.series import Horizon
from vpp_mpisppy.validation import SLIGHTLY, Amount, Number, exceeds

Efficiency = Annotated[Number, Field(ge=0.01, le=1)]
_EXACT_MWH = 1e-9


class Battery(Storage, HoldsReserve, AdaptsItsState):
    level_key, final_key, level_unit = "initial_mwh", "final_mwh", "MWh"
    range_keys = "min_mwh", "energy_mwh"

    power_mw: Amount
    energy_mwh: Amount
    charge_efficiency: Efficiency
    discharge_efficiency: Efficiency
    initial_mwh: Amount
    final_mwh: Amount
    cycle_cost: Amount = 0.0
    min_mwh: Amount = 0.0
    charge_mw: Amount | None = None
    end_value_per_mwh: Number = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.correct_the_reading()
        # The range holds at the end of each step, so the first may bring the level into it.
        most = self.energy_mwh + min(SLIGHTLY * self.energy_mwh, self.store.drain)
        if not exceeds(self.initial_mwh, self.energy_mwh) or self.initial_mwh > most:
            self.require_order("initial_mwh", "energy_mwh")
        self.require_order("final_mwh", "energy_mwh")
        self.require_order("min_mwh", "energy_mwh")
        if not exceeds(self.min_mwh, self.initial_mwh) or exceeds(
            self.min_mwh, self.initial_mwh + self.store.fill
        ):
            self.require_order("min_mwh", "initial_mwh", "hour 1 cannot make up for that")
        return self

    @property
    def input_mw(self) -> float:
        return self.power_mw if self.charge_mw is None else self.charge_mw

    def check_horizon(self, horizon: Horizon) -> None:
        super().check_horizon(horizon)
        if not self.min_mwh <= self.initial_mwh <= self.energy_mwh:
            log.warning(
                f"{self.name or 'A battery'} begins at {self.initial_mwh:g} MWh, outside min_mwh to "
                "energy_mwh. The first step brings it within them, whatever the price."
            )

    def dispatch_label(self) -> DispatchLabel:
        return DispatchLabel("battery", "purple", "MW; below 0 it charges")

    def least_drawn_mwh(self, horizon: Horizon) -> float:
        hours = horizon.hours
        gain = max(self.final_mwh, self.min_mwh) - self.initial_mwh
        return max(gain / self.charge_efficiency, gain * self.discharge_efficiency, -hours * self.power_mw)

    def build(self, block: Any, scenario: Scenario) -> Parts:
        steps, step_h = range(1, scenario.horizon.steps + 1), scenario.horizon.step_h
        block.charge = pyo.Var(steps, domain=pyo.NonNegativeReals)
        block.discharge = pyo.Var(steps, domain=pyo.NonNegativeReals)
        block.energy = pyo.Var(steps, bounds=(self.min_mwh, self.energy_mwh))
        block.energy[steps[-1]].setlb(max(self.min_mwh, self.final_mwh))
        for t in np.flatnonzero(~self.available_steps(scenario.horizon)).tolist():
            block.charge[t + 1].ub = block.discharge[t + 1].ub = 0

        @block.Constraint(steps)
        def energy_balance(b: Any, t: int) -> Any:
            before = b.energy[t - 1] if t > 1 else self.initial_mwh
            stored = self.charge_efficiency * b.charge[t] - b.discharge[t] / self.discharge_efficiency
            return b.energy[t] == before + step_h * stored

        @block.Constraint(steps)
        def shared_step(b: Any, t: int) -> Any:
            if self.input_mw and self.power_mw:
                return self.power_mw / self.input_mw * b.charge[t] + b.discharge[t] <= self.power_mw
            return b.charge[t] + b.discharge[t] <= self.power_mw + self.input_mw

        if not (self.input_mw and self.power_mw):
            (block.discharge if self.input_mw else block.charge).setub(0)

        wear = step_h * self.cycle_cost * sum(block.discharge.values())
        kept = self.end_value_per_mwh * (block.energy[steps[-1]] - self.initial_mwh)
        return Parts([block.discharge[t] - block.charge[t] for t in steps], kept - wear)

    def hold(self, block: Any, parts: Parts, held: Held, horizon: Horizon) -> None:
        rows = block.reserve = pyo.ConstraintList()
        levels, available = [self.initial_mwh, *block.energy.values()], self.available_steps(horizon).tolist()
        below = [mwh / self.discharge_efficiency for mwh in held.up_mwh]
        above = [mwh * self.charge_efficiency for mwh in held.down_mwh]
        # A battery that begins outside its range can hold nothing on that side at first.
        lowest, highest = min(self.min_mwh, self.initial_mwh), max(self.energy_mwh, self.initial_mwh)
        for t, (up, down) in enumerate(zip(held.up_mw, held.down_mw, strict=True)):
            mw = block.discharge[t + 1] - block.charge[t + 1]  # a subclass may supply something else
            begins_hour = t % horizon.steps_per_hour == 0  # only then can what is held change
            for at in range(t + (not begins_hour), t + 2):
                if pyo.is_potentially_variable(below[t]):
                    rows.add(levels[at] - below[t] >= (self.min_mwh if at else lowest))
                if pyo.is_potentially_variable(above[t]):
                    rows.add(levels[at] + above[t] <= (self.energy_mwh if at else highest))
            if pyo.is_potentially_variable(up):
                rows.add(mw + up <= self.power_mw * available[t])
            if pyo.is_potentially_variable(down):
                rows.add(down - mw <= self.input_mw * available[t])
            if begins_hour:  # Implied, but in the master these rows spare many feasibility cuts.
                add_limit(rows, up + down, (self.power_mw + self.input_mw) * available[t])
                for one, other in [(t, t), (t, t - 1), (t - 1, t)][: 3 if t else 1]:
                    add_limit(rows, below[one] + above[other], self.energy_mwh - self.min_mwh)

    def ready_to_hold(
        self, successor: Asset, steps: int, supply: Floats, held: Held, horizon: Horizon
    ) -> Asset:
        """Downward reserve needs room, so the battery may have had to waste energy on the way."""
        if not isinstance(successor, Battery):
            return successor
        store, available = self.store, self.available_steps(horizon)
        most, room = self.energy_mwh, self.energy_mwh - self.charge_efficiency * np.array(held.down_mwh)
        for t in reversed(range(steps, horizon.steps)):
            most = min(
                room[t], min(room[t], most) - horizon.step_h * store.least_change(supply[t]) * available[t]
            )
        level = self.initial_mwh
        for t, mw in enumerate(supply[:steps].tolist()):  # what it had to waste on the way is gone
            stored = -mw / self.discharge_efficiency if mw > 0 else -mw * self.charge_efficiency
            level = min(min(level, room[t] if t else np.inf) + horizon.step_h * stored, room[t])
        most = max(float(min(most, level)), self.min_mwh)
        return successor.changed(initial_mwh=min(successor.initial_mwh, most))

    def lower_sold_reserve(self, sold: SoldReserve, horizon: Horizon) -> None:
        sold.cancel(np.flatnonzero(~self.available_hours(horizon)).tolist())
        if provides(self, HasKernel):  # A subclass with another block may have other levels.
            _lower_to_the_level(self, sold, horizon)

    def as_store(self, horizon: Horizon) -> StoreInSteps:
        efficiencies = self.charge_efficiency, self.discharge_efficiency
        return super().as_store(horizon)._replace(efficiencies=efficiencies)

    @property
    def store(self) -> Store:
        return Store(
            lowest=self.min_mwh,
            highest=self.energy_mwh,
            initial=self.initial_mwh,
            final=self.final_mwh,
            inflow=0.0,
            drain=self.power_mw / self.discharge_efficiency,
            output_mw=self.power_mw,
            discharge_cost=self.cycle_cost * self.power_mw,
            fill=self.input_mw * self.charge_efficiency,
            input_mw=self.input_mw,
            end_value=self.end_value_per_mwh,
        )


def _lower_to_the_level(battery: Battery, sold: SoldReserve, horizon: Horizon) -> None:
    """Follows the range of levels that the battery can reach while it holds what is sold."""
    least, most = battery.min_mwh, battery.energy_mwh
    low = high = battery.initial_mwh

    def needed(step: int) -> tuple[float, float]:
        _, _, up_mwh, down_mwh = sold.held(step)
        return up_mwh / battery.discharge_efficiency, down_mwh * battery.charge_efficiency

    for step, available in enumerate(battery.available_steps(horizon).tolist()):
        up, down, _, _ = sold.held(step)
        if sum(needed(step)) > most - least + 1e-6 or up + down > battery.power_mw + battery.input_mw + 1e-6:
            return  # No level would do, so sold_mw itself is wrong.
        if (below := needed(step)[0]) > (stock := max(high - least, 0.0)) + _EXACT_MWH:
            cause = f"needs a level of {least + below:.6g} MWh and has at most {high:.6g}"
            sold.lower(step, "up", stock / below, f"{cause}: {least + below - high:.6g} MWh short")
        if (above := needed(step)[1]) > (room := max(most - low, 0.0)) + _EXACT_MWH:
            cause = f"needs a level of at most {most - above:.6g} MWh and has at least {low:.6g}"
            sold.lower(step, "down", room / above, f"{cause}: {low - most + above:.6g} MWh too full")
        (up, down, _, _), (below, above) = sold.held(step), needed(step)
        if step:
            low, high = max(low, least + below), min(high, most - above)
        if available:
            charge = battery.input_mw - down
            rise = charge * battery.charge_efficiency if charge > 0 else charge / battery.discharge_efficiency
            low += horizon.step_h * battery.store.least_change(battery.power_mw - up)
            high += horizon.step_h * rise
        low, high = max(low, least + below), min(high, most - above)
