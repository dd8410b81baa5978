"""Price files and folders, read into one set of instants and prices per MWh."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.data_options import Data, is_pandas
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.prices import zones
from vpp_mpisppy.readers.prices.columns import choose_price, unit_of
from vpp_mpisppy.readers.settings import MAX_PRICE, decimal_option
from vpp_mpisppy.readers.sources import exports_in, omie
from vpp_mpisppy.readers.sources.export import Export
from vpp_mpisppy.readers.tables.archive import MAX_FILES, files_in, is_data, is_hidden, only_file
from vpp_mpisppy.readers.tables.stamps import UnsettledDateOrderError
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.tables.units import Unit
from vpp_mpisppy.readers.time.clock import UNKNOWN, Clock, clock_named_in, clock_option, clock_with_offsets
from vpp_mpisppy.readers.time.columns import find_time_columns
from vpp_mpisppy.readers.time.matrix import stacked
from vpp_mpisppy.readers.time.timeline import Reading, read_timeline
from vpp_mpisppy.readers.words import listing, quoted, quoted_listing

_WANTED = r"\w*(?:price|preis|precio)\w*"
_DEAR_MONEY = (None, "EUR", "USD", "GBP", "CHF", "$")
_DEAREST_USUAL = 1500  # per MWh, in such money


@dataclass(frozen=True)
class PriceFile:
    """The rows of one file that have a price."""

    source: str
    instants: Ints
    prices: Floats
    lines: Ints
    stated_offsets: Floats
    clock: Clock | None
    date_order: str | None
    column: str
    time_columns: list[str]
    zone: str | None
    unit: Unit | None
    currency: str | None
    first_row: int  # the earliest instant, with a price or without
    last_row: int


@dataclass(frozen=True)
class Prices:
    """Every price that was read, at the resolution and in the order of its file."""

    source: str
    paths: list[Path]
    files: list[PriceFile]
    clock: Clock

    @cached_property
    def instants(self) -> Ints:
        return np.concatenate([file.instants for file in self.files])

    @property
    def currency(self) -> str | None:
        return next((file.currency for file in self.files if file.currency), None)

    @cached_property
    def values(self) -> Floats:
        return np.concatenate([file.prices for file in self.files])

    def place(self, row: int) -> str:
        for file in self.files:
            if row < len(file.lines):
                break
            row -= len(file.lines)
        return f"{file.source}, line {file.lines[row]}"


def read_prices(data: Data) -> Prices:
    given = data.tables("prices")
    paths = _files_under(data.paths("prices"))
    option = clock_option(data.timezone, "--timezone")
    contents = omie.latest_versions([file for path in paths for file in files_in(path)])
    contents += [only_file(table, source, "price") for source, table in given.items() if is_pandas(table)]
    exports = (export for file in contents for export in exports_in(file, _WANTED, decimal_option(data)))
    files = _read_all(exports, data.zone, Reading(given=option, date_order=data.date_order))
    source = files[0].source if len(given) == len(files) == 1 else listing(list(given), 3)
    _check_alike(files)
    zones_named = (clock_named_in(file.grid.zone, "from the index") for file in contents if file.grid)
    clock = option or next((clock for clock in zones_named if clock and clock.firm), None)
    prices = Prices(source, paths, files, clock or _common_clock(files))
    _say_what_was_read(prices, data.zone)
    return prices


def _files_under(paths: Sequence[Path]) -> list[Path]:
    files = []
    for path in paths:
        files += _files_in_folder(path) if path.is_dir() else [path]
        if len(files) > MAX_FILES:
            raise InputError(
                f"{path}: over the limit of {MAX_FILES:,} price files. Keep only what is needed."
            )
    return list(dict.fromkeys(files))


def _files_in_folder(folder: Path) -> list[Path]:
    try:
        entries = sorted(entry for entry in folder.iterdir() if not is_hidden(entry.name))
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}.") from None
    others = {
        entry for entry in entries if entry.is_dir() or entry.suffix.lower() == ".json" or not is_data(entry)
    }
    names = listing(sorted(entry.name for entry in others), 5)
    if len(others) == len(entries):
        only = f", only {names}" if others else ""
        raise InputError(f"{folder} holds no price files{only}. Give the folder that holds them.")
    if others:
        log.warning(f"{folder}: left out {names}: a folder is read for its tables, without its subfolders.")
    return [entry for entry in entries if entry not in others]


def _read_all(exports: Iterable[Export], zone: str | None, reading: Reading) -> list[PriceFile]:
    """A file or sheet that leaves its date order or its clock open takes them from the others."""
    read: dict[int, PriceFile] = {}
    unsettled: dict[int, Export] = {}
    for at, export in enumerate(exports):
        with suppress(UnsettledDateOrderError):
            read[at] = _read_file(export, zone, reading)
        if at not in read or read[at].clock == UNKNOWN:
            unsettled[at] = export
    orders = {prices.date_order for prices in read.values() if prices.date_order}
    known = [prices for prices in read.values() if prices.clock != UNKNOWN]
    reading = replace(
        reading,
        date_order=orders.pop() if len(orders) == 1 else reading.date_order,
        fallback=_common_clock(known) if known else UNKNOWN,
    )
    for at, export in unsettled.items():
        if known or at not in read:
            order = reading.date_order or (None if at in read else export.date_order)
            read[at] = _read_file(export, zone, replace(reading, date_order=order))
    return [read[at] for at in sorted(read)]


def _read_file(export: Export, wanted_zone: str | None, reading: Reading) -> PriceFile:
    table = stacked(export.table)
    columns = export.times or find_time_columns(table)
    minor = export.minor if table is export.table else frozenset()
    table, column, zone = choose_price(table, columns, wanted_zone, minor)
    unit, currency = unit_of(table, column)
    prices = table.numbers(column, small=unit is not None and unit.factor > 1) * (unit.factor if unit else 1)
    filled = ~np.isnan(prices)
    _check_prices(table, column, prices)
    times = read_timeline(table, columns, export.reading(reading), filled)
    return PriceFile(
        source=table.source,
        instants=times.instants[filled],
        prices=prices[filled],
        lines=table.lines[filled],
        stated_offsets=times.stated_offsets[filled],
        clock=times.clock,
        date_order=times.date_order,
        column=table.names[column],
        time_columns=[table.names[at] for at in columns.used],
        zone=zone,
        unit=unit,
        currency=currency,
        first_row=int(times.instants.min()),
        last_row=int(times.instants.max()),
    )


def _check_prices(table: Table, column: int, prices: Floats) -> None:
    if np.isnan(prices).all():
        raise InputError(f"{table.source}: the column {quoted(table.names[column])} holds no prices.")
    if (huge := np.abs(prices) > MAX_PRICE).any():
        row = int(huge.argmax())
        raise InputError(
            f"{table.place(row, column)}: {prices[row]:g} per MWh is over the limit of {MAX_PRICE:g}. "
            "Correct the cell or the unit."
        )


def _check_alike(files: Sequence[PriceFile]) -> None:
    currencies = {file.currency: file.source for file in files if file.currency}
    if len(currencies) > 1:
        found = listing([f"{currency} in {source}" for currency, source in currencies.items()])
        raise InputError(f"The price files are in different currencies: {found}. Give files in one currency.")
    named = list({file.zone: file.source for file in files if file.zone}.items())
    for zone, source in named[1:]:
        if not zones.same_zone(zone, named[0][0]):
            raise InputError(
                f"The price files are for different zones: {quoted(named[0][0])} in {named[0][1]} and "
                f"{quoted(zone)} in {source}. Give the files of one zone."
            )


def _common_clock(files: Sequence[PriceFile]) -> Clock:
    """The clock of the latest file that names one; else the one that all the offsets point to."""
    latest_first = sorted(files, key=lambda file: -file.last_row)
    if named := next((file.clock for file in latest_first if file.clock), None):
        return named
    instants = np.concatenate([file.instants for file in files])
    return clock_with_offsets(instants, np.concatenate([file.stated_offsets for file in files]))


def _say_what_was_read(prices: Prices, zone: str | None) -> None:
    files = prices.files
    columns = quoted_listing(list(dict.fromkeys(file.column for file in files)), 3)
    named = next((file.zone for file in files if file.zone), None)
    units = listing(list(dict.fromkeys(map(_unit_note, files))))
    count = (
        f" ({len(files)} {'sheets' if ', sheet ' in files[0].source else 'files'})" if len(files) > 1 else ""
    )
    own = [file.clock for file in files if file.clock and file.clock.zone != prices.clock.zone]
    stamps = f"stamps read as {own[0]}; " if own else ""
    log.info(
        f"Prices from {prices.source}{count}: column {columns}; zone {named or 'not named'}; {units}; "
        f"times in {quoted_listing(files[-1].time_columns)}; {stamps}time zone {prices.clock}."
    )
    if zone and not named and not any(zones.matching(zone, [file.column]) for file in files):
        log.warning(f"{prices.source} has one price and names no zone, so --zone {zone!r} cannot be checked.")
    if not prices.clock.anchored:
        log.warning(
            f"{prices.source} names no time zone, so its clock is taken as {prices.clock.zone}. "
            "Give --timezone, such as Europe/Madrid, to get offsets and clock changes right."
        )
    unstated = [file.prices for file in files if file.unit is None]
    if unstated and 0 < np.quantile(np.abs(np.concatenate(unstated)), 0.95) < 2:
        log.warning(
            f"{prices.source} states no unit, and its prices are so low that they may be per kWh. "
            "If so, put the unit in the column's name, as in 'price (EUR/kWh)'."
        )
    for file in files:
        in_whole_money = file.unit is not None and file.unit.factor >= 1000
        if in_whole_money and file.currency in _DEAR_MONEY and np.median(file.prices) > _DEAREST_USUAL:
            log.warning(
                f"{file.source}: read per kWh, its usual price is {np.median(file.prices):,.0f} per MWh. "
                "If it is in cents or per MWh, say so in the column's name, as in 'price (cent/kWh)'."
            )
            break


def _unit_note(file: PriceFile) -> str:
    if file.unit is None:
        return f"{file.currency or 'no unit stated'}, taken as per MWh"
    converted = f", converted to per MWh (times {file.unit.factor:g})"
    return file.unit.name + converted * (file.unit.factor != 1)
