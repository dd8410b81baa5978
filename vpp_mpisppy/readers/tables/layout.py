"""Finds the table in a grid: its header and its data, among titles, notes and totals."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.tables.grid import CellGrid
from vpp_mpisppy.readers.tables.numbers import is_missing, is_number
from vpp_mpisppy.readers.tables.stamps import looks_like_date
from vpp_mpisppy.readers.tables.table import Table, nameless
from vpp_mpisppy.readers.words import listing, mentions, quoted, words

_Read = TypeVar("_Read")
_SAMPLE_ROWS = 200
_HEADER_WORDS = r"time\w*|date\w*|datum|fecha|hour|hora|mtu|price|precio|preis|wind|member|scenario"
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|summe|suma|gesamt|average|mean|media|mittelwert|min(imum)?|max(imum)?)\b\D*",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"#(\s|\d+[-/.]\d)")


def table_among(grids: Sequence[CellGrid], wanted: str, decimal: str | None = None) -> Table:
    """The one table in a file. Of a workbook's sheets, the one whose name or header mentions `wanted`."""
    tables = readable(grids, find_table)
    return replace(_only([tables[at] for at in like_tables(tables, wanted)]), decimal=decimal)


def readable(grids: Sequence[CellGrid], read: Callable[[CellGrid], _Read]) -> list[_Read]:
    """Without the sheets that hold no table, such as notes."""
    found, refusals = [], []
    for grid in grids:
        try:
            found.append(read(grid))
        except InputError as refusal:
            refusals.append(refusal)
    if not found:
        raise refusals[0]
    return found


def like_tables(tables: Sequence[Table], wanted: str) -> list[int]:
    """The sheets whose name or header mentions `wanted`, or else all. They must have the same columns."""
    headings = [" ".join([table.source.rpartition(", sheet")[2], *table.names]) for table in tables]
    chosen = [at for at, text in enumerate(headings) if mentions(text, wanted)] or list(range(len(tables)))
    _only(list({frozenset(map(words, tables[at].names)): tables[at] for at in chosen}.values()))
    return chosen


def _only(tables: Sequence[Table]) -> Table:
    first, *others = tables
    if others:
        sheets = listing([other.source.rpartition(", sheet ")[2] for other in others])
        raise InputError(
            f"{first.source} and {sheets} each hold a table. Save the right one as its own file."
        )
    return first


def find_table(grid: CellGrid) -> Table:
    """The table in a grid, without titles, notes and totals."""
    head = grid.cells[:_SAMPLE_ROWS].tolist()
    body = _Body.of(head)
    first = body.first_row(head)
    if first is None:
        raise InputError(
            f"{grid.source} holds no rows of data; it begins with {quoted(' '.join(head[0]).strip())}. "
            "It needs a header and rows of values, separated by commas, semicolons or tabs."
        )
    header = _header_row(head, first, body)
    names = _names(head, header, first)
    titles = tuple(map(tuple, head[: first if header is None else header]))
    table = Table(grid.source, names, grid.cells[first:], grid.lines[first:], titles, grid.separator)
    table = _without_remarks(table, body, head[:first])
    if header is not None:
        _check_no_overflow(table)
    shown = [name or nameless(column) for column, name in enumerate(names)]
    width = 1 + max(column for column in table.columns if names[column] or table.sample(column))
    return replace(table, names=shown[:width], cells=table.cells[:, :width])


@dataclass(frozen=True)
class _Body:
    """Which columns hold dates and which numbers, going by the later rows of a sample."""

    dates: list[int]
    numbers: list[int]

    @classmethod
    def of(cls, head: list[list[str]]) -> "_Body":
        rows = [row for row in head if _holds_a_value(row)]
        columns = list(enumerate(zip(*rows[len(rows) // 2 :][:15], strict=True)))
        dates = [at for at, cells in columns if 2 * sum(map(looks_like_date, cells)) >= len(cells)]
        numbers = [at for at, cells in columns if 2 * sum(map(is_number, cells)) >= len(cells)]
        return cls(dates, numbers)

    def has_values(self, row: list[str]) -> bool:
        return self._has_date(row) or any(is_number(row[column]) for column in self.numbers)

    def is_heading(self, row: list[str]) -> bool:
        """A header may hold numbers, such as those of members, but then it has a word above the dates."""
        if not self.dates:
            return not self.has_values(row) or _names_periods(row)
        cells = [row[column] for column in self.dates + self.numbers]
        has_word = any(
            not is_missing(cell) and not is_number(cell) and not cell[0].isdigit() for cell in cells
        )
        return not self._has_date(row) and (has_word or not self.has_values(row) or _counts_up(row))

    def first_row(self, head: list[list[str]]) -> int | None:
        """Titles may hold dates and numbers too, so look for a run of data and go up from there."""
        is_data = [self._is_full(row) for row in head]
        for length in (5, 2, 1):
            for row in range(len(head) - length + 1):
                if all(is_data[row : row + length]):
                    return self._top_of_data(head, row)
        return None

    def _top_of_data(self, head: list[list[str]], row: int) -> int:
        top = row
        for above in reversed(range(row)):
            if not self.is_heading(head[above]):
                top = above
            elif any(head[above][1:]):  # a lone remark between rows of data is no header
                break
        return top

    def _has_date(self, row: list[str]) -> bool:
        return any(looks_like_date(row[column]) for column in self.dates)

    def _is_full(self, row: list[str]) -> bool:
        if self.dates:
            return self._has_date(row)
        is_filled = 2 * sum(is_number(row[at]) for at in self.numbers) > len(self.numbers)
        return is_filled and not _names_periods(row)


def _holds_a_value(row: list[str]) -> bool:
    return any(is_number(cell) or looks_like_date(cell) for cell in row)


def _counts_up(row: list[str]) -> bool:
    """The header that pandas writes for columns without names."""
    filled = [cell for cell in row if cell]
    return (len(filled) > 2 or filled == ["0"]) and any(
        filled == [str(n + base) for n in range(len(filled))] for base in (0, 1)
    )


def _names_periods(row: list[str]) -> bool:
    """A header such as `Date,1,2,…,24`."""
    numbers = [cell for cell in row if cell.isdecimal()]
    return not is_number(row[0]) and len(numbers) >= 23 and _counts_up(numbers)


def _header_row(head: list[list[str]], first: int, body: _Body) -> int | None:
    """Of the rows just above the data, the one that names columns: the others hold titles or units."""

    def merit(row: int) -> tuple[int, int, int]:
        cells = head[row]
        known = sum(mentions(cell, _HEADER_WORDS) and not cell.endswith(":") for cell in cells)
        return sum(bool(cells[column]) for column in body.dates + body.numbers) + known, known, row

    rows: list[int] = []
    for row in reversed(range(max(first - 3, 0), first)):
        if rows and _holds_a_value(head[row]) and merit(rows[-1])[1]:
            break  # a title such as "exported, 2024-01-31"
        if rows and head[row][0].startswith("#") and _width(head[row]) != _width(head[rows[0]]):
            break  # a comment with commas in it
        if any(head[row][1:]) or len(head[row]) == 1:
            rows.append(row)
    return max(rows, key=merit, default=None)


def _width(row: list[str]) -> int:
    return 1 + max(column for column, cell in enumerate(row) if cell)


def _names(head: list[list[str]], header: int | None, first: int) -> list[str]:
    if header is None:
        return [""] * len(head[0])
    names = [" ".join(" ".join(cells).split()) for cells in zip(*head[header:first], strict=True)]
    names[0] = names[0].lstrip("# ")
    repeated = {name for name in names if name and names.count(name) > 1}
    if repeated and header > 0:  # then the row above tells them apart, perhaps in merged cells
        group = ""
        for column, above in enumerate(head[header - 1]):
            group = above or group
            if names[column] in repeated:
                names[column] = f"{group} {names[column]}".strip()
            elif not names[column] and sum(map(bool, head[header - 1])) > 1:
                names[column] = above
    return names


def _without_remarks(table: Table, body: _Body, headings: list[list[str]]) -> Table:
    """Leave out totals, notes, and the header where it comes again in files that were joined."""
    key = (body.dates + body.numbers)[0]
    suspect = ~np.strings.isdigit(table.cells[:, key].astype("U1"))
    suspect[-10:] = True
    keep = np.ones(len(table), dtype=bool)
    for row in np.flatnonzero(suspect).tolist():
        cells = table.cells[row].tolist()
        label = next(filter(None, cells))
        # A scenario may be called "mean"; it then has a row for each hour.
        is_total = _SUMMARY.fullmatch(label) and (table.cells[:, cells.index(label)] == label).sum() == 1
        if cells in headings or is_total or _COMMENT.match(cells[0]):
            keep[row] = False
        elif not body.has_values(cells):
            _check_no_second_header(table, row, cells)
            keep[row] = False
    if keep.all():
        return table
    if not keep.any():
        raise InputError(f"{table.source} holds totals or remarks, but no rows of data.")
    lines = listing([str(line) for line in table.lines[~keep]], 5)
    log.info(f"{table.source}: left out totals or remarks on line {lines}.")
    return table.where(keep)


def _check_no_second_header(table: Table, row: int, cells: list[str]) -> None:
    known = sum(mentions(cell, _HEADER_WORDS) for cell in cells)
    if known and sum(map(bool, cells)) >= max(2, sum(map(bool, table.names))) and row < len(table) - 1:
        raise InputError(
            f"{table.place(row)}: a second table begins here, with another header. Keep one table in a file."
        )


def _check_no_overflow(table: Table) -> None:
    """Numbers beyond the header mean that cells have slipped, as when a decimal comma splits one."""
    width = _width(table.names)
    for row in np.flatnonzero((table.cells[:, width:] != "").any(axis=1)).tolist():
        if table.separator and any(map(is_number, table.cells[row, width:].tolist())):
            raise InputError(
                f"{table.place(row)} has more cells than the header has names ({width}). If a decimal comma "
                "splits its numbers, save the file with semicolons or decimal points; else name every column."
            )
