"""A new carrier or a new market is one class, and needs no change elsewhere."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from random_plants import Case, listed, random_case

from vpp_mpisppy import Asset, Grid, InputError, Load, Parts, Plant, WindFarm
from vpp_mpisppy.plant.kernels.group import groups_of
from vpp_mpisppy.plant.markets.market import Market
from vpp_mpisppy.risk import NEUTRAL


class Heater(Asset):
    def other_carriers(self):
        return ["heat"]


class Boiler(Heater):
    cost: float = 0.0
    power_per_mw: float = 0.0

    def build(self, block, scenario):
        block.heat = pyo.Var(range(scenario.horizon.steps), bounds=(0, 10))
        heat = list(block.heat.values())
        cost = scenario.horizon.step_h * self.cost * sum(heat)
        return Parts([-self.power_per_mw * mw for mw in heat], -cost, flows={"heat": heat})


class Houses(Heater):
    """It reads a series, so its block is built for each scenario."""

    def needs(self):
        return ["heat_mw"]

    def build(self, block, scenario):
        return Parts([0.0] * scenario.horizon.steps, flows={"heat": [-mw for mw in scenario["heat_mw"]]})


class BookedCapacity(Market, Asset):
    """The plant books its peak injection ahead, and pays for each MWh above that."""

    def build(self, block, scenario):
        block.booked = pyo.Var(bounds=(0, 500))
        return Parts([0.0] * scenario.horizon.steps, -12 * block.booked, block.booked)

    def backers(self, assets):
        return [place for place, asset in enumerate(assets) if asset.physical]

    def connect(self, site, block, decisions):
        steps = range(site.horizon.steps)
        block.above = pyo.Var(steps, bounds=(0, None))
        block.cap = pyo.Constraint(steps, rule=lambda b, t: site.injection[t] <= decisions[0] + b.above[t])
        return -20 * site.horizon.step_h * sum(block.above.values())


def optima(case):
    return [case.extensive().objective, case.lshaped().objective, case.lshaped(compiled=False).objective]


@pytest.mark.parametrize(("grid", "cost"), [(None, 4 * 15 + 6 * 40), (Grid(import_limit_mw=1), 350)])
def test_heat_comes_from_the_cheaper_source(grid, cost):
    plant = Plant([Boiler(cost=40), Boiler(power_per_mw=0.5), Houses()], grid=grid)
    # The heat pump's heat costs 15 and then 100, and behind the limit it gives 2 MW at most.
    case = Case(plant, listed([[30, 200]], heat_mw=[[4, 6]]), NEUTRAL)
    assert optima(case) == pytest.approx([-cost] * 3)


def test_a_carrier_ties_only_its_own_assets():
    plant = Plant([Load(mw=1), Boiler(), Houses()])
    assert [group.places for group in groups_of(plant.assets, None)] == [(1, 2), (0,)]


def test_heat_that_nothing_gives_is_infeasible():
    case = Case(Plant([Houses()]), listed([[30]], heat_mw=[[4]]), NEUTRAL)
    for solve in (case.extensive, case.lshaped):
        with pytest.raises(InputError, match="feasible"):
            solve()


def test_a_flow_of_a_carrier_that_is_not_named_is_refused():
    class Silent(Boiler):
        def other_carriers(self):
            return []

    with pytest.raises(InputError, match=r"Silent.build gives flows of \['heat'\].*other_carriers"):
        Case(Plant([Silent()]), listed([[30]]), NEUTRAL).lshaped()


def test_a_market_for_the_net_injection_by_hand():
    # A MW that is needed half of the time saves 10 and costs 12, so only the lower output is booked.
    plant = Plant([WindFarm(capacity_mw=10), BookedCapacity()])
    case = Case(plant, listed([[50], [50]], [[2], [10]]), NEUTRAL)
    assert optima(case) == pytest.approx([6 * 50 - 2 * 12 - 8 * 20 / 2] * 3)


@pytest.mark.parametrize("seed", range(4))
def test_any_plant_with_them_equals_the_extensive_form(seed):
    case = random_case(seed, with_grid=False, most_hours=5)
    own = [Boiler(cost=35), Boiler(power_per_mw=0.3), Houses(), BookedCapacity()]
    plant = replace(case.plant, assets=[*case.plant.assets, *own], grid=[None, Grid(import_fee=9)][seed % 2])
    heat = np.random.default_rng(seed).uniform(0, 20, case.scenarios.price.shape)
    expected, *others = optima(Case(plant, case.scenarios.with_series(heat_mw=heat), case.risk))
    assert others == pytest.approx([expected] * 2, rel=1e-7, abs=1e-5)
