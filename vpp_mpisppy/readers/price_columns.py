"""Which column of a table holds the price, for which zone, and in which unit."""

import re
from dataclasses import replace

import numpy as np

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers import zones
from vpp_mpisppy.readers.grid import TEXT
from vpp_mpisppy.readers.stamps import looks_like_date, looks_like_time
from vpp_mpisppy.readers.table import Table
from vpp_mpisppy.readers.time_columns import period_number
from vpp_mpisppy.readers.units import Unit, currency_in, is_price, price_unit, speed_unit
from vpp_mpisppy.readers.words import mentions, quoted, quoted_listing, words

_NO_PRICE = (
    r"[mkg]wh?|volumes?|volumen|load|demand\w*|power|generation|wind\w*|member|temp\w*|cloud|radiation|"
    r"precipitation|pressure|humidity|(?:geo)?id|index|row|unnamed|count|year|month|week|weekday|quarter"
)
_ZONE_COLUMN = r"\w*area|\w*zone|zona|region|country|pais|land|market|node|bzn|geo ?name|map ?code|sequence"


def stack_hours(table: Table) -> Table:
    """A table with a row for each day and a column for each hour, as one with a row for each hour."""
    bare = [re.sub(r"\s*[(\[].*", "", name) for name in table.names]
    hours = [at for at, name in enumerate(bare) if period_number(name) is not None or looks_like_time(name)]
    others = [column for column in table.columns if column not in hours]
    if len(hours) < 23 or not any(looks_like_date(text) for at in others for text in table.sample(at)):
        return table
    labels = np.tile(np.array([bare[column] for column in hours], dtype=TEXT), len(table))
    prices = table.cells[:, hours].ravel()
    kept = [
        at for at in others if not table.holds_numbers(at)
    ]  # the rest are the day's averages and the like
    cells = np.column_stack([np.repeat(table.cells[:, kept], len(hours), axis=0), labels, prices])
    price = "price" + table.names[hours[0]].removeprefix(bare[hours[0]])
    names = [*(table.names[column] for column in kept), "hour", price]
    return replace(table, names=names, cells=cells, lines=np.repeat(table.lines, len(hours))).where(
        prices != ""
    )


def choose_price(
    table: Table, time_columns: frozenset[int], zone: str | None
) -> tuple[Table, int, str | None]:
    """The rows and the column that hold the price, and the zone that the file gives it, if any."""
    free = [column for column in table.columns if column not in time_columns]
    numeric = [column for column in free if table.holds_numbers(column)]
    prices = _price_columns(table, free, numeric)
    labels = [c for c in free if c not in numeric and _tells_zones(table, c)]
    wanted = [part.strip() for part in zone.split(",")] if zone else []
    named = [column for column in numeric if zone and words(table.names[column]) == words(zone)]
    pool = prices or numeric
    for part in wanted:
        named = named or [pool[at] for at in zones.matching(part, [table.names[column] for column in pool])]
    table, areas = _rows_of_zone(table, labels, wanted)
    column = _only(table, named or prices, zone, prices)
    stated = areas or _zones_in_header(table, column, free)
    if zone and not named and stated and not any(zones.matching(part, stated) for part in wanted):
        raise InputError(
            f"{table.source} has no zone {zone!r}, only {quoted_listing(stated)}. Correct --zone."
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
    if unit is None and mentions(texts[0], "cents?|ct|wh|twh|gj|therms?|mmbtu"):
        raise InputError(
            f"{table.source}: {quoted(texts[0])} is not a price per MWh or kWh. Name it like 'price "
            "(cent/kWh)'."
        )
    return unit, next(filter(None, map(currency_in, texts)), None)


def _price_columns(table: Table, free: list[int], numeric: list[int]) -> list[int]:
    priced = [c for c in free if price_unit(table.names[c]) or _is_plain_price(table.names[c])]
    plausible = [c for c in numeric if not _is_something_else(table.names[c])]
    zoned = [column for column in plausible if zones.names_a_zone(table.names[column])]
    if found := sorted({*(column for column in priced if column in numeric), *zoned}):
        return found
    for column in priced:
        if table.sample(column) and not mentions(table.names[column], _ZONE_COLUMN):
            table.numbers(column)  # names the first cell that is no number
    if priced and not any(table.sample(column) for column in priced):
        raise InputError(f"{table.source}: the column {quoted(table.names[priced[0]])} holds no prices.")
    return [column for column in plausible if table.is_named(column)] or plausible


def _is_something_else(name: str) -> bool:
    has_other_unit = re.search(r"[%°²]|\b(mm|hPa)\b", name)
    return bool(has_other_unit or speed_unit(name)) or mentions(name, _NO_PRICE)


def _is_plain_price(name: str) -> bool:
    return is_price(name) and not mentions(name, "volumes?|id|index|count")


def _tells_zones(table: Table, column: int) -> bool:
    sample = table.sample(column)
    if mentions(table.names[column], "time ?zone") or not sample:
        return False
    is_short = all(len(text) < 20 and zones.names_a_zone(text) for text in sample)
    return mentions(table.names[column], _ZONE_COLUMN) or is_short


def _rows_of_zone(table: Table, labels: list[int], wanted: list[str]) -> tuple[Table, list[str]]:
    """Where zones come one under another: the rows of the wanted one, and its names."""
    areas: list[str] = []
    for column in labels:
        cells = np.strings.replace(table.cells[:, column], "\u00a0", " ")
        found = sorted(set(cells.tolist()) - {""})
        if len(found) > 1:
            chosen = {found[at] for part in wanted for at in zones.matching(part, found)}
            if len(chosen) != 1:
                raise InputError(
                    f"{table.source} has several zones in the column {quoted(table.names[column])}: "
                    f"{quoted_listing(found)}. Choose one with --zone{', after a comma' * bool(areas)}."
                )
            found = list(chosen)
            table = table.where(cells == found[0])
        areas += [name for name in found if name != "Without Sequence"]
    return table, areas


def _zones_in_header(table: Table, column: int, free: list[int]) -> list[str]:
    """ENTSO-E's older export names the zone above an empty column."""
    own = re.sub(r"\s*[(\[][^()]*Wh.*", "", table.names[column])
    if zones.names_a_zone(own):
        return [own]
    return [table.names[at] for at in free if "BZN|" in table.names[at] and not table.sample(at)]


def _only(table: Table, columns: list[int], zone: str | None, prices: list[int]) -> int:
    if len(columns) == 1:
        return columns[0]
    if not columns:
        raise InputError(
            f"{table.source} has no column of prices. Its columns are {table.column_listing()}. "
            "If one of them is the price, name it with --zone."
        )
    fault = "has several zones or prices"
    if zone:
        names = [table.names[column] for column in prices]
        fault = f"has {'more than one' if zones.matching(zone, names) else 'no'} zone like {zone!r}; it has"
    names = [re.sub(r"(?<=\]) .*", "", table.names[column]) for column in columns]
    raise InputError(
        f"{table.source} {fault}: {quoted_listing(names, 40)}. Choose one with --zone and any telling part "
        "of its name."
    )
