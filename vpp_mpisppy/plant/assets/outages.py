"""Hours in which an asset is out of service."""

import datetime as dt
import re
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator

from vpp_mpisppy.arrays import Bools
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.plant.asset import Asset
from vpp_mpisppy.plant.display import HasDisplay
from vpp_mpisppy.plant.protocols import KnowsItsLimits
from vpp_mpisppy.series import Horizon

Outages = tuple[tuple[int, int] | tuple[str, str], ...]  # local times are kept in ISO 8601
_MOST = 1000
_CURE = (
    "Write each outage as its first and last hour, such as [[25, 48]] "
    'or [["2024-03-05 08:00", "2024-03-06 17:00"]].'
)


def _outages(given: Any) -> Outages:
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(given, list | tuple) or len(given) > _MOST:
        raise ValueError(f"{given!r:.60} is no list of at most {_MOST:,} outages. {_CURE}")
    return tuple(map(_outage, given))


def _outage(pair: Any) -> Any:
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise ValueError(f"{pair!r:.60} is no pair. {_CURE}")
    first, last = _moment(pair[0], dt.time.min), _moment(pair[1], dt.time(23, 59))
    shown = f"the outage from {first} to {last}"
    if isinstance(first, int) != isinstance(last, int):
        raise ValueError(f"{shown} mixes an hour and a time. {_CURE}")
    if not isinstance(first, int) and (first.tzinfo is None) != (last.tzinfo is None):
        raise ValueError(f"{shown} has a UTC offset at one end only. Give it at both, or at neither.")
    if first > last:
        raise ValueError(f"{shown} ends before it begins. Put its first hour first.")
    return (first, last) if isinstance(first, int) else (first.isoformat(), last.isoformat())


def _moment(given: Any, time_of_a_date: dt.time) -> Any:
    if isinstance(given, int | float | np.number) and not isinstance(given, bool):
        if not (1 <= given <= 10**6 and given == int(given)):
            raise ValueError(f"{given!r:.60} is no hour. Count full hours, from 1 for the first planned one.")
        return int(given)
    text = re.sub(r"(?<=[ T])(?=\d:)", "0", str(given).strip())
    text, ends_day = re.subn(r"(?<=[ T])24:00(:00)?(?![\d:.])", "00:00", text)
    try:
        moment = dt.datetime.fromisoformat(text if text[4:5] == "-" else "")
    except ValueError:
        raise ValueError(f"{given!r:.60} is neither an hour nor a time. {_CURE}") from None
    if ends_day:  # As a last hour it is the day's last, and as a first one the next day's first.
        moment = dt.datetime.combine(moment, time_of_a_date, moment.tzinfo)
        return moment + dt.timedelta(days=time_of_a_date == dt.time.min and moment.date() < dt.date.max)
    return moment if len(text) > len("2024-03-05") else dt.datetime.combine(moment, time_of_a_date)


@lru_cache(maxsize=1024)
def _in_service(outages: Outages, horizon: Horizon, zone: str) -> Bools:
    """`zone` only tells apart horizons that begin at the same instant, and so are equal."""
    available, times = np.ones(horizon.hours, bool), horizon.times()
    for first, last in outages:
        if isinstance(first, int) and isinstance(last, int):
            available[first - 1 : last] = False
            continue
        if times is None:
            raise InputError(
                "outages has local times, but the scenarios have no dates. Give Data.start, or count "
                "the outages in hours from 1."
            )
        begin, end = dt.datetime.fromisoformat(str(first)), dt.datetime.fromisoformat(str(last))
        for hour, time in enumerate(times[:: horizon.steps_per_hour]):
            time = time.astimezone(dt.UTC) if begin.tzinfo else time.replace(tzinfo=None)
            available[hour] &= not (time <= end and time + dt.timedelta(hours=1) > begin)
    available.flags.writeable = False
    return available


class PhysicalAsset(Asset, KnowsItsLimits, HasDisplay):
    """An asset that may have outages."""

    outages: Annotated[Outages, BeforeValidator(_outages)] = ()

    def available_hours(self, horizon: Horizon) -> Bools:
        return _in_service(self.outages, horizon, repr(horizon.start))

    def available_steps(self, horizon: Horizon) -> Bools:
        return np.repeat(self.available_hours(horizon), horizon.steps_per_hour)

    def check_horizon(self, horizon: Horizon) -> None:
        self.available_hours(horizon)

    def later(self, hours: int, **keys: Any) -> Self:
        """A copy with these keys, for a horizon that begins so many hours later."""
        if self.outages:
            keys["outages"] = [
                (max(first - hours, 1), int(last) - hours) if isinstance(first, int) else (first, last)
                for first, last in self.outages
                if not isinstance(last, int) or last > hours
            ]
        return self.changed(**keys)
