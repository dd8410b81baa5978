"""Signs that a price history is too short, or not what the market published."""

import numpy as np
import pandas as pd

from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.uncertainty.clock import DAY, WEEK

# A clock change leaves a day of 23 hours.
_WHOLE_DAY = DAY - 1
# In widths of the central 98% of prices. Finland's 1,896 €/MWh of January 2024 was real, and lies within it.
_SPIKE_WIDTHS = 20
_UNIT_JUMP = 8
_ENOUGH_WEEKS = 6


def check_length(history: pd.Series, needed: int = 2 * WEEK, model: str = "the weekly season") -> None:
    if len(history) < needed:
        raise InputError(
            f"The price history has {len(history):,} hours before the first planned one, and {model} needs "
            f"at least {needed:,} ({needed / DAY:.3g} days). Give more prices, a later --start or more "
            "--history-weeks; 12 weeks work well."
        )
    if not np.isfinite(history).all():
        time = history.index[~np.isfinite(history)][0]
        raise InputError(f"The price history has no usable price at {_stamp(time)}. Fill it in.")
    if len(history) < _ENOUGH_WEEKS * WEEK - 1:
        log.warning(
            f"The price history has only {len(history) / DAY:.3g} days, which may not show how far prices "
            "can move, so risk may be understated. 12 weeks work well."
        )


def span_of(history: pd.Series) -> str:
    return f"{history.count():,} hours, {_stamp(history.index[0])} to {_stamp(history.index[-1])}"


def warn_of_oddities(history: pd.Series) -> None:
    _warn_of_constant_runs(history)
    _warn_of_copied_day(history)
    _warn_of_jump(history)


def without_absurd_spikes(history: pd.Series) -> pd.Series:
    """One mistyped price would otherwise set the tail of every scenario."""
    low, high = history.quantile([0.01, 0.99])
    reach = _SPIKE_WIDTHS * (high - low)
    absurd = history[(history < low - reach) | (history > high + reach)]
    if absurd.empty or not reach:
        return history
    worst = absurd.abs().idxmax()
    log.warning(
        f"The price of {absurd[worst]:,.2f} at {_stamp(worst)}"
        + (f", like {len(absurd) - 1} more," if len(absurd) > 1 else "")
        + f" is far from the rest, 98% of which lie from {low:,.2f} to {high:,.2f}. The fit counts it as "
        f"{np.clip(absurd[worst], low, high):,.2f}. Check the file; if such prices are real and matter, "
        "plan on your own --scenarios."
    )
    return history.mask(history.index.isin(absurd.index), history.clip(low, high))


def _warn_of_constant_runs(history: pd.Series) -> None:
    prices = history.to_numpy()
    starts = np.flatnonzero(np.append(True, prices[1:] != prices[:-1]))
    lengths = np.diff(starts, append=len(prices))
    longest = lengths.argmax()
    if len(starts) == 1:
        log.warning(f"Every price in the history is {prices[0]:g}, so the scenarios hold no price risk.")
    elif lengths[-1] >= _WHOLE_DAY:
        log.warning(
            f"The price history ends in {lengths[-1]} hours of {'zeros' if prices[-1] == 0 else prices[-1]}, "
            f"from {_stamp(history.index[starts[-1]])}, and the scenarios continue from there. "
            "If these stand for prices not yet published, remove them or give an earlier --start."
        )
    elif lengths[longest] >= _WHOLE_DAY:
        log.warning(
            f"The price stays at {prices[starts[longest]]:g} for {lengths[longest]} hours from "
            f"{_stamp(history.index[starts[longest]])}. Check that this is not a filled gap."
        )


def _warn_of_copied_day(history: pd.Series) -> None:
    before, last = history.to_numpy()[-2 * DAY :].reshape(2, DAY)
    if np.array_equal(before, last) and np.ptp(last):
        log.warning(
            f"The last 24 prices, from {_stamp(history.index[-DAY])}, repeat the 24 before them exactly. "
            "Check that a day was not copied."
        )


def _warn_of_jump(history: pd.Series) -> None:
    """A change of unit moves both a week's usual price and its highest. Wind or a spike moves only one."""
    if len(history) < 2 * WEEK:
        return
    sizes = np.abs(history.to_numpy())[len(history) % WEEK :]
    levels = np.quantile(sizes.reshape(-1, WEEK), (0.25, 0.95), axis=1)
    pairs = np.column_stack([np.median(levels[:, :-1], axis=1), levels[:, -1]])
    usual, last = pairs[1]
    if min(usual, last) > 0 and (_UNIT_JUMP * pairs.min(axis=1) <= pairs.max(axis=1)).all():
        log.warning(
            f"Prices reach about {last:,.4g} in the last week of the history, and {usual:,.4g} in a usual "
            "week before it. Check that the unit and the currency do not change part-way."
        )


def _stamp(time: pd.Timestamp) -> str:
    return f"{time:%Y-%m-%d %H:%M}"
