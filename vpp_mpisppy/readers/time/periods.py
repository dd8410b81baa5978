"""Times that stand for a period in another way than by its start: by its number in the day, or by its end."""

from dataclasses import replace

import numpy as np

from vpp_mpisppy.arrays import Bools, Ints
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.tables.stamps import DAY, HOUR, Stamps
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.time import clock as clocks
from vpp_mpisppy.readers.time.clock import Clock
from vpp_mpisppy.readers.time.columns import TimeColumns, period_number, period_suffix
from vpp_mpisppy.readers.words import quoted

_LATEST_REPEATED_HOUR = 4


def with_periods(
    table: Table, stamps: Stamps, numbers: Ints, clock: Clock | None, fallback: Clock, counted: bool
) -> tuple[Stamps, Clock | None]:
    """Periods from 1 count the time since midnight, so a day may have 23 or 25 hours of them.

    `counted` says that the file's format never numbers by the clock face.
    """
    days, day_of = np.unique(stamps.days, return_inverse=True)
    counts = np.zeros(len(days), dtype=np.int64)
    np.maximum.at(counts, day_of, numbers)
    if clock is None:
        clock = clocks.clock_with_day_lengths(days, counts)
    elif clock.may_be_winter_time:
        clock = clocks.refined(clock, clocks.clock_with_day_lengths(days, counts), int(days[0]))
    zone = (clock or fallback).zone
    midnights = clocks.instants_of(days, zone)[0]
    lengths = clocks.instants_of(days + DAY, zone)[0] - midnights
    longest = lengths if counted else np.maximum(lengths, DAY)
    steps = _period_lengths(counts, lengths, longest)
    if (wrong := (steps == 0) | (counts * steps > longest)).any():
        day = int(wrong.argmax())
        raise clocks.WrongClockError(
            f"{table.place(int(np.flatnonzero(day_of == day)[-1]))}: the day's periods run to {counts[day]}, "
            f"which does not fit a day of {lengths[day] // HOUR} hours in {zone}. "
            "Check that the file is complete, or give the right Data.timezone."
        )
    elapsed = (numbers - 1) * steps[day_of]
    if clock is None and (lengths == DAY).all():
        return stamps.without_offsets(elapsed), None
    # A day of 23 or 25 hours whose last period is still the 24th is numbered by the clock face.
    by_face = ((counts * steps == DAY) & (lengths != DAY) & (not counted))[day_of]
    instants = midnights[day_of] + elapsed
    offsets = clocks.offsets_at(instants, zone)
    seconds = np.where(by_face, elapsed, instants + offsets - stamps.days)
    return replace(stamps, seconds=seconds, offsets=np.where(by_face, np.nan, offsets)), clock or fallback


def period_numbers(table: Table, column: int) -> Ints:
    texts = table.texts(column)
    numbers = {text: period_number(text) for text in set(texts)}
    if None in numbers.values():
        row = next(row for row, text in enumerate(texts) if numbers[text] is None)
        raise InputError(f"{table.place(row, column)}: {quoted(texts[row])} is not the number of a period.")
    return np.array([numbers[text] for text in texts], dtype=np.int64)


def counted_through(numbers: Ints, texts: list[str], days: Ints) -> Ints:
    """The periods' numbers, where a repeated hour has its own: 1, 2, 2A, 3 and 1, 2, 25, 3 become 1 to 4."""
    numbers, suffix_of = numbers.copy(), {text: period_suffix(text) for text in set(texts)}
    suffixes = np.array([suffix_of[text] for text in texts])
    of_25_hours = np.setdiff1d(days[numbers == 25], days[numbers == 26])
    for day in np.union1d(days[suffixes != ""], of_25_hours):
        rows = np.flatnonzero(days == day)
        own, again = _second_passes(numbers[rows], suffixes[rows])
        if again.any():
            numbers[rows] = own + len(set(own[again])) * (again | (own > own[again].max()))
    return numbers


def _second_passes(numbers: Ints, suffixes: np.ndarray) -> tuple[Ints, Bools]:
    """One day's numbers by the clock face, and which of them come round again."""
    order = list(dict.fromkeys(numbers.tolist()))
    if max(order) == 25 and 0 < (place := order.index(25)) < len(order) - 1:
        before, after = sorted((order[place - 1], order[place + 1]))
        rest = np.diff(order[:place] + order[place + 1 :])
        if before <= _LATEST_REPEATED_HOUR and after == before + 1 and ((rest > 0).all() or (rest < 0).all()):
            return np.where(numbers == 25, before, numbers), numbers == 25
    again = np.isin(suffixes, ("b", "x", "*"))
    return numbers, again if again.any() else (suffixes == "a") & np.isin(numbers, numbers[suffixes == ""])


def _period_lengths(counts: Ints, lengths: Ints, longest: Ints) -> Ints:
    """Seconds in a period of each day, or 0. A day that is cut short has the periods of the day before."""
    steps = np.zeros(len(counts), dtype=np.int64)
    for step in (HOUR, 1800, 900, 300):
        steps[(counts * step > 0.9 * lengths) & (counts * step <= longest)] = step
    complete = np.flatnonzero(steps)
    if not len(complete):
        return steps
    finest_so_far = np.minimum.accumulate(steps[complete])  # 24 quarter hours are not a complete day
    return finest_so_far[np.maximum(np.searchsorted(complete, np.arange(len(steps)), "right") - 1, 0)]


def as_ends(
    table: Table, columns: TimeColumns, stamps: Stamps, filled: Bools, clock: Clock | None
) -> tuple[Stamps, Ints | int] | None:
    """Where stamps are ends of periods: readings of the clock, and the seconds from each start to these."""
    stamps = _with_closing_midnights(stamps)
    if columns.ends and (stamps.seconds % 300 == 240).all():  # 00:59 is the last minute of an hour
        stamps = replace(stamps, seconds=stamps.seconds + 60)
    readings, reading_of = np.unique(stamps.wall, return_inverse=True)
    if len(readings) < 2:
        return None
    steps = np.diff(readings)
    runs_to_24 = (stamps.seconds == DAY).any() and stamps.seconds.all()
    closes_days = readings[0] % DAY == steps[0] <= HOUR and readings[-1] % DAY == 0
    name = quoted(table.names[columns.date[0] if columns.time is None else columns.time])
    if not (columns.ends or runs_to_24 or (closes_days and steps[0] < HOUR)):
        if closes_days:  # or they are the full days of a zone one hour to the west
            log.warning(
                f"{table.source}: the times in {name} run from 01:00 to 00:00, and are taken as the starts "
                "of their hours. If they are the ends, name the column 'hour ending'."
            )
        return None
    log.info(f"{table.source}: the times in {name} are taken as the ends of their periods.")
    lengths = np.minimum(np.append(steps[0], steps), HOUR)
    neighbours = np.maximum(np.roll(lengths, 1), np.roll(lengths, -1))
    lengths = np.minimum(lengths, neighbours)[reading_of]  # a missing row makes no period longer
    if _follow_the_clock(stamps.wall[filled], lengths[filled], clock):
        return stamps, lengths
    return replace(stamps, seconds=stamps.seconds - lengths), 0


def _follow_the_clock(ends: Ints, lengths: Ints, clock: Clock | None) -> bool:
    """Whether an end is what the clock then shows. Others write the start plus the period's length.

    The two differ when clocks change: an hour from 01:00 ends at 03:00 in one, and at 02:00 in the other.
    """
    if clock is not None:
        return clocks.first_zone_shown(ends, [clock.zone]) is not None
    by_ends = clocks.clock_with_changes(ends)
    return by_ends is not None and clocks.clock_with_changes(ends - lengths) in (None, by_ends)


def _with_closing_midnights(stamps: Stamps) -> Stamps:
    """A 00:00 that follows 23:00 under the same date is 24:00."""
    midnights = np.flatnonzero(stamps.seconds[1:-1] == 0) + 1
    same_day = stamps.days[midnights] == stamps.days[midnights - 1]
    if len(midnights) and (same_day & (stamps.seconds[midnights - 1] >= 23 * HOUR)).all():
        return replace(stamps, seconds=np.where(stamps.seconds == 0, DAY, stamps.seconds))
    return stamps
