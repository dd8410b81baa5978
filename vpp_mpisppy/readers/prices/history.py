"""The hourly price history that is fitted: the last weeks before the plan begins."""

from dataclasses import dataclass

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.prices import Prices
from vpp_mpisppy.readers.tables.stamps import DAY, HOUR
from vpp_mpisppy.readers.time.clock import offsets_at, show, show_hours
from vpp_mpisppy.readers.time.record import Record, gap_hours, note_averages, usual_step

MAX_FILLED_HOURS = 3  # in a row
MAX_FILLED_SHARE = 0.05
MAX_LEAD_HOURS = 72


@dataclass(frozen=True)
class History:
    hours: Ints  # without gaps
    prices: Floats
    start: int  # the first hour of the plan

    @property
    def first(self) -> int:
        return int(self.hours[0])

    def in_steps(self, record: Record, per_hour: int) -> Floats:
        """In each step up to the start, with short gaps filled and a last one left open."""
        first, values = self.first, np.repeat(self.prices, per_hour)
        if per_hour > 1:
            own = record.in_steps(first, len(self.hours), per_hour)
            values = np.where(np.isnan(own), values, own)
        return np.append(values, np.full((self.start - first) // HOUR * per_hour - len(values), np.nan))


def history_before(prices: Prices, start: int | None, weeks: int, step_minutes: int = 60) -> History:
    """With no start, the plan begins the hour after the last price."""
    start = hour_after(prices) if start is None else start
    zone = prices.clock.zone
    hourly = _hourly(prices, start)
    last = int(hourly.instants[-1])
    _check_lead(prices, last, start)
    window = np.arange(max(int(hourly.instants[0]), last - (168 * weeks - 1) * HOUR), last + HOUR, HOUR)
    if len(window) < 168 * weeks:
        _warn_of_empty_head(prices, int(window[0]))
    hours = _without_long_gaps(prices, hourly.instants, window)
    history = History(hours, np.interp(hours, hourly.instants, hourly.values), start)
    note_averages(prices.record, "prices", int(hours[0]), len(hours), zone, step_minutes)
    short = f", which is all there is of the {weeks} weeks asked for" if len(hours) < 168 * weeks else ""
    log.info(f"Price history: {len(hours):,} hours, {show_hours(hours, zone)}{short}.")
    return history


def hour_after(prices: Prices) -> int:
    """The end of the last hour that has a price."""
    last = int(prices.record.instants.max())
    return last - (last - _on_the_hour(prices)) % HOUR + HOUR


def _on_the_hour(prices: Prices) -> int:
    """An instant at which an hour of the prices begins."""
    instants = prices.record.instants
    if np.ptp(instants % HOUR):  # finer prices: their hours are those of the local clock
        return -int(offsets_at(instants[-1:], prices.clock.zone)[0])
    return int(instants[0] % HOUR)


def _hourly(prices: Prices, start: int) -> Record:
    zone, on_the_hour = prices.clock.zone, _on_the_hour(prices)
    if (start - on_the_hour) % HOUR:
        nearest = show(start - (start - on_the_hour) % HOUR, zone)
        raise InputError(
            f"Data(start={show(start, zone)!r}) is not the start of an hour of the prices, as {nearest} is."
        )
    past = prices.record.before(start)
    if not len(past.instants):
        raise InputError(
            f"{prices.source} has no prices before Data(start={show(start, zone)!r}): it begins at "
            f"{show(prices.record.instants.min(), zone)}. Give a later start or an earlier history."
        )
    if (step := usual_step(past.instants)) > HOUR:
        raise InputError(
            f"{prices.source} has a price every {step / HOUR:g} hours. Hourly or finer prices are needed."
        )
    return past.hourly(on_the_hour)


def _check_lead(prices: Prices, last: int, start: int) -> None:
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


def _warn_of_empty_head(prices: Prices, first: int) -> None:
    first_row, zone = prices.first_row, prices.clock.zone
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
