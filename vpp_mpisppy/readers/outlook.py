"""What a series may be in the planned steps: by a forecast, or by the same season of earlier years.

Each is an array with one row a member and one column a step, NaN where nothing is said.
"""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.series import Members
from vpp_mpisppy.readers.tables.stamps import DAY, HOUR
from vpp_mpisppy.readers.time.clock import show
from vpp_mpisppy.readers.time.record import Record
from vpp_mpisppy.series import Horizon

_SEASON_DAYS = 21  # on either side of the plan's date
_FEWEST_STRETCHES, _MOST_MEMBERS = 14, 1000
_YEAR_DAYS = 365.2425


def forecasts_for(
    forecasts: Mapping[str, Members], horizon: Horizon, capacities: Mapping[str, float]
) -> dict[str, Floats]:
    assert horizon.start is not None and horizon.start.tzinfo is not None
    first, zone, found = int(horizon.start.timestamp()), horizon.start.tzinfo, {}
    sources = {name: next(iter(members.values())).source for name, members in forecasts.items()}
    for name, members in forecasts.items():
        values = np.array(
            [r.in_steps(first, horizon.hours, horizon.steps_per_hour) for r in members.values()]
        )
        if len(members) > 1 and (~np.isnan(values[1:])).sum() == 0:
            values = values[:1]  # given once, beside the members of another series
        given = ~np.isnan(values)
        if (lacking := ~given & given.any(axis=0)).any():
            member, step = np.argwhere(lacking)[0]
            raise InputError(
                f"{sources[name]}: {list(members)[member]} has no {name} at "
                f"{show(first + step * 60 * horizon.step_minutes, zone)}, but others do. Give it for all "
                "members or for none."
            )
        if given.any():
            found[name] = within_capacity(values, capacities.get(name), name, sources[name])
    for source in sorted(set(sources.values()) - {sources[name] for name in found}):
        raise InputError(
            f"{source} has no value in the planned hours, {show(first, zone)} to "
            f"{show(first + (horizon.hours - 1) * HOUR, zone)}. Give a forecast for them, or another --start."
        )
    return found


def same_season(record: Record, horizon: Horizon, name: str) -> Floats | None:
    """The planned hours moved back by whole days, to near their date in earlier years. None if too few."""
    assert horizon.start is not None
    start = int(horizon.start.timestamp())
    days = np.arange(300, (start - record.instants[0]) // DAY + 1)
    days = days[np.abs((days + _YEAR_DAYS / 2) % _YEAR_DAYS - _YEAR_DAYS / 2) <= _SEASON_DAYS]
    end = record.instants[0] + 365 * DAY if record.typical else record.instants[-1]
    firsts = [first for first in start - DAY * days if first < end][:_MOST_MEMBERS]
    stretches = [record.in_steps(first, horizon.hours, horizon.steps_per_hour) for first in firsts]
    whole = [stretch for stretch in stretches if not np.isnan(stretch).any()]
    if len(whole) < _FEWEST_STRETCHES:
        return None
    log.info(
        f"{record.source} does not reach the fitted weeks, so {name} is drawn from {len(whole)} stretches "
        f"within {_SEASON_DAYS} days of this date in other years. They show the climate and are no forecast."
    )
    return np.array(whole)


def overlaid(members: Floats, forecast: Floats) -> Floats:
    """The forecast where it says something."""
    members, forecast = _equally_many([members, forecast])
    return np.where(np.isnan(forecast), members, forecast)


def as_table(forecasts: Mapping[str, Floats], times: pd.DatetimeIndex) -> pd.DataFrame | None:
    if not forecasts:
        return None
    ensembles = _equally_many(list(forecasts.values()))
    count = len(ensembles[0])
    columns = {name: members.ravel() for name, members in zip(forecasts, ensembles, strict=True)}
    member = np.repeat(np.arange(count), len(times))
    return pd.DataFrame(columns | {"member": member}, times[np.tile(np.arange(len(times)), count)])


def within_capacity(values: Floats, most: float | None, name: str, source: str) -> Floats:
    """Output from 0 to the farms' capacity. Far more is another plant's, or in another unit."""
    given = values[~np.isnan(values)]
    if most is None or not len(given):
        return values
    fault = f"{source}: {name} reaches {given.max():g} MW, and the farms' capacity_mw is {most:g}."
    cure = "Give this plant's own output, name its unit in the header, as in 'kW', or correct capacity_mw."
    if np.mean(given > 1.5 * most) > 0.01:
        raise InputError(f"{fault} {cure}")
    if given.max() > 1.05 * most:
        log.warning(f"{fault} More counts as that.")
    elif given.max() < 0.05 * most and len(given) >= 1000:
        log.warning(f"{fault} If that is too little: {cure[0].lower()}{cure[1:]}")
    return np.clip(values, 0, most)


def _equally_many(ensembles: list[Floats]) -> list[Floats]:
    """Members are repeated in turn, and each as often as the others if that takes not too many."""
    sizes = list(map(len, ensembles))
    count = math.lcm(*sizes) if math.lcm(*sizes) <= _MOST_MEMBERS else _MOST_MEMBERS
    return [members[np.arange(count) % len(members)] for members in ensembles]
