"""The instant of each row of a table, and the clock on which its stamps are read."""

import datetime as dt
import re
from dataclasses import dataclass, replace

import numpy as np

from vpp_mpisppy.arrays import Bools, Floats, Ints
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.tables.stamps import (
    HOUR,
    Stamps,
    clock_label,
    looks_like_time,
    parse_stamps,
    parse_times,
    with_swaps_undone,
)
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.tables.titles import stated
from vpp_mpisppy.readers.time import clock as clocks
from vpp_mpisppy.readers.time import periods
from vpp_mpisppy.readers.time.clock import UNKNOWN, Clock
from vpp_mpisppy.readers.time.columns import TimeColumns, local_twins, mostly
from vpp_mpisppy.readers.time.record import usual_step
from vpp_mpisppy.readers.words import listing, mentions, quoted, quoted_listing

# The first is that of the stamps, where a file also gives the site's.
_ZONE_LABELS = (
    r"(?:data|time ?stamps?) time ?zone",
    r"(?:time ?zone|zeitzone|tz|(?:utc|gmt) offset|offset (?:from|to) (?:utc|gmt))"
    r"(?: offset)?(?: h| hrs| hours)?",
)


@dataclass(frozen=True)
class Reading:
    """What the user or the file's format says about its stamps."""

    given: Clock | None = None  # by an option
    declared: Clock | None = None  # by the format
    fallback: Clock = UNKNOWN
    date_order: str | None = None
    counted: bool = False  # numbered periods never follow the clock face
    periods: bool = True  # a row stands for a period, as a price does, and not for a moment


@dataclass(frozen=True)
class Timeline:
    instants: Ints
    stated_offsets: Floats  # NaN where a stamp has none
    clock: Clock | None  # the local one, where known; None where every stamp has its offset
    date_order: str | None


def read_timeline(
    table: Table, columns: TimeColumns, reading: Reading, filled: Bools, series: Ints | None = None
) -> Timeline:
    """`filled` is true in rows with a value. `series` tells interleaved series apart, such as members."""
    stamps, clock, are_readings = _stamps(table, columns, reading)
    if labelled := _clock_in_cells(table, columns, stamps, filled):
        stamps, clock = replace(stamps, offsets=np.full(len(table), np.nan)), labelled
    may_end = are_readings and (reading.periods or columns.ends) and not columns.starts
    found = periods.as_ends(table, columns, stamps) if may_end else None
    timeline = _timeline(table, stamps, found, clock, reading, filled, series)
    is_utc = (clock.zone == dt.UTC) if clock else (stamps.offsets == 0).all()
    if not is_utc or reading.given:
        return timeline
    # Stamps in UTC are exact, but peak hours and days are those of the local clock.
    if reading.declared and reading.declared.zone != dt.UTC:
        return replace(timeline, clock=reading.declared)
    local = _local_clock(table, columns, stamps.wall, stamps.date_order or reading.date_order)
    return replace(timeline, clock=local or timeline.clock)


def _timeline(
    table: Table,
    stamps: Stamps,
    found: tuple[Stamps, Ints] | None,
    clock: Clock | None,
    reading: Reading,
    filled: Bools,
    series: Ints | None,
) -> Timeline:
    """`found` has the ends and the periods' lengths, where the stamps are ends."""
    if found is None:
        return _on_clock(table, stamps, clock, reading, filled, series)
    stamps, lengths = found
    if periods.follow_the_clock(stamps.wall[filled], lengths[filled], clock):
        timeline = _on_clock(table, stamps, clock, reading, filled, series)
        timeline = replace(timeline, instants=timeline.instants - lengths)
    else:
        starts = replace(stamps, seconds=stamps.seconds - lengths)
        timeline = _on_clock(table, starts, clock, reading, filled, series)
    if clock is None and timeline.clock and timeline.clock != reading.fallback:
        # Ends are written in two ways. A zone's clock change in one is its neighbour's in the other.
        return replace(timeline, clock=replace(timeline.clock, anchored=False))
    return timeline


def _on_clock(
    table: Table, stamps: Stamps, clock: Clock | None, reading: Reading, filled: Bools, series: Ints | None
) -> Timeline:
    naive = np.isnan(stamps.offsets)
    instants = stamps.wall - np.nan_to_num(stamps.offsets).astype(np.int64)
    if not naive.any():
        instants = _without_stray_offsets(table, stamps, instants)
        return Timeline(instants, stamps.offsets, clock, stamps.date_order)
    if clock is None and not naive.all():
        clock = clocks.clock_with_offsets(instants[~naive], stamps.offsets[~naive])
    wall = stamps.wall[filled]
    if clock is None:
        clock = _likely_clock(wall, reading.fallback)
    else:
        clock = clocks.refined(clock, lambda: clocks.clock_with_changes(wall), int(instants[0])) or clock
    clock = _check_skipped_hours(table, stamps.wall, naive & filled, clock, reading)
    first, last = clocks.instants_of(stamps.wall, clock.zone)
    repeated = naive & (first < last)
    series = np.zeros(len(table), dtype=int) if series is None else series
    _warn_if_shuffled(table, stamps.wall, repeated, series)
    second = clocks.second_showings(stamps.wall, repeated, series)
    if repeated.any() and (step := usual_step(np.unique(first[~repeated]))) > HOUR:
        second = (last - first[~repeated][0]) % step == 0  # longer steps meet only one of the two passes
    local = np.where(second, last, first)
    return Timeline(np.where(naive, local, instants), stamps.offsets, clock, stamps.date_order)


def _stamps(table: Table, columns: TimeColumns, reading: Reading) -> tuple[Stamps, Clock | None, bool]:
    """With their clock, and whether they were written as its readings rather than as counted periods."""
    stamps = _dates(table, columns, reading.date_order)
    clock = _stated_clock(table, columns, stamps, reading)
    if columns.time is None or mostly(table, columns.time, looks_like_time):
        stamps = stamps if columns.time is None else _with_times(table, columns.time, stamps)
        return stamps, clock if np.isnan(stamps.offsets).any() else None, True
    numbers = periods.period_numbers(table, columns.time)
    from_zero = numbers.min() == 0
    if columns.part is None and (columns.minute is not None or (from_zero and numbers.max() <= 23)):
        return _with_hours(table, columns, stamps, numbers), clock, from_zero
    numbers = periods.counted_through(numbers, table.texts(columns.time), stamps.days) + from_zero
    if columns.part is not None:
        parts = periods.period_numbers(table, columns.part)
        numbers = (numbers - 1) * parts.max() + parts
    return *periods.with_periods(table, stamps, numbers, clock, reading.fallback, reading.counted), False


def _dates(table: Table, columns: TimeColumns, date_order: str | None) -> Stamps:
    parts = [table.texts(column) for column in columns.date]
    texts = parts[0] if len(parts) == 1 else ["-".join(fields) for fields in zip(*parts, strict=True)]
    if columns.time is not None and "" in texts:  # a date in merged cells stands on its first row only
        for row in range(1, len(texts)):
            texts[row] = texts[row] or texts[row - 1]
    stamps = parse_stamps(texts, lambda row: table.place(row, columns.date[0]), date_order)
    if (days := with_swaps_undone(stamps.days)) is None:
        return stamps
    row = int((days != stamps.days).argmax())
    log.warning(
        f"{table.place(row)}: the days follow one another only if {quoted(texts[row])} is "
        f"{clocks.show_wall(days[row])[:10]}, as after a spreadsheet has mixed up day and month. They are "
        "swapped back in all dates up to the 12th."
    )
    return replace(stamps, days=days)


def _stated_clock(table: Table, columns: TimeColumns, stamps: Stamps, reading: Reading) -> Clock | None:
    """The file's own firm word comes first, then the option, then a loose label."""
    header = " ".join(table.names[column] for column in columns.used)
    named = (
        clocks.clock_named_in(header, "from the header")
        or reading.declared
        or _clock_in_title(table, header)
        or _clock_in_column(table)
    )
    if named and reading.declared and named.zone == reading.declared.zone and reading.declared.firm:
        return named if named.firm else reading.declared
    if named is None or reading.given is None:
        return named or reading.given
    if named.firm:
        return named
    if clocks.standard_time(named.zone, int(stamps.days[0])) != clocks.standard_time(
        reading.given.zone, int(stamps.days[0])
    ):
        log.warning(
            f"{table.source} speaks of {named.zone}, but stamps without an offset are read as "
            f"{reading.given}."
        )
    return reading.given


def _clock_in_cells(table: Table, columns: TimeColumns, stamps: Stamps, filled: Bools) -> Clock | None:
    """The clock that the stamps name, unless each is exact as it stands."""
    column = columns.date[0] if columns.time is None else columns.time
    if not mostly(table, column, clock_label):
        return None
    labels = "/".join(sorted(set(map(clock_label, set(table.texts(column)))) - {""}))
    is_exact = not np.isnan(stamps.offsets).any()
    named = clocks.clock_named_in(labels, "from the stamps")
    if "/" in labels or (zone := clocks.zone_with_winter(labels)) is None:
        if named is None and not is_exact and (offset := parse_times([f"0:00 {labels}"], str)[1][0]) >= 0:
            named = Clock(clocks.fixed_zone(offset), "from the stamps")
        return None if is_exact or named is None else replace(named, firm=True)
    # The name of winter time is also used for a clock with summer time, so the stamps must tell.
    wall, winter = stamps.wall[filled], clocks.standard_time(zone, int(stamps.days[0]))
    first, last = clocks.instants_of(wall, zone)
    if (first == clocks.instants_of(wall, winter)[0]).all() and (first == last).all():
        return None if is_exact else Clock(zone, "from the stamps")
    if clocks.first_zone_shown(wall, [zone]) is None:
        is_told = (first != last).any()
        zone = winter if is_told or named is None else named.zone
        if not is_told:
            log.warning(
                f"{table.source}: the stamps say {labels} in summer, and are read "
                f"{'without' if zone == winter else 'with'} summer time. If that is wrong, write their "
                f"offset in place of {labels}, as in 13:00+01:00."
            )
    return Clock(zone, "from the stamps")


def _clock_in_title(table: Table, header: str) -> Clock | None:
    """Lines such as "exported at 10:15 UTC" say nothing about the stamps."""
    for label in _ZONE_LABELS:
        for value in stated(table, label):
            if clock := clocks.clock_stated_as(value, "from the title"):
                return clock
    lines = [line for line in table.title.split("\n") if not re.search(r"(?<![-+\d])\d\d?:\d\d", line)]
    title = " ".join(lines)
    own = re.search(rf"(?<!\w){re.escape(header)} in (\S+)", title)  # "time in UTC, local_time in CET"
    texts = [own[1] if own else "", *stated(table, _ZONE_LABELS[0]), title]
    named = (clocks.clock_named_in(text, "from the title") for text in texts)
    return next(filter(None, named), None)


def _clock_in_column(table: Table) -> Clock | None:
    for column in table.columns:
        if mentions(table.names[column], "time ?zone|zeitzone|tz"):
            text = "/".join(sorted(set(table.texts(column))))
            return clocks.clock_named_in(text, "from its column")
    return None


def _likely_clock(wall: Ints, fallback: Clock) -> Clock:
    shown = clocks.clock_with_changes(wall)
    if shown is None:
        return fallback
    agree = np.array_equal(clocks.instants_of(wall, shown.zone), clocks.instants_of(wall, fallback.zone))
    return fallback if agree else shown


def _with_times(table: Table, column: int, stamps: Stamps) -> Stamps:
    texts = [
        re.sub(r"(?<=\d)[-–](?=\d)", " - ", text) if _is_span(text) else text for text in table.texts(column)
    ]
    seconds, offsets = parse_times(texts, lambda row: table.place(row, column))
    return replace(stamps, seconds=seconds, offsets=offsets)


def _is_span(text: str) -> bool:
    return bool(re.fullmatch(r"(?i)\d\d?([ab]?:\d\d)?[-–]\d\d?([ab]?:\d\d)?", text))


def _with_hours(table: Table, columns: TimeColumns, stamps: Stamps, numbers: Ints) -> Stamps:
    """Hours from 0, or hours with minutes, are readings of the clock."""
    minutes = 0 if columns.minute is None else periods.period_numbers(table, columns.minute)
    hours = numbers - (numbers.min() == 1 and numbers.max() == 24)
    return replace(stamps, seconds=hours * HOUR + minutes * 60, offsets=np.full(len(table), np.nan))


def _without_stray_offsets(table: Table, stamps: Stamps, instants: Ints) -> Ints:
    """Energy-Charts has exported single rows with a wrong offset, which puts them on a neighbour's hour."""
    distinct = len(np.unique(instants))
    if distinct == len(instants) or not np.ptp(stamps.offsets):
        return instants
    zone = clocks.clock_with_offsets(instants, stamps.offsets).zone
    stray = clocks.offsets_at(instants, zone) != stamps.offsets
    mended = np.where(stray, clocks.instants_of(stamps.wall, zone)[0], instants)
    if len(np.unique(mended)) < len(mended):
        return instants
    lines = listing([str(line) for line in table.lines[stray]], 8)
    log.warning(
        f"{table.source}, line {lines}: the offset is not that of the rows around it and would repeat an "
        f"hour, so the stamp is read as local time in {zone}."
    )
    return mended


def _check_skipped_hours(table: Table, wall: Ints, used: Bools, clock: Clock, reading: Reading) -> Clock:
    """A value in the hour that the clock skips shows that the stamps do not follow that clock."""
    first, last = clocks.instants_of(wall, clock.zone)
    if not (skipped := used & (first > last)).any():
        return clock
    row = int(skipped.argmax())
    winter = clocks.standard_time(clock.zone, int(first[row]))
    fault = f"{table.place(row)}: the clocks of {clock.zone} skip {clocks.show_wall(wall[row])}"
    shown = clocks.clock_with_changes(wall[used])
    is_stated = clock.firm and clock not in (reading.given, reading.fallback)  # no option overrides it
    if not reading.periods:
        fitting = shown or replace(clock, zone=winter, basis="winter time all year")
        other = "" if is_stated else "; Data.wind_timezone sets another clock"
        log.warning(f"{fault}. The stamps are read as {fitting}{other}.")
        return fitting
    if is_stated:
        raise InputError(f"{fault}, and the file is on that clock. If the row only pads the day, delete it.")
    if shown:
        raise clocks.WrongClockError(
            f"{fault}. The stamps have the clock changes of {shown.zone}: give Data(timezone='{shown.zone}')."
        )
    raise clocks.WrongClockError(
        f"{fault}. If the stamps ignore summer time, give a fixed clock such as Data(timezone='{winter}'); "
        "if the row only pads the day to 24 hours, delete it."
    )


def _warn_if_shuffled(table: Table, wall: Ints, repeated: Bools, series: Ints) -> None:
    if not repeated.any():
        return
    steps = np.sign(np.diff(wall[np.argsort(series, kind="stable")]))
    if abs(steps.sum()) < 0.8 * np.abs(steps).sum():
        hours = sorted({clocks.show_wall(reading // HOUR * HOUR) for reading in wall[repeated]})
        log.warning(
            f"{table.source}: the rows are not in time order and have no offsets, so the two passes of the "
            f"hour {quoted_listing(hours)}, when clocks went back, may be swapped."
        )


def _local_clock(table: Table, columns: TimeColumns, instants: Ints, date_order: str | None) -> Clock | None:
    """Of a table in UTC: that of other columns which give the same times on a clock of their own."""
    for date, time in local_twins(table, columns):
        try:
            stamps = parse_stamps(table.texts(date), table.place, date_order)
            seconds = stamps.seconds if time is None else parse_times(table.texts(time), table.place)[0]
        except InputError:
            continue
        offsets = stamps.days + seconds - instants
        if (offsets % 900).any() or np.ptp(offsets) > HOUR or not 0 < np.abs(offsets).max() <= 14 * HOUR:
            continue
        basis = f"that of the column {table.names[date if time is None else time]!r}"
        named = clocks.clock_named_in(table.names[date if time is None else time], basis)
        if named and (clocks.offsets_at(instants, named.zone) == offsets).all():
            return named
        return replace(clocks.clock_with_offsets(instants, offsets.astype(float)), basis=basis)
    return None
