"""One scenario of a plant as an mpi-sppy Pyomo model. This is the definition of the problem."""

from typing import Any

import pyomo.environ as pyo

from vpp_mpisppy.plant.asset import Weather
from vpp_mpisppy.plant.portfolio import KINDS, Plant
from vpp_mpisppy.quiet_mpisppy import sputils
from vpp_mpisppy.uncertainty.source import Draw


def scenario_of(plant: Plant, draw: Draw, *, tight: bool = False) -> Any:
    """The model of the one scenario in `draw`. `tight` gives the formulation for the L-shaped method."""
    model = build_scenario(plant, plant.weather(draw), tight=tight)
    if draw.probability is not None:
        model._mpisppy_probability = float(draw.probability[0])
    return model


def build_scenario(plant: Plant, weather: Weather, *, tight: bool) -> Any:
    price = weather.price[0].tolist()
    hours = range(1, len(price) + 1)
    model = pyo.ConcreteModel()
    for kind in KINDS:
        model.add_component(kind, pyo.Block(range(1, len(getattr(plant, kind)) + 1)))
    built = [
        (asset, asset.build(model.component(kind)[number], weather, tight))
        for kind, number, asset in plant.numbered()
    ]

    model.pool_sales = pyo.Var(hours)
    model.balance = pyo.Constraint(
        hours, rule=lambda m, t: m.pool_sales[t] == sum(parts.supply[t - 1] for _, parts in built)
    )
    if plant.grid is not None:
        model.grid = pyo.Block()
        physical = [parts.supply for asset, parts in built if asset.physical]
        plant.grid.build(model.grid, [sum(supply[t - 1] for supply in physical) for t in hours])
        _limit_commitment(plant, model, hours)
    pool = sum(price[t - 1] * model.pool_sales[t] for t in hours)
    model._profit_without_pool = sum(parts.profit for _, parts in built)
    model.profit = pyo.Objective(expr=pool + model._profit_without_pool, sense=pyo.maximize)

    first_stage = [variable for _, parts in built for variable in parts.decisions]
    first_stage += [variable for _, parts in built for variable in parts.auxiliaries]
    implied = [] if tight else [block.cold for block in model.thermal.values()]
    sputils.attach_root_node(model, 0.0, first_stage, nonant_ef_suppl_list=implied)
    model._supply = [parts.supply for _, parts in built]
    return model


def _limit_commitment(plant: Plant, model: Any, hours: range) -> None:
    """Implied by the export limit, but in the master these rows spare one feasibility cut for each hour."""
    assert plant.grid is not None
    room = plant.grid.room_mw(plant.assets)
    if sum(unit.min_power_mw for unit in plant.thermal) > room:
        units = list(zip(plant.thermal, model.thermal.values(), strict=True))
        model.grid.room = pyo.Constraint(
            hours, rule=lambda _, t: sum(unit.min_power_mw * block.on[t] for unit, block in units) <= room
        )
