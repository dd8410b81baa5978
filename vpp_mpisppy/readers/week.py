"""From the data options to the scenarios of the planned week.

The readers and the models are imported where they are used, so that the paper week starts at once.
"""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.data_options import Data, Tabular, is_pandas
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.settings import DEFAULT_HOURS, check_settings, decimal_option
from vpp_mpisppy.readers.tables.stamps import HOUR
from vpp_mpisppy.readers.time import clock as clocks
from vpp_mpisppy.readers.time.clock import Clock
from vpp_mpisppy.readers.time.start import offset_in, parse_start
from vpp_mpisppy.series import WIND_MW, ScenarioSource
from vpp_mpisppy.uncertainty import paper_week
from vpp_mpisppy.uncertainty.given import ListedScenarios, ResampledScenarios
from vpp_mpisppy.uncertainty.modelled import ModelledScenarios

if TYPE_CHECKING:
    from vpp_mpisppy.readers.prices import Prices
    from vpp_mpisppy.readers.prices.history import History
    from vpp_mpisppy.uncertainty.price import PriceModel
    from vpp_mpisppy.uncertainty.wind import WindModel

_FEWEST_MEMBERS = 5
_HISTORY_HOURS_SHOWN = 336


@dataclass(frozen=True, eq=False, kw_only=True)
class Week:
    """The planned hours, their scenarios, and what these were made from."""

    source: ScenarioSource
    listed: ListedScenarios | None = None  # the user's own scenarios as they are, with their probabilities
    history_times: list[str] = field(default_factory=list)
    history_prices: Floats = field(default_factory=lambda: np.empty(0))
    currency: str | None = None
    price_fit: dict[str, Any] | None = None
    wind_fit: dict[str, Any] | None = None
    files: list[Path] = field(default_factory=list)

    @property
    def listed_count(self) -> int | None:
        return None if self.listed is None else len(self.listed)

    @property
    def times(self) -> list[str] | None:
        """Of each planned step, in ISO 8601 with offset."""
        times = self.source.horizon.times()
        return None if times is None else [time.isoformat() for time in times]

    def view(self) -> dict[str, Any]:
        """The `week` of results.json."""
        return {
            "hours": self.source.horizon.hours,
            "times": self.times,
            "currency": self.currency,
            "price_fit": self.price_fit,
            "wind_fit": self.wind_fit,
            "history_hours": len(self.history_times),
            "recent_times": self.history_times[-_HISTORY_HOURS_SHOWN:],
            "recent_prices": self.history_prices[-_HISTORY_HOURS_SHOWN:],
        }


def load_week(data: Data, needs: Collection[str] = ()) -> Week:
    """Read the files and fit the models. `needs` are the series, besides the price, that the plant reads."""
    check_settings(data, needs_wind=WIND_MW in needs)
    if data.scenarios is not None:
        return _listed_week(data.scenarios, data, needs)
    for name in sorted(set(needs) - {WIND_MW}):
        raise InputError(f"The plant needs the series {name!r}. Give --scenarios with a column of that name.")
    return _paper_week(data) if data.prices is None else _fitted_week(data)


def _paper_week(data: Data) -> Week:
    source = paper_week.paper_week(data.hours or DEFAULT_HOURS)
    zone = ZoneInfo("Europe/Madrid")
    planned = _hours_from(int(paper_week.START.timestamp()), source.horizon.hours)
    if data.wind is not None:
        log.info(
            f"No --prices: the paper week's prices and dates are used, {clocks.show_hours(planned, zone)}."
        )
        clock = _timezone_option(data) or Clock(zone, "the paper week's clock")
        source = ModelledScenarios(
            source.price, _wind_model(data.wind, data, planned, clock), paper_week.START
        )
    return Week(
        source=source,
        currency="EUR",
        price_fit=source.price.summary(),
        wind_fit=source.wind.summary() if source.wind else None,
        files=_paths(data, "wind"),
    )


def _fitted_week(data: Data) -> Week:
    from vpp_mpisppy.readers.prices import read_prices
    from vpp_mpisppy.readers.prices.history import history_before

    prices = read_prices(data)
    zone = prices.clock.zone
    start = None if data.start is None else parse_start(data.start, zone, data.date_order)
    history = history_before(prices, start, data.history_weeks)
    planned = _hours_from(history.start, data.hours or DEFAULT_HOURS)
    log.info(f"Planned: {len(planned)} hours, {clocks.show_hours(planned, zone)}.")
    _warn_of_unsure_clock(prices, int(history.hours[-1]), planned)
    wind = None if data.wind is None else _wind_model(data.wind, data, planned, prices.clock)
    price = _price_model(prices, history, planned, data.arima)
    return Week(
        source=ModelledScenarios(price, wind, dt.datetime.fromtimestamp(history.start, zone)),
        history_times=_iso(history.hours, zone),
        history_prices=history.prices,
        currency=prices.currency,
        price_fit=price.summary(),
        wind_fit=wind.summary() if wind else None,
        files=prices.paths + _paths(data, "wind"),
    )


def _listed_week(path: Tabular, data: Data, needs: Collection[str]) -> Week:
    from vpp_mpisppy.readers.scenarios import read_scenarios

    listed = read_scenarios(path, needs, hours=data.hours, decimal=decimal_option(data))
    if data.start is not None:
        listed = replace(listed, horizon=replace(listed.horizon, start=_first_hour(data.start, data)))
    return Week(source=ResampledScenarios(listed), listed=listed, files=_paths(data, "scenarios"))


def _first_hour(start: str | dt.date, data: Data) -> dt.datetime:
    """Scenarios carry no dates, so --start only names their hours."""
    clock, offset = _timezone_option(data), offset_in(start, data.date_order)
    clock = clock or clocks.clock_named_in(str(getattr(start, "tzinfo", "")), "from the start")
    if clock is None and offset is None:
        log.warning("--start has no offset and there is no --timezone, so the hours are labelled in UTC.")
    zone = clock.zone if clock else clocks.fixed_zone(offset or 0)
    return dt.datetime.fromtimestamp(parse_start(start, zone, data.date_order), zone)


def _price_model(prices: "Prices", history: "History", planned: Ints, orders: str | None) -> "PriceModel":
    import pandas as pd

    from vpp_mpisppy.uncertainty.price_fit import fit_price_model

    past, future = (
        pd.to_datetime(hours, unit="s", utc=True).tz_convert(prices.clock.zone)
        for hours in (history.hours, planned)
    )
    try:
        return fit_price_model(pd.Series(history.prices, index=past), future, orders)
    except InputError as error:
        raise InputError(f"{prices.source}: {error}") from None


def _wind_model(path: Tabular, data: Data, planned: Ints, clock: Clock) -> "WindModel":
    from vpp_mpisppy.readers.wind import read_wind
    from vpp_mpisppy.readers.wind.members import members_for
    from vpp_mpisppy.uncertainty.wind import fit_wind_model

    wind = read_wind(path, data, clock)
    if wind.anchored and not clock.anchored and len(wind.series) > 1:
        raise InputError(
            f"{wind.source} has a time zone but the prices name none, so their hours cannot be matched. "
            "Give the prices' clock with --timezone, such as Europe/Madrid or UTC."
        )
    members = members_for(wind, planned, clock.zone)
    if 1 < len(wind.series) < _FEWEST_MEMBERS:
        log.warning(
            f"{wind.source}: {len(wind.series)} members show little of how the wind may turn out. If these "
            "are sensors, turbines or quantiles, they are no ensemble: choose one with --wind-column."
        )
    try:
        return fit_wind_model(members, wind.height_m, data.wind_tolerance)
    except InputError as error:
        raise InputError(f"{wind.source}: {error}") from None


def _warn_of_unsure_clock(prices: "Prices", last: int, planned: Ints) -> None:
    """A zone that was only recognised may be wrong about a clock change that the file does not show."""
    zone = prices.clock.zone
    if prices.clock.firm or not prices.clock.anchored:
        return
    shown, ahead = (
        set(clocks.offsets_at(hours, zone).tolist()) for hours in (prices.instants, np.append(last, planned))
    )
    if not ahead <= shown:
        log.warning(
            f"{prices.source} names no time zone. It fits {zone}, whose clocks change before the plan ends, "
            "and the plan follows that change. Give --timezone to confirm or correct this."
        )


def _paths(data: Data, name: str) -> list[Path]:
    return [Path(source) for source, table in data.tables(name).items() if not is_pandas(table)]


def _timezone_option(data: Data) -> Clock | None:
    return clocks.clock_option(data.timezone, "--timezone")


def _hours_from(start: int, count: int) -> Ints:
    return start + HOUR * np.arange(count)


def _iso(instants: Ints, zone: dt.tzinfo) -> list[str]:
    return [clocks.iso(instant, zone) for instant in instants]
