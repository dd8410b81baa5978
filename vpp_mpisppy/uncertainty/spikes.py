"""Price spikes: taken out of the history before a fit, and drawn again as often as they came."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.errors import log
from vpp_mpisppy.uncertainty.clock import DAY, WEEK
from vpp_mpisppy.uncertainty.timeline import Timeline

# A spike lies this many times further from the median of the days around it than nine prices in ten do.
_SPIKE = 4.0
# No spike counts for more than was reached on this many days, so that a mistyped price sets no tail.
_RECURRING_DAYS = 3
# Beyond this many times that height, a price may be wrong, and says nothing of its day's level.
_SUSPECT = 8.0
# The ARIMA draws no spikes, and only clips prices that lie this many widths beyond the central 98% of them.
# Finland's 1,896 €/MWh of January 2024 was real, and lies within it.
_ABSURD_WIDTHS = 20


def split_spikes(prices: Floats, timeline: Timeline, *, warn: bool = False) -> tuple[Floats, Floats]:
    """The ordinary prices and the spikes, whose sum is `prices`. `warn` tells of any that look mistyped."""
    known = np.flatnonzero(~np.isnan(prices))
    per_hour, values = timeline.horizon.steps_per_hour, prices[known]
    day = np.unique(timeline.clock[known // per_hour] // DAY, return_inverse=True)[1]
    level = median_filter(pd.Series(values).groupby(day).median().to_numpy(), 5, mode="reflect")[day]
    deviations = values - level
    # The last two weeks count alone too, or all of a market that has just become volatile would be spikes.
    recent = deviations[-14 * DAY * per_hour :]
    reach = _SPIKE * max(np.quantile(np.abs(deviations), 0.9), np.quantile(np.abs(recent), 0.9))
    reach = reach or float(np.abs(level).max())  # prices that hardly ever move
    ordinary, spikes = prices.copy(), np.where(np.isnan(prices), np.nan, 0.0)
    spiking = np.abs(deviations) > reach
    if spiking.any():
        lowest, highest = (sign * max(reach, _recurring(sign * deviations, day)) for sign in (-1, 1))
        around = median_filter(values, 4 * per_hour + 1, mode="mirror")
        usual = np.where(spiking, np.clip(around, level - reach, level + reach), values)
        suspect = (deviations > _SUSPECT * highest) | (deviations < _SUSPECT * lowest)
        ordinary[known] = np.where(suspect, np.nan, usual)
        spikes[known] = np.maximum(values, level + lowest) - usual  # a mistyped price must set no floor
        if warn and suspect.any():
            worst = np.abs(deviations * suspect).argmax()
            log.warning(
                f"{_far_off(values[worst], timeline.times[known[worst] // per_hour], suspect.sum())}, and "
                f"such prices come on fewer than {_RECURRING_DAYS} days. It counts only as much as spikes "
                "that recur. Check the file; if such prices are real and matter, give a year of prices or "
                "plan on your own Data.scenarios."
            )
    return ordinary, spikes


def with_earlier(spikes: Floats, timeline: Timeline, earlier: pd.Series | None) -> tuple[Floats, Timeline]:
    """Add the spikes of the `earlier` prices, on a longer timeline: a few weeks do not show their odds."""
    if earlier is None or earlier.count() < WEEK * timeline.horizon.steps_per_hour:
        return spikes, timeline
    longer = replace(timeline, past=timeline.past + 52 * WEEK)
    _, joined = split_spikes(longer.place(earlier), longer)
    np.copyto(joined[-len(spikes) :], spikes, where=~np.isnan(spikes))
    return joined, longer


def in_runs(days: Floats, length: int) -> tuple[Floats, Ints]:
    """Each day's spikes, capped, and the runs of days in rising order of their sum. Spikes come in spells."""
    lows, highs = np.sort(days.min(axis=1)), np.sort(days.max(axis=1))
    days = days.clip(lows[_RECURRING_DAYS - 1], highs[-_RECURRING_DAYS])
    runs = (np.arange(len(days))[:, None] + np.arange(length)) % len(days)  # so all days count alike
    return days, runs[np.argsort(days.sum(axis=1)[runs].sum(axis=1), kind="stable")]


def _recurring(deviations: Floats, day: Ints) -> float:
    peaks = np.maximum.reduceat(deviations, np.flatnonzero(np.diff(day, prepend=-1)))
    return float(np.sort(peaks)[-_RECURRING_DAYS])


def without_absurd_spikes(history: pd.Series) -> pd.Series:
    """One mistyped price would otherwise set the tail of every scenario."""
    low, high = history.quantile([0.01, 0.99])
    reach = _ABSURD_WIDTHS * (high - low)
    absurd = history[(history < low - reach) | (history > high + reach)]
    if absurd.empty or not reach:
        return history
    worst = absurd.abs().idxmax()
    log.warning(
        f"{_far_off(absurd[worst], worst, len(absurd))}, 98% of which lie from {low:,.2f} to {high:,.2f}. "
        f"The fit counts it as {np.clip(absurd[worst], low, high):,.2f}. Check the file; if such prices are "
        "real and matter, plan on your own Data.scenarios."
    )
    return history.mask(history.index.isin(absurd.index), history.clip(low, high))


def _far_off(price: float, time: pd.Timestamp, count: int) -> str:
    others = f", like {count - 1} more," if count > 1 else ""
    return f"The price of {price:,.2f} at {time:%Y-%m-%d %H:%M}{others} is far from the rest"
