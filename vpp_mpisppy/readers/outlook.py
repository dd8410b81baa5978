"""What a series may be in the planned steps: by a forecast, or by the same season of earlier years.

Each is an array with one row a member and one column a step, NaN where nothing is said.
"""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.sanity import within_capacity
from vpp_mpisppy.readers.series import Members
from vpp_mpisppy.readers.tables.stamps import DAY, HOUR
from vpp_mpisppy.readers.time.clock import show
from vpp_mpisppy.readers.time.record import Record
from vpp_mpisppy.series import PRICE, Horizon
from vpp_mpisppy.uncertainty.clock import usual_hours
from vpp_mpisppy.uncertainty.timeline import Timeline, recency

_SEASON_DAYS = 21  # on either side of the plan's date
_FEWEST_STRETCHES, _MOST_MEMBERS = 14, 1000
_YEAR_DAYS = 365.2425
_SHAPE_HALF_LIFE = 3 * 168  # hours


def forecasts_for(
    forecasts: Mapping[str, Members], horizon: Horizon, capacities: Mapping[str, float]
) -> dict[str, Floats]:
    assert horizon.start is not None and horizon.start.tzinfo is not None
    first, zone, found = int(horizon.start.timestamp()), horizon.start.tzinfo, {}
    sources = {name: source_of(members) for name, members in forecasts.items()}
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
            f"{show(first + (horizon.hours - 1) * HOUR, zone)}. Give a forecast for them, or another "
            "Data.start."
        )
    for name in (name for name in forecasts if name not in found):
        log.warning(f"{sources[name]} has no {name} in the planned hours, so that series has no forecast.")
    return found


def source_of(members: Members) -> str:
    return next(iter(members.values())).source


def with_daily_shape(
    values: Floats, members: Members, past: Floats | None, horizon: Horizon, kind: str | None, name: str
) -> Floats:
    """A forecast for an entire day is that day's mean. Its hours vary about it as in the `past` steps."""
    record = max(members.values(), key=len)
    is_long = record.lengths >= DAY - HOUR
    if not is_long.any() or (kind not in ("solar", "load") and name != PRICE):
        return values
    if past is None:
        if kind == "solar":
            raise InputError(
                f"{record.source} has one {name} a day. Give hourly or finer values, or a Data.history of it."
            )
        return values
    timeline = Timeline(horizon, len(past) // horizon.steps_per_hour)
    hourly = np.append(timeline.hourly(past), np.full(timeline.hours - timeline.past, np.nan))
    usual = usual_hours(hourly, timeline.clock, recency(hourly, _SHAPE_HALF_LIFE))
    row = np.searchsorted(record.instants, timeline.seconds, "right") - 1
    inside = (row >= 0) & is_long[row] & (timeline.seconds < (record.instants + record.lengths)[row])
    level = pd.Series(usual).groupby(np.where(inside, row, -1)).transform("mean").to_numpy()
    level = np.where(inside, level, usual)
    log.info(f"{record.source}: each day's {name} is its mean, and its hours take the history's usual shape.")
    if name != PRICE and usual.min() >= 0:
        factor = np.divide(usual, level, out=np.ones_like(usual), where=level > 0)
        return np.asarray(values * timeline.repeated(factor)[timeline.planned])
    return np.asarray(values + timeline.repeated(usual - level)[timeline.planned])


def without_history(record: Record, first: int, horizon: Horizon, name: str, is_live: bool) -> Floats | None:
    """For a farm's output that the fitted weeks lack. `is_live` says that the plan is for the future."""
    members = _same_season(record, first, horizon, name)
    if members is not None or not is_live or record.instants[0] <= first - 8 * DAY:
        return members
    members = record.in_steps(first, horizon.hours, horizon.steps_per_hour)[None]
    if np.isnan(members).any():
        return None
    log.warning(
        f"{record.source} has no past, so its {name} is taken as a certain forecast. An ensemble, or "
        "Data.history, would show its risk."
    )
    return members


def _same_season(record: Record, start: int, horizon: Horizon, name: str) -> Floats | None:
    """The planned hours moved back by full days, to near their date in earlier years. None if too few."""
    days = np.arange(300, (start - record.instants[0]) // DAY + 1)
    days = days[np.abs((days + _YEAR_DAYS / 2) % _YEAR_DAYS - _YEAR_DAYS / 2) <= _SEASON_DAYS]
    end = record.instants[0] + 365 * DAY if record.typical else record.instants[-1]
    firsts = [first for first in start - DAY * days if first < end][:_MOST_MEMBERS]
    stretches = [record.in_steps(first, horizon.hours, horizon.steps_per_hour) for first in firsts]
    complete = [stretch for stretch in stretches if not np.isnan(stretch).any()]
    if len(complete) < _FEWEST_STRETCHES:
        return None
    log.info(
        f"{record.source} does not reach the fitted weeks, so {name} is drawn from {len(complete)} stretches "
        f"within {_SEASON_DAYS} days of this date in other years. They show the climate and are no forecast."
    )
    return np.array(complete)


def overlaid(members: Floats, forecast: Floats) -> Floats:
    """The forecast where it says something."""
    # The members of both are repeated, each as often as the others if that takes not too many.
    rows = np.arange(min(math.lcm(len(members), len(forecast)), _MOST_MEMBERS))
    members, forecast = members[rows % len(members)], forecast[rows % len(forecast)]
    return np.where(np.isnan(forecast), members, forecast)
