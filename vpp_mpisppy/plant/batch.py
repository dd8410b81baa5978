"""The plant's compiled recourse. Without a grid limit it splits by asset."""

from functools import cached_property
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.lshaped.recourse import BatchRecourse
from vpp_mpisppy.plant import storage
from vpp_mpisppy.plant.asset import Asset, Weather
from vpp_mpisppy.plant.congestion import CongestedScenarios, Template
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.plant.scenario import build_scenario, scenario_of
from vpp_mpisppy.plant.separable import SeparableScenarios
from vpp_mpisppy.plant.wind_and_store import WindAndStoreScenarios, is_wind_and_store
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.uncertainty.source import ScenarioSource


def may_need_lps(plant: Plant) -> bool:
    return plant.grid is not None and not is_wind_and_store(plant)


def compile_kernels(plant: Plant) -> None:
    """Compile, or load, every kernel that this plant will call."""
    weather = Weather(np.ones((1, 2)), lambda _: np.ones((1, 2)))
    for asset in plant.assets:
        decisions, recourse = asset.default_decisions(2), asset.recourse(weather)
        x = np.concatenate([decisions, asset.auxiliaries(decisions)])
        recourse.cuts(x, np.ones((1, 1)))
        recourse.supply(x)
    if plant.hydro or plant.battery:
        storage.compile_kernels()
    if plant.grid is not None and is_wind_and_store(plant):
        free = SeparableScenarios(plant.assets, [np.empty(0, int)] * len(plant.assets), weather, np.ones(1))
        WindAndStoreScenarios(plant, free, weather).feasibility_cuts(np.empty(0))


class PlantRecourse(BatchRecourse):
    def __init__(self, plant: Plant, source: ScenarioSource) -> None:
        self.plant, self.source, self.hours = plant, source, source.hours
        if plant.grid is not None:
            self.infeasibility_hint = plant.grid.infeasibility_hint(plant.labelled)
        if may_need_lps(plant):
            self.smallest_run = 16

    def load(
        self, sample: Sample, rows: range, solver_name: str
    ) -> SeparableScenarios | WindAndStoreScenarios | CongestedScenarios:
        draw = self.source.draw(sample, rows)
        weather = self.plant.weather(draw)
        weights = np.ones(len(rows)) if draw.probability is None else draw.probability
        separable = SeparableScenarios(self.plant.assets, self._columns, weather, weights)
        if self.plant.grid is None:
            return separable
        if is_wind_and_store(self.plant):
            return WindAndStoreScenarios(self.plant, separable, weather)
        return CongestedScenarios(self._template, separable, weather, solver_name, self.core_point())

    def reformulated(self, sample: Sample, row: int) -> Any:
        return scenario_of(self.plant, self.source.draw(sample, range(row, row + 1)), tight=True)

    def mean_scenario(self, sample: Sample) -> Any:
        draw = self.source.draw(sample, range(sample.size))
        weather = self.plant.weather(draw)

        def mean(paths: Floats) -> Floats:
            return np.average(paths, axis=0, weights=draw.probability, keepdims=True)

        return build_scenario(
            self.plant, Weather(mean(weather.price), lambda farm: mean(weather.wind_mw(farm))), tight=True
        )

    def lift(self, xhat: Floats) -> Floats:
        return np.concatenate([xhat, *(asset.auxiliaries(own) for asset, own in self._by_asset(xhat))])

    def plan(self, x: Floats) -> Floats:
        return np.concatenate([np.empty(0), *(asset.tidy(own) for asset, own in self._by_asset(x))])

    def core_point(self) -> Floats:
        return self._core_point

    def _by_asset(self, x: Floats) -> list[tuple[Asset, Floats]]:
        return list(zip(self.plant.assets, self.plant.split(x, self.hours), strict=True))

    @cached_property
    def _core_point(self) -> Floats:
        defaults = [asset.default_decisions(self.hours) for asset in self.plant.assets]
        return self.lift(np.concatenate([np.empty(0), *defaults]))

    @cached_property
    def _columns(self) -> list[Ints]:
        """Where each asset's decisions and auxiliaries stand in a point."""
        by_asset = self._by_asset(self._core_point)
        sizes = [len(own) for _, own in by_asset] + [len(asset.auxiliaries(own)) for asset, own in by_asset]
        pieces = np.split(np.arange(sum(sizes)), np.cumsum(sizes, dtype=int))
        return [np.concatenate([pieces[i], pieces[len(by_asset) + i]]) for i in range(len(by_asset))]

    @cached_property
    def _template(self) -> Template:
        return Template(self.plant, self.reformulated(Sample(0, 1), 0))
