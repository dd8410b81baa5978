"""A unit's profits and cuts, from its compiled dispatch."""

from functools import lru_cache
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.plant.assets.thermal.limits import UnitLimits
from vpp_mpisppy.plant.kernels.thermal import MARGIN, ON, Curve, dispatch, weighted_duals
from vpp_mpisppy.plant.kernels.unit_and_load import Bends
from vpp_mpisppy.plant.protocols import Recourse
from vpp_mpisppy.series import Horizon, ScenarioData
from vpp_mpisppy.subproblems.sharpening import nearer_core, touches


@lru_cache(maxsize=8)
def _places(horizon: Horizon) -> tuple[Ints, Floats]:
    """Where in `x` each step finds its on, start, stop, ceiling and cold, and whether it counts them."""
    hours, step = horizon.hours, np.arange(horizon.steps)
    hour, within = np.divmod(step, horizon.steps_per_hour)
    places = [hour, hours + hour, 2 * hours + hour, 3 * hours + step, 3 * hours + len(step) + hour]
    return np.array(places), np.where(np.array([[1], [0], [0], [1], [0]]) | (within == 0), 1.0, 0.0)


class UnitRecourse(Recourse):
    """Works on five rows of steps: on, start, stop, ceiling and cold. The flows do not matter to it.

    `all_on` is the point at which it runs as much as it may.
    """

    def __init__(
        self, unit: UnitLimits, data: ScenarioData, all_on: Floats, bends: Bends | None = None
    ) -> None:
        self.unit, self.price, self.horizon, self.all_on = unit, data.price, data.horizon, all_on
        if unit.fuel_series:
            self.price = np.ascontiguousarray(data.price - (unit.heat_rate or 0.0) * data[unit.fuel_series])
        (self.places, self.counted), self.running = _places(self.horizon), unit.running_cost
        self._set_curve(bends)
        cheapest = self.price - self.rises.sum(axis=1) if self.rises.size else self.price
        self.may_lose = cheapest.min(axis=1) < self.running.variable
        step_h, cold_surcharge = self.horizon.step_h, unit.cold_start_cost - unit.hot_start_cost
        self.costs = np.array(
            [step_h * self.running.fixed, unit.hot_start_cost, unit.shutdown_cost, 0.0, cold_surcharge]
        )
        up, down = step_h * unit.ramp_up_mw, step_h * unit.ramp_down_mw
        self.to_limits = np.array(
            [
                [0.0, 0.0, 0.0, 1.0, 0.0],
                [up, unit.startup_above_min - up, 0.0, 0.0, 0.0],
                [down, -down, unit.shutdown_above_min, 0.0, 0.0],
            ]
        )
        self.latest: tuple[bytes, Floats] = (b"", np.empty(0))

    def _set_curve(self, bends: Bends | None) -> None:
        ones = np.ones((1 if bends is None else len(self.price), 1, self.horizon.steps))
        self.knots, self.rises = ones * self.running.knots[:, None], ones * self.running.rises[:, None]
        self.surcharge = None  # of a step on, for the bends that lie below the minimum output
        if bends is not None:
            above, rises = bends.knots - self.unit.min_power_mw, bends.rises
            self.surcharge = self.horizon.step_h * (rises * np.maximum(-above, 0.0)).sum(axis=1)
            knots, rises = np.hstack([self.knots, np.maximum(above, 0.0)]), np.hstack([self.rises, rises])
            order = knots.argsort(axis=1)
            self.knots, self.rises = np.take_along_axis(knots, order, 1), np.take_along_axis(rises, order, 1)

    def profits(self, x: Floats) -> Floats:
        rows = self._rows(x)
        if (key := rows.tobytes()) != self.latest[0]:
            sales = self.horizon.step_h * self._dispatch(rows, np.empty((0, self.horizon.steps)))
            sales -= 0.0 if self.surcharge is None else self.surcharge @ rows[0]
            self.latest = key, sales - self.costs @ rows.sum(axis=1)
        return self.latest[1]

    def supply(self, x: Floats) -> Floats:
        rows, paths = self._rows(x), np.empty_like(self.price)
        self._dispatch(rows, paths)
        return paths + self.unit.min_power_mw * rows[0]

    def cuts(self, x: Floats, weights: Floats) -> Floats:
        cuts, profits = self._cuts_at(nearer_core(x, self.all_on), weights), self.profits(x)
        excess = cuts[:, 0] + cuts[:, 1:] @ x - weights @ profits
        return cuts if touches(excess, weights @ np.abs(profits)).all() else self._cuts_at(x, weights)

    def _rows(self, x: Floats) -> Floats:
        return x[self.places] * self.counted

    def _problem(self, rows: Floats) -> tuple[Any, ...]:
        limits = np.maximum(self.to_limits @ rows, 0.0)
        curve = Curve(self.running.variable, self.knots, self.rises, np.maximum(rows[0], 0.0))
        return self.price, curve, self.may_lose, limits, self.unit.initial_above_min

    def _dispatch(self, rows: Floats, paths: Floats) -> Floats:
        return dispatch(*self._problem(rows), self.unit.min_power_mw * rows[0], paths)

    def _cuts_at(self, x: Floats, weights: Floats) -> Floats:
        duals = self.horizon.step_h * weighted_duals(
            *self._problem(self._rows(x)), np.ascontiguousarray(weights)
        )
        slopes = self.to_limits.T @ duals[:, :3] - np.outer(weights.sum(axis=1), self.costs)[:, :, None]
        slopes[:, 0] += self.unit.min_power_mw * duals[:, MARGIN] + duals[:, ON]
        slopes[:, 0] -= 0.0 if self.surcharge is None else weights @ self.surcharge
        places = 1 + self.places.ravel()
        cuts: Floats = np.array(
            [np.bincount(places, row.ravel(), 1 + len(x)) for row in slopes * self.counted]
        )
        cuts[:, 0] = (duals[:, 1, 0] - duals[:, 2, 0]) * self.unit.initial_above_min
        return cuts
