"""All of the user's files, read once. From them come the scenarios of any week, and what really came."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.plant.assets.solar import Solar
from vpp_mpisppy.plant.assets.wind import WindFarm
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.readers import oddities, outlook, sanity
from vpp_mpisppy.readers.prices import Prices
from vpp_mpisppy.readers.prices.history import History, history_before, hour_after
from vpp_mpisppy.readers.series import Members
from vpp_mpisppy.readers.tables.stamps import DAY, HOUR
from vpp_mpisppy.readers.time.clock import offsets_at, show, show_hours
from vpp_mpisppy.readers.time.notes import note_averages, note_gaps
from vpp_mpisppy.readers.time.record import Record
from vpp_mpisppy.readers.week import Week
from vpp_mpisppy.readers.wind import Wind
from vpp_mpisppy.readers.wind.members import wind_model
from vpp_mpisppy.series import PRICE, WIND_MW, WIND_SPEED, Horizon, ScenarioData
from vpp_mpisppy.uncertainty.fit import fit_scenarios
from vpp_mpisppy.uncertainty.joint import POOL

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
        planned = first + HOUR * np.arange(hours)
        log.info(f"Planned: {hours} hours, {show_hours(planned, self.zone)}.")
        self._warn_of_unsure_clock(int(history.hours[-1]), planned)
        known = self._known(start, known_hours, all_known)
        forecasts = outlook.forecasts_for(self.forecasts, horizon, self.plant.capacities())
        wind, ensemble = None, {}
        if self.wind and (self._speeds is None or not (WIND_MW in forecasts or WIND_MW in known)):
            wind, members = wind_model(self.wind, planned, self.zone, data.wind_tolerance)
            ensemble[WIND_SPEED] = np.repeat(members, horizon.steps_per_hour, axis=1)
        past = {PRICE: self._past_prices(history, first)}
        for name in self.plant.needs():
            values = self._past(name, int(history.hours[0]), first, by_members=name == WIND_MW and bool(wind))
            if values is not None:
                past[name] = values
            elif not (name == WIND_MW and wind) and np.isnan(forecasts.get(name, np.nan)).any():
                forecasts[name] = self._without_history(name, horizon, known_hours, forecasts.get(name))
        kinds = self.plant.series_kinds()
        self._check_oddities(past, int(history.hours[0]), forecasts, first)
        sources = {name: outlook.source_of(members) for name, members in self.forecasts.items()}
        steady = {name: source for name, source in sources.items() if name not in self.plant.capacities()}
        sanity.check_forecasts(forecasts, past, steady)
        for name in sources.keys() & forecasts.keys():
            forecasts[name] = outlook.with_daily_shape(
                forecasts[name], self.forecasts[name], past.get(name), horizon, kinds.get(name, PRICE), name
            )
        try:
            source = fit_scenarios(
                self._frame(past, int(history.hours[0])),
                horizon,
                earlier_prices=self._earlier_prices(int(history.hours[0]), first),
                known=self._frame(known, first) if known else None,
                forecast=outlook.as_table(forecasts, self._index(first, horizon.steps)),
                forecast_error=data.forecast_error,
                forward_price=forward_price,
                wind=wind,
                wind_output=self._wind_output,
                kinds=kinds,  # type: ignore[arg-type]
                slopes=data.slopes,
                capacities=self.plant.capacities(),
                sites={
                    s.series_name: (s.latitude, s.longitude)
                    for s in self.plant.of_type(Solar)
                    if s.latitude is not None and s.longitude is not None
                },
                price_model="arima" if data.fitted_model == "arima" else "days",
                arima=data.arima,
            )
        except InputError as error:
            is_of_prices = "price history" in str(error) or "Data(arima=" in str(error)
            raise InputError(f"{self.prices.source}: " * is_of_prices + str(error)) from None
        if forward_price is None and PRICE not in forecasts:
            for name in sorted(sources.keys() & forecasts.keys() & past.keys() - set(data.slopes or ())):
                if kinds[name] == "fuel" and not source.slopes.get(name):
                    sanity.check_unlinked_fuel(name, forecasts[name], past[name], sources[name])
        outputs = [name for name, kind in kinds.items() if kind in ("wind", "solar")]
        if unlinked := [name for name in outputs if name not in source.slopes]:
            log.info(
                f"The link between the price and {' and '.join(unlinked)} was not fitted, so they are "
                "independent. Real prices fall when output is high, so its earnings are likely overstated. "
                "Give Data.history with the output of the fitted weeks."
            )
        return Week(
            source=source,
            history_prices=past[PRICE][: len(history.hours) * horizon.steps_per_hour],
            history_start=int(history.hours[0]),
            history=self._as_read(int(history.hours[0]), len(history.hours)),
            forecasts=forecasts | ensemble,
            currency=self.prices.currency,
            fits=source.facts,
            price_link=not unlinked if outputs else None,
            known_hours=known_hours,
            forward_price=forward_price,
            files=self.files,
        )

    def actual(self, start: dt.datetime, hours: int) -> ScenarioData:
        """The one scenario that came true. Nothing is filled in."""
        series = {name: self._recorded(name, start, hours)[None] for name in [PRICE, *self.plant.needs()]}
        if self.wind is None or self._speeds is None:
            return ScenarioData(self._horizon(start, hours), series)
        series[WIND_SPEED] = self._speeds.in_steps(int(start.timestamp()), hours, 60 // self.data.step)[None]
        return ScenarioData(self._horizon(start, hours), series, wind_height_m=self.wind.height_m)

    @property
    def _speeds(self) -> Record | None:
        """A measured wind series, which stands in for the farms' past output."""
        return self.wind.measured if self.wind else None

    @cached_property
    def _wind_output(self) -> "partial[Floats] | None":
        farms = [farm for farm in self.plant.of_type(WindFarm) if farm.series_name == WIND_MW]
        return None if self.wind is None else partial(_output_of, farms, self.wind.height_m)

    def _in_steps(self, name: str, first: int, hours: int) -> tuple[str, Floats] | None:
        """A series' source and values, if it was recorded at all."""
        per_hour = 60 // self.data.step
        if name == PRICE:
            return self.prices.source, self.prices.record.in_steps(first, hours, per_hour)
        if name in self.history:
            source, values = self.history[name].source, self.history[name].in_steps(first, hours, per_hour)
            return source, sanity.within_capacity(values, self.plant.capacities().get(name), name, source)
        if name == WIND_MW and self.wind and self._speeds and self._wind_output:
            return self.wind.source, self._wind_output(self._speeds.in_steps(first, hours, per_hour))
        return None

    def _as_read(self, first: int, hours: int) -> dict[str, Floats]:
        records = self.history | ({WIND_SPEED: self._speeds} if self._speeds else {})
        return {name: record.in_steps(first, hours, 60 // self.data.step) for name, record in records.items()}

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

    def _known(self, start: dt.datetime, hours: int, all_known: bool) -> dict[str, Floats]:
        names = [PRICE, *(self.plant.needs() if all_known else [])] if hours else []
        return {name: self._recorded(name, start, hours, "fewer Data.known_hours") for name in names}

    def _past_prices(self, history: History, start: int) -> Floats:
        """In each step up to the start, with short gaps filled and a last one left open."""
        first, per_hour = int(history.hours[0]), 60 // self.data.step
        values = np.repeat(history.prices, per_hour)
        if per_hour > 1:
            own = self.prices.record.in_steps(first, len(history.hours), per_hour)
            values = np.where(np.isnan(own), values, own)
        return np.append(values, np.full((start - first) // HOUR * per_hour - len(values), np.nan))

    def _earlier_prices(self, first: int, start: int) -> pd.Series | None:
        """Those before the fitted weeks, which begin at `first`, and within a year of the start."""
        hours = (first - max(start - 364 * DAY, int(self.first.timestamp()))) // HOUR
        if hours <= 0:
            return None
        values = self.prices.record.in_steps(first - hours * HOUR, hours, 60 // self.data.step)
        return pd.Series(values, self._index(first - hours * HOUR, len(values)))

    def _past(self, name: str, first: int, start: int, by_members: bool) -> Floats | None:
        """A series in the fitted weeks, if there is enough of it."""
        if by_members and name not in self.history and self.data.fitted_model == "arima":
            return None  # that model has always taken measured wind as independent of the price
        if (found := self._in_steps(name, first, (start - first) // HOUR)) is None:
            return None
        source, values = found
        steps, per_hour = np.flatnonzero(~np.isnan(values)), 60 // self.data.step
        if len(steps) < _FEWEST_HOURS * per_hour:
            return None
        if name in self.history:
            note_averages(self.history[name], name, first, len(values) // per_hour, self.zone, self.data.step)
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
        first, record = int(horizon.start.timestamp()), self.history.get(name)
        most, members = self.plant.capacities().get(name), None
        if record is not None and most is not None:
            members = outlook.same_season(record, horizon, name)
            is_live = first + known_hours * HOUR >= self.end.timestamp()
            if members is None and is_live and record.instants[0] > first - 8 * DAY:
                members = record.in_steps(first, horizon.hours, horizon.steps_per_hour)[None]
                members = None if np.isnan(members).any() else members
                if members is not None:
                    log.warning(
                        f"{record.source} has no past, so its {name} is taken as a certain forecast. "
                        "An ensemble, or Data.history, would show its risk."
                    )
        if record is None or members is None:
            span = (
                record and f"{show(record.instants[0], self.zone)} to {show(record.instants[-1], self.zone)}"
            )
            partial_forecast = ""
            if forecast is not None:
                open_hours = np.flatnonzero(np.isnan(forecast[0]).reshape(horizon.hours, -1).any(axis=1))
                lacking = show_hours(first + HOUR * open_hours, self.zone)
                partial_forecast = f" {outlook.source_of(self.forecasts[name])} lacks {lacking}."
            raise InputError(
                f"The plant needs {name}, but "
                + (
                    f"{record.source} runs from {span}, with under 7 days in the fitted weeks"
                    if record
                    else "no file holds its past"
                )
                + f". Give Data.history with its weeks before {show(first, self.zone)}, or a Data.forecast "
                f"of it for every planned hour.{partial_forecast}"
            )
        members = sanity.within_capacity(members, most, name, record.source)
        return members if forecast is None else outlook.overlaid(members, forecast)

    def _check_oddities(
        self, past: Mapping[str, Floats], first: int, forecasts: Mapping[str, Floats], start: int
    ) -> None:
        kinds, per_hour = {PRICE: POOL} | self.plant.series_kinds(), 60 // self.data.step

        def hourly(values: Floats, first: int) -> pd.Series:
            return pd.Series(
                values.reshape(-1, per_hour).mean(axis=1), self._index(first, len(values))[::per_hour]
            )

        for name, record in ({PRICE: self.prices.record} | self.history).items():
            if name in past:
                oddities.check_history(record.source, name, kinds[name], hourly(past[name], first))
        for name, members in self.forecasts.items():
            if name in forecasts:
                planned = hourly(forecasts[name].mean(axis=0), start)
                oddities.check_forecast(outlook.source_of(members), name, kinds[name], planned)

    def _warn_of_unsure_clock(self, last: int, planned: Ints) -> None:
        """A zone that was only recognised may be wrong about a clock change that the file does not show."""
        if self.prices.clock.firm or not self.prices.clock.anchored:
            return
        if not set(offsets_at(np.append(last, planned), self.zone).tolist()) <= self._offsets_shown:
            log.warning(
                f"{self.prices.source} names no time zone. It fits {self.zone}, whose clocks change before "
                "the plan ends, and the plan follows that change. Give Data.timezone to confirm or correct "
                "this."
            )

    @cached_property
    def _offsets_shown(self) -> set[int]:
        return set(offsets_at(self.prices.record.instants, self.zone).tolist())

    def _time(self, instant: float) -> dt.datetime:
        return dt.datetime.fromtimestamp(instant, self.zone)

    def _horizon(self, start: dt.datetime, hours: int) -> Horizon:
        if start.tzinfo is None:
            raise InputError(f"The start {start} has no time zone. Give it one.")
        return Horizon(hours, self.data.step, self._time(start.timestamp()))

    def _index(self, first: int, steps: int) -> pd.DatetimeIndex:
        instants = first + 60 * self.data.step * np.arange(steps)
        return pd.to_datetime(instants, unit="s", utc=True).tz_convert(self.zone)

    def _frame(self, series: Mapping[str, Floats], first: int) -> pd.DataFrame:
        return pd.DataFrame(series, self._index(first, len(series[PRICE])))


def _output_of(farms: list[WindFarm], height_m: float | None, speeds: Floats) -> Floats:
    return sum((farm.output_mw(speeds, height_m) for farm in farms), np.zeros_like(speeds))
