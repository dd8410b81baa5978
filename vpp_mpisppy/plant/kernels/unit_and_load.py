"""One thermal unit with wind, sun and load, behind a connection that has fees and no limits.

To the unit, the fees are two more bends in its cost curve: where the site stops importing, and where it has
curtailed all it can and must export. These bends shrink with a fractional commitment, as the curve's own do.
That changes no plan's profit, and makes the relaxation much tighter than that of the linear program.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.kernels.group import Group, Kernel
from vpp_mpisppy.plant.kernels.profiles import IsProfile, Profiles
from vpp_mpisppy.plant.protocols import Protocol, Recourse, providers, provides, restates
from vpp_mpisppy.series import ScenarioData


class Bends(NamedTuple):
    """Further knots of a unit's cost, in MW from 0, and its slope's rises: by scenario, knot and step."""

    knots: Floats
    rises: Floats


class IsUnit(Protocol):
    @restates("build", "recourse")
    def recourse_with_bends(self, data: ScenarioData, bends: Bends) -> Recourse:
        raise NotImplementedError


class UnitAndLoad(Kernel):
    @classmethod
    def accepts(cls, group: Group) -> bool:
        (unit, *others), grid = group.assets, group.grid
        has_only_fees = grid is not None and grid.has_fees and bool(np.isinf(grid.limits).all())
        return has_only_fees and provides(unit, IsUnit) and all(provides(one, IsProfile) for one in others)

    def __init__(self, group: Group, own: Sequence[ScenarioData]) -> None:
        self._revenue = revenue = group.revenue(own[0].price)
        self._profiles = profiles = Profiles(group.assets, own)
        self._shape = len(group.assets), *revenue.price.shape
        bought, sold = revenue.import_price, revenue.export_price
        between = np.clip(0.0, sold, bought)
        bends = Bends(
            knots=np.maximum(np.stack([-profiles.most, -profiles.least], axis=1), 0.0),
            rises=np.stack([bought - between, between - sold], axis=1),
        )
        unit = providers(group.assets, IsUnit)[0]
        self._unit = unit.recourse_with_bends(own[0].with_series(price=bought), bends)
        trade = revenue.of(revenue.best_output(0.0, profiles.least, profiles.most))
        self._without_unit = own[0].horizon.step_h * (trade + profiles.income)

    def profits(self, x: Floats) -> Floats:
        return self._unit.profits(x) + self._without_unit

    def cuts(self, x: Floats, weights: Floats) -> Floats:
        cuts = self._unit.cuts(x, weights)
        cuts[:, 0] += weights @ self._without_unit
        return cuts

    def supply(self, x: Floats) -> Floats:
        supply, profiles = np.empty(self._shape), self._profiles
        supply[0] = self._unit.supply(x)
        profiles.share_out(self._revenue.best_output(supply[0], profiles.least, profiles.most), supply)
        return supply
