"""Coupled plants by the compiled interior-point method, against their Pyomo models."""

import runpy

import numpy as np
import pytest
from plant_rules import physical_profits
from random_plants import Case, case_with_every_key, listed, random_case, random_plan
from shared_files import ROOT

from vpp_mpisppy import Settings, run_solve
from vpp_mpisppy.readers.plant import plant_of
from vpp_mpisppy.solvers.highs import HighsSolver
from vpp_mpisppy.solvers.interior import mehrotra as interior
from vpp_mpisppy.solvers.series import HighsSeries
from vpp_mpisppy.subproblems import coupled


@pytest.fixture(autouse=True)
def proved(monkeypatch):
    """Small plants go to the method too. For each scenario that it is given, whether it proved an optimum."""
    flags, at = [], coupled.CoupledDispatch.at

    def recording(*arguments):
        found = at(*arguments)
        flags.extend(np.isfinite(found.profits))
        return found

    monkeypatch.setattr(coupled, "FEWEST_ROWS", 0)
    monkeypatch.setattr(coupled.CoupledDispatch, "at", recording)
    return flags


def near(value):
    return pytest.approx(value, rel=1e-8, abs=1e-5)


def plant_case(seed):
    if seed % 2:
        return case_with_every_key(seed, with_grid=True, step=30 if seed % 3 == 0 else 60, thermal=1)
    return random_case(seed, with_grid=True, most_hours=12)


def test_profits_and_cuts_are_those_of_the_pyomo_model(proved):
    for seed in range(24):
        case, rng = plant_case(seed), np.random.default_rng(seed)
        model, horizon = case.model(), case.scenarios.horizon
        plans = np.array(
            [model.lift(random_plan(rng, case.plant, horizon.hours, horizon.start)) for _ in "abc"]
        )
        points = np.vstack([plans, rng.dirichlet(np.ones(3)) @ plans])
        compiled, lps = case.load(), case.load(compiled=False)
        profits = np.array([lps.profits(x) for x in points])
        for at, x in enumerate(points):
            assert compiled.profits(x) == near(profits[at]), seed
            if np.isfinite(profits[at]).all():
                cuts = compiled.cuts(x, np.eye(case.sample.size))
                heights = cuts[:, 0] + points @ cuts[:, 1:].T
                assert heights[at] == near(profits[at]), seed
                assert (heights >= profits - 1e-5).all(), seed
    assert sum(proved) > 100


def test_the_optimum_is_the_extensive_forms(proved):
    for seed in (1, 5, 7, 11, 35):
        case = case_with_every_key(
            seed, with_grid=True, thermal=1, battery=1, wind=0, solar=0, load=0, hydro=0
        )
        assert case.lshaped().objective == pytest.approx(case.extensive().objective, rel=1e-7, abs=1e-5), seed
    assert sum(proved) > 20


def wind_and_two_batteries(hours, count):
    battery = {"power_mw": 10, "energy_mwh": 30, "initial_mwh": 9, "final_mwh": 9, "cycle_cost": 1}
    battery |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.95}
    tables = {"battery": [battery, battery | {"power_mw": 20}], "grid": {"export_limit_mw": 25}}
    plant = plant_of(tables | {"wind": [{"capacity_mw": 50, "curtailable": True}]})
    rng = np.random.default_rng(0)
    wind_mw = rng.uniform(-20, 50, (count, hours)).clip(0)
    return Case(plant, listed(rng.normal(40, 30, (count, hours)), wind_mw), None)


def test_a_week_needs_no_solver_and_does_not_depend_on_its_batch(monkeypatch):
    case, x = wind_and_two_batteries(168, 10), np.empty(0)
    expected, model = physical_profits(case.plant, [], case.scenarios), case.model()
    monkeypatch.delattr(HighsSeries, "solve")
    profits = case.load().profits(x)
    assert profits == pytest.approx(expected, rel=1e-9)
    for rows in (range(1), range(3, 10)):
        assert model.load(case.sample, rows).profits(x).tolist() == profits[rows].tolist()


def test_the_solver_takes_the_scenarios_that_are_not_proved(monkeypatch, proved):
    def failing_on_some(*arguments):
        optima = interior.maximise(*arguments)
        optima.values[::2] = np.nan
        return optima

    monkeypatch.setattr("vpp_mpisppy.solvers.interior.presolve.maximise", failing_on_some)
    case, x = wind_and_two_batteries(12, 5), np.empty(0)
    scenarios, expected = case.load(), physical_profits(case.plant, [], case.scenarios)
    assert scenarios.profits(x) == near(expected)
    assert scenarios.cuts(x, np.eye(5))[:, 0] == near(expected)
    assert any(proved) and not all(proved)


@pytest.mark.parametrize(("seed", "optimum"), [(31, 13830.87183), (43, 25496.75929)])
def test_faint_slopes_do_not_break_the_masters_solver(monkeypatch, seed, optimum):
    """The optima are those of the extensive form."""
    monkeypatch.setattr(HighsSolver, "_run_cold", lambda _: pytest.fail("HiGHS broke down"))
    problem, risk = runpy.run_path(str(ROOT / "benchmarks" / "random_coupled.py"))["random_problem"](seed)
    result = run_solve(problem, Settings(**risk, max_iterations=30))
    assert result["objective"] - 1e-4 <= optimum <= result["bound"] + 1e-4
