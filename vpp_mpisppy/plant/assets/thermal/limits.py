"""A thermal unit's data, and what follows from them."""

import math
from collections.abc import Sized
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.assets.outages import PhysicalAsset
from vpp_mpisppy.validation import (
    SLIGHTLY,
    Amount,
    Amounts,
    Hours,
    Integer,
    Number,
    Numbers,
    SeriesName,
    exceeds,
)

_COSTS = ("fixed_cost", "variable_cost", "hot_start_cost", "cold_start_cost", "shutdown_cost")
# What rounding to three digits does to a figure, at most, as a share of it.
_ROUNDED = 0.005
_CENT = 0.01


class RunningCost(NamedTuple):
    """Per hour on: fixed + variable·output + Σ rises·(output above minimum − knots)⁺."""

    fixed: float
    variable: float
    knots: Floats
    rises: Floats


class UnitLimits(PhysicalAsset):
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
    initial_status_h: Integer
    initial_power_mw: Amount
    cost_curve_mw: Amounts = ()
    cost_curve_per_h: Numbers = ()
    fuel_series: SeriesName | None = None
    heat_rate: Amount | None = None

    @model_validator(mode="before")
    @classmethod
    def _costs_beside_a_curve(cls, keys: Any) -> Any:
        curves = (keys.get(key) for key in ("cost_curve_mw", "cost_curve_per_h") if isinstance(keys, dict))
        has_curve = any(isinstance(curve, Sized) and len(curve) for curve in curves)
        return dict.fromkeys(_COSTS, 0.0) | keys if has_curve else keys

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_order("min_power_mw", "max_power_mw")
        self.require_order("min_power_mw", "startup_ramp_mw", "the unit could never start")
        self.require_order("min_power_mw", "shutdown_ramp_mw", "the unit could never stop")
        self.require_order("hot_start_cost", "cold_start_cost")
        if self.initial_status_h == 0:
            raise ValueError("initial_status_h is 0. Give the hours on so far, or minus the hours off.")
        self._correct_the_reading()
        if self.starts_on:
            self.require_order("min_power_mw", "initial_power_mw", "initial_status_h says that it is on")
            self.require_order("initial_power_mw", "max_power_mw")
        elif self.initial_power_mw:
            raise ValueError(
                f"initial_power_mw is {self.initial_power_mw:g}, but initial_status_h "
                f"({self.initial_status_h}) says that the unit is off. Set the power to 0, or the status "
                "to the hours on."
            )
        if self.fuel_series and self.heat_rate is None:
            raise ValueError("heat_rate is missing. Add the fuel for one MWh, in the unit of fuel_series.")
        if self.heat_rate is not None and not self.fuel_series:
            raise ValueError("fuel_series is missing. Add the name of the fuel's price, or remove heat_rate.")
        if self.cost_curve_mw or self.cost_curve_per_h:
            self._check_curve(self.cost_curve_mw, self.cost_curve_per_h)
        return self

    def _correct_the_reading(self) -> None:
        """A meter seldom shows a limit exactly."""
        read = self.initial_power_mw
        mw = min(max(read, self.min_power_mw), self.max_power_mw) if self.starts_on else 0.0
        most = SLIGHTLY * mw if self.starts_on else _ROUNDED * self.max_power_mw
        if exceeds(max(read, mw), min(read, mw)) and abs(read - mw) <= most:
            state = "on" if self.starts_on else "off"
            why = f"({read:.14g}) is taken as {mw:g}, the nearest output of a unit that is {state}"
            self.take_as("initial_power_mw", mw, why)

    def _check_curve(self, mw: tuple[float, ...], cost: tuple[float, ...]) -> None:
        if len(mw) != len(cost):
            raise ValueError(
                f"cost_curve_mw has {len(mw)} values and cost_curve_per_h has {len(cost)}. "
                "Give one cost for each output."
            )
        if (np.diff(mw) <= 0).any():
            raise ValueError("cost_curve_mw must rise from each value to the next. Sort the curve by output.")
        ends = self.min_power_mw, self.max_power_mw
        if not np.allclose([mw[0], mw[-1]], ends, rtol=1e-9, atol=0):
            moved = (ends[0], *mw[1:-1], ends[1])[: len(mw)]
            if not np.allclose([mw[0], mw[-1]], ends, rtol=_ROUNDED, atol=0) or (np.diff(moved) <= 0).any():
                raise ValueError(
                    f"cost_curve_mw runs from {mw[0]:.14g} to {mw[-1]:.14g}. Make it run from min_power_mw "
                    f"({self.min_power_mw:.14g}) to max_power_mw ({self.max_power_mw:.14g})."
                )
            why = f"runs from {mw[0]:.14g} to {mw[-1]:.14g}, which are taken as the rounded limits of output"
            self.take_as("cost_curve_mw", mw := moved, why)
        slopes = np.diff(cost) / np.diff(mw)
        if not (np.diff(slopes) < -1e-9 * np.abs(slopes).max(initial=1.0)).any():
            return
        excess = cost - (hull := _lower_hull(mw, cost))
        if excess.max() > max(_ROUNDED * np.ptp(cost), _CENT):
            at = int(np.diff(slopes).argmin())
            raise ValueError(
                f"cost_curve_per_h is not convex: at {mw[at + 1]:.14g} MW the cost of a further MWh falls "
                f"from {slopes[at]:.10g} to {slopes[at + 1]:.10g}. Lower that point's cost, or leave it out."
            )
        why = f"is not quite convex, so it is lowered by up to {excess.max():.2g} an hour"
        self.take_as("cost_curve_per_h", tuple(hull.tolist()), why)

    @property
    def running_cost(self) -> RunningCost:
        mw, cost = np.array(self.cost_curve_mw or [0.0]), np.array(self.cost_curve_per_h or [0.0])
        slopes = np.diff(cost) / np.diff(mw) if len(mw) > 1 else np.zeros(1)
        rises = np.diff(np.maximum.accumulate(slopes))
        fixed, variable = self.fixed_cost + cost[0] - slopes[0] * mw[0], self.variable_cost + slopes[0]
        return RunningCost(float(fixed), float(variable), (mw[1:-1] - mw[0])[rises > 0], rises[rises > 0])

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


def _lower_hull(mw: tuple[float, ...], cost: tuple[float, ...]) -> Floats:
    """The highest convex curve that is nowhere above this one: its slopes are the nearest rising ones."""
    from scipy.optimize import isotonic_regression

    slopes = isotonic_regression(np.diff(cost) / np.diff(mw), weights=np.diff(mw)).x
    hull: Floats = cost[0] + np.append(0.0, np.cumsum(slopes * np.diff(mw)))
    return hull


def hours_to_cover(mw: float, ramp: float, most: int) -> int:
    if mw <= 1e-9:
        return 0
    return most if mw >= ramp * most else math.ceil(mw / ramp - 1e-9)
