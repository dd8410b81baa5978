"""The scripts in examples/."""

import re
import runpy

import numpy as np
import pytest
from mpi_jobs import succeed
from scipy import optimize, stats
from stock_mpisppy import EXAMPLES, command, stock_optimum

from vpp_mpisppy.plugin.modules import import_model

newsvendor = import_model(EXAMPLES / "newsvendor.py")


def printed(example, capsys):
    runpy.run_path(str(EXAMPLES / example), run_name="__main__")
    return capsys.readouterr().out


def test_the_farmer(capsys):
    assert re.findall(r"cost (\S+)", printed("farmer.py", capsys)) == ["-108390.00", "-92066.67", "-59950.00"]


def test_the_hub_and_its_spoke(tmp_path):
    options = ("--num-scens", 3, "--solver-name", "highs", "--max-iterations", 100, "--rel-gap", 1e-9)
    risk = ("--cvar", "--cvar-mean-weight", 0.5, "--cvar-weight", 0.5, "--cvar-alpha", 0.5)
    said = succeed(2, EXAMPLES / "hub_and_spoke.py", *options, *risk, cwd=tmp_path).stdout
    assert "worth -92066.67, and none is better than -92066.67" in said
    farm = ("--module-name", EXAMPLES / "farmer.py", "--num-scens", 3, *risk, "--max-iterations", 1)
    again = command("solve", *farm, "--xhat", tmp_path / "farmer_plan.csv")
    assert again["objective"] == pytest.approx(-92_066.667, abs=0.01)


def test_ones_own_model_in_forty_lines():
    path = EXAMPLES / "own_model.py"
    assert len(path.read_text().splitlines()) <= 40
    module = import_model(path)
    best = stock_optimum(
        module.scenario_creator, module.scenario_names_creator(20), {"penalty": 400}, 0.5, 0.5
    )
    found = command("solve", "--module-name", path, "--penalty", 400, "--num-scens", 20)
    assert found["objective"] == pytest.approx(best, rel=2e-6)


def test_the_newsvendors_bounds_hold_its_optimum(capsys):
    said = printed("newsvendor.py", capsys)
    optimum = float(re.search(r"optimum: ([\d.]+)", said)[1])
    iid, sobol = (tuple(map(float, ends)) for ends in re.findall(r"from ([\d.]+) to ([\d.]+)", said))
    assert iid[0] < sobol[0] <= optimum <= sobol[1] < iid[1]


@pytest.mark.parametrize("sampling", ["iid", "sobol"])
@pytest.mark.parametrize("sense", [(), ("--minimise",)])
def test_the_newsvendors_hook_agrees_with_its_pyomo_model(sampling, sense):
    options = (
        "--module-name",
        newsvendor.__file__,
        *sense,
        "--num-scens",
        32,
        "--sampling",
        sampling,
        "--seed",
        3,
    )
    hooked, plain = (command("solve", *options, "--recourse", way)["objective"] for way in ("auto", "solver"))
    assert hooked == pytest.approx(plain, rel=2e-6) and (hooked < 0) == bool(sense)


@pytest.mark.parametrize(("beta", "alpha"), [(0, 0.9), (0.5, 0.9), (1, 0.9), (0.9, 0.5)])
def test_the_newsvendors_closed_form_against_quadrature(beta, alpha):
    count = 200_000
    demand = stats.lognorm.ppf((np.arange(count) + 0.5) / count, 0.5, scale=100)

    def value(order):
        profits = np.sort(10 * np.minimum(order, demand) + 2 * np.maximum(order - demand, 0) - 4 * order)
        return (1 - beta) * profits.mean() + beta * profits[: round(count * (1 - alpha))].mean()

    for order in (0, 30, 70, 200):
        assert newsvendor.true_profit(order, beta, alpha) == pytest.approx(value(order), abs=0.01)
    best = optimize.minimize_scalar(lambda order: -value(order), bounds=(0, 500), options={"xatol": 1e-3})
    assert newsvendor.best_order(beta, alpha) == pytest.approx(best.x, abs=0.01)
