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
from vpp_mpisppy.readers.quantities import POWER_PRICE
from vpp_mpisppy.readers.sanity import check_currency, check_prices
from vpp_mpisppy.readers.series import Series
from vpp_mpisppy.readers.tables.stamps import HOUR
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

    def hour_of(self, instant: int) -> int:
        """The start of the hour of the prices in which the instant lies."""
        instants = self.record.instants
        if np.ptp(instants % HOUR):  # finer prices: their hours are those of the local clock
            return int(instant - (instant + offsets_at(instants[-1:], self.clock.zone)[0]) % HOUR)
        return int(instant - (instant - instants[0]) % HOUR)

    @cached_property
    def end(self) -> int:
        """The end of the last hour that has a price."""
        return self.hour_of(self.record.instants[-1]) + HOUR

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
    request = Request(
        sought={PRICE: POWER_PRICE}, choose=choose_price, wanted=_WANTED, unnamed=PRICE, given=given
    )
    found, paths = read_series(data.tables("prices"), request, data)
    series, clock = found[PRICE], found[PRICE].clock
    for column in series.columns:
        if np.isnan(column.values).all():
            raise InputError(f"{column.table.source}: the column {quoted(column.title)} holds no prices.")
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
    return Prices(series.members[""], paths, clock, series.currency, int(rows.min()), int(rows.max()))


def _zone_of(series: Series, wanted: str | None) -> str | None:
    choices = (extract.choice for extract in series.extracts)
    sources = {choice.zone: choice.table.source for choice in choices if choice.zone}
    if not sources:
        if wanted and not zones.matching(wanted, [column.title for column in series.columns]):
            option = f"Data(zone={wanted!r})"
            log.warning(f"{series.source} has one price and names no zone, so {option} cannot be checked.")
        return None
    first, *others = sources
    if other := next((zone for zone in others if not zones.same_zone(zone, first)), None):
        raise InputError(
            f"The price files are for different zones: {quoted(first)} in {sources[first]} and "
            f"{quoted(other)} in {sources[other]}. Give the files of one zone."
        )
    return first
