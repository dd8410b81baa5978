"""Tables of time and named series: a plant's history, a forecast, or forward prices."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from vpp_mpisppy.arrays import Bools, Floats, Ints
from vpp_mpisppy.data_options import Data, Tabular
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.prices.columns import unit_of
from vpp_mpisppy.readers.settings import MAX_PRICE, decimal_option
from vpp_mpisppy.readers.sources import exports_in
from vpp_mpisppy.readers.sources.export import Export
from vpp_mpisppy.readers.tables.archive import files_in
from vpp_mpisppy.readers.tables.stamps import HOUR
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.tables.units import price_unit, without_money
from vpp_mpisppy.readers.time.clock import Clock, clock_option
from vpp_mpisppy.readers.time.columns import TimeColumns, find_time_columns
from vpp_mpisppy.readers.time.hourly import usual_step
from vpp_mpisppy.readers.time.record import Record, Rows, joined, rows_of
from vpp_mpisppy.readers.time.timeline import Reading, read_timeline
from vpp_mpisppy.readers.wind.columns import member_column, members_of
from vpp_mpisppy.readers.words import listing, quoted, quoted_listing, words
from vpp_mpisppy.series import PRICE, WIND_MW

SOLAR_MW = "solar_mw"
PLACEHOLDERS = (-999, -9999, -99999)
Members = dict[str, Record]  # by name; a single series is the one member ""

_STEMS = {
    PRICE: "prices?",
    WIND_MW: "wind",
    SOLAR_MW: "solar|pv|solar pv",
    "load_mw": "load|demand|consumption",
}
_FILLERS = (
    r"power|output|generation|production|energy|electricity|ac|active|metered|actual|total|farm|plant|values?"
)
_PRICE_FILLERS = r"day ahead|spot|pool|market|forward|power|electricity|values?"
_POWER_UNIT = re.compile(r"\b([kmg]?)w( ?h)?\b")
_TO_MW = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}


def read_series(
    tables: Mapping[str, Tabular], kinds: Mapping[str, str], data: Data, clock: Clock, role: str
) -> dict[str, Members]:
    """Those series of `kinds` that the tables hold. `role` is history, forecast or forwards."""
    parts: dict[str, dict[str, list[Rows]]] = {}
    unnamed = next(iter(kinds)) if len(kinds) == 1 else "value"
    for source, given in tables.items():
        for file in files_in(given, source, unnamed):
            for export in exports_in(
                file, "|".join(map(re.escape, [*kinds, *kinds.values()])), decimal_option(data)
            ):
                is_prices = source in data.tables("prices")
                for name, member, part in _parts(export, kinds, data, clock, role, is_prices):
                    parts.setdefault(name, {}).setdefault(member, []).append(part)
    return {
        name: {
            member: replace(
                joined(own, f"values of {name}", clock.zone),
                lasts=role == "history" or (kinds[name] == "price" and name != PRICE),
            )
            for member, own in members.items()
        }
        for name, members in parts.items()
    }


def columns_for(table: Table, free: Collection[int], name: str, filler: str = "") -> list[int]:
    """By its very name, perhaps with a unit; else by the usual words for a price or a total."""

    def bare(text: str) -> str:
        text = without_money(text) if name == PRICE else " ".join(words(text))
        fillers = _PRICE_FILLERS if name == PRICE else _FILLERS
        text = text if name == PRICE else _POWER_UNIT.sub(" ", text)
        return " ".join(re.sub(rf"\b(?:{fillers}|{filler or fillers})\b", " ", text).split())

    exact = [c for c in free if words(re.sub(r"\s*[(\[].*", "", table.names[c])) == words(name)]
    stem = _STEMS.get(name) or re.escape(" ".join(words(name)))
    return exact or [column for column in free if re.fullmatch(stem, bare(table.names[column]))]


def only_column(table: Table, found: list[int], name: str) -> int:
    if len(found) > 1:
        names = quoted_listing([table.names[column] for column in found])
        raise InputError(f"{table.source} has more than one column for {name}: {names}. Keep one.")
    return found[0]


def to_mw(title: str, hours: Floats | float) -> Floats | float:
    """The factor from the unit in a column's name. An energy is that of a row which lasts these `hours`."""
    units = _POWER_UNIT.findall(" ".join(words(re.sub(r"(?i)[kmg]wh?", lambda unit: unit[0].lower(), title))))
    prefix, is_energy = units[-1] if units else ("m", "")
    return _TO_MW[prefix] / (hours if is_energy else 1)


def row_hours(instants: Ints) -> Floats:
    """How long each row lasts. A missing row makes none longer."""
    distinct, row_of = np.unique(instants, return_inverse=True)
    longest = usual_step(distinct) if len(distinct) < 3 else max(usual_step(distinct), HOUR)
    gaps = np.concatenate([[longest], np.minimum(np.diff(distinct), longest), [longest]])
    return np.asarray(np.minimum(gaps[:-1], gaps[1:])[row_of] / HOUR)


def measured(table: Table, column: int) -> Floats:
    """A logger's -999 is no value."""
    values = table.numbers(column)
    if (unset := np.isin(values, PLACEHOLDERS)).any():
        row = int(unset.argmax())
        log.warning(
            f"{table.place(row, column)}: {values[row]:g} is read as no value. Such cells in all: "
            f"{unset.sum():,}."
        )
    return np.where(unset, np.nan, values)


def instants_in(
    export: Export, times: TimeColumns, reading: Reading, clock: Clock, filled: Bools, members: Ints
) -> Ints:
    """Stamps that name no clock are read on `clock`, that of the prices."""
    table, borrowed = export.table, replace(clock, basis="as for the prices")
    cure = "To give this file a clock of its own, name it in the header, as in 'time (UTC)'."
    reading = replace(export.reading(reading), fallback=borrowed)
    try:
        timeline = read_timeline(table, times, reading, filled, members)
    except InputError as error:
        raise InputError(f"{error} {cure}" if "--timezone" in str(error) else str(error)) from None
    if not clock.anchored and (timeline.clock is None or timeline.clock.anchored) and not reading.given:
        raise InputError(
            f"{table.source} has a time zone but the prices name none, so their hours cannot be matched. "
            "Give the prices' clock with --timezone, such as Europe/Madrid or UTC."
        )
    if timeline.clock == borrowed and clock.anchored and not reading.given:
        log.warning(f"{table.source} names no time zone, so its stamps are read as {borrowed}. {cure}")
    return timeline.instants


def _parts(
    export: Export, kinds: Mapping[str, str], data: Data, clock: Clock, role: str, is_prices: bool
) -> Iterator[tuple[str, str, Rows]]:
    table = export.table
    times = export.times or find_time_columns(table, daily=True)
    member = member_column(table, times.all) if role == "forecast" else None
    free = [column for column in table.columns if column not in times.all and column != member]
    columns = _columns(table, free, kinds, role)
    if not columns:
        log.warning(_lacking(table, kinds))
        return
    values = {name: _values(table, column, name, kinds[name]) for name, column in columns.items()}
    names, member_of = members_of(table, member, [""])
    option = clock_option(data.timezone, "--timezone") if is_prices else None
    reading = Reading(given=clock if times.daily else option, date_order=data.date_order)
    filled = np.isfinite(list(values.values())).sum(axis=0) > 0
    instants = instants_in(export, times, reading, clock, filled, member_of)
    for name, column in columns.items():
        if kinds[name] != "price":
            if times.daily and kinds[name] == "solar":
                raise InputError(f"{table.source} has one {name} a day. Hourly or finer values are needed.")
            values[name] *= to_mw(table.names[column], row_hours(instants))
        for number, label in enumerate(names):
            yield name, label, rows_of(table, instants, values[name], member_of == number)
    read = listing(
        [f"{name} in the column {quoted(table.names[column])}" for name, column in columns.items()]
    )
    log.info(
        f"{role.capitalize()} from {table.source}: {read}{f'; {len(names)} members' * (len(names) > 1)}."
    )
    if role == "forecast" and (unused := [table.names[c] for c in free if c not in columns.values()]):
        log.warning(f"{table.source}: not used: the column {quoted_listing(unused)}.")


def _columns(table: Table, free: list[int], kinds: Mapping[str, str], role: str) -> dict[str, int]:
    columns: dict[str, int] = {}
    for name in sorted(kinds, key=lambda name: name in _STEMS):
        rest = [column for column in free if column not in columns.values()]
        if found := columns_for(table, rest, name, "forecast" * (role == "forecast")):
            columns[name] = only_column(table, found, name)
    if not columns and len(kinds) == 1 and (name := next(iter(kinds))) in _STEMS:
        # The only series that is sought needs no name: `time,power_kw`.
        titles = {column: table.names[column] for column in free}
        if name == PRICE:
            found = [
                c
                for c, title in titles.items()
                if re.fullmatch(f"(?:{_PRICE_FILLERS}|forecast| )*", without_money(title))
            ]
        else:
            found = [c for c in columns_for(table, free, "") if not price_unit(titles[c])]
        columns = {name: only_column(table, found, name)} if found else {}
    if not columns and role != "history":
        raise InputError(_lacking(table, kinds))
    return columns


def _lacking(table: Table, kinds: Mapping[str, str]) -> str:
    return (
        f"{table.source} has no column {' or '.join(map(repr, kinds))}. Its columns are "
        f"{table.column_listing()}. Name each column for its series."
    )


def _values(table: Table, column: int, name: str, kind: str) -> Floats:
    if kind != "price" and (price_unit(title := table.names[column]) or re.search(r"%|/", title)):
        raise InputError(f"{table.source}: {quoted(title)} is not in MW or kW. Give the plant's own MW.")
    values = table.numbers(column) if kind == "price" else measured(table, column)
    if name == PRICE and (unit := unit_of(table, column)[0]):
        values *= unit.factor
    if (huge := np.abs(values) > (MAX_PRICE if kind == "price" else 1e12)).any():
        row = int(huge.argmax())
        raise InputError(f"{table.place(row, column)}: {values[row]:g} is too large. Correct the cell.")
    return values
