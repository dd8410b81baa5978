"""The parts of a result that only a plant has. docs/results.md describes each key."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from vpp_mpisppy.results.json_form import JsonObject

Fan = Sequence[Sequence[float]]  # for each quantile, a value in each step
Facts = Mapping[str, str | float]  # of a fitted model, for people to read


class PlannedWeek(JsonObject):
    """The horizon, and what was known of it. `times` has the start of each step, if the run has dates."""

    hours: int
    step_minutes: int = 60
    times: list[str] | None
    currency: str | None
    price_fit: Facts | None
    wind_fit: Facts | None
    series_fits: Mapping[str, Facts] | None = None
    price_link: bool | None = None
    known_hours: int = 0
    forward_price: float | None = None
    history_hours: int
    recent_times: list[str]
    recent_prices: Sequence[float]

    @property
    def steps_per_hour(self) -> int:
        return 60 // self.step_minutes

    @property
    def hour_times(self) -> list[str] | None:
        return self.times and self.times[:: self.steps_per_hour]


class AssetFan(JsonObject):
    kind: str
    name: str
    mw: Fan


class Bands(JsonObject):
    """The quantiles of the series and, under a plan, of the dispatch."""

    quantiles: Sequence[float]
    price: Fan
    wind_mw: Fan | None
    series: Mapping[str, Fan] | None = None
    dispatch: list[AssetFan] | None = None
    injection_mw: Fan | None = None


class AssetSchedule(JsonObject):
    kind: str
    name: str
    mw: Sequence[float]


class Schedule(JsonObject):
    """What to do in each step of the known hours."""

    times: list[str] | None
    price: Sequence[float]
    dispatch: list[AssetSchedule]
    injection_mw: Sequence[float]


class ReserveWorth(JsonObject):
    income: float
    trading_cost: float | None
    scenarios: int
    block_scenarios: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Operation:
    """What a plan means for a plant's operator. Another model has none of it."""

    fans: Bands | None = field(default=None, metadata={"key": "bands"})
    plan_rows: list[dict[str, Any]] | None = None
    reserve: ReserveWorth | None = None
    known: Schedule | None = field(default=None, metadata={"key": "schedule"})
    next_plant: str | None = None  # the text of its plant file
