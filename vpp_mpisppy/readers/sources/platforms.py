"""Platforms that publish many series of a power system in one table: prices, output, load and reserves."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from vpp_mpisppy.errors import log
from vpp_mpisppy.readers.sources.export import Export, Sheet, key
from vpp_mpisppy.readers.tables.grid import TEXT, cells_of
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.time.clock import Clock
from vpp_mpisppy.readers.time.columns import TimeColumns, find_time_columns
from vpp_mpisppy.readers.words import mentions, quoted

_SMARD_COLUMN = r"(?:berechnete |original ?)auflosungen|(?:calculated|original) resolutions"
_SMARD_TOTALS = {
    "wind": "wind(on|off)shore",
    "solar": "photovoltai(k|cs)",
    "load": "(gesamt)?netzlast|(total)?gridload",
}
_ENTSOE_TOTALS = {
    "wind (MW)": "wind(on|off)shore(actualaggregated|generation)mw",
    "solar (MW)": "solar(actualaggregated|generation)mw",
    "load (MW)": "actualtotalloadmw.*",
    "wind forecast (MW)": "generationwind(on|off)shoremwdayahead.*",
    "solar forecast (MW)": "generationsolarmwdayahead.*",
    "load forecast (MW)": "dayaheadtotalloadforecastmw.*",
}
# How the bidding zones of each clock begin.
_ZONES = {
    "CET": "AL|AT|BA|BE|CH|CZ|DE|DK|ES|FR|HR|HU|IT|ME|MK|NL|NO|PL|RS|SE|SI|SK|XK",
    "EET": "BG|EE|FI|GR|LT|LV|RO",
    "WET": "GB|IE|PT",
}
_REGELLEISTUNG_CLOCK = Clock(ZoneInfo("Europe/Berlin"), "regelleistung.net's clock")
_CAPACITY_PRICE = ".*(settlement|min|average|marginal)capacitypriceeurmwh?"
_PRODUCT = re.compile(r"(NEGPOS|POS|NEG)_(\d\d)_\d\d")


def energy_charts(sheet: Sheet) -> Export | None:
    """Energy-Charts, which gives an auction a second column from the day when it trades quarter hours."""
    auctions = sheet.columns("dayaheadau[ck]tion.*")
    bare = {at: re.sub(r"(15|60)min(uten|utes?)?", "", sheet.keys[at]) for at in auctions}
    fine = [at for at in auctions if "15min" in sheet.keys[at]]
    pairs = {one: other for one in auctions for other in fine if one not in fine and bare[one] == bare[other]}
    if not pairs:
        return None
    table = sheet.table
    for hourly, quarters in pairs.items():
        table = _joined(table, hourly, quarters)
    return Export(table, minor=frozenset(pairs.values()))


def _joined(table: Table, hourly: int, quarters: int) -> Table:
    """The hourly column, with the quarters of those hours for which it has no price."""
    hours = [re.sub(r":\d\d", "", stamp, count=1) for stamp in table.texts(0)]
    empty = np.isnan(table.numbers(hourly, small=True)).tolist()
    priced = {hour for hour, is_empty in zip(hours, empty, strict=True) if not is_empty}
    log.info(
        f"{table.source}: hours without a price in {quoted(table.names[hourly])} take those of "
        f"{quoted(table.names[quarters])}."
    )
    own = [hour in priced for hour in hours]
    return table.with_column(hourly, np.where(own, table.cells[:, hourly], table.cells[:, quarters]))


def smard(sheet: Sheet) -> Export | None:
    """SMARD's downloads, in German or English."""
    table = sheet.table
    totals = {name: sheet.columns(f"({start})mw.*") for name, start in _SMARD_TOTALS.items()}
    is_older = any(totals.values()) and sheet.has("datum|date", "uhrzeit|timeofday|anfang|start")
    if not is_older and not any(mentions(name, _SMARD_COLUMN) for name in table.names):
        return None
    if any(totals.values()) and table.separator == ";":  # 1.234 is common here, and the language settles it
        table = replace(table, decimal=table.decimal or ("," if sheet.has("datum.*") else "."))
    for name, parts in totals.items():
        if parts and (unit := re.search(r"MWh?", table.names[parts[0]])):
            table = _with_total(table, f"{name} ({unit[0]})", parts)
    return Export(table, Clock(ZoneInfo("Europe/Berlin"), "SMARD's clock", firm=not is_older))


def entsoe(sheet: Sheet) -> Export | None:
    """ENTSO-E's Transparency Platform: generation, load and prices, in the older and the newer export."""
    if not (times := sheet.columns("mtu.*|time(utc|[cew]et.*)")):
        return None
    table = sheet.table
    if sheet.has("productiontype", "generationmw"):
        kinds = table.texts(sheet.columns("productiontype")[0])
        keys, values = [*times, *sheet.columns("area")], sheet.columns("generationmw")
        table = _pivoted(table, keys, kinds, values, lambda name, kind: f"{kind} {name}")
    keyed = [key(name) for name in table.names]
    for name, pattern in _ENTSOE_TOTALS.items():
        parts = [column for column, text in enumerate(keyed) if re.fullmatch(pattern, text)]
        if len({table.names[part].partition("|")[2] for part in parts}) == 1:  # zones are not added up
            table = _with_total(table, name, parts)
    clock = _market_clock(sheet.table) if sheet.has("mtuutc") else None
    return None if table is sheet.table and clock is None else Export(table, clock)


def _market_clock(table: Table) -> Clock | None:
    """For a download in UTC, that of its bidding zones."""
    texts = [*table.names, *(text for column in table.columns for text in table.sample(column))]
    codes = set(re.findall(r"BZN\|([A-Z]{2})", " ".join(texts)))
    fitting = (zone for zone, own in _ZONES.items() if codes and codes <= set(own.split("|")))
    return next((Clock(ZoneInfo(zone), "the bidding zone's clock") for zone in fitting), None)


def regelleistung(sheet: Sheet) -> Export | None:
    """regelleistung.net's prices of reserve capacity. A product such as POS_04_08 is a block of a day."""
    if not (prices := sheet.columns(_CAPACITY_PRICE)):
        return None
    names = [re.sub(r"_?\[EUR/MW\]$", " (EUR/MW per block)", name) for name in sheet.table.names]
    table = _first_tenders(replace(sheet.table, names=names), sheet.columns("tendernumber"))
    if not sheet.has("product(name)?"):
        return Export(table, replace(_REGELLEISTUNG_CLOCK, firm=False), "dmy")
    product = sheet.columns("product(name)?")[0]
    blocks = [_PRODUCT.fullmatch(text) for text in table.texts(product)]
    fault = "{cell} is no block of a day, as POS_00_04 is. Keep the results of the daily capacity auctions."
    table.refuse(np.array([block is None for block in blocks]), product, fault)
    directions, is_dated = [block[1] for block in blocks if block], sheet.has("datefrom")
    if is_dated:
        table = table.with_column(product, [f"{block[2]}:00" for block in blocks if block])
    keys = [sheet.columns("datefrom")[0], product] if is_dated else find_time_columns(table).used

    def name(title: str, direction: str) -> str:
        return re.sub(r"_? ?(?=[(\[])", f"_{direction} ", title, count=1) if is_split else title

    is_split = len(set(directions)) > 1
    table = _pivoted(table, keys, directions, prices, name)
    times = TimeColumns.of(0, 1, starts=True) if is_dated else None
    return Export(table, replace(_REGELLEISTUNG_CLOCK, firm=is_dated), "dmy", times)


def _first_tenders(table: Table, columns: list[int]) -> Table:
    """A second tender only buys what the first left open."""
    if not columns or not (later := table.numbers(columns[0]) > 1).any() or later.all():
        return table
    log.info(f"{table.source}: left out the {later.sum():,} rows of second tenders.")
    return table.where(~later)


def _with_total(table: Table, name: str, parts: list[int]) -> Table:
    """One part is renamed, and several get a column for their sum. A gap in a part is one in the sum."""
    if len(parts) < 2:
        return table.renamed(dict.fromkeys(parts, name))
    values = np.array([table.numbers(part) for part in parts])
    empty = np.isnan(values)
    # A country without offshore wind has an empty column for it, or "n/e" for "not expected".
    absent = empty.all(axis=1, keepdims=True) | (table.cells[:, parts].T == "n/e")
    total = np.where(absent & ~empty.all(axis=0), 0, values).sum(axis=0)
    return table.plus_column(name, cells_of(total))


def _pivoted(
    table: Table, keys: list[int], labels: Sequence[str], values: list[int], name: Callable[[str, str], str]
) -> Table:
    """The `keys`, and then each column of `values` once for each label, under `name(its name, label)`.

    A key that comes twice under one label, as the hour does when clocks go back, keeps both its rows.
    """
    seen: Counter[tuple[str, ...]] = Counter()
    places: dict[tuple[str | int, ...], int] = {}
    row_of = np.zeros(len(table), dtype=int)
    for row, (label, cells) in enumerate(zip(labels, table.cells[:, keys].tolist(), strict=True)):
        seen[label, *cells] += 1
        row_of[row] = places.setdefault((seen[label, *cells], *cells), len(places))
    firsts = np.unique(row_of, return_index=True)[1]
    names, blocks = [table.names[column] for column in keys], [table.cells[firsts][:, keys]]
    for label in dict.fromkeys(labels):
        own, block = np.array(labels) == label, np.zeros((len(firsts), len(values)), dtype=TEXT)
        block[row_of[own]] = table.cells[own][:, values]
        names += [name(table.names[column], label) for column in values]
        blocks.append(block)
    return replace(table, names=names, cells=np.hstack(blocks), lines=table.lines[firsts])
