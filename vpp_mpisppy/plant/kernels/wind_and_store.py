"""Wind, sun, load and at most one store, with its reserves: a chain like the store's own, with no LP."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack, kron

from vpp_mpisppy.arrays import Bools, Floats, Ints
from vpp_mpisppy.plant.kernels.group import Group, Kernel
from vpp_mpisppy.plant.kernels.profiles import IsProfile, Profiles
from vpp_mpisppy.plant.kernels.storage import schedule
from vpp_mpisppy.plant.kernels.store_cuts import shortfalls, weighted_slopes
from vpp_mpisppy.plant.kernels.store_offers import LEAST_INJECTION, MOST_INJECTION, Connection, Store
from vpp_mpisppy.plant.protocols import Protocol, providers, restates
from vpp_mpisppy.series import Horizon, ScenarioData

_NO_STORE = Store(*[0.0] * len(Store._fields))
_SLACK, _SLACK_OF_A_PLAN = 1e-9, 1e-6
_MOST_EXPLAINED = 8  # infeasible scenarios that give feasibility cuts at one point


class StoreInSteps(NamedTuple):
    store: Store
    available: Bools
    efficiencies: tuple[float, float] = (1.0, 1.0)  # of charging and discharging, if it holds reserve


class IsStore(Protocol):
    @restates("build", "hold", "recourse")
    def as_store(self, horizon: Horizon) -> StoreInSteps:
        raise NotImplementedError


class ReserveBlocks(NamedTuple):
    of_step: Ints
    claims: tuple[float, float, float, float]  # what one MW adds to each field of `Held`
    income_per_mw: Floats  # one row a scenario and one column a block


class IsReserve(Protocol):
    @restates("build", "connect")
    def as_reserve(self, data: ScenarioData) -> ReserveBlocks:
        raise NotImplementedError


class WindAndStore(Kernel):
    """The only decisions are the reserves', which narrow the limits of the store and of the grid."""

    @classmethod
    def accepts(cls, group: Group) -> bool:
        stores, profiles, reserves = (
            len(providers(group.assets, kind)) for kind in (IsStore, IsProfile, IsReserve)
        )
        return stores <= 1 and stores + profiles + reserves == len(group.assets)

    def __init__(self, group: Group, own: Sequence[ScenarioData]) -> None:
        self._price, self._revenue, horizon = own[0].price, group.revenue(own[0].price), own[0].horizon
        self._step_h, self._nothing = horizon.step_h, np.empty((0, horizon.steps))
        self._profiles, stores = Profiles(group.assets, own), providers(group.assets, IsStore)
        self._is_store = [place in stores for place in range(len(own))]
        missing = StoreInSteps(_NO_STORE, np.ones(horizon.steps, bool))
        store, self._available, efficiencies = next(
            (one.as_store(horizon) for one in stores.values()), missing
        )
        self._store = store

        reserves = [one.as_reserve(own[place]) for place, one in providers(group.assets, IsReserve).items()]
        incomes = [blocks.income_per_mw for blocks in reserves]
        narrowing = [_narrowing(blocks, *efficiencies, horizon) for blocks in reserves]
        self._income_per_mw = np.hstack([np.empty((len(own[0]), 0)), *incomes])
        self._narrowing = csr_array(hstack([csr_array((6 * horizon.steps, 0)), *narrowing]))

        powers = -store.input_mw * self._available, store.output_mw * self._available
        self._widest = Connection(
            np.array(np.broadcast_arrays(*self._revenue.limits, *powers, store.lowest, store.highest)),
            self._profiles.least,
            self._profiles.most,
            self._revenue.export_fee,
            self._revenue.import_fee,
            _SLACK_OF_A_PLAN if reserves else _SLACK,
        )
        self._values = np.empty_like(self._price) if reserves else self._nothing
        self._latest: tuple[bytes, Floats] | None = None

    def profits(self, x: Floats) -> Floats:
        if self._latest is None or self._latest[0] != x.tobytes():
            trade = schedule(
                self._store, self._available, self._price, self._at(x), self._nothing, self._values
            )
            self._latest = (
                x.tobytes(),
                self._step_h * (trade + self._profiles.income) + self._income_per_mw @ x,
            )
        return self._latest[1]

    def cuts(self, x: Floats, weights: Floats) -> Floats:
        heights, slopes = weights @ self.profits(x), weights @ self._income_per_mw
        if len(x):
            weights = np.ascontiguousarray(weights)
            duals = weighted_slopes(self._store, self._price, self._at(x), self._values, weights)
            slopes += self._step_h * (duals.reshape(len(weights), -1) @ self._narrowing)
        return np.column_stack([heights - slopes @ x, slopes])

    def feasibility_cuts(self, x: Floats) -> Floats:
        failing, connection = np.flatnonzero(np.isneginf(self.profits(x))), self._at(x)
        if not (len(x) and len(failing)):
            return -np.eye(min(len(failing), 1), 1 + len(x))  # without reserves, no plan can help
        cuts = [
            [margin - (slopes := in_limits.ravel() @ self._narrowing) @ x, *slopes]
            for scenario in failing[:_MOST_EXPLAINED]
            for margin, in_limits in shortfalls(self._store, self._available, connection, scenario)
            if margin < -connection.slack / 2
        ]
        return np.unique(np.reshape(cuts, (-1, 1 + len(x))), axis=0)

    def supply(self, x: Floats) -> Floats:
        price, connection, stored = self._price, self._at(x), np.zeros_like(self._price)
        limits, least, most = connection[:3]
        profits = schedule(self._store, self._available, price, connection, stored, self._nothing)
        stored[np.isneginf(profits)] = np.nan
        wind = self._revenue.best_output(stored, least, most)
        supply = np.array([stored * is_store for is_store in self._is_store])
        room = limits[LEAST_INJECTION] - stored, limits[MOST_INJECTION] - stored
        self._profiles.share_out(np.clip(wind, *room), supply)
        return supply

    def _at(self, x: Floats) -> Connection:
        return self._widest._replace(limits=self._widest.limits + (self._narrowing @ x).reshape(6, -1))


def _narrowing(
    reserve: ReserveBlocks, charge_efficiency: float, discharge_efficiency: float, horizon: Horizon
) -> csr_array:
    """What a MW in each block adds to the limits of a connection, row after row."""
    up, down, up_mwh, down_mwh = reserve.claims
    below, above = up_mwh / discharge_efficiency, down_mwh * charge_efficiency
    sizes = [down, -up, down, -up, below * horizon.steps_per_hour, -above * horizon.steps_per_hour]
    blocks = csr_array((np.ones(horizon.steps), (np.arange(horizon.steps), reserve.of_step)))
    return csr_array(kron(np.array(sizes)[:, None], blocks))
