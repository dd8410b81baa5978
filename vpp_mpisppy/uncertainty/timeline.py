"""One regular grid of steps for the past and the plan. A series is an array on it, NaN where unknown."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.series import Horizon
from vpp_mpisppy.uncertainty.clock import DAY, WEEK, clock_hours
from vpp_mpisppy.uncertainty.weekly_shape import weekly_shape

HOUR_S = 3600


@dataclass(frozen=True)
class Timeline:
    """From `past` hours before the horizon to two days after it, so that its last day is whole."""

    horizon: Horizon
    past: int

    @property
    def hours(self) -> int:
        return self.past + self.horizon.hours + 2 * DAY

    @property
    def planned_hours(self) -> Ints:
        return self.past + np.arange(self.horizon.hours)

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

    def place(self, series: pd.Series | None) -> Floats:
        """Rows within a step are averaged, and a row lasts to the end of its hour."""
        per_hour, size = self.horizon.steps_per_hour, self.hours * self.horizon.steps_per_hour
        if series is None:
            return np.full(size, np.nan)
        steps = ((seconds_of(series.index) - self.seconds[0]) * per_hour // HOUR_S).astype(np.int64)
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


def seconds_of(times: pd.DatetimeIndex) -> Floats:
    return np.asarray(times.as_unit("s").asi8, dtype=float)


def recency(values: Floats, half_life: float) -> Floats:
    """Weights that halve with each `half_life` before the last known value, and are 0 for unknown ones."""
    known = ~np.isnan(values)
    age = np.maximum(np.flatnonzero(known)[-1] - np.arange(len(values)), 0)
    return np.where(known, 0.5 ** (age / half_life), 0.0)


def group_means(groups: Ints, values: Floats, weights: Floats, count: int) -> Floats:
    """The weighted mean of the known values in each group. An empty group takes the mean of all."""
    weights, values = np.where(np.isnan(values), 0.0, weights), np.nan_to_num(values)
    totals = np.bincount(groups, weights, count)
    means = np.full(count, np.average(values, weights=weights))
    return np.divide(np.bincount(groups, weights * values, count), totals, out=means, where=totals > 0)


def usual_hours(hourly: Floats, clock: Ints, weights: Floats) -> Floats:
    """The weekly shape of the known values, in every hour. Where they miss hours of the week, a daily one."""
    known = weights > 0
    if np.bincount(clock[known] % WEEK, minlength=WEEK).min() == 0:
        return group_means(clock % DAY, hourly, weights, DAY)[clock % DAY]
    return weekly_shape(hourly[known], clock[known], weights[known])[clock % WEEK]
