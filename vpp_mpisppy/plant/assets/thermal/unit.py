"""The thermal unit as an asset."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.plant.asset import Decision, Held, Parts, Recourse, Scenario, Successors
from vpp_mpisppy.plant.assets.thermal.formulations import add_reserve, paper_formulation, tight_formulation
from vpp_mpisppy.plant.assets.thermal.limits import UnitLimits, hours_to_cover
from vpp_mpisppy.plant.assets.thermal.network import network_of
from vpp_mpisppy.plant.kernels.thermal import MARGIN, ON, Curve, dispatch, weighted_duals
from vpp_mpisppy.series import Horizon, ScenarioData

# The duals are degenerate. Those of a point this much nearer to all-on make far deeper cuts.
_NUDGE = 1e-5
_MOST_ARC_HOURS = 3_000_000  # a week takes at most 800,000


class Thermal(UnitLimits):
    """Its decisions are `on`, `start` and `stop` for each hour."""

    def build(self, block: Any, scenario: Scenario) -> Parts:
        return paper_formulation(self, block, scenario.horizon)

    def build_tight(self, block: Any, scenario: Scenario) -> Parts:
        return tight_formulation(self, block, scenario.horizon)

    def hold(self, block: Any, parts: Parts, held: Held, horizon: Horizon) -> None:
        # A subclass may supply less than the unit makes.
        power = parts.supply if block.component("power") is None else list(block.power.values())
        add_reserve(self, block, power, held, horizon)

    def needs(self) -> Sequence[str]:
        return (self.fuel_series,) if self.fuel_series else ()

    def series_kind(self, name: str) -> str:
        return "fuel" if name == self.fuel_series else super().series_kind(name)

    def recourse(self, data: ScenarioData) -> Recourse:
        return UnitRecourse(self, data)

    def plan_rows(self, decisions: Floats, horizon: Horizon) -> list[Decision]:
        on = decisions[: horizon.hours].round().astype(int).tolist()
        return [Decision(f"on[{hour}]", state, "on", hour) for hour, state in enumerate(on, 1)]

    def completed(self, decisions: Floats) -> Floats:
        return self.decisions(decisions[: len(decisions) // 3])

    def after(self, hours: int, decisions: Floats, supply: Floats, horizon: Horizon) -> Successors:
        on, status = decisions[: horizon.hours].round(), self.initial_status_h
        for state in on[:hours]:
            status = max(status, 0) + 1 if state else min(status, 0) - 1
        # A solver's rounding above the ceiling could forbid the stop that the plan has next.
        ceiling = self.auxiliaries(decisions, horizon)[len(supply) - 1]
        above_min = float(np.clip(supply[-1] - self.min_power_mw, 0.0, ceiling))
        power = self.min_power_mw + above_min if status > 0 else 0.0
        unit = self.later(hours, initial_status_h=np.clip(status, -(10**6), 10**6), initial_power_mw=power)
        return [(unit, unit.decisions(on[hours:]))]

    def ready_for(self, horizon: Horizon) -> "Thermal":
        """As it is, or shut down beforehand if its initial state would keep it on into an outage."""
        if not self.starts_on or self.available_hours(horizon)[: self.hours_owed(horizon.hours)].all():
            return self
        return self.changed(initial_status_h=-self.shortest_rest, initial_power_mw=0)

    def check_horizon(self, horizon: Horizon) -> None:
        hours, available = horizon.hours, self.available_hours(horizon)
        if self.starts_on and not available[: (owed := self.hours_owed(hours))].all():
            raise ValueError(
                f"outages has it off in hour {available.argmin() + 1}, but it must run until hour {owed}, by "
                "min_up_h or to ramp down to shutdown_ramp_mw. Begin the outage later, or change "
                "initial_status_h and initial_power_mw."
            )
        # The network has an arc for each run that is too short to reach full output.
        rise = hours_to_cover(self.max_above_min - self.startup_above_min, self.ramp_up_mw, hours)
        fall = hours_to_cover(self.max_above_min - self.shutdown_above_min, self.ramp_down_mw, hours)
        lengths = np.arange(self.shortest_run, min(rise + fall, hours))
        if lengths @ (hours - lengths) > _MOST_ARC_HOURS:
            raise ValueError(
                f"ramp_up_mw and ramp_down_mw are too slow for a horizon of {hours} hours: the model would "
                "not fit in memory. Raise them, or lower --hours."
            )

    def most_absorbed_mw(self) -> float:
        return 0.0

    def least_first_mw(self, horizon: Horizon) -> float:
        least = max(self.min_power_mw, self.initial_power_mw - horizon.step_h * self.ramp_down_mw)
        return least if self.starts_on and self.hours_owed(horizon.hours) else 0.0

    def least_drawn_mwh(self, horizon: Horizon) -> float:
        hours = horizon.hours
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

    def default_decisions(self, horizon: Horizon) -> Floats:
        """On as soon as it may be."""
        on, earliest = np.zeros(horizon.hours), 0 if self.starts_on else self.hours_owed(horizon.hours)
        edges = np.flatnonzero(np.diff(self.available_hours(horizon), prepend=False, append=False))
        if self.starts_on and 0 not in edges:
            earliest = self.shortest_rest
        for first, end in edges.reshape(-1, 2).tolist():  # each stretch between outages
            first = max(first, earliest)
            if end - first >= self.shortest_run or end == horizon.hours or (self.starts_on and first == 0):
                on[first:end], earliest = 1.0, end + self.shortest_rest
        return self.decisions(on)

    def auxiliaries(self, decisions: Floats, horizon: Horizon) -> Floats:
        return network_of(self, horizon.hours, horizon.steps_per_hour).auxiliaries(decisions[: horizon.hours])


@lru_cache(maxsize=256)
def _all_on(unit: Thermal, horizon: Horizon) -> Floats:
    decisions = unit.default_decisions(horizon)
    return np.concatenate([decisions, unit.auxiliaries(decisions, horizon)])


@lru_cache(maxsize=8)
def _places(horizon: Horizon) -> tuple[Ints, Floats]:
    """Where in `x` each step finds its on, start, stop, ceiling and cold, and whether it counts them."""
    hours, step = horizon.hours, np.arange(horizon.steps)
    hour, within = np.divmod(step, horizon.steps_per_hour)
    places = [hour, hours + hour, 2 * hours + hour, 3 * hours + step, 3 * hours + len(step) + hour]
    return np.array(places), np.where(np.array([[1], [0], [0], [1], [0]]) | (within == 0), 1.0, 0.0)


class UnitRecourse(Recourse):
    """Works on five rows of steps: on, start, stop, ceiling and cold. The flows do not matter to it.

    `bends` are further knots of its cost, in MW from 0, and the rises there: by scenario, knot and step.
    """

    def __init__(self, unit: Thermal, data: ScenarioData, bends: tuple[Floats, Floats] | None = None) -> None:
        self.unit, self.price, self.horizon = unit, data.price, data.horizon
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

    def _set_curve(self, bends: tuple[Floats, Floats] | None) -> None:
        ones = np.ones((1 if bends is None else len(self.price), 1, self.horizon.steps))
        self.knots, self.rises = ones * self.running.knots[:, None], ones * self.running.rises[:, None]
        self.surcharge = None  # of a step on, for the bends that lie below the minimum output
        if bends is not None:
            above, rises = bends[0] - self.unit.min_power_mw, bends[1]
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
        cuts = self._cuts_at(x + _NUDGE * (_all_on(self.unit, self.horizon) - x), weights)
        overshoot = cuts[:, 0] + cuts[:, 1:] @ x - weights @ self.profits(x)
        if (overshoot > 1e-9 * (1.0 + weights @ np.abs(self.profits(x)))).any():
            return self._cuts_at(x, weights)
        return cuts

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
