"""A file of solar output or radiation, read into the MW of the plant's solar farms."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.data_options import Data, Tabular
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.plant.assets.solar import Solar
from vpp_mpisppy.readers import series
from vpp_mpisppy.readers.panels import output_from_radiation, peak_mw
from vpp_mpisppy.readers.series import SOLAR_MW, Members
from vpp_mpisppy.readers.settings import decimal_option
from vpp_mpisppy.readers.sources import exports_in
from vpp_mpisppy.readers.sources.export import Export
from vpp_mpisppy.readers.tables.archive import only_file
from vpp_mpisppy.readers.tables.stamps import DAY, HOUR
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.time.clock import RECENTLY, Clock, standard_time
from vpp_mpisppy.readers.time.columns import find_time_columns
from vpp_mpisppy.readers.time.hourly import usual_step
from vpp_mpisppy.readers.time.record import Record, Rows, joined, rows_of
from vpp_mpisppy.readers.time.timeline import Reading
from vpp_mpisppy.readers.wind.columns import member_column, members_of
from vpp_mpisppy.readers.words import mentions, quoted, quoted_listing, words

_WANTED = r"solar|pv|\w*radiation|irradiance|ghi|power|output"
# How the names begin, in the order of preference.
_OUTPUT, _TILTED, _FLAT = "output", "radiation on the panels", "radiation on the ground"
_NAMES = {
    _OUTPUT: r"p w$|ac system output",
    _TILTED: r"g i\b|global tilted irradiance|plane of array|poa\b(?! d| g)|poa global|gti\b",
    _FLAT: r"g h\b|shortwave radiation|ghi\b|global horizontal|global radiation|allsky sfc sw dwn",
}
_AIR = r"t 2 m\b|temperature\b|(?:air|ambient) temperature|temp air"
_BRIGHTEST = 1600.0  # W/m²
_FARTHEST_HOURS = 3


def read_solar(given: Tabular, data: Data, farms: Sequence[Solar], clock: Clock) -> Members:
    """One member for a measured or modelled series, and several for an ensemble."""
    farms = [farm for farm in farms if farm.series_name == SOLAR_MW]
    parts: dict[str, list[Rows]] = {}
    for export in exports_in(only_file(given, "Data.solar", SOLAR_MW), _WANTED, decimal_option(data)):
        table = export.table
        times = export.times or find_time_columns(table)
        member = member_column(table, times.all)
        free = [column for column in table.columns if column not in times.all and column != member]
        what, columns = _columns(table, free)
        names, member_of = members_of(table, member, [table.names[column] for column in columns])
        values = np.array([series.measured(table, column) for column in columns])
        filled = ~np.isnan(values).all(axis=0)
        if not filled.any():
            raise InputError(f"{table.source}: {quoted(table.names[columns[0]])} holds no values.")
        export = _in_the_market(export, clock)
        reading = Reading(date_order=data.date_order, periods=what == _OUTPUT and not export.peak_kw)
        instants = series.instants_in(export, times, reading, clock, filled, member_of)
        if (step := usual_step(np.unique(instants))) > HOUR:
            raise InputError(
                f"{table.source} has a value every {step / HOUR:g} hours. Give hourly or finer ones."
            )
        title = table.names[columns[0]]
        if what == _OUTPUT:
            mw, how = _scaled(values * series.to_mw(title, series.row_hours(instants)), export, farms)
        else:
            is_instant = mentions(title, "instant") or export.instantaneous
            instants = instants - step * (export.means_before and not is_instant)
            middles = instants + step // 2 * (not is_instant)
            if mentions(title, "[km]?j|kwh?|cm") or np.nanmax(values) > _BRIGHTEST:
                raise InputError(
                    f"{table.source}: {quoted(title)} reaches {np.nanmax(values):g}, and is not radiation in "
                    f"W/m2 up to {_BRIGHTEST:g}. Convert it, and name that unit."
                )
            air = _air(table, len(columns))
            mw, how = output_from_radiation(values, air, what == _TILTED, middles, export, farms)
        count = f"{len(names)} members of " * (len(names) > 1)
        log.info(f"Solar from {table.source}: {count}{what} in the column {quoted(title)}; {how}.")
        for number, name in enumerate(names):
            own = (member_of == number) | (member is None)
            part = rows_of(table, instants, mw[number if member is None else 0], own)
            parts.setdefault(name, []).append(part)
    records = {name: joined(own, "values", clock.zone) for name, own in parts.items()}
    records = {name: record for name, record in records.items() if len(record.instants)}
    return {name: _wrapped(record) for name, record in records.items()} if export.typical else records


def _columns(table: Table, free: list[int]) -> tuple[str, list[int]]:
    """What the file holds, and its one column or that of each member."""
    spelt = {column: " ".join(words(table.names[column])) for column in free}
    for what, start in _NAMES.items():
        found = [c for c in free if re.match(start, spelt[c]) and not mentions(spelt[c], "clear ?sky|spread")]
        if what == _OUTPUT and not found:
            found = series.columns_for(table, free, SOLAR_MW, r"member \d+") or series.columns_for(
                table, free, "", r"member \d+"
            )
            found = [c for c in found if not re.search("[%/]", table.names[c])]
            found += [
                c
                for c in free
                if found and c not in found and re.sub(r" member \d+", "", spelt[c]) == spelt[found[0]]
            ]
        found = [column for column in found if not mentions(spelt[column], "instant")] or found
        if len({re.sub(r" ?member \d+", "", spelt[column]) for column in found}) > 1:
            series.only_column(table, found, what)
        if found:
            return what, found
    kinds = list(dict.fromkeys(re.sub(r"_member\d+", "", name) for name in table.names))
    raise InputError(
        f"{table.source} has no solar output or radiation in it. Its columns are {quoted_listing(kinds)}. "
        "Name output like 'solar_mw' or 'power (kW)', and radiation like 'ghi (W/m2)'. From Open-Meteo, ask "
        "for shortwave_radiation."
    )


def _in_the_market(export: Export, clock: Clock) -> Export:
    """A typical year of a far-off site can only be meant for its hours of the day."""
    if not (export.typical and export.clock and not export.clock.firm):
        return export
    own, theirs = (standard_time(each.zone, RECENTLY) for each in (export.clock, clock))
    apart: Any = own.utcoffset(None) - theirs.utcoffset(None)  # type: ignore[operator]
    if clock.anchored and (abs(apart.total_seconds()) <= _FARTHEST_HOURS * HOUR or str(clock.zone) == "UTC"):
        return export
    log.warning(
        f"{export.table.source} is for a site on {own}, and the prices are on {clock.zone}. Its hours are "
        f"read as {theirs}. Check that it is for this plant."
    )
    return replace(export, clock=replace(clock, zone=theirs, basis="the standard time of the prices"))


def _wrapped(year: Record) -> Record:
    """A typical year goes on into its own beginning."""
    again = year.instants < year.instants[0] + 31 * DAY
    instants = np.append(year.instants, year.instants[again] + 365 * DAY)
    return Record(year.source, instants, np.append(year.values, year.values[again]), typical=True)


def _scaled(mw: Floats, export: Export, farms: Sequence[Solar]) -> tuple[Floats, str]:
    """A modelled system has its own size. A meter's output is the plant's."""
    if not export.peak_kw:
        return mw, "taken as the plant's own"
    share = mw * 1000 / export.peak_kw
    total = sum(np.minimum(share * peak_mw(farm), farm.capacity_mw) for farm in farms)
    return np.asarray(
        total
    ), f"scaled from {export.peak_kw:g} kW of panels to {sum(map(peak_mw, farms)):g} MW"


def _air(table: Table, members: int) -> Floats:
    """In °C: each member's own temperature, else the first that the file has."""
    found = [c for c in table.columns if re.match(_AIR, " ".join(words(table.names[c])))]
    if not found:
        return np.full((1, len(table)), np.nan)
    air = np.array(
        [series.measured(table, column) for column in (found if len(found) == members else found[:1])]
    )
    title = table.names[found[0]]
    air = (air - 32) / 1.8 if mentions(title, "f") else air - 273.15 * mentions(title, "k")
    return np.asarray(air)
