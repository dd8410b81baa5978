"""The thermal unit as an asset."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.assets.thermal.display import Commitments
from vpp_mpisppy.plant.assets.thermal.formulations import add_reserve, paper_formulation, tight_formulation
from vpp_mpisppy.plant.assets.thermal.limits import UnitLimits, hours_to_cover
from vpp_mpisppy.plant.assets.thermal.network import network_of
from vpp_mpisppy.plant.assets.thermal.recourse import UnitRecourse
from vpp_mpisppy.plant.display import DispatchLabel
from vpp_mpisppy.plant.kernels.unit_and_load import Bends, IsUnit
from vpp_mpisppy.plant.parts import Parts, Scenario
from vpp_mpisppy.plant.protocols import (
    AdaptsItsState,
    Committed,
    Decision,
    ExplainsSeries,
    HasKernel,
    HasPlanRows,
    HasState,
    Held,
    HelpsTheMaster,
    HoldsReserve,
    ReadsSeries,
    Recourse,
    SeriesUse,
    SoldReserve,
    Successors,
)
from vpp_mpisppy.series import Horizon, ScenarioData

_MOST_ARC_HOURS = 3_000_000  # a week takes at most 800,000


class Thermal(
    UnitLimits,
    ReadsSeries,
    HasKernel,
    HelpsTheMaster,
    HasState,
    HoldsReserve,
    HasPlanRows,
    Committed,
    AdaptsItsState,
    ExplainsSeries,
    IsUnit,
):
    """Its decisions are `on`, `start` and `stop` for each hour."""

    def build(self, block: Any, scenario: Scenario) -> Parts:
        return paper_formulation(self, block, scenario.horizon)

    def build_tight(self, block: Any, scenario: Scenario) -> Parts:
        return tight_formulation(self, block, scenario.horizon)

    def hold(self, block: Any, parts: Parts, held: Held, horizon: Horizon) -> None:
        # A subclass may supply less than the unit makes.
        power = parts.supply if block.component("power") is None else list(block.power.values())
        add_reserve(self, block, power, held, horizon)

    def lower_sold_reserve(self, sold: SoldReserve, horizon: Horizon) -> None:
        available = self.available_hours(horizon).copy()
        if not self.starts_on:
            available[: self.hours_owed(horizon.hours)] = False
        sold.cancel(np.flatnonzero(~available).tolist())

    def needs(self) -> Sequence[str]:
        return (self.fuel_series,) if self.fuel_series else ()

    def series_kind(self, name: str) -> str:
        return "fuel" if name == self.fuel_series else super().series_kind(name)

    def series_use(self, name: str) -> SeriesUse:
        """A heat rate from 1 to 5, an efficiency from 100% down to 20%, shows that its fuel is in MWh."""
        return SeriesUse(is_fuel_per_mwh=name == self.fuel_series and 1 <= (self.heat_rate or 0) <= 5)

    def recourse(self, data: ScenarioData) -> Recourse:
        return UnitRecourse(self, data, _all_on(self, data.horizon))

    def recourse_with_bends(self, data: ScenarioData, bends: Bends) -> Recourse:
        return UnitRecourse(self, data, _all_on(self, data.horizon), bends)

    def dispatch_label(self) -> DispatchLabel:
        return DispatchLabel("thermal unit", "amber")

    def plan_display(self) -> type[Commitments]:
        return Commitments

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
                "not fit in memory. Raise them, or lower Data.hours."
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

    decisions_when_on = decisions

    def least_mw_when_on(self) -> float:
        return self.min_power_mw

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
