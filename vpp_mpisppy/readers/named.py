"""Series that a table names in its columns or its rows: a plant's history, a forecast, or forward prices."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from vpp_mpisppy.data_options import Data, Tabular
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.choice import Choice, labels_in, rows_of_place, tells_rows_apart
from vpp_mpisppy.readers.pipeline import Request, read_series
from vpp_mpisppy.readers.quantities import POWER, Quantity
from vpp_mpisppy.readers.series import Series
from vpp_mpisppy.readers.sources.export import Export
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.tables.units import price_unit, without_unit
from vpp_mpisppy.readers.time.clock import Clock, clock_option
from vpp_mpisppy.readers.words import mentions, quoted, quoted_listing, words
from vpp_mpisppy.series import PRICE, WIND_MW

SOLAR_MW = "solar_mw"

_STEMS = {PRICE: "", WIND_MW: "wind", SOLAR_MW: "solar|pv|solar pv", "load_mw": "load|demand|consumption"}
# Words that say no more than what kind of number a column holds.
_POWER_WORDS = (
    r"power|output|generation|production|energy|electricity|ac|active|metered|meter|reading|actual|aggregated|total|farm|"
    r"plant|values?"
)
_PRICE_WORDS = r"prices?|preis|cost|day ahead|spot|pool|market|forward|power|electricity|capacity|values?"


def read_named(
    tables: Mapping[str, Tabular], sought: Mapping[str, Quantity], data: Data, clock: Clock, role: str
) -> tuple[dict[str, Series], list[Path]]:
    """The series that the tables hold, and the files that were read. `role` is the option's name."""
    unused = []

    def choose(export: Export, data: Data) -> list[Choice]:
        if not (choices := list(_choices(export, data, sought, role))):
            if role != "history":
                raise InputError(_lacking(export.table, sought))
            unused.append(export.table)
        return choices

    wanted = "|".join(filter(None, (_STEMS.get(name) or re.escape(" ".join(words(name))) for name in sought)))
    others = [name for name in sought if name != PRICE]
    is_prices = not set(tables).isdisjoint(data.tables("prices"))
    unnamed = PRICE if is_prices or not others else others[0] if len(sought) == 1 else "value"
    request = Request(
        sought=sought,
        choose=choose,
        wanted=wanted,
        unnamed=unnamed,
        market=clock,
        is_forecast=role != "history",
    )
    found, paths = read_series(tables, request, data)
    given = {*found, *(f"{kind}_mw" for kind in ("wind", "solar") if data.tables(kind))}
    for table in unused:
        if missing := [name for name in sought if name not in given]:
            log.warning(_lacking(table, missing))
        else:
            log.info(f"{table.source} adds nothing to the history. Its columns are {table.column_listing()}.")
    return found, paths


def columns_for(table: Table, free: Collection[int], name: str, filler: str = "") -> list[int]:
    """By its very name, perhaps with a unit; else by its usual words. No name finds a bare 'power (kW)'."""
    names = {column: table.names[column] for column in free}

    def bare(text: str, fillers: str) -> str:
        return " ".join(re.sub(rf"\b(?:{fillers}|{filler or fillers})\b", " ", without_unit(text)).split())

    def is_alike(text: str) -> bool:
        is_money = bool(price_unit(text)) or mentions(text, "prices?|preis|cost")
        if name == PRICE:
            return mentions(text, "prices?") and not bare(text, _PRICE_WORDS)
        if name in _STEMS or not name:
            found = bare(text, _POWER_WORDS) or bare(" ".join(re.findall(r"[(\[](\w+),", text)), _POWER_WORDS)
            return not is_money and re.fullmatch(_STEMS.get(name, ""), found) is not None
        fillers = _PRICE_WORDS if is_money else f"{_POWER_WORDS}|{_PRICE_WORDS}"
        return bare(text, fillers) == bare(name, fillers) != ""

    tests = (
        lambda text: bool(name) and words(text) == words(name),
        lambda text: bool(name) and words(re.sub(r"\s*[(\[].*", "", text)) == words(name),
        lambda text: bool(name) and text.startswith(f"{name} ("),
        is_alike,
    )
    return next(filter(None, ([c for c, text in names.items() if test(text)] for test in tests)), [])


def only_column(table: Table, found: list[int], name: str) -> int:
    if len(found) > 1:
        names = quoted_listing([table.names[column] for column in found])
        raise InputError(f"{table.source} has more than one column for {name}: {names}. Keep one.")
    return found[0]


def _lacking(table: Table, names: Collection[str]) -> str:
    return (
        f"{table.source} has no column {' or '.join(map(repr, names))}. Its columns are "
        f"{table.column_listing()}. Name the column for its series, or give the column's name in the plant "
        "file, as the asset's `series` or `fuel_series`."
    )


def _choices(export: Export, data: Data, sought: Mapping[str, Quantity], role: str) -> Iterator[Choice]:
    choice = Choice.of(export, members=role == "forecast", daily=True)
    table, free, keys = choice.table, choice.free, choice.keys
    is_prices = any(table.source.startswith(source) for source in data.tables("prices"))
    given = clock_option(data.timezone) if is_prices else None
    numeric = [column for column in free if table.holds_numbers(column)]
    texts = [column for column in free if column not in numeric]
    wanted = [part.strip() for part in (data.zone or "").split(",")]
    for part in _one_under_another(table, keys, numeric, texts, sought) or [table]:
        if not (chosen := _columns(part, [c for c in free if c not in export.minor] or free, sought, role)):
            continue
        splitting = [column for column in texts if tells_rows_apart(part, keys, column)]
        part = rows_of_place(part, keys, splitting, wanted, "Data.zone")[0]
        if role == "forecast" and (unused := [part.names[c] for c in numeric if c not in chosen.values()]):
            log.warning(f"{table.source}: not used: the column {quoted_listing(unused)}.")
        for name, column in chosen.items():
            if role == "history" and choice.times.daily and sought[name] is POWER:
                log.warning(
                    f"{table.source}: {quoted(part.names[column])} has one value a day, so it is taken as "
                    "level through each day. Hourly values would show its daily shape."
                )
        columns = {name: [column] for name, column in chosen.items()}
        yield replace(choice, table=part, columns=columns, moments=bool(export.peak_kw), given=given)


def _one_under_another(
    table: Table, keys: list[int], numeric: list[int], texts: list[int], sought: Collection[str]
) -> list[Table]:
    """A long table such as `time,series,value` gives one table for each series that it names."""
    parts: list[Table] = []
    for column in texts if len(numeric) == 1 else ():
        if not parts and tells_rows_apart(table, keys, column):
            cells, labels = labels_in(table, column)
            for label in labels:
                part = table.renamed({at: f"{label} {table.names[at]}" for at in numeric})
                if any(columns_for(part, numeric, name, "forecast") for name in sought):
                    parts.append(part.where(cells == label))
    return parts


def _columns(table: Table, free: list[int], sought: Collection[str], role: str) -> dict[str, int]:
    chosen: dict[str, int] = {}
    filler = "forecast|day ahead" * (role == "forecast")
    free = [column for column in free if table.names[column] in sought or not _is_label(table, column)]
    for name in sorted(sought, key=lambda name: name in _STEMS):
        rest = [column for column in free if column not in chosen.values()]
        said = [c for c in rest if filler and mentions(table.names[c], "forecast")]
        if found := columns_for(table, said, name, filler) or columns_for(table, rest, name, filler):
            chosen[name] = only_column(table, found, name)
    name, *others = sought
    if chosen or others or name not in _STEMS:
        return chosen
    # The only series that is sought needs no name: `time,power_kw`.
    found = columns_for(table, free, "", _PRICE_WORDS + "|forecast" if name == PRICE else "")
    if name == "load_mw":
        found = [c for c in found if not mentions(table.names[c], "output|generation|production")]
    if name == PRICE:
        found += [c for c in free if not without_unit(table.names[c]) and c not in found]
    return {name: only_column(table, found, name)} if found else {}


def _is_label(table: Table, column: int) -> bool:
    """A column of words, as opposed to one of numbers that are mostly mistyped."""
    sample = table.sample(column)
    return bool(sample) and not any(re.search(r"\d", text) for text in sample)
