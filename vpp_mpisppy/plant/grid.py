"""The grid connection: limits on the plant's physical net injection. Contracts are financial."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from vpp_mpisppy.arrays import Bools, Floats
from vpp_mpisppy.plant.asset import Amount, Asset, Table
from vpp_mpisppy.plant.thermal.unit import Thermal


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
        return self.limits[1] + sum(asset.most_absorbed_mw() for asset in assets)

    def check_must_run(self, units: Sequence[Thermal], assets: Sequence[Asset], hours: int) -> None:
        bound_on = [unit for unit in units if unit.starts_on and unit.hours_owed(hours)]
        least = sum(max(unit.min_power_mw, unit.initial_power_mw - unit.ramp_down_mw) for unit in bound_on)
        if least > self.room_mw(assets) + 1e-9:
            names = ", ".join(repr(unit.name) for unit in bound_on)
            raise ValueError(
                f"{names} must run in hour 1 (by min_up_h or shutdown_ramp_mw) at {least:g} MW or more, "
                f"but export_limit_mw and storage take at most {self.room_mw(assets):g} MW. "
                "Raise export_limit_mw, or change the initial state."
            )

    def build(self, block: Any, injection: list[Any]) -> None:
        block.injection = pyo.Var(range(1, len(injection) + 1), bounds=self.limits)
        block.balance = pyo.Constraint(
            block.injection.index_set(), rule=lambda b, t: b.injection[t] == injection[t - 1]
        )
