"""The history of the pool price."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from vpp_mpisppy.arrays import Ints
from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers import zones
from vpp_mpisppy.readers.pipeline import Request, read_series
from vpp_mpisppy.readers.prices.columns import choose_price
from vpp_mpisppy.readers.sanity import check_currency, check_prices
from vpp_mpisppy.readers.series import Series
from vpp_mpisppy.readers.time.clock import Clock, clock_option, offsets_at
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

    def warn_of_unsure_clock(self, instants: Ints) -> None:
        """A zone that was only recognised may be wrong about a clock change that the file does not show."""
        zone, is_guessed = self.clock.zone, self.clock.anchored and not self.clock.firm
        if is_guessed and not set(offsets_at(instants, zone).tolist()) <= self._offsets_shown:
            log.warning(
                f"{self.source} names no time zone. It fits {zone}, whose clocks change before the plan "
                "ends, and the plan follows that change. Give Data.timezone to confirm or correct this."
            )

    @cached_property
    def _offsets_shown(self) -> set[int]:
        return set(offsets_at(self.record.instants, self.clock.zone).tolist())


def read_prices(data: Data) -> Prices:
    given = clock_option(data.timezone)
    request = Request(choose=choose_price, wanted=_WANTED, unnamed=PRICE, given=given)
    found = read_series(data.tables("prices"), request, data)
    series, clock = found.series[PRICE], found.clock
    for extract in series.extracts:
        if not len(extract.rows):
            raise InputError(f"{extract.table.source}: the column {quoted(extract.title)} holds no prices.")
    check_currency(series)
    zone = _zone_of(series, data.zone)
    log.info("Prices from " + series.understood(f"zone {zone or 'not named'}", f"time zone {clock}"))
    if not clock.anchored:
        log.warning(
            f"{series.source} names no time zone, so its clock is taken as {clock.zone}. "
            "Give Data.timezone, such as Europe/Madrid, to get offsets and clock changes right."
        )
    check_prices(series)
    rows = np.concatenate([extract.timeline.instants for extract in series.extracts])
    return Prices(series.members[""], found.paths, clock, series.currency, int(rows.min()), int(rows.max()))


def _zone_of(series: Series, wanted: str | None) -> str | None:
    named = list(
        {
            extract.choice.zone: extract.table.source for extract in series.extracts if extract.choice.zone
        }.items()
    )
    for zone, source in named[1:]:
        if not zones.same_zone(zone, named[0][0]):
            raise InputError(
                f"The price files are for different zones: {quoted(named[0][0])} in {named[0][1]} and "
                f"{quoted(zone)} in {source}. Give the files of one zone."
            )
    if (
        wanted
        and not named
        and not any(zones.matching(wanted, [extract.title]) for extract in series.extracts)
    ):
        log.warning(
            f"{series.source} has one price and names no zone, so Data(zone={wanted!r}) cannot be checked."
        )
    return named[0][0] if named else None
