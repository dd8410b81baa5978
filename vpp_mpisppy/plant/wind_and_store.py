"""Wind and at most one store behind a grid limit: a chain like the store's own, so it needs no LP."""

from functools import cached_property

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.lshaped.recourse import Scenarios
from vpp_mpisppy.plant.asset import Weather
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.plant.separable import SeparableScenarios
from vpp_mpisppy.plant.storage import StorageRecourse, schedule
from vpp_mpisppy.plant.store_offers import Connection, Store
from vpp_mpisppy.plant.wind import WindFarm

_NO_STORE = Store(*[0.0] * len(Store._fields))


def is_wind_and_store(plant: Plant) -> bool:
    stores = len(plant.hydro) + len(plant.battery)
    return stores <= 1 and sum(asset.physical for asset in plant.assets) == stores + len(plant.wind)


class WindAndStoreScenarios(Scenarios):
    """The physical assets have no first-stage decision, so each scenario is solved once."""

    def __init__(self, plant: Plant, free: SeparableScenarios, weather: Weather) -> None:
        assert plant.grid is not None
        self.weights, self._free, self._weather = free.weights, free, weather
        self._contracts = free.only(physical=False)
        stores = (part.store for part, _ in free.parts if isinstance(part, StorageRecourse))
        self._store = next(stores, _NO_STORE)
        least, most = np.zeros_like(weather.price), np.zeros_like(weather.price)
        for farm in plant.wind:
            low, high = farm.output_bounds(weather.wind_mw(farm))
            least += low
            most += high
        self._connection = Connection(*plant.grid.limits, least, most)

    def profits(self, x: Floats) -> Floats:
        return self._profits + self._contracts.profits(x)

    def cuts(self, x: Floats, weights: Floats) -> Floats:
        cuts = self._contracts.cuts(x, weights)
        cuts[:, 0] += weights @ self._profits
        return cuts

    def feasibility_cuts(self, x: Floats) -> Floats:
        """No plan can help a scenario that is infeasible."""
        return -np.eye(int(np.isneginf(self._profits).any()), 1 + len(x))

    def supply(self, x: Floats) -> list[Floats]:
        """As `SeparableScenarios.supply`, with NaN in scenarios that are infeasible."""
        price, (low, high, least, most) = self._weather.price, self._connection
        stored = np.zeros_like(price)
        stored[np.isneginf(schedule(self._store, price, self._connection, stored))] = np.nan
        wind = np.clip(np.where(price >= 0, most, least), low - stored, high - stored)
        # The farms that can be curtailed all give the same share of what they have.
        share = np.divide(wind - least, most - least, out=0 * stored, where=most > least)
        supplies = []
        for asset, (part, own) in zip(self._free.assets, self._free.parts, strict=True):
            if isinstance(asset, WindFarm):
                firm, available = asset.output_bounds(self._weather.wind_mw(asset))
                supplies.append(firm + share * (available - firm))
            else:
                supplies.append(stored if asset.physical else part.supply(x[own]))
        return supplies

    @cached_property
    def _profits(self) -> Floats:
        price = self._weather.price
        return schedule(self._store, price, self._connection, np.empty((0, price.shape[1])))
