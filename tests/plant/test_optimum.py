"""Every way to solve a plant finds the same optimum."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from plant_rules import brute_force
from random_plants import MAKERS, Case, case_with_every_key, listed, random_case

from scenario_creators import vpp
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.plant import plant_of
from vpp_mpisppy.risk import MeanCVaR

grid_or_not = pytest.mark.parametrize("with_grid", [False, True], ids=["free", "grid"])


def near(value):
    return pytest.approx(value, rel=1e-7, abs=1e-5)


def optimum(case, solve):
    """Also checks that the plan is allowed and is worth what the solve says."""
    try:
        solution = solve()
    except InputError as refusal:
        assert "feasible" in str(refusal)
        return -np.inf
    assert solution.status == "optimal"
    assert solution.bound == near(solution.objective)
    model, scenarios = case.model(), case.load()
    x = model.lift(solution.xhat)
    assert model.first_stage(case.sample).allows(x)
    worth = case.risk.value(scenarios.profits(x), scenarios.weights / scenarios.weights.sum())
    assert worth == near(solution.objective)
    return solution.objective


def agreed_optimum(case):
    expected = optimum(case, case.extensive)
    assert optimum(case, case.lshaped) == near(expected)
    assert optimum(case, lambda: case.lshaped(compiled=False)) == near(expected)
    return expected


@grid_or_not
@pytest.mark.parametrize("seed", range(10, 25))
def test_lshaped_with_either_recourse_equals_the_extensive_form(seed, with_grid):
    agreed_optimum(random_case(seed, with_grid=with_grid, most_hours=12))


@grid_or_not
@pytest.mark.parametrize("seed", range(30, 36))
def test_they_agree_with_shorter_steps_too(seed, with_grid):
    agreed_optimum(random_case(seed, with_grid=with_grid, most_hours=6, step=(15, 30)[seed % 2]))


@grid_or_not
@pytest.mark.parametrize("seed", range(6))
def test_they_agree_with_every_key_at_every_step(seed, with_grid):
    agreed_optimum(case_with_every_key(seed, with_grid=with_grid, step=(60, 30, 15)[seed % 3], most_hours=6))


@grid_or_not
@pytest.mark.parametrize("seed", range(3))
def test_they_agree_on_a_battery_with_reserves(seed, with_grid):
    kinds = {"battery": 1, "thermal": 0, "hydro": 0}
    agreed_optimum(case_with_every_key(seed, with_grid=with_grid, step=(60, 30, 15)[seed % 3], **kinds))


@pytest.mark.parametrize("seed", range(6))
def test_quarter_hours_give_the_hourly_optimum_where_nothing_changes_within_the_hour(seed):
    case = case_with_every_key(20 + seed, with_grid=seed % 2, most_hours=6)
    ramps = dict.fromkeys(("ramp_up_mw", "ramp_down_mw", "startup_ramp_mw", "shutdown_ramp_mw"), 1e4)
    assets = [asset.changed(**ramps) if asset.kind == "thermal" else asset for asset in case.plant.assets]
    hourly = replace(case, plant=replace(case.plant, assets=assets))
    series = {name: np.repeat(paths, 4, axis=1) for name, paths in case.scenarios.series.items()}
    horizon = replace(case.scenarios.horizon, step_minutes=15)
    fine = replace(hourly, scenarios=replace(case.scenarios, series=series, horizon=horizon))
    assert fine.lshaped().objective == near(hourly.lshaped().objective)


@grid_or_not
@pytest.mark.parametrize("seed", range(100, 112))
def test_the_optimum_is_that_of_brute_force(seed, with_grid):
    case = random_case(seed, with_grid=with_grid, most_hours=4, thermal=1)
    assert agreed_optimum(case) == near(brute_force(case.plant, case.scenarios, case.risk))


@grid_or_not
@pytest.mark.parametrize("kept", [None, *MAKERS])
def test_a_plant_of_one_kind_of_asset_or_of_none(kept, with_grid):
    others = dict.fromkeys(MAKERS, 0) | ({kept: 1} if kept else {})
    cases = (random_case(seed, with_grid=with_grid, most_hours=3, **others) for seed in range(200, 300))
    case = next(case for case in cases if len(case.plant.assets) == bool(kept) and case.sample.size > 1)
    assert agreed_optimum(case) == near(brute_force(case.plant, case.scenarios, case.risk))


def test_a_week_that_loses_money_in_every_scenario():
    unit = MAKERS["thermal"](np.random.default_rng(0), 3)
    unit |= {"min_power_mw": 10, "max_power_mw": 30, "startup_ramp_mw": 10, "shutdown_ramp_mw": 10}
    unit |= {"initial_status_h": 1, "initial_power_mw": 30, "min_up_h": 9, "ramp_down_mw": 15}
    plant = plant_of({"thermal": [unit | {"fixed_cost": 100, "variable_cost": 20}]})
    scenarios = listed(np.array([[-10.0] * 3, [0.0] * 3]), probability=np.array([0.25, 0.75]))
    # It comes down to 15, 10 and 10 MW, and loses 1,350 or 1,000.
    expected = 0.5 * (-0.25 * 1350 - 0.75 * 1000) + 0.5 * (-0.5 * 1350 - 0.5 * 1000)
    assert agreed_optimum(Case(plant, scenarios, MeanCVaR.of(0.5, 0.5))) == near(expected)


@pytest.mark.parametrize(("seed", "with_grid"), [(1, False), (2, False), (3, False), (4, True), (5, True)])
def test_stock_mpisppy_finds_the_same_through_pyomos_own_highs(seed, with_grid):
    from mpisppy.opt.ef import ExtensiveForm

    case = replace(random_case(seed, with_grid=with_grid, most_hours=8), risk=MeanCVaR.of(0, 0.9))
    stock = ExtensiveForm(
        {"solver": "appsi_highs"},
        vpp.scenario_names_creator(case.sample.size),
        vpp.scenario_creator,
        scenario_creator_kwargs={"plant": case.plant, "source": case.scenarios},
        suppress_warnings=True,
    )
    stock.solve_extensive_form({"mip_rel_gap": 1e-9})
    assert case.lshaped().objective == near(pyo.value(stock.ef.EF_Obj))


def scaled(case, factor):
    """The same plant in another size: every MW, volume and fixed cost times the factor."""
    sized = ("_mw", "_mwh", "_hm3", "max_turbine_m3s", "max_pump_m3s", "inflow_m3s")
    sized += ("fixed_cost", "start_cost", "shutdown_cost")

    def table(values):
        return {key: v * factor if key.endswith(sized) and v else v for key, v in values.items()}

    tables = case.plant.tables()
    tables |= {kind: [table(values) for values in tables[kind]] for kind in MAKERS}
    plant = plant_of(tables | {"grid": tables["grid"] and table(tables["grid"])})
    series = {name: paths * factor for name, paths in case.scenarios.series.items() if name != "price"}
    return Case(plant, case.scenarios.with_series(**series), case.risk)


@grid_or_not
@pytest.mark.parametrize("seed", range(500, 505))
def test_the_optimum_scales_with_the_plant_from_kilowatts_to_gigawatts(seed, with_grid):
    case = random_case(seed, with_grid=with_grid, most_hours=6)
    expected = optimum(case, case.lshaped)
    for factor in (2**-10, 2**7):
        other = scaled(case, factor)
        assert optimum(other, other.lshaped) / factor == pytest.approx(expected, rel=1e-6, abs=1e-2)


@pytest.mark.parametrize("seed", range(600, 604))
def test_a_scenario_of_probability_zero_changes_nothing(seed):
    case = random_case(seed, with_grid=False, most_hours=6)
    price, wind_mw, count = case.scenarios.price, case.scenarios.series.get("wind_mw"), case.sample.size
    odds = np.full(count, 1 / count) if case.scenarios.probability is None else case.scenarios.probability
    wind_mw = None if wind_mw is None else np.vstack([wind_mw[:1], wind_mw])
    longer = listed(np.vstack([price[:1] - 900, price]), wind_mw, np.append(0.0, odds))
    assert agreed_optimum(replace(case, scenarios=longer)) == near(case.lshaped().objective)


@pytest.mark.parametrize("seed", range(100, 115))
def test_the_rows_for_very_slow_ramps_give_the_same_optimum(seed, monkeypatch):
    monkeypatch.setattr("vpp_mpisppy.plant.assets.thermal.formulations._DENSEST_HOUR", -1)
    agreed_optimum(random_case(seed, with_grid=False))
