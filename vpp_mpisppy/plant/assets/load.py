"""Loads that must be served."""

from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.assets.profile import Profile
from vpp_mpisppy.series import ScenarioData
from vpp_mpisppy.validation import Amount, Number


class Load(Profile):
    total: ClassVar[str] = "load_mw"
    mw: Amount | None = None
    tariff: Number = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.mw is not None and self.series is not None:
            raise ValueError("mw and series each give the load. Keep one.")
        return self

    @property
    def income_per_mwh(self) -> float:
        return -self.tariff

    def needs(self) -> Sequence[str]:
        return super().needs() if self.mw is None else ()

    def bounds(self, data: ScenarioData) -> tuple[Floats, Floats]:
        supply = -data[self.series_name] if self.mw is None else np.full_like(data.price, -self.mw)
        supply = self.in_service(supply, data.horizon)
        return supply, supply

    def most_absorbed_mw(self) -> float:
        return np.inf if self.mw is None else self.mw

    def grid_trouble(self, least_mw: float, most_mw: float) -> str:
        if np.isinf(least_mw):
            return ""
        return f"must be served through import_limit_mw ({-least_mw:g}) and own output. Raise the limit."
