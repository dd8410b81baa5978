"""Scenarios that are given ready-made, brought to shorter steps or to a forward price."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import Horizon, ScenarioData, ScenarioSource

_Data = TypeVar("_Data", bound=ScenarioData)
_FOR_THE_MEAN = Sample(2**62, 2048, sobol=True)


@dataclass(frozen=True, eq=False)
class AdjustedScenarios:
    source: ScenarioSource
    step_minutes: int
    shift: float = 0.0  # of every price

    @property
    def horizon(self) -> Horizon:
        return replace(self.source.horizon, step_minutes=self.step_minutes)

    def draw(self, sample: Sample, rows: range) -> ScenarioData:
        data = in_steps(self.source.draw(sample, rows), self.step_minutes)
        return data.with_series(price=data.price + self.shift)


def in_steps(data: _Data, step_minutes: int) -> _Data:
    """Each value holds throughout the shorter steps that it spans."""
    count = data.horizon.step_minutes // step_minutes
    series = {name: np.repeat(paths, count, axis=1) for name, paths in data.series.items()}
    return replace(data, horizon=replace(data.horizon, step_minutes=step_minutes), series=series)


def mean_price(source: ScenarioSource) -> Floats:
    """In each step, from a sample that no seed changes."""
    return np.asarray(source.draw(_FOR_THE_MEAN, range(_FOR_THE_MEAN.size)).price.mean(axis=0))
