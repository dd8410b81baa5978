"""All of the user's files, read once. From them come the scenarios of any week, and what really came."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.readers import oddities, outlook, sanity
from vpp_mpisppy.readers.needs import Need, needs_of
from vpp_mpisppy.readers.prices import Prices
from vpp_mpisppy.readers.prices.history import History, history_before, hour_after
from vpp_mpisppy.readers.series import Members
from vpp_mpisppy.readers.tables.stamps import DAY, HOUR
from vpp_mpisppy.readers.time.clock import show, show_hours
from vpp_mpisppy.readers.time.record import Record, note_averages, note_gaps
from vpp_mpisppy.readers.week import Week
from vpp_mpisppy.readers.wind import Wind
from vpp_mpisppy.readers.wind.members import wind_model
from vpp_mpisppy.series import PRICE, WIND_MW, WIND_SPEED, Horizon, ScenarioData
from vpp_mpisppy.uncertainty.blocks import FittedScenarios
from vpp_mpisppy.uncertainty.fit import fit_scenarios
from vpp_mpisppy.uncertainty.history_checks import ShortHistoryError
from vpp_mpisppy.uncertainty.joint import POOL
from vpp_mpisppy.uncertainty.wind import WindModel

_Arrays = Mapping[str, Floats]  # by the name of the series

_FEWEST_HOURS = 167  # of history, for a series' model
_STALE_HOURS = 72


@dataclass(frozen=True, eq=False)
class Market:
    data: Data
    plant: Plant
    prices: Prices
    history: dict[str, Record]
    forecasts: dict[str, Members]
    wind: Wind | None
    files: list[Path]

    @property
    def zone(self) -> dt.tzinfo:
        return self.prices.clock.zone

    @cached_property
    def needs(self) -> dict[str, Need]:
        return needs_of(self.plant)

    @cached_property
    def end(self) -> dt.datetime:
        """The hour after the last price."""
        return self._time(hour_after(self.prices))

    @cached_property
    def first(self) -> dt.datetime:
        """The hour of the first price."""
        first = int(self.prices.record.instants.min())
        return self._time(first - (first - int(self.end.timestamp())) % HOUR)

    def default_start(self, known_hours: int = 0) -> dt.datetime:
        end, last_row = int(self.end.timestamp()), self.prices.last_row
        if last_row >= end:
            log.warning(
                f"{self.prices.source}: the rows from {show(end, self.zone)} to {show(last_row, self.zone)} "
                f"have no price, so the {'known hours end before' if known_hours else 'plan begins with'} "
                "the first of them. Data.start sets another hour."
            )
        return self._time(end - known_hours * HOUR)

    def week(
        self,
        start: dt.datetime,
        hours: int,
        *,
        known_hours: int = 0,
        forward_price: float | None = None,
        all_known: bool = False,
    ) -> Week:
        """From what was recorded before `start`, the forecasts, and the prices of the known hours.

        With `all_known`, every other series is known in those hours too, as in a backtest.
        """
        data, horizon, first = self.data, self._horizon(start, hours), int(start.timestamp())
        if not 0 <= known_hours <= hours:
            raise InputError(
                f"Data.known_hours is {known_hours}. Give 0 to the {hours} hours that are planned."
            )
        history = history_before(self.prices, first, data.history_weeks, data.step)
        planned, per_hour = first + HOUR * np.arange(hours), horizon.steps_per_hour
        log.info(f"Planned: {hours} hours, {show_hours(planned, self.zone)}.")
        self.prices.warn_of_unsure_clock(np.append(history.hours[-1], planned))
        certain = [PRICE, *(sorted(self.needs) if all_known else [])] if known_hours else []
        known = {name: self._recorded(name, start, known_hours, "fewer Data.known_hours") for name in certain}
        forecasts = outlook.forecasts_for(self.forecasts, horizon, self._capacities)
        wind, ensemble = None, {}
        if self.wind and (self._speeds is None or not (WIND_MW in forecasts or WIND_MW in known)):
            wind, members = wind_model(self.wind, planned, self.zone, data.wind_tolerance)
            ensemble[WIND_SPEED] = np.repeat(members, per_hour, axis=1)
        past = {PRICE: history.in_steps(self.prices.record, per_hour)}
        for name in sorted(self.needs):
            by_members = name == WIND_MW and wind is not None
            if (values := self._past(name, history, by_members)) is not None:
                past[name] = values
            elif not by_members and np.isnan(forecasts.get(name, np.nan)).any():
                forecasts[name] = self._without_history(name, horizon, known_hours, forecasts.get(name))
        self._check(history, past, forecasts)
        for name in self.forecasts.keys() & forecasts.keys():
            kind = self.needs[name].kind if name in self.needs else PRICE
            forecasts[name] = outlook.with_daily_shape(
                forecasts[name], self.forecasts[name], past.get(name), horizon, kind, name
            )
        source = self._fit(horizon, history, past, known, forecasts, wind, forward_price)
        if forward_price is None and PRICE not in forecasts:
            self._check_fuels(source.slopes, past, forecasts)
        return Week(
            source=source,
            history_prices=past[PRICE][: len(history.hours) * per_hour],
            history_start=history.first,
            forecasts=forecasts | ensemble,
            currency=self.prices.currency,
            fits=source.facts,
            price_link=self._price_link(source.slopes),
            known_hours=known_hours,
            forward_price=forward_price,
            files=self.files,
        )

    def history_as_read(self, week: Week) -> dict[str, Floats]:
        """The series besides the price, in the steps of the week's price history."""
        records = self.history | ({WIND_SPEED: self._speeds} if self._speeds else {})
        hours = len(week.history_prices) // self._per_hour
        return {
            name: one.in_steps(week.history_start, hours, self._per_hour) for name, one in records.items()
        }

    def actual(self, start: dt.datetime, hours: int) -> ScenarioData:
        """The one scenario that came true. Nothing is filled in."""
        series = {name: self._recorded(name, start, hours)[None] for name in [PRICE, *sorted(self.needs)]}
        if self.wind is None or self._speeds is None:
            return ScenarioData(self._horizon(start, hours), series)
        series[WIND_SPEED] = self._speeds.in_steps(int(start.timestamp()), hours, self._per_hour)[None]
        return ScenarioData(self._horizon(start, hours), series, wind_height_m=self.wind.height_m)

    @property
    def _speeds(self) -> Record | None:
        """A measured wind series, which stands in for the farms' past output."""
        return self.wind.measured if self.wind else None

    @property
    def _per_hour(self) -> int:
        return 60 // self.data.step

    @cached_property
    def _capacities(self) -> dict[str, float]:
        return {name: need.capacity_mw for name, need in self.needs.items() if need.capacity_mw is not None}

    @property
    def _wind_output(self) -> "partial[Floats] | None":
        return partial(self.needs[WIND_MW].wind_output, self.wind.height_m) if self.wind else None

    def _in_steps(self, name: str, first: int, hours: int) -> tuple[str, Floats] | None:
        """A series' source and values, if it was recorded at all."""
        per_hour = self._per_hour
        if name == PRICE:
            return self.prices.source, self.prices.record.in_steps(first, hours, per_hour)
        if name in self.history:
            source, values = self.history[name].source, self.history[name].in_steps(first, hours, per_hour)
            return source, sanity.within_capacity(values, self._capacities.get(name), name, source)
        if name == WIND_MW and self.wind and self._speeds and self._wind_output:
            return self.wind.source, self._wind_output(self._speeds.in_steps(first, hours, per_hour))
        return None

    def _recorded(self, name: str, start: dt.datetime, hours: int, cure: str = "other dates") -> Floats:
        first = int(start.timestamp())
        if (found := self._in_steps(name, first, hours)) is None:
            raise InputError(
                f"No file says what {name} really was. Give Data.history with a column of that name."
            )
        source, values = found
        if len(gaps := np.flatnonzero(np.isnan(values.reshape(hours, -1)).any(axis=1))):
            lacking = show_hours(first + HOUR * gaps, self.zone)
            raise InputError(f"{source} has no {name} for {lacking}. Add those hours, or give {cure}.")
        return values

    def _past(self, name: str, history: History, by_members: bool) -> Floats | None:
        """A series in the fitted weeks, if there is enough of it."""
        first, hours, per_hour = history.first, (history.start - history.first) // HOUR, self._per_hour
        if by_members and name not in self.history and self.data.fitted_model == "arima":
            return None  # that model has always taken measured wind as independent of the price
        if (found := self._in_steps(name, first, hours)) is None:
            return None
        source, values = found
        if len(steps := np.flatnonzero(~np.isnan(values))) < _FEWEST_HOURS * per_hour:
            return None
        if name in self.history:
            note_averages(self.history[name], name, first, hours, self.zone, self.data.step)
            note_gaps(source, name, values[::per_hour], first, self.zone)
        if (lag := (len(values) - 1 - steps[-1]) // per_hour) > _STALE_HOURS and not by_members:
            log.warning(
                f"{source}: {name} ends {lag:,} hours before the plan, so its latest level is not known."
            )
        return values

    def _without_history(
        self, name: str, horizon: Horizon, known_hours: int, forecast: Floats | None
    ) -> Floats:
        """Members for a series that the fitted weeks lack, and that no forecast covers throughout."""
        assert horizon.start is not None
        first, record, zone = int(horizon.start.timestamp()), self.history.get(name), self.zone
        if record is not None and name in self._capacities:
            is_live = first + known_hours * HOUR >= self.end.timestamp()
            if (members := outlook.without_history(record, horizon, name, is_live)) is not None:
                members = sanity.within_capacity(members, self._capacities[name], name, record.source)
                return members if forecast is None else outlook.overlaid(members, forecast)
        fault, gaps = "no file holds its past", ""
        if record:
            span = f"{show(record.instants[0], zone)} to {show(record.instants[-1], zone)}"
            fault = f"{record.source} runs from {span}, with under 7 days in the fitted weeks"
        if forecast is not None:
            hours = np.flatnonzero(np.isnan(forecast[0]).reshape(horizon.hours, -1).any(axis=1))
            gaps = f" {self._forecast_source(name)} lacks {show_hours(first + HOUR * hours, zone)}."
        raise InputError(
            f"The plant needs {name}, but {fault}. Give Data.history with its weeks before "
            f"{show(first, zone)}, or a Data.forecast of it for every planned hour.{gaps}"
        )

    def _check(self, history: History, past: _Arrays, forecasts: _Arrays) -> None:
        kinds = {PRICE: POOL} | {name: need.kind for name, need in self.needs.items()}
        for name, record in ({PRICE: self.prices.record} | self.history).items():
            if name in past:
                hourly = self._hourly(past[name], history.first)
                oddities.check_history(record.source, name, kinds[name], hourly)
        for name in (name for name in self.forecasts if name in forecasts):
            source, mean = self._forecast_source(name), forecasts[name].mean(axis=0)
            oddities.check_padding(source, name, kinds[name], self._hourly(mean, history.start))
            if name in past and name not in self._capacities:
                oddities.check_level(source, name, forecasts[name], past[name])

    def _fit(
        self,
        horizon: Horizon,
        history: History,
        past: _Arrays,
        known: _Arrays,
        forecasts: _Arrays,
        wind: WindModel | None,
        forward_price: float | None,
    ) -> FittedScenarios:
        try:
            return fit_scenarios(
                pd.DataFrame(past, self._index(history.first, len(past[PRICE]))),
                horizon,
                earlier_prices=self._earlier_prices(history),
                known=known,
                forecasts=forecasts,
                forecast_error=self.data.forecast_error,
                forward_price=forward_price,
                wind=wind,
                wind_output=self._wind_output,
                kinds={name: need.kind for name, need in self.needs.items()},
                slopes=self.data.slopes,
                capacities=self._capacities,
                sites={name: need.site for name, need in self.needs.items()},
                price_model=self.data.fitted_model,
                arima=self.data.arima,
            )
        except ShortHistoryError as error:
            raise InputError(f"{self.prices.source}: {error}") from None

    def _earlier_prices(self, history: History) -> pd.Series | None:
        """Those before the fitted weeks, and within a year of the start."""
        hours = (history.first - max(history.start - 364 * DAY, int(self.first.timestamp()))) // HOUR
        if hours <= 0:
            return None
        values = self.prices.record.in_steps(first := history.first - hours * HOUR, hours, self._per_hour)
        return pd.Series(values, self._index(first, len(values)))

    def _check_fuels(self, slopes: Mapping[str, float], past: _Arrays, forecasts: _Arrays) -> None:
        for name in sorted(self.forecasts.keys() & forecasts.keys() & past.keys()):
            if (
                self.needs[name].kind == "fuel"
                and not slopes.get(name)
                and name not in (self.data.slopes or ())
            ):
                oddities.check_unlinked_fuel(self._forecast_source(name), name, forecasts[name], past[name])

    def _price_link(self, slopes: Mapping[str, float]) -> bool | None:
        """Whether the price's slope was fitted on all the output of wind and sun. None if there is none."""
        outputs = [name for name, need in self.needs.items() if need.kind in ("wind", "solar")]
        if unlinked := [name for name in outputs if name not in slopes]:
            log.info(
                f"The link between the price and {' and '.join(unlinked)} was not fitted, so they are "
                "independent. Real prices fall when output is high, so its earnings are likely overstated. "
                "Give Data.history with the output of the fitted weeks."
            )
        return not unlinked if outputs else None

    def _forecast_source(self, name: str) -> str:
        return outlook.source_of(self.forecasts[name])

    def _time(self, instant: float) -> dt.datetime:
        return dt.datetime.fromtimestamp(instant, self.zone)

    def _horizon(self, start: dt.datetime, hours: int) -> Horizon:
        if start.tzinfo is None:
            raise InputError(f"The start {start} has no time zone. Give it one.")
        return Horizon(hours, self.data.step, self._time(start.timestamp()))

    def _index(self, first: int, steps: int) -> pd.DatetimeIndex:
        instants = first + 60 * self.data.step * np.arange(steps)
        return pd.to_datetime(instants, unit="s", utc=True).tz_convert(self.zone)

    def _hourly(self, values: Floats, first: int) -> pd.Series:
        means = values.reshape(-1, self._per_hour).mean(axis=1)
        return pd.Series(means, self._index(first, len(values))[:: self._per_hour])
