"""The hourly price history that is fitted: the last weeks before the plan begins."""

from dataclasses import dataclass

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.prices import Prices
from vpp_mpisppy.readers.tables.stamps import DAY, HOUR
from vpp_mpisppy.readers.time.clock import show, show_hours
from vpp_mpisppy.readers.time.record import Record, gap_hours, note_averages, usual_step

MAX_FILLED_HOURS = 3  # in a row
MAX_FILLED_SHARE = 0.05
MAX_LEAD_HOURS = 72


@dataclass(frozen=True)
class History:
    hours: Ints  # without gaps
    prices: Floats  # one an hour, with short gaps filled
    steps: Floats  # one a step up to the plan's start, NaN after the last price


def history_before(prices: Prices, start: int | None, weeks: int, step_minutes: int = 60) -> History:
    """With no start, the plan begins the hour after the last price."""
    start = prices.end if start is None else start
    zone, per_hour, hourly = prices.clock.zone, 60 // step_minutes, _hourly(prices, start)
    last = int(hourly.instants[-1])
    lead = _lead_hours(prices, last, start)
    window = np.arange(max(int(hourly.instants[0]), last - (168 * weeks - 1) * HOUR), last + HOUR, HOUR)
    if len(window) < 168 * weeks and prices.first_row < window[0]:
        log.warning(
            f"{prices.source}: the rows from {show(prices.first_row, zone)} on have no price, "
            f"so the history begins at {show(window[0], zone)}."
        )
    hours = _without_long_gaps(prices, hourly.instants, window)
    note_averages(prices.record, "prices", int(hours[0]), len(hours), zone, step_minutes)
    short = f", which is all there is of the {weeks} weeks asked for" if len(hours) < 168 * weeks else ""
    log.info(f"Price history: {len(hours):,} hours, {show_hours(hours, zone)}{short}.")
    filled = np.interp(hours, hourly.instants, hourly.values)
    steps = np.repeat(filled, per_hour)
    if per_hour > 1:
        own = prices.record.in_steps(int(hours[0]), len(hours), per_hour)
        steps = np.where(np.isnan(own), steps, own)
    return History(hours, filled, np.append(steps, np.full(lead * per_hour, np.nan)))


def _hourly(prices: Prices, start: int) -> Record:
    zone = prices.clock.zone
    option = f"Data(start={show(start, zone)!r})"
    if (nearest := prices.hour_of(start)) != start:
        raise InputError(f"{option} is not the start of an hour of the prices, as {show(nearest, zone)} is.")
    if not len(past := prices.record.before(start)):
        raise InputError(
            f"{prices.source} has no prices before {option}: it begins at "
            f"{show(prices.record.instants[0], zone)}. Give a later start or an earlier history."
        )
    if (step := usual_step(past.instants)) > HOUR:
        raise InputError(
            f"{prices.source} has a price every {step / HOUR:g} hours. Hourly or finer prices are needed."
        )
    return past.hourly(start)


def _lead_hours(prices: Prices, last: int, start: int) -> int:
    """Those between the last price and the start."""
    lead, zone = (start - last) // HOUR - 1, prices.clock.zone
    fault = (
        f"{prices.source}: the last price before Data(start={show(start, zone)!r}) is that of "
        f"{show(last, zone)}"
    )
    if lead > MAX_LEAD_HOURS:
        raise InputError(
            f"{fault}, which leaves a gap of {lead:,} hours; at most {MAX_LEAD_HOURS} can be forecast "
            f"across. Give newer prices or an earlier start."
        )
    if lead:
        log.warning(f"{fault}. The {lead} h between are forecast too, which widens the scenarios.")
    return lead


def _without_long_gaps(prices: Prices, known: Ints, window: Ints) -> Ints:
    """The window's hours. Short gaps are left to be filled, and a long one at its very start is cut off."""
    zone = prices.clock.zone
    gaps = gap_hours(known, window)
    is_long = gaps > MAX_FILLED_HOURS + 1
    first = int(is_long.argmin())
    if is_long[first:].any():
        long = window[first:][is_long[first:]]
        full_weeks = (window[-1] - long[-1]) // (7 * DAY)
        fewer = f", or fit only what follows with Data(history_weeks={full_weeks})" if full_weeks >= 3 else ""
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
