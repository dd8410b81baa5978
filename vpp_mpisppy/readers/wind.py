"""A wind file, read into series of speeds in m/s."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.data_options import Data, FilePath
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers import open_meteo
from vpp_mpisppy.readers.archive import only_file
from vpp_mpisppy.readers.clock import Clock, clock_option
from vpp_mpisppy.readers.grid import grids_in
from vpp_mpisppy.readers.hourly import distinct_rows
from vpp_mpisppy.readers.layout import table_among
from vpp_mpisppy.readers.settings import decimal_option
from vpp_mpisppy.readers.table import Table
from vpp_mpisppy.readers.text import decode
from vpp_mpisppy.readers.time_columns import find_time_columns
from vpp_mpisppy.readers.timeline import Reading, read_timeline
from vpp_mpisppy.readers.units import Unit
from vpp_mpisppy.readers.wind_columns import (
    height_of,
    member_column,
    speed_columns,
    units_of,
    with_components_combined,
)
from vpp_mpisppy.readers.words import quoted, quoted_listing

MAX_SPEED = 90.0  # m/s, above any mean wind that has been measured
MAX_MEMBERS = 1000

_HIGHEST_MAST_M = 200
_STORMY_WEEK, _STORMY_SITE = 15.0, 11.0  # means in m/s
_PLACEHOLDERS = (-9999, -999.9, -999, -99.9, -99, 999, 999.9, 9999, 9999.9, 99999)


@dataclass(frozen=True)
class Series:
    """The speeds of one member or of one mast, in time order and without its empty cells."""

    name: str
    instants: Ints
    speeds: Floats


@dataclass(frozen=True)
class Wind:
    source: str
    series: list[Series]
    height_m: float | None
    anchored: bool  # whether the file or an option places the stamps in UTC


def read_wind(path: FilePath, data: Data, price_clock: Clock) -> Wind:
    """Stamps that name no clock are taken on the clock of the prices."""
    table = with_components_combined(_table(path, data))
    times = find_time_columns(table)
    member = member_column(table, times.all)
    free = [column for column in table.columns if column not in times.all and column != member]
    columns, height = speed_columns(table, free, data.wind_column, data.wind_height)
    names, member_of = _members(table, member, columns)
    units = units_of(table, columns)
    speeds = _speeds(table, columns, units)
    reading = _reading(table, data, price_clock)
    timeline = read_timeline(table, times, reading, np.isfinite(speeds).sum(axis=1) > 0, member_of)
    series = []
    for number, name in enumerate(names):
        values = speeds[:, number if member is None else 0]
        rows = np.flatnonzero(~np.isnan(values) & (member is None or member_of == number))
        series.append(_series(table, name, rows, timeline.instants, values, price_clock))
    wind = Wind(table.source, series, height, anchored=timeline.clock is None or timeline.clock.anchored)
    _say_what_was_read(wind, units[0], timeline.clock)
    _warn_of_assumptions(wind, table.title, units[0])
    _warn_of_clock(wind, timeline.clock, reading, data)
    return wind


def _reading(table: Table, data: Data, price_clock: Clock) -> Reading:
    return Reading(
        given=clock_option(data.wind_timezone, "--wind-timezone"),
        declared=open_meteo.declared_clock(table),
        fallback=replace(price_clock, basis="as for the prices"),
        date_order=data.date_order,
        periods=False,
    )


def _table(path: FilePath, data: Data) -> Table:
    file = only_file(path)
    if not file.content.startswith(b"PK\x03\x04"):
        text, _ = decode(file.content, file.source)
        if re.match(r"\s*(\[\s*)?\{", text) or file.name.lower().endswith(".json"):
            return open_meteo.json_table(text, file.source)
    grids = grids_in(file.content, file.source)
    return table_among(grids, r"wind\w*|speed|members?|viento", decimal_option(data))


def _members(table: Table, member: int | None, columns: list[int]) -> tuple[list[str], Ints]:
    """The members' names, and the member of each row where they come one under another."""
    names = [table.names[column] for column in columns]
    member_of: Ints = np.zeros(len(table), dtype=np.int64)
    if member is not None:
        if len(columns) > 1:
            raise InputError(
                f"{table.source} has a column of members and several speeds: {quoted_listing(names, 8)}. "
                "Choose one with --wind-column."
            )
        labels, member_of = table.labels(member)
        names = [f"member {label}" if label.isdigit() else label for label in labels]
    if len(names) > MAX_MEMBERS:
        raise InputError(f"{table.source} has {len(names):,} members, over the limit of {MAX_MEMBERS:,}.")
    return names, member_of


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


def _series(table: Table, name: str, rows: Ints, instants: Ints, speeds: Floats, clock: Clock) -> Series:
    if len(rows):
        what = f"speeds for {quoted(name)}"
        rows = rows[
            distinct_rows(
                instants[rows],
                speeds[rows],
                lambda at: table.place(rows[at]),
                clock.zone,
                what,
                "--wind-timezone",
            )
        ]
    return Series(name, instants[rows], speeds[rows])


def _say_what_was_read(wind: Wind, unit: Unit | None, clock: Clock | None) -> None:
    names = [series.name for series in wind.series]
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
    hinted = height_of(Path(wind.source).name) or height_of(title)
    if wind.height_m is None and hinted and hinted <= _HIGHEST_MAST_M:
        log.warning(
            f"{wind.source}: its name or title speaks of {hinted:g} m, but the speeds are taken as at hub "
            f"height. If they are for {hinted:g} m, give --wind-height {hinted:g}."
        )
    speeds = np.concatenate([series.speeds for series in wind.series])
    if unit is None and len(speeds) and 0 < speeds.max() <= 1:
        log.warning(
            f"{wind.source} states no unit, and no value is above 1. If these are shares of capacity, give "
            "speeds instead, or put the output in --scenarios."
        )
    stormy = _STORMY_SITE if len(wind.series) == 1 else _STORMY_WEEK
    if unit is None and len(speeds) and speeds.mean() > stormy:
        log.warning(
            f"{wind.source} states no unit, and its mean of {speeds.mean():.1f} is high for m/s. "
            "If it is in km/h or knots, say so in the header, as in 'member1 (km/h)'."
        )


def _warn_of_clock(wind: Wind, clock: Clock | None, reading: Reading, data: Data) -> None:
    if reading.given and (clock is None or clock.zone != reading.given.zone):
        log.warning(f"{wind.source} shows its own clock, so --wind-timezone is not used.")
    elif clock == reading.fallback and clock.anchored and data.timezone is None:
        log.warning(
            f"{wind.source} names no time zone, so its stamps are read as {clock.zone}, like the prices. "
            "If they are in UTC, as forecasts often are, give --wind-timezone UTC."
        )
