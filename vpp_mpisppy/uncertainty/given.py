"""The user's own scenarios: as they are listed, or as a distribution to draw from."""

from dataclasses import dataclass

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.uncertainty.blocks import check_rows
from vpp_mpisppy.uncertainty.normals import uniforms
from vpp_mpisppy.uncertainty.source import Draw


@dataclass(frozen=True, eq=False)
class ListedScenarios:
    """Scenario number n is row n."""

    price: Floats
    wind_mw: Floats | None = None
    probability: Floats | None = None  # None: equally likely

    @property
    def hours(self) -> int:
        return int(self.price.shape[1])

    @property
    def count(self) -> int:
        return len(self.price)

    def draw(self, sample: Sample, rows: range) -> Draw:
        check_rows(sample, rows)
        numbers = sample.start + np.arange(rows.start, rows.stop, rows.step)
        return Draw(
            _take(self.price, numbers),
            wind_mw=None if self.wind_mw is None else _take(self.wind_mw, numbers),
            probability=None if self.probability is None else _take(self.probability, numbers),
        )


class ResampledScenarios:
    """Each scenario is one of the listed ones, picked by its probability."""

    def __init__(self, listed: ListedScenarios) -> None:
        self.listed = listed
        # In order of mean price, evenly spread points pick evenly spread weeks.
        self._order = np.argsort(listed.price.mean(axis=1), kind="stable")
        weights = np.ones(listed.count) if listed.probability is None else listed.probability[self._order]
        self._cumulative = np.cumsum(weights)

    @property
    def hours(self) -> int:
        return self.listed.hours

    def draw(self, sample: Sample, rows: range) -> Draw:
        picked = self._order[picks(self._cumulative, sample, rows)]
        wind_mw = None if self.listed.wind_mw is None else _take(self.listed.wind_mw, picked)
        return Draw(_take(self.listed.price, picked), wind_mw=wind_mw)


def picks(cumulative: Floats, sample: Sample, rows: range) -> Ints:
    """Which of a list each of these scenarios is, given the running sum of the list's weights."""
    return np.searchsorted(cumulative / cumulative[-1], uniforms(sample, rows), side="right")


def _take(values: Floats, numbers: np.ndarray) -> Floats:
    return np.ascontiguousarray(values[numbers], dtype=np.float64)
