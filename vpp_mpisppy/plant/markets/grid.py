"""The grid connection: limits and fees on the plant's physical net injection. Contracts are financial."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from vpp_mpisppy.arrays import Bools, Floats
from vpp_mpisppy.plant.asset import Asset, Held, Parts
from vpp_mpisppy.plant.assets.thermal.unit import Thermal
from vpp_mpisppy.series import Horizon
from vpp_mpisppy.validation import Amount, Validated, shown_limit

_MOST_CAUSES = 4


class Grid(Validated):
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

    def best_output(self, price: Floats, other_mw: Any, least: Floats, most: Floats) -> Floats:
        """Of a source that costs nothing, beside these other MW, if the connection had no limits."""
        balancing = np.clip(-other_mw, least, most)
        return np.select([price >= self.export_fee, price < -self.import_fee], [most, least], balancing)

    def exceeded(self, injection: Floats) -> Bools:
        """For each scenario, whether its injection leaves the limits."""
        low, high = self.limits
        return (injection.min(axis=1) < low - 1e-9) | (injection.max(axis=1) > high + 1e-9)

    def room_mw(self, assets: Sequence[Asset]) -> float:
        """The most that thermal units could ever produce."""
        return self.limits[1] + sum(asset.most_absorbed_mw() for asset in assets if asset.physical)

    def check(self, assets: Mapping[str, Asset], horizon: Horizon) -> None:
        """`assets` are by label, here and below."""
        self._check_exports(assets, horizon)
        self._check_imports(assets, horizon)

    def _check_exports(self, assets: Mapping[str, Asset], horizon: Horizon) -> None:
        bound_on = {label: mw for label, asset in assets.items() if (mw := asset.least_first_mw(horizon))}
        if (least := sum(bound_on.values())) > (room := self.room_mw(list(assets.values()))) + 1e-9:
            names = " and ".join(bound_on)
            raise ValueError(
                f"{names} must run in hour 1 (by min_up_h or shutdown_ramp_mw) at {least:.14g} MW or more, "
                f"but export_limit_mw and storage take at most {room:.14g} MW. "
                "Raise export_limit_mw, or change the initial state."
            )

    def _check_imports(self, assets: Mapping[str, Asset], horizon: Horizon) -> None:
        hours = horizon.hours
        drawn = {label: asset.least_drawn_mwh(horizon) for label, asset in assets.items() if asset.physical}
        needed = {label: mwh for label, mwh in drawn.items() if mwh > 0}
        most = -hours * self.limits[0] - sum(mwh for mwh in drawn.values() if mwh < 0)
        if sum(needed.values()) > most * (1 + 1e-9) + 1e-6:
            raise ValueError(
                f"the final level of {' and '.join(needed)} takes {sum(needed.values()):g} MWh, but "
                f"import_limit_mw and the other assets give at most "
                f"{shown_limit(most, sum(needed.values()))} MWh in {hours} hours. "
                "Raise import_limit_mw, or lower final_mwh or final_volume_hm3."
            )

    def infeasibility_hint(self, assets: Mapping[str, Asset]) -> str:
        troubles = {label: asset.grid_trouble(*self.limits) for label, asset in assets.items()}
        causes = [f"{label} {trouble}" for label, trouble in troubles.items() if trouble]
        return " ".join(["The limits in [grid] cannot always be kept.", *causes[:_MOST_CAUSES]])

    def build(
        self, block: Any, assets: Sequence[Asset], built: Sequence[Parts], held: Held, horizon: Horizon
    ) -> Any:
        """Returns the fees."""
        (low, high), pairs = self.limits, list(zip(assets, built, strict=True))
        steps, block.injection = range(horizon.steps), pyo.ConstraintList()
        injection = [sum(parts.supply[step] for asset, parts in pairs if asset.physical) for step in steps]
        for mw, up, down in zip(injection, held.up_mw, held.down_mw, strict=True):
            holds = pyo.is_potentially_variable(up + down)
            for row in [(-np.inf, mw + up, high), (low, mw - down, np.inf)] if holds else [(low, mw, high)]:
                _add_range(block, *row)

        # Implied by the export limit, but in the master these rows spare a feasibility cut for each hour.
        units = [(a.min_power_mw, parts.decisions) for a, parts in pairs if type(a) is Thermal]
        if sum(least for least, _ in units) > (room := self.room_mw(assets)):
            block.room = pyo.Constraint(
                range(1, horizon.hours + 1), rule=lambda _, t: sum(mw * on[t - 1] for mw, on in units) <= room
            )
        if not self.has_fees:
            return 0.0
        block.withdrawal = pyo.Var(steps, domain=pyo.NonNegativeReals)
        block.withdrawn = pyo.Constraint(steps, rule=lambda b, t: injection[t] + b.withdrawal[t] >= 0)
        withdrawn = sum(block.withdrawal.values())
        return horizon.step_h * (self.export_fee * (sum(injection) + withdrawn) + self.import_fee * withdrawn)


def _add_range(block: Any, low: float, mw: Any, high: float) -> None:
    if np.isinf([low, high]).all():
        return
    if pyo.is_potentially_variable(mw):
        block.injection.add((low, mw, high))
    elif not low <= pyo.value(mw) <= high:  # Pyomo takes no row without a variable.
        block.injection.add((low, mw + _zero_in(block), high))


def _zero_in(block: Any) -> Any:
    if block.component("zero") is None:
        block.zero = pyo.Var(bounds=(0, 0))
    return block.zero
