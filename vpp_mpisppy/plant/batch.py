"""The plant's recourse for many scenarios at once. Without a grid or reserves it splits by asset."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.plant.asset import Asset, Recourse
from vpp_mpisppy.plant.assets.storage import Storage
from vpp_mpisppy.plant.first_stage import FirstStage
from vpp_mpisppy.plant.kernels import storage
from vpp_mpisppy.plant.kernels.congestion import LpRecourse
from vpp_mpisppy.plant.kernels.separable import Part, SeparableRecourse
from vpp_mpisppy.plant.kernels.template import Template
from vpp_mpisppy.plant.kernels.unit_and_load import UnitAndLoadRecourse, is_unit_and_load
from vpp_mpisppy.plant.kernels.wind_and_store import WindAndStoreRecourse, is_wind_and_store
from vpp_mpisppy.plant.markets.grid import Grid
from vpp_mpisppy.plant.markets.reserve import reserves_by_holder
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.plant.scenario import build_scenario, scenario_of
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import ScenarioData, ScenarioSource
from vpp_mpisppy.subproblems.recourse import BatchRecourse

Group = tuple[int, ...]  # the places of some assets in the plant


def groups_of(plant: Plant) -> dict[Group, Grid | None]:
    """The assets that must be dispatched together, and the grid connection if that is why."""
    holders = reserves_by_holder(plant.assets)
    tied = [(holder, *reserves) for holder, reserves in holders.items()]
    if plant.grid is not None:
        physical = {index for index, asset in enumerate(plant.assets) if asset.physical}
        tied = [tuple(sorted(physical.union(*tied)))] if physical else []
    alone = sorted(set(range(len(plant.assets))).difference(*tied))
    return {tuple(sorted(group)): plant.grid for group in tied} | {(index,): None for index in alone}


def _kernel(
    assets: Sequence[Asset], grid: Grid | None
) -> Callable[[Sequence[ScenarioData]], Recourse] | None:
    """What gives a group's recourse without linear programs, from what each asset sees."""
    if grid is None and len(assets) == 1 and assets[0].has_kernel():
        return lambda own: assets[0].recourse(own[0])
    if is_wind_and_store(assets):
        return partial(WindAndStoreRecourse, assets, grid or Grid())
    if grid is not None and is_unit_and_load(assets, grid) and np.isinf(grid.limits).all():
        return partial(UnitAndLoadRecourse, assets, grid)
    return None


def may_need_lps(plant: Plant) -> bool:
    return not all(
        _kernel([plant.assets[i] for i in group], grid) for group, grid in groups_of(plant).items()
    )


class PlantRecourse(BatchRecourse):
    values_integers = True

    def __init__(self, plant: Plant, source: ScenarioSource) -> None:
        self.plant, self.source = plant, source
        self._example = source.draw(Sample(0, 1), range(1))
        self.first_stage = FirstStage(plant, self._example)
        self.first_stage_varies = self.first_stage.varies
        self._groups = groups_of(plant)
        self._templates: dict[Group, Template] = {}
        if plant.grid is not None:
            self.infeasibility_hint = plant.grid.infeasibility_hint(plant.labelled)
        if any(reserve.sold_mw for reserve in plant.of_kind("reserve")):
            sold = (
                "The reserve in sold_mw may be more than can be held. Lower it, or change the initial state."
            )
            self.infeasibility_hint = f"{sold} {self.infeasibility_hint}".strip()
        if may_need_lps(plant):
            self.chunk_size = 16

    def load(self, sample: Sample, rows: range, solver_name: str) -> SeparableRecourse:
        data = self.source.draw(sample, rows)
        return self.recourse(data, self.plant.own_data(data), solver_name)

    def recourse(self, data: ScenarioData, own: list[ScenarioData], solver_name: str) -> SeparableRecourse:
        """`own` is what each asset sees of `data`."""
        columns = self.first_stage.columns
        parts = [
            Part(self._of_group(group, own, solver_name), columns(group), group) for group in self._groups
        ]
        weights = np.ones(len(data)) if data.probability is None else data.probability
        return SeparableRecourse(parts, weights, data.horizon.steps)

    def compile_kernels(self) -> None:
        """Compile, or load, every kernel that this plant will call."""
        assets, own, x = self.plant.assets, self.plant.own_data(self._example), self.core_point()
        kernels = [((i,), asset.recourse(own[i])) for i, asset in enumerate(assets) if asset.has_kernel()]
        chains = (group for group in self._groups if is_wind_and_store([assets[index] for index in group]))
        for group, recourse in [*kernels, *((group, self._of_group(group, own, "")) for group in chains)]:
            point = x[self.first_stage.columns(group)]
            if np.isfinite(recourse.profits(point)).all():
                recourse.cuts(point, np.ones((1, 1)))
                recourse.supply(point)
        if any(isinstance(asset, Storage) for asset in assets):
            storage.compile_kernels()

    def reformulated(self, sample: Sample, row: int) -> Any:
        return scenario_of(self.plant, self.source.draw(sample, range(row, row + 1)), tight=True)

    def mean_scenario(self, sample: Sample) -> Any:
        data = self.source.draw(sample, range(sample.size))
        return build_scenario(
            self.plant, data.mean(), [own.mean() for own in self.plant.own_data(data)], tight=True
        )

    def lift(self, xhat: Floats) -> Floats:
        return self.first_stage.lift(xhat)

    def plan(self, x: Floats) -> Floats:
        return self.first_stage.plan(x)

    def core_point(self) -> Floats:
        return self._core_point

    def parts(self) -> list[Ints]:
        return [self.first_stage.columns(group) for group in self._groups]

    @cached_property
    def _core_point(self) -> Floats:
        return self.lift(self.first_stage.default_plan)

    def _of_group(self, group: Group, all_data: list[ScenarioData], solver_name: str) -> Recourse:
        assets, own = [self.plant.assets[index] for index in group], [all_data[index] for index in group]
        if kernel := _kernel(assets, grid := self._groups[group]):
            return kernel(own)
        if group not in self._templates:
            example = self.plant.own_data(self._example)
            self._templates[group] = Template(assets, grid, [example[index] for index in group])
        columns = self.first_stage.columns(group)
        free: Recourse | None = None
        if grid is not None and is_unit_and_load(assets, grid):
            free = UnitAndLoadRecourse(assets, grid, own)
        elif grid is not None and all(asset.has_kernel() for asset in assets):
            places = [np.searchsorted(columns, self.first_stage.columns([index])) for index in group]
            net = own
            if grid.has_fees:  # As long as the plant exports, they only lower the price.
                net = [data.with_series(price=data.price - grid.export_fee) for data in own]
                grid = grid.changed(import_limit_mw=0)
            parts = [Part(asset.recourse(net[i]), places[i], [i]) for i, asset in enumerate(assets)]
            free = SeparableRecourse(parts, np.ones(len(own[0])), own[0].horizon.steps)
        return LpRecourse(self._templates[group], own, free, solver_name, self.core_point()[columns], grid)
