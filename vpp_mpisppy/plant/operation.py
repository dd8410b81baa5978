"""Running a plan: the schedule for the hours that are known, the state reached, and what it earns."""

from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import csr_array, vstack

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.asset import Asset
from vpp_mpisppy.plant.batch import PlantRecourse
from vpp_mpisppy.plant.kernels.template import Matrices
from vpp_mpisppy.plant.markets.market import connect_markets
from vpp_mpisppy.plant.markets.sold_reserve import ready_for_reserves
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.plant.protocols import HasState, Successors, provides
from vpp_mpisppy.plant.site import Site, build_asset
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import Horizon, ScenarioData
from vpp_mpisppy.solvers import open_solver

_SLACK_MW = 1e-6  # for the rounding of the solves that made a schedule


@dataclass(frozen=True)
class KnownHours:
    price: Floats  # in each of the known steps
    supply: Floats  # each asset's MW in them
    plant: Plant | None  # in the state reached; None if an asset cannot say its own
    xhat: Floats  # the rest of the plan, for that plant
    without_state: str = ""  # the first such asset


def operate(
    hook: PlantRecourse, xhat: Floats, sample: Sample, hours: int, solver_name: str
) -> KnownHours | None:
    """The first hours of the best dispatch for the sample's mean. None if that has no feasible one."""
    plant, data = hook.plant, hook.source.draw(sample, range(sample.size))
    mean, steps = data.mean(), hours * data.horizon.steps_per_hour
    recourse = hook.recourse(mean, [own.mean() for own in plant.own_data(data)], solver_name)
    if not np.isfinite(supply := recourse.supply(hook.lift(xhat))[:, 0]).all():
        return None
    known = mean.price[0, :steps], supply[:, :steps]
    decisions, successors = hook.first_stage.split(xhat), []
    for (label, asset), own, mw in zip(plant.labelled.items(), decisions, supply[:, :steps], strict=True):
        if (following := successors_of(asset, hours, own, mw, data.horizon)) is None:
            return KnownHours(*known, None, np.empty(0), without_state=label)
        successors.append(following)
    successors = ready_for_reserves(plant, successors, steps, decisions, supply, data.horizon)
    pairs = [pair for following in successors for pair in following]
    reached = replace(plant, assets=tuple(asset for asset, _ in pairs))
    return KnownHours(*known, reached, np.concatenate([[], *(own for _, own in pairs)]))


def successors_of(
    asset: Asset, hours: int, decisions: Floats, supply: Floats, horizon: Horizon
) -> Successors | None:
    return asset.after(hours, decisions, supply, horizon) if provides(asset, HasState) else None


class Settlement:
    """What a schedule earns in the one scenario of `data`, by the Pyomo model, which also checks it."""

    def __init__(self, plant: Plant, data: ScenarioData, solver_name: str) -> None:
        model, self._solver_name = pyo.ConcreteModel(), solver_name
        model.assets = pyo.Block(range(len(plant.assets)))
        blocks = list(model.assets.values())
        built = [
            build_asset(*each, tight=False)[0]
            for each in zip(plant.assets, blocks, plant.own_data(data), strict=True)
        ]
        site = Site(plant.assets, blocks, built, data.horizon)
        self._matrices = Matrices(model, built, connect_markets(model, site, plant.grid))
        self._prices = np.tile(data.horizon.step_h * data.price[0], len(built))
        self._physical = np.repeat([asset.physical for asset in plant.assets], data.horizon.steps)

    def profit(self, xhat: Floats, supply: Floats) -> float:
        """`supply` has a row for each physical asset. Minus infinity if the plant cannot follow it."""
        matrices, program = self._matrices, self._matrices.program
        levels = supply.ravel() - matrices.fixed_supply[self._physical]
        lower, upper = (np.append(xhat, side[len(xhat) :]) for side in (program.lower, program.upper))
        fixed = replace(
            program,
            matrix=csr_array(vstack([program.matrix, matrices.supply[self._physical]])),
            row_lower=np.append(program.row_lower, levels - _SLACK_MW),
            row_upper=np.append(program.row_upper, levels + _SLACK_MW),
            lower=lower,
            upper=upper,
            integer=program.integer & (lower < upper),
        )
        answer = open_solver(self._solver_name, fixed).solve()
        if answer.x is None:
            return -np.inf
        given = matrices.supply @ answer.x + matrices.fixed_supply
        given[self._physical] = supply.ravel()
        return float(answer.objective + self._prices @ given)
