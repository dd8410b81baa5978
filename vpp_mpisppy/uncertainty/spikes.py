"""Price spikes: taken out of the history before a fit, and drawn again as often as they came."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.uncertainty.clock import DAY
from vpp_mpisppy.uncertainty.timeline import Timeline

# A spike lies this many times further from the median of the days around it than nine prices in ten do.
_SPIKE = 4.0
# No spike counts for more than was reached on this many days, so that a mistyped price sets no tail.
_RECURRING_DAYS = 3
# Beyond this many times that height, a price is more likely wrong than rare, and is left out.
_SUSPECT = 8.0


@dataclass(frozen=True, eq=False)
class Split:
    """Prices on a timeline's steps, as the sum of two parts."""

    ordinary: Floats
    spikes: Floats
    warning: str  # of a price that looks mistyped, or empty


def split_spikes(prices: Floats, timeline: Timeline) -> Split:
    known = np.flatnonzero(~np.isnan(prices))
    per_hour, values = timeline.horizon.steps_per_hour, prices[known]
    day = np.unique(timeline.clock[known // per_hour] // DAY, return_inverse=True)[1]
    level = median_filter(pd.Series(values).groupby(day).median().to_numpy(), 5, mode="reflect")[day]
    deviations = values - level
    # The last two weeks count alone too, or all of a market that has just turned wild would be spikes.
    recent = deviations[-14 * DAY * per_hour :]
    reach = _SPIKE * max(np.quantile(np.abs(deviations), 0.9), np.quantile(np.abs(recent), 0.9))
    reach = reach or float(np.abs(level).max())  # prices that hardly ever move
    ordinary, spikes = prices.copy(), np.where(np.isnan(prices), np.nan, 0.0)
    spiking, warning = np.abs(deviations) > reach, ""
    if spiking.any():
        lowest, highest = (sign * max(reach, _recurring(sign * deviations, day)) for sign in (-1, 1))
        around = median_filter(values, 4 * per_hour + 1, mode="mirror")
        usual = np.where(spiking, np.clip(around, level - reach, level + reach), values)
        suspect = (deviations > _SUSPECT * highest) | (deviations < _SUSPECT * lowest)
        usual[suspect] = np.nan
        ordinary[known], spikes[known] = usual, np.clip(values, level + lowest, level + highest) - usual
        if suspect.any():
            worst = np.abs(deviations * suspect).argmax()
            time = timeline.times[known[worst] // per_hour]
            warning = _warning(values[worst], time, int(suspect.sum()))
    return Split(ordinary, spikes, warning)


def _recurring(deviations: Floats, day: np.ndarray) -> float:
    peaks = np.maximum.reduceat(deviations, np.flatnonzero(np.diff(day, prepend=-1)))
    return float(np.sort(peaks)[-_RECURRING_DAYS])


def _warning(price: float, time: pd.Timestamp, count: int) -> str:
    return (
        f"The price of {price:,.2f} at {time:%Y-%m-%d %H:%M}"
        + (f", like {count - 1} more," if count > 1 else "")
        + f" is far from the rest, and such prices come on fewer than {_RECURRING_DAYS} days. The fit leaves "
        "it out. Check the file; if such prices are real and matter, plan on your own --scenarios."
    )
