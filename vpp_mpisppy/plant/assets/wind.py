"""Wind farms: output that is given, or comes from wind speeds through a power curve."""

from collections.abc import Sequence
from itertools import pairwise
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.plant.asset import Asset
from vpp_mpisppy.plant.assets.profile import Renewable
from vpp_mpisppy.plant.display import DispatchLabel
from vpp_mpisppy.plant.protocols import SeriesUse
from vpp_mpisppy.series import WIND_MW, WIND_SPEED, ScenarioData
from vpp_mpisppy.validation import SLIGHTLY, Amounts, Positive

SHEAR_EXPONENT = 1 / 7


class WindFarm(Renewable):
    kind: ClassVar[str] = "wind"
    total: ClassVar[str] = WIND_MW
    hub_height_m: Positive | None = None
    curve_speed_ms: Amounts = ()
    curve_output: Amounts = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.curve_speed_ms or self.curve_output):
            return self
        if len(self.curve_speed_ms) != len(self.curve_output) or len(self.curve_output) < 2:
            raise ValueError(
                f"curve_speed_ms has {len(self.curve_speed_ms)} values and curve_output has "
                f"{len(self.curve_output)}. Give one output for each speed, and at least two."
            )
        if any(a >= b for a, b in pairwise(self.curve_speed_ms)):
            raise ValueError("curve_speed_ms must rise from each value to the next. Sort the curve by speed.")
        if 1 < (most := max(self.curve_output)) <= 1 + SLIGHTLY:  # makers' curves often pass the rating
            capped = tuple(min(share, 1.0) for share in self.curve_output)
            self.take_as("curve_output", capped, f"reaches {most:.14g}, and is cut off at 1")
        elif most > 1:
            raise ValueError(
                f"curve_output reaches {max(self.curve_output):.14g}, but is a share of capacity_mw. "
                "Give values from 0 to 1."
            )
        return self

    def output_mw(self, speed: Floats, height_m: float | None) -> Floats:
        """Nothing below the curve's first speed or above its last."""
        if self.hub_height_m is None or not self.curve_output:
            raise InputError(
                f"The wind farm{self.name and f' {self.name!r}'} needs hub_height_m, curve_speed_ms and "
                "curve_output to turn wind speeds into power. Add them, or give its output with "
                "Data.history."
            )
        at_hub = 1.0 if height_m is None else (self.hub_height_m / height_m) ** SHEAR_EXPONENT
        speeds, outputs = np.array(self.curve_speed_ms), self.capacity_mw * np.array(self.curve_output)
        return np.interp(speed, speeds / at_hub, outputs, left=0.0, right=0.0)

    def series_use(self, name: str) -> SeriesUse:
        use = super().series_use(name)
        return use._replace(turbines=self) if use.farm_mw else use

    def dispatch_label(self) -> DispatchLabel:
        return DispatchLabel("wind farm", "green", "MW, after curtailment" if self.curtailable else "MW")

    def own_data(self, data: ScenarioData, assets: Sequence[Asset]) -> ScenarioData:
        if WIND_SPEED in data.series and self.series_name == WIND_MW:
            return data.with_series(wind_mw=self.output_mw(data[WIND_SPEED], data.wind_height_m))
        return super().own_data(data, assets)
