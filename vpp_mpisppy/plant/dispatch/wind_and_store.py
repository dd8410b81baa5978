"""Wind, sun, load and at most one store behind a grid limit: a chain like the store's own, with no LP."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.asset import Asset, Recourse
from vpp_mpisppy.plant.assets.profile import Profile
from vpp_mpisppy.plant.assets.storage import Storage
from vpp_mpisppy.plant.dispatch.storage import schedule
from vpp_mpisppy.plant.dispatch.store_offers import Connection, Store
from vpp_mpisppy.plant.grid import Grid
from vpp_mpisppy.series import ScenarioData

_NO_STORE = Store(*[0.0] * len(Store._fields))


def is_wind_and_store(assets: Sequence[Asset]) -> bool:
    stores = sum(type(asset).recourse is Storage.recourse for asset in assets)
    return stores <= 1 and stores + sum(type(a).recourse is Profile.recourse for a in assets) == len(assets)


class WindAndStoreRecourse(Recourse):
    """These assets have no first-stage decision, so each scenario is solved once."""

    def __init__(self, assets: Sequence[Asset], grid: Grid, own: Sequence[ScenarioData]) -> None:
        self._price, self._horizon = own[0].price, own[0].horizon
        stores = (asset.store.in_steps(self._horizon) for asset in assets if isinstance(asset, Storage))
        self._store = next(stores, _NO_STORE)
        self._bounds = [
            a.bounds(data) if isinstance(a, Profile) else None for a, data in zip(assets, own, strict=True)
        ]
        least, most = np.zeros_like(self._price), np.zeros_like(self._price)
        for low, high in filter(None, self._bounds):
            least += low
            most += high
        pairs = zip(assets, self._bounds, strict=True)
        self._income = sum(
            a.income_per_mwh * b[0].sum(axis=1) for a, b in pairs if b and isinstance(a, Profile)
        )
        self._connection = Connection(*grid.limits, least, most)

    def profits(self, x: Floats) -> Floats:
        return self._profits

    def feasibility_cuts(self, x: Floats) -> Floats:
        """No plan can help a scenario that is infeasible."""
        return -np.eye(int(np.isneginf(self._profits).any()), 1)

    def supply(self, x: Floats) -> Floats:
        price, (low, high, least, most) = self._price, self._connection
        stored = np.zeros_like(price)
        stored[np.isneginf(schedule(self._store, price, self._connection, stored))] = np.nan
        wind = np.clip(np.where(price >= 0, most, least), low - stored, high - stored)
        # The farms that can be curtailed all give the same share of what they have.
        share = np.divide(wind - least, most - least, out=0 * stored, where=most > least)
        return np.array([pair[0] + share * (pair[1] - pair[0]) if pair else stored for pair in self._bounds])

    @cached_property
    def _profits(self) -> Floats:
        no_supply = np.empty((0, self._horizon.steps))
        return self._horizon.step_h * (
            schedule(self._store, self._price, self._connection, no_supply) + self._income
        )
