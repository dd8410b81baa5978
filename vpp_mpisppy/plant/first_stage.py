"""A plant's decisions: where each asset's stand in a plan, and how users see them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyomo.environ as pyo

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.plant.protocols import Decision, HasPlanRows, HelpsTheMaster, providers, provides
from vpp_mpisppy.plant.scenario import block_name
from vpp_mpisppy.plant.site import build_asset
from vpp_mpisppy.results.plan import Plan, PlanRow
from vpp_mpisppy.series import ScenarioData


class FirstStage:
    """A plan holds each asset's decisions. A point goes on with each one's auxiliaries."""

    def __init__(self, plant: Plant, example: ScenarioData) -> None:
        self.plant, self.horizon, self._example = plant, example.horizon, example
        self.varies = False  # whether its constraints may differ between scenarios
        self._helpers = providers(plant.assets, HelpsTheMaster)
        self._built: dict[int, tuple[list[str], Floats]] = {}
        defaults = [self._default(place) for place in range(len(plant.assets))]
        self._ends = np.cumsum([len(own) for own in defaults], dtype=int)
        self.default_plan = _joined(defaults)

    def split(self, x: Floats) -> list[Floats]:
        """Each asset's decisions."""
        return np.split(x, self._ends)[: len(self._ends)]

    def lift(self, xhat: Floats) -> Floats:
        return _joined([xhat, *self._auxiliaries(xhat)])

    def plan(self, x: Floats) -> Floats:
        decisions = self.split(x)
        for place, asset in self._helpers.items():
            decisions[place] = asset.tidy(decisions[place])
        return _joined(decisions)

    def completed(self, xhat: Floats) -> Floats:
        """Fill what is NaN and follows from the rest, such as starts and stops."""
        decisions = self.split(xhat)
        for place, asset in providers(self.plant.assets, HasPlanRows).items():
            decisions[place] = asset.completed(decisions[place])
        return np.where(np.isnan(xhat), _joined(decisions), xhat)

    def columns(self, assets: Sequence[int]) -> Ints:
        """Where these assets' decisions, and then their auxiliaries, stand in a point."""
        shifts = (0, len(self.plant.assets))
        return np.concatenate([self._pieces[shift + index] for shift in shifts for index in assets])

    def table(self, xhat: Floats) -> Plan:
        times = [time.isoformat() for time in (self.horizon.times() or [])[:: self.horizon.steps_per_hour]]
        plan: Plan = {}
        for index, (entry, own) in enumerate(zip(self.plant.entries, self.split(xhat), strict=True)):
            block, name = f"{block_name(entry.asset.kind)}[{entry.number}]", entry.asset.name
            rows = plan[entry.place] = []
            for variable, value, decision, hour, price in self._decisions(index, own) if len(own) else ():
                time = times[hour - 1] if times and hour else None
                rows.append(PlanRow(f"{block}.{variable}", value, name, decision, hour, time, price))
        return plan

    def _decisions(self, index: int, own: Floats) -> list[Decision]:
        asset = self.plant.assets[index]
        if provides(asset, HasPlanRows) and (rows := asset.plan_rows(own, self.horizon)) is not None:
            return rows
        names = zip(self._from_block(index)[0], own.tolist(), strict=True)
        return [Decision(name, value, name.partition("[")[0]) for name, value in names]

    def _default(self, place: int) -> Floats:
        given = self._helpers[place].default_decisions(self.horizon) if place in self._helpers else None
        return self._from_block(place)[1] if given is None else given

    def _auxiliaries(self, xhat: Floats) -> list[Floats]:
        return [
            self._helpers[place].auxiliaries(own, self.horizon) if place in self._helpers else np.empty(0)
            for place, own in enumerate(self.split(xhat))
        ]

    def _from_block(self, index: int) -> tuple[list[str], Floats]:
        """The names of an asset's decisions, and the values nearest zero that their bounds allow."""
        if index not in self._built:
            block, data = pyo.ConcreteModel(), self.plant.own_data(self._example)[index]
            parts, varies = build_asset(self.plant.assets[index], block, data, tight=False)
            self.varies |= varies and bool(parts.decisions)
            least = [
                v.value if v.fixed else np.clip(0.0, v.lb if v.has_lb() else -np.inf, v.ub)
                for v in parts.decisions
            ]
            self._built[index] = [variable.name for variable in parts.decisions], np.array(least, float)
        return self._built[index]

    @cached_property
    def _pieces(self) -> list[Ints]:
        sizes = [len(own) for own in self.split(self.default_plan) + self._auxiliaries(self.default_plan)]
        return np.split(np.arange(sum(sizes)), np.cumsum(sizes, dtype=int))


def _joined(pieces: Sequence[Floats]) -> Floats:
    return np.concatenate([np.empty(0), *pieces])
