"""Running a plan: the schedule for the hours that are known, the state reached, and what it earns."""

from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import csr_array, vstack

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.assets.battery import Battery
from vpp_mpisppy.plant.batch import PlantRecourse
from vpp_mpisppy.plant.kernels.template import Matrices
from vpp_mpisppy.plant.markets.reserve import held_by, reserves_by_holder
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.plant.scenario import build_asset, connect
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import ScenarioData
from vpp_mpisppy.solvers import open_solver

_SLACK_MW = 1e-6  # for the rounding of the solves that made a schedule


@dataclass(frozen=True)
class Operation:
    price: Floats  # in each of the known steps
    supply: Floats  # each asset's MW in them
    plant: Plant | None  # in the state reached; None if an asset cannot say its own
    xhat: Floats  # the rest of the plan, for that plant


def operate(
    hook: PlantRecourse, xhat: Floats, sample: Sample, hours: int, solver_name: str
) -> Operation | None:
    """The first hours of the best dispatch for the sample's mean. None if that has no feasible one."""
    plant, data = hook.plant, hook.source.draw(sample, range(sample.size))
    mean, steps = data.mean(), hours * data.horizon.steps_per_hour
    recourse = hook.recourse(mean, [own.mean() for own in plant.own_data(data)], solver_name)
    if not np.isfinite(whole := recourse.supply(hook.lift(xhat))[:, 0]).all():
        return None
    supply, decisions = whole[:, :steps], hook.first_stage.split(xhat)
    states = zip(plant.assets, decisions, supply, strict=True)
    successors = [asset.after(hours, own, mw, data.horizon) for asset, own, mw in states]
    for index, reserves in reserves_by_holder(plant.assets).items():
        if isinstance(battery := plant.assets[index], Battery) and (following := successors[index]):
            held = held_by([(plant.assets[i], decisions[i]) for i in reserves], data.horizon)
            most = battery.most_mwh(steps, whole[index], held, data.horizon)
            successors[index] = [
                (b.changed(initial_mwh=min(b.initial_mwh, most)) if isinstance(b, Battery) else b, own)
                for b, own in following
            ]
    pairs = [pair for listed in successors for pair in listed or ()]
    reached = None if None in successors else replace(plant, assets=tuple(asset for asset, _ in pairs))
    return Operation(mean.price[0, :steps], supply, reached, np.concatenate([[], *(own for _, own in pairs)]))


class Settlement:
    """What a schedule earns in the one scenario of `data`, by the Pyomo model, which also checks it."""

    def __init__(self, plant: Plant, data: ScenarioData, solver_name: str) -> None:
        model, self._solver_name = pyo.ConcreteModel(), solver_name
        model.assets = pyo.Block(range(len(plant.assets)))
        blocks = zip(plant.assets, model.assets.values(), plant.own_data(data), strict=True)
        built = [build_asset(*block, tight=False)[0] for block in blocks]
        filled = list(zip(plant.assets, model.assets.values(), built, strict=True))
        self._matrices = Matrices(model, built, connect(model, filled, plant.grid, data.horizon))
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
