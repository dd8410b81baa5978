"""Wind farms: a power curve, and output that is either sold whole or may be curtailed."""

from collections.abc import Sequence
from itertools import pairwise
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.asset import Asset
from vpp_mpisppy.plant.assets.profile import Profile
from vpp_mpisppy.plant.table import Amount, Amounts, Positive, Switch
from vpp_mpisppy.series import WIND_MW, WIND_SPEED, ScenarioData

SHEAR_EXPONENT = 1 / 7


class WindFarm(Profile):
    kind: ClassVar[str] = "wind"
    capacity_mw: Amount
    hub_height_m: Positive
    curve_speed_ms: Amounts
    curve_output: Amounts
    curtailable: Switch = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.curve_speed_ms) != len(self.curve_output) or len(self.curve_output) < 2:
            raise ValueError(
                f"curve_speed_ms has {len(self.curve_speed_ms)} values and curve_output has "
                f"{len(self.curve_output)}. Give one output for each speed, and at least two."
            )
        if any(a >= b for a, b in pairwise(self.curve_speed_ms)):
            raise ValueError("curve_speed_ms must rise from each value to the next. Sort the curve by speed.")
        if max(self.curve_output) > 1:
            raise ValueError(
                f"curve_output reaches {max(self.curve_output):.14g}, but is a share of capacity_mw. "
                "Give values from 0 to 1."
            )
        return self

    def output_mw(self, speed: Floats, height_m: float | None) -> Floats:
        """Nothing below the curve's first speed or above its last."""
        at_hub = 1.0 if height_m is None else (self.hub_height_m / height_m) ** SHEAR_EXPONENT
        speeds, outputs = np.array(self.curve_speed_ms), self.capacity_mw * np.array(self.curve_output)
        return np.interp(speed, speeds / at_hub, outputs, left=0.0, right=0.0)

    def needs(self) -> Sequence[str]:
        return (WIND_MW,)

    def own_data(self, data: ScenarioData, assets: Sequence[Asset]) -> ScenarioData:
        """Its output at the wind's speed, or its share of all farms' output."""
        if WIND_SPEED in data.series:
            return data.with_series(wind_mw=self.output_mw(data[WIND_SPEED], data.wind_height_m))
        farms = [asset.capacity_mw for asset in assets if isinstance(asset, WindFarm)]
        share = self.capacity_mw / sum(farms) if sum(farms) else 1 / len(farms)
        return data.with_series(wind_mw=data[WIND_MW] * share)

    def bounds(self, data: ScenarioData) -> tuple[Floats, Floats]:
        available = data[WIND_MW]
        return (np.zeros_like(available) if self.curtailable else available), available

    def most_absorbed_mw(self) -> float:
        return 0.0

    def grid_trouble(self, least_mw: float, most_mw: float) -> str:
        if self.curtailable or np.isinf(most_mw):
            return ""
        return (
            f"cannot be curtailed, so all its wind (capacity_mw {self.capacity_mw:g}) must fit within "
            f"export_limit_mw ({most_mw:g}) and storage. Add `curtailable = true`, or raise the limit."
        )
