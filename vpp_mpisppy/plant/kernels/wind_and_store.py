"""Wind, sun, load and at most one store, with its reserves: a chain like the store's own, with no LP."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, hstack, kron

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.asset import Asset, Recourse
from vpp_mpisppy.plant.assets.battery import Battery
from vpp_mpisppy.plant.assets.profile import Profile, Profiles
from vpp_mpisppy.plant.assets.storage import Storage
from vpp_mpisppy.plant.kernels.storage import schedule
from vpp_mpisppy.plant.kernels.store_cuts import shortfalls, weighted_slopes
from vpp_mpisppy.plant.kernels.store_offers import LEAST_INJECTION, MOST_INJECTION, Connection, Store
from vpp_mpisppy.plant.markets.grid import Grid
from vpp_mpisppy.plant.markets.reserve import Reserve
from vpp_mpisppy.series import Horizon, ScenarioData

_NO_STORE = Store(*[0.0] * len(Store._fields))
_SLACK, _SLACK_OF_A_PLAN = 1e-9, 1e-6
_MOST_EXPLAINED = 8  # infeasible scenarios that give feasibility cuts at one point


def is_wind_and_store(assets: Sequence[Asset]) -> bool:
    kinds = [type(asset) for asset in assets]
    stores = sum(
        kind.recourse is Storage.recourse and kind.hold in (Asset.hold, Battery.hold) for kind in kinds
    )
    others = sum(kind.recourse is Profile.recourse or kind.build is Reserve.build for kind in kinds)
    return stores <= 1 and stores + others == len(assets)


class WindAndStoreRecourse(Recourse):
    """The only decisions are the reserves', which narrow the limits of the store and of the grid."""

    def __init__(self, assets: Sequence[Asset], grid: Grid, own: Sequence[ScenarioData]) -> None:
        self._assets, self._price, horizon = assets, own[0].price, own[0].horizon
        self._step_h, self._nothing = horizon.step_h, np.empty((0, horizon.steps))
        holder = next((asset for asset in assets if isinstance(asset, Storage)), None)
        self._store = store = holder.store.in_steps(horizon) if holder else _NO_STORE
        self._available = holder.available_steps(horizon) if holder else np.ones(horizon.steps, bool)

        self._grid, self._profiles = grid, Profiles(assets, own)
        incomes, narrowing = [np.empty((len(own[0]), 0))], [csr_array((6 * horizon.steps, 0))]
        for asset, data in zip(assets, own, strict=True):
            if isinstance(asset, Reserve):
                assert isinstance(holder, Battery)
                incomes.append(asset.income_per_mw(data))
                narrowing.append(_narrowing(asset, holder, horizon))
        self._income_per_mw, self._narrowing = np.hstack(incomes), csr_array(hstack(narrowing))

        powers = -store.input_mw * self._available, store.output_mw * self._available
        limits = np.array(np.broadcast_arrays(*grid.limits, *powers, store.lowest, store.highest))
        slack = _SLACK_OF_A_PLAN if incomes[1:] else _SLACK
        self._widest = Connection(
            limits, self._profiles.least, self._profiles.most, grid.export_fee, grid.import_fee, slack
        )
        self._values = np.empty_like(self._price) if incomes[1:] else self._nothing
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
        wind = self._grid.best_output(price, stored, least, most)
        supply = np.array([stored * isinstance(asset, Storage) for asset in self._assets])
        room = limits[LEAST_INJECTION] - stored, limits[MOST_INJECTION] - stored
        self._profiles.share_out(np.clip(wind, *room), supply)
        return supply

    def _at(self, x: Floats) -> Connection:
        return self._widest._replace(limits=self._widest.limits + (self._narrowing @ x).reshape(6, -1))


def _narrowing(reserve: Reserve, battery: Battery, horizon: Horizon) -> csr_array:
    """What a MW in each block adds to the limits of a connection, row after row."""
    up, down, up_mwh, down_mwh = reserve.claims
    below, above = up_mwh / battery.discharge_efficiency, down_mwh * battery.charge_efficiency
    sizes = [down, -up, down, -up, below * horizon.steps_per_hour, -above * horizon.steps_per_hour]
    blocks = csr_array((np.ones(horizon.steps), (np.arange(horizon.steps), reserve.blocks(horizon))))
    return csr_array(kron(np.array(sizes)[:, None], blocks))
