"""A subclass that extends `build` keeps what its parent's block had."""

import pandas as pd
import pyomo.environ as pyo
import pytest

from vpp_mpisppy import (
    Asset,
    Battery,
    Contract,
    Data,
    Grid,
    Hydro,
    InputError,
    Load,
    Parts,
    Plant,
    Problem,
    Reserve,
    Settings,
    Solar,
    Thermal,
    WindFarm,
    run_solve,
)

TABLE = pd.DataFrame(
    {"scenario": s, "hour": hour, "price": price, "wind_mw": mw, "solar_mw": mw, "load_mw": mw, "gas": 30.0}
    for s, (mw, prices) in enumerate([(2.0, (60.0, 150.0)), (10.0, (120.0, 20.0))])
    for hour, price in enumerate(prices, 1)
)
UNIT = dict.fromkeys(("max_power_mw", "ramp_up_mw", "ramp_down_mw", "startup_ramp_mw", "shutdown_ramp_mw"), 6)
UNIT |= dict.fromkeys(("min_up_h", "min_down_h", "cold_start_h", "initial_status_h"), 1)
UNIT |= {"min_power_mw": 2, "initial_power_mw": 6, "fuel_series": "gas", "heat_rate": 2.5, "name": "it"}
UNIT |= {"cost_curve_mw": [2, 6], "cost_curve_per_h": [5, 9]}
STORE = {"power_mw": 5, "energy_mwh": 10, "initial_mwh": 5, "final_mwh": 2, "cycle_cost": 3, "name": "it"}
STORE |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}
LAKE = dict.fromkeys(("turbine_mw_per_m3s", "pump_mw_per_m3s", "max_turbine_m3s", "max_volume_hm3"), 2)
LAKE |= dict.fromkeys(("max_pump_m3s", "inflow_m3s", "min_volume_hm3", "final_volume_hm3"), 0)
LAKE |= {"initial_volume_hm3": 1, "end_value_per_hm3": 20_000, "name": "it"}
RESERVE = {"asset": "it", "direction": "both", "block_h": 1, "max_mw": 2, "series": "gas"}


def optimum(*assets, method="lshaped"):
    problem = Problem(plant=Plant(assets), data=Data(scenarios=TABLE))
    return run_solve(problem, Settings(beta=0, method=method)).objective


def extended(parent, change=lambda parts, block, scenario: Parts(parts.supply)):
    class Mine(parent):
        def build(self, block, scenario):
            return change(super().build(block, scenario), block, scenario)

    return Mine


@pytest.mark.parametrize("method", ["lshaped", "ef"])
@pytest.mark.parametrize(
    ("parent", "keys", "others"),
    [
        (Thermal, UNIT, []),
        (Thermal, UNIT, [Reserve(**RESERVE)]),
        (Battery, STORE, [Reserve(**RESERVE)]),
        (Hydro, LAKE, []),
        (WindFarm, {"capacity_mw": 30, "curtailable": True}, []),
        (Solar, {"capacity_mw": 30}, []),
        (Load, {"tariff": 40}, []),
        (Contract, {"block_mw": 3, "buy_prices": [80], "sell_prices": [75]}, []),
        (Reserve, RESERVE, [Battery(**STORE)]),
    ],
)
def test_passing_on_only_the_supply_loses_nothing(parent, keys, others, method):
    twice = extended(extended(parent))
    assert optimum(twice(**keys), *others, method=method) == pytest.approx(optimum(parent(**keys), *others))


@pytest.mark.parametrize("method", ["lshaped", "ef"])
def test_a_mixin_that_caps_a_farm(method):
    class Capped:
        def build(self, block, scenario):
            parts = super().build(block, scenario)
            block.output.setub(5)
            return parts

    class Farm(Capped, WindFarm):
        pass

    farm = Farm(capacity_mw=30, curtailable=True)
    assert optimum(farm, method=method) == pytest.approx((2 * 210 + 5 * 140) / 2)


def test_reserve_is_held_on_the_units_own_output():
    def with_a_pump(parts, block, scenario):
        return Parts([mw - 1 for mw in parts.supply])

    reserve = Reserve(**RESERVE)
    pumped = optimum(extended(Thermal, with_a_pump)(**UNIT), reserve)
    assert pumped == pytest.approx(optimum(Thermal(**UNIT), reserve, Load(mw=1)))


def test_a_reservoir_holds_reserve_by_a_hold_of_its_own():
    class Standby(Hydro):
        def hold(self, block, parts, held, horizon):
            block.free = pyo.Constraint(range(2), rule=lambda _, t: parts.supply[t] + held.up_mw[t] <= 4)

    # Water is worth 36 for each MWh, and the reserve is paid more than the turbine earns.
    reserve = Reserve(asset="it", direction="up", block_h=2, max_mw=9, prices=[100])
    assert optimum(extended(Standby)(**LAKE), reserve) == pytest.approx(2 * 4 * 100)


def test_what_may_be_meant_otherwise_is_refused_by_name():
    def pays_itself(parts, block, scenario):
        return Parts(parts.supply, parts.profit - 2.5 * scenario["gas"][0] * sum(parts.supply))

    def other_bounds(parts, block, scenario):
        block.spare = pyo.Var(range(2))
        return Parts(parts.supply, bounded=block.spare)

    class Replaced(Battery):
        def build(self, block, scenario):
            return Parts([0.0, 0.0])

    for assets, cause in [
        ([extended(Thermal, pays_itself)(**UNIT)], r"Mine.build drops .*Parts.priced.* 'gas'"),
        ([extended(Load, other_bounds)()], r"Mine.build leaves .*Parts.bounded"),
        ([Replaced(**STORE), Reserve(**RESERVE)], "Replaced holds reserve, but its block has no `energy`"),
    ]:
        with pytest.raises(InputError, match=cause):
            optimum(*assets)


@pytest.mark.parametrize("parent", [Asset, Battery])
def test_every_documented_method_can_be_passed_on_to_a_parent_that_lacks_it(parent):
    called = set()

    def passing_on(name):
        def method(self, *arguments):
            called.add(name)
            return getattr(super(Mine, self), name)(*arguments)

        return method

    def build(self, block, scenario):
        block.mw = pyo.Var(bounds=(0, 3))
        return Parts([block.mw] * 2, -150 * block.mw, [block.mw])

    names = {"default_decisions", "auxiliaries", "tidy", "plan_rows", "own_data", "check_horizon"}
    names |= {"most_absorbed_mw", "least_first_mw", "least_drawn_mwh", "grid_trouble"}
    if parent is Battery:  # Its default has no decisions, so it is not true of this block.
        names.remove("default_decisions")
    Mine = type(
        "Mine", (parent,), {"build": build, "__module__": __name__} | {n: passing_on(n) for n in names}
    )
    plant = Plant([Mine(**STORE if parent is Battery else {})], grid=Grid(export_limit_mw=2))
    result = run_solve(Problem(plant=plant, data=Data(scenarios=TABLE)), Settings(beta=0))
    assert result.objective == pytest.approx(2 * (175 - 150))
    assert called == names
