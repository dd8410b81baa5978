"""Assets whose supply is a series, such as wind: any amount between two bounds."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import pyomo.environ as pyo

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.asset import Asset
from vpp_mpisppy.plant.assets.outages import PhysicalAsset
from vpp_mpisppy.plant.kernels.profiles import IsProfile
from vpp_mpisppy.plant.parts import Parts, Scenario
from vpp_mpisppy.plant.protocols import (
    ExplainsSeries,
    HasKernel,
    HasState,
    HelpsTheMaster,
    ReadsSeries,
    Recourse,
    SeriesUse,
    Successors,
)
from vpp_mpisppy.series import Horizon, ScenarioData
from vpp_mpisppy.validation import Amount, SeriesName, Switch


class Profile(PhysicalAsset, ReadsSeries, HasKernel, HelpsTheMaster, HasState, IsProfile):
    """It follows a series of its own, or its share of a `total`. A subclass gives the `bounds`."""

    total: ClassVar[str]
    series: SeriesName | None = None

    @property
    def series_name(self) -> str:
        return self.series or self.total

    @property
    def weight(self) -> float:
        """Its claim on the total."""
        return 1.0

    @property
    def income_per_mwh(self) -> float:
        """Besides the pool's price. Only a supply that is fixed may have one."""
        return 0.0

    def needs(self) -> Sequence[str]:
        return (self.series_name,)

    def series_kind(self, name: str) -> str:
        return self.total.removesuffix("_mw")

    def own_data(self, data: ScenarioData, assets: Sequence[Asset]) -> ScenarioData:
        if self.total not in self.needs():
            return data
        weights = [a.weight for a in assets if isinstance(a, Profile) and a.total == self.total in a.needs()]
        share = self.weight / sum(weights) if sum(weights) else 1 / len(weights)
        return data.with_series(**{self.total: data[self.total] * share})

    def build(self, block: Any, scenario: Scenario) -> Parts:
        block.output = pyo.Var(range(1, scenario.horizon.steps + 1))
        income = scenario.horizon.step_h * self.income_per_mwh
        return Parts(block.output, income and income * sum(block.output.values()), bounded=block.output)

    def recourse(self, data: ScenarioData) -> Recourse:
        least, most = self.bounds(data)
        return _Sales(
            data, most if least is most else np.where(data.price >= 0, most, least), self.income_per_mwh
        )

    def as_profile(self, data: ScenarioData) -> tuple[Floats, Floats, float]:
        return *self.bounds(data), self.income_per_mwh

    def default_decisions(self, horizon: Horizon) -> Floats:
        return np.empty(0)

    def after(self, hours: int, decisions: Floats, supply: Floats, horizon: Horizon) -> Successors:
        return [(self.later(hours), decisions)]

    def in_service(self, mw: Floats, horizon: Horizon) -> Floats:
        """These MW, but none during its outages."""
        return np.where(self.available_steps(horizon), mw, 0.0) if self.outages else mw


class Renewable(Profile, ExplainsSeries):
    """Output that is either sold in full or may be curtailed."""

    capacity_mw: Amount
    curtailable: Switch = False

    @property
    def weight(self) -> float:
        return self.capacity_mw

    def bounds(self, data: ScenarioData) -> tuple[Floats, Floats]:
        available = self.in_service(data[self.series_name], data.horizon)
        # A meter reads below 0 while the farm stands still.
        return (np.minimum(available, 0.0) if self.curtailable else available), available

    def series_use(self, name: str) -> SeriesUse:
        if name != self.series_name:
            return SeriesUse()
        return SeriesUse(farm_mw=(self.capacity_mw, self.capacity_mw), is_shared=name == self.total)

    def most_absorbed_mw(self) -> float:
        return 0.0 if self.series_name == self.total else np.inf

    def grid_trouble(self, least_mw: float, most_mw: float) -> str:
        if self.curtailable or np.isinf(most_mw):
            return ""
        return (
            f"cannot be curtailed, so all its output (capacity_mw {self.capacity_mw:g}) must fit within "
            f"export_limit_mw ({most_mw:g}) and storage. Add `curtailable = true`, or raise the limit."
        )


class _Sales(Recourse):
    def __init__(self, data: ScenarioData, output: Floats, income: float) -> None:
        self._output = output
        self._revenue = data.horizon.step_h * np.einsum(
            "st,st->s", data.price + income if income else data.price, output
        )

    def profits(self, x: Floats) -> Floats:
        return self._revenue

    def supply(self, x: Floats) -> Floats:
        return self._output
