"""One scenario of a plant as an mpi-sppy Pyomo model. This is the definition of the problem."""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from vpp_mpisppy.plant.markets.market import connect_markets
from vpp_mpisppy.plant.markets.pool import Pool
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.plant.site import Site, build_asset
from vpp_mpisppy.quiet_mpisppy import sputils
from vpp_mpisppy.series import ScenarioData

_OWN_NAMES = ("pool_sales", "balance", "carriers", "profit")


def scenario_of(plant: Plant, data: ScenarioData, *, tight: bool = False) -> Any:
    """The model of the one scenario in `data`. `tight` gives the formulation for the L-shaped method."""
    model = build_scenario(plant, data, plant.own_data(data), tight=tight)
    if data.probability is not None:
        model._mpisppy_probability = float(data.probability[0])
    return model


def build_scenario(plant: Plant, data: ScenarioData, own: Sequence[ScenarioData], *, tight: bool) -> Any:
    """`own` is what each asset sees of `data`."""
    model, blocks = pyo.ConcreteModel(), []
    for kind in dict.fromkeys(asset.kind for asset in plant.assets):
        model.add_component(block_name(kind), numbered := pyo.Block(range(1, len(plant.of_kind(kind)) + 1)))
        blocks += numbered.values()
    built = [build_asset(*each, tight=tight)[0] for each in zip(plant.assets, blocks, own, strict=True)]

    site = Site(plant.assets, blocks, built, data.horizon)
    profit = Pool(data.price[0]).connect(site, model, ()) + sum(parts.profit for parts in built)
    model.profit = pyo.Objective(expr=profit + connect_markets(model, site, plant.grid), sense=pyo.maximize)

    decisions = [variable for parts in built for variable in parts.decisions]
    auxiliaries = [variable for parts in built for variable in parts.auxiliaries]
    if tight:
        decisions, auxiliaries = decisions + auxiliaries, []
    sputils.attach_root_node(model, 0.0, decisions, nonant_ef_suppl_list=auxiliaries)
    return model


def block_name(kind: str) -> str:
    """A Pyomo model keeps some names for itself, such as `load`."""
    return f"{kind}_" if hasattr(pyo.ConcreteModel, kind) or kind in _OWN_NAMES else kind
