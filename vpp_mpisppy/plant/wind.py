"""Wind farms: a power curve, and output that is either sold whole or may be curtailed."""

from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
import pyomo.environ as pyo
from pydantic import Field, model_validator

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.asset import Amount, Amounts, Asset, Parts, Positive, Recourse, Weather

SHEAR_EXPONENT = 1 / 7


class WindFarm(Asset):
    capacity_mw: Amount
    hub_height_m: Positive
    curve_speed_ms: Amounts
    curve_output: Amounts
    curtailable: Annotated[bool, Field(strict=True)] = False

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

    def output_bounds(self, available: Floats) -> tuple[Floats, Floats]:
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

    def build(self, block: Any, weather: Weather, tight: bool) -> Parts:
        lower, upper = (bound.tolist() for bound in self.output_bounds(weather.wind_mw(self)[0]))
        block.output = pyo.Var(range(1, len(upper) + 1), bounds=lambda _, t: (lower[t - 1], upper[t - 1]))
        return Parts(list(block.output.values()))

    def recourse(self, weather: Weather) -> Recourse:
        available = weather.wind_mw(self)
        return _Sales(weather.price, available * (weather.price >= 0) if self.curtailable else available)


class _Sales(Recourse):
    def __init__(self, price: Floats, output: Floats) -> None:
        self.output = output
        self.revenue = np.einsum("st,st->s", price, output)

    def profits(self, x: Floats) -> Floats:
        return self.revenue

    def supply(self, x: Floats) -> Floats:
        return self.output
