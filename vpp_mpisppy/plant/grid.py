"""The grid connection: limits on the plant's physical net injection. Contracts are financial."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from vpp_mpisppy.arrays import Bools, Floats
from vpp_mpisppy.plant.asset import Amount, Asset, Table, shown_limit
from vpp_mpisppy.plant.thermal.unit import Thermal

_MOST_CAUSES = 4


class Grid(Table):
    export_limit_mw: Amount | None = None
    import_limit_mw: Amount | None = None

    @property
    def limits(self) -> tuple[float, float]:
        return (
            -np.inf if self.import_limit_mw is None else -self.import_limit_mw,
            np.inf if self.export_limit_mw is None else self.export_limit_mw,
        )

    def exceeded(self, injection: Floats) -> Bools:
        """For each scenario, whether its hourly injection leaves the limits."""
        low, high = self.limits
        return (injection.min(axis=1) < low - 1e-9) | (injection.max(axis=1) > high + 1e-9)

    def room_mw(self, assets: Sequence[Asset]) -> float:
        """The most that thermal units could ever produce."""
        return self.limits[1] + sum(asset.most_absorbed_mw() for asset in assets if asset.physical)

    def check_must_run(self, assets: Mapping[str, Asset], hours: int) -> None:
        """`assets` are by label, here and below."""
        units = {label: asset for label, asset in assets.items() if isinstance(asset, Thermal)}
        bound_on = {label: unit for label, unit in units.items() if unit.starts_on and unit.hours_owed(hours)}
        least = sum(max(u.min_power_mw, u.initial_power_mw - u.ramp_down_mw) for u in bound_on.values())
        if least > (room := self.room_mw(list(assets.values()))) + 1e-9:
            names = " and ".join(bound_on)
            raise ValueError(
                f"{names} must run in hour 1 (by min_up_h or shutdown_ramp_mw) at {least:.14g} MW or more, "
                f"but export_limit_mw and storage take at most {room:.14g} MW. "
                "Raise export_limit_mw, or change the initial state."
            )

    def check_imports(self, assets: Mapping[str, Asset], hours: int) -> None:
        drawn = {label: asset.least_drawn_mwh(hours) for label, asset in assets.items() if asset.physical}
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

    def build(self, block: Any, injection: list[Any]) -> None:
        low, high = self.limits
        block.injection = pyo.ConstraintList()
        for mw in injection:
            if pyo.is_potentially_variable(mw) and np.isfinite([low, high]).any():
                block.injection.add((low, mw, high))
