"""A scenario is a set of named series on a horizon that knows its step."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Protocol

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.samples import Sample

PRICE = "price"
WIND_MW, WIND_SPEED = "wind_mw", "wind_speed_ms"


@dataclass(frozen=True)
class Horizon:
    """The planned time. `start` carries the local time zone, and is None where scenarios have no dates."""

    hours: int
    step_minutes: int = 60
    start: dt.datetime | None = None

    @property
    def steps_per_hour(self) -> int:
        return 60 // self.step_minutes

    @property
    def steps(self) -> int:
        return self.hours * self.steps_per_hour

    @property
    def step_h(self) -> float:
        """The length of a step in hours: MW times this is MWh."""
        return self.step_minutes / 60

    def times(self) -> list[dt.datetime] | None:
        """The local time at which each step begins."""
        if self.start is None:
            return None
        first, step = self.start.astimezone(dt.UTC), dt.timedelta(minutes=self.step_minutes)
        return [(first + index * step).astimezone(self.start.tzinfo) for index in range(self.steps)]

    def clock_hours(self) -> Ints:
        """How far the local clock has moved when each hour begins, and when the last one ends.

        That is 0, 1, 2, ..., but a clock change skips a number or repeats one.
        """
        return _clock_hours(self.hours, self.start, repr(self.start))


@lru_cache(maxsize=256)
def _clock_hours(hours: int, start: dt.datetime | None, zone: str) -> Ints:
    """`zone` only tells apart starts that compare as equal."""
    clock = np.arange(hours + 1)
    if times := Horizon(hours + 1, start=start).times():
        offsets = np.array([(time.utcoffset() or dt.timedelta()).total_seconds() for time in times])
        clock = np.maximum.accumulate(clock + ((offsets - offsets[0]) / 3600).astype(int))
    clock.flags.writeable = False
    return clock


@dataclass(frozen=True, eq=False)
class ScenarioData:
    """Some scenarios. Each series has one row a scenario and one column a step; `price` is always there."""

    horizon: Horizon
    series: Mapping[str, Floats]
    probability: Floats | None = None  # None: equally likely
    wind_height_m: float | None = None  # where `wind_speed_ms` was taken; None is each farm's hub

    def __getitem__(self, name: str) -> Floats:
        return self.series[name]

    def __len__(self) -> int:
        return len(self.price)

    @property
    def price(self) -> Floats:
        return self.series[PRICE]

    def with_series(self, **series: Floats) -> "ScenarioData":
        return replace(self, series={**self.series, **series})

    def take(self, rows: Ints | list[int]) -> "ScenarioData":
        series = {name: np.asarray(paths[rows], float) for name, paths in self.series.items()}
        return replace(
            self, series=series, probability=None if self.probability is None else self.probability[rows]
        )

    def mean(self) -> "ScenarioData":
        """The one scenario that is the mean of these."""
        means = {
            name: np.average(paths, axis=0, weights=self.probability, keepdims=True)
            for name, paths in self.series.items()
        }
        return replace(self, series=means, probability=None)


class ScenarioSource(Protocol):
    """A scenario depends on its number alone (with Sobol points, on its sample too), bit for bit."""

    @property
    def horizon(self) -> Horizon: ...

    def draw(self, sample: Sample, rows: range) -> ScenarioData:
        """The scenarios at these positions of the sample."""
