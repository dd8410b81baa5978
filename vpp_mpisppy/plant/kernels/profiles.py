"""Assets that give any amount between two series, such as wind, sun and load, taken together."""

from collections.abc import Sequence

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.protocols import Protocol, providers, restates
from vpp_mpisppy.series import ScenarioData


class IsProfile(Protocol):
    @restates("build", "hold", "recourse")
    def as_profile(self, data: ScenarioData) -> tuple[Floats, Floats, float]:
        """Its least and its most MW in each scenario and step, and its income for a MWh of the least."""
        raise NotImplementedError


class Profiles:
    """Those among some assets. `income` is for each scenario, if a step were an hour."""

    def __init__(self, assets: Sequence[object], own: Sequence[ScenarioData]) -> None:
        self.least, self.most = np.zeros_like(own[0].price), np.zeros_like(own[0].price)
        self.income, self._bounds = np.zeros(len(own[0])), {}
        for place, asset in providers(assets, IsProfile).items():
            low, high, income_per_mwh = asset.as_profile(own[place])
            self._bounds[place] = low, high
            self.least += low
            self.most += high
            self.income += income_per_mwh * low.sum(axis=1)

    def share_out(self, mw: Floats, supply: Floats) -> None:
        """Fill their layers of `supply`. All that can be curtailed give the same share of their range."""
        share = np.divide(mw - self.least, self.most - self.least, out=0 * mw, where=self.most > self.least)
        for place, (low, high) in self._bounds.items():
            supply[place] = low + share * (high - low)
