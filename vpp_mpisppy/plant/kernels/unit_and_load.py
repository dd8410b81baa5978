"""One thermal unit with wind, sun and load, behind a connection that has fees and no limits.

To the unit, the fees are two more bends in its cost curve: where the site stops importing, and where it has
curtailed all it can and must export. These bends shrink with a fractional commitment, as the curve's own do.
That changes no plan's profit, and makes the relaxation much tighter than that of the linear program.
"""

from collections.abc import Sequence

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.asset import Asset, Recourse
from vpp_mpisppy.plant.assets.profile import Profile, Profiles
from vpp_mpisppy.plant.assets.thermal.unit import Thermal, UnitRecourse
from vpp_mpisppy.plant.markets.grid import Grid
from vpp_mpisppy.series import ScenarioData


def is_unit_and_load(assets: Sequence[Asset], grid: Grid | None) -> bool:
    unit, *others = (type(asset).recourse for asset in assets)
    has_fees = grid is not None and grid.has_fees
    return has_fees and unit is Thermal.recourse and all(other is Profile.recourse for other in others)


class UnitAndLoadRecourse(Recourse):
    def __init__(self, assets: Sequence[Asset], grid: Grid, own: Sequence[ScenarioData]) -> None:
        unit, self._price, self._grid, self._count = assets[0], own[0].price, grid, len(assets)
        assert isinstance(unit, Thermal)
        self._profiles = profiles = Profiles(assets, own)
        bought, sold = self._price + grid.import_fee, self._price - grid.export_fee
        between = np.clip(0.0, sold, bought)
        knots = np.stack([-profiles.most, -profiles.least], axis=1)
        rises = np.stack([bought - between, between - sold], axis=1)
        self._unit = UnitRecourse(unit, own[0].with_series(price=bought), (np.maximum(knots, 0.0), rises))
        alone = grid.best_output(self._price, 0.0, profiles.least, profiles.most)
        trade = (alone * np.where(alone > 0, sold, bought)).sum(axis=1)
        self._without_unit = own[0].horizon.step_h * (trade + profiles.income)

    def profits(self, x: Floats) -> Floats:
        return self._unit.profits(x) + self._without_unit

    def cuts(self, x: Floats, weights: Floats) -> Floats:
        cuts = self._unit.cuts(x, weights)
        cuts[:, 0] += weights @ self._without_unit
        return cuts

    def supply(self, x: Floats) -> Floats:
        supply, profiles = np.empty((self._count, *self._price.shape)), self._profiles
        supply[0] = self._unit.supply(x)
        profiles.share_out(
            self._grid.best_output(self._price, supply[0], profiles.least, profiles.most), supply
        )
        return supply
