"""The hourly price history that is fitted: the last weeks before the plan begins."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.prices import Prices
from vpp_mpisppy.readers.tables.stamps import DAY, HOUR
from vpp_mpisppy.readers.time.clock import offsets_at, show, show_hours
from vpp_mpisppy.readers.time.hourly import Hourly, distinct_rows, gap_hours, hourly_means, usual_step
from vpp_mpisppy.readers.time.record import Record

MAX_FILLED_HOURS = 3  # in a row
MAX_FILLED_SHARE = 0.05
MAX_LEAD_HOURS = 72

_PLACEHOLDERS = (-999, -9999, -99999, 9999, 99999, 999999)


@dataclass(frozen=True)
class History:
    hours: Ints  # without gaps
    prices: Floats
    start: int  # the first hour of the plan


def history_before(prices: Prices, start: int | None, weeks: int, step_minutes: int = 60) -> History:
    """With no start, the plan begins the hour after the last price."""
    start = hour_after(prices) if start is None else start
    zone = prices.clock.zone
    hourly = _hourly(prices, start)
    last = int(hourly.hours[-1])
    _check_lead(prices, last, start)
    window = np.arange(max(int(hourly.hours[0]), last - (168 * weeks - 1) * HOUR), last + HOUR, HOUR)
    if len(window) < 168 * weeks:
        _warn_of_empty_head(prices, int(window[0]))
    hours = _without_long_gaps(prices, hourly.hours, window)
    history = History(hours, np.interp(hours, hourly.hours, hourly.means), start)
    _note_averages(prices.source, hourly, hours[0], zone, step_minutes)
    if (odd := np.isin(history.prices, _PLACEHOLDERS)).any():
        log.warning(
            f"{prices.source}: {history.prices[odd][0]:g} at {show_hours(hours[odd], zone)} is fitted as a "
            "price. If it stands for a missing value, empty the cell."
        )
    short = f", which is all there is of the {weeks} weeks asked for" if len(hours) < 168 * weeks else ""
    log.info(f"Price history: {len(hours):,} hours, {show_hours(hours, zone)}{short}.")
    return history


def hour_after(prices: Prices) -> int:
    """The end of the last hour that has a price."""
    last = int(prices.instants.max())
    return last - (last - _on_the_hour(prices)) % HOUR + HOUR


def price_record(prices: Prices, first: float, end: int) -> Record:
    instants, values = prices.instants, prices.values
    used = np.flatnonzero((first <= instants) & (instants < end))
    place, zone = (lambda at: prices.place(int(used[at]))), prices.clock.zone
    rows = used[distinct_rows(instants[used], values[used], place, zone, "prices", "--timezone")]
    return Record(prices.source, instants[rows], values[rows])


def _on_the_hour(prices: Prices) -> int:
    phases = prices.instants % HOUR
    return -int(offsets_at(prices.instants[-1:], prices.clock.zone)[0]) if np.ptp(phases) else int(phases[0])


def _hourly(prices: Prices, start: int) -> Hourly:
    zone, on_the_hour = prices.clock.zone, _on_the_hour(prices)
    if (start - on_the_hour) % HOUR:
        nearest = show(start - (start - on_the_hour) % HOUR, zone)
        raise InputError(
            f"--start {show(start, zone)} is not the start of an hour of the prices, as {nearest} is."
        )
    past = price_record(prices, -np.inf, start)
    if not len(past.instants):
        raise InputError(
            f"{prices.source} has no prices before --start {show(start, zone)}: it begins at "
            f"{show(prices.instants.min(), zone)}. Give a later start or an earlier history."
        )
    if (step := usual_step(past.instants)) > HOUR:
        raise InputError(
            f"{prices.source} has a price every {step / HOUR:g} hours. Hourly or finer prices are needed."
        )
    return hourly_means(past.instants, past.values, on_the_hour)


def _check_lead(prices: Prices, last: int, start: int) -> None:
    lead, zone = (start - last) // HOUR - 1, prices.clock.zone
    fault = (
        f"{prices.source}: the last price before --start {show(start, zone)} is that of {show(last, zone)}"
    )
    if lead > MAX_LEAD_HOURS:
        raise InputError(
            f"{fault}, which leaves a gap of {lead:,} hours; at most {MAX_LEAD_HOURS} can be forecast "
            f"across. Give newer prices or an earlier start."
        )
    if lead:
        log.warning(f"{fault}. The {lead} h between are forecast too, which widens the scenarios.")


def _warn_of_empty_head(prices: Prices, first: int) -> None:
    first_row, zone = min(file.first_row for file in prices.files), prices.clock.zone
    if first_row < first:
        log.warning(
            f"{prices.source}: the rows from {show(first_row, zone)} on have no price, "
            f"so the history begins at {show(first, zone)}."
        )


def _without_long_gaps(prices: Prices, known: Ints, window: Ints) -> Ints:
    """The window's hours. Short gaps are left to be filled, and a long one at its very start is cut off."""
    zone = prices.clock.zone
    gaps = gap_hours(known, window)
    is_long = gaps > MAX_FILLED_HOURS + 1
    first = int(is_long.argmin())
    if is_long[first:].any():
        long = window[first:][is_long[first:]]
        whole_weeks = (window[-1] - long[-1]) // (7 * DAY)
        fewer = f", or fit only what follows with --history-weeks {whole_weeks}" if whole_weeks >= 3 else ""
        raise InputError(
            f"{prices.source} has a gap in the fitted weeks: no prices for {show_hours(long, zone)} "
            f"({len(long):,} hours). At most {MAX_FILLED_HOURS} in a row are filled. Add the missing "
            f"prices{fewer}."
        )
    if first:
        log.warning(
            f"{prices.source} has a gap up to {show(window[first - 1], zone)}; the history begins after it."
        )
    missing = window[first:][gaps[first:] > 0]
    if len(missing) > max(MAX_FILLED_SHARE * len(window), MAX_FILLED_HOURS):
        raise InputError(
            f"{prices.source} lacks {len(missing):,} of the {len(window):,} fitted hours: "
            f"{show_hours(missing, zone)}. At most {MAX_FILLED_SHARE:.0%} are filled. Add the missing prices."
        )
    if len(missing):
        log.warning(f"{prices.source}: missing prices filled by interpolation: {show_hours(missing, zone)}.")
    return window[first:]


def _note_averages(source: str, hourly: Hourly, since: int, zone: dt.tzinfo, step_minutes: int) -> None:
    hours, counts = hourly.hours[hourly.hours >= since], hourly.counts[hourly.hours >= since]
    if counts.max() == 1:
        return
    each = "quarter hours" if counts.max() == 4 else "shorter periods"
    per_hour, finest = 60 // step_minutes, 30 if counts.max() == 2 else 15
    if (finer := counts > per_hour).any():
        means = "hourly prices" if per_hour == 1 else f"steps of {step_minutes} minutes"
        option = f" Give --step {finest} to plan in steps of {finest} minutes." * (finest < step_minutes)
        log.info(f"{source}: {each} were averaged to {means} for {show_hours(hours[finer], zone)}.{option}")
    days, day_of = np.unique((hours + offsets_at(hours, zone)) // DAY, return_inverse=True)
    fullest = np.zeros(len(days), dtype=counts.dtype)
    np.maximum.at(fullest, day_of, counts)
    neighbours = np.maximum(np.append(counts[0], counts[:-1]), 1)
    partial = (counts < fullest[day_of]) & ((counts > 1) | (neighbours > 1))
    if partial.any():
        log.warning(f"{source}: some {each} are missing from the mean of {show_hours(hours[partial], zone)}.")
