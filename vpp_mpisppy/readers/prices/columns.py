"""Which column of a table holds the price, for which zone, and in which unit."""

import re

import numpy as np

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.prices import zones
from vpp_mpisppy.readers.tables.grid import Cells
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.tables.units import (
    Unit,
    currency_in,
    is_price,
    price_unit,
    speed_unit,
    unknown_money,
)
from vpp_mpisppy.readers.time.columns import TimeColumns
from vpp_mpisppy.readers.words import mentions, quoted, quoted_listing, words

_NO_PRICE = (
    r"[mkg]wh?|volumes?|volumen|load|\w*demand\w*|power|generation|production|consumption|solar|pv|wind\w*|"
    r"member|temp\w*|cloud|radiation|precipitation|pressure|humidity|(?:geo|pt)?id|index|row|unnamed|count|"
    r"year|month|week|weekday|quarter"
)
_OTHER_GOODS = r"gas|ttf|co 2|eua|carbon|coal|oil|brent"
_ZONE_COLUMN = (
    r"\w*area|\w*zone|zona|region|country|pais|land|market|p?node|bzn|geo ?name|map ?code|sequence|"
    r"settlement (?:point|location)"
)


def choose_price(
    table: Table, times: TimeColumns, zone: str | None, minor: frozenset[int]
) -> tuple[Table, int, str | None]:
    """The rows and the column that hold the price, and the zone that the file gives it, if any."""
    free = [column for column in table.columns if column not in times.all]
    numeric = [column for column in free if table.holds_numbers(column)]
    wanted = [part.strip() for part in zone.split(",")] if zone else []
    named = [column for column in numeric if zone and words(table.names[column]) == words(zone)]
    prices = named or _price_columns(table, free, numeric)
    for part in wanted:
        exact = [column for column in numeric if words(table.names[column]) == words(part)]
        pool = prices or numeric
        named = named or exact or [pool[at] for at in zones.matching(part, [table.names[c] for c in pool])]
    table, areas = _rows_of_zone(table, times, [c for c in free if c not in numeric], wanted)
    columns = [column for column in named or prices if column not in minor] or named or prices
    column = _only(table, columns, [part for part in wanted if not zones.matching(part, areas)], prices)
    stated = areas or _zones_in_header(table, column, free)
    unmet = [part for part in wanted if not zones.matching(part, [*stated, table.names[column]])]
    if stated and unmet and words(table.names[column]) != words(zone or ""):
        raise InputError(
            f"{table.source} has no zone {unmet[0]!r}, only {quoted_listing(stated)}. Correct --zone."
        )
    return table, column, stated[0] if stated else None


def unit_of(table: Table, column: int) -> tuple[Unit | None, str | None]:
    """The price's unit and currency: from its own name, from a column of units, or from the title."""
    texts = [table.names[column]]
    for other in table.columns:
        if mentions(table.names[other], "units?|unidad|einheit|currency") and not table.holds_numbers(other):
            stated = sorted(set(table.texts(other)) - {""})
            if len({(price_unit(text), currency_in(text)) for text in stated}) > 1:
                raise InputError(
                    f"{table.source} mixes the units {quoted_listing(stated)}. Keep one in a file."
                )
            texts += stated[:1]
    texts += [" ".join(texts), *reversed(table.title.split("\n"))]
    unit = next(filter(None, map(price_unit, texts)), None)
    if unit and unit.factor >= 1000 and (money := next(filter(None, map(unknown_money, texts)), None)):
        raise InputError(
            f"{table.source}: {quoted(money)} per kWh may be whole money or hundredths. Name the column like "
            "'price (cent/kWh)' or 'price per kWh'."
        )
    if unit is None and mentions(texts[0], "cents?|ct|wh|twh|gj|therms?|mmbtu"):
        raise InputError(
            f"{table.source}: {quoted(texts[0])} is not a price per MWh or kWh. Name it like 'price "
            "(cent/kWh)'."
        )
    return unit, next(filter(None, map(currency_in, texts)), None)


def _price_columns(table: Table, free: list[int], numeric: list[int]) -> list[int]:
    """Those whose names speak of a price, with any that are named after zones; else all that may be one."""
    free = [column for column in free if not mentions(table.names[column], _OTHER_GOODS)]
    priced = [c for c in free if price_unit(table.names[c]) or _is_plain_price(table.names[c])]
    plausible = [c for c in numeric if c in free and not _is_something_else(table.names[c])]
    if found := [column for column in priced if column in numeric]:
        return sorted({*found, *(column for column in plausible if zones.names_a_zone(table.names[column]))})
    for column in priced:
        if table.sample(column) and not mentions(table.names[column], _ZONE_COLUMN + "|type"):
            table.numbers(column)  # names the first cell that is no number
    if priced and not any(table.sample(column) for column in priced):
        raise InputError(f"{table.source}: the column {quoted(table.names[priced[0]])} holds no prices.")
    return [column for column in plausible if table.is_named(column)] or plausible


def _is_something_else(name: str) -> bool:
    has_other_unit = re.search(r"[%°²]|\b(mm|hPa)\b", name)
    return bool(has_other_unit or speed_unit(name)) or mentions(name, _NO_PRICE)


def _is_plain_price(name: str) -> bool:
    return is_price(name) and not mentions(name, "volumes?|id|index(?! price)|count")


def _tells_zones(table: Table, column: int) -> bool:
    sample = table.sample(column)
    if mentions(table.names[column], "time ?zone|zeitzone") or not sample:
        return False
    is_short = all(len(text) < 20 and zones.names_a_zone(text) for text in sample)
    return mentions(table.names[column], _ZONE_COLUMN) or is_short


def _rows_of_zone(
    table: Table, times: TimeColumns, texts: list[int], wanted: list[str]
) -> tuple[Table, list[str]]:
    """Where zones come one under another: the rows of the wanted one, and its names."""
    labels = [c for c in texts if _tells_zones(table, c) or _tells_series(table, times, c)]
    chosen: list[str] = []
    for column in labels:
        cells, found = _labels(table, column)
        picks = [[found[at] for at in zones.matching(part, found)] for part in wanted]
        if len(found) > 1 and (pick := next((pick[0] for pick in picks if len(pick) == 1), None)):
            table = table.where(cells == pick)
            chosen.append(pick)
    areas = list(chosen)
    for column in sorted(labels, key=lambda column: not mentions(table.names[column], "name")):
        found = _labels(table, column)[1]
        if len(found) > 1 and (_tells_zones(table, column) or _tells_series(table, times, column)):
            raise InputError(
                f"{table.source} has several zones in the column {quoted(table.names[column])}: "
                f"{quoted_listing(found)}. Choose one with --zone{', after a comma' * bool(chosen)}."
            )
        areas += found[:1] if len(found) == 1 else []
    return table, [name for name in dict.fromkeys(areas) if name != "Without Sequence"]


def _labels(table: Table, column: int) -> tuple[Cells, list[str]]:
    cells = np.strings.replace(table.cells[:, column], "\u00a0", " ")
    return cells, sorted(set(cells.tolist()) - {""})


def _tells_series(table: Table, times: TimeColumns, column: int) -> bool:
    """Whatever its name, a column that differs between rows of one time."""
    varies = len({*table.sample(column), *table.cells[:50, column].tolist()}) > 1
    return varies and table.splits(times.used, column)


def _zones_in_header(table: Table, column: int, free: list[int]) -> list[str]:
    """ENTSO-E's older export names the zone above an empty column."""
    own = re.sub(r"\s*[(\[][^()]*Wh.*", "", table.names[column])
    if zones.names_a_zone(own):
        return [own]
    return [table.names[at] for at in free if "BZN|" in table.names[at] and not table.sample(at)]


def _only(table: Table, columns: list[int], wanted: list[str], prices: list[int]) -> int:
    """`wanted` holds the parts of --zone that chose no rows."""
    if len(columns) == 1:
        return columns[0]
    # Beside other series, such as reserve_price, a history has the price under its own name.
    own = [column for column in columns if table.names[column].lower() == "price"]
    if len(own) == 1 and not wanted and all("_price" in table.names[c].lower() for c in {*columns} - {*own}):
        return own[0]
    if not columns:
        raise InputError(
            f"{table.source} has no column of prices. Its columns are {table.column_listing()}. "
            "If one of them is the price, name it with --zone."
        )
    fault = "has several zones or prices"
    if zone := ", ".join(wanted):
        names = [table.names[column] for column in prices]
        fault = f"has {'more than one' if zones.matching(zone, names) else 'no'} zone like {zone!r}; it has"
    names = [re.sub(r"(?<=\]) .*", "", table.names[column]) for column in columns]
    raise InputError(
        f"{table.source} {fault}: {quoted_listing(names, 40)}. Choose one with --zone and any telling part "
        "of its name, after a comma if --zone also names a place."
    )
