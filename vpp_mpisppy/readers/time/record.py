"""A series as it was recorded, at any resolution, and its values in the steps of a plan."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from vpp_mpisppy.arrays import Bools, Floats, Ints
from vpp_mpisppy.readers.tables.stamps import DAY, HOUR
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.time.hourly import distinct_rows, usual_step
from vpp_mpisppy.readers.words import listing

Rows = tuple[Table, Ints, Ints, Floats]  # some rows of a table, with their instants and values

_LONG_WEEKEND_HOURS = 5 * 24


@dataclass(frozen=True, eq=False)
class Record:
    """Distinct instants in order, each with a value."""

    source: str
    instants: Ints
    values: Floats
    lasts: bool = False  # whether rows that are hours apart, as a fuel's prices are, hold until the next
    typical: bool = False  # a typical year, followed by its own first month

    def in_steps(self, first: int, hours: int, per_hour: int = 1) -> Floats:
        """Means over each step, NaN in hours without a value. No later row has any effect."""
        low, high = np.searchsorted(self.instants, [first, first + hours * HOUR])
        steps, values = (self.instants[low:high] - first) * per_hour // HOUR, self.values[low:high]
        with np.errstate(invalid="ignore"):
            means = np.bincount(steps, values, hours * per_hour) / np.bincount(steps, None, hours * per_hour)
        table = means.reshape(hours, per_hour)
        for step in range(1, per_hour):
            table[:, step] = np.where(np.isnan(table[:, step]), table[:, step - 1], table[:, step])
        table = np.where(np.isnan(table), table[:, -1:], table)
        if self.lasts and (spacing := usual_step(self.instants[max(low - 50, 0) : high])) > HOUR:
            starts = first + HOUR * np.arange(hours)
            latest = np.searchsorted(self.instants, starts, "right") - 1
            # A block in which the clocks go back is an hour longer, and markets close at weekends.
            longest = spacing + HOUR * (_LONG_WEEKEND_HOURS if spacing >= DAY else 1)
            held = np.where(
                (latest >= 0) & (starts - self.instants[latest] < longest), self.values[latest], np.nan
            )
            table = np.where(np.isnan(table), held[:, None], table)
        return table.ravel()


def rows_of(table: Table, instants: Ints, values: Floats, own: Bools) -> Rows:
    """Those of a member's `own` rows that have a value."""
    rows = np.flatnonzero(own & ~np.isnan(values))
    return table, rows, instants[rows], values[rows]


def joined(parts: list[Rows], what: str, zone: dt.tzinfo, option: str = "--timezone") -> Record:
    tables, rows, *columns = zip(*parts, strict=True)
    instants, values = map(np.concatenate, columns)

    def place(at: int) -> str:
        sheet = np.repeat(np.arange(len(parts)), list(map(len, rows)))[at]
        return str(tables[sheet].place(np.concatenate(rows)[at]))

    kept = distinct_rows(instants, values, place, zone, what, option)
    return Record(listing(list(dict.fromkeys(t.source for t in tables)), 3), instants[kept], values[kept])
