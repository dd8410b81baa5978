"""Scenarios of a plant whose assets do not constrain one another: the sum of each asset's best response."""

import copy
from collections.abc import Sequence

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.lshaped.recourse import Scenarios
from vpp_mpisppy.plant.asset import Asset, Weather


class SeparableScenarios(Scenarios):
    def __init__(self, assets: Sequence[Asset], columns: Sequence[Ints], weather: Weather, weights: Floats):
        self.weights = weights
        self.assets = assets
        self.parts = [(asset.recourse(weather), own) for asset, own in zip(assets, columns, strict=True)]

    def only(self, *, physical: bool) -> "SeparableScenarios":
        """The assets whose supply flows through the grid connection, or the others."""
        chosen = [index for index, asset in enumerate(self.assets) if asset.physical == physical]
        part = copy.copy(self)
        part.assets, part.parts = [self.assets[i] for i in chosen], [self.parts[i] for i in chosen]
        return part

    def profits(self, x: Floats) -> Floats:
        return sum((recourse.profits(x[own]) for recourse, own in self.parts), np.zeros(len(self.weights)))

    def cuts(self, x: Floats, weights: Floats) -> Floats:
        cuts = np.zeros((len(weights), 1 + len(x)))
        for recourse, own in self.parts:
            part = recourse.cuts(x[own], weights)
            cuts[:, 0] += part[:, 0]
            cuts[:, 1 + own] = part[:, 1:]
        return cuts

    def supply(self, x: Floats) -> list[Floats]:
        """For each asset, its hourly MW in each scenario."""
        return [recourse.supply(x[own]) for recourse, own in self.parts]
