"""A wind file, read into series of speeds in m/s."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.data_options import Data, Tabular
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.settings import decimal_option
from vpp_mpisppy.readers.sources import exports_in
from vpp_mpisppy.readers.sources.export import Export
from vpp_mpisppy.readers.tables.archive import only_file
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.tables.units import Unit
from vpp_mpisppy.readers.time.clock import RECENTLY, Clock, clock_option, standard_time
from vpp_mpisppy.readers.time.columns import find_time_columns
from vpp_mpisppy.readers.time.record import Record, Rows, joined, rows_of
from vpp_mpisppy.readers.time.timeline import Reading, read_timeline
from vpp_mpisppy.readers.wind.columns import (
    height_of,
    member_column,
    members_of,
    speed_columns,
    units_of,
    with_components_combined,
)
from vpp_mpisppy.readers.words import mentions, quoted, quoted_listing

MAX_SPEED = 90.0  # m/s, above any mean wind that has been measured

_WANTED = r"wind\w*|speed|members?|viento"
_NO_MAST = r"temp\w*|elev\w*|alt\w*|sea level|a ?s ?l|humidity|pressure|station height|rotor|diameter"
_HIGHEST_MAST_M = 200
_STORMY_WEEK, _STORMY_SITE = 15.0, 11.0  # means in m/s
_PLACEHOLDERS = (-9999, -999.9, -999, -99.9, -99, 999, 999.9, 9999, 9999.9, 99999)


@dataclass(frozen=True)
class Wind:
    source: str
    series: list[Record]  # of speeds in m/s, each with the name of its member or mast as its `source`
    height_m: float | None
    anchored: bool  # whether the file or an option places the stamps in UTC


@dataclass(frozen=True)
class _Part:
    """The speeds of a file, or of one sheet of a workbook."""

    table: Table
    members: dict[str, Rows]
    height_m: float | None
    unit: Unit | None
    clock: Clock | None  # None where every stamp has its offset
    is_borrowed: bool  # the clock is that of the prices, for want of any other


def read_wind(path: Tabular, data: Data, price_clock: Clock) -> Wind:
    """Stamps that name no clock are taken on the clock of the prices, with a warning."""
    file = only_file(path, "Data.wind", "wind speed")
    exports = exports_in(file, _WANTED, decimal_option(data))
    given = clock_option(data.wind_timezone, "--wind-timezone")
    reading = Reading(given=given, date_order=data.date_order, periods=False)
    first, *others = parts = [_part(export, data, reading, price_clock) for export in exports]
    source = file.source if others else first.table.source
    if any(part.height_m != first.height_m for part in others):
        raise InputError(f"{source} has sheets for different heights. Save the right one as its own file.")
    names = dict.fromkeys(name for part in parts for name in part.members)
    series = []
    for name in names:
        own = [part.members[name] for part in parts if name in part.members]
        record = joined(own, f"speeds for {quoted(name)}", price_clock.zone, "--wind-timezone")
        series.append(replace(record, source=name))
    wind = Wind(source, series, first.height_m, anchored=first.clock is None or first.clock.anchored)
    _say_what_was_read(wind, first.unit, first.clock)
    _warn_of_assumptions(wind, first.table.title, first.unit)
    _warn_of_clock(source, next((part for part in parts if part.is_borrowed), first), given)
    return wind


def _part(export: Export, data: Data, reading: Reading, price_clock: Clock) -> _Part:
    table = with_components_combined(export.table)
    is_whole = table is export.table  # else the source's columns have moved
    times = (export.times if is_whole else None) or find_time_columns(table)
    member = member_column(table, times.all)
    free = [column for column in table.columns if column not in times.all and column != member]
    minor = export.minor if is_whole else frozenset()
    columns, height = speed_columns(table, free, data.wind_column, data.wind_height, minor)
    names, member_of = members_of(table, member, [table.names[column] for column in columns])
    units = units_of(table, columns)
    speeds = _speeds(table, columns, units)
    fallback = _borrowed(price_clock, " ".join(table.names[column] for column in times.used))
    reading = replace(export.reading(reading), fallback=fallback)
    timeline = read_timeline(table, times, reading, np.isfinite(speeds).sum(axis=1) > 0, member_of)
    members: dict[str, Rows] = {}
    for number, name in enumerate(names):
        own = rows_of(
            table,
            timeline.instants,
            speeds[:, number if member is None else 0],
            (member is None) | (member_of == number),
        )
        members[name if name not in members else f"{name} ({number + 1})"] = own
    is_borrowed = timeline.clock == fallback
    return _Part(table, members, height or export.mast_m, units[0], timeline.clock, is_borrowed)


def _borrowed(price_clock: Clock, header: str) -> Clock:
    if mentions(header, "lst|standard time"):
        winter = standard_time(price_clock.zone, RECENTLY)
        return replace(price_clock, zone=winter, basis="the standard time of the prices")
    return replace(price_clock, basis="as for the prices")


def _speeds(table: Table, columns: list[int], units: list[Unit | None]) -> Floats:
    """One column for each of these, in m/s."""
    values = np.column_stack([table.numbers(column, small=True) for column in columns])
    if (unset := np.isin(values, _PLACEHOLDERS)).any():
        row, at = np.argwhere(unset)[0]
        log.warning(
            f"{table.place(row, columns[at])}: {values[row, at]:g} is read as no value. Such cells in all: "
            f"{unset.sum():,}."
        )
    speeds = np.where(unset, np.nan, values) * [unit.factor if unit else 1 for unit in units]
    if (wrong := (speeds < 0) | (speeds > MAX_SPEED)).any():
        row, at = np.argwhere(wrong)[0]
        raise InputError(
            f"{table.place(row, columns[at])}: {quoted(table.cells[row, columns[at]])} is not a wind speed "
            f"from 0 to {MAX_SPEED:g} m/s. Correct it, or empty the cell if it stands for a missing value."
        )
    return speeds


def _say_what_was_read(wind: Wind, unit: Unit | None, clock: Clock | None) -> None:
    names = [series.source for series in wind.series]
    what = (
        f"column {quoted(names[0])}"
        if len(names) == 1
        else f"{len(names)} members ({quoted_listing(names, 2)})"
    )
    in_unit = (
        unit.name + ", converted to m/s" * (unit.factor != 1) if unit else "no unit stated, taken as m/s"
    )
    height = "taken as at hub height"
    if wind.height_m is not None:
        height = (
            f"at {wind.height_m:g} m, brought to each hub by the power law (hub / {wind.height_m:g} m)^(1/7)"
        )
    stamps = f"time zone {clock}" if clock else "stamps with offsets"
    log.info(f"Wind from {wind.source}: {what}; {in_unit}; {height}; {stamps}.")


def _warn_of_assumptions(wind: Wind, title: str, unit: Unit | None) -> None:
    lines = [line for line in title.split("\n") if not mentions(line, _NO_MAST)]
    hinted = next(filter(None, map(height_of, [Path(wind.source).name, *lines])), None)
    if wind.height_m is None and hinted and 1 <= hinted <= _HIGHEST_MAST_M:
        log.warning(
            f"{wind.source}: its name or title speaks of {hinted:g} m, but the speeds are taken as at hub "
            f"height. If they are for {hinted:g} m, give --wind-height {hinted:g}."
        )
    speeds = np.concatenate([series.values for series in wind.series])
    if unit is None and len(speeds) and 0 < speeds.max() <= 1:
        log.warning(
            f"{wind.source} states no unit, and no value is above 1. If these are shares of capacity, give "
            "speeds instead, or give the output in MW as --history."
        )
    stormy = _STORMY_SITE if len(wind.series) == 1 else _STORMY_WEEK
    if unit is None and len(speeds) and speeds.mean() > stormy:
        log.warning(
            f"{wind.source} states no unit, and its mean of {speeds.mean():.1f} is high for m/s. "
            "If it is in km/h or knots, say so in the header, as in 'member1 (km/h)'."
        )


def _warn_of_clock(source: str, part: _Part, given: Clock | None) -> None:
    if given and (part.clock is None or part.clock.zone != given.zone):
        log.warning(f"{source} shows its own clock, so --wind-timezone is not used.")
    elif part.is_borrowed:
        log.warning(
            f"{source} names no time zone, so its stamps are read as {part.clock}. Weather is often in UTC: "
            "if so, give --wind-timezone UTC; else confirm the clock with that option."
        )
