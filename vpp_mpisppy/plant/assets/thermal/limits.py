"""A thermal unit's data, and what follows from them."""

import math
from typing import Self

from pydantic import model_validator

from vpp_mpisppy.plant.table import Amount, Hours, Number, Table, Whole


class UnitLimits(Table):
    min_power_mw: Amount
    max_power_mw: Amount
    ramp_up_mw: Amount
    ramp_down_mw: Amount
    startup_ramp_mw: Amount
    shutdown_ramp_mw: Amount
    min_up_h: Hours
    min_down_h: Hours
    cold_start_h: Hours
    fixed_cost: Number
    variable_cost: Number
    hot_start_cost: Amount
    cold_start_cost: Amount
    shutdown_cost: Amount
    initial_status_h: Whole
    initial_power_mw: Amount

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_order("min_power_mw", "max_power_mw")
        self.require_order("min_power_mw", "startup_ramp_mw", "the unit could never start")
        self.require_order("min_power_mw", "shutdown_ramp_mw", "the unit could never stop")
        self.require_order("hot_start_cost", "cold_start_cost")
        if self.initial_status_h == 0:
            raise ValueError("initial_status_h is 0. Give the hours on so far, or minus the hours off.")
        if self.starts_on:
            self.require_order("min_power_mw", "initial_power_mw", "initial_status_h says that it is on")
            self.require_order("initial_power_mw", "max_power_mw")
        elif self.initial_power_mw:
            raise ValueError(
                f"initial_power_mw is {self.initial_power_mw:g}, but initial_status_h "
                f"({self.initial_status_h}) says that the unit is off. Set the power to 0, or the status "
                "to the hours on."
            )
        return self

    @property
    def starts_on(self) -> bool:
        return self.initial_status_h > 0

    @property
    def shortest_run(self) -> int:
        return max(self.min_up_h, 1)

    @property
    def shortest_rest(self) -> int:
        return max(self.min_down_h, 1)

    @property
    def longest_hot_rest(self) -> int:
        return self.min_down_h + self.cold_start_h

    # These are all outputs above the minimum.

    @property
    def max_above_min(self) -> float:
        return self.max_power_mw - self.min_power_mw

    @property
    def initial_above_min(self) -> float:
        return self.initial_power_mw - self.min_power_mw if self.starts_on else 0.0

    @property
    def startup_above_min(self) -> float:
        return min(self.startup_ramp_mw, self.max_power_mw) - self.min_power_mw

    @property
    def shutdown_above_min(self) -> float:
        return min(self.shutdown_ramp_mw, self.max_power_mw) - self.min_power_mw

    def hours_owed(self, hours: int) -> int:
        """For how many of the horizon's first hours the unit must stay as it is."""
        if not self.starts_on:
            return min(max(self.min_down_h + self.initial_status_h, 0), hours)
        to_come_down = hours_to_cover(
            self.initial_above_min - self.shutdown_above_min, self.ramp_down_mw, hours
        )
        return min(max(self.min_up_h - self.initial_status_h, to_come_down), hours)


def hours_to_cover(mw: float, ramp: float, most: int) -> int:
    if mw <= 1e-9:
        return 0
    return most if mw >= ramp * most else math.ceil(mw / ramp - 1e-9)
