"""The one way from files and DataFrames to series: table, clock, unit, checks.

A reader says which columns of a table hold what it seeks. `Record.in_steps` then gives the plan's step.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from vpp_mpisppy.arrays import Bools, Ints
from vpp_mpisppy.data_options import Data, Tabular
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.choice import Choice
from vpp_mpisppy.readers.quantities import SPEED, Quantity, read_columns
from vpp_mpisppy.readers.series import Extract, Joiner, Series
from vpp_mpisppy.readers.settings import decimal_option
from vpp_mpisppy.readers.sources import exports_in
from vpp_mpisppy.readers.sources.export import Export
from vpp_mpisppy.readers.tables.archive import open_all
from vpp_mpisppy.readers.tables.stamps import UnsettledDateOrderError
from vpp_mpisppy.readers.time import clock as clocks
from vpp_mpisppy.readers.time.clock import UNKNOWN, Clock
from vpp_mpisppy.readers.time.matrix import stacked
from vpp_mpisppy.readers.time.timeline import Reading, Timeline, read_timeline
from vpp_mpisppy.readers.words import listing, mentions
from vpp_mpisppy.series import WIND_SPEED

_OWN_CLOCK = "To give this file a clock of its own, name it in the header, as in 'time (UTC)'."
_WEATHER_CLOCK = (
    "Weather is often in UTC: if so, give Data(wind_timezone='UTC'); else confirm the clock with that option."
)


@dataclass(frozen=True, kw_only=True)
class Request:
    """What a reader seeks, and what is known of the clock."""

    sought: Mapping[str, Quantity]  # by the name of the series
    choose: Callable[[Export, Data], Iterable[Choice]]
    wanted: str  # matches words in the names of the columns sought, and so picks a workbook's sheets
    unnamed: str  # the name of values that have none: a pandas Series, or a table of days by hours
    market: Clock | None = None  # that of the prices, once they are read
    given: Clock | None = None  # by the option `clock_option`
    clock_option: str = "Data.timezone"
    is_forecast: bool = False


def read_series(
    tables: Mapping[str, Tabular], request: Request, data: Data
) -> tuple[dict[str, Series], list[Path]]:
    """Those of the sought series that the tables hold, and the files that were read."""
    paths, files = open_all(tables, request.unnamed)
    exports = (export for file in files for export in exports_in(file, request.wanted, decimal_option(data)))
    exports = (
        export.rearranged(stacked(export.table, request.unnamed, one_row_a_day=request.market is not None))
        for export in exports
    )
    choices = (choice for export in exports for choice in request.choose(export, data))
    extracts = _read_all(choices, request, data.date_order)
    indexed = (clocks.clock_named_in(file.grid.zone, "from the index") for file in files if file.grid)
    clock = request.market or request.given or next((each for each in indexed if each and each.firm), None)
    clock = clock or _common_clock([extract.timeline for extract in extracts])
    found = {}
    for name in dict.fromkeys(extract.series for extract in extracts):
        own = [extract for extract in extracts if extract.series == name]
        sources = list(dict.fromkeys(extract.choice.table.source for extract in own))
        source = listing(list(tables) if len(sources) > len(tables) or len(tables) > 3 else sources, 3)
        found[name] = Joiner(source, clock, request.clock_option, request.is_forecast).series(own)
    return found, paths


def _read_all(choices: Iterable[Choice], request: Request, date_order: str | None) -> list[Extract]:
    """A file or sheet that leaves its date order or its clock open takes them from the others."""
    reading = Reading(given=request.given, date_order=date_order)
    read: dict[int, list[Extract]] = {}
    unsettled: dict[int, Choice] = {}
    for at, choice in enumerate(choices):
        with suppress(UnsettledDateOrderError):
            read[at] = list(_extracts(choice, request, reading))
        if at not in read or (request.market is None and read[at][0].timeline.clock == UNKNOWN):
            unsettled[at] = choice
    timelines = [extracts[0].timeline for extracts in read.values()]
    orders = {timeline.date_order for timeline in timelines if timeline.date_order}
    known = [timeline for timeline in timelines if timeline.clock != UNKNOWN]
    reading = replace(
        reading,
        date_order=orders.pop() if len(orders) == 1 else date_order,
        fallback=_common_clock(known) if known and unsettled else UNKNOWN,
    )
    for at, choice in unsettled.items():
        if known or at not in read:
            order = reading.date_order or (None if at in read else choice.export.date_order)
            read[at] = list(_extracts(choice, request, replace(reading, date_order=order)))
    return [extract for at in sorted(read) for extract in read[at]]


def _extracts(choice: Choice, request: Request, reading: Reading) -> Iterator[Extract]:
    """One for each series and member in the table."""
    read = {
        name: read_columns(choice.table, own, request.sought[name]) for name, own in choice.columns.items()
    }
    labels, member_of = choice.members_by_row()
    filled = np.isfinite([column.values for columns in read.values() for column in columns]).sum(axis=0) > 0
    timeline = _timeline(choice, request, reading, filled, member_of)
    for name, columns in read.items():
        for member, column in zip(choice.members_by_column(name), columns, strict=True):
            for number, label in enumerate(labels):
                rows = np.flatnonzero(~np.isnan(column.values) & (member_of == number))
                yield Extract(choice, name, label or member, column, timeline, rows)


def _timeline(choice: Choice, request: Request, reading: Reading, filled: Bools, member_of: Ints) -> Timeline:
    """Stamps that name no clock are read on that of the prices, with a warning."""
    table, times, market = choice.table, choice.times, request.market
    reading = replace(choice.export.reading(reading), periods=not choice.moments)
    if market is None:
        return read_timeline(table, times, reading, filled, member_of)
    borrowed = replace(market, basis="as for the prices")
    if mentions(" ".join(table.names[column] for column in times.used), "lst|standard time"):
        winter = clocks.standard_time(market.zone, clocks.RECENTLY)
        borrowed = replace(market, zone=winter, basis="the standard time of the prices")
    given = market if times.daily else choice.given or reading.given
    is_weather = SPEED in request.sought.values()
    cure = _WEATHER_CLOCK if is_weather else _OWN_CLOCK
    try:
        timeline = read_timeline(
            table, times, replace(reading, given=given, fallback=borrowed), filled, member_of
        )
    except clocks.WrongClockError as error:
        raise InputError(f"{error} {cure}") from None
    is_anchored = timeline.clock is None or timeline.clock.anchored
    # One series of speeds may serve as the site's climate, for which an hour or two do not matter.
    is_climate = is_weather and len(choice.columns[WIND_SPEED]) == 1 and choice.member is None
    if is_anchored and not market.anchored and not is_climate and (is_weather or not given):
        raise InputError(
            f"{table.source} has a time zone but the prices name none, so their hours cannot be matched. "
            "Give the prices' clock with Data.timezone, such as Europe/Madrid or UTC."
        )
    if reading.given and (timeline.clock is None or timeline.clock.zone != reading.given.zone):
        log.warning(f"{table.source} shows its own clock, so {request.clock_option} is not used.")
    elif timeline.clock == borrowed and (market.anchored or is_weather) and not given:
        log.warning(f"{table.source} names no time zone, so its stamps are read as {borrowed}. {cure}")
    return timeline


def _common_clock(timelines: Sequence[Timeline]) -> Clock:
    """The clock of the latest file that names one; else the one that all the offsets point to."""
    latest_first = sorted(timelines, key=lambda timeline: -timeline.instants.max())
    if named := next((timeline.clock for timeline in latest_first if timeline.clock), None):
        return named
    instants = np.concatenate([timeline.instants for timeline in timelines])
    return clocks.clock_with_offsets(instants, np.concatenate([each.stated_offsets for each in timelines]))
