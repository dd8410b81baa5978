"""The plant's recourse for many scenarios at once: the sum of that of each group of its assets."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.plant.first_stage import FirstStage
from vpp_mpisppy.plant.kernels.choice import kernel_for
from vpp_mpisppy.plant.kernels.group import Group, groups_of
from vpp_mpisppy.plant.kernels.linear import LpRecourse, Relaxation
from vpp_mpisppy.plant.kernels.separable import SeparableRecourse, Summand
from vpp_mpisppy.plant.kernels.template import Template
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.plant.protocols import Recourse
from vpp_mpisppy.plant.scenario import build_scenario, scenario_of
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import ScenarioData, ScenarioSource
from vpp_mpisppy.subproblems.recourse import BatchRecourse


def may_need_lps(plant: Plant) -> bool:
    return not all(map(kernel_for, groups_of(plant.assets, plant.grid)))


class PlantRecourse(BatchRecourse):
    values_integers = True

    def __init__(self, plant: Plant, source: ScenarioSource) -> None:
        self.plant, self.source = plant, source
        self._example = source.draw(Sample(0, 1), range(1))
        self.first_stage = FirstStage(plant, self._example)
        self.first_stage_varies = self.first_stage.varies
        self.infeasibility_hint = plant.infeasibility_hint()
        self._kernels = {group: kernel_for(group) for group in groups_of(plant.assets, plant.grid)}
        self._templates: dict[Group, Template] = {}
        if not all(self._kernels.values()):
            self.chunk_size = 16

    def load(self, sample: Sample, rows: range, solver_name: str) -> SeparableRecourse:
        data = self.source.draw(sample, rows)
        return self.recourse(data, self.plant.own_data(data), solver_name)

    def recourse(self, data: ScenarioData, own: list[ScenarioData], solver_name: str) -> SeparableRecourse:
        """`own` is what each asset sees of `data`."""
        summands = []
        for group, kernel in self._kernels.items():
            seen = [own[place] for place in group.places]
            recourse = kernel(seen) if kernel else self._by_lps(group, seen, solver_name)
            summands.append(Summand(recourse, self.first_stage.columns(group.places), group.places))
        weights = np.ones(len(data)) if data.probability is None else data.probability
        return SeparableRecourse(summands, weights, data.horizon.steps)

    def compile_kernels(self) -> None:
        """Compile, or load, every kernel that this plant will call."""
        own = self.plant.own_data(self._example)
        for group in [*_each_alone(range(len(own)), self.plant.assets), *self._kernels]:
            if kernel := kernel_for(group):
                recourse = kernel([own[place] for place in group.places])
                point = self.core_point()[self.first_stage.columns(group.places)]
                if np.isfinite(recourse.profits(point)).all():
                    recourse.cuts(point, np.ones((1, 1)))
                    recourse.supply(point)

    def reformulated(self, sample: Sample, row: int) -> Any:
        return scenario_of(self.plant, self.source.draw(sample, range(row, row + 1)), tight=True)

    def mean_scenario(self, sample: Sample) -> Any:
        data = self.source.draw(sample, range(sample.size))
        means = [own.mean() for own in self.plant.own_data(data)]
        return build_scenario(self.plant, data.mean(), means, tight=True)

    def lift(self, xhat: Floats) -> Floats:
        return self.first_stage.lift(xhat)

    def plan(self, x: Floats) -> Floats:
        return self.first_stage.plan(x)

    def core_point(self) -> Floats:
        return self._core_point

    def parts(self) -> list[Ints]:
        return [self.first_stage.columns(group.places) for group in self._kernels]

    @cached_property
    def _core_point(self) -> Floats:
        return self.lift(self.first_stage.default_plan)

    def _by_lps(self, group: Group, own: list[ScenarioData], solver_name: str) -> Recourse:
        if group not in self._templates:
            example = self.plant.own_data(self._example)
            self._templates[group] = Template(group, [example[place] for place in group.places])
        core = self.core_point()[self.first_stage.columns(group.places)]
        return LpRecourse(self._templates[group], own, self._relaxation(group, own), solver_name, core)

    def _relaxation(self, group: Group, own: list[ScenarioData]) -> Relaxation | None:
        """The group without the grid's limits, if kernels can dispatch that."""
        if group.grid is None:
            return None
        revenue = group.revenue(own[0].price)
        unlimited = replace(group, grid=group.grid.changed(export_limit_mw=None, import_limit_mw=None))
        if kernel := kernel_for(unlimited):
            return Relaxation(kernel(own), revenue)
        if len(groups_of(group.assets, None)) < len(group.assets):
            return None  # More than the grid ties them.
        if group.grid.has_fees:  # As long as the plant exports, they only lower the price.
            own = [data.with_series(price=data.price - revenue.export_fee) for data in own]
            revenue = replace(revenue, limits=(0.0, revenue.limits[1]))
        columns, summands = self.first_stage.columns(group.places), []
        for index, alone in enumerate(_each_alone(group.places, group.assets)):
            if (kernel := kernel_for(alone)) is None:
                return None
            its_columns = np.searchsorted(columns, self.first_stage.columns(alone.places))
            summands.append(Summand(kernel([own[index]]), its_columns, [index]))
        return Relaxation(SeparableRecourse(summands, np.ones(len(own[0])), own[0].horizon.steps), revenue)


def _each_alone(places: Sequence[int], assets: Sequence[Any]) -> list[Group]:
    return [Group((place,), (asset,)) for place, asset in zip(places, assets, strict=True)]
