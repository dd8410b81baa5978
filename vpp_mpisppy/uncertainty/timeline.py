"""One regular grid of steps for the past and the plan. A series is an array on it, NaN where unknown."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.series import Horizon
from vpp_mpisppy.uncertainty.clock import DAY, clock_hours

HOUR_S = 3600


@dataclass(frozen=True)
class Timeline:
    """From `past` hours before the horizon to two days after it, so that its last day is complete."""

    horizon: Horizon
    past: int

    @property
    def hours(self) -> int:
        return self.past + self.horizon.hours + 2 * DAY

    def hours_from(self, first: int) -> Ints:
        """Up to the horizon's end, or that one hour if it lies beyond."""
        return np.arange(first, max(self.past + self.horizon.hours, first + 1))

    @property
    def planned(self) -> slice:
        """The horizon's steps."""
        first = self.past * self.horizon.steps_per_hour
        return slice(first, first + self.horizon.steps)

    @cached_property
    def seconds(self) -> Floats:
        """When each hour begins, since 1970 in UTC."""
        assert self.horizon.start is not None
        return np.asarray(self.horizon.start.timestamp() + HOUR_S * (np.arange(self.hours) - self.past))

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        assert self.horizon.start is not None
        utc = pd.to_datetime(self.seconds.astype(np.int64), unit="s", utc=True)
        return utc.tz_convert(self.horizon.start.tzinfo)

    @cached_property
    def clock(self) -> Ints:
        """What the local clock shows in each hour, in hours since a Monday's midnight."""
        return clock_hours(self.times)

    def place(self, series: pd.Series) -> Floats:
        """Rows within a step are averaged, and a row lasts to the end of its hour."""
        per_hour, size = self.horizon.steps_per_hour, self.hours * self.horizon.steps_per_hour
        steps = ((series.index.as_unit("s").asi8 - self.seconds[0]) * per_hour // HOUR_S).astype(np.int64)
        means = series.groupby(steps).mean().reindex(range(size))
        return np.array(means.groupby(np.arange(size) // per_hour).ffill() if per_hour > 1 else means, float)

    def hourly(self, steps: Floats) -> Floats:
        return np.asarray(steps.reshape(-1, self.horizon.steps_per_hour).mean(axis=1))

    def repeated(self, hourly: Floats) -> Floats:
        """Each hour's value in each of its steps."""
        return np.repeat(hourly, self.horizon.steps_per_hour, axis=-1)

    def interpolated(self, hourly: Floats) -> Floats:
        """Steps on straight lines between the middles of the hours, which are the last axis."""
        per_hour, last = self.horizon.steps_per_hour, hourly.shape[-1] - 1
        if per_hour == 1:
            return hourly
        position = np.clip((np.arange((last + 1) * per_hour) + 0.5) / per_hour - 0.5, 0, last)
        left = position.astype(np.int64)
        share = position - left
        return np.asarray(hourly[..., left] * (1 - share) + hourly[..., np.minimum(left + 1, last)] * share)


@dataclass(frozen=True, eq=False)
class Evidence:
    """The past, the known hours and the forecasts, laid on one timeline. The readers have checked them."""

    timeline: Timeline
    past: dict[str, Floats]  # on the timeline's steps: the history, then the known steps
    known: dict[str, Floats]  # each series' first planned steps, perhaps none
    forecasts: dict[str, Floats]  # one row a member, one column a planned step; NaN where not given or known
    forecast_error: float | None

    def hours_of(self, name: str) -> int:
        return int(np.count_nonzero(~np.isnan(self.timeline.hourly(self.past[name]))))


def gather(
    history: pd.DataFrame,
    horizon: Horizon,
    known: Mapping[str, Floats],
    forecasts: Mapping[str, Floats],
    forecast_error: float | None,
) -> Evidence:
    """Nothing that `history` holds from the horizon's start on is looked at."""
    history = history[history.index < horizon.start]
    timeline = Timeline(horizon, int(np.ceil((horizon.start - history.index.min()).total_seconds() / HOUR_S)))
    evidence = Evidence(timeline, {}, {}, {}, forecast_error)
    for name, column in history.reindex(columns=list(dict.fromkeys([*history, *known, *forecasts]))).items():
        evidence.past[name] = timeline.place(column)
        evidence.known[name] = certain = np.asarray(known.get(name, ()), float)
        evidence.past[name][timeline.planned][: len(certain)] = certain
        if name in forecasts:
            members = np.where(np.arange(horizon.steps) < len(certain), np.nan, forecasts[name])
            if not np.isnan(members).all():
                evidence.forecasts[name] = members
    return evidence


def recency(values: Floats, half_life: float) -> Floats:
    """Weights that halve with each `half_life` before the last known value, and are 0 for unknown ones."""
    known = ~np.isnan(values)
    age = np.maximum(np.flatnonzero(known)[-1] - np.arange(len(values)), 0)
    return np.where(known, 0.5 ** (age / half_life), 0.0)
