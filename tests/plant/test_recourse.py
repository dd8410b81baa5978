"""The compiled recourse against linear programs, scenario by scenario."""

from dataclasses import replace

import numpy as np
import pytest
from plant_rules import commitment_cost, physical_profits
from random_plants import (
    MAKERS,
    Case,
    case_with_every_key,
    listed,
    random_case,
    random_plan,
    random_scenarios,
)

from vpp_mpisppy.plant.batch import may_need_lps
from vpp_mpisppy.readers.plant import plant_of

grid_or_not = pytest.mark.parametrize("with_grid", [False, True], ids=["free", "grid"])


def near(value):
    return pytest.approx(value, rel=1e-8, abs=1e-5)


def commitments_in(case, xhat):
    hours = case.scenarios.horizon.hours
    return [
        own[:hours] for own in case.model().hook.first_stage.split(xhat)[: len(case.plant.of_kind("thermal"))]
    ]


def lone(kind, seed):
    rng = np.random.default_rng(seed)
    hours = int(rng.integers(1, 25))
    plant = plant_of({kind: [MAKERS[kind](rng, hours)]})
    return Case(plant, random_scenarios(rng, plant, hours, 3), None), random_plan(rng, plant, hours)


@pytest.mark.parametrize("kind", ["thermal", "hydro", "battery", "wind"])
def test_each_kernel_finds_the_best_profit(kind):
    for seed in range(60):
        case, xhat = lone(kind, seed)
        expected = physical_profits(case.plant, commitments_in(case, xhat), case.scenarios)
        assert case.load().profits(case.model().lift(xhat)) == near(expected), seed


def test_a_units_dispatch_keeps_its_limits_and_earns_its_profit():
    for seed in range(100):
        case, xhat = lone("thermal", seed)
        (unit,), (on,), scenarios = case.plant.of_kind("thermal"), commitments_in(case, xhat), case.load()
        (power,) = scenarios.supply(x := case.model().lift(xhat))
        step = np.diff(power, prepend=unit.initial_power_mw)
        was_on = np.concatenate([[unit.initial_status_h > 0], on[:-1]])
        assert power == near(np.clip(power, unit.min_power_mw * on, unit.max_power_mw * on)), seed
        assert (step <= np.where(was_on, unit.ramp_up_mw, unit.startup_ramp_mw) + 1e-7).all(), seed
        assert (-step <= np.where(on, unit.ramp_down_mw, unit.shutdown_ramp_mw) + 1e-7).all(), seed
        sales = ((case.scenarios.price - unit.variable_cost) * power).sum(axis=1)
        assert sales - commitment_cost(unit, on) == near(scenarios.profits(x)), seed


@pytest.mark.parametrize("kind", ["hydro", "battery"])
def test_a_stores_schedule_can_be_run_and_earns_its_profit(kind):
    from vpp_mpisppy.solvers import open_solver

    for seed in range(30):
        case, x = lone(kind, seed)
        model = case.model()  # kept, or its variables lose their names
        scenarios, translation = case.load(), model.first_scenario(case.sample)
        pool = [c for c, variable in enumerate(translation.variables) if variable.name.startswith("pool")]
        solver, mw = open_solver("highs", translation.program), scenarios.supply(x)[0][0]
        solver.set_bounds(np.array(pool), mw - 1e-9, mw + 1e-9)
        assert solver.solve().objective == near(scenarios.profits(x)[0]), seed


@grid_or_not
@pytest.mark.parametrize("seed", range(300, 320))
def test_profits_equal_the_lps_and_cuts_are_tight_at_their_point_and_valid_at_others(seed, with_grid):
    check_profits_and_cuts(random_case(seed, with_grid=with_grid), np.random.default_rng(seed))


@pytest.mark.parametrize(
    ("kinds", "with_grid"),
    [
        ("thermal", False),
        ("hydro", False),
        ("battery", False),
        ("battery", True),
        ("battery solar load", True),
    ],
)
def test_the_kernels_take_every_key(kinds, with_grid):
    counts = {kind: int(kind in kinds.split()) for kind in (*MAKERS, "solar", "load")}
    for seed in range(9):
        step = (60, 30, 15)[seed % 3]
        case = case_with_every_key(
            seed, with_grid=with_grid, step=step, reserves=kinds != "thermal", **counts
        )
        assert not may_need_lps(case.plant)
        check_profits_and_cuts(case, np.random.default_rng(seed))


def test_a_unit_behind_fees_needs_no_lp_unless_a_limit_binds():
    counts = dict.fromkeys(MAKERS, 0) | {"thermal": 1, "load": 1}
    for seed in range(9):
        case = case_with_every_key(
            seed, with_grid=True, step=(60, 30, 15)[seed % 3], reserves=False, **counts
        )
        grid = case.plant.grid.changed(import_fee=case.plant.grid.import_fee or 9)
        grid = grid.changed(export_limit_mw=(grid.export_limit_mw and grid.export_limit_mw + 40) or None)
        loads = case.scenarios.with_series(load_mw=15 * case.scenarios["load_mw"])
        case = Case(replace(case.plant, grid=grid), loads, None)
        assert may_need_lps(case.plant) == np.isfinite(grid.limits).any()
        check_profits_and_cuts(case, np.random.default_rng(seed), mixtures=0)  # its relaxation is tighter


def check_profits_and_cuts(case, rng, mixtures=2):
    model, horizon = case.model(), case.scenarios.horizon
    plans = [model.lift(random_plan(rng, case.plant, horizon.hours, horizon.start)) for _ in range(4)]
    # A plan that sells more reserve than the first stage allows is cut down until it fits.
    first_stage = model.first_stage(case.sample)
    if case.plant.of_kind("reserve"):
        plans = [
            next(x * share for share in (1, 0.5, 0.1, 0) if first_stage.allows(x * share)) for x in plans
        ]
    points = np.array(plans + [rng.dirichlet(np.ones(4)) @ np.array(plans) for _ in range(mixtures)])
    compiled, lps = case.load(), case.load(compiled=False)
    profits = np.array([lps.profits(x) for x in points])
    feasible = np.isfinite(profits).all(axis=1)
    weights = np.vstack([np.eye(case.sample.size), rng.dirichlet(np.ones(case.sample.size))])
    for at, x in enumerate(points):
        assert compiled.profits(x) == near(profits[at])
        cuts = compiled.cuts(x, weights) if feasible[at] else compiled.feasibility_cuts(x)
        heights = cuts[:, 0] + points @ cuts[:, 1:].T
        if feasible[at]:
            assert heights[at] == near(weights @ profits[at])
            assert (heights[feasible] >= profits[feasible] @ weights.T - 1e-5).all()
        else:
            assert len(cuts) and (heights[at] < 0).all() and (heights[feasible] >= -1e-6).all()


@pytest.mark.parametrize("seed", range(400, 412))
def test_the_dispatch_behind_a_grid_keeps_its_limits(seed):
    case = random_case(seed, with_grid=True, contract=0)
    x = case.model().lift(random_plan(np.random.default_rng(seed), case.plant, case.scenarios.horizon.hours))
    scenarios, (low, high) = case.load(), case.plant.grid.limits
    injection, feasible = np.sum(scenarios.supply(x), axis=0), np.isfinite(scenarios.profits(x))
    assert ((injection[feasible] >= low - 1e-6) & (injection[feasible] <= high + 1e-6)).all()
    assert np.isnan(injection[~feasible]).all()


@pytest.mark.parametrize("first", range(0, 150, 50))
def test_wind_and_one_store_behind_a_grid(first):
    for seed in range(first, first + 50):
        stores = {"hydro": seed % 2, "battery": 1 - seed % 2}
        case = random_case(seed, with_grid=True, thermal=0, contract=0, **stores)
        assert case.load().profits(np.empty(0)) == near(physical_profits(case.plant, [], case.scenarios)), (
            seed
        )


def test_only_scenarios_that_would_break_the_limit_get_an_lp(monkeypatch):
    from vpp_mpisppy.solvers.series import HighsSeries

    rng = np.random.default_rng(1)
    unit = MAKERS["thermal"](rng, 4) | {"min_power_mw": 10, "max_power_mw": 30, "variable_cost": 0}
    unit |= {"initial_status_h": 9, "initial_power_mw": 30, "startup_ramp_mw": 10, "shutdown_ramp_mw": 10}
    farm = MAKERS["wind"](rng, 4) | {"capacity_mw": 20, "curtailable": True}
    plant = plant_of({"thermal": [unit], "wind": [farm], "grid": {"export_limit_mw": 40}})
    wind_mw = np.array([[0, 9, 10, 3], [0, 11, 0, 0], [5, 5, 5, 5], [20, 20, 0, 1], [0, 0, 0, 0]], float)
    scenarios = listed(rng.uniform(10, 50, (5, 4)), wind_mw)
    case, solved, solve = Case(plant, scenarios, None), [], HighsSeries.solve
    monkeypatch.setattr(HighsSeries, "solve", lambda *a, **k: solved.append(1) or solve(*a, **k))
    profits = case.load().profits(case.model().core_point)
    assert len(solved) == 2
    assert profits == near(physical_profits(plant, [[1] * 4], scenarios))
