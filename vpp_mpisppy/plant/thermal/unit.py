"""The thermal unit as an asset."""

from functools import lru_cache
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.asset import Asset, Parts, Recourse, Weather
from vpp_mpisppy.plant.thermal.dispatch import dispatch, weighted_duals
from vpp_mpisppy.plant.thermal.formulations import paper_formulation, tight_formulation
from vpp_mpisppy.plant.thermal.limits import UnitLimits, hours_to_cover
from vpp_mpisppy.plant.thermal.network import network_of

# The duals are degenerate. Those of a point this much nearer to all-on make far deeper cuts.
_NUDGE = 1e-5
_MOST_ARC_HOURS = 3_000_000  # a week takes at most 800,000


class Thermal(UnitLimits, Asset):
    """Its decisions are `on`, `start` and `stop` for each hour."""

    def build(self, block: Any, weather: Weather, tight: bool) -> Parts:
        formulation = tight_formulation if tight else paper_formulation
        return formulation(self, block, weather.price.shape[1])

    def recourse(self, weather: Weather) -> Recourse:
        return _Dispatch(self, weather.price)

    def check_horizon(self, hours: int) -> None:
        """The network has an arc for each run that is too short to reach full output."""
        rise = hours_to_cover(self.headroom - self.startup_headroom, self.ramp_up_mw, hours)
        fall = hours_to_cover(self.headroom - self.shutdown_headroom, self.ramp_down_mw, hours)
        lengths = np.arange(self.shortest_run, min(rise + fall, hours))
        if lengths @ (hours - lengths) > _MOST_ARC_HOURS:
            raise ValueError(
                f"ramp_up_mw and ramp_down_mw are too slow for a horizon of {hours} hours: the model would "
                "not fit in memory. Raise them, or lower --hours."
            )

    def most_absorbed_mw(self) -> float:
        return 0.0

    def least_drawn_mwh(self, hours: int) -> float:
        return -self.max_power_mw * (hours if self.starts_on else hours - self.hours_owed(hours))

    def grid_trouble(self, least_mw: float, most_mw: float) -> str:
        if not (self.starts_on and self.hours_owed(1)) or np.isinf(most_mw):
            return ""
        return (
            "must run in the first hours (by min_up_h or shutdown_ramp_mw), and its output must fit within "
            f"export_limit_mw ({most_mw:g}) and storage. Raise the limit, or change the initial state."
        )

    def decisions(self, on: Floats) -> Floats:
        change = np.diff(on, prepend=float(self.starts_on))
        return np.concatenate([on, change > 0, change < 0])

    def default_decisions(self, hours: int) -> Floats:
        """On as soon as it may be."""
        on = np.ones(hours)
        if not self.starts_on:
            on[: self.hours_owed(hours)] = 0.0
        return self.decisions(on)

    def auxiliaries(self, decisions: Floats) -> Floats:
        hours = len(decisions) // 3
        return network_of(self, hours).auxiliaries(decisions[:hours])


@lru_cache(maxsize=256)
def _all_on(unit: Thermal, hours: int) -> Floats:
    decisions = unit.default_decisions(hours)
    return np.concatenate([decisions, unit.auxiliaries(decisions)])[: 5 * hours].reshape(5, hours)


class _Dispatch(Recourse):
    """Works on five hourly rows of `x`: on, start, stop, ceiling and cold. The flows do not matter to it."""

    def __init__(self, unit: Thermal, price: Floats) -> None:
        self.unit, self.price, self.hours = unit, price, price.shape[1]
        self.may_lose = price.min(axis=1) < unit.variable_cost
        cold_surcharge = unit.cold_start_cost - unit.hot_start_cost
        self.costs = np.array([unit.fixed_cost, unit.hot_start_cost, unit.shutdown_cost, 0.0, cold_surcharge])
        self.to_limits = np.array(
            [
                [0.0, 0.0, 0.0, 1.0, 0.0],
                [unit.ramp_up_mw, unit.startup_headroom - unit.ramp_up_mw, 0.0, 0.0, 0.0],
                [unit.ramp_down_mw, -unit.ramp_down_mw, unit.shutdown_headroom, 0.0, 0.0],
            ]
        )
        self.latest: tuple[bytes, Floats] = (b"", np.empty(0))

    def profits(self, x: Floats) -> Floats:
        rows = self._rows(x)
        if (key := rows.tobytes()) != self.latest[0]:
            sales = self._dispatch(rows, np.empty((0, self.hours)))
            self.latest = key, sales - self.costs @ rows.sum(axis=1)
        return self.latest[1]

    def supply(self, x: Floats) -> Floats:
        rows, paths = self._rows(x), np.empty_like(self.price)
        self._dispatch(rows, paths)
        return paths + self.unit.min_power_mw * rows[0]

    def cuts(self, x: Floats, weights: Floats) -> Floats:
        rows, size = self._rows(x), 1 + 5 * self.hours
        cuts = np.zeros((len(weights), 1 + len(x)))
        cuts[:, :size] = self._cuts_at(rows + _NUDGE * (_all_on(self.unit, self.hours) - rows), weights)
        overshoot = cuts[:, 0] + cuts[:, 1:size] @ rows.ravel() - weights @ self.profits(x)
        if (overshoot > 1e-9 * (1.0 + weights @ np.abs(self.profits(x)))).any():
            cuts[:, :size] = self._cuts_at(rows, weights)
        return cuts

    def _rows(self, x: Floats) -> Floats:
        return x[: 5 * self.hours].reshape(5, self.hours)

    def _problem(self, rows: Floats) -> tuple[Any, ...]:
        limits = np.maximum(self.to_limits @ rows, 0.0)
        return self.price, self.unit.variable_cost, self.may_lose, limits, self.unit.initial_headroom

    def _dispatch(self, rows: Floats, paths: Floats) -> Floats:
        return dispatch(*self._problem(rows), self.unit.min_power_mw * rows[0], paths)

    def _cuts_at(self, rows: Floats, weights: Floats) -> Floats:
        duals = weighted_duals(*self._problem(rows), np.ascontiguousarray(weights))
        slopes = self.to_limits.T @ duals[:, :3] - np.outer(weights.sum(axis=1), self.costs)[:, :, None]
        slopes[:, 0] += self.unit.min_power_mw * duals[:, 3]
        constants = (duals[:, 1, 0] - duals[:, 2, 0]) * self.unit.initial_headroom
        return np.column_stack([constants, slopes.reshape(len(weights), -1)])
