"""Assets whose supply is a series, such as wind: any amount between two bounds, at no cost."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.asset import Asset, Parts, Recourse, Scenario
from vpp_mpisppy.series import Horizon, ScenarioData


class Profile(Asset):
    """A subclass gives the `bounds` of its supply."""

    def build(self, block: Any, scenario: Scenario) -> Parts:
        block.output = pyo.Var(range(1, scenario.horizon.steps + 1))
        return Parts(block.output, bounded=block.output)

    def recourse(self, data: ScenarioData) -> Recourse:
        return ProfileRecourse(data, *self.bounds(data))

    def default_decisions(self, horizon: Horizon) -> Floats:
        return np.empty(0)


class ProfileRecourse(Recourse):
    def __init__(self, data: ScenarioData, least: Floats, most: Floats) -> None:
        self.least, self.most = least, most
        self._output = most if least is most else np.where(data.price >= 0, most, least)
        self._revenue = data.horizon.step_h * np.einsum("st,st->s", data.price, self._output)

    def profits(self, x: Floats) -> Floats:
        return self._revenue

    def supply(self, x: Floats) -> Floats:
        return self._output
