import math

import numpy as np
import pytest
from in_process import SMALL, results_of
from shared_files import shared
from small_plants import write_plant, write_scenarios

from vpp_mpisppy import Data, Problem, Settings, run_saa, run_solve

# Case, β, the best net sale, and the value with its standard error over a million scenarios.
PAPER_WEEK = [
    (1, 0, -160, 3_190_900, 1500),
    (1, 0.5, 155, 2_415_300, 600),
    (1, 1, 315, 2_064_000, 400),
    (2, 0, -160, 419_600, 500),
    (2, 0.5, 50.5, 259_380, 40),
    (2, 1, 61.3, 239_270, 20),
]
QUICK = {"num_scens": 20, "replications": 3, "eval_scens": 200, "eval_batches": 3, "gap_batches": 3}
HALF_DAY = Problem(case=2, data=Data(hours=12))


@pytest.mark.parametrize(("case", "beta", "net_sale", "value", "error"), PAPER_WEEK)
def test_the_paper_weeks_known_positions_and_values(case, beta, net_sale, value, error):
    sizes = {
        "num_scens": 4096,
        "replications": 5,
        "selection_batches": 3,
        "eval_batches": 10,
        "gap_batches": 0,
    }
    result = run_saa(Problem(case=case), Settings(beta=beta, sampling="sobol", **sizes))
    plan, bound = result["plan"], result["lower_bound"]
    assert plan["on"] == [[1] * 168]
    assert plan["sell_mw"] - plan["buy_mw"] == pytest.approx(net_sale, abs=0.5 if net_sale % 5 else 1e-6)
    own_error = (bound["high"] - bound["low"]) / 2 / 2.262
    assert bound["estimate"] == pytest.approx(value, abs=3 * math.hypot(error, own_error))


def test_the_results_have_the_promised_keys(tmp_path):
    results = results_of(f"saa {SMALL}", tmp_path)
    assert (results["format"], results["command"], results["sense"]) == (1, "saa", "max")
    assert (results["settings"]["case"], results["settings"]["beta"], results["settings"]["alpha"]) == (
        1,
        0.5,
        0.9,
    )
    for name in ("lower_bound", "upper_bound", "expected", "worst"):
        assert results[name]["low"] < results[name]["estimate"] < results[name]["high"]
    tails = [results["expected"], *results["cvar"], results["worst"]]
    assert [tail["alpha"] for tail in results["cvar"]] == [0.9, 0.95]
    assert all(np.diff([tail["estimate"] for tail in tails]) < 0)
    assert 0 <= results["gap"]["estimate"] <= results["gap"]["high"]
    assert {"objective", "bound", "iterations", "seconds", "status", "xhat", "plan"} <= results[
        "replications"
    ][2].keys()
    assert np.load(tmp_path / "xhat.npy").tolist() == list(results["xhat"].values())
    assert not any("ceiling" in name or "flow" in name for name in results["xhat"])


def test_the_api_and_the_command_agree_and_the_api_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run_saa(HALF_DAY, Settings(selection_batches=1, **QUICK))
    assert list(tmp_path.iterdir()) == [] and result.folder is None
    results = results_of(f"saa --case 2 {SMALL}", "out")
    assert all(
        result[key] == results[key] for key in ("xhat", "lower_bound", "upper_bound", "gap", "settings")
    )


def test_solve_repeats_the_first_replication_and_a_seed_moves_it():
    first = run_saa(HALF_DAY, Settings(seed=7, **QUICK))["replications"][0]["objective"]
    assert run_solve(HALF_DAY, Settings(seed=7, num_scens=20))["objective"] == pytest.approx(first, rel=1e-6)
    assert run_solve(HALF_DAY, Settings(seed=8, num_scens=20))["objective"] != pytest.approx(first, rel=1e-4)


def test_the_extensive_form_gives_the_same_upper_bound():
    sizes = QUICK | {"num_scens": 5}
    ours, extensive = (run_saa(HALF_DAY, Settings(method=method, **sizes)) for method in ("lshaped", "ef"))
    assert ours["upper_bound"]["estimate"] == pytest.approx(extensive["upper_bound"]["estimate"], rel=2e-6)


def test_stopped_replications_count_with_their_bounds():
    converged, stopped = (run_saa(HALF_DAY, Settings(max_iterations=k, **QUICK)) for k in (5000, 1))
    assert {r["status"] for r in stopped["replications"]} == {"iteration_limit"}
    assert stopped["upper_bound"]["estimate"] == pytest.approx(
        np.mean([r["bound"] for r in stopped["replications"]])
    )
    assert stopped["upper_bound"]["estimate"] > converged["upper_bound"]["estimate"]
    assert any("stopped at a limit" in warning for warning in stopped["warnings"])


def test_the_papers_estimator_flatters_the_plan():
    valid, paper = (run_saa(HALF_DAY, Settings(estimator=name, **QUICK)) for name in ("valid", "paper"))
    assert paper["xhat"] == valid["xhat"] and paper["upper_bound"] == valid["upper_bound"]
    assert paper["lower_bound"]["estimate"] > valid["lower_bound"]["estimate"]
    assert paper["gap"]["estimate"] < valid["gap"]["estimate"]


def test_worst_is_a_fixed_level_and_thin_tails_are_warned_of():
    worst, level = (run_saa(HALF_DAY, Settings(beta=1, alpha=alpha, **QUICK)) for alpha in ("worst", 0.95))
    assert worst["lower_bound"] == level["lower_bound"] and worst["worst"]["of"] == 200
    assert any("holds only 1 in the CVaR's tail" in warning for warning in worst["warnings"])


def test_draws_from_a_list_follow_its_probabilities(tmp_path):
    """Buying earns 10 × (−8 or +12), so 80 on average. Equal chances would give 20."""
    scenarios = write_scenarios(tmp_path / "s.csv", [40, 60], [0.2, 0.8])
    result = run_saa(Problem(plant=write_plant(tmp_path), data=Data(scenarios=scenarios)), Settings(beta=0))
    assert result["plan"]["buy_mw"] == 10 and result["warnings"] == []
    assert result["lower_bound"]["estimate"] == pytest.approx(80, abs=0.6)


def test_the_bands_stand_for_the_whole_of_a_sorted_list(tmp_path):
    """A curtailable farm with 9 MW of wind sells nothing in the first 400 of 1,000 scenarios."""
    farm = "[[wind]]\ncapacity_mw = 9\nhub_height_m = 80\ncurve_speed_ms = [3, 9]\ncurve_output = [0, 1]\n"
    lines = [f"{number},1,{number - 400},9\n" for number in range(1000)]
    (scenarios := tmp_path / "s.csv").write_text("scenario,hour,price,wind_mw\n" + "".join(lines))
    problem = Problem(
        plant=write_plant(tmp_path, farm + "curtailable = true"), data=Data(scenarios=scenarios)
    )
    bands = run_solve(problem)["bands"]
    assert np.ravel(bands["price"]).tolist() == [-351, -151, 99, 349, 549]
    assert np.ravel(bands["dispatch"][0]["mw"]).tolist() == [0, 0, 9, 9, 9]


def test_few_small_batches_are_not_passed_off_as_proof(tmp_path):
    prices = 47 + 400 * np.random.default_rng(0).standard_t(3, 500)
    problem = Problem(
        plant=write_plant(tmp_path), data=Data(scenarios=write_scenarios(tmp_path / "s.csv", prices))
    )
    result = run_saa(
        problem, Settings(beta=0, num_scens=5, replications=5, eval_scens=10, eval_batches=5, gap_batches=5)
    )
    assert result["upper_bound"]["high"] - result["lower_bound"]["low"] > 1000
    assert any("only 5 batches" in warning for warning in result["warnings"])


def test_a_target_gap_grows_the_samples_until_it_is_met():
    sizes = QUICK | {"gap_batches": 10, "eval_scens": 2000}
    result = run_saa(HALF_DAY, Settings(target_gap=0.002, max_rounds=9, **sizes))
    rounds = result["target"]["rounds"]
    assert [r["num_scens"] for r in rounds] == [20 * 2**k for k in range(len(rounds))] and len(rounds) > 1
    assert [r["reached"] for r in rounds] == [False] * (len(rounds) - 1) + [True]
    assert result["gap"]["high"] <= 0.002 * result["lower_bound"]["low"]


def test_a_target_gap_out_of_reach_is_said_to_be_missed():
    result = run_saa(HALF_DAY, Settings(target_gap=1e-9, max_rounds=2, **QUICK))
    assert not result["target"]["reached"] and len(result["target"]["rounds"]) == 2
    assert any("was not reached in 2 rounds" in warning for warning in result["warnings"])


def test_worth_on_a_trader_whose_figures_are_known(tmp_path):
    """The mean price is 56, so the mean plan buys. The cautious plan abstains. Foresight earns 60 or 120."""
    scenarios = write_scenarios(tmp_path / "s.csv", [40, 60], [0.2, 0.8])
    problem = Problem(plant=write_plant(tmp_path), data=Data(scenarios=scenarios))
    exact = run_solve(problem, Settings(beta=1, worth=True))["worth"]
    figures = {
        ("stochastic_solution", "expected"): -80,
        ("stochastic_solution", "cvar"): 80,
        ("perfect_information", "expected"): 108,
        ("perfect_information", "cvar"): 60,
    }
    assert {key: exact[key[0]][key[1]]["estimate"] for key in figures} == pytest.approx(figures)
    sampled = run_saa(problem, Settings(beta=1, worth=True, replications=2, gap_batches=0))["worth"]
    assert {key: sampled[key[0]][key[1]]["estimate"] for key in figures} == pytest.approx(figures, abs=3)


def test_foresights_cvar_is_left_out_where_its_batches_miss_the_tail(tmp_path):
    results = results_of(f"saa {SMALL} --hours 3 --eval-scens 40 --worth", tmp_path)
    informed = results["worth"]["perfect_information"]
    assert informed["cvar"]["estimate"] is None and informed["expected"]["estimate"] > 0
    assert any("that figure is left out" in warning for warning in results["warnings"])


def test_real_prices_and_wind(tmp_path):
    prices, wind = shared("data/prices/spain_2014.csv"), shared("data/wind/ensemble_2014-08-25.csv")
    results = results_of("saa --case 2 --start 2014-08-25", tmp_path, "--prices", prices, "--wind", wind)
    assert set(results["settings"]["files"]) == {str(prices), str(wind)}
    assert results["week"]["currency"] == "EUR"
    assert results["week"]["times"][0] == "2014-08-25T00:00:00+02:00"
    assert 0 < results["gap"]["high"] < 0.005 * results["lower_bound"]["low"]
    assert results["lower_bound"]["low"] < results["upper_bound"]["high"]


def test_sobol_runs_value_on_20_batches_unless_they_began_with_fewer(tmp_path):
    line = "saa --case 2 --hours 1 --recourse solver --sampling sobol --beta 0 --num-scens 2 --eval-scens 2"
    line += " --gap-batches 0"
    assert results_of(line, tmp_path / "new")["settings"]["eval_batches"] == 20
    few = results_of(f"{line} --eval-batches 10", tmp_path / "old")
    assert any("Use --eval-batches 20" in warning for warning in few["warnings"])
    assert results_of(f"{line} --resume", tmp_path / "old")["expected"] == few["expected"]
