"""The user's own scenarios: as they are listed, or as a distribution to draw from."""

from dataclasses import replace

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import Horizon, ScenarioData
from vpp_mpisppy.uncertainty.blocks import check_rows
from vpp_mpisppy.uncertainty.normals import uniforms


class ListedScenarios(ScenarioData):
    """Scenario number n is row n."""

    def draw(self, sample: Sample, rows: range) -> ScenarioData:
        check_rows(sample, rows)
        return self.take(sample.start + np.arange(rows.start, rows.stop, rows.step))


class ResampledScenarios:
    """Each scenario is one of the listed ones, picked by its probability."""

    def __init__(self, listed: ListedScenarios) -> None:
        self.listed = listed
        # In order of mean price, evenly spread points pick evenly spread weeks.
        self._order = np.argsort(listed.price.mean(axis=1), kind="stable")
        weights = np.ones(len(listed)) if listed.probability is None else listed.probability[self._order]
        self._cumulative = np.cumsum(weights)

    @property
    def horizon(self) -> Horizon:
        return self.listed.horizon

    def draw(self, sample: Sample, rows: range) -> ScenarioData:
        picked = self._order[picks(self._cumulative, sample, rows)]
        return replace(self.listed.take(picked), probability=None)


def picks(cumulative: Floats, sample: Sample, rows: range) -> Ints:
    """Which of a list each of these scenarios is, given the running sum of the list's weights."""
    return np.searchsorted(cumulative / cumulative[-1], uniforms(sample, rows), side="right")
