"""Known values, and plants on which schedulers tend to fail, through the Python API and the command line."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from random_plants import toml_of, write_scenarios

from vpp_mpisppy import Data, InputError, Output, Problem, Settings, run_saa, run_solve
from vpp_mpisppy.cli.main import main
from vpp_mpisppy.readers.plant import packaged_plant

EXAMPLES = Path(__file__).parents[2] / "examples" / "plants"
TEMPLATE = tomllib.loads(packaged_plant("template"))
UNIT, FARM, HYDRO, BATTERY = (TEMPLATE[kind][0] for kind in ("thermal", "wind", "hydro", "battery"))
MUST_RUN = UNIT | {"initial_status_h": 1, "initial_power_mw": 20}
# The case, a price that holds for 168 hours without wind, the optimum, and the MW sold and bought.
FLAT_PRICES = [
    (1, 43, 2127334.78, 260, 0),
    (1, 47, 2297593.70, 155, 0),
    (1, 49.5, 2427516.08, 100, 55),
    (1, 52, 2618489.66, 50, 55),
    (1, 54, 2775023.33, 50, 110),
    (1, 56.9, 3061763.56, 0, 160),
    (1, 59, 3285330.89, 0, 215),
    (1, 62, 3641792.78, 0, 265),
    (1, 66, 4136031.31, 0, 315),
    (2, 43, 290923.38, 260, 0),
    (2, 47, 191922.30, 155, 0),
    (2, 49.5, 153557.18, 100, 55),
    (2, 52, 176243.26, 50, 55),
    (2, 54, 198146.93, 50, 110),
    (2, 56.9, 289673.66, 0, 160),
    (2, 59, 371879.49, 0, 215),
    (2, 62, 526396.38, 0, 265),
    (2, 66, 751374.91, 0, 315),
]
every_way = pytest.mark.parametrize(
    "way", [{}, {"recourse": "solver"}, {"method": "ef"}], ids=["auto", "solver", "ef"]
)


@pytest.fixture
def problem(tmp_path):
    def write(tables, price, wind_mw=None):
        (tmp_path / "my.toml").write_text(toml_of({"name": "mine"} | tables))
        scenarios = write_scenarios(tmp_path / "weeks.csv", price, wind_mw)
        return Problem(plant=tmp_path / "my.toml", data=Data(scenarios=scenarios))

    return write


def refusal(problem, **way):
    with pytest.raises(InputError) as raised:
        run_solve(problem, Settings(**way))
    return str(raised.value)


@pytest.mark.parametrize(("case", "price", "objective", "sell_mw", "buy_mw"), FLAT_PRICES)
def test_the_papers_plants_at_a_flat_price(tmp_path, case, price, objective, sell_mw, buy_mw):
    scenarios = write_scenarios(tmp_path / "flat.csv", np.full((1, 168), price))
    result = run_solve(Problem(case=case, data=Data(scenarios=scenarios)), Settings(rel_gap=1e-9))
    assert result["objective"] == pytest.approx(objective, abs=0.006)
    assert (result["plan"]["sell_mw"], result["plan"]["buy_mw"]) == pytest.approx((sell_mw, buy_mw))


@pytest.mark.parametrize("name", ["wind_battery", "three_units"])
def test_the_examples_equal_their_extensive_forms(name):
    problem = Problem(plant=EXAMPLES / f"{name}.toml", data=Data(hours=12))
    found, expected = (run_solve(problem, Settings(num_scens=5, method=way)) for way in ("lshaped", "ef"))
    assert found["status"] == "optimal"
    assert found["objective"] == pytest.approx(expected["objective"], rel=2e-6)


@every_way
def test_a_full_battery_at_a_negative_price_shares_the_hour(problem, way):
    battery = BATTERY | {"initial_mwh": 20, "charge_efficiency": 0.5, "discharge_efficiency": 0.5}
    # To stay full it charges 8 MW and discharges 2, which together are its 10 MW.
    result = run_solve(problem({"battery": [battery]}, [[-50]]), Settings(**way))
    assert result["objective"] == pytest.approx(50 * (8 - 2) - 2 * 2)


@every_way
def test_a_full_reservoir_at_a_negative_price_shares_the_hour(problem, way):
    hydro = HYDRO | {"initial_volume_hm3": 3, "inflow_m3s": 0}
    flow = 1 / (1 / 25 + 1 / 20)
    result = run_solve(problem({"hydro": [hydro]}, [[-50]]), Settings(**way))
    assert result["objective"] == pytest.approx(50 * flow * (1.0 - 0.8))


@every_way
def test_a_full_reservoir_spills_its_inflow(problem, way):
    hydro = HYDRO | {"initial_volume_hm3": 3, "final_volume_hm3": 3, "inflow_m3s": 100}
    result = run_solve(problem({"hydro": [hydro]}, [[10, 30]]), Settings(**way))
    assert result["objective"] == pytest.approx((10 + 30) * 25 * 0.8)


@every_way
def test_a_unit_above_the_export_limit_is_kept_off(problem, way):
    result = run_solve(
        problem({"thermal": [UNIT], "grid": {"export_limit_mw": 15}}, [[500] * 4]), Settings(**way)
    )
    assert (result["plan"]["on"], result["objective"]) == ([[0] * 4], 0)


@every_way
def test_a_unit_that_must_run_for_longer_than_storage_can_take_it_is_named(problem, way):
    tables = {"thermal": [MUST_RUN], "battery": [BATTERY], "grid": {"export_limit_mw": 12}}
    assert "[[thermal]] 'gas engine' must run" in refusal(problem(tables, [[50] * 4]), **way)


@every_way
@pytest.mark.parametrize(
    "others", [{}, {"thermal": [UNIT], "contract": TEMPLATE["contract"]}], ids=["alone", "lp"]
)
def test_wind_that_cannot_be_curtailed_to_the_limit_is_named(problem, others, way):
    tables = {"wind": [FARM | {"curtailable": False}], "grid": {"export_limit_mw": 20}} | others
    message = refusal(problem(tables, [[50, 50], [40, 40]], [[5, 5], [5, 25]]), **way)
    assert "'wind farm' cannot be curtailed" in message and "curtailable = true" in message
    assert "gas engine" not in message


@every_way
def test_a_store_that_too_little_wind_leaves_short_is_named(problem, way):
    tables = {"wind": [FARM], "battery": [BATTERY | {"final_mwh": 20}], "grid": {"import_limit_mw": 1}}
    message = refusal(problem(tables, [[50, 50], [40, 40]], [[9, 9], [0, 1]]), **way)
    assert "'battery' must reach final_mwh through import_limit_mw (1)" in message


def test_a_store_that_only_just_reaches_its_final_level_is_accepted(problem):
    tables = {"battery": [BATTERY | {"final_mwh": 10 + 3 * 2 * 0.95}], "grid": {"import_limit_mw": 2}}
    assert run_solve(problem(tables, [[10, 20, 30]]))["objective"] == pytest.approx(-2 * 60)


def test_negative_wind_is_refused_with_its_place(problem):
    message = refusal(problem({"wind": [FARM]}, [[50, 50]], [[5, -1]]))
    assert all(words in message for words in ("weeks.csv", "line 3", "wind_mw"))


@pytest.mark.parametrize(
    "tables", [{}, {"battery": [BATTERY]}, {"wind": [FARM], "grid": {"export_limit_mw": 9}}]
)
def test_a_plant_with_nothing_to_decide_still_gets_its_bounds_and_files(problem, tmp_path, tables):
    weeks = problem(tables, [[10, 90], [30, 20]], 20.0)
    sizes = Settings(beta=0, num_scens=16, replications=3, eval_scens=512, gap_batches=2)
    run_saa(weeks, sizes, Output(tmp_path / "out"))
    results = json.loads((tmp_path / "out" / "results.json").read_text())
    truth = run_solve(weeks, Settings(beta=0, method="ef"))["objective"]
    assert results["lower_bound"]["estimate"] == pytest.approx(truth, rel=0.05)
    assert results["gap"]["high"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("tables", "told"),
    [
        (
            {"thermal": [UNIT | {"min_power_mw": 50, "startup_ramp_mw": 30}]},
            ["'gas engine'", "min_power_mw (50)", "startup_ramp_mw (30)", "raise startup_ramp_mw"],
        ),
        (
            {"battery": [BATTERY | {"cycle_costs": 1, "power_mw": "ten"}]},
            ["'battery'", "nearest valid name is cycle_cost", "power_mw is 'ten'. Give a number"],
        ),
        (
            {"hydro": [HYDRO | {"final_volume_hm3": 3}]},
            ["'pumped storage'", "at most 1.64544 hm", "Lower final_volume_hm3"],
        ),
        (
            {"hydro": [HYDRO | {"turbine_mw_per_m3s": 1.1}]},
            ["'pumped storage'", "energy from nothing", "Lower turbine_mw_per_m3s"],
        ),
        (
            {"thermal": [MUST_RUN], "grid": {"export_limit_mw": 15}},
            ["'gas engine' must run", "20 MW", "at most 15 MW", "Raise export_limit_mw"],
        ),
        (
            {"battery": [BATTERY | {"final_mwh": 19.5}], "grid": {"import_limit_mw": 3}},
            ["'battery' takes 10 MWh", "at most 6 MWh", "Raise import_limit_mw"],
        ),
    ],
    ids=["start", "keys", "final volume", "energy from nothing", "export", "import"],
)
def test_the_command_refuses_with_the_file_the_asset_the_key_and_the_cure(problem, capfd, tables, told):
    files = problem(tables, [[50, 50]])
    with pytest.raises(SystemExit) as ended:
        main(["solve", "--plant", str(files.plant), "--scenarios", str(files.data.scenarios)])
    printed = capfd.readouterr()
    assert (ended.value.code, printed.out) == (2, "")
    assert "Traceback" not in printed.err
    assert [words for words in ["my.toml", *told] if words not in printed.err] == [], printed.err


def test_a_refusal_from_within_the_solve_ends_the_process_with_status_2(problem, tmp_path):
    problem({"wind": [FARM | {"curtailable": False}], "grid": {"export_limit_mw": 20}}, [[50]], [[25]])
    command = [sys.executable, "-m", "vpp_mpisppy.solve", "--plant", "my.toml", "--scenarios", "weeks.csv"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert (ended.returncode, ended.stdout) == (2, "")
    assert "Traceback" not in ended.stderr and "'wind farm' cannot be curtailed" in ended.stderr
