"""Fit the default price model. Its constants were chosen on the tuning data of benchmarks/promises.py."""

import numpy as np
import pandas as pd

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.errors import log
from vpp_mpisppy.uncertainty.clock import DAY, WEEK, group_means, usual_hours
from vpp_mpisppy.uncertainty.history_checks import ShortHistoryError
from vpp_mpisppy.uncertainty.kriging import (
    fit_variogram,
    krige,
    observations,
    ordered_loadings,
    semivariances,
)
from vpp_mpisppy.uncertainty.real_days import CLASS_WIDTH, CLASSES, Calendar, Daily, PastDays, RealDays
from vpp_mpisppy.uncertainty.spikes import in_runs, with_earlier
from vpp_mpisppy.uncertainty.timeline import Timeline, recency

_HALF_LIFE = 3 * WEEK  # of an hour's weight in the weekly shape and the spreads
_LEVEL_GROWTH = 0.5  # the exponent with which the variogram is taken to grow over long lags
_OPTIMISM = WEEK  # spreads grow by this over the history's length

# The variogram of the logarithm of the daily standard deviation (`sd`) is noise, as much again that fades in
# two days, and this random walk a day. A few weeks show that form poorly, so only its size is fitted, on the
# lags that decide a week's mean.
_SD_WALK, _SD_LAGS = 0.07, slice(3, 22)
_SD_MARGIN = 1.12
# This times its variance is taken off that logarithm's mean: a lognormal's upper tail is too heavy.
_SD_DISCOUNT = 0.36
_LEAST_SD = 0.2  # as a share of the mean `sd`: a flat day would have no logarithm

_SHAPE_HALF_LIFE = 12  # days
_SHAPE_BANDWIDTH = 1.0  # in standard deviations of the past days' levels and log `sd`
# How readily a working day, a Saturday and a Sunday take each other's shapes.
_KINSHIP = np.array([[1.0, 0.05, 0.02], [0.05, 1.0, 0.4], [0.02, 0.4, 1.0]])
_SEAM_HOURS = 6
_PULL_HOURS = 12

_FEWEST_DAYS = 7


def fit_real_days(
    prices: Floats, spikes: Floats, trust: Floats, timeline: Timeline, first: int, earlier: pd.Series | None
) -> RealDays:
    """The model of the planned hours from `first` on.

    `prices` and `spikes` are on the timeline's steps. `trust` weighs its hours. `earlier` adds spikes.
    """
    per_hour, hourly = timeline.horizon.steps_per_hour, timeline.hourly(prices)
    day = timeline.clock // DAY - timeline.clock[0] // DAY
    kinds = np.maximum((timeline.clock[0] // DAY + np.arange(day[-1] + 1)) % 7 - 4, 0)
    hours = timeline.hours_from(first)
    planned, starts = np.unique(day[hours], return_index=True)

    weights = recency(hourly, _HALF_LIFE) * trust
    margin = 1 + _OPTIMISM / np.count_nonzero(weights)
    usual = usual_hours(hourly, timeline.clock, weights)
    variogram = fit_variogram(hourly - usual, weights, _LEVEL_GROWTH)
    spans = np.searchsorted(day, [planned, planned + 1])
    mean, covariance = krige(variogram, *observations(hourly - usual), spans)
    usual_level = group_means(day, usual, np.ones(len(day)), len(kinds))
    level = _daily(mean + usual_level[planned], covariance * margin**2)

    complete, table = _complete_days(prices, timeline)
    day_weights = group_means(day, weights, np.ones(len(day)), len(kinds))[complete]
    levels, sds = table.mean(axis=1), table.std(axis=1)
    sds += _LEAST_SD * sds.mean() or 1.0
    log_sd, unusual = _fit_sd(np.log(sds), complete, day_weights, kinds, planned, margin)
    correlation = _correlation_of_changes(levels - usual_level[complete], unusual, day_weights)

    fit = _log_nearness(level, levels)[:, :, None] + _log_nearness(log_sd, np.log(sds))[:, None]
    fit += np.log(_KINSHIP[kinds[planned]][:, kinds[complete]])[:, None, None]
    fit += np.log(0.5) * (complete[-1] - complete) / _SHAPE_HALF_LIFE
    shapes = (table - levels[:, None]) / sds[:, None]
    # In this order, evenly spread points pick evenly among days that pay a store little and much.
    order = np.argsort(np.abs(np.diff(shapes)).sum(axis=1), kind="stable")
    chances = np.exp(fit - fit.max(axis=-1, keepdims=True))[..., order].cumsum(axis=-1)
    chances = np.ascontiguousarray((chances / chances[..., -1:]).reshape(len(planned), CLASSES**2, -1))
    searched, spike_table = _complete_days(*with_earlier(spikes, timeline, earlier))

    slots = (timeline.clock[hours, None] % DAY * per_hour + np.arange(per_hour)).ravel()
    changes = usual[hours[starts]] - usual[hours[starts] - 1]
    joins = _joins(hourly, usual, variogram, timeline, first)
    facts = {
        "Model": "past days' shapes, with a random level and a random daily standard deviation",
        "Past days drawn from": len(complete),
        "Days with spikes": int(spike_table.any(axis=1).sum()),
        "Days searched for spikes": len(searched),
        "A day's level, standard deviation per MWh": float(f"{level.spread.mean():.3g}"),
        # A released key of results.json, which calls the daily standard deviation a swing.
        "A day's swing, standard deviation of its logarithm": float(f"{log_sd.spread.mean():.2g}"),
    }
    past = PastDays(shapes[order], chances, *in_runs(spike_table, min(len(planned), 7)))
    calendar = Calendar(np.append(starts, len(hours)) * per_hour, slots, per_hour, changes, *joins)
    return RealDays(level, log_sd, correlation, past, calendar, facts)


def _daily(mean: Floats, covariance: Floats) -> Daily:
    loadings = ordered_loadings(covariance)
    spread = np.linalg.norm(loadings, axis=0)
    return Daily(mean, spread, loadings / np.where(spread > 0, spread, 1.0))


def _complete_days(values: Floats, timeline: Timeline) -> tuple[Ints, Floats]:
    """The days that lack at most one hour, as when clocks go forward, and their values in one row each."""
    per_hour, hour = timeline.horizon.steps_per_hour, timeline.clock - timeline.clock[0] // DAY * DAY
    width, known = DAY * per_hour, ~np.isnan(values)
    cells = (hour[:, None] * per_hour + np.arange(per_hour)).ravel()[known]
    counts = np.bincount(cells, minlength=(hour[-1] // DAY + 1) * width)
    filled = np.flatnonzero(counts)
    complete = np.flatnonzero(np.count_nonzero(counts.reshape(-1, width), axis=1) >= width - per_hour)
    if len(complete) < _FEWEST_DAYS:
        raise ShortHistoryError(
            f"The price history has {len(complete)} days without gaps, and the model needs at least "
            f"{_FEWEST_DAYS}. Fill the gaps, or give more prices."
        )
    wanted = complete[:, None] * width + np.arange(width)
    return complete, np.interp(wanted, filled, np.bincount(cells, values[known])[filled] / counts[filled])


def with_steps_in_hours(prices: Floats, timeline: Timeline) -> Floats:
    """Days that have only hourly prices borrow the pattern within each hour from days that have one."""
    per_hour = timeline.horizon.steps_per_hour
    if per_hour == 1:
        return prices
    table = prices.reshape(-1, per_hour)
    day, hour = np.divmod(timeline.clock - timeline.clock[0] // DAY * DAY, DAY)
    varies = np.ptp(table, axis=1) > 0
    fine = np.flatnonzero(np.bincount(day, varies) > 0)
    if not len(fine):
        log.warning(
            f"The price history is hourly, so the scenarios hardly vary within an hour, though steps have "
            f"{timeline.horizon.step_minutes} minutes. A battery would earn more than they promise."
        )
        return prices
    patterns = np.zeros((day[-1] + 1, DAY, per_hour))
    patterns[day[varies], hour[varies]] = table[varies] - table[varies].mean(axis=1, keepdims=True)
    borrowed = patterns[fine[day % len(fine)], hour]
    return np.asarray(np.where(np.isin(day, fine)[:, None], table, table + borrowed).ravel())


def _fit_sd(
    logs: Floats, complete: Ints, weights: Floats, kinds: Ints, planned: Ints, margin: float
) -> tuple[Daily, Floats]:
    """The logarithm of each planned day's `sd`, and how unusual each past day's was for its kind of day."""
    weights = np.sqrt(weights)  # a day gives one value, so these need a longer memory than hours do
    usual = group_means(kinds[complete], logs, weights, 3)
    unusual = logs - usual[kinds[complete]]
    series, weighed = np.full(len(kinds), np.nan), np.zeros(len(kinds))
    series[complete], weighed[complete] = unusual, weights
    lags = np.arange(len(kinds))
    form = (lags > 0) - np.expm1(-lags / 2) + _SD_WALK * lags
    sizes = semivariances(series, weighed, lags[_SD_LAGS]) / form[_SD_LAGS]
    size = np.var(unusual) if np.isnan(sizes).all() else np.nanmean(sizes)
    mean, covariance = krige(
        form, np.array([complete, complete + 1]), unusual, np.array([planned, planned + 1])
    )
    unit = _daily(mean + usual[kinds[planned]] - _SD_DISCOUNT * size * np.diag(covariance), covariance)
    return unit._replace(spread=unit.spread * np.sqrt(size) * _SD_MARGIN * margin), unusual


def _correlation_of_changes(levels: Floats, sds: Floats, weights: Floats) -> float:
    """Over three days."""
    changes = np.array([levels[3:] - levels[:-3], sds[3:] - sds[:-3]])
    (first, both), (_, second) = (changes * weights[3:]) @ changes.T
    return float(0.9 * both / np.sqrt(first * second)) if first * second > 0 else 0.0


def _log_nearness(planned: Daily, past: Floats) -> Floats:
    """For each planned day, class and past day."""
    classes = (np.arange(CLASSES) - CLASSES // 2) * CLASS_WIDTH
    centres = planned.mean[:, None] + planned.spread[:, None] * classes
    return np.asarray(-0.5 * ((centres[..., None] - past) / (_SHAPE_BANDWIDTH * past.std() or 1.0)) ** 2)


def _joins(
    hourly: Floats, usual: Floats, variogram: Floats, timeline: Timeline, first: int
) -> tuple[Floats, float, Floats]:
    """The last three fields of a `Calendar`. Where hours are only noise about their day, none is joined."""
    per_hour = timeline.horizon.steps_per_hour
    last = np.flatnonzero(~np.isnan(hourly))[-1]
    sill = variogram[_PULL_HOURS]
    memory = np.clip(1 - variogram[: _PULL_HOURS + 1] / sill, 0, 1) if sill else np.zeros(_PULL_HOURS + 1)
    away = (np.arange(_SEAM_HOURS * per_hour) + 0.5) / per_hour - 0.5
    seam = 0.5 * memory[1] * (1 - away / _SEAM_HOURS)
    lags = first - last + np.arange(_PULL_HOURS * per_hour) // per_hour
    opening = float(hourly[last] - usual[last] + usual[first])
    return seam, opening, memory[np.minimum(lags, _PULL_HOURS)]
