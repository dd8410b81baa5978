"""Which column of a table holds the price, and for which zone."""

import re
from dataclasses import replace

from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers import zones
from vpp_mpisppy.readers.choice import ZONE_COLUMN, Choice, rows_of_place
from vpp_mpisppy.readers.sources.export import Export
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.tables.units import is_price, price_unit, speed_unit, without_unit
from vpp_mpisppy.readers.words import mentions, quoted, quoted_listing, words
from vpp_mpisppy.series import PRICE

_NO_PRICE = (
    r"[mkg]wh?|volumes?|volumen|load|\w*demand\w*|power|generation|production|consumption|solar|pv|wind\w*|"
    r"member|temp\w*|cloud|radiation|precipitation|pressure|humidity|(?:geo|pt)?id|index|row|unnamed|count|"
    r"year|month|week|weekday|quarter"
)
_OTHER_GOODS = r"gas|ttf|co 2|eua|carbon|coal|oil|brent"


def choose_price(export: Export, data: Data) -> list[Choice]:
    """The rows and the column that hold the price, and the zone that the file gives it, if any."""
    choice = Choice.of(export)
    table, free, zone = choice.table, choice.free, data.zone
    numeric = [column for column in free if table.holds_numbers(column)]
    wanted = [part.strip() for part in zone.split(",")] if zone else []
    named = [column for column in numeric if zone and words(table.names[column]) == words(zone)]
    prices = named or _price_columns(table, free, numeric)
    for part in wanted:
        exact = [column for column in numeric if words(table.names[column]) == words(part)]
        pool = prices or numeric
        named = named or exact or [pool[at] for at in zones.matching(part, [table.names[c] for c in pool])]
    table, areas = rows_of_place(
        table, choice.keys, [c for c in free if c not in numeric], wanted, "Data.zone"
    )
    likely = [column for column in named or prices if column not in export.minor] or named or prices
    column = _only(table, likely, [part for part in wanted if not zones.matching(part, areas)], prices)
    stated = areas or _zones_in_header(table, column, free)
    unmet = [part for part in wanted if not zones.matching(part, [*stated, table.names[column]])]
    if stated and unmet and words(table.names[column]) != words(zone or ""):
        raise InputError(
            f"{table.source} has no zone {unmet[0]!r}, only {quoted_listing(stated)}. Correct Data.zone."
        )
    return [replace(choice, table=table, columns={PRICE: [column]}, zone=stated[0] if stated else None)]


def _price_columns(table: Table, free: list[int], numeric: list[int]) -> list[int]:
    """Those whose names speak of a price, with any that are named after zones; else all that may be one."""
    free = [column for column in free if not mentions(table.names[column], _OTHER_GOODS)]
    priced = [c for c in free if price_unit(table.names[c]) or _is_plain_price(table.names[c])]
    plausible = [c for c in numeric if c in free and not _is_something_else(table.names[c])]
    if found := [column for column in priced if column in numeric]:
        return sorted({*found, *(column for column in plausible if zones.names_a_zone(table.names[column]))})
    for column in priced:
        if table.sample(column) and not mentions(table.names[column], ZONE_COLUMN + "|type"):
            table.numbers(column)  # names the first cell that is no number
    if priced and not any(table.sample(column) for column in priced):
        raise InputError(f"{table.source}: the column {quoted(table.names[priced[0]])} holds no prices.")
    return [column for column in plausible if table.is_named(column)] or plausible


def _is_something_else(name: str) -> bool:
    has_other_unit = re.search(r"[%°²]|\b(mm|hPa)\b", name)
    return bool(has_other_unit or speed_unit(name)) or mentions(name, _NO_PRICE)


def _is_plain_price(name: str) -> bool:
    return is_price(name) and not mentions(name, "volumes?|id|index(?! price)|count")


def _zones_in_header(table: Table, column: int, free: list[int]) -> list[str]:
    """ENTSO-E's older export names the zone above an empty column."""
    own = re.sub(r"\s*[(\[][^()]*Wh.*", "", table.names[column])
    if zones.names_a_zone(own):
        return [own]
    return [table.names[at] for at in free if "BZN|" in table.names[at] and not table.sample(at)]


def _is_another_series(name: str) -> bool:
    """As `reserve_price` and `up (EUR/MW/h)` are, and `price (DE)` and `Portugal` are not."""
    return without_unit(name) != "price" and not zones.names_a_zone(name) and not mentions(name, "intraday")


def _only(table: Table, columns: list[int], wanted: list[str], prices: list[int]) -> int:
    """`wanted` holds the parts of Data.zone that chose no rows."""
    if len(columns) == 1:
        return columns[0]
    # Beside other series, such as reserve_price, a history has the price under its own name.
    own = [column for column in columns if without_unit(table.names[column]) == "price"]
    if len(own) == 1 and not wanted and all(_is_another_series(table.names[c]) for c in {*columns} - {*own}):
        return own[0]
    if not columns:
        raise InputError(
            f"{table.source} has no column of prices. Its columns are {table.column_listing()}. "
            "If one of them is the price, name it with Data.zone."
        )
    fault = "has several zones or prices"
    if zone := ", ".join(wanted):
        names = [table.names[column] for column in prices]
        fault = f"has {'more than one' if zones.matching(zone, names) else 'no'} zone like {zone!r}; it has"
    names = [re.sub(r"(?<=\]) .*", "", table.names[column]) for column in columns]
    raise InputError(
        f"{table.source} {fault}: {quoted_listing(names, 40)}. Choose one with Data.zone and any telling "
        "part of its name, after a comma if Data.zone also names a place."
    )
