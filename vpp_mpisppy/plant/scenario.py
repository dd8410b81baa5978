"""One scenario of a plant as an mpi-sppy Pyomo model. This is the definition of the problem."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.plant.asset import Asset, Parts, Scenario
from vpp_mpisppy.plant.markets.grid import Grid
from vpp_mpisppy.plant.markets.reserve import held_by, reserves_by_holder
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.quiet_mpisppy import sputils
from vpp_mpisppy.series import Horizon, ScenarioData


def scenario_of(plant: Plant, data: ScenarioData, *, tight: bool = False) -> Any:
    """The model of the one scenario in `data`. `tight` gives the formulation for the L-shaped method."""
    model = build_scenario(plant, data, plant.own_data(data), tight=tight)
    if data.probability is not None:
        model._mpisppy_probability = float(data.probability[0])
    return model


def build_scenario(plant: Plant, data: ScenarioData, own: Sequence[ScenarioData], *, tight: bool) -> Any:
    """`own` is what each asset sees of `data`."""
    model, built, filled = pyo.ConcreteModel(), [], []
    for (number, asset), its_data in zip(plant.entries, own, strict=True):
        if number == 1:
            blocks = pyo.Block(range(1, len(plant.of_kind(asset.kind)) + 1))
            model.add_component(block_name(asset.kind), blocks)
        built.append(build_asset(asset, blocks[number], its_data, tight=tight)[0])
        filled.append(blocks[number])

    steps, price = range(1, data.horizon.steps + 1), (data.horizon.step_h * data.price[0]).tolist()
    model.pool_sales = pyo.Var(steps)
    model.balance = pyo.Constraint(
        steps, rule=lambda m, t: m.pool_sales[t] == sum(parts.supply[t - 1] for parts in built)
    )
    fees = connect(model, list(zip(plant.assets, filled, built, strict=True)), plant.grid, data.horizon)
    pool = sum(price[t - 1] * model.pool_sales[t] for t in steps)
    model.profit = pyo.Objective(expr=pool + sum(parts.profit for parts in built) - fees, sense=pyo.maximize)

    decisions = [variable for parts in built for variable in parts.decisions]
    auxiliaries = [variable for parts in built for variable in parts.auxiliaries]
    sputils.attach_root_node(
        model, 0.0, decisions + auxiliaries * tight, nonant_ef_suppl_list=auxiliaries * (not tight)
    )
    return model


def connect(
    model: Any, built: Sequence[tuple[Asset, Any, Parts]], grid: Grid | None, horizon: Horizon
) -> Any:
    """Add what ties the assets' blocks together: reserves, and the grid. Returns the grid's fees."""
    assets, parts = [asset for asset, _, _ in built], [own for _, _, own in built]
    holders = {
        holder: [(assets[index], parts[index].decisions) for index in reserves]
        for holder, reserves in reserves_by_holder(assets).items()
    }
    for holder, reserves in holders.items():
        asset, block, own = built[holder]
        try:
            asset.hold(block, own, held_by(reserves, horizon), horizon)
        except AttributeError as error:
            if error.obj is not block:
                raise
            raise InputError(
                f"{type(asset).__name__} holds reserve, but its block has no `{error.name}`, which `hold` "
                "needs. Call `super().build` in its `build`, or give it a `hold` of its own."
            ) from None
    if grid is None:
        return 0.0
    model.grid = pyo.Block()
    held = held_by([pair for reserves in holders.values() for pair in reserves], horizon)
    return grid.build(model.grid, assets, parts, held, horizon)


def block_name(kind: str) -> str:
    """A Pyomo model keeps some names for itself, such as `load`."""
    return kind + "_" * (hasattr(pyo.ConcreteModel, kind) or kind in ("pool_sales", "balance", "profit"))


def build_asset(
    asset: Asset, block: Any, data: ScenarioData, *, tight: bool, priced: bool = True
) -> tuple[Parts, bool]:
    """Also whether the block depends on the scenario, beyond the asset's `bounds` and `Parts.priced`.

    With `priced`, what the latter earns in this scenario is part of the profit.
    """
    scenario, method = Scenario(data), f"{type(asset).__name__}.build"
    parts = asset.build_tight(block, scenario) if tight else asset.build(block, scenario)
    if not isinstance(parts, Parts):
        raise InputError(f"{method} returns {parts!r:.60}. End it with `return Parts(supply=...)`.")
    if len(parts.supply) != data.horizon.steps:
        raise InputError(
            f"{method} gives a supply of {len(parts.supply)} values for {data.horizon.steps} steps. "
            "Give the MW of each step."
        )
    if not all(getattr(variable, "ctype", None) is pyo.Var for variable in parts.decisions):
        raise InputError(f"{method} gives decisions that are no variables. List only Vars of its block.")
    if parts.bounded:
        lower, upper = (side[0].tolist() for side in asset.bounds(data))
        for variable, *bounds in zip(parts.bounded, lower, upper, strict=True):
            variable.bounds = tuple(bounds)
    for name, sold in parts.priced.items():
        prices = Scenario(data)[name]
        if len(sold) != len(prices):
            raise InputError(
                f"{method} gives {len(sold)} values that are priced at {name!r}, for {len(prices)} steps. "
                "Give one for each step."
            )
        if priced:
            rate = sum(price * amount for price, amount in zip(prices, sold, strict=True))
            parts = replace(parts, profit=parts.profit + data.horizon.step_h * rate, priced={})
    return parts, scenario.was_read
