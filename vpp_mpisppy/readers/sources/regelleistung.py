"""regelleistung.net's prices of reserve capacity. A product such as POS_04_08 is a block of a day."""

import re
from dataclasses import replace
from zoneinfo import ZoneInfo

from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.tables.pivot import pivoted
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.time.clock import Clock
from vpp_mpisppy.readers.time.columns import TimeColumns, find_time_columns
from vpp_mpisppy.readers.words import quoted

_CLOCK = Clock(ZoneInfo("Europe/Berlin"), "regelleistung.net's clock")
_PRICE = ".*(settlement|min|average|marginal)capacitypriceeurmwh?"
_PRODUCT = re.compile(r"(NEGPOS|POS|NEG)_(\d\d)_\d\d")
_TIMES = TimeColumns(date=(0,), time=1, minute=None, all=frozenset({0, 1}), starts=True)


def read(sheet: Sheet) -> Export | None:
    if not (prices := sheet.columns(_PRICE)):
        return None
    names = [re.sub(r"_?\[EUR/MW\]$", " (EUR/MW per block)", name) for name in sheet.table.names]
    table = _first_tenders(replace(sheet.table, names=names), sheet.columns("tendernumber"))
    if not sheet.has("product(name)?"):
        return Export(table, replace(_CLOCK, firm=False), "dmy")
    product = sheet.columns("product(name)?")[0]
    directions, starts = _products(table, product)
    is_dated = sheet.has("datefrom")
    if is_dated:
        table = table.with_column(product, starts)
    keys = [sheet.columns("datefrom")[0], product] if is_dated else find_time_columns(table).used

    def name(title: str, direction: str) -> str:
        return re.sub(r"_? ?(?=[(\[])", f"_{direction} ", title, count=1) if is_split else title

    is_split = len(set(directions)) > 1
    table = pivoted(table, keys, directions, prices, name)
    return Export(table, replace(_CLOCK, firm=is_dated), "dmy", _TIMES if is_dated else None)


def _products(table: Table, column: int) -> tuple[list[str], list[str]]:
    """Each row's direction, and the time at which its block begins."""
    directions, starts = [], []
    for row, text in enumerate(table.texts(column)):
        if (found := _PRODUCT.fullmatch(text)) is None:
            raise InputError(
                f"{table.place(row, column)}: {quoted(text)} is no block of a day, as POS_00_04 is. Keep the "
                "results of the daily capacity auctions."
            )
        directions.append(found[1])
        starts.append(f"{found[2]}:00")
    return directions, starts


def _first_tenders(table: Table, columns: list[int]) -> Table:
    """A second tender only buys what the first left open."""
    if not columns or not (later := table.numbers(columns[0]) > 1).any() or later.all():
        return table
    log.info(f"{table.source}: left out the {later.sum():,} rows of second tenders.")
    return table.where(~later)
