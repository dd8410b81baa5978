"""A series as it was read: the rows of all its tables, joined and checked, and what was understood."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vpp_mpisppy.arrays import Bools, Floats, Ints
from vpp_mpisppy.errors import log
from vpp_mpisppy.readers.choice import Choice
from vpp_mpisppy.readers.meters import without_register, without_wild_readings
from vpp_mpisppy.readers.quantities import FUEL_PRICE, POWER, POWER_PRICE, RESERVE_PRICE, Column, Quantity
from vpp_mpisppy.readers.tables.stamps import DAY, HOUR
from vpp_mpisppy.readers.time.clock import Clock, offsets_at, show
from vpp_mpisppy.readers.time.record import Record, row_lengths
from vpp_mpisppy.readers.time.timeline import Timeline
from vpp_mpisppy.readers.words import listing, quoted, quoted_listing

Members = dict[str, Record]  # by name; a series that is no ensemble is the one member ""

_LONG_WEEKEND = 5 * DAY  # for which a market may be closed
_FRIDAY = 4
# How many times what all other readings reach makes a reading wild.
_WILD = {POWER: 5, FUEL_PRICE: 5, RESERVE_PRICE: 20, POWER_PRICE: 20}


@dataclass(frozen=True, eq=False)
class Extract:
    """The rows of one table that have a value for one member of a series."""

    choice: Choice
    series: str
    member: str
    column: Column
    timeline: Timeline  # of all the table's rows
    rows: Ints

    @property
    def values(self) -> Floats:
        return self.column.values[self.rows]


@dataclass(frozen=True, eq=False)
class Series:
    source: str
    extracts: Sequence[Extract]
    members: Members
    clock: Clock  # on which the plan is made

    @property
    def columns(self) -> list[Column]:
        return [extract.column for extract in self.extracts]

    @property
    def quantity(self) -> Quantity:
        return self.extracts[0].column.quantity

    @property
    def currency(self) -> str | None:
        return next((column.currency for column in self.columns if column.currency), None)

    @property
    def states_unit(self) -> bool:
        return all(column.unit for column in self.columns)

    @property
    def values(self) -> Floats:
        return np.concatenate([member.values for member in self.members.values()])

    def on_the_grid(self, instants: Ints, step: int) -> Ints:
        """The start of the period of `step` seconds, on the plan's clock, in which each instant lies."""
        return np.asarray(instants - (instants + offsets_at(instants, self.clock.zone)) % min(step, HOUR))

    def understood(self, *remarks: str) -> str:
        """Its columns, unit, clock, spacing and range, for the user to check."""
        columns, tables = self.columns, {column.table.source for column in self.columns}
        count = f" ({len(tables)} {'sheets' if ', sheet ' in min(tables) else 'files'})" * (len(tables) > 1)
        what = f"column {quoted_listing(list(dict.fromkeys(column.title for column in columns)), 3)}"
        if len(self.members) > 1:
            what = f"{len(self.members)} members ({quoted_listing(list(self.members), 2)})"
        latest = self.extracts[-1]
        times = quoted_listing([latest.choice.table.names[at] for at in latest.choice.times.used])
        clock = latest.timeline.clock
        said = [
            what,
            listing(list(dict.fromkeys(map(_unit_note, columns)))),
            f"times in {times}" + f"; clock {clock}" * bool(clock),
            *remarks,
        ]
        if len(longest := max(self.members.values(), key=len)):
            first, last = (show(instant, self.clock.zone) for instant in longest.instants[[0, -1]])
            values = self.values
            said += [
                f"rows of {_duration(np.median(longest.lengths))} from {first} to {last}",
                f"{values.min():,.4g} to {values.max():,.4g} {self.quantity.unit}, mean {values.mean():,.4g}",
            ]
        return f"{self.source}{count}: {'; '.join(said)}."


@dataclass(frozen=True)
class Joiner:
    """Joins the extracts of one series."""

    source: str
    clock: Clock
    clock_option: str  # the one that would correct a wrong clock
    is_forecast: bool

    def series(self, extracts: Sequence[Extract]) -> Series:
        by_member: dict[str, list[Extract]] = {}
        for extract in extracts:
            by_member.setdefault(extract.member, []).append(extract)
        members = {name: self._record(own, is_alone=len(by_member) == 1) for name, own in by_member.items()}
        return Series(self.source, extracts, members, self.clock)

    def _record(self, extracts: Sequence[Extract], is_alone: bool) -> Record:
        first, sizes, zone = extracts[0], [len(each.rows) for each in extracts], self.clock.zone
        owners = np.repeat(np.arange(len(extracts)), sizes)
        rows = np.concatenate([each.rows for each in extracts])
        instants = np.concatenate([each.timeline.instants[each.rows] for each in extracts])
        distinct, firsts, position = np.unique(instants, return_index=True, return_inverse=True)

        def place(at: int) -> str:
            return extracts[owners[at]].choice.table.place(rows[at])

        quantity, title = first.column.quantity, first.column.title
        is_energy = quantity is POWER and all(each.column.is_per_row for each in extracts)
        is_date = np.array([each.choice.times.daily for each in extracts])[owners[firsts]]
        lengths = self._lengths(extracts, distinct, is_date, is_energy)
        hours = np.split(lengths[position] / HOUR, np.cumsum(sizes)[:-1])
        rates = [
            each.column.rates(own, each.rows) for each, own in zip(extracts, hours, strict=True) if len(own)
        ]
        values = np.concatenate(rates or [np.empty(0)])
        record = Record(self.source, distinct, values[firsts], lengths)
        if len(clashes := np.flatnonzero(~np.isclose(values, record.values[position], rtol=1e-9, atol=1e-9))):
            other = int(clashes[instants[clashes].argmin()])
            one = int(firsts[position[other]])
            what = "prices" if quantity is POWER_PRICE else f"values for {quoted(first.member or title)}"
            message = (
                f"The hour {show(instants[one], zone)} comes twice, with two {what}: "
                f"{values[one]:g} ({place(one)}) and {values[other]:g} ({place(other)}). Keep one, or one "
                "series if there are several. If the clocks went back then, give the right "
                f"{self.clock_option}."
            )
            record = replace(record, clash=(int(instants[one]), message))
        if quantity.is_money and quantity is not POWER_PRICE:
            record = _held_over_weekends(record, zone, self.is_forecast)
        # The price model deals with the spikes of its own history.
        if not is_alone or quantity not in _WILD or (quantity is POWER_PRICE and not self.is_forecast):
            return record
        # Only a meter's readings are corrected: a forecast may mean its peaks, and prices do spike.
        if is_meter := quantity is POWER and not self.is_forecast:
            record = without_register(record, title, is_energy, first.choice.times.ends)
        return without_wild_readings(
            record, title, quantity.unit, lambda at: place(firsts[at]), _WILD[quantity], is_meter
        )

    def _lengths(self, extracts: Sequence[Extract], instants: Ints, is_date: Bools, is_energy: bool) -> Ints:
        """The seconds for which each row holds."""
        lengths, zone = row_lengths(instants), self.clock.zone
        if is_date.any():  # a date alone stands for its entire day, of 23, 24 or 25 hours
            days = DAY + offsets_at(instants, zone) - offsets_at(instants + DAY, zone)
            full = np.where(lengths < 2 * DAY - HOUR, days, lengths)
            lengths = np.where(is_date, np.minimum(full, np.append(np.diff(instants), full[-1])), lengths)
        may_skip_hours = self.is_forecast and extracts[0].column.quantity in (POWER, POWER_PRICE)
        if is_energy or may_skip_hours:
            cut = _without_empty_rows(lengths, instants, extracts, self.source, is_energy)
            lengths = np.where(is_date, lengths, cut)
        if may_skip_hours and not (is_energy or is_date.any() or _are_blocks(instants, lengths, zone)):
            return lengths.clip(max=HOUR)
        return lengths


def _without_empty_rows(
    lengths: Ints, instants: Ints, extracts: Sequence[Extract], source: str, is_energy: bool
) -> Ints:
    """A row of the table with an empty cell ends the one before it."""
    every = np.unique(np.concatenate([extract.timeline.instants for extract in extracts]))
    if len(every) == len(instants):
        return lengths
    cut = np.minimum(lengths, row_lengths(every)[np.searchsorted(every, instants)])
    if is_energy and np.mean(cut < lengths) > 0.5:
        log.warning(
            f"{source}: {quoted(extracts[0].column.title)} is empty in most rows. Each energy is taken as "
            f"that of its own {_duration(np.median(cut))}. If it is also for the empty rows, delete these."
        )
    return cut


def _are_blocks(instants: Ints, lengths: Ints, zone: dt.tzinfo) -> bool:
    """Rows that are hours apart are blocks if they count from midnight. Else they are picked hours."""
    is_long = lengths > HOUR
    periods = np.minimum(lengths, DAY)[is_long]
    clocks = instants[is_long], (instants + offsets_at(instants, zone))[is_long]
    return not is_long.any() or max(np.mean(times % DAY % periods == 0) for times in clocks) >= 0.5


def _held_over_weekends(record: Record, zone: dt.tzinfo, is_forecast: bool) -> Record:
    """A daily price holds while its market is closed. A forecast that ends on a Friday covers the weekend."""
    if not len(record):
        return record
    is_friday = dt.datetime.fromtimestamp(record.instants[-1], zone).weekday() == _FRIDAY
    last = record.lengths[-1] + (2 * DAY * is_friday if is_forecast else _LONG_WEEKEND)
    held = np.minimum(record.lengths + _LONG_WEEKEND, np.append(np.diff(record.instants), last))
    return replace(record, lengths=np.where(record.lengths >= DAY - HOUR, held, record.lengths))


def _unit_note(column: Column) -> str:
    ours, unit = column.quantity.unit, column.unit
    if unit is None:
        return f"{column.currency or 'no unit stated'}, taken as {ours}"
    if unit.per_row:
        return f"{unit.name} in each row's period, converted to {ours}"
    return unit.name + f", converted to {ours} (times {unit.factor:g})" * (unit.factor != 1)


def _duration(seconds: float) -> str:
    return f"{seconds / 60:g} min" if seconds < HOUR else f"{seconds / HOUR:g} h"
