"""Scenarios of a plant behind a grid limit. Only those in which the limit would bind need an LP."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import csr_array

from vpp_mpisppy.arrays import Bools, Floats, Ints
from vpp_mpisppy.lshaped.lp_recourse import LpScenarios
from vpp_mpisppy.lshaped.recourse import Scenarios
from vpp_mpisppy.plant.asset import Weather
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.plant.separable import SeparableScenarios
from vpp_mpisppy.solvers.program import Program
from vpp_mpisppy.solvers.translate import translate


class Template:
    """One scenario's Pyomo model as matrices. Others differ only in the prices and the wind's bounds.

    The pool's columns and rows are left out: each asset is paid for its supply directly.
    """

    def __init__(self, plant: Plant, scenario: Any) -> None:
        scenario.balance.deactivate()
        scenario.profit.expr = scenario._profit_without_pool
        # These rows come last. They only serve to have each asset's supply translated too.
        supplies = [mw for hourly in scenario._supply for mw in hourly]
        scenario.supplies = pyo.Block()
        scenario.supplies.zero = pyo.Var(bounds=(0, 0))
        scenario.supplies.rows = pyo.Constraint(
            range(len(supplies)), rule=lambda block, row: supplies[row] + block.zero == 0
        )
        translation = translate(scenario)
        whole, is_supply = translation.program, slice(-len(supplies), None)
        self.plant, self.first_stage_columns = plant, translation.first_stage_columns
        self._supply, self._fixed_supply = whole.matrix[is_supply], -whole.row_lower[is_supply]
        rows = translation.second_stage_rows
        rows[is_supply] = False
        self._program = whole.part(rows, slice(None))
        self._paid_for = csr_array(self._supply.T)
        column_of = {id(variable): column for column, variable in enumerate(translation.variables)}
        self._wind = [[column_of[id(v)] for v in block.output.values()] for block in scenario.wind.values()]

    def program(self, price: Floats, wind_mw: list[Floats]) -> Program:
        program, prices = self._program, np.tile(price, len(self._fixed_supply) // len(price))
        lower, upper = program.lower.copy(), program.upper.copy()
        for farm, columns, available in zip(self.plant.wind, self._wind, wind_mw, strict=True):
            lower[columns], upper[columns] = farm.output_bounds(available)
        gain, constant = (
            program.gain + self._paid_for @ prices,
            program.constant + self._fixed_supply @ prices,
        )
        return replace(program, gain=gain, constant=float(constant), lower=lower, upper=upper)

    def supply(self, solution: Floats) -> Floats:
        """Each asset's hourly MW, given the value of every column."""
        return (self._supply @ solution + self._fixed_supply).reshape(len(self.plant.assets), -1)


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
