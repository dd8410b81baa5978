"""The grid connection: limits and fees on the plant's physical net injection."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.asset import Asset
from vpp_mpisppy.plant.markets.market import Market, markets_among
from vpp_mpisppy.plant.markets.pool import Revenue
from vpp_mpisppy.plant.protocols import Committed, limits_of, providers
from vpp_mpisppy.plant.site import Site, add_range
from vpp_mpisppy.series import Horizon
from vpp_mpisppy.validation import Amount, Validated, shown_limit

_MOST_CAUSES = 4


class Grid(Market, Validated):
    export_limit_mw: Amount | None = None
    import_limit_mw: Amount | None = None
    export_fee: Amount = 0.0
    import_fee: Amount = 0.0

    @property
    def limits(self) -> tuple[float, float]:
        return (
            -np.inf if self.import_limit_mw is None else -self.import_limit_mw,
            np.inf if self.export_limit_mw is None else self.export_limit_mw,
        )

    @property
    def has_fees(self) -> bool:
        return bool(self.export_fee or self.import_fee)

    def revenue(self, price: Floats) -> Revenue:
        return Revenue(price, self.export_fee, self.import_fee, self.limits)

    def backers(self, assets: Sequence[Asset]) -> list[int]:
        """What other markets ask of assets, such as reserve, needs room in the connection too."""
        physical = [place for place, asset in enumerate(assets) if asset.physical]
        backed = [place for place, market in markets_among(assets).items() if market.backers(assets)]
        return physical + backed if physical else []

    def connect(self, site: Site, block: Any, decisions: Sequence[Any]) -> Any:
        self._add_limits(site, block)
        if not self.has_fees:
            return 0.0
        steps, injection = range(site.horizon.steps), site.injection
        block.withdrawal = pyo.Var(steps, domain=pyo.NonNegativeReals)
        block.withdrawn = pyo.Constraint(steps, rule=lambda b, t: injection[t] + b.withdrawal[t] >= 0)
        withdrawn = sum(block.withdrawal.values())
        fees = self.export_fee * (sum(injection) + withdrawn) + self.import_fee * withdrawn
        return -site.horizon.step_h * fees

    def _add_limits(self, site: Site, block: Any) -> None:
        (low, high), held = self.limits, site.held
        rows = block.injection = pyo.ConstraintList()
        for mw, up, down in zip(site.injection, held.up_mw, held.down_mw, strict=True):
            if pyo.is_potentially_variable(up + down):
                add_range(rows, -np.inf, mw + up, high)
                add_range(rows, low, mw - down, np.inf)
            else:
                add_range(rows, low, mw, high)
        # Implied by the export limit, but in the master these rows spare a feasibility cut for each hour.
        units = [
            (unit.least_mw_when_on(), site.parts[place].decisions)
            for place, unit in providers(site.assets, Committed).items()
            if site.assets[place].physical
        ]
        if sum(least for least, _ in units) > (room := self._room_mw(site.assets)):
            hours = range(1, site.horizon.hours + 1)
            block.room = pyo.Constraint(
                hours, rule=lambda _, t: sum(mw * on[t - 1] for mw, on in units) <= room
            )

    def _room_mw(self, assets: Iterable[Asset]) -> float:
        """The most that thermal units could ever produce."""
        return self.limits[1] + sum(limits_of(asset).most_absorbed_mw() for asset in assets if asset.physical)

    def check(self, assets: Mapping[str, Asset], horizon: Horizon) -> None:
        """Raise ValueError if the limits cannot be kept, whatever the plan. `assets` are by label."""
        self._check_exports(assets, horizon)
        self._check_imports(assets, horizon)

    def _check_exports(self, assets: Mapping[str, Asset], horizon: Horizon) -> None:
        bound_on = {
            name: mw for name, asset in assets.items() if (mw := limits_of(asset).least_first_mw(horizon))
        }
        if (least := sum(bound_on.values())) > (room := self._room_mw(assets.values())) + 1e-9:
            names = " and ".join(bound_on)
            raise ValueError(
                f"{names} must run in hour 1 (by min_up_h or shutdown_ramp_mw) at {least:.14g} MW or more, "
                f"but export_limit_mw and storage take at most {room:.14g} MW. "
                "Raise export_limit_mw, or change the initial state."
            )

    def _check_imports(self, assets: Mapping[str, Asset], horizon: Horizon) -> None:
        hours = horizon.hours
        drawn = {
            name: limits_of(one).least_drawn_mwh(horizon) for name, one in assets.items() if one.physical
        }
        needed = {name: mwh for name, mwh in drawn.items() if mwh > 0}
        most = -hours * self.limits[0] - sum(mwh for mwh in drawn.values() if mwh < 0)
        if sum(needed.values()) > most * (1 + 1e-9) + 1e-6:
            raise ValueError(
                f"the final level of {' and '.join(needed)} takes {sum(needed.values()):g} MWh, but "
                f"import_limit_mw and the other assets give at most "
                f"{shown_limit(most, sum(needed.values()))} MWh in {hours} hours. "
                "Raise import_limit_mw, or lower final_mwh or final_volume_hm3."
            )

    def infeasibility_hint(self, assets: dict[str, Asset]) -> str:
        troubles = {name: limits_of(asset).grid_trouble(*self.limits) for name, asset in assets.items()}
        causes = [f"{name} {trouble}" for name, trouble in troubles.items() if trouble]
        return " ".join(["The limits in [grid] cannot always be kept.", *causes[:_MOST_CAUSES]])
