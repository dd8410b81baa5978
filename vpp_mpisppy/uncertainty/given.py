"""Scenarios that come ready-made: listed, drawn from, or brought to shorter steps or to a forward price."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import Horizon, ScenarioData, ScenarioSource
from vpp_mpisppy.uncertainty.blocks import check_rows
from vpp_mpisppy.uncertainty.normals import uniforms

_Data = TypeVar("_Data", bound=ScenarioData)
_FOR_THE_MEAN = Sample(2**62, 2048, sobol=True)


class ListedScenarios(ScenarioData):
    """Scenario number n is row n."""

    def draw(self, sample: Sample, rows: range) -> ScenarioData:
        check_rows(sample, rows)
        return self.take(sample.start + np.arange(rows.start, rows.stop, rows.step))


class ResampledScenarios:
    """Each scenario is one of the listed ones, picked by its probability."""

    def __init__(self, listed: ListedScenarios) -> None:
        self._listed, self.horizon = listed, listed.horizon
        # In order of mean price, evenly spread points pick evenly spread weeks.
        self._order = np.argsort(listed.price.mean(axis=1), kind="stable")
        weights = np.ones(len(listed)) if listed.probability is None else listed.probability[self._order]
        self._cumulative = np.cumsum(weights)

    def draw(self, sample: Sample, rows: range) -> ScenarioData:
        picked = self._order[picks(self._cumulative, sample, rows)]
        return replace(self._listed.take(picked), probability=None)


def picks(cumulative: Floats, sample: Sample, rows: range) -> Ints:
    """Which of a list each of these scenarios is, given the running sum of the list's weights."""
    return np.searchsorted(cumulative / cumulative[-1], uniforms(sample, rows), side="right")


@dataclass(frozen=True, eq=False)
class AdjustedScenarios:
    """Those of a source, in shorter steps and with their prices shifted."""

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


def shift_to(forward_price: float, mean: Floats, known_steps: int) -> float:
    """What to add to the `mean` price of each step after the known ones, so that their mean is this price."""
    return float((forward_price * len(mean) - mean.sum()) / (len(mean) - known_steps))
