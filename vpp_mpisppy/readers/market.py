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
from vpp_mpisppy.readers.farm_output import output_from_speeds, site_of, solar_farms
from vpp_mpisppy.readers.prices import Prices
from vpp_mpisppy.readers.prices.history import history_before
from vpp_mpisppy.readers.series import Members
from vpp_mpisppy.readers.tables.stamps import DAY, HOUR
from vpp_mpisppy.readers.time.clock import show, show_hours
from vpp_mpisppy.readers.time.record import Record, note_averages, note_gaps
from vpp_mpisppy.readers.week import Week
from vpp_mpisppy.readers.wind import Wind
from vpp_mpisppy.readers.wind.members import wind_model
from vpp_mpisppy.series import PRICE, WIND_MW, WIND_SPEED, Horizon, ScenarioData
from vpp_mpisppy.uncertainty.fit import fit_scenarios
from vpp_mpisppy.uncertainty.history_checks import ShortHistoryError
from vpp_mpisppy.uncertainty.joint import POOL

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

    @property
    def end(self) -> dt.datetime:
        """The hour after the last price."""
        return self._time(self.prices.end)

    @cached_property
    def first(self) -> dt.datetime:
        """The hour of the first price."""
        return self._time(self.prices.hour_of(self.prices.record.instants[0]))

    def default_start(self, known_hours: int = 0) -> dt.datetime:
        end, last_row = self.prices.end, self.prices.last_row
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
        planned, since = first + HOUR * np.arange(hours), int(history.hours[0])
        log.info(f"Planned: {hours} hours, {show_hours(planned, self.zone)}.")
        self.prices.warn_of_unsure_clock(np.append(history.hours[-1], planned))

        # What is said of the planned hours.
        certain = [PRICE, *(self.plant.needs() if all_known else [])] if known_hours else []
        known = {name: self._recorded(name, first, known_hours, "fewer Data.known_hours") for name in certain}
        forecasts = outlook.forecasts_for(self.forecasts, horizon, self._capacities)
        wind, ensemble = None, {}
        if self.wind and (self._speeds is None or not (WIND_MW in forecasts or WIND_MW in known)):
            wind, ensemble[WIND_SPEED] = wind_model(self.wind, planned, self.zone, data)

        # Each series needs a past to be fitted to, or else members for every planned hour.
        past = {PRICE: history.steps}
        for name in self.plant.needs():
            by_members = name == WIND_MW and wind is not None
            if (values := self._past(name, since, first, by_members)) is not None:
                past[name] = values
            elif not by_members and np.isnan(forecasts.get(name, np.nan)).any():
                forecasts[name] = self._without_history(name, horizon, known_hours, forecasts.get(name))
        self._check(past, since, forecasts, first)
        for name in self.forecasts.keys() & forecasts.keys():
            forecasts[name] = outlook.with_daily_shape(
                forecasts[name], self.forecasts[name], past.get(name), horizon, self._kinds.get(name), name
            )

        try:
            source = fit_scenarios(
                pd.DataFrame(past, self._index(since, len(history.steps))),
                horizon,
                earlier_prices=self._earlier_prices(since, first),
                known=known,
                forecasts=forecasts,
                forecast_error=data.forecast_error,
                forward_price=forward_price,
                wind=wind,
                wind_output=self._wind_output,
                kinds=self._kinds,
                slopes=data.slopes,
                capacities=self._capacities,
                sites={name: site_of(solar_farms(self.plant, name)) for name in self._kinds},
                price_model=data.fitted_model,
                arima=data.arima,
            )
        except ShortHistoryError as error:
            raise InputError(f"{self.prices.source}: {error}") from None
        if forward_price is None and PRICE not in forecasts:
            self._check_fuels(source.slopes, past, forecasts)
        records = self.history | ({WIND_SPEED: self._speeds} if self._speeds else {})
        fitted_hours, per_hour = len(history.hours), self._per_hour
        return Week(
            source=source,
            history_prices=history.steps[: fitted_hours * per_hour],
            history_start=since,
            history={name: one.in_steps(since, fitted_hours, per_hour) for name, one in records.items()},
            forecasts=forecasts | ensemble,
            currency=self.prices.currency,
            fits=source.facts,
            price_link=self._price_link(source.slopes),
            known_hours=known_hours,
            forward_price=forward_price,
            files=self.files,
        )

    def actual(self, start: dt.datetime, hours: int) -> ScenarioData:
        """The one scenario that came true. Nothing is filled in."""
        horizon, first = self._horizon(start, hours), int(start.timestamp())
        series = {name: self._recorded(name, first, hours)[None] for name in [PRICE, *self.plant.needs()]}
        if self.wind is None or self._speeds is None:
            return ScenarioData(horizon, series)
        series[WIND_SPEED] = self._speeds.in_steps(first, hours, self._per_hour)[None]
        return ScenarioData(horizon, series, wind_height_m=self.wind.height_m)

    @property
    def _speeds(self) -> Record | None:
        """A measured wind series, which stands in for the farms' past output."""
        return self.wind.measured if self.wind else None

    @property
    def _per_hour(self) -> int:
        return 60 // self.data.step

    @cached_property
    def _capacities(self) -> dict[str, float]:
        return self.plant.capacities()

    @cached_property
    def _kinds(self) -> dict[str, str]:
        return self.plant.series_kinds()

    @property
    def _wind_output(self) -> "partial[Floats] | None":
        farms = [use.turbines for use in self.plant.uses_of(WIND_MW) if use.turbines]
        return partial(output_from_speeds, farms, self.wind.height_m) if self.wind else None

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

    def _recorded(self, name: str, first: int, hours: int, cure: str = "other dates") -> Floats:
        if (found := self._in_steps(name, first, hours)) is None:
            raise InputError(
                f"No file says what {name} really was. Give Data.history with a column of that name."
            )
        source, values = found
        if lacking := self._gaps(values, first):
            raise InputError(f"{source} has no {name} for {lacking}. Add those hours, or give {cure}.")
        return values

    def _past(self, name: str, first: int, end: int, by_members: bool) -> Floats | None:
        """A series in the fitted weeks, if there is enough. With `by_members`, speeds give its future."""
        hours, per_hour = (end - first) // HOUR, self._per_hour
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
            is_live = first + known_hours * HOUR >= self.prices.end
            if (members := outlook.without_history(record, first, horizon, name, is_live)) is not None:
                members = sanity.within_capacity(members, self._capacities[name], name, record.source)
                return members if forecast is None else outlook.overlaid(members, forecast)
        fault, gaps = "no file holds its past", ""
        if record:
            span = f"{show(record.instants[0], zone)} to {show(record.instants[-1], zone)}"
            fault = f"{record.source} runs from {span}, with under 7 days in the fitted weeks"
        if forecast is not None:
            gaps = f" {self._forecast_source(name)} lacks {self._gaps(forecast[0], first)}."
        raise InputError(
            f"The plant needs {name}, but {fault}. Give Data.history with its weeks before "
            f"{show(first, zone)}, or a Data.forecast of it for every planned hour.{gaps}"
        )

    def _check(self, past: _Arrays, since: int, forecasts: _Arrays, first: int) -> None:
        kinds = {PRICE: POOL} | self._kinds
        for name, record in ({PRICE: self.prices.record} | self.history).items():
            if name in past:
                oddities.check_history(record.source, name, kinds[name], self._hourly(past[name], since))
        for name in (name for name in self.forecasts if name in forecasts):
            source, mean = self._forecast_source(name), forecasts[name].mean(axis=0)
            oddities.check_padding(source, name, kinds[name], self._hourly(mean, first))
            if name in past and name not in self._capacities:
                oddities.check_level(source, name, forecasts[name], past[name])

    def _earlier_prices(self, since: int, start: int) -> pd.Series | None:
        """Those before the fitted weeks, which begin at `since`, and within a year of the start."""
        first = max(start - 364 * DAY, int(self.first.timestamp()))
        if first >= since:
            return None
        values = self.prices.record.in_steps(first, (since - first) // HOUR, self._per_hour)
        return pd.Series(values, self._index(first, len(values)))

    def _check_fuels(self, slopes: Mapping[str, float], past: _Arrays, forecasts: _Arrays) -> None:
        for name in sorted(self.forecasts.keys() & forecasts.keys() & past.keys()):
            if self._kinds[name] == "fuel" and not slopes.get(name) and name not in (self.data.slopes or ()):
                oddities.check_unlinked_fuel(self._forecast_source(name), name, forecasts[name], past[name])

    def _price_link(self, slopes: Mapping[str, float]) -> bool | None:
        """Whether the price's slope was fitted on all the output of wind and sun. None if there is none."""
        outputs = [name for name, kind in self._kinds.items() if kind in ("wind", "solar")]
        if unlinked := [name for name in outputs if name not in slopes]:
            log.info(
                f"The link between the price and {' and '.join(unlinked)} was not fitted, so they are "
                "independent. Real prices fall when output is high, so its earnings are likely overstated. "
                "Give Data.history with the output of the fitted weeks."
            )
        return not unlinked if outputs else None

    def _forecast_source(self, name: str) -> str:
        return outlook.source_of(self.forecasts[name])

    def _gaps(self, values: Floats, first: int) -> str:
        """The hours in which a step has no value, for a message."""
        hours = np.unique(np.flatnonzero(np.isnan(values)) // self._per_hour)
        return show_hours(first + HOUR * hours, self.zone) if len(hours) else ""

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
