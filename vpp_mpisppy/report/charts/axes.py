"""Axes: a range, its ticks, and where in it a value lies."""

import datetime as dt
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from vpp_mpisppy.confidence.intervals import Interval
from vpp_mpisppy.report import hours
from vpp_mpisppy.text.numbers import amount, fixed, known

Value = float | Interval | None

_MOST_STEPS = 6
_MOST_TIME_TICKS = 8
_HOUR_STEPS = (1, 2, 3, 6, 12, 24, 48, 72, 168, 336, 672)


class Tick(NamedTuple):
    value: float
    label: str
    below: str = ""  # a second line


class Axis(NamedTuple):
    low: float
    high: float
    ticks: Sequence[Tick]
    label: str = ""
    log: bool = False

    def share(self, value: float) -> float:
        """0 at `low` and 1 at `high`."""
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def linear(values: Iterable[Value], label: str = "") -> Axis:
    """Holds all the values, and ends on round numbers."""
    ends = (end for v in values for end in ((v.low, v.estimate, v.high) if isinstance(v, Interval) else (v,)))
    shown = [end for end in ends if known(end)] or [0.0]
    low, high = min(shown), max(shown)
    if high - low <= 1e-7 * max(abs(low), abs(high), 1e-2):
        room = 0.01 * abs(low) if abs(low) > 1e-6 else 1.0
        low, high = low - room, high + room
    step = _round_step((high - low) / _MOST_STEPS)
    decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    ticks = [Tick(n * step, fixed(n * step, decimals)) for n in range(first, last + 1)]
    return Axis(first * step, last * step, ticks, label)


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least * (1 - 1e-9))


def logarithmic(values: Iterable[float | None], label: str = "") -> Axis:
    """Holds all the values above 0, and ends on powers of ten."""
    powers = [math.log10(value) for value in values if value is not None and value > 0] or [0.0]
    first = math.floor(min(powers))
    last = max(math.ceil(max(powers)), first + 1)
    shown = range(first, last + 1, math.ceil((last - first) / _MOST_STEPS))
    ticks = [Tick(10.0**power, amount(10.0**power) if power > -5 else f"1e{power}") for power in shown]
    return Axis(10.0**first, 10.0**last, ticks, label, log=True)


def counting(count: int, label: str) -> Axis:
    """From 1 to `count`."""
    step = max(round(_round_step(count / _MOST_STEPS)), 1)
    room = 0.02 * count + 0.1
    return Axis(1 - room, count + room, [Tick(n, f"{n:,}") for n in range(step, count + 1, step)], label)


def categories(names: Sequence[str], label: str = "") -> Axis:
    """The first is at 0, the second at 1, and so on."""
    return Axis(-0.5, len(names) - 0.5, [Tick(place, name) for place, name in enumerate(names)], label)


def timeline(times: Sequence[str] | None, count: int) -> Axis:
    """Hour n, from 0, spans n to n + 1. Ticks follow the local clock, so a day is as wide as it is long."""
    step = next((step for step in _HOUR_STEPS if count <= step * _MOST_TIME_TICKS), _HOUR_STEPS[-1])
    if not times:
        return Axis(0, count, [Tick(hour, str(hour + 1)) for hour in range(0, count, step)], "Hour")
    local = [dt.datetime.fromisoformat(time) for time in times]
    offsets = " then ".join(dict.fromkeys(hours.offset(time) for time in local))
    ticks = _clock_ticks(local, step) if step < 24 else _day_ticks(local)[:: step // 24]
    return Axis(0, count, ticks, f"Local time, {offsets}")


def _clock_ticks(local: Sequence[dt.datetime], step: int) -> list[Tick]:
    ticks: list[Tick] = []
    for hour, time in enumerate(local):
        repeated = hour and step > 1 and local[hour - 1].hour == time.hour
        if time.hour % step == 0 and not repeated:
            date = hours.day_and_month(time) if time.hour == 0 or not ticks else ""
            ticks.append(Tick(hour, f"{time:%H:%M}", date))
    return ticks


def _day_ticks(local: Sequence[dt.datetime]) -> list[Tick]:
    """By the date, since some zones skip midnight when the clocks change."""
    return [
        Tick(hour, hours.weekday(time), hours.day_and_month(time))
        for hour, time in enumerate(local)
        if (time.date() != local[hour - 1].date() if hour else time.hour == 0)
    ]
