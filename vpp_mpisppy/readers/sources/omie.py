"""OMIE's daily files, in both layouts, as ordinary tables."""

import re
from zoneinfo import ZoneInfo

import numpy as np

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.tables.grid import TEXT, CellGrid
from vpp_mpisppy.readers.tables.stamps import looks_like_date
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.time.clock import Clock
from vpp_mpisppy.readers.time.columns import TimeColumns
from vpp_mpisppy.readers.words import mentions, quoted

CLOCK = Clock(ZoneInfo("Europe/Madrid"), "the Iberian market's clock")


def read(sheet: Sheet) -> Export | None:
    firsts = sheet.grid.cells[:10, 0].tolist()
    for top, first in enumerate(firsts):
        if re.fullmatch(r"MARGINALPDBC(PT)?", first, re.IGNORECASE):
            return _list_layout(sheet.grid.rows(top))
        if re.match(r"OM(IE|EL) - Mercado", first, re.IGNORECASE) and firsts[top + 1 : top + 2] == [""]:
            return _report_layout(sheet.grid.rows(top))
    return None


def _list_layout(grid: CellGrid) -> Export:
    """Year, month, day, period, Portugal's price and then Spain's, closed by an asterisk."""
    rows, lines = [], []
    for line, cells in zip(grid.lines.tolist(), grid.cells.tolist(), strict=True):
        if not any(cells[1:]) and not cells[0].isdigit():
            continue
        if len(cells) < 6 or not all(cell.isdigit() for cell in cells[:3]) or any(cells[6:]):
            raise InputError(
                f"{grid.source}, line {line}: expected OMIE's year, month, day, period and two prices. "
                f"Found {quoted(';'.join(cells))}. Download the file again."
            )
        rows.append(["-".join(cells[:3]), *cells[3:6]])
        lines.append(line)
    return _export(grid, ["Portugal (EUR/MWh)", "Spain (EUR/MWh)"], rows, lines, ".")


def _report_layout(grid: CellGrid) -> Export:
    """A title with the delivery date, the periods across the columns, and then a row for each series."""
    rows = grid.cells.tolist()
    tops = [at for at, row in enumerate(rows) if row[0] == rows[0][0]]
    records, lines, names = [], [], None
    for top, end in zip(tops, [*tops[1:], len(rows)], strict=True):  # several where days were joined
        date = next(filter(looks_like_date, rows[top][2:]), None)
        prices = [at for at in range(top + 2, end) if mentions(rows[at][0], "precio marginal")]
        found = [_zone_name(rows[at][0]) for at in prices]
        if date is None or not prices or found != (names := names or found):
            raise InputError(
                f"{grid.source}, line {grid.lines[top]}: this OMIE report lacks its delivery date or its "
                "rows of 'Precio marginal', or these change. Download the daily market's prices, one day a "
                "file."
            )
        iso_date = "-".join(reversed(date.split("/"))) if re.fullmatch(r"\d+/\d+/\d{4}", date) else date
        for column, period in enumerate(rows[top + 1]):
            if period:
                records.append([iso_date, period, *(rows[at][column] for at in prices)])
                lines.append(int(grid.lines[prices[0]]))
    return _export(grid, names or [], records, lines, ",")


def _zone_name(label: str) -> str:
    """The names of the list layout, so that one Data.zone serves a folder with both."""
    unit = re.search(r"\(.*\)", label)
    zone = "Portugal" if mentions(label, r"portugu\w*") else "Spain"  # before July 2007 there was Spain alone
    return f"{zone} {unit[0]}" if unit else f"{zone} price"


def _export(grid: CellGrid, prices: list[str], rows: list[list[str]], lines: list[int], mark: str) -> Export:
    if not rows:
        raise InputError(f"{grid.source} is an OMIE file with no prices in it. Download it again.")
    names, cells = ["date", "period", *prices], np.array(rows, dtype=TEXT)
    table = Table(grid.source, names, cells, np.array(lines), separator=grid.separator, decimal=mark)
    return Export(table, CLOCK, times=TimeColumns.of(0, 1), counted=True)
