"""The instant of each row of a table, and the clock on which its stamps are read."""

import datetime as dt
import re
from collections import Counter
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
_SPAN = re.compile(r"^(\d\d?(?:[ab]?:\d\d)?)[-–](\d\d?(?:[ab]?:\d\d)?)$", re.IGNORECASE)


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
    stamps, named, are_counted = _stamps(table, columns, reading, filled)
    may_be_ends = (reading.periods or columns.ends) and not (columns.starts or are_counted)
    ends = periods.as_ends(table, columns, stamps, filled, named) if may_be_ends else None
    readings, seconds_since_start = ends or (stamps, 0)
    instants, clock = _instants(table, readings, named, reading, filled, series)
    if ends and named is None and clock and clock != reading.fallback:
        # Ends are written in two ways. A zone's clock change in one is its neighbour's in the other.
        clock = replace(clock, anchored=False)
    is_utc = (named.zone == dt.UTC) if named else (stamps.offsets == 0).all()
    if is_utc and not reading.given:  # such stamps are exact, but peak hours and days are local
        clock = _local_clock(table, columns, stamps, reading) or clock
    return Timeline(instants - seconds_since_start, stamps.offsets, clock, stamps.date_order)


def _stamps(
    table: Table, columns: TimeColumns, reading: Reading, filled: Bools
) -> tuple[Stamps, Clock | None, bool]:
    """With their clock, and whether they were counted as periods and not read off that clock."""
    stamps = _dates(table, columns, reading.date_order)
    clock = _stated_clock(table, columns, stamps, reading)
    if columns.time is None or mostly(table, columns.time, looks_like_time):
        stamps = stamps if columns.time is None else _with_times(table, columns.time, stamps)
        if labelled := _clock_in_cells(table, columns, stamps, filled):
            return stamps.without_offsets(stamps.seconds), labelled, False
        return stamps, clock if np.isnan(stamps.offsets).any() else None, False
    numbers = periods.period_numbers(table, columns.time)
    from_zero = numbers.min() == 0
    if columns.part is None and (columns.minute is not None or (from_zero and numbers.max() <= 23)):
        # Hours from 0, or hours with minutes, are readings of the clock.
        minutes = 0 if columns.minute is None else periods.period_numbers(table, columns.minute)
        hours = numbers - (numbers.min() == 1 and numbers.max() == 24)
        return stamps.without_offsets(hours * HOUR + minutes * 60), clock, not from_zero
    numbers = periods.counted_through(numbers, table.texts(columns.time), stamps.days) + from_zero
    if columns.part is not None:
        parts = periods.period_numbers(table, columns.part)
        numbers = (numbers - 1) * parts.max() + parts
    return *periods.with_periods(table, stamps, numbers, clock, reading.fallback, reading.counted), True


def _instants(
    table: Table, stamps: Stamps, clock: Clock | None, reading: Reading, filled: Bools, series: Ints | None
) -> tuple[Ints, Clock | None]:
    """With the clock on which stamps without an offset were read."""
    wall, naive = stamps.wall, np.isnan(stamps.offsets)
    instants = wall - np.nan_to_num(stamps.offsets).astype(np.int64)
    if not naive.any():
        return _without_stray_offsets(table, stamps, instants), clock
    if clock is None and not naive.all():
        clock = clocks.clock_with_offsets(instants[~naive], stamps.offsets[~naive])
    if clock is None:
        clock = _likely_clock(wall[filled], reading.fallback)
    elif clock.may_be_winter_time:
        clock = clocks.refined(clock, clocks.clock_with_changes(wall[filled]), int(instants[0]))
    clock = _check_skipped_hours(table, wall, naive & filled, clock, reading)
    first, last = clocks.instants_of(wall, clock.zone)
    local = first
    if (repeated := naive & (first < last)).any():
        second = _second_showings(table, wall, repeated, np.zeros_like(wall) if series is None else series)
        if (step := usual_step(np.unique(first[~repeated]))) > HOUR:
            second = (last - first[~repeated][0]) % step == 0  # longer steps meet only one of the two passes
        local = np.where(second, last, first)
    return np.where(naive, local, instants), clock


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
    given, declared = reading.given, reading.declared
    named = (
        clocks.clock_named_in(header, "from the header")
        or declared
        or _clock_in_title(table, header)
        or _clock_in_column(table)
    )
    if named is None or named.firm:
        return named or given
    if declared and declared.firm and declared.zone == named.zone:
        return declared
    if given is None:
        return named
    day = int(stamps.days[0])
    if clocks.standard_time(named.zone, day) != clocks.standard_time(given.zone, day):
        log.warning(
            f"{table.source} speaks of {named.zone}, but stamps without an offset are read as {given}."
        )
    return given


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
    texts = table.texts(column)
    # Spaces keep the end of a span such as 13:00-14:00 from being read as an offset.
    spaced = {text: _SPAN.sub(r"\1 - \2", text) for text in set(texts)}
    seconds, offsets = parse_times([spaced[text] for text in texts], lambda row: table.place(row, column))
    return replace(stamps, seconds=seconds, offsets=offsets)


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


def _second_showings(table: Table, wall: Ints, repeated: Bools, series: Ints) -> Bools:
    """Which rows of a repeated hour belong to its second pass, going by their order in each series."""
    steps = np.sign(np.diff(wall[np.argsort(series, kind="stable")]))
    if abs(steps.sum()) < 0.8 * np.abs(steps).sum():
        hours = sorted({clocks.show_wall(reading // HOUR * HOUR) for reading in wall[repeated]})
        log.warning(
            f"{table.source}: the rows are not in time order and have no offsets, so the two passes of the "
            f"hour {quoted_listing(hours)}, when clocks went back, may be swapped."
        )
    rows = np.flatnonzero(repeated).tolist()
    seen: Counter[tuple[int, int]] = Counter()
    second = np.zeros(len(wall), dtype=bool)
    for row in reversed(rows) if steps.sum() < 0 else rows:
        key = int(series[row]), int(wall[row])
        second[row] = seen[key] % 2
        seen[key] += 1
    return second


def _local_clock(table: Table, columns: TimeColumns, utc: Stamps, reading: Reading) -> Clock | None:
    """Of a table in UTC: its format's, or that of other columns which give the same times locally."""
    if reading.declared and reading.declared.zone != dt.UTC:
        return reading.declared
    instants, date_order = utc.wall, utc.date_order or reading.date_order
    for date, time in local_twins(table, columns):
        try:
            stamps = parse_stamps(table.texts(date), table.place, date_order)
            seconds = stamps.seconds if time is None else parse_times(table.texts(time), table.place)[0]
        except InputError:
            continue
        offsets = stamps.days + seconds - instants
        if (offsets % 900).any() or np.ptp(offsets) > HOUR or not 0 < np.abs(offsets).max() <= 14 * HOUR:
            continue
        name = table.names[date if time is None else time]
        basis = f"that of the column {name!r}"
        named = clocks.clock_named_in(name, basis)
        if named and (clocks.offsets_at(instants, named.zone) == offsets).all():
            return named
        return replace(clocks.clock_with_offsets(instants, offsets.astype(float)), basis=basis)
    return None
