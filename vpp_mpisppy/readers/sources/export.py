"""What a source is given to look at, and what it gives back."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from vpp_mpisppy.readers.tables.grid import CellGrid, cells_of
from vpp_mpisppy.readers.tables.layout import find_table
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.tables.titles import stated_number
from vpp_mpisppy.readers.time.clock import Clock
from vpp_mpisppy.readers.time.columns import TimeColumns
from vpp_mpisppy.readers.time.timeline import Reading

TYPICAL_YEAR = 1990  # no leap year, and before any plan

_TOP_ROWS = 500


@dataclass(frozen=True)
class Array:
    """How the panels stand for which a source gives output or radiation."""

    tilt_deg: float = 0
    azimuth_deg: float = 180  # clockwise from north
    tracks: bool = False

    def __str__(self) -> str:
        fixed = f"a slope of {self.tilt_deg:g} degrees and an azimuth of {self.azimuth_deg:g}"
        return "panels that track the sun" if self.tracks else fixed


@dataclass(frozen=True)
class Export:
    """A table whose names say what its columns hold, and its publisher's conventions."""

    table: Table
    clock: Clock | None = None  # of stamps without an offset. An option overrides one that is not firm
    date_order: str | None = None  # where no row settles it: a spreadsheet may have changed it
    times: TimeColumns | None = None  # where the general rules would not find them
    counted: bool = False  # numbered periods count from midnight, and never follow the clock face
    minor: frozenset[int] = frozenset()  # columns that give way to the others, unless they are asked for
    mast_m: float | None = None  # the usual height of the wind, where the file states none
    site: tuple[float, float] | None = None  # degrees north and east
    peak_kw: float | None = None  # of the panels whose output was modelled
    typical: bool = False  # the dates are those of a typical year, written as TYPICAL_YEAR
    means_before: bool = False  # radiation is the mean of the period before its stamp
    instantaneous: bool = False  # or it is that of the stamp's moment
    array: Array | None = None

    def reading(self, options: Reading) -> Reading:
        return replace(options, declared=self.clock, counted=self.counted)

    def rearranged(self, table: Table) -> "Export":
        """With a table whose columns have moved, unless it is the same one."""
        return self if table is self.table else replace(self, table=table, times=None, minor=frozenset())


@dataclass(frozen=True)
class Sheet:
    """A text file or one sheet of a workbook. Names are compared as `key` spells them."""

    grid: CellGrid
    wanted: str
    decimal: str | None

    @cached_property
    def table(self) -> Table:
        """As the general rules find it."""
        return replace(find_table(self.grid), decimal=self.decimal)

    @cached_property
    def keys(self) -> list[str]:
        return [key(name) for name in self.table.names]

    def has(self, *patterns: str) -> bool:
        return all(self.columns(pattern) for pattern in patterns)

    def columns(self, pattern: str) -> list[int]:
        return [column for column, name in enumerate(self.keys) if re.fullmatch(pattern, name)]

    def annotated(self, notes: Mapping[str, str], names: Mapping[str, str] = {}) -> Table:
        """The table, with a note such as a unit after some names, and some new names. Keys are patterns."""
        table = self.table
        for pattern, note in notes.items():
            table = table.renamed({at: f"{table.names[at]} ({note})" for at in self.columns(pattern)})
        return table.renamed({at: name for pattern, name in names.items() for at in self.columns(pattern)})

    def row_of(self, pattern: str) -> int | None:
        """The first of the top rows whose first cell matches."""
        return next((row for row, first in enumerate(self._firsts) if re.fullmatch(pattern, first)), None)

    def part(self, header: int, end: int | None = None) -> "Sheet":
        """From a row that is known to be the header."""
        return replace(self, grid=self.grid.rows(header, end))

    def above(self, header: int) -> tuple[tuple[str, ...], ...]:
        return tuple(map(tuple, self.grid.cells[:header].tolist()))

    @cached_property
    def _firsts(self) -> list[str]:
        return [key(first) for first in self.grid.cells[:_TOP_ROWS, 0].tolist()]


def divided(table: Table, columns: list[int], divisor: float) -> Table:
    for column in columns:
        table = table.with_column(column, cells_of(table.numbers(column) / divisor))
    return table


def site_in(table: Table) -> tuple[float, float] | None:
    """The latitude and longitude that stand above the header."""
    north, east = (stated_number(table, f"{name}.*") for name in ("latitude", "longitude"))
    return None if north is None or east is None else (north, east)


def key(name: str) -> str:
    """Letters and digits alone, so that `Settlement Date` and `SETTLEMENT_DATE` are one name."""
    return re.sub(r"[\W_]+", "", name.casefold())
