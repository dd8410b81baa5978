"""Which rows and columns of a table a reader takes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from vpp_mpisppy.arrays import Ints
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers import zones
from vpp_mpisppy.readers.sources.export import Export
from vpp_mpisppy.readers.tables.grid import Cells
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.time.clock import Clock
from vpp_mpisppy.readers.time.columns import TimeColumns, find_time_columns
from vpp_mpisppy.readers.words import mentions, quoted, quoted_listing, words

MAX_MEMBERS = 1000
ZONE_COLUMN = (
    r"\w*area|\w*zone|zona|region|country|pais|land|market|p?node|bzn|geo ?name|map ?code|sequence|"
    r"settlement (?:point|location)"
)

_MEMBER_COLUMN = (
    r"(?:ensemble )?(?:members?|miembro|mitglied|ens|ensemble|reali[sz]ation|number|scenario)(?: \w+)?"
)


@dataclass(frozen=True, eq=False)
class Choice:
    """A table with the roles of its columns. `of` finds those of time, and a reader adds what it takes."""

    export: Export
    table: Table  # the chosen rows of the export's
    times: TimeColumns
    member: int | None  # the column that names each row's member, where they come one under another
    columns: Mapping[str, list[int]] = field(default_factory=dict)  # of each series: one, or one a member
    moments: bool = False  # a row is a reading at its stamp, and no mean over a period
    given: Clock | None = None  # by an option, for this table alone
    zone: str | None = None  # the bidding zone or the station that the file names
    height_m: float | None = None  # of wind speeds

    def __post_init__(self) -> None:
        self._check_count(max(map(len, self.columns.values()), default=0))

    @classmethod
    def of(cls, export: Export, *, members: bool = False, daily: bool = False) -> "Choice":
        """`members` allows a column of members, and `daily` dates with no time of day."""
        table = export.table
        times = export.times or find_time_columns(table, daily=daily)
        naming = (c for c in table.columns if c not in times.all and _names_members(table.names[c]))
        return cls(export, table, times, next(naming, None) if members else None)

    @property
    def keys(self) -> list[int]:
        """The columns that should tell the rows apart."""
        return self.times.used + ([] if self.member is None else [self.member])

    @property
    def free(self) -> list[int]:
        """The columns that tell neither the time nor the member."""
        return [c for c in self.table.columns if c not in self.times.all and c != self.member]

    def members_by_row(self) -> tuple[list[str], Ints]:
        """The names of members that come one under another, and each row's. Else one, with no name."""
        if self.member is None:
            return [""], np.zeros(len(self.table), dtype=np.int64)
        labels, member_of = self.table.labels(self.member)
        self._check_count(len(labels))
        return [f"member {label}" if label.isdigit() else label for label in labels], member_of

    def members_by_column(self, series: str) -> list[str]:
        """The names of members that stand side by side. A lone column has none."""
        names: list[str] = []
        for number, column in enumerate(self.columns[series], 1):
            name = self.table.names[column]
            names.append(f"{name} ({number})" if name in names else name)
        return names if len(names) > 1 else [""]

    def _check_count(self, members: int) -> None:
        if members > MAX_MEMBERS:
            raise InputError(
                f"{self.table.source} has {members:,} members, over the limit of {MAX_MEMBERS:,}."
            )


def _names_members(title: str) -> bool:
    name = " ".join(words(title))
    return bool(re.fullmatch(_MEMBER_COLUMN, name)) and not name[-1].isdigit()


def rows_of_place(
    table: Table, keys: list[int], texts: list[int], wanted: list[str], option: str, noun: str = "zones"
) -> tuple[Table, list[str]]:
    """Where zones or stations come one under another: the rows of the `wanted` one, and its names.

    `keys` are the columns that should tell the rows apart, and `texts` those that may name a place.
    """
    naming = [c for c in texts if _tells_zones(table, c) or tells_rows_apart(table, keys, c)]
    chosen: list[str] = []
    for column in naming:
        cells, found = labels_in(table, column)
        picks = [[found[at] for at in zones.matching(part, found)] for part in wanted]
        if len(found) > 1 and (pick := next((pick[0] for pick in picks if len(pick) == 1), None)):
            table = table.where(cells == pick)
            chosen.append(pick)
    areas = list(chosen)
    for column in sorted(
        naming, key=lambda c: (table.holds_numbers(c), not mentions(table.names[c], "name"))
    ):
        found = labels_in(table, column)[1]
        if len(found) > 1 and (_tells_zones(table, column) or tells_rows_apart(table, keys, column)):
            raise InputError(
                f"{table.source} has several {noun} in the column {quoted(table.names[column])}: "
                f"{quoted_listing(found)}. Choose one with {option}{', after a comma' * bool(chosen)}."
            )
        areas += found[:1] if len(found) == 1 else []
    return table, [name for name in dict.fromkeys(areas) if name != "Without Sequence"]


def labels_in(table: Table, column: int) -> tuple[Cells, list[str]]:
    cells = np.strings.replace(table.cells[:, column], "\u00a0", " ")
    return cells, sorted(set(cells.tolist()) - {""})


def tells_rows_apart(table: Table, keys: list[int], column: int) -> bool:
    """Whatever its name, a column that differs between rows of one time."""
    varies = len({*table.sample(column), *table.cells[:50, column].tolist()}) > 1
    return varies and table.splits(keys, column)


def _tells_zones(table: Table, column: int) -> bool:
    sample = table.sample(column)
    if mentions(table.names[column], "time ?zone|zeitzone") or not sample:
        return False
    is_short = all(len(text) < 20 and zones.names_a_zone(text) for text in sample)
    return mentions(table.names[column], ZONE_COLUMN) or is_short
