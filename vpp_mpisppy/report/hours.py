"""The planned hours by name: local time where the run has dates, and their numbers otherwise."""

import datetime as dt
from collections.abc import Sequence

from vpp_mpisppy.results.week import PlannedWeek

# Not strftime's, which follow the locale of whichever program calls the library.
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def weekday(time: dt.datetime) -> str:
    return _DAYS[time.weekday()]


def day_and_month(time: dt.datetime) -> str:
    return f"{time.day} {_MONTHS[time.month - 1]}"


def offset(time: dt.datetime) -> str:
    return "UTC" + time.isoformat(timespec="seconds")[19:]


def first_hour(times: Sequence[str]) -> str:
    time = dt.datetime.fromisoformat(times[0])
    return f"{weekday(time)} {day_and_month(time)} {time.year} {time:%H:%M} ({offset(time)})"


def hour_name(week: PlannedWeek, hour: int) -> str:
    """`hour` counts from 0. Where the clocks change, only the offset tells two hours apart."""
    if not week.times:
        return f"hour {hour + 1}"
    time = dt.datetime.fromisoformat(week.times[hour * week.steps_per_hour])
    name = f"{weekday(time)} {day_and_month(time)} {time:%H:%M}"
    clocks_change = len({text[19:] for text in week.times}) > 1
    return f"{name} ({offset(time)})" if clocks_change else name
