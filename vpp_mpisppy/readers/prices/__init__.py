"""The history of the pool price."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers import zones
from vpp_mpisppy.readers.choice import Choice, Column
from vpp_mpisppy.readers.pipeline import Request, read_series
from vpp_mpisppy.readers.prices.columns import choose_price
from vpp_mpisppy.readers.quantities import POWER_PRICE
from vpp_mpisppy.readers.sanity import check_currency, check_prices
from vpp_mpisppy.readers.series import Series
from vpp_mpisppy.readers.sources.export import Export
from vpp_mpisppy.readers.time.clock import Clock, clock_option
from vpp_mpisppy.readers.time.columns import find_time_columns
from vpp_mpisppy.readers.time.record import Record
from vpp_mpisppy.readers.words import quoted
from vpp_mpisppy.series import PRICE

_WANTED = r"\w*(?:price|preis|precio)\w*"


@dataclass(frozen=True)
class Prices:
    record: Record  # per MWh
    paths: list[Path]
    clock: Clock
    currency: str | None
    first_row: int  # the earliest instant, with a price or without
    last_row: int

    @property
    def source(self) -> str:
        return self.record.source


def read_prices(data: Data) -> Prices:
    def choose(export: Export) -> list[Choice]:
        times = export.times or find_time_columns(export.table)
        table, column, zone = choose_price(export.table, times, data.zone, export.minor)
        return [Choice(replace(export, table=table), times, [Column(PRICE, column, POWER_PRICE)], zone=zone)]

    given = clock_option(data.timezone, "Data.timezone")
    request = Request(choose=choose, wanted=_WANTED, unnamed=PRICE, given=given)
    found = read_series(data.tables("prices"), request, data)
    series, clock = found.series[PRICE], found.clock
    for part in series.parts:
        if not len(part.rows):
            raise InputError(f"{part.table.source}: the column {quoted(part.title)} holds no prices.")
    check_currency(series)
    zone = _zone_of(series, data.zone)
    log.info("Prices from " + series.understood(f"zone {zone or 'not named'}", f"time zone {clock}"))
    if not clock.anchored:
        log.warning(
            f"{series.source} names no time zone, so its clock is taken as {clock.zone}. "
            "Give Data.timezone, such as Europe/Madrid, to get offsets and clock changes right."
        )
    check_prices(series)
    rows = np.concatenate([part.timeline.instants for part in series.parts])
    return Prices(series.members[""], found.paths, clock, series.currency, int(rows.min()), int(rows.max()))


def _zone_of(series: Series, wanted: str | None) -> str | None:
    named = list({part.choice.zone: part.table.source for part in series.parts if part.choice.zone}.items())
    for zone, source in named[1:]:
        if not zones.same_zone(zone, named[0][0]):
            raise InputError(
                f"The price files are for different zones: {quoted(named[0][0])} in {named[0][1]} and "
                f"{quoted(zone)} in {source}. Give the files of one zone."
            )
    if wanted and not named and not any(zones.matching(wanted, [part.title]) for part in series.parts):
        log.warning(
            f"{series.source} has one price and names no zone, so Data(zone={wanted!r}) cannot be checked."
        )
    return named[0][0] if named else None
