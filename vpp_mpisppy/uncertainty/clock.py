"""Prices and loads follow the local clock: its hours, and the usual level of each hour of the week."""

import numpy as np
import pandas as pd

from vpp_mpisppy.arrays import Floats, Ints

DAY = 24
WEEK = 168
_HOUR_OF_WEEK = np.arange(WEEK)
_HOUR_OF_DAY = _HOUR_OF_WEEK % DAY
# Working days share one daily shape. Saturday and Sunday each have their own.
_HOUR_OF_DAY_TYPE = np.maximum(_HOUR_OF_WEEK // DAY - 4, 0) * DAY + _HOUR_OF_DAY
# Neighbouring hours err together, so a pattern must stand well above its noise to be believed.
_NOISE_MARGIN = 2.0


def clock_hours(times: pd.DatetimeIndex) -> Ints:
    """What the local clock shows, in hours since a Monday's midnight."""
    shown = times.tz_localize(None).to_numpy().astype("datetime64[h]")
    return np.asarray((shown - np.datetime64("1970-01-05T00")).astype(np.int64))


def on_clock_grid(history: pd.Series) -> tuple[Ints, Floats]:
    """Every clock hour and its price. A skipped hour is interpolated and a repeated one averaged."""
    shown, position = np.unique(clock_hours(history.index), return_inverse=True)
    means = np.bincount(position, history.to_numpy(float)) / np.bincount(position)
    hours = np.arange(shown[0], shown[-1] + 1)
    return hours, np.interp(hours, shown, means)


def grid_neighbours(times: pd.DatetimeIndex) -> Ints:
    """Two rows of clock hours, whose mean stands for each time. They differ only for a repeated hour."""
    shown = clock_hours(times)
    repeated = shown == clock_hours(times - pd.Timedelta(hours=1))
    return np.array([shown, shown + repeated])


def weekly_shape(values: Floats, hours: Ints, weights: Floats) -> Floats:
    """168 weighted means, from Monday's midnight. Under two weeks of values give one shape for all days."""
    slots = hours % WEEK
    if len(values) < 2 * WEEK - 1:
        return _slot_means(_HOUR_OF_DAY, slots, values, weights)
    shape = _slot_means(_HOUR_OF_DAY_TYPE, slots, values, weights)
    return shape + _clear_pattern(slots, values - shape[slots], weights)


def _clear_pattern(slots: Ints, values: Floats, weights: Floats) -> Floats:
    """What sets single working days apart, shrunk to nothing unless it recurs week after week."""
    means = _slot_means(_HOUR_OF_WEEK, slots, values, weights)
    effective_weeks = weights.sum() ** 2 / np.sum(weights**2) / WEEK
    noise = _NOISE_MARGIN * np.average((values - means[slots]) ** 2, weights=weights) / (effective_weeks - 1)
    signal = np.mean(means**2)
    return means * (1 - noise / signal) if signal > noise else np.zeros(WEEK)


def _slot_means(groups: Ints, slots: Ints, values: Floats, weights: Floats) -> Floats:
    """For each hour of the week, the mean over its group."""
    return group_means(groups[slots], values, weights, groups.max() + 1)[groups]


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
