"""Solar output or radiation, read into the MW of the plant's solar farms."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.data_options import Data, Tabular, named_tables
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.readers.choice import Choice
from vpp_mpisppy.readers.farm_output import output_from_radiation, scaled_to_farms, solar_farms
from vpp_mpisppy.readers.named import SOLAR_MW, columns_for, only_column
from vpp_mpisppy.readers.pipeline import Request, read_series
from vpp_mpisppy.readers.quantities import POWER, RADIATION, TEMPERATURE
from vpp_mpisppy.readers.series import Series
from vpp_mpisppy.readers.sources.export import Export
from vpp_mpisppy.readers.tables.stamps import DAY, HOUR
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.time.clock import RECENTLY, Clock, standard_time
from vpp_mpisppy.readers.time.record import Record, usual_step
from vpp_mpisppy.readers.words import mentions, quoted, quoted_listing, words

_WANTED = r"solar|pv|\w*radiation|irradiance|ghi|power|output"
# How the names begin, in the order of preference.
_OUTPUT, _TILTED, _FLAT = "output", "radiation on the panels", "radiation on the ground"
_NAMES = {
    _OUTPUT: r"p w$|ac system output",
    _TILTED: r"g i\b|global tilted irradiance|plane of array|poa\b(?! d| g)|poa global|gti\b",
    _FLAT: r"g h\b|shortwave radiation|ghi\b|global horizontal|global radiation|allsky sfc sw dwn",
}
_AIR, _AIR_NAME = "air", r"t 2 m\b|temperature\b|(?:air|ambient) temperature|temp air"
_SOUGHT = {_OUTPUT: POWER, _TILTED: RADIATION, _FLAT: RADIATION, _AIR: TEMPERATURE}
_MEMBER = r"member \d+"
_DARKEST_NOON = 15.0  # W/m². A larger unit, such as MJ/m² in an hour, stays below it in full sun
_FARTHEST_HOURS = 3


def read_solar(given: Tabular, data: Data, plant: Plant, clock: Clock) -> tuple[Series, list[Path]]:
    """One member for a measured or modelled series, and several for an ensemble. With the files read."""
    request = Request(
        sought=_SOUGHT, choose=partial(_choose, clock), wanted=_WANTED, unnamed=SOLAR_MW, market=clock
    )
    found, paths = read_series(named_tables(given, "Data.solar"), request, data)
    what, *others = (name for name in found if name != _AIR)
    series = found[what]
    if others:
        raise InputError(f"{series.source} holds both {what} and {others[0]}. Give files of one kind.")
    members = {name: record.before() for name, record in series.members.items() if len(record)}
    if not members:
        raise InputError(f"{series.source}: {quoted(series.columns[0].title)} holds no values.")
    instants = np.unique(np.concatenate([record.instants for record in members.values()]))
    if (step := usual_step(instants)) > HOUR:
        raise InputError(
            f"{series.source} has a value every {step / HOUR:g} hours. Give hourly or finer ones."
        )
    understood, series = series.understood, replace(series, members=members)
    if what == _OUTPUT:
        series, how = scaled_to_farms(series, plant, SOLAR_MW)
    else:
        series, how = _from_radiation(series, found.get(_AIR), instants, what == _TILTED, plant)
    log.info("Solar from " + understood(what, how))
    if series.extracts[0].choice.export.typical:
        series = replace(series, members={name: _wrapped(record) for name, record in series.members.items()})
    return series, paths


def _choose(clock: Clock, export: Export, data: Data) -> list[Choice]:
    choice = Choice.of(export, members=True)
    table, free = choice.table, choice.free
    what, indices = _columns(table, free)
    columns = {what: indices}
    air = [c for c in free if what != _OUTPUT and re.match(_AIR_NAME, " ".join(words(table.names[c])))]
    if air:  # each member's own temperature, else the first that the file has
        columns[_AIR] = air if len(air) == len(indices) else air[:1]
    moments = what != _OUTPUT or bool(export.peak_kw)
    return [replace(choice, export=_in_the_market(export, clock), columns=columns, moments=moments)]


def _columns(table: Table, free: list[int]) -> tuple[str, list[int]]:
    """What the file holds, and its one column or that of each member."""
    spelt = {column: " ".join(words(table.names[column])) for column in free}
    bare = {column: re.sub(f" ?{_MEMBER}", "", name) for column, name in spelt.items()}
    for what, start in _NAMES.items():
        found = [c for c in free if re.match(start, spelt[c]) and not mentions(spelt[c], "clear ?sky|spread")]
        if what == _OUTPUT and not found:
            found = columns_for(table, free, SOLAR_MW, _MEMBER) or columns_for(table, free, "", _MEMBER)
            found = [c for c in found if not re.search(r"/\s*c?m\W*[2²]", table.names[c])]
            found += [c for c in free if found and c not in found and bare[c] == spelt[found[0]]]
        found = [column for column in found if not mentions(spelt[column], "instant")] or found
        if len({bare[column] for column in found}) > 1:
            only_column(table, found, what)
        if found:
            return what, found
    kinds = list(dict.fromkeys(re.sub(r"_member\d+", "", name) for name in table.names))
    raise InputError(
        f"{table.source} has no solar output or radiation in it. Its columns are {quoted_listing(kinds)}. "
        "Name output like 'solar_mw' or 'power (kW)', and radiation like 'ghi (W/m2)'. From Open-Meteo, ask "
        "for shortwave_radiation."
    )


def _from_radiation(
    light: Series, air: Series | None, instants: Ints, is_tilted: bool, plant: Plant
) -> tuple[Series, str]:
    title, step = light.columns[0].title, usual_step(instants)
    export, brightest = light.extracts[0].choice.export, light.values.max()
    if not light.states_unit and 0 < brightest < _DARKEST_NOON and np.ptp(instants) >= DAY - HOUR:
        raise InputError(
            f"{light.source}: {quoted(title)} reaches only {brightest:g}, too little for W/m2. Name "
            "its unit in the header, as in 'ghi (MJ/m2)' or 'ghi (kW/m2)'."
        )
    is_instant = mentions(title, "instant") or export.instantaneous
    is_off_the_hour = not export.means_before and (instants != light.on_the_grid(instants, step)).all()
    if is_instant or is_off_the_hour:  # a reading within a period, which stands for all of it
        starts, middles = light.on_the_grid(instants, step), instants
    else:
        starts = instants - step * export.means_before
        middles = starts + step // 2
    degrees = np.full((1, len(instants)), np.nan) if air is None else _by_member(air, instants)
    degrees = degrees if len(degrees) == len(light.members) else degrees[:1]
    mw, how = output_from_radiation(
        _by_member(light, instants), degrees, is_tilted, middles, export, solar_farms(plant, SOLAR_MW)
    )
    members = {}
    for own, (name, record) in zip(mw, light.members.items(), strict=True):
        rows = np.searchsorted(instants, record.instants)
        members[name] = replace(record, instants=starts[rows], values=own[rows])
    return replace(light, members=members), how


def _by_member(series: Series, instants: Ints) -> Floats:
    """A row for each member, NaN at the instants that it lacks."""
    table = np.full((len(series.members), len(instants)), np.nan)
    for row, record in zip(table, series.members.values(), strict=True):
        _, at, own = np.intersect1d(instants, record.instants, assume_unique=True, return_indices=True)
        row[at] = record.values[own]
    return table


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
    values, lengths = (np.append(each, each[again]) for each in (year.values, year.lengths))
    return Record(year.source, instants, values, lengths, typical=True)
