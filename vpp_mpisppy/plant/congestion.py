"""Scenarios of a plant behind a grid limit. Only those in which the limit would bind need an LP."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from vpp_mpisppy.arrays import Bools, Floats, Ints
from vpp_mpisppy.lshaped.lp_recourse import LpScenarios
from vpp_mpisppy.lshaped.recourse import Scenarios
from vpp_mpisppy.plant.asset import Weather
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.plant.separable import SeparableScenarios
from vpp_mpisppy.solvers.program import Program
from vpp_mpisppy.solvers.translate import translate


class Template:
    """One scenario's Pyomo model as matrices. Others differ only in the prices and the wind's bounds."""

    def __init__(self, plant: Plant, scenario: Any) -> None:
        self.plant, self._scenario = plant, scenario
        translation = translate(scenario)
        self.first_stage_columns, self._variables = translation.first_stage_columns, translation.variables
        self._program = translation.program.part(translation.second_stage_rows, slice(None))
        column_of = {id(variable): column for column, variable in enumerate(self._variables)}
        self._pool = [column_of[id(variable)] for variable in scenario.pool_sales.values()]
        self._wind = [[column_of[id(v)] for v in block.output.values()] for block in scenario.wind.values()]

    def program(self, price: Floats, wind_mw: list[Floats]) -> Program:
        gain, lower, upper = self._program.gain.copy(), self._program.lower.copy(), self._program.upper.copy()
        gain[self._pool] = price
        for farm, columns, available in zip(self.plant.wind, self._wind, wind_mw, strict=True):
            lower[columns], upper[columns] = farm.output_bounds(available)
        return replace(self._program, gain=gain, lower=lower, upper=upper)

    def supply(self, solution: Floats) -> Floats:
        """Each asset's hourly MW, given the value of every column."""
        for variable, value in zip(self._variables, solution.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        return np.array([[pyo.value(mw) for mw in hourly] for hourly in self._scenario._supply])


class CongestedScenarios(Scenarios):
    """Where the assets' separate best responses keep within the limit, they are best under it too."""

    def __init__(
        self, template: Template, free: SeparableScenarios, weather: Weather, solver_name: str, core: Floats
    ) -> None:
        self.weights = free.weights
        self._template, self._free, self._solver_name, self._core = template, free, solver_name, core
        self._price, self._wind = weather.price, [weather.wind_mw(farm) for farm in template.plant.wind]
        self._physical, self._contracts = free.only(physical=True), free.only(physical=False)
        self._congested: Ints = np.empty(0, int)
        self._lps: LpScenarios | None = None
        self._point: Floats | None = None

    def profits(self, x: Floats) -> Floats:
        profits = self._free.profits(x)
        if lps := self._lps_at(point := self._without_contracts(x)):
            profits[self._congested] = lps.profits(point) + self._contracts.profits(x)[self._congested]
        return profits

    def cuts(self, x: Floats, weights: Floats) -> Floats:
        lps = self._lps_at(point := self._without_contracts(x))
        free_weights = weights.copy()
        free_weights[:, self._congested] = 0.0
        cuts = self._free.cuts(x, free_weights)
        return cuts + lps.cuts(point, weights[:, self._congested]) if lps else cuts

    def feasibility_cuts(self, x: Floats) -> Floats:
        lps = self._lps_at(point := self._without_contracts(x))
        return lps.feasibility_cuts(point) if lps else super().feasibility_cuts(x)

    def supply(self, x: Floats) -> list[Floats]:
        """As `SeparableScenarios.supply`, with NaN in scenarios that are infeasible."""
        supply = np.array(self._free.supply(x))
        if lps := self._lps_at(point := self._without_contracts(x)):
            for scenario, solution in zip(self._congested, lps.solutions(point), strict=True):
                supply[:, scenario] = self._template.supply(np.concatenate([x, solution]))
        return list(supply)

    def _without_contracts(self, x: Floats) -> Floats:
        """Profit is linear in the contracts, so plans that differ only in them share their LPs."""
        point = x.copy()
        for _, own in self._contracts.parts:
            point[own] = 0.0
        return point

    def _lps_at(self, point: Floats) -> LpScenarios | None:
        if self._point is None or not np.array_equal(point, self._point):
            self._point, congested = point, np.flatnonzero(self._would_exceed(point))
            if not np.array_equal(congested, self._congested):
                self._congested, self._lps = congested, self._build(congested) if len(congested) else None
        return self._lps

    def _would_exceed(self, point: Floats) -> Bools:
        assert self._template.plant.grid is not None
        injection = sum(self._physical.supply(point), np.zeros_like(self._price))
        return self._template.plant.grid.exceeded(injection)

    def _build(self, scenarios: Ints) -> LpScenarios:
        template = self._template
        programs = (template.program(self._price[s], [wind[s] for wind in self._wind]) for s in scenarios)
        core = self._core if template.plant.thermal else None
        weights = self.weights[scenarios]
        return LpScenarios(programs, weights, template.first_stage_columns, self._solver_name, core)
