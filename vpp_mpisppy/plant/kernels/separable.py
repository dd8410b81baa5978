"""Parts of a plant that do not constrain one another: the sum of each one's best response."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.plant.protocols import Recourse


class Summand(NamedTuple):
    """The recourse of one asset or of several, whose `supply` is then one layer an asset."""

    recourse: Recourse
    columns: Ints  # of the point
    assets: Sequence[int]


class SeparableRecourse(Recourse):
    def __init__(self, summands: Sequence[Summand], weights: Floats, steps: int) -> None:
        self.summands, self.weights, self._shape = summands, weights, (len(weights), steps)

    def profits(self, x: Floats) -> Floats:
        return sum(
            (recourse.profits(x[own]) for recourse, own, _ in self.summands), np.zeros(len(self.weights))
        )

    def cuts(self, x: Floats, weights: Floats) -> Floats:
        constants, slopes = np.hsplit(self.cuts_by_part(x, weights), [len(self.summands)])
        return np.column_stack([sum(constants.T, np.zeros(len(weights))), slopes])

    def cuts_by_part(self, x: Floats, weights: Floats) -> Floats:
        cuts = np.zeros((len(weights), len(self.summands) + len(x)))
        for place, (recourse, own, _) in enumerate(self.summands):
            part = recourse.cuts(x[own], weights)
            if part.shape[1] != 1 + len(own):
                raise InputError(
                    f"{type(recourse).__name__} is of an asset with decisions, so give it `cuts`."
                )
            cuts[:, place], cuts[:, len(self.summands) + own] = part[:, 0], part[:, 1:]
        return cuts

    def feasibility_cuts(self, x: Floats) -> Floats:
        blocks = [super().feasibility_cuts(x)]
        for recourse, own, _ in self.summands:
            part = recourse.feasibility_cuts(x[own])
            blocks.append(np.zeros((len(part), 1 + len(x))))
            blocks[-1][:, np.append(0, 1 + own)] = part
        return np.vstack(blocks)

    def supply(self, x: Floats) -> Floats:
        """One layer an asset, with NaN in scenarios that are infeasible."""
        supply = np.empty((sum(len(summand.assets) for summand in self.summands), *self._shape))
        for recourse, own, assets in self.summands:
            supply[list(assets)] = recourse.supply(x[own])
        return supply
