"""Prices that are stamped with the end of their period."""

from dataclasses import replace

import numpy as np

from vpp_mpisppy.arrays import Ints
from vpp_mpisppy.errors import log
from vpp_mpisppy.readers.tables.stamps import DAY, HOUR, Stamps
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.time.clock import Clock, clock_with_changes, first_zone_shown
from vpp_mpisppy.readers.time.columns import TimeColumns
from vpp_mpisppy.readers.words import quoted


def as_ends(table: Table, columns: TimeColumns, stamps: Stamps) -> tuple[Stamps, Ints] | None:
    """The ends, and the seconds in the period before each. None where the stamps are starts."""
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
        if closes_days:  # or they are the whole days of a zone one hour to the west
            log.warning(
                f"{table.source}: the times in {name} run from 01:00 to 00:00, and are taken as the starts "
                "of their hours. If they are the ends, name the column 'hour ending'."
            )
        return None
    log.info(f"{table.source}: the times in {name} are taken as the ends of their periods.")
    lengths = np.minimum(np.append(steps[0], steps), HOUR)
    neighbours = np.maximum(np.roll(lengths, 1), np.roll(lengths, -1))
    return stamps, np.minimum(lengths, neighbours)[reading_of]  # a missing row makes no period longer


def follow_the_clock(ends: Ints, lengths: Ints, clock: Clock | None) -> bool:
    """Whether an end is what the clock then shows. Others write the start plus the period's length.

    The two differ when clocks change: an hour from 01:00 ends at 03:00 in one, and at 02:00 in the other.
    """
    if clock is not None:
        return first_zone_shown(ends, [clock.zone]) is not None
    by_ends = clock_with_changes(ends)
    return by_ends is not None and clock_with_changes(ends - lengths) in (None, by_ends)


def _with_closing_midnights(stamps: Stamps) -> Stamps:
    """A 00:00 that follows 23:00 under the same date is 24:00."""
    midnights = np.flatnonzero(stamps.seconds[1:-1] == 0) + 1
    same_day = stamps.days[midnights] == stamps.days[midnights - 1]
    if len(midnights) and (same_day & (stamps.seconds[midnights - 1] >= 23 * HOUR)).all():
        return replace(stamps, seconds=np.where(stamps.seconds == 0, DAY, stamps.seconds))
    return stamps
